"""A finished design, and the proof by ``sweep`` that it does its task."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping
from typing import Any

import attrs
import numpy as np

from kinegraph._core.tolerances import ACCURATE, SAME_POSE
from kinegraph._core.types import ComplexArray, FloatArray, FrozenMap, read_only
from kinegraph.errors import NoSolutionError
from kinegraph.kinematics.motion import Motion
from kinegraph.kinematics.sweeping import sweep
from kinegraph.kinematics.transmission import transmission_sines
from kinegraph.model.mechanism import Mechanism, Ranges, geometry_of, input_pair
from kinegraph.model.result import Result
from kinegraph.synthesis.layout import direct_plans
from kinegraph.synthesis.task import Task, diagonal, pins_on, plane
from kinegraph.synthesis.topologies import Role, sliders

SAMPLES = 1441  # of a run, on which the demands are confirmed
GOOD = math.radians(45)  # an exact design gains nothing from a better transmission angle
ALIKE = 0.15  # of their extent: designs whose pins are all nearer to each other's are one


@attrs.frozen(repr=False, eq=False)
class Design(Result):
    """A mechanism that meets a path, poses or a function, as confirmed by :func:`sweep`.

    Attributes
    ----------
    mechanism : Mechanism
        Drawn at the first target, so its input, its joints and its links' angles count from there.
    values : array
        The input at each target, in radians or the length unit. It rises throughout, or falls.
    error : float
        The sum of the squared ``misses``.
    misses : array
        How far each target is missed: a length, or for a function the output's unit.
    targets : array
        The points, poses or pairs, as they were given.
    point, link : str or None
        For a path or poses, the point that meets them and the link that carries it.
    output : str or None
        For a function, the joint whose value is the output.
    crank : bool
        Whether the input turns fully.
    transmission : float or None
        The least transmission angle of any dyad, from 0 to π/2, over the run or over the turn of a
        crank that was asked for. None if the mechanism is not made of dyads.
    machine, over, notes
        As in every result. ``over`` is the run from the first target to the last, or the whole
        turn where a crank was asked for.

    Examples
    --------
    >>> import kinegraph as kg
    >>> design = kg.synthesize_function([(0.5, 1.0), (1.0, 1.2), (1.5, 1.5)])[0]
    >>> kg.sweep(design.mechanism, values=design.values).value(design.output)[1:].round(6)
    array([0.2, 0.5])
    """

    mechanism: Mechanism
    values: FloatArray
    error: float
    misses: FloatArray
    targets: FloatArray
    point: str | None
    link: str | None
    output: str | None
    crank: bool
    transmission: float | None
    over: Ranges = FrozenMap()
    notes: tuple[str, ...] = ()

    @property
    def machine(self) -> Mechanism:
        return self.mechanism

    @property
    def rms(self) -> float:
        """The root mean square of the misses."""
        return math.sqrt(self.error / len(self.misses))

    def _figures(self) -> dict[str, Any]:
        shared = "mechanism", "over", "notes"
        names = (field.name for field in attrs.fields(Design) if field.name not in shared)
        return {name: getattr(self, name) for name in ("rms", *names)}

    def __repr__(self) -> str:
        sliding = sliders(self.mechanism)
        kind = f"{len(self.mechanism.links)} links" + f", {sliding} sliding" * bool(sliding)
        return f"Design({kind}, error {self.error:.4g})"


class UnmetError(NoSolutionError):
    """A mechanism fails the demand that the message names."""


def _least_transmission(run: Motion) -> float | None:
    for plan in direct_plans(run.mechanism):
        sines = transmission_sines(run, plan.mechanism, run.mechanism.inputs[0])
        return math.asin(min([1.0, *(sine.min() for sine in sines)]))
    return None


def _check_lengths(mechanism: Mechanism, task: Task) -> None:
    frames, slack = geometry_of(mechanism).frames, SAME_POSE * task.unit
    for link, frame in frames.items():
        if bounds := task.demands.bounds(link):
            names = [*pins_on(mechanism, link), *mechanism.links[link].points]
            for first, second in itertools.combinations(names, 2):
                low = bounds[0] if second in mechanism.joints else 0
                if not low - slack <= math.dist(frame[first], frame[second]) <= bounds[1] + slack:
                    raise UnmetError("lengths")


def _check_regions(run: Motion, task: Task) -> None:
    confined = task.demands.confined(run.mechanism)
    for name, region in task.demands.regions(run.mechanism).items():
        at = run.points[name][: None if name in confined else 1]
        if np.abs(region.nearest(at) - at).max() > SAME_POSE * task.unit:
            raise UnmetError("region" if region is task.demands.pivots.get(None) else "pivots")


def _furthest(points: Mapping[str, FloatArray], task: Task) -> float:
    """How far a joint gets from the nearest target, in the task's unit."""
    paths = plane(np.concatenate([*points.values()]))
    near = np.array([task.center]) if task.points is None else task.points
    near = near[:: 1 + len(near) // 64]  # leaving some out errs on the safe side
    return float(np.abs(paths[:, None] - near).min(axis=1).max()) / task.unit


def confirmed(mechanism: Mechanism, role: Role, values: FloatArray, task: Task) -> Design:
    """Sweep the mechanism, measure its misses, and raise :class:`UnmetError` if it does not do."""
    demands = task.demands
    slides = input_pair(mechanism, mechanism.inputs[0]).slides
    if not np.all(np.diff(values) * values[-1] > 0) or (
        abs(values[-1]) > math.tau + SAME_POSE and not slides
    ):
        raise UnmetError("order")
    _check_lengths(mechanism, task)
    try:
        motion = sweep(mechanism, values=values)
        if demands.crank and motion.range is not None:
            raise UnmetError("crank")
        end = math.copysign(math.tau, values[-1]) if demands.crank else float(values[-1])
        whole = sweep(mechanism, values=np.linspace(0, end, SAMPLES))
    except UnmetError:
        raise
    except NoSolutionError as error:
        raise UnmetError("crank" if demands.crank else "branch") from error
    _check_regions(whole, task)
    if _furthest(whole.points, task) > demands.reach:
        raise UnmetError("reach")
    transmission = _least_transmission(whole)
    if demands.transmission > (transmission or 0):
        raise UnmetError("min_transmission")
    squares = np.zeros(len(values))
    if task.points is not None:
        squares += np.abs(plane(motion.points[str(role.point)]) - task.points) ** 2
    if task.outputs is not None:
        off = (motion.angles[role.link] if role.link else motion.value(str(role.output))).copy()
        off -= task.outputs
        if role.link:  # whole turns make no other pose
            off = np.angle(np.exp(1j * off))
        squares += (task.weight * (off - off.mean())) ** 2
    misses = np.sqrt(squares) * (squares.max() > (ACCURATE * task.scale) ** 2)
    return Design(
        mechanism,
        read_only(values),
        float(misses @ misses),
        read_only(misses),
        read_only(task.targets),
        role.point,
        role.link,
        role.output,
        motion.range is None,
        transmission,
        FrozenMap({mechanism.inputs[0]: (min(0.0, end), max(0.0, end))}),
    )


def outline(pins: ComplexArray, function: bool) -> ComplexArray:
    """The pins as they are compared; a function's generator is the same in any place and size."""
    if not function:
        return pins
    arms = pins - pins[0]
    return np.asarray(arms / (arms[np.abs(arms).argmax()] or 1))


def alike(first: ComplexArray, second: ComplexArray) -> bool:
    """Whether two sets of pins are nearly the same, whatever their names."""
    if len(first) != len(second):
        return False
    apart = np.abs(first[:, None] - second)
    furthest = max(apart.min(axis=0).max(), apart.min(axis=1).max())
    return bool(furthest <= ALIKE * min(diagonal(first), diagonal(second)))


def ranked(designs: Iterable[Design]) -> list[Design]:
    """Best first; among exact ones, the simplest, then one that runs well, then the smallest."""

    def rank(design: Design) -> tuple[float, ...]:
        mechanism, angle = design.mechanism, min(design.transmission or 0, GOOD)
        return design.error, len(mechanism.links), sliders(mechanism), -angle, mechanism.size

    return sorted(designs, key=rank)


def different(designs: Iterable[Design]) -> list[Design]:
    """The designs in their rank, without those that are like a better one."""
    kept: list[tuple[Design, ComplexArray]] = []
    for design in ranked(designs):
        pins = plane(np.array([joint.at for joint in design.mechanism.joints.values()]))
        pins = outline(pins, bool(design.output))
        if not any(alike(pins, other) for _, other in kept):
            kept.append((design, pins))
    return [design for design, _ in kept]
