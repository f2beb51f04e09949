"""Signed distances between convex shapes, compiled. Other kernels may call these parts.

A shape is the hull of some rows of an array (corner, coordinate). In the plane its corners are in
order, either way round; one is a point, and two are a segment. In space it has up to three.
"""

from __future__ import annotations

import math

from kinegraph._core.jit import lean_kernel, part
from kinegraph._core.types import FloatArray, IntArray


@part
def _separation(a: FloatArray, b: FloatArray) -> float:
    """The widest gap between the shapes, across a side of ``a``; negative if there is none."""
    widest, count = -math.inf, len(a)
    for i in range(count if count > 1 else 0):
        j = i + 1 if i + 1 < count else 0
        x, y = a[j, 1] - a[i, 1], a[i, 0] - a[j, 0]
        if count == 2 and i == 1:  # a segment's second direction is its own
            x, y = y, -x
        length = math.sqrt(x * x + y * y)
        if length == 0:
            continue
        low, other_low = math.inf, math.inf
        high, other_high = -math.inf, -math.inf
        for k in range(count):
            along = a[k, 0] * x + a[k, 1] * y
            low, high = min(low, along), max(high, along)
        for k in range(len(b)):
            along = b[k, 0] * x + b[k, 1] * y
            other_low, other_high = min(other_low, along), max(other_high, along)
        widest = max(widest, max(other_low - high, low - other_high) / length)
    return widest


@part
def _corners_to_sides(a: FloatArray, b: FloatArray) -> float:
    """The least squared distance from a corner of ``a`` to a side of ``b``."""
    least, count = math.inf, len(b)
    for i in range(count if count > 2 else 1):
        j = i + 1 if i + 1 < count else 0
        for k in range(len(a)):
            along, span, square = 0.0, 0.0, 0.0
            for axis in range(a.shape[1]):
                side = b[j, axis] - b[i, axis]
                along, span = along + (a[k, axis] - b[i, axis]) * side, span + side * side
            share = min(max(along / span, 0.0), 1.0) if span > 0 else 0.0
            for axis in range(a.shape[1]):
                square += (a[k, axis] - b[i, axis] - share * (b[j, axis] - b[i, axis])) ** 2
            least = min(least, square)
    return least


@part
def planar_distance(a: FloatArray, b: FloatArray) -> float:
    """The distance between convex shapes; where they overlap, minus the shift that parts them."""
    gap = max(_separation(a, b), _separation(b, a))
    if -math.inf < gap < 0:
        return gap
    return math.sqrt(min(_corners_to_sides(a, b), _corners_to_sides(b, a)))


@part
def _sides_to_segment(a: FloatArray, b: FloatArray) -> float:
    """The least squared distance between the insides of a side of ``a`` and the segment ``b``."""
    least, count = math.inf, len(a)
    for i in range(count if count > 2 else 1):
        j = i + 1 if i + 1 < count else 0
        uu, uv, vv, uw, vw = 0.0, 0.0, 0.0, 0.0, 0.0
        for axis in range(3):
            u, v, w = a[j, axis] - a[i, axis], b[-1, axis] - b[0, axis], a[i, axis] - b[0, axis]
            uu, uv, vv, uw, vw = uu + u * u, uv + u * v, vv + v * v, uw + u * w, vw + v * w
        skew = uu * vv - uv * uv
        if skew <= 0:
            continue
        s, t, square = (uv * vw - vv * uw) / skew, (uu * vw - uv * uw) / skew, 0.0
        if 0 <= s <= 1 and 0 <= t <= 1:
            for axis in range(3):
                on_side = a[i, axis] + s * (a[j, axis] - a[i, axis])
                square += (on_side - b[0, axis] - t * (b[-1, axis] - b[0, axis])) ** 2
            least = min(least, square)
    return least


@part
def _face_to_segment(a: FloatArray, b: FloatArray) -> float:
    """The least squared distance from a triangle's inside to a segment's ends; 0 if pierced."""
    ux, uy, uz = a[1, 0] - a[0, 0], a[1, 1] - a[0, 1], a[1, 2] - a[0, 2]
    vx, vy, vz = a[2, 0] - a[0, 0], a[2, 1] - a[0, 1], a[2, 2] - a[0, 2]
    nx, ny, nz = uy * vz - uz * vy, uz * vx - ux * vz, ux * vy - uy * vx
    area, least = nx * nx + ny * ny + nz * nz, math.inf
    first = (b[0, 0] - a[0, 0]) * nx + (b[0, 1] - a[0, 1]) * ny + (b[0, 2] - a[0, 2]) * nz
    last = (b[-1, 0] - a[0, 0]) * nx + (b[-1, 1] - a[0, 1]) * ny + (b[-1, 2] - a[0, 2]) * nz
    for k in range((3 if first * last < 0 else 2) if area > 0 else 0):
        share = float(k) if k < 2 else first / (first - last)
        x = b[0, 0] + share * (b[-1, 0] - b[0, 0]) - a[0, 0]
        y = b[0, 1] + share * (b[-1, 1] - b[0, 1]) - a[0, 1]
        z = b[0, 2] + share * (b[-1, 2] - b[0, 2]) - a[0, 2]
        s = (y * vz - z * vy) * nx + (z * vx - x * vz) * ny + (x * vy - y * vx) * nz
        t = (uy * z - uz * y) * nx + (uz * x - ux * z) * ny + (ux * y - uy * x) * nz
        if s >= 0 and t >= 0 and s + t <= area:
            least = min(least, (first + share * (last - first)) ** 2 / area)
    return least


@part
def spatial_distance(a: FloatArray, b: FloatArray) -> float:
    """The distance in space from a point, segment or triangle ``a`` to a point or segment ``b``."""
    least = min(_corners_to_sides(a, b), _corners_to_sides(b, a), _sides_to_segment(a, b))
    return math.sqrt(min(least, _face_to_segment(a, b)) if len(a) == 3 else least)


@lean_kernel
def least_distances(corners: FloatArray, pairs: IntArray, found: FloatArray) -> None:
    """Lower ``found[pose, column]`` to the distance of each pair of shapes.

    ``corners`` is (pose, corner, coordinate). A row of ``pairs`` has the column, and then the first
    and the end of each shape's corners.
    """
    for pose in range(len(corners)):
        for row in range(len(pairs)):
            a = corners[pose, pairs[row, 1] : pairs[row, 2]]
            b = corners[pose, pairs[row, 3] : pairs[row, 4]]
            apart = planar_distance(a, b) if corners.shape[2] == 2 else spatial_distance(a, b)
            found[pose, pairs[row, 0]] = min(found[pose, pairs[row, 0]], apart)
