"""The figures by which a designer picks a mechanism from a list."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from kinegraph._core.tolerances import COINCIDENT
from kinegraph._core.types import ComplexArray, FloatArray, FrozenMap, Span
from kinegraph.balancing.equation.dyads import path_of
from kinegraph.errors import InputError, NoSolutionError, collected_warnings
from kinegraph.kinematics.course import course
from kinegraph.kinematics.motion import Motion
from kinegraph.model.mechanism import Mechanism, drivable, input_pair, measure_of
from kinegraph.model.parts import Pair
from kinegraph.structure.naming import textbook_name

STEPS = 360
NEAR_END = np.linspace(0.01, 0.12, 12) ** 2  # more samples, at these shares of the range
CLEAR = 0.1  # of the range, left out beside a dead point, where the transmission angle is always 0
ENDLESS = 20  # sizes; a slider that goes this far is taken to run off without end


@attrs.frozen
class Traits:
    """What a mechanism is called, and how it moves. What cannot be told is None.

    ``range`` is that of ``input``, and None where it turns fully. ``cranks`` are the ground pins
    that do. ``transmission_angle`` is the worst, from 0 to π/2. ``travels`` are by slider. A range
    or a travel without end is infinite.
    """

    name: str | None
    input: str | None = None
    slides: bool = False
    range: Span | None = None
    cranks: tuple[str, ...] | None = None
    transmission_angle: float | None = None
    travels: Mapping[str, float] = FrozenMap()

    def row(self) -> dict[str, Any]:
        """One plain value for each heading; ``travel`` is the longest."""
        low, high = self.range or (None, None)
        return {
            "textbook_name": self.name,
            "input": self.input,
            "input_low": low,
            "input_high": high,
            "crank": None if self.cranks is None else bool(self.cranks),
            "transmission_angle": self.transmission_angle,
            "travel": max(self.travels.values(), default=None),
        }

    def to_dict(self) -> dict[str, Any]:
        """For JSON, which has no infinity: what has no end is None."""

        def finite(number: float) -> float | None:
            return number if math.isfinite(number) else None

        return {
            "textbook_name": self.name,
            "input": self.input,
            "range": self.range and [*map(finite, self.range)],
            "crank": None if self.cranks is None else bool(self.cranks),
            "cranks": self.cranks and [*self.cranks],
            "transmission_angle": self.transmission_angle,
            "travels": {name: finite(travel) for name, travel in self.travels.items()},
        }


def traits_of(mechanism: Mechanism, bare: Mechanism) -> Traits:
    """The traits of a planar mechanism of pins and sliders, as its default input drives it.

    ``bare`` is the same without its auxiliary dyads. These may cut the motion short, but they have
    no part in the name, the cranks or the transmission angle.
    """
    name = textbook_name(bare)
    if mechanism.form == "topology":
        return Traits(name)
    with collected_warnings():  # a sweep gives these to whoever moves it
        try:
            return _moving(mechanism, bare, name)
        except (InputError, NoSolutionError):  # it has several freedoms, or none
            return Traits(name)


def _moving(mechanism: Mechanism, bare: Mechanism, name: str | None) -> Traits:
    way = course(mechanism, None, None)
    (low, high), driven, path = way.span(None), way.drive.inputs[0], way.path
    shares = np.linspace(0, 1, STEPS + 1)
    if path.range:  # beside a dead point, the links move ever faster
        shares = np.unique(np.concatenate([shares, NEAR_END, 1 - NEAR_END]))
    motion = way.at(low + (high - low) * shares)
    dead = [bool(path.range) and sign not in way.hits for sign in (-1, 1)]
    inside = (shares >= CLEAR * dead[0] - 1e-9) & (shares <= 1 - CLEAR * dead[1] + 1e-9)
    sines = [sine[inside].min() for sine in _transmissions(motion, bare, driven)]
    travels = {p.joint: float(np.ptp(_travel(motion, p))) for p in mechanism.pairs if p.slides}
    reach = None if path.period and not way.drive.slides else path.range or (-math.inf, math.inf)
    if path.range and "endless" in path.ends.values():  # a sweep stops short of such an end
        ends = way.at(np.array(path.range))
        for pair in mechanism.pairs:
            if pair.slides and np.abs(_travel(ends, pair)).max() > ENDLESS * mechanism.size:
                travels[pair.joint] = math.inf
        if travels.get(driven) == math.inf:
            low, high = (
                math.copysign(math.inf, end) if abs(end) > ENDLESS / 2 * mechanism.size else end
                for end in path.range
            )
            reach = low, high
    return Traits(
        name,
        driven,
        way.drive.slides,
        reach,
        tuple(pin for pin in drivable(bare) if _cranks(mechanism, pin)),
        math.asin(min(1.0, *sines)) if sines else None,
        FrozenMap(travels),
    )


def _cranks(mechanism: Mechanism, name: str) -> bool:
    pair = input_pair(mechanism, name)
    if pair.slides or mechanism.ground not in (pair.first, pair.second):
        return False
    try:
        return bool(course(mechanism, name, None).path.period)
    except (InputError, NoSolutionError):  # this pin cannot drive it
        return False


def _transmissions(motion: Motion, mechanism: Mechanism, driven: str) -> Iterator[FloatArray]:
    """The sine of the transmission angle of each dyad, in the order in which they close."""
    first = measure_of(mechanism, driven).pair
    if first is None or mechanism.ground not in (first.first, first.second):
        return
    placed = {first.first, first.second}

    def held(link: str) -> Pair | None:
        joints = mechanism.joints.values()
        found = (j for j in joints if link in j.links and placed.intersection(j.links))
        return next((joint.pairs[0] for joint in found), None)

    waiting = list(mechanism.pairs)
    while len(placed) < len(mechanism.links):
        for middle in waiting:
            if not placed & {middle.first, middle.second}:
                one, other = held(middle.first), held(middle.second)
                if one and other:
                    yield _dyad_sine(motion, one, middle, other)
                    placed |= {middle.first, middle.second}
                    break
        else:
            yield from _group_sines(motion, mechanism, placed)
            return


def _point(motion: Motion, pair: Pair) -> ComplexArray:
    return np.asarray(motion.points[pair.joint] @ [1, 1j])


def _across(motion: Motion, pair: Pair) -> ComplexArray:
    """The direction in which a slider presses on its guide."""
    axis = complex(*motion.mechanism.joints[pair.joint].axis or ())
    return np.asarray(1j * axis * np.exp(1j * motion.angles[pair.first]))


def _travel(motion: Motion, pair: Pair) -> FloatArray:
    """A slider's value, without the joint coordinates that ``Motion.value`` works out."""
    at, across = complex(*motion.mechanism.joints[pair.joint].at or ()), _across(motion, pair)
    shift = _point(motion, pair) - path_of(motion, pair.first, at)
    return np.asarray((1j * shift * np.abs(across) / across).real)


def _sine(first: ComplexArray, second: ComplexArray) -> FloatArray:
    product = first * second.conj()
    return np.asarray(np.abs(product.imag) / np.maximum(np.abs(product), 1e-300))


def _line(motion: Motion, one: Pair, other: Pair) -> ComplexArray:
    """The direction of the force that a link passes between two joints, one of them a pin."""
    if one.slides or other.slides:
        return _across(motion, one if one.slides else other)
    return _point(motion, one) - _point(motion, other)


def _dyad_sine(motion: Motion, one: Pair, middle: Pair, other: Pair) -> FloatArray:
    if middle.slides:
        return _sine(_across(motion, middle), _line(motion, one, other))
    return _sine(_line(motion, one, middle), _line(motion, other, middle))


def _group_sines(motion: Motion, mechanism: Mechanism, placed: set[str]) -> Iterator[FloatArray]:
    """In a group larger than a dyad, the angle at which each bar pushes the link that it drives.

    With the bar taken out, and the ``placed`` links held, that link has one way to move.
    """
    loose = [link for link in mechanism.links if link not in placed]
    count, hub = len(motion.points[mechanism.pairs[0].joint]), _point(motion, mechanism.pairs[0])

    def rows(pair: Pair) -> tuple[ComplexArray, FloatArray]:
        """A pair's velocity and rate of turning, by each loose link's (x, y, turn)."""
        velocity = np.zeros((count, len(loose), 3), complex)
        turn = np.zeros(velocity.shape)
        for link, sign in ((pair.first, -1), (pair.second, 1)):
            if link in loose:
                lever = (_point(motion, pair) - hub) / mechanism.size
                velocity[:, loose.index(link)] = sign * np.stack(
                    np.broadcast_arrays(1, 1j, 1j * lever), axis=1
                )
                turn[:, loose.index(link), 2] = sign
        return velocity.reshape(count, -1), turn.reshape(count, -1)

    pairs = [pair for pair in mechanism.pairs if not placed >= {pair.first, pair.second}]
    velocities, matrix = {}, []
    for pair in pairs:
        velocities[pair], turn = velocity, _ = rows(pair)
        if pair.slides:
            normal = _across(motion, pair)[:, None]
            matrix += [(velocity * normal.conj() / np.abs(normal)).real, turn]
        else:
            matrix += [velocity.real, velocity.imag]
    if len(matrix) != 3 * len(loose):
        return
    inverse = np.linalg.pinv(np.stack(matrix, axis=1), COINCIDENT**2)
    for link in loose:
        ends = [pair for pair in pairs if link in (pair.first, pair.second)]
        for pin, other in (ends, ends[::-1]) if len(ends) == 2 else ():
            (driven,) = {pin.first, pin.second} - {link}
            if not pin.slides and driven in loose:
                # Stretching the bar along its line frees the motion that taking it out would.
                line, row = _line(motion, pin, other), 2 * pairs.index(pin)
                freed = inverse[:, :, row] * line.real[:, None]
                freed += inverse[:, :, row + 1] * line.imag[:, None]
                own = slice(3 * loose.index(driven), 3 * loose.index(driven) + 3)
                yield _sine(1j * line, (velocities[pin][:, own] * freed[:, own]).sum(axis=1))
