"""The targets of inverse kinematics, read and checked, as equations."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from kinegraph._core import poses
from kinegraph._core.tolerances import CLOSED
from kinegraph._core.types import FloatArray
from kinegraph._core.vectors import cross, spatial
from kinegraph.errors import InputError
from kinegraph.model import values
from kinegraph.model.mechanism import Mechanism, geometry_of
from kinegraph.solvers.assembly import Target
from kinegraph.solvers.loops.manifold import Linear, Manifold
from kinegraph.solvers.loops.system import System
from kinegraph.solvers.solutions import least_squares

Places = Mapping[str, Sequence[float | None]]


def table(given: object, place: str) -> Mapping[str, Any]:
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"{place}: expected a mapping of names to targets")
    return given or {}


def _partly(given: Sequence[object], place: str) -> tuple[list[int], FloatArray]:
    """The indices of the numbers that are not None, and the vector with zero for the others."""
    vector = spatial([0.0 if x is None else values.number(x, place) for x in given])
    return [index for index, x in enumerate(given) if x is not None], vector


def read_targets(
    mechanism: Mechanism, points: object, angles: object
) -> tuple[list[Target], list[tuple[Target, FloatArray]]]:
    """The targets; and those that give a rotation vector in part, each with that vector."""
    geometry, targets, tilts = geometry_of(mechanism), [], []
    for name, given in table(points, "points").items():
        known = [point for point in geometry.carriers if point not in geometry.contacts]
        link = geometry.carriers[values.choice(name, "points", "point", known)]
        parts = values.sequence(given, place := f"points.{name}", "a position")
        if len(parts) != mechanism.dimension:
            raise InputError(f"{place}: expected {mechanism.dimension} numbers, got {len(parts)}")
        rows, position = _partly(parts, place)
        point, pose = spatial(geometry.frames[link][name]), poses.shifted(poses.IDENTITY, position)
        targets.append(Target(link, [3 + row for row in rows], point, pose))
    for link, given in table(angles, "angles").items():
        values.choice(link, "angles", "link", mechanism.links)
        place = f"angles.{link}"
        if mechanism.space == "planar":
            parts = [None, None, given]
        elif len(parts := values.sequence(given, place, "a rotation vector")) != 3:
            raise InputError(f"{place}: expected a rotation vector of three numbers")
        rows, vector = _partly(parts, place)
        target = Target(link, rows, pose=poses.from_rotation_vector(vector))
        if 0 < len(rows) < 3 and mechanism.space == "spatial":
            tilts.append((target, vector))
        else:
            targets.append(target)
    targets = [target for target in targets if target.parts]
    if not targets and not tilts:
        raise InputError("points: give a target for a point, or angles for a link")
    return targets, tilts


class Tilted(Manifold):
    """A system's closed poses in which some parts of links' rotation vectors have given values."""

    def __init__(self, system: System, tilts: Sequence[tuple[Target, FloatArray]]) -> None:
        super().__init__(system)
        self._tilts, self._loops = tilts, Manifold(system)
        own = np.eye(self.width)
        self._moves = system.twists(np.ones((1, self.width, 1)), own)[..., 0]  # coordinate, body

    def linearise(self, state: FloatArray) -> tuple[FloatArray, FloatArray]:
        residuals, jacobian = super().linearise(state)
        for (link, parts, _, _), goal in self._tilts:
            body, rows = self.system.body[link], list(parts)
            vector = poses.rotation_vector(self.work.poses[body])
            spins = self.work.screws[:, :3] * self._moves[:, body, None]
            half = max(float(np.linalg.norm(vector)) / 2, 1e-4)
            across = cross(vector, spins)
            rates = (
                spins
                - across / 2
                + cross(vector, across) * (1 - half / np.tan(half)) / (2 * half) ** 2
            )
            residuals = np.append(residuals, (vector - goal)[rows])
            jacobian = np.vstack([jacobian, rates.T[rows]])
        return residuals, jacobian

    def residual(self, state: FloatArray) -> float:
        return float(np.linalg.norm(self.linearise(state)[0]))

    def close(
        self, guess: FloatArray, near: Linear | None = None, most: int = 80
    ) -> FloatArray | None:
        if (state := guess if near else self._loops.close(guess, most=most)) is None:
            return None
        state, residual = least_squares(self, state, min(most, 25), near.rank if near else None)
        return state if residual <= (near.allowed if near else CLOSED) else None
