"""Capsules that enclose a robot's collision shapes."""

from __future__ import annotations

import math
import re
from typing import NamedTuple

import numpy as np

from kinegraph._core import poses
from kinegraph._core.poses import Pose
from kinegraph._core.types import FloatArray
from kinegraph.errors import InputError
from kinegraph.io.common import NUMBER

ENLARGED = "the exact form of shapes, which became capsules that enclose them"
MOST_STRIPS = 8  # capsules side by side, for a flat box


class Capsule(NamedTuple):
    ends: FloatArray
    radius: float

    def moved(self, pose: Pose) -> Capsule:
        return Capsule(poses.apply(pose, self.ends), self.radius)


def along_z(radius: float, half_length: float = 0.0) -> Capsule:
    """A capsule or a ball about the origin. It is also the thinnest one round such a cylinder."""
    return Capsule(np.outer([-1, 1], [0, 0, half_length]), radius)


def _around_axis(points: FloatArray, axes: FloatArray) -> Capsule:
    """The thinnest capsule along the first of three axes, as short as its round ends allow."""
    import shapely  # slow to load

    local = points @ axes.T
    circle = shapely.minimum_bounding_circle(shapely.MultiPoint(local[:, 1:]))
    center = local[0, 1:] if circle.is_empty else np.array(circle.centroid.coords[0])
    squares = ((local[:, 1:] - center) ** 2).sum(axis=1)
    caps = np.sqrt(squares.max() - squares)
    low, high = (local[:, 0] + caps).min(), (local[:, 0] - caps).max()
    stations = [low, high] if low < high else [(low + high) / 2] * 2
    return Capsule(np.array([[at, *center] for at in stations]) @ axes, math.sqrt(squares.max()))


def around(points: FloatArray) -> Capsule:
    """The least of the enclosing capsules along the points' own axes and the frame's."""
    own = np.linalg.eigh(np.cov(points.T, bias=True))[1].T
    found = (
        _around_axis(points, np.roll(axes, k, 0)) for axes in (np.eye(3), own) for k in range(3)
    )
    return min(
        found, key=lambda c: (not c.radius, c.radius**2 * (math.dist(*c.ends) + 4 / 3 * c.radius))
    )


def around_box(half_sizes: FloatArray) -> list[Capsule]:
    """Along its longest side. A flat box is cut into strips, to keep the capsules thin."""
    thin, wide, long = np.argsort(half_sizes)
    ratio = half_sizes[wide] / half_sizes[thin] if half_sizes[thin] else math.inf
    count, axes = round(min(ratio, MOST_STRIPS)), np.diag(half_sizes)
    radius = math.hypot(half_sizes[thin], half_sizes[wide] / count)
    middles = (axes[wide] * ((2 * k + 1) / count - 1) for k in range(count))
    return [Capsule(middle + np.outer([-1, 1], axes[long]), radius) for middle in middles]


def mesh_points(data: bytes) -> FloatArray:
    """The corners of an STL or OBJ file."""
    count = int.from_bytes(data[80:84], "little")
    if len(data) == 84 + 50 * count:  # a binary STL: each facet has its normal and three corners
        facet = np.dtype([("vectors", "<f4", (4, 3)), ("spare", "<u2")])
        points = np.frombuffer(data, facet, offset=84)["vectors"][:, 1:].reshape(-1, 3)
    else:
        pattern = r"^[ \t]*+(?:v|vertex)" + rf"[ \t]++({NUMBER})" * 3
        points = np.array(re.findall(pattern, data.decode("latin-1"), re.MULTILINE), float)
    if len(points) < 3 or not np.abs(points).max() < 1e30:
        raise InputError("is neither STL nor OBJ")
    return np.unique(points.astype(float), axis=0)
