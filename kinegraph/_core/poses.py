"""The one form of a pose: an array (…, 7) of a unit quaternion (x, y, z, w) and an origin.

A body's point p lies at ``apply(pose, p)``. Leading axes broadcast. A planar pose turns about z.
Matrices, rotation vectors and complex numbers are made only at the edges, by the functions here.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from kinegraph._core.types import ComplexArray, FloatArray, read_only
from kinegraph._core.vectors import ORIGIN, Z, cross, dot

Pose = FloatArray

IDENTITY = read_only([0, 0, 0, 1, 0, 0, 0])


def _joined(quaternion: FloatArray, origin: FloatArray) -> Pose:
    pose = np.empty((*np.broadcast_shapes(quaternion.shape[:-1], origin.shape[:-1]), 7))
    pose[..., :4], pose[..., 4:] = quaternion, origin
    return pose


def from_rotation_vector(vector: FloatArray, origin: FloatArray = ORIGIN) -> Pose:
    half = np.linalg.norm(vector, axis=-1, keepdims=True) / 2
    return _joined(np.concatenate([vector * np.sinc(half / np.pi) / 2, np.cos(half)], -1), origin)


def from_complex(turn: ArrayLike, origin: ArrayLike) -> Pose:
    """The planar pose that takes a point p, as a complex number, to ``origin + turn * p``."""
    half, pose = np.angle(np.asarray(turn)) / 2, np.zeros((*np.shape(turn), 7))
    pose[..., 2], pose[..., 3] = np.sin(half), np.cos(half)
    pose[..., 4], pose[..., 5] = np.real(origin), np.imag(origin)
    return pose


def to_complex(pose: Pose) -> tuple[ComplexArray, ComplexArray]:
    """The inverse of :func:`from_complex`."""
    return (pose[..., 3] + 1j * pose[..., 2]) ** 2, pose[..., 4] + 1j * pose[..., 5]


def rotate(pose: Pose, vector: FloatArray) -> FloatArray:
    twice = 2 * cross(pose, vector)
    return vector + pose[..., 3:4] * twice + cross(pose, twice)


def apply(pose: Pose, point: FloatArray) -> FloatArray:
    return pose[..., 4:] + rotate(pose, point)


def shifted(pose: Pose, point: FloatArray) -> Pose:
    """The same body's pose, with its origin moved to one of its points."""
    return _joined(pose[..., :4], apply(pose, point))


def inverse(pose: Pose) -> Pose:
    back = pose[..., :4] * [-1, -1, -1, 1]
    return _joined(back, -rotate(back, pose[..., 4:]))


def compose(outer: Pose, inner: Pose) -> Pose:
    """The pose that applies ``inner``, then ``outer``."""
    a, s, b, t = outer[..., :3], outer[..., 3:4], inner[..., :3], inner[..., 3:4]
    quaternion = np.concatenate([s * b + t * a + cross(a, b), s * t - dot(a, b)[..., None]], -1)
    return _joined(quaternion, apply(outer, inner[..., 4:]))


def angle(pose: Pose, axis: FloatArray = Z) -> FloatArray:
    """The rotation about a unit axis, within ±π."""
    sin, cos = dot(pose[..., :3], axis), pose[..., 3]
    return np.asarray(np.arctan2(2 * sin * cos, cos * cos - sin * sin))


def rotation_vector(pose: Pose) -> FloatArray:
    sin = np.linalg.norm(pose[..., :3], axis=-1, keepdims=True)
    half = np.arctan2(sin, np.abs(pose[..., 3:4]))
    return np.asarray(pose[..., :3] * np.copysign(2, pose[..., 3:4]) / np.sinc(half / np.pi))


def cardan_angles(pose: Pose) -> FloatArray:
    """Roll, pitch and yaw: turns about the fixed x, y and z axes, in that order."""
    turn = matrix(pose)
    (xx, yx, zx), zy, zz = np.moveaxis(turn[..., 0], -1, 0), turn[..., 2, 1], turn[..., 2, 2]
    return np.stack([np.arctan2(zy, zz), np.arctan2(-zx, np.hypot(xx, yx)), np.arctan2(yx, xx)], -1)


def matrix(pose: Pose) -> FloatArray:
    """The rotation as (…, 3, 3)."""
    return rotate(pose[..., None, :], np.eye(3)).swapaxes(-1, -2)
