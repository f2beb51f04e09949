"""A robot as its file gives it, in the world's frame with every joint at zero, in SI units."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import attrs
import numpy as np

from kinegraph._core import poses
from kinegraph._core.poses import IDENTITY, Pose
from kinegraph._core.types import FloatArray, Span, Vector
from kinegraph._core.vectors import ORIGIN, Z, cross
from kinegraph.io.robots.shapes import Capsule
from kinegraph.model.forces import ForceElement

FREE = "free"  # the type of a joint that joins nothing
WIDTHS = {"R": 1, "P": 1, "S": 3, FREE: 6}  # coordinates that may move to close a loop


class RobotBody(NamedTuple):
    """``inertia`` is about ``center``. ``origin`` becomes a point if the body is merged."""

    origin: FloatArray | None = None
    mass: float = 0.0
    center: FloatArray = ORIGIN
    inertia: FloatArray | None = None
    points: Mapping[str, FloatArray] = {}


class TreeJoint(NamedTuple):
    """A joint of the tree; a ``type`` of None is fixed. Equal ``limits`` lock it."""

    type: str | None
    parent: str
    child: str
    at: FloatArray = ORIGIN
    axis: FloatArray = Z
    limits: Span | None = None


class LoopJoint(NamedTuple):
    """An S, R, P or weld joint between a frame on each of two bodies; ``axis`` is in both."""

    type: str
    bodies: tuple[str, str]
    frames: tuple[Pose, Pose]
    axis: FloatArray = Z


class Tie(NamedTuple):
    """The ``driven`` joint's value is ``ratio`` times the ``driver``'s, plus ``offset``."""

    driver: str
    driven: str
    ratio: float
    offset: float


@attrs.define
class Robot:
    """``joints`` has parents before their children. ``actuated`` names those with a motor."""

    root: str
    name: str | None
    bodies: dict[str, RobotBody] = attrs.Factory(dict)
    joints: dict[str, TreeJoint] = attrs.Factory(dict)
    closures: dict[str, LoopJoint] = attrs.Factory(dict)
    ties: dict[str, Tie] = attrs.Factory(dict)
    elements: list[ForceElement] = attrs.Factory(list)
    actuated: list[str] = attrs.Factory(list)
    gravity: Vector | None = None
    solids: list[tuple[str, str, Capsule]] = attrs.Factory(list)  # each with its name and its body


class JointValues:
    """The joints' values as one array, the *state*: radians, and lengths over the robot's size."""

    def __init__(self, robot: Robot) -> None:
        self.robot = robot
        places = [joint.at for joint in robot.joints.values()]
        places += [frame[4:] for closure in robot.closures.values() for frame in closure.frames]
        self.size = float(np.ptp(places, axis=0).max()) or 1.0
        self.first: dict[str, int] = {}
        self.count = 0
        for name, joint in robot.joints.items():
            self.first[name] = self.count
            self.count += WIDTHS.get(joint.type or "", 0)

    def unit(self, joint: str) -> float:
        return self.size if self.robot.joints[joint].type == "P" else 1.0

    def value(self, state: FloatArray, joint: str) -> FloatArray:
        return self.unit(joint) * state[..., self.first[joint]]

    def displacements(self, state: FloatArray) -> dict[str, Pose]:
        """Each body's displacement from the zero pose. ``state`` may hold many states."""
        moved = {self.robot.root: np.broadcast_to(IDENTITY, (*state.shape[:-1], 7))}
        for name, (kind, parent, child, at, axis, _) in self.robot.joints.items():
            own = state[..., self.first[name] : self.first[name] + WIDTHS.get(kind or "", 0)]
            moved[child] = moved[parent]
            if own.any():
                turn = own * axis * (kind == "R") if kind in ("R", "P") else own[..., :3]
                shift = own * axis if kind == "P" else own[..., 3:] if kind == FREE else ORIGIN
                step = poses.from_rotation_vector(turn, at + self.size * shift)
                moved[child] = poses.compose(moved[parent], poses.shifted(step, -at))
        return moved

    def gaps(self, state: FloatArray) -> dict[str, FloatArray]:
        """By how much each closure and tie is missed."""
        moved, found = self.displacements(state), {}
        for name, (kind, bodies, frames, axis) in self.robot.closures.items():
            one, other = (poses.compose(moved[b], f) for b, f in zip(bodies, frames, strict=True))
            apart = poses.compose(poses.inverse(one), other)
            rows = [(cross(apart[..., 4:], axis) if kind == "P" else apart[..., 4:]) / self.size]
            if kind == "R":
                rows.append(poses.rotate(apart, axis) - axis)
            elif kind != "S":
                rows.append(poses.rotation_vector(apart))
            found[f"joints.{name}"] = np.concatenate(rows, axis=-1)
        for name, (driver, driven, ratio, offset) in self.robot.ties.items():
            miss = self.value(state, driven) - ratio * self.value(state, driver) - offset
            found[f"couplings.{name}"] = miss[..., None] / self.unit(driven)
        return found

    def residuals(self, state: FloatArray) -> FloatArray:
        return np.concatenate([state[..., :0], *self.gaps(state).values()], axis=-1)

    def jacobian(self, state: FloatArray) -> FloatArray:
        step = 1e-6
        ahead, behind = (self.residuals(state + way * np.eye(self.count)) for way in (step, -step))
        return (ahead - behind).T / (2 * step)
