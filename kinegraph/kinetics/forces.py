"""Weights, springs and loads along a motion: their energy, and what they do to each body."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from typing import NamedTuple

import attrs
import numpy as np
from numpy.typing import ArrayLike

from kinegraph._core import poses
from kinegraph._core.tolerances import DRAWING
from kinegraph._core.types import FloatArray, FrozenMap
from kinegraph._core.vectors import ORIGIN, Z, cross, dot, spatial, unit
from kinegraph.errors import InputError, warn
from kinegraph.kinematics.motion import Motion, solved_of
from kinegraph.model import values
from kinegraph.model.forces import CoilSpring, ForceElement, Law
from kinegraph.model.mechanism import Mechanism, force_elements, input_pair, per_mechanism
from kinegraph.model.spring import Spring
from kinegraph.solvers.continuation.sampling import sample_motion
from kinegraph.solvers.loops.solved import Solved
from kinegraph.solvers.loops.system import System
from kinegraph.solvers.starting import starting_pose

WALKS = 6  # headings, each followed both ways
STEPS = 150
FARTHEST = 20  # sizes; a slider that runs off to infinity is followed no further


@attrs.frozen(eq=False)
class Load:
    """A ``force`` that keeps its direction and a ``torque``, ``on`` a point or a link.

    On a link, which goes before a point of its name, the force acts at the mass centre.
    Each is one value, or one for each sample.
    """

    on: str
    force: ArrayLike | None = None
    torque: ArrayLike | None = None


@per_mechanism
def explored(mechanism: Mechanism) -> Motion:
    """Poses that the mechanism reaches by moving in several directions, whatever its freedoms.

    Limits do not end them: what holds beyond a limit holds within it.
    """
    system = System(mechanism, (), starting_pose(mechanism))
    states = sample_motion(system, WALKS, STEPS, FARTHEST, stopped=False)
    return Motion(mechanism, FrozenMap(), None, None, Solved.at(system, states))


def checked_springs(springs: Iterable[Spring], mechanism: Mechanism) -> list[Spring]:
    listed = values.sequence(springs, "springs", "a list of Spring records")
    for spring in listed:
        if not isinstance(spring, Spring):
            raise InputError(f"springs: expected Spring records, got {type(spring).__name__}")
        values.choice(spring.link, "springs", "link", mechanism.links)
        if {len(spring.anchor), len(spring.arm)} != {mechanism.dimension}:
            raise InputError(f"springs: the vectors on {spring.link} are not {mechanism.space}")
        if mechanism.space == "spatial" and not (spring.mapping and spring.axis):
            raise InputError(
                f"springs: in space, that on {spring.link} needs a mapping and an axis"
            )
    return listed


def arm_form(system: System, spring: Spring) -> FloatArray:
    """The weights that make the arm's angle out of the joint coordinates."""
    weights = np.zeros(len(system.kinds))
    for name, factor in spring.mapping.items():
        for j, share in system.value_form(
            input_pair(system.mechanism, name, "mapping"), False
        ).items():
            weights[j] += factor * share
    return weights if spring.mapping else spring.ratio * system.turning(spring.link)


def arm_angle(motion: Motion, spring: Spring) -> FloatArray:
    """How far a unit's arm has turned from the starting pose."""
    system, states = solved_of(motion).system, solved_of(motion).states
    return np.asarray((states - system.start) @ arm_form(system, spring))


class Action(NamedTuple):
    """A ``law`` at work, with its measure ``x`` at each sample and that measure's gradient.

    The gradient is a list of ``wrenches``, each on a body, and ``direct`` weights of coordinates.
    """

    law: Law
    x: FloatArray
    wrenches: list[tuple[int, FloatArray]]
    direct: FloatArray | float = 0.0


class Forces:
    """A wrench is a moment about the system's origin, then a force times the mechanism's size."""

    def __init__(self, motion: Motion, springs: Iterable[Spring] = (), loads: Iterable[Load] = ()):
        self.motion, self.mechanism, solved = motion, motion.mechanism, solved_of(motion)
        self.system, self._poses, self._loads = solved.system, solved.linearised.poses, loads
        self.actions = [
            *map(self._unit, checked_springs(springs, self.mechanism)),
            *map(self._element, force_elements(self.mechanism)),
        ]
        self._weights = {
            self.system.body[name]: link.mass * spatial(self.mechanism.gravity)
            for name, link in self.mechanism.links.items()
            if link.mass and name != self.mechanism.ground
        }

    def _wrench(self, body: int, lever: FloatArray, force: FloatArray) -> FloatArray:
        at = poses.apply(self._poses[:, body], lever)
        return self.system.size * np.hstack([cross(at, force), np.broadcast_to(force, at.shape)])

    def _element(self, element: ForceElement) -> Action:
        if element.joint:
            pair = input_pair(self.mechanism, element.joint)
            gradient = self.system.value(np.eye(len(self.system.kinds)), pair)
            return Action(element.law, solved_of(self.motion).states @ gradient, [], gradient)
        first, second = element.ends or ()
        apart = self.system.point(self._poses, second) - self.system.point(self._poses, first)
        length = np.linalg.norm(apart, axis=1)
        along = apart / np.maximum(length, 1e-300)[:, None]
        ends = (self.system.carriers[first], -along), (self.system.carriers[second], along)
        wrenches = [(body, self._wrench(body, lever, way)) for (body, lever), way in ends]
        length *= self.system.size
        if isinstance(element, CoilSpring) and length.min() < element.free_length * (1 - DRAWING):
            warn(
                f"{element.place}: gets as short as {length.min():.6g}, below its free length of"
                f" {element.free_length:g}, where it keeps its linear law and may push; for one"
                " that goes slack, use an extension_spring in [forces]"
            )
        return Action(element.law, length, wrenches)

    def _unit(self, spring: Spring) -> Action:
        """A balancer's unit, whose anchor keeps its direction."""
        axis, anchor = unit(spring.axis), spatial(spring.anchor)
        turn = poses.from_rotation_vector(arm_angle(self.motion, spring)[:, None] * axis)
        arm = poses.rotate(turn, spatial(spring.arm))
        length = np.linalg.norm(anchor - arm, axis=1)
        lever = (-dot(anchor, cross(axis, arm)) / np.maximum(length, 1e-300))[:, None]
        law = Law(stiffness=spring.stiffness, rest=spring.free_length)
        if spring.mapping:
            return Action(law, length, [], lever * arm_form(self.system, spring))
        couple = spring.ratio * lever * np.concatenate([Z, ORIGIN])
        return Action(law, length, [(self.system.body[spring.link], couple)])

    @functools.cached_property
    def gravity_energy(self) -> FloatArray:
        """Counted from the height of the ground's centre."""
        works = [self._poses[:, body, 4:] @ weight for body, weight in self._weights.items()]
        return np.zeros(len(self._poses)) - self.system.size * sum(works)

    @functools.cached_property
    def spring_energy(self) -> FloatArray:
        return sum((each.law.energy(each.x) for each in self.actions), np.zeros(len(self._poses)))

    def applied(self) -> tuple[FloatArray, FloatArray]:
        """The wrench on each body, and the forces that act on coordinates directly."""
        wrenches = np.zeros((*self._poses.shape[:2], 6))
        direct = np.zeros((len(self._poses), len(self.system.kinds)))
        for body, weight in self._weights.items():
            wrenches[:, body] += self._wrench(body, ORIGIN, weight)
        for action in self.actions:
            effort = action.law.effort(action.x)[:, None]
            direct += effort * action.direct
            for body, wrench in action.wrenches:
                wrenches[:, body] += effort * wrench
        for load in values.sequence(self._loads, "loads", "a list of Load records"):
            body, lever = self._seat(load)
            if load.force is not None:
                force = self._each(load.force, (self.mechanism.dimension,), "force")
                force = np.pad(force, ((0, 0), (0, 3 - force.shape[1])))
                wrenches[:, body] += self._wrench(body, lever, force)
            if load.torque is not None:
                planar = self.mechanism.space == "planar"
                torque = self._each(load.torque, () if planar else (3,), "torque")
                wrenches[:, body, :3] += torque[:, None] * Z if planar else torque
        return wrenches, direct

    def _seat(self, load: Load) -> tuple[int, FloatArray]:
        if not isinstance(load, Load):
            raise InputError(f"loads: expected Load records, got {type(load).__name__}")
        links = {link: (body, ORIGIN) for link, body in self.system.body.items()}
        points = self.system.carriers
        seats = {**points, **links}
        return seats[values.choice(load.on, "loads", "point or link", seats)]

    def _each(self, given: ArrayLike, shape: tuple[int, ...], place: str) -> FloatArray:
        array, count = np.asarray(given, dtype=object), len(self._poses)
        if array.shape not in (shape, (count, *shape)):
            wanted = f"{shape[0]} numbers" if shape else "a number"
            raise InputError(f"loads: a {place} is {wanted}, or that for each of {count} samples")
        numbers = values.array(array.ravel(), f"loads.{place}").reshape(array.shape)
        return np.broadcast_to(numbers, (count, *shape))
