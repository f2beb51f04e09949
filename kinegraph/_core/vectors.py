"""Vectors in three dimensions, one or many at a time. A planar vector has z = 0."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from kinegraph._core.types import FloatArray, read_only

ORIGIN = read_only([0.0, 0.0, 0.0])
Z = read_only([0.0, 0.0, 1.0])
_NEXT, _LAST = np.array([1, 2, 0]), np.array([2, 0, 1])


def spatial(vector: Sequence[float] | FloatArray) -> FloatArray:
    return np.array([*vector, 0.0][:3])


def unit(vector: Sequence[float] | None) -> FloatArray:
    """The direction of a joint's axis; Z where it has none."""
    return Z if vector is None else spatial(vector) / math.hypot(*vector)


def cross(first: FloatArray, second: FloatArray) -> FloatArray:
    """``np.cross`` of the first three components, in about a third of its time."""
    if max(first.size, second.size) > 1000:  # whole rows are slow to gather
        (x, y, z), (u, v, w) = ([each[..., k] for k in range(3)] for each in (first, second))
        return np.stack([y * w - z * v, z * u - x * w, x * v - y * u], axis=-1)
    ahead, behind = first.take(_NEXT, -1) * second.take(_LAST, -1), first.take(_LAST, -1)
    return np.asarray(ahead - behind * second.take(_NEXT, -1))


def across(axis: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Two unit vectors that make a right-handed frame with ``axis``."""
    first = cross(axis, np.eye(3)[np.argmin(np.abs(axis))])
    first /= np.linalg.norm(first)
    return first, cross(axis, first)


def dot(first: FloatArray, second: FloatArray) -> FloatArray:
    return np.asarray((first * second).sum(axis=-1))


def angle_about(axis: FloatArray, start: FloatArray, end: FloatArray) -> FloatArray:
    """The right-handed angle from ``start`` to ``end``, seen along the unit ``axis``."""
    flat = start - dot(start, axis)[..., None] * axis
    return np.arctan2(dot(cross(axis, flat), end), dot(flat, end))


def velocity(twist: FloatArray, point: FloatArray) -> FloatArray:
    """A point's velocity, from a body's angular velocity and its velocity at the origin."""
    return twist[..., 3:] + cross(twist[..., :3], point)


def acceleration(twist: FloatArray, change: FloatArray, point: FloatArray) -> FloatArray:
    return velocity(change, point) + cross(twist[..., :3], velocity(twist, point))


def whole_turns(angles: FloatArray) -> FloatArray:
    """The nearest multiples of 2π."""
    return math.tau * np.round(angles / math.tau)
