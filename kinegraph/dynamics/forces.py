"""Weights, springs and loads along a motion: their energy, and what they do to each body."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from typing import NamedTuple

import attrs
import numpy as np
from numpy.typing import ArrayLike

from kinegraph._core.types import FloatArray, FrozenMap
from kinegraph._core.vectors import ORIGIN, Z, dot, spatial, unit
from kinegraph.errors import InputError
from kinegraph.kinematics.motion import Motion
from kinegraph.model import values
from kinegraph.model.mechanism import Mechanism, input_pair, per_mechanism
from kinegraph.model.spring import Spring
from kinegraph.solvers.continuation.sampling import wander
from kinegraph.solvers.drive import starting_pose
from kinegraph.solvers.loops.surface import Surface
from kinegraph.solvers.loops.system import System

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
    """Poses that the mechanism reaches by moving in several directions, whatever its freedoms."""
    system = System(mechanism, (), starting_pose(mechanism))
    states = wander(Surface(system), WALKS, STEPS, FARTHEST)
    return Motion(mechanism, FrozenMap(), None, None, system.solved(states))


class Stretch(NamedTuple):
    """A unit's spring length at each sample, and its derivative by the angle of the arm."""

    length: FloatArray
    slope: FloatArray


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
        for j, share in system.gauge(input_pair(system.mechanism, name, "mapping"), False).items():
            weights[j] += factor * share
    return weights if spring.mapping else spring.ratio * system.turning(spring.link)


def arm_angle(motion: Motion, spring: Spring) -> FloatArray:
    """How far a unit's arm has turned from the starting pose."""
    system, states = motion._system, motion._solved.coordinates.states
    return np.asarray((states - system.start) @ arm_form(system, spring))


def stretch(motion: Motion, spring: Spring) -> Stretch:
    angle = arm_angle(motion, spring)[:, None]
    axis, drawn, anchor = unit(spring.axis), spatial(spring.arm), spatial(spring.anchor)
    along = (drawn @ axis) * axis
    arm = along + np.cos(angle) * (drawn - along) + np.sin(angle) * np.cross(axis, drawn)
    length = np.linalg.norm(anchor - arm, axis=1)
    return Stretch(length, -dot(anchor, np.cross(axis, arm)) / np.maximum(length, 1e-300))


class Forces:
    """A wrench is a moment about the system's origin, then a force times the mechanism's size."""

    def __init__(self, motion: Motion, springs: Iterable[Spring] = (), loads: Iterable[Load] = ()):
        self.motion, self.mechanism, self.system = motion, motion.mechanism, motion._system
        self._frames, self._loads = motion._linearised.frames, loads
        self._units = [(s, stretch(motion, s)) for s in checked_springs(springs, self.mechanism)]
        self._weights = {
            self.system.body[name]: link.mass * spatial(self.mechanism.gravity)
            for name, link in self.mechanism.links.items()
            if link.mass and name != self.mechanism.ground
        }

    @functools.cached_property
    def gravity_energy(self) -> FloatArray:
        """Counted from the height of the ground's centre."""
        works = [self._frames[:, body, 4:] @ weight for body, weight in self._weights.items()]
        return np.zeros(len(self._frames)) - self.system.size * sum(works)

    @functools.cached_property
    def spring_energy(self) -> FloatArray:
        energy = np.zeros(len(self._frames))
        for spring, (length, _) in self._units:
            energy += spring.stiffness / 2 * (length - spring.free_length) ** 2
        for coil in self.mechanism.springs.values():
            extension = self.motion.distance(*coil.ends) - coil.free_length
            energy += extension * (coil.initial_tension + coil.stiffness / 2 * extension)
        return energy

    def applied(self) -> tuple[FloatArray, FloatArray]:
        """The wrench on each body, and the forces that act on coordinates directly."""
        system, frames = self.system, self._frames
        wrenches, direct = (
            np.zeros((*frames.shape[:2], 6)),
            np.zeros((len(frames), len(system.kinds))),
        )

        def push(body: int, lever: FloatArray, force: FloatArray) -> None:
            wrenches[:, body, :3] += (
                np.cross(system.carry(frames, body, lever), force) * system.size
            )
            wrenches[:, body, 3:] += force * system.size

        for body, weight in self._weights.items():
            push(body, ORIGIN, weight)
        for spring, (length, slope) in self._units:
            torque = -spring.stiffness * (length - spring.free_length) * slope
            if spring.mapping:
                direct += np.outer(torque, arm_form(system, spring))
            else:
                wrenches[:, system.body[spring.link], 2] += spring.ratio * torque
        for coil in self.mechanism.springs.values():
            ends = [system.carriers[end] for end in coil.ends]
            apart = (system.carry(frames, *ends[1]) - system.carry(frames, *ends[0])) * system.size
            length = np.maximum(np.linalg.norm(apart, axis=1, keepdims=True), 1e-300)
            tension = coil.initial_tension + coil.stiffness * (length - coil.free_length)
            push(*ends[0], apart / length * tension)
            push(*ends[1], -apart / length * tension)
        for load in values.sequence(self._loads, "loads", "a list of Load records"):
            body, lever = self._seat(load)
            if load.force is not None:
                force = self._each(load.force, (self.mechanism.dimension,), "force")
                push(body, lever, np.pad(force, ((0, 0), (0, 3 - force.shape[1]))))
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
        array, count = np.asarray(given, dtype=object), len(self._frames)
        if array.shape not in (shape, (count, *shape)):
            wanted = f"{shape[0]} numbers" if shape else "a number"
            raise InputError(f"loads: a {place} is {wanted}, or that for each of {count} samples")
        numbers = values.array(array.ravel(), f"loads.{place}").reshape(array.shape)
        return np.broadcast_to(numbers, (count, *shape))
