"""Inverse kinematics: the inputs that put points or links at a target."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import attrs
import numpy as np
from numpy.typing import ArrayLike

from kinegraph._core.tolerances import STILL
from kinegraph._core.types import FloatArray
from kinegraph.errors import InputError, RangeError, SingularError, warn
from kinegraph.kinematics.sweeping import sweep
from kinegraph.kinematics.targets import Tilted, read_targets, table
from kinegraph.kinematics.workspace import reach_of, workspace
from kinegraph.model import values
from kinegraph.model.mechanism import Mechanism, has_wheels, measure_of, stops
from kinegraph.solvers.assembling import all_assemblies
from kinegraph.solvers.assembly import Assembly, Target, drawn_assembly, poses_of
from kinegraph.solvers.continuation.sampling import (
    reduction,
    sample_motion,
    sample_poses,
    steps_for_a_turn,
)
from kinegraph.solvers.drive import all_inputs
from kinegraph.solvers.homotopy.spatial import closed_states
from kinegraph.solvers.loops.stops import Clearances, violated_stop
from kinegraph.solvers.loops.surface import Surface
from kinegraph.solvers.loops.system import System
from kinegraph.solvers.reach import downhill
from kinegraph.solvers.solutions import (
    beyond_stop,
    closed,
    distinct,
    family_through,
    turned_home,
)
from kinegraph.solvers.starting import starting_pose

DESCENTS = 12  # points of a family from which its nearest member is looked for

Places = Mapping[str, Sequence[float | None]]


class _Problem:
    """A mechanism with its targets. Its states are those of the joints that are inputs."""

    def __init__(self, mechanism: Mechanism, points: object, angles: object) -> None:
        self.mechanism, (self.targets, self.tilts) = (
            mechanism,
            read_targets(mechanism, points, angles),
        )
        self.reach, self.inputs = reach_of(mechanism), all_inputs(mechanism)
        self.free, self.first = self.reach.system, starting_pose(mechanism)
        self.system = system = System(mechanism, self.free.inputs, self.first, self.targets)
        self.surface = Tilted(system, self.tilts) if self.tilts else Surface(system)
        self.clearances = Clearances(system)
        self.jointed = bool(self.inputs) and self.inputs == system.inputs
        self.counted = system.driven if self.jointed else list(range(len(system.kinds)))

    def cost(self, states: FloatArray) -> FloatArray:
        """The square of the inputs' distance from the start, in radians and sizes."""
        return np.asarray(((states - self.system.start)[:, self.counted] ** 2).sum(axis=1))

    def local(self) -> list[FloatArray]:
        """The solution that Newton's method finds from the starting pose, if any."""
        state = self.surface.close(self.system.start)
        return [] if state is None else [state]

    def listed(self) -> tuple[list[FloatArray], str | None]:
        """All solutions, or why some may be missing."""
        mechanism, system = self.mechanism, self.system
        if self.tilts:
            return [], "a rotation vector that is given in part is no algebraic target"
        if has_wheels(mechanism) or (mechanism.couplings and mechanism.space == "planar"):
            return [], "the mechanism has gears or couplings"
        try:
            if mechanism.space == "planar":
                found = all_assemblies(mechanism, {}, self.targets)
                return [system.state_at(pose) for pose in found], None
            states, complete = closed_states(system, {})
        except SingularError:
            return [], "the equations are too close to degenerate"
        except InputError as error:
            if error.problems[0].code != "not listed":
                raise
            return [], f"the mechanism {error.problems[0].cause}"
        doubt = None if complete else "the equations are too close to degenerate"
        return closed(self.surface, states, self.free), doubt

    def nearby(self, starts: int) -> list[FloatArray]:
        """Those from the start and from poses along its motion; loops may close in other ways."""
        known = self.reach.known if starts and self.free.closures else np.empty(0)
        found = map(self.surface.close, known[:: 4 * len(known) // max(starts, 1) + 1])
        return [*self.local(), *(state for state in found if state is not None)]

    def searched(self, starts: int) -> list[FloatArray]:
        """The solutions that Newton's method finds from poses all over."""
        mechanism, free, found = self.mechanism, self.free, []
        looped = set(free.loops.entries[:, 1].tolist())
        screws = {j for pair, j in free.first.items() if mechanism.joints[pair.joint].pitch}
        toothed = screws & looped or has_wheels(mechanism)
        if starts and (toothed or mechanism.couplings):
            walked = sample_motion(free, 8, steps_for_a_turn(loose := Surface(free), 400), 10)
            most = 80 + math.ceil(reduction(loose))
            near = (self.surface.close(s, most=most) for s in walked[:: len(walked) // starts + 1])
            found += [state for state in near if state is not None]
        if not toothed:  # from a scattered start, teeth and threads would jump
            found += sample_poses(self.surface, starts)
        return found

    def moving(self, state: FloatArray) -> FloatArray | None:
        """Which of the counted coordinates can move at the target; None if none can."""
        system = self.system
        if not len(self.surface.at(state).motions):
            return None
        if self.tilts:  # to first order, a free part of a rotation vector is a free turn
            turns = dict(zip(self.mechanism.links, poses_of(system.assembly(state)), strict=True))
            tilts = [
                Target(t.link, t.parts, pose=turns[t.link] * np.repeat([1, 0], [4, 3]))
                for t, _ in self.tilts
            ]
            system = System(self.mechanism, system.inputs, self.first, [*self.targets, *tilts])
        pose = family_through(system, state)
        moving = np.abs(pose.motions[:, self.counted]).max(axis=0) > STILL if pose else None
        return moving if moving is not None and moving.any() else None

    def sifted(
        self, found: Sequence[FloatArray], listed: bool
    ) -> tuple[list[FloatArray], list[str]]:
        """Each solution once, a family by its nearest member; and the inputs free in those."""
        if not found:
            return [], []
        system, states = self.system, turned_home(self.system, np.array(found))
        beyond = -self.clearances(states).min(axis=1, initial=0) if stops(self.mechanism) else 0
        states = states[np.argsort(self.cost(states) + 10 * beyond, kind="stable")]
        kept, free = [], np.zeros(len(self.counted), dtype=bool)
        families: list[tuple[FloatArray, list[FloatArray]]] = []
        for state in distinct(system, states, passive=listed):
            for moving, members in families:
                if (
                    np.abs(state - members[0])[self.counted][moving == 0].max(initial=0)
                    < 100 * STILL
                ):
                    members.append(state)
                    break
            else:
                if (moves := self.moving(state)) is None:
                    kept.append(state)
                else:
                    families.append((moves, [state]))
        for moving, members in families:
            ends = [
                downhill(self.surface, s, self.cost, self.clearances) for s in members[:DESCENTS]
            ]
            turned = turned_home(system, np.array([state for _, state in ends]))
            ends += [
                downhill(self.surface, home, self.cost, self.clearances)
                for home, (_, end) in zip(turned, ends, strict=True)
                if np.abs(home - end).max() > 1
            ]
            ends.sort(key=lambda end: end[0])
            reached = (end for end in ends if end[0] < math.inf and self.reach.reaches([end[1]])[0])
            least, state = next(reached, ends[0])
            kept.append(state)
            free |= (moving != 0) & (least < math.inf)
        names = [name for name, moves in zip(self.inputs, free, strict=False) if moves]
        return kept, names if self.jointed else ["the links"] * bool(free.any())

    def answer(
        self, found: Sequence[FloatArray], listed: bool
    ) -> tuple[list[Assembly], list[str], list[FloatArray]]:
        """The solutions to give, the inputs that are free in any, and all states, limits aside."""
        states, free = self.sifted(found, listed)
        return self.assemblies(states) if states else [], free, states

    def assemblies(self, states: Sequence[FloatArray]) -> list[Assembly]:
        """Those within the limits: the reachable ones first, and then the nearest."""
        found = [(self.assembly(state), state) for state in states]
        found = [(pose, state) for pose, state in found if not violated_stop(pose)]
        marks = self.reach.reaches([state for _, state in found])
        marked = [
            (not mark, self._distance(pose, state), attrs.evolve(pose, reachable=mark))
            for (pose, state), mark in zip(found, marks, strict=True)
        ]
        return [each[2] for each in sorted(marked, key=lambda each: each[:2])]

    def assembly(self, state: FloatArray) -> Assembly:
        pose = self.system.assembly(state)
        if self.jointed:
            return pose
        return attrs.evolve(pose, inputs={name: pose.value(name) for name in self.inputs})

    def _distance(self, pose: Assembly, state: FloatArray) -> tuple[float, float]:
        """That of the inputs from the start; where they tie, that of all the joints."""
        inputs, whole = self.cost(state[None])[0], np.linalg.norm(state - self.system.start)
        if not self.jointed:
            first, size = self.first or drawn_assembly(self.mechanism), self.mechanism.size
            inputs = sum(
                (
                    (value - first.value(name))
                    / (size if measure_of(self.mechanism, name).slides else 1)
                )
                ** 2
                for name, value in pose.inputs.items()
            )
        return round(math.sqrt(inputs), 9), float(whole)


def inverse_kinematics(
    mechanism: Mechanism,
    points: Places | None = None,
    angles: Mapping[str, ArrayLike | Sequence[float | None] | None] | None = None,
    *,
    starts: int = 200,
) -> tuple[Assembly, ...]:
    """The poses that put points at positions and links at angles.

    The list is complete unless a :class:`KinegraphWarning` says otherwise, or ``starts`` is 0.
    Where the inputs can still move at the target, as in a redundant arm, it holds the member of
    that family which is nearest the start, and a warning says so.

    Parameters
    ----------
    mechanism : Mechanism
        A mechanism with geometry.
    points : mapping, optional
        A position for each joint or named point, in the length unit. None leaves a coordinate free.
    angles : mapping, optional
        A rotation for each link, in radians: an angle, or in space a rotation vector, in which
        None leaves a part free.
    starts : int, default 200
        How many seeded poses are searched from, where the solutions cannot be listed. In space,
        0 asks only for the solution that the starting pose leads to, which is much quicker.

    Returns
    -------
    tuple of Assembly
        The solutions within the limits; see their ``inputs``. Those that are ``reachable`` from
        the starting pose come first, and then those whose inputs are nearest the start.

    Raises
    ------
    RangeError
        If the target is out of reach or outside the limits, or a search finds no pose. The
        message says which.
    InputError
        If a name is unknown, or no target is given.

    Examples
    --------
    >>> import kinegraph as kg
    >>> poses = kg.inverse_kinematics(kg.example("two-link-arm"), {"tip": (0.4, 0.3)})
    >>> [round(pose.inputs["elbow"], 4) for pose in poses]
    [1.5708, -1.5708]
    """
    problem = _Problem(mechanism, points, angles)
    local = not values.integer(starts, "starts") and mechanism.space == "spatial"
    found, free, states = problem.answer(problem.local() if local else [], listed=False)
    doubt = None
    if not (found and found[0].reachable):
        listed, doubt = problem.listed()
        near = problem.nearby(starts) if doubt else []
        found, free, states = problem.answer([*listed, *near], listed=not doubt)
        if free and not doubt:  # the start may lie on a family
            found, free, states = problem.answer([*listed, *problem.local()], listed=True)
        elif doubt and not (free and found and found[0].reachable and problem.free.closures):
            every = [*listed, *near, *problem.searched(starts)]
            found, free, states = problem.answer(every, listed=False)
    if not found:
        outside = problem.assembly(states[0]) if states else None
        raise _not_found(mechanism, table(points, "points"), outside, doubt, starts)
    if free:
        warn(
            f"at the target {', '.join(free)} can still move, so a solution is one of a family;"
            " gave the member nearest the start"
        )
        if doubt and not listed:
            return (found[0],)
    if doubt and not local:
        warn(
            f"the list of solutions may be incomplete: {doubt}, so they were searched for from"
            f" {starts + 1} starting poses"
        )
    return tuple(found[:1] if local else found)


def _not_found(
    mechanism: Mechanism, points: Places, outside: Assembly | None, doubt: str | None, starts: int
) -> RangeError:
    """Only a complete list, or the extent of the workspace, shows a target to be out of reach."""
    if outside and not doubt:
        limit = beyond_stop(outside)
        return RangeError(f"the target is out of reach within the limits: a solution {limit}")
    extent, span, beyond = _extent(mechanism, points)
    if doubt and not beyond:
        where = f"{starts + 1} starting poses" if starts else "the starting pose"
        cause = f"the search from {where} found no solution"
        cause += f" within the limits (one {beyond_stop(outside)})" if outside else ""
        return RangeError(f"{cause}, but one may exist: {doubt}; try more starts", span)
    return RangeError(
        f"the target is out of reach{' within the limits' * bool(outside)}: {extent}", span
    )


def _extent(mechanism: Mechanism, points: Places) -> tuple[str, tuple[float, float] | None, bool]:
    """How far a point reaches, in words and as a range, and whether its target lies beyond."""
    for name, given in points.items():
        space, fixed = workspace(mechanism, name), [x for x in given if x is not None]
        if len(fixed) == len(given):
            center = ", ".join(f"{x:g}" for x in space.center)
            distance, (low, high) = math.dist(fixed, space.center), space.reach
            beyond = not low <= distance <= high
            words = (
                f"it lies {distance:.6g} from ({center}), and {name} reaches from {low:.6g} to"
                f" {high:.6g}{'' if beyond else ', but not to this target'}"
            )
            return words, space.reach, beyond
        for axis, x, (low, high) in zip("xyz", given, space.bounds.T.tolist(), strict=False):
            if x is not None and not low <= x <= high:
                return f"{name}.{axis} reaches from {low:.6g} to {high:.6g}", (low, high), True
    return "no pose meets all of it", None, False


def jacobian(
    mechanism: Mechanism | Assembly,
    point: str,
    at: Mapping[str, float] | None = None,
    *,
    angular: bool = False,
) -> FloatArray:
    """A point's velocity for a unit speed of each input, at one pose.

    Parameters
    ----------
    mechanism : Mechanism or Assembly
        The pose is that of the assembly, or the mechanism's starting pose.
    point : str
        A joint or named point.
    at : mapping, optional
        Values to move the inputs to first, in radians or the length unit.
    angular : bool
        Add rows for the angular velocity of the point's link.

    Returns
    -------
    array
        A row for each coordinate, and a column for each of the mechanism's inputs.

    Raises
    ------
    RangeError
        If ``at`` is out of reach.
    SingularError
        At a dead point of the inputs.

    Examples
    --------
    >>> import kinegraph as kg
    >>> kg.jacobian(kg.example("two-link-arm"), "tip", {"elbow": 1}).shape
    (2, 2)
    """
    if isinstance(mechanism, Assembly):
        mechanism = mechanism.mechanism.replace(
            inputs=[*mechanism.inputs] or mechanism.source.inputs
        )
    start, names = starting_pose(mechanism) or drawn_assembly(mechanism), all_inputs(mechanism)
    given = {name: start.value(name) for name in names}
    for name, value in table(at, "at").items():
        given[values.choice(name, "at", "input", names)] = values.number(value, f"at.{name}")
    motion = sweep(mechanism, values={name: [value] for name, value in given.items()} or [0])
    return np.asarray(motion.jacobian(point, angular)[0])
