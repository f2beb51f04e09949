"""What a balancer's springs go through over a range, and the torque that they leave."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence

import attrs
import numpy as np

from kinegraph._core.tolerances import ACCURATE
from kinegraph._core.types import FloatArray, FrozenMap, Names, frozen
from kinegraph._core.vectors import angle_about, spatial, unit
from kinegraph.balancing.ranges import Over
from kinegraph.errors import InputError, RangeError, SingularError
from kinegraph.kinematics.motion import Motion, solved_of
from kinegraph.kinematics.sweeping import sampled, sweep
from kinegraph.kinetics.forces import Load, arm_angle
from kinegraph.kinetics.statics import statics
from kinegraph.model import values
from kinegraph.model.forces import Force
from kinegraph.model.mechanism import Mechanism, measure_of, per_mechanism, stops
from kinegraph.model.spring import Spring
from kinegraph.solvers.drive import all_inputs, drive_of
from kinegraph.solvers.loops.solved import Solved
from kinegraph.solvers.loops.stops import Clearances

Peaks = Mapping[str, float]

POSES = 721


def endless_inputs(mechanism: Mechanism) -> list[str]:
    """The inputs that slide, and have no limits."""
    limited = {stop.joint for stop in stops(mechanism)}
    names = all_inputs(mechanism)
    return [name for name in names if measure_of(mechanism, name).slides and name not in limited]


def poses(mechanism: Mechanism, over: Over, inside: bool = True) -> Motion:
    """Samples of a range of the inputs: a grid, or for more than three inputs an even scatter.

    By default one input covers its whole range, and each of several its limits or else a turn.
    """
    if over:
        quick = _without_loops(mechanism, grid := _spread(over))
        if quick and all(len(quick.inputs[name]) == len(grid[name]) for name in grid):
            return quick
        return sweep(mechanism, values=grid)
    names = all_inputs(mechanism)
    if len(names) < 2:
        return sampled(mechanism, POSES - 1, None, None, None, inside)
    limits = {stop.joint: (stop.low, stop.high) for stop in stops(mechanism)}
    if endless := endless_inputs(mechanism):
        raise InputError(
            f"over: give the ranges of those of {', '.join(names)} that move, as"
            f" {endless[0]} slides without limits"
        )
    try:
        ranges = {name: limits.get(name, (-math.pi, math.pi)) for name in names}
        return within_stops(mechanism, _spread(ranges))
    except (RangeError, SingularError) as error:
        raise InputError(f"over: give the ranges of {', '.join(names)}, as {error}") from error


def counting(mechanism: Mechanism, joints: Iterable[str]) -> Mechanism:
    """With a damper of no strength at each joint, so that the solver gives that a coordinate."""
    names = Names([*mechanism.springs, *mechanism.forces])
    idle = [Force(names.fresh("idle"), "damper", joint=joint, coefficient=0) for joint in joints]
    return mechanism.replace(forces=[*mechanism.forces.values(), *idle]) if idle else mechanism


@per_mechanism
def unstopped(mechanism: Mechanism) -> Mechanism:
    """The same links and joints in the same coordinates, without limits and struts."""
    if not stops(mechanism):
        return mechanism
    joints = [joint.replace(limits=None) for joint in mechanism.joints.values()]
    seats = [stop.joint for stop in stops(mechanism)] + [f.joint for f in mechanism.forces.values()]
    return counting(mechanism.replace(joints=joints, forces=()), filter(None, seats))


def _without_loops(mechanism: Mechanism, inputs: Mapping[str, FloatArray]) -> Motion | None:
    """The poses within the stops, if every coordinate is linear in the inputs, as an arm's is."""
    plain = all(joint.type in ("R", "P", "weld") for joint in mechanism.joints.values())
    if not plain or len(mechanism.pairs) >= len(mechanism.links):
        return None
    drive = drive_of(mechanism, tuple(inputs))
    if not all(measure_of(mechanism, name).pair for name in drive.inputs):
        return None
    first = sweep(mechanism, values={name: [drive.zero[name]] for name in inputs})
    solved, count = solved_of(first), len(next(iter(inputs.values())))
    columns = {name: inputs.get(name, np.full(count, at[0])) for name, at in first.inputs.items()}
    rates = solved.linearised.sensitivities
    moves = (np.outer(columns[name] - at[0], rates[name][0]) for name, at in first.inputs.items())
    states = solved.states[0] + sum(moves)
    clear = Clearances(solved.system)(states).min(axis=1, initial=0) > -ACCURATE
    if not clear.any():
        return None
    kept = frozen({name: column[clear] for name, column in columns.items()})
    return Motion(mechanism, kept, None, None, Solved.at(solved.system, states[clear]))


def within_stops(mechanism: Mechanism, inputs: Mapping[str, FloatArray]) -> Motion:
    """The poses at those values of the inputs that no limit or strut rules out."""
    if quick := _without_loops(mechanism, inputs):
        return quick
    free = sweep(unstopped(mechanism), values=inputs)
    if not stops(mechanism):
        return free
    solved, system = solved_of(free), drive_of(mechanism, tuple(inputs)).start.system
    kept = Clearances(system)(solved.states).min(axis=1) >= -ACCURATE
    if kept.all():
        found = Solved(solved.points, solved.coordinates._replace(system=system))
    elif kept.any():
        found = Solved.at(system, solved.states[kept], solved.coordinates.idle)
    else:
        raise RangeError("the limits leave none of the poses that were tried")
    return Motion(
        mechanism, frozen({k: v[kept] for k, v in free.inputs.items()}), None, None, found
    )


def _spread(ranges: Mapping[str, Sequence[float]]) -> dict[str, FloatArray]:
    low, high = np.array([*ranges.values()]).T
    columns = np.minimum(low + (high - low) * _shares(len(ranges)), high).T
    return dict(zip(ranges, columns, strict=True))


def _shares(count: int) -> FloatArray:
    if count > 3:
        from scipy.stats import qmc  # slow to load

        corners = [*itertools.product((0, 1), repeat=count)] if count <= 8 else []
        return np.array([*qmc.Halton(count, scramble=False).random(POSES), *corners])
    line = np.linspace(0, 1, round(POSES ** (1 / count)))
    rows = line[:, None]
    for _ in range(count - 1):  # to and fro, so that each pose is next to the one before
        layers = [np.insert(rows[:: (-1) ** i], 0, x, axis=1) for i, x in enumerate(line)]
        rows = np.concatenate(layers)
    return rows


def efforts(
    motion: Motion, springs: Sequence[Spring] = (), loads: Sequence[Load] = ()
) -> FloatArray:
    """(input, sample)."""
    return np.array([*statics(motion, springs=springs, loads=loads).efforts.values()])


def input_scales(motion: Motion) -> FloatArray:
    """For each input, 1 if it turns, and the mechanism's size if it slides."""
    system = solved_of(motion).system
    return system.units[[system.inputs.index(name) for name in motion.inputs]]


def torques(motion: Motion, springs: Sequence[Spring] = ()) -> FloatArray:
    """The efforts on one scale: a force counts as the torque that it has at one size."""
    return np.asarray(efforts(motion, springs) * input_scales(motion)[:, None])


def peaks(motion: Motion, table: FloatArray) -> Peaks:
    return FrozenMap(zip(motion.inputs, np.abs(table).max(axis=1).tolist(), strict=True))


def _shown(peaks: Peaks) -> str:
    return ", ".join(f"{name}: {peak:.4g}" for name, peak in peaks.items())


@attrs.frozen(repr=False)
class Holding:
    """The peak effort that holds each input over the working range.

    Attributes
    ----------
    before, after : mapping of floats
        By input, without and with the springs. A torque is in N times the length unit, and a
        slider's force in N.

    Examples
    --------
    >>> import kinegraph as kg
    >>> bar = kg.Builder().joint("A", "R", "ground", "bar", at=(0, 0))
    >>> bar = bar.link("bar", mass=2, com=(0.3, 0)).build()
    >>> holding = kg.balance(bar).holding()
    >>> round(holding.before["A"], 2), round(holding.after["A"], 9)
    (5.88, 0.0)
    """

    before: Peaks
    after: Peaks

    def __repr__(self) -> str:
        return f"Holding(before {_shown(self.before)}; after {_shown(self.after)})"


def holding(motion: Motion, springs: Sequence[Spring]) -> Holding:
    return Holding(peaks(motion, efforts(motion)), peaks(motion, efforts(motion, springs)))


@attrs.frozen
class Duty:
    """What one spring goes through over the working range. ``Balancer.duties`` gives these.

    Attributes
    ----------
    spring : Spring
    shortest, longest : float
        The least and greatest distance between its ends, in the length unit.
    peak_force : float
        In N.

    Examples
    --------
    >>> import kinegraph as kg
    >>> bar = kg.Builder().joint("A", "R", "ground", "bar", at=(0, 0))
    >>> bar = bar.link("bar", mass=2, com=(0.3, 0)).build()
    >>> (duty,) = kg.balance(bar, arm=0.2, anchor=0.1).duties()
    >>> round(duty.shortest, 3), round(duty.longest, 3), round(duty.peak_force)
    (0.1, 0.3, 88)
    """

    spring: Spring
    shortest: float
    longest: float
    peak_force: float

    @property
    def travel(self) -> float:
        return self.longest - self.shortest


def opening(motion: Motion, spring: Spring) -> FloatArray:
    """The angle from a unit's anchor to its arm."""
    drawn = angle_about(unit(spring.axis), spatial(spring.anchor), spatial(spring.arm))
    return drawn + arm_angle(motion, spring)


def openings(motion: Motion, spring: Spring) -> tuple[float, float]:
    """The least and greatest angle, from 0 to π, between a unit's anchor and its arm."""
    angles = opening(motion, spring)
    low, high = float(angles.min()), float(angles.max())
    passed = math.pi * np.arange(math.ceil(low / math.pi), math.floor(high / math.pi) + 1)
    folded = np.arccos(np.cos([low, high, *passed[:2]]))
    return float(folded.min()), float(folded.max())


def length(arm: FloatArray, anchor: FloatArray, opening: FloatArray) -> FloatArray:
    return np.asarray(np.sqrt((arm - anchor) ** 2 + 4 * arm * anchor * np.sin(opening / 2) ** 2))


def duty_of(motion: Motion, spring: Spring) -> Duty:
    arm, anchor = np.linalg.norm([spring.arm, spring.anchor], axis=1)
    shortest, longest = length(arm, anchor, np.array(openings(motion, spring))).tolist()
    return Duty(spring, shortest, longest, spring.stiffness * (longest - spring.free_length))


def duties(mechanism: Mechanism, springs: Sequence[Spring], over: Over) -> tuple[Duty, ...]:
    motion = poses(mechanism, over, inside=False)
    return tuple(duty_of(motion, spring) for spring in springs)


@attrs.frozen(repr=False)
class Sensitivity:
    """The peak effort left at each input by errors in the masses and stiffnesses.

    ``Balancer.sensitivity`` makes one. Torques are in N times the length unit, and forces in N.

    Attributes
    ----------
    worst : mapping of floats
        By input, with every error at its worst.
    probable : mapping of floats
        By input, with the errors taken as independent and added as squares.
    masses, springs
        The same for one error alone: ``masses[link]`` and ``springs[i]``.

    Examples
    --------
    >>> import kinegraph as kg
    >>> bar = kg.Builder().joint("A", "R", "ground", "bar", at=(0, 0))
    >>> bar = bar.link("bar", mass=2, com=(0.3, 0)).build()
    >>> errors = kg.balance(bar).sensitivity(mass=0.03, stiffness=0.04)
    >>> round(errors.worst["A"], 2), round(errors.probable["A"], 2)  # 7% and 5% of 5.88 N·m
    (0.41, 0.29)
    """

    worst: Peaks
    probable: Peaks
    masses: Mapping[str, Peaks]
    springs: tuple[Peaks, ...]

    def __repr__(self) -> str:
        return f"Sensitivity(worst {_shown(self.worst)}; probable {_shown(self.probable)})"


def sensitivity(
    motion: Motion,
    nominal: FloatArray,
    shares: Sequence[FloatArray],
    mass: float | Mapping[str, float],
    stiffness: float,
) -> Sensitivity:
    """From the ``nominal`` efforts, and each spring's share of them.

    Torque is linear in each mass and stiffness, so these are exact.
    """
    links, gravity = motion.mechanism.links, np.array(motion.mechanism.gravity)
    given = mass if isinstance(mass, Mapping) else dict.fromkeys(links, mass)
    slack, base = values.non_negative(stiffness, "stiffness"), efforts(motion)
    by_mass = {}
    for link, share in given.items():
        extra = links[values.choice(link, "mass", "link", links)].mass
        if extra := extra * values.non_negative(share, "mass"):
            by_mass[link] = efforts(motion, loads=[Load(link, force=extra * gravity)]) - base
    by_spring = [slack * share for share in shares]
    errors = np.abs([0 * base, *by_mass.values(), *by_spring])
    nominal = np.abs(nominal)
    return Sensitivity(
        peaks(motion, nominal + errors.sum(axis=0)),
        peaks(motion, nominal + np.linalg.norm(errors, axis=0)),
        FrozenMap({link: peaks(motion, table) for link, table in by_mass.items()}),
        tuple(peaks(motion, table) for table in by_spring),
    )
