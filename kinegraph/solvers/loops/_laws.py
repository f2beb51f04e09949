"""Compiled motion laws, as terms of the loop equations.

A row of ``laws`` has the equation's row, the two coordinates that make up the driver's value, and
the first and the end of the law's rows in ``pieces``. The first of those is a heading, with the
columns below. The rest are the pieces of ``model/motion_laws.py``.
"""

from __future__ import annotations

import math

from kinegraph._core.jit import part
from kinegraph._core.types import FloatArray, IntArray
from kinegraph.model.motion_laws import (
    AMPLITUDE,
    ANGLE,
    DEGREE,
    FREQUENCY,
    POWERS,
    START,
    STEP,
    WIDTH,
)

# The weights of the two coordinates come first. SCALE turns the follower's value into a residual.
PHASE, PERIOD, ADVANCE, SCALE = range(2, 6)


@part
def _find(laws: IntArray, pieces: FloatArray, k: int, value: float) -> tuple[int, float, float]:
    """The piece of law ``k`` for a driver's value, the value within one period, and the periods."""
    head = laws[k, 3]
    x, laps, low, high = value + pieces[head, PHASE], 0.0, head + 1, laws[k, 4]
    if pieces[head, PERIOD]:
        laps = (x - pieces[low, START]) // pieces[head, PERIOD]
        x -= laps * pieces[head, PERIOD]
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if pieces[middle, START] <= x else (low, middle)
    return low, x, laps


@part
def driver(laws: IntArray, pieces: FloatArray, k: int, first: float, second: float) -> float:
    """The value of the driver of law ``k``, or its rate, from those of its two coordinates."""
    return float(pieces[laws[k, 3], 0] * first + pieces[laws[k, 3], 1] * second)


@part
def lift(laws: IntArray, pieces: FloatArray, k: int, q: FloatArray) -> tuple[float, float, float]:
    """The term that law ``k`` adds to its residual, and two derivatives by the driver's value."""
    p, x, laps = _find(laws, pieces, k, driver(laws, pieces, k, q[laws[k, 1]], q[laws[k, 2]]))
    width, frequency, head = pieces[p, WIDTH], pieces[p, FREQUENCY], laws[k, 3]
    t, value, slope, bend = (x - pieces[p, START]) / width, 0.0, 0.0, 0.0
    for power in range(DEGREE, -1, -1):
        bend = bend * t + 2 * slope
        slope = slope * t + value
        value = value * t + pieces[p, POWERS + power]
    if pieces[p, AMPLITUDE]:
        angle = frequency * t + pieces[p, ANGLE]
        wave = pieces[p, AMPLITUDE] * math.sin(angle)
        value, bend = value + wave, bend - frequency**2 * wave
        slope += pieces[p, AMPLITUDE] * frequency * math.cos(angle)
    value, scale = value + laps * pieces[head, ADVANCE], pieces[head, SCALE]
    return scale * value, scale * slope / width, scale * bend / width**2


@part
def longest_step(laws: IntArray, pieces: FloatArray, k: int, value: float, rate: float) -> float:
    """How long a driver may move on from ``value`` at ``rate``, and miss nothing of its law."""
    if not rate:
        return math.inf
    p, x, _ = _find(laws, pieces, k, value)
    first, last, period = laws[k, 3] + 1, laws[k, 4] - 1, pieces[laws[k, 3], PERIOD]
    if rate > 0:
        onward = p + 1 if p < last else first
        left = pieces[onward, START] + (period if p == last else 0.0) - x
    else:
        onward, left = p - 1 if p > first else last, x - pieces[p, START]
    return float(min(pieces[p, STEP], abs(left) + pieces[onward, STEP]) / abs(rate))
