"""Compiled loop closure for any planar graph of R and P joints.

A state holds (x, y, θ) for each link, the ground first. Row k of ``ends`` gives a pair's two
links, and row k of ``shapes`` the joint in each link's frame and the guide's unit normal, which
is zero for a pin.
"""

from __future__ import annotations

import math

import numpy as np

from kinegraph._jit import kernel
from kinegraph._types import FloatArray, IntArray

CLOSED = 1e-14


@kernel
def linearise(
    ends: IntArray, shapes: FloatArray, q: FloatArray, gaps: FloatArray, jacobian: FloatArray
) -> None:
    for k in range(len(ends)):
        i, j, row = 3 * ends[k, 0], 3 * ends[k, 1], 2 * k
        ci, si, cj, sj = (
            math.cos(q[i + 2]),
            math.sin(q[i + 2]),
            math.cos(q[j + 2]),
            math.sin(q[j + 2]),
        )
        s = shapes[k]
        ax, ay = ci * s[0] - si * s[1], si * s[0] + ci * s[1]
        bx, by = cj * s[2] - sj * s[3], sj * s[2] + cj * s[3]
        dx, dy = q[j] + bx - q[i] - ax, q[j + 1] + by - q[i + 1] - ay
        first, second = jacobian[row], jacobian[row + 1]
        if s[4] == 0 and s[5] == 0:
            gaps[row], gaps[row + 1] = dx, dy
            first[i], first[i + 2], first[j], first[j + 2] = -1.0, ay, 1.0, -by
            second[i + 1], second[i + 2], second[j + 1], second[j + 2] = -1.0, -ax, 1.0, bx
        else:
            nx, ny = ci * s[4] - si * s[5], si * s[4] + ci * s[5]
            gaps[row], gaps[row + 1] = nx * dx + ny * dy, q[j + 2] - q[i + 2]
            first[i], first[i + 1], first[j], first[j + 1] = -nx, -ny, nx, ny
            first[i + 2], first[j + 2] = nx * (dy + ay) - ny * (dx + ax), ny * bx - nx * by
            second[i + 2], second[j + 2] = -1.0, 1.0
        for ground in range(3):
            first[ground] = second[ground] = 0.0


@kernel
def cancel(jacobian: FloatArray, gaps: FloatArray, q: FloatArray, basis: FloatArray) -> float:
    """Take from ``q`` the shortest d with ``jacobian @ d = gaps``, skipping repeated rows.

    Returns the smallest pivot, which tells how near the rows are to being dependent.
    """
    rows, size = jacobian.shape
    least = 1.0
    for r in range(rows):
        for c in range(size):
            basis[r, c] = jacobian[r, c]
        for earlier in range(r):
            overlap = 0.0
            for c in range(size):
                overlap += basis[r, c] * basis[earlier, c]
            if overlap != 0:
                for c in range(size):
                    basis[r, c] -= overlap * basis[earlier, c]
                gaps[r] -= overlap * gaps[earlier]
        square = 0.0
        for c in range(size):
            square += basis[r, c] ** 2
        least = min(least, square)
        scale = 1 / math.sqrt(square) if square > 1e-18 else 0.0
        gaps[r] *= scale
        for c in range(size):
            basis[r, c] *= scale
            q[c] -= gaps[r] * basis[r, c]
    return math.sqrt(least)


@kernel
def walk(ends: IntArray, shapes: FloatArray, states: FloatArray, heading: FloatArray) -> int:
    """Fill ``states`` after its first row by going straight on along the closed poses.

    Steps are measured along the motion, not along an input, so dead points are passed like any
    other. A step stands only if the corrector stays within a tenth of it. Returns the rows filled.
    """
    rows, size = 2 * len(ends), states.shape[1]
    jacobian, basis = np.zeros((rows, size)), np.zeros((rows, size))
    gaps, step = np.zeros(rows), 0.05
    for filled in range(1, len(states)):
        here, q = states[filled - 1], states[filled]
        linearise(ends, shapes, here, gaps, jacobian)
        for r in range(rows):
            gaps[r] = 0.0
            for c in range(size):
                gaps[r] += jacobian[r, c] * heading[c]
        cancel(jacobian, gaps, heading, basis)
        square, reach = 0.0, 1.0
        for c in range(size):
            square += heading[c] ** 2
            reach = max(reach, abs(here[c]))
        if square < 1e-12:
            return filled
        for c in range(size):
            heading[c] /= math.sqrt(square)
        while True:
            for c in range(size):
                q[c] = here[c] + step * heading[c]
            error = 1.0
            for _ in range(12):
                linearise(ends, shapes, q, gaps, jacobian)
                error = 0.0
                for r in range(rows):
                    error += gaps[r] ** 2
                if error < (CLOSED * reach) ** 2:
                    break
                cancel(jacobian, gaps, q, basis)
            moved = 0.0
            for c in range(size):
                moved += (q[c] - here[c] - step * heading[c]) ** 2
            if error < (CLOSED * reach) ** 2 and moved < (0.1 * step) ** 2:
                break
            step *= 0.5
            if step < 1e-5:
                return filled
        step = min(1.5 * step, 0.1)
    return len(states)
