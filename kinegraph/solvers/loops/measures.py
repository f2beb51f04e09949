"""Measures on poses, and the massless screws that give an input of any kind a coordinate."""

from __future__ import annotations

import math

import numpy as np

from kinegraph._core import poses
from kinegraph._core.poses import Pose
from kinegraph._core.tolerances import COINCIDENT
from kinegraph._core.types import FloatArray
from kinegraph._core.vectors import ORIGIN, Z
from kinegraph.errors import InputError
from kinegraph.model.joint_types import BALL, SLIDE, TURN
from kinegraph.model.measures import BETWEEN, Measure
from kinegraph.solvers.loops.bodies import Bodies, Closure

AXES = np.eye(3)


class Gauge:
    """Screws that follow a coordinate, an angle or a distance, and a closure that ties them on.

    ``coordinate`` is the one that equals the measure.
    """

    def __init__(self, bodies: Bodies, measure: Measure) -> None:
        self._bodies, self._measure, self._first = bodies, measure, len(bodies.kinds)
        planar, axis = bodies.mechanism.space == "planar", measure.axis
        if measure.kind == "coordinate":
            body, lever = bodies.carriers[measure.of[0]]
            end = bodies.hang(0, SLIDE, AXES[axis], -bodies.origin / bodies.size)
            closure, self.coordinate = Closure(body, end, [3 + axis], (lever, ORIGIN)), self._first
        elif measure.kind == "angle":
            end, parts = 0, [2] if planar else [2, 1, 0]
            for part in parts:
                end = bodies.hang(end, TURN, AXES[part])
            closure = Closure(bodies.body[measure.of[0]], end, parts, (ORIGIN, ORIGIN))
            self.coordinate = self._first + parts.index(axis)
        else:  # a ram between the two points
            (near, foot), (far, eye) = (bodies.carriers[name] for name in measure.of)
            end = bodies.hang(bodies.hang(near, TURN if planar else BALL, Z, foot), SLIDE, AXES[0])
            closure = Closure(far, end, (3, 4) if planar else (3, 4, 5), (eye, ORIGIN))
            self.coordinate = len(bodies.kinds) - 1
        bodies.closures.append(closure)

    def fill(self, state: FloatArray, placed: Pose) -> None:
        """Set its coordinates in ``state``, where the bodies have these poses."""
        bodies, (kind, of, axis) = self._bodies, self._measure
        planar = bodies.mechanism.space == "planar"
        if kind == "coordinate":
            found = [bodies.origin[axis] / bodies.size + bodies.point(placed, of[0])[axis]]
        elif kind == "angle":
            pose = placed[bodies.body[of[0]]]
            found = [poses.angle(pose)] if planar else [*poses.cardan_angles(pose)[::-1]]
        else:
            apart = bodies.point(placed, of[1]) - bodies.point(placed, of[0])
            x, y, z = poses.rotate(poses.inverse(placed[bodies.carriers[of[0]][0]]), apart).tolist()
            if (length := math.hypot(x, y, z)) < COINCIDENT:
                raise InputError(f"input: {BETWEEN.join(of)}: the two points start at one place")
            yaw = poses.from_rotation_vector(math.atan2(y, x) * Z)
            pitch = poses.from_rotation_vector(-math.atan2(z, math.hypot(x, y)) * AXES[1])
            found = [*([math.atan2(y, x)] if planar else poses.compose(yaw, pitch)[:4]), length]
        state[self._first : self._first + len(found)] = found
