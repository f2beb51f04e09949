"""Inverse kinematics: the inputs that put points or links at a target."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from kinegraph._core import poses
from kinegraph._core.tolerances import STILL
from kinegraph._core.types import FloatArray
from kinegraph._core.vectors import spatial, whole_turns
from kinegraph.errors import InputError, RangeError
from kinegraph.kinematics.sweeping import sweep
from kinegraph.kinematics.workspace import workspace
from kinegraph.model import values
from kinegraph.model.joint_types import TURN
from kinegraph.model.mechanism import Mechanism, geometry_of, has_wheels
from kinegraph.solvers.assembling import all_assemblies
from kinegraph.solvers.assembly import Assembly, Target
from kinegraph.solvers.continuation.sampling import (
    reduction,
    sample_motion,
    sample_poses,
    steps_for_a_turn,
)
from kinegraph.solvers.drive import all_inputs
from kinegraph.solvers.loops.freedoms import freedoms_at
from kinegraph.solvers.loops.surface import Surface, still
from kinegraph.solvers.loops.system import System
from kinegraph.solvers.starting import starting_pose

Places = Mapping[str, Sequence[float | None]]


def _table(given: object, place: str) -> Mapping[str, Any]:
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"{place}: expected a mapping of names to targets")
    return given or {}


def _targets(mechanism: Mechanism, points: Places | None, angles: object) -> Iterator[Target]:
    geometry = geometry_of(mechanism)
    for name, given in _table(points, "points").items():
        known = [point for point in geometry.carriers if point not in geometry.contacts]
        link = geometry.carriers[values.choice(name, "points", "point", known)]
        parts = values.sequence(given, place := f"points.{name}", "a position")
        if len(parts) != mechanism.dimension:
            raise InputError(f"{place}: expected {mechanism.dimension} numbers, got {len(parts)}")
        position = spatial([0 if x is None else values.number(x, place) for x in parts])
        rows = [3 + index for index, x in enumerate(parts) if x is not None]
        yield Target(
            link,
            rows,
            spatial(geometry.frames[link][name]),
            poses.shifted(poses.IDENTITY, position),
        )
    for link, given in _table(angles, "angles").items():
        values.choice(link, "angles", "link", mechanism.links)
        if mechanism.space == "planar":
            rows, vector = [2], (0.0, 0.0, values.number(given, f"angles.{link}"))
        elif len(found := values.vector(given, f"angles.{link}")) == 3:
            rows, vector = [0, 1, 2], (found[0], found[1], found[2])
        else:
            raise InputError(f"angles.{link}: expected a rotation vector of three numbers")
        yield Target(link, rows, pose=poses.from_rotation_vector(np.array(vector)))


def _searched(free: System, targets: Sequence[Target], starts: int) -> list[Assembly]:
    """The distinct solutions that Newton's method finds from the start and from other poses."""
    mechanism = free.mechanism
    system = System(mechanism, free.inputs, starting_pose(mechanism), targets)
    surface = Surface(system)
    states = [surface.close(system.start)]
    looped = set(free.loops.entries[:, 1].tolist())
    screws = {system.first[pair] for pair in system.first if mechanism.joints[pair.joint].pitch}
    toothed = screws & looped or has_wheels(mechanism)
    if starts and (toothed or mechanism.couplings):
        walked = sample_motion(free, 8, steps_for_a_turn(loose := Surface(free), 400), 10)
        most = 80 + math.ceil(reduction(loose))
        states += [surface.close(near, most=most) for near in walked[:: len(walked) // starts + 1]]
    if not toothed:  # from a scattered start, teeth and threads would jump
        states += sample_poses(surface, starts)
    geared = {j for _, j in free.loops.linear.tolist()} | (looped if free.geared else set())
    wraps = [j for j in system.driven if system.kinds[j] == TURN and j not in geared | screws]
    found: list[Assembly] = []
    marks: list[FloatArray] = []
    solutions = [state for state in states if state is not None]
    for state in solutions:
        state[wraps] -= whole_turns((state - system.start)[wraps])
    for state in sorted(solutions, key=lambda q: np.linalg.norm((q - system.start)[system.driven])):
        bodies = system.poses_at(state)
        inputs = state[system.driven]
        turned = np.where(np.equal(system.kinds, TURN)[system.driven], np.exp(1j * inputs), inputs)
        places = [system.point(bodies, name) for name in mechanism.joints]
        mark = np.concatenate([turned.real, turned.imag, *places])
        if all(np.abs(mark - other).max() > STILL for other in marks):
            left = freedoms_at(system, state)
            motions = left.regular[0].motions if left.finite else ()
            if len(motions) and len(still(left.regular[0].motions, system.driven)) < len(motions):
                raise InputError("points: the inputs can still move at the target; add to it")
            marks.append(mark)
            found.append(system.assembly(state))
    return found


def inverse_kinematics(
    mechanism: Mechanism,
    points: Places | None = None,
    angles: Mapping[str, ArrayLike] | None = None,
    *,
    starts: int = 200,
) -> tuple[Assembly, ...]:
    """The poses that put ``points`` at positions and links at ``angles``; see their ``inputs``.

    A coordinate may be None, which leaves it free. In space an angle is a rotation vector. The
    solution with the inputs nearest their starting values comes first. In the plane all are
    found algebraically; in space, or with gearing, a seeded search tries ``starts`` poses besides
    the starting one. A target out of reach raises :class:`RangeError`.
    """
    targets = list(_targets(mechanism, points, angles))
    values.integer(starts, "starts")
    if not any(target.parts for target in targets):
        raise InputError("points: give a target for a point, or angles for a link")
    if not (inputs := all_inputs(mechanism)):
        raise InputError("inputs: the mechanism has none, as no joint with a value can move")
    system = System(mechanism, inputs, starting_pose(mechanism))
    geared = mechanism.couplings or has_wheels(mechanism)
    if mechanism.space == "spatial" or geared:
        found = _searched(system, targets, starts)
    else:
        found = [
            attrs.evolve(pose, inputs={name: pose.value(name) for name in inputs})
            for pose in all_assemblies(mechanism, {}, targets=targets)
        ]
        home = system.start[system.driven]
        found.sort(key=lambda a: round(math.dist([*a.inputs.values()] / system.units, home), 9))
    if not found:
        raise _out_of_reach(mechanism, _table(points, "points"))
    return tuple(found)


def _out_of_reach(mechanism: Mechanism, points: Places) -> RangeError:
    for name, given in points.items():
        space, fixed = workspace(mechanism, name), [x for x in given if x is not None]
        if len(fixed) == len(given):
            center = ", ".join(f"{x:g}" for x in space.center)
            distance, reach = math.dist(fixed, space.center), space.reach
            hint = ", but not to this target" if reach[0] <= distance <= reach[1] else ""
            return RangeError(
                f"the target is out of reach: it lies {distance:.6g} from ({center}), and {name}"
                f" reaches from {reach[0]:.6g} to {reach[1]:.6g}{hint}",
                reach,
            )
        for axis, x, (low, high) in zip("xyz", given, space.bounds.T.tolist(), strict=False):
            if x is not None and not low <= x <= high:
                cause = f"{name}.{axis} reaches from {low:.6g} to {high:.6g}"
                return RangeError(f"the target is out of reach: {cause}", (low, high))
    return RangeError("the target is out of reach: no pose meets all of it")


def jacobian(
    mechanism: Mechanism | Assembly,
    point: str,
    at: Mapping[str, float] | None = None,
    *,
    angular: bool = False,
) -> FloatArray:
    """:meth:`Motion.jacobian` at one pose: an assembly, the start, or the inputs ``at`` values.

    Columns follow the mechanism's inputs.
    """
    if isinstance(mechanism, Assembly):
        mechanism = mechanism.mechanism.replace(
            inputs=[*mechanism.inputs] or mechanism.source.inputs
        )
    start, names = starting_pose(mechanism), all_inputs(mechanism)
    given = {name: start.value(name) if start else 0.0 for name in names}
    for name, value in _table(at, "at").items():
        given[values.choice(name, "at", "input", names)] = values.number(value, f"at.{name}")
    motion = sweep(mechanism, values={name: [value] for name, value in given.items()} or [0])
    return np.asarray(motion.jacobian(point, angular)[0])
