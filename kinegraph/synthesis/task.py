"""What a user asks of a design: its targets, and the demands on its dimensions."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from typing import Any, TypedDict

import attrs
import numpy as np
from numpy.typing import ArrayLike

from kinegraph._core.progress import Progress
from kinegraph._core.tolerances import COINCIDENT
from kinegraph._core.types import ComplexArray, FloatArray, Span, Vector
from kinegraph.errors import InputError, warn
from kinegraph.geometry.regions import Region, region
from kinegraph.kinematics.variation import numbers
from kinegraph.model import units, values
from kinegraph.model.mechanism import Mechanism
from kinegraph.model.result import MechanismLike

FEWEST, MOST = 3, 10_000  # targets
MOST_EXACT = 5  # users expect this many targets to be met exactly
POINTS = {"x": "length", "y": "length"}  # the columns of a table of targets, and their kinds
POSES, PAIRS = POINTS | {"angle": "angle"}, {"input": "angle", "output": "angle"}
REACH = 5.0
MOST_TURNED = 1.25 * math.tau  # targets whose angles cover more were probably given in degrees


class Options(TypedDict, total=False):
    """The keywords that every kind of synthesis takes; see :func:`synthesize_path`."""

    max_sliders: int | None
    topology: MechanismLike | Sequence[MechanismLike] | None
    refine: bool
    crank: bool
    min_transmission: float | str
    lengths: Sequence[float | str] | Mapping[str, Sequence[float | str]] | None
    region: ArrayLike | None
    pivots: Sequence[ArrayLike | None] | Mapping[str, ArrayLike] | None
    reach: float | None
    count: int | None
    effort: float
    length_unit: str | None
    executor: Executor | None
    progress: Progress | None


def rows_of(given: Any, place: str, kinds: Mapping[str, str], unit: str = "m") -> FloatArray:
    """Check a table of targets, whose cells may be text with units."""
    columns, table = [*kinds], np.array(given, dtype=object)
    if table.size and (table.ndim != 2 or table.shape[1] != len(columns)):
        raise InputError(
            f"{place}: expected rows of {', '.join(columns)}, got the shape {table.shape}"
        )
    for k, (name, kind) in enumerate(kinds.items() if table.size else ()):
        table[:, k] = units.convert(table[:, k], f"{place}, {name}", kind, unit)
    rows = numbers(table.tolist(), place)
    if not FEWEST <= (count := len(rows) if rows.size else 0) <= MOST:
        bound = f"few; give at least {FEWEST}" if count < FEWEST else f"many; give at most {MOST}"
        raise InputError(f"{place}: {count} are too {bound}")
    for row, column in np.argwhere(~(np.abs(rows) <= values.LARGEST))[:1]:
        values.number(rows[row, column], f"{place}[{row}], {columns[column]}")
    return rows


def plane(rows: FloatArray) -> ComplexArray:
    """Rows of x and y as complex numbers."""
    return np.asarray(rows[..., 0] + 1j * rows[..., 1])


def xy(points: ArrayLike) -> FloatArray:
    """The inverse of :func:`plane`."""
    return np.stack([np.real(points), np.imag(points)], axis=-1)


def vector(point: complex) -> Vector:
    return float(point.real) + 0.0, float(point.imag) + 0.0


def diagonal(points: ComplexArray) -> float:
    return math.hypot(np.ptp(points.real), np.ptp(points.imag))


def refuse_repeats(rows: FloatArray, place: str, dwells: bool = False) -> None:
    """A path may cross itself, and a timed one may dwell; no stretch may come twice."""
    marks = np.round((rows - rows[0]) / (COINCIDENT * np.ptp(rows, axis=0).max() or 1)) + 0.0
    _, first, kinds = np.unique(marks, axis=0, return_index=True, return_inverse=True)
    earlier = first[kinds.ravel()]
    again = earlier < np.arange(len(rows))
    faults = (earlier[1:] == earlier[:-1]) | (again[1:] & again[:-1] & (np.diff(earlier) == 1))
    if len(first) < FEWEST or (faults.any() and not dwells):
        row = int(np.argmax(faults)) + 1 if faults.any() else int(np.argmax(again))
        raise InputError(f"{place}[{row}]: is a repeat of {place}[{earlier[row]}]; give each once")


def warn_of_degrees(angles: FloatArray, place: str) -> None:
    if (span := np.ptp(angles)) > MOST_TURNED:
        warn(f"{place}: the angles cover {span / math.tau:.3g} turns; they are read as radians")


def one_run(inputs: FloatArray, place: str, turns: bool = True) -> FloatArray:
    """The inputs from the first on; they must rise throughout, or fall."""
    steps = np.diff(inputs)
    for row in np.flatnonzero(steps * np.sign(steps[0]) <= 0)[:1]:
        cause = "goes back from" if steps[row] else "is a repeat of"
        raise InputError(
            f"{place}[{row + 1}]: the input {cause} the last; it must rise throughout, or fall"
        )
    if turns and abs(span := inputs[-1] - inputs[0]) > math.tau * (1 + COINCIDENT):
        raise InputError(
            f"{place}: the input covers {abs(span):.6g}, which is more than a turn; angles are"
            " in radians, unless a file's heading says (deg)"
        )
    return np.asarray(inputs - inputs[0])


def _span(given: object, place: str, unit: str) -> Span:
    ends = values.sequence(
        units.convert(given, place, "length", unit), place, "(shortest, longest)"
    )
    if len(ends) != 2:
        raise InputError(f"{place}: expected (shortest, longest), got {len(ends)} numbers")
    low = values.non_negative(ends[0], place)
    high = math.inf if ends[1] == math.inf else values.positive(ends[1], place)
    if low > high:
        raise InputError(f"{place}: the shortest, {low:g}, is above the longest, {high:g}")
    return low, high


@attrs.frozen
class Demands:
    """``lengths`` are by link and ``pivots`` by joint or number; the key None is for all others."""

    crank: bool
    transmission: float
    lengths: Mapping[str | None, Span]
    pivots: Mapping[str | int | None, Region]
    reach: float
    length_unit: str

    @classmethod
    def read(cls, options: Options, unit: str, closed: bool = False) -> Demands:
        for key in options:
            values.choice(key, "options", "keyword", Options.__annotations__)
        angle = units.angle(options.get("min_transmission", 0.0), "min_transmission")
        if not 0 <= angle < math.pi / 2:
            raise InputError(
                f"min_transmission: must be at least 0 and below π/2 (90°), got {angle:g} radians"
            )
        lengths: dict[str | None, Span] = {}
        if isinstance(given := options.get("lengths"), Mapping):
            lengths = {link: _span(span, f"lengths.{link}", unit) for link, span in given.items()}
        elif given is not None:
            lengths[None] = _span(given, "lengths", unit)
        places: list[tuple[str | int | None, object]] = []
        if isinstance(pivots := options.get("pivots"), Mapping):
            places += [(values.text(name, "pivots"), at) for name, at in pivots.items()]
        elif pivots is not None:
            places += enumerate(values.sequence(pivots, "pivots", "a place for each pivot"))
        regions = {
            key: region(units.convert(place, name, "length", unit), name, 2)
            for key, place in (*places, (None, options.get("region")))
            if place is not None and (name := "region" if key is None else f"pivots[{key!r}]")
        }
        reach = options.get("reach", REACH)
        reach = math.inf if reach in (None, math.inf) else values.positive(reach, "reach")
        return cls(closed or bool(options.get("crank")), angle, lengths, regions, reach, unit)

    def bounds(self, link: str) -> Span | None:
        return self.lengths.get(link, self.lengths.get(None))

    def regions(self, mechanism: Mechanism) -> dict[str, Region]:
        """The region of each pin that has one, at the first target."""
        pivots, grounded = self.pivots, ground_pivots(mechanism)
        found = dict.fromkeys([*grounded, *ground_blocks(mechanism)], pivots.get(None))
        found |= {name: pivots[k] for k, name in enumerate(grounded) if k in pivots}
        found |= {name: place for name, place in pivots.items() if isinstance(name, str)}
        return {name: place for name, place in found.items() if place}

    def confined(self, mechanism: Mechanism) -> list[str]:
        """The moving pins that must stay in their region all the way."""
        blocks = ground_blocks(mechanism) if None in self.pivots else []
        return [name for name in blocks if name not in self.pivots]

    def suits(self, mechanism: Mechanism) -> bool:
        """Whether the mechanism has every pin that is placed, by its name or its number."""
        known = {None, *pins_of(mechanism), *range(len(ground_pivots(mechanism)))}
        return known.issuperset(self.pivots)


def pins_of(mechanism: Mechanism) -> list[str]:
    """The joints that have a place: all but the prismatic ones."""
    return [name for name, joint in mechanism.joints.items() if joint.type != "P"]


def ground_pivots(mechanism: Mechanism) -> list[str]:
    """The pins on the ground, with the input first."""
    pins = pins_on(mechanism, str(mechanism.ground))
    return sorted(pins, key=lambda name: name != mechanism.inputs[0].partition(":")[0])


def ground_blocks(mechanism: Mechanism) -> list[str]:
    """For each guide on the ground, the pin that runs along it."""
    ground, found = mechanism.ground, []
    for name, joint in mechanism.joints.items():
        if joint.type == "slot" and joint.links[0] == ground:
            found.append(name)
        elif joint.type == "P" and ground in joint.links:
            found += pins_on(mechanism, joint.links[joint.links[0] == ground])[:1]
    return found


def pins_on(mechanism: Mechanism, link: str) -> list[str]:
    """The joints that have a fixed place on a link: pins, and the pins of slots."""
    return [
        name
        for name, joint in mechanism.joints.items()
        if link in joint.links[bool(joint.kind.slides) :] and joint.type != "P"
    ]


@attrs.frozen(eq=False)
class Task:
    """The targets as given, and taken apart. ``inputs`` and ``outputs`` count from their first.

    ``outputs`` are a link's angles if there are ``points``, and else a joint's values. Their misses
    are multiplied by ``weight``. ``unit`` is the length that stands for the task's size.
    """

    targets: FloatArray
    demands: Demands
    center: complex
    unit: float
    points: ComplexArray | None = None
    outputs: FloatArray | None = None
    inputs: FloatArray | None = None
    weight: float = 1.0
    closed: bool = False

    @property
    def scale(self) -> float:
        """What a miss is small or large against."""
        if self.points is not None:
            return self.unit
        return float(np.ptp(self.targets[:, 1])) or 1.0
