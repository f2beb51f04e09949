"""Moments of inertia about a link's mass centre, in kg times the length unit squared."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from kinegraph._core.tolerances import COINCIDENT, DRAWING
from kinegraph._core.types import FloatArray, Vector
from kinegraph._core.vectors import cross, spatial
from kinegraph.errors import InputError
from kinegraph.model import values

SHAPES = ("bar", "plate")

Inertia = float | str | Sequence[float] | Sequence[Sequence[float]]


def read_inertia(value: object, place: str) -> Inertia:
    """A number, a shape's name, three principal values or a matrix that some body can have."""
    if isinstance(value, str):
        return values.choice(value.strip().casefold(), place, "shape", SHAPES)
    if not isinstance(value, list | tuple | np.ndarray):
        return values.non_negative(value, place)
    rows = values.sequence(value, place, "three principal values or a 3 × 3 matrix")
    nested = any(isinstance(row, list | tuple | np.ndarray) for row in rows)
    read: Any = tuple((values.vector if nested else values.number)(row, place) for row in rows)
    if len(read) != 3 or (nested and any(len(row) != 3 for row in read)):
        raise InputError(f"{place}: expected a number, three principal values or a 3 × 3 matrix")
    matrix = tensor(read)
    slack = 10 * DRAWING * np.abs(matrix).max()  # of figures that were rounded
    least, middle, most = np.linalg.eigvalsh(matrix)
    if np.abs(matrix - matrix.T).max() > slack:
        raise InputError(f"{place}: no body has this inertia: the matrix is not symmetric")
    if least < -slack or least + middle < most - slack:
        raise InputError(
            f"{place}: no body has this inertia: of its principal values {least:g}, {middle:g} and"
            f" {most:g}, none may be negative or exceed the other two together"
        )
    inertia: Inertia = read
    return inertia


def tensor(inertia: Any) -> FloatArray:
    """Numbers as a 3 × 3 matrix; a planar link's is that of a disc."""
    given = np.array(inertia, dtype=float)
    return given if given.ndim == 2 else np.diag(given if given.ndim else given * [0.5, 0.5, 1])


def as_key(matrix: FloatArray, dimension: int) -> Inertia:
    """The inverse of :func:`tensor`."""
    return float(matrix[2, 2]) if dimension == 2 else ((matrix + matrix.T) / 2 + 0.0).tolist()


def of_point(mass: float, offset: FloatArray) -> FloatArray:
    """What a point mass adds, at ``offset`` from the centre."""
    return np.asarray(mass * (offset @ offset * np.eye(3) - np.outer(offset, offset)))


def uniform(shape: str, points: Sequence[Vector], place: str) -> tuple[FloatArray, FloatArray]:
    """The centre, and the inertia of one kg, of a thin bar or plate that spans the points."""
    at = np.array([spatial(point) for point in points])
    first, last = max(itertools.product(at, at), key=lambda ends: math.dist(*ends))
    if not (length := math.dist(first, last)):
        raise InputError(f"{place}: a {shape} needs joints or points that lie apart")
    if shape == "bar":
        return (first + last) / 2, of_point(1 / 12, last - first)
    from scipy.spatial import ConvexHull  # slow to load

    _, spans, axes = np.linalg.svd(at - first)
    if spans[1] < COINCIDENT * length or spans[2:].max(initial=0) > DRAWING * length:
        raise InputError(f"{place}: a plate needs joints or points in one plane, and not in a line")
    hull = at[ConvexHull(at @ axes[:2].T).vertices]
    fan = np.array([[hull[0], a, b] for a, b in itertools.pairwise(hull[1:])])
    areas = np.linalg.norm(cross(fan[:, 1] - fan[:, 0], fan[:, 2] - fan[:, 0]), axis=1)
    center = areas @ fan.mean(axis=1) / areas.sum()
    # A triangle has the inertia of three equal masses at the middles of its sides.
    middles = ((fan + np.roll(fan, 1, axis=1)) / 2 - center).reshape(-1, 3)
    return center, np.sum([*map(of_point, areas.repeat(3) / 3 / areas.sum(), middles)], axis=0)
