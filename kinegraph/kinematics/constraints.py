"""How far each joint is from holding, for many displacements of a drawn mechanism at once.

Every joint type is written here in three dimensions; a planar mechanism keeps the coordinates
and equations of its plane. Lengths are in units of the mechanism's size.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from kinegraph._core.types import FloatArray
from kinegraph._core.vectors import Z, across, dot, spatial, unit
from kinegraph.model.mechanism import Mechanism, geometry_of, input_pair
from kinegraph.model.parts import Pair

# Stand-in radii, in sizes, for a cam that gives only its normal. Any without a special ratio do.
GENERIC_RADII = (0.37, 0.61)


class Displaced:
    """A batch of poses. A state holds each moving link's rotation vector and shift."""

    def __init__(self, model: Constraints, states: FloatArray) -> None:
        self.model, self.mechanism = model, model.mechanism
        full = np.zeros((len(model.moving) + 1, len(states), 6))
        full[:-1, :, model.kept] = states.reshape(len(states), len(model.moving), -1).swapaxes(0, 1)
        turns = Rotation.from_rotvec(full[..., :3].reshape(-1, 3)).as_matrix()
        links = [*model.moving, str(self.mechanism.ground)]
        self._turns = dict(zip(links, turns.reshape(len(links), -1, 3, 3), strict=True))
        self._shifts = dict(zip(links, full[..., 3:], strict=True))

    def vector(self, link: str, drawn: FloatArray) -> FloatArray:
        return np.asarray(self._turns[link] @ drawn)

    def point(self, link: str, joint: str, offset: FloatArray | float = 0.0) -> FloatArray:
        center = self.model.centers[link]
        lever = self.model.at[joint] + offset - center
        return np.asarray(center + self._shifts[link] + self.vector(link, lever))

    def gap(self, pair: Pair, offset: FloatArray | float = 0.0) -> FloatArray:
        there = self.point(pair.second, pair.joint, offset)
        return there - self.point(pair.first, pair.joint, offset)

    def angle(self, pair: Pair, axis: FloatArray) -> FloatArray:
        x, y = (self.vector(pair.first, side) for side in across(axis))
        hand = self.vector(pair.second, across(axis)[0])
        return np.arctan2(dot(hand, y), dot(hand, x))

    def value(self, pair: Pair) -> FloatArray:
        axis = unit(self.mechanism.joints[pair.joint].axis)
        if pair.slides:
            return dot(self.gap(pair), self.vector(pair.first, axis))
        return self.angle(pair, Z if self.model.planar else axis)

    def violations(self, pair: Pair) -> list[FloatArray]:
        """One array for each freedom that the pair takes away; all are zero while it holds."""
        joint, gap = self.mechanism.joints[pair.joint], self.gap(pair)
        if joint.kind.contact:
            apart, slip = self._contact(pair)
            return {"cam": [apart], "gear": [slip], "rolling": [apart, slip]}[pair.type]
        axis = unit(joint.axis or joint.normal)
        if self.model.planar:
            if pair.type == "R":
                return [gap[:, 0], gap[:, 1]]
            off_line = dot(gap, self.vector(pair.first, np.cross(Z, axis)))
            return [off_line] if pair.type == "slot" else [off_line, self.angle(pair, Z)]
        if pair.type == "S":
            return [*gap.T]
        carried = self.vector(pair.first, axis)
        if pair.type == "U":
            other = unit(joint.axis2)
            return [*gap.T, dot(carried, self.vector(pair.second, other)) - axis @ other]
        sides = [self.vector(pair.first, side) for side in across(axis)]
        tilt = [dot(side, self.vector(pair.second, axis)) for side in sides]
        travel, turn = dot(gap, carried), self.angle(pair, axis)
        if pair.type == "E":
            return [*tilt, travel]
        lead = (joint.pitch or 0.0) / self.mechanism.size
        screw = (travel - lead * turn) / math.hypot(1, lead)
        last = {"C": [], "P": [turn], "R": [travel], "H": [screw]}[pair.type]
        return [*tilt, *(dot(gap, side) for side in sides), *last]

    def _contact(self, pair: Pair) -> tuple[FloatArray, FloatArray]:
        """How far two profiles have parted, and how far they have slipped."""
        normal, (first, second) = self.model.profiles(pair.joint)
        if math.isinf(second):
            pair = pair._replace(first=pair.second, second=pair.first)
            normal, first, second = -normal, second, first
        along, tangent = (self.vector(pair.first, v) for v in (normal, np.cross(Z, normal)))
        turn = self.angle(pair, Z)
        if math.isinf(first):
            gap = self.gap(pair, second * normal)
            return dot(gap, along), dot(gap, tangent) - second * turn
        between = self.point(pair.second, pair.joint, second * normal)
        between = (between - self.point(pair.first, pair.joint, -first * normal)) / (first + second)
        swing = np.arctan2(dot(between, tangent), dot(between, along))
        apart = (np.linalg.norm(between, axis=1) - 1) * (first + second)
        return apart, (first + second) * swing - second * turn

    def coupling(self, name: str) -> FloatArray:
        coupling = self.mechanism.couplings[name]
        pairs = [input_pair(self.mechanism, j) for j in (coupling.driver, coupling.driven)]
        units = [self.mechanism.size if pair.slides else 1.0 for pair in pairs]
        weights = np.array([coupling.ratio, -1.0]) * units
        return np.asarray(weights @ [self.value(pair) for pair in pairs] / math.hypot(*weights))


class Constraints:
    """The equations of a drawn mechanism. ``owners`` names the joint or coupling of each."""

    def __init__(self, mechanism: Mechanism) -> None:
        geometry = geometry_of(mechanism)
        self.mechanism, self.planar = mechanism, mechanism.space == "planar"
        self.moving = [link for link in mechanism.links if link != mechanism.ground]
        self.kept = [2, 3, 4] if self.planar else list(range(6))
        self.unknowns = len(self.moving) * len(self.kept)
        at = {j: spatial(geometry.frames[geometry.carriers[j]][j]) for j in mechanism.joints}
        origin = next(iter(at.values()))
        self.at = {joint: (point - origin) / geometry.size for joint, point in at.items()}
        self.centers = {
            link: np.mean([self.at[name] for name in frame if name in at], axis=0)
            for link, frame in geometry.frames.items()
        }
        self.owners = [
            pair.joint for pair in mechanism.pairs for _ in range(len(self.kept) - pair.freedoms)
        ] + list(mechanism.couplings)

    def profiles(self, joint: str) -> tuple[FloatArray, Sequence[float]]:
        """A contact's normal and its two radii."""
        contact = geometry_of(self.mechanism).contacts[joint]
        radii = [radius / self.mechanism.size for radius in contact.radii or ()]
        return spatial(contact.normal), radii or GENERIC_RADII

    def violations(self, poses: Displaced) -> list[FloatArray]:
        joints = [row for pair in self.mechanism.pairs for row in poses.violations(pair)]
        return joints + [poses.coupling(name) for name in self.mechanism.couplings]

    def linearised(
        self, state: FloatArray, measure: Callable[[Displaced], list[FloatArray]] | None = None
    ) -> tuple[FloatArray, FloatArray]:
        """The violations, or another measure, at ``state``, and the Jacobian, good to 1e-10."""
        step = 1e-5 * np.eye(self.unknowns)
        poses = Displaced(self, np.vstack([state, state + step, state - step]))
        rows = np.array((measure or self.violations)(poses)).reshape(-1, 2 * self.unknowns + 1)
        ahead, behind = np.split(rows[:, 1:], 2, axis=1)
        return rows[:, 0], (ahead - behind) / 2e-5
