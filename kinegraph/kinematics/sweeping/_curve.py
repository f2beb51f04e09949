"""Compiled tracing of a one-freedom motion, and sampling of it at given input values.

``mix`` combines the rows of ``linearise`` into independent constraints; its last row is the input.
"""

from __future__ import annotations

import math

import numpy as np

from kinegraph._jit import kernel
from kinegraph._types import FloatArray, IntArray
from kinegraph.kinematics._walk import CLOSED, cancel, linearise

Model = tuple[IntArray, FloatArray, FloatArray]  # ends, shapes, mix

REACHED, LIMIT, RUNAWAY, STUCK, FULL = range(5)
SHORTEST = 1e-5  # branches that pass closer than this cross, and are followed straight on
FARTHEST = 1e4


@kernel
def evaluate(model: Model, q: FloatArray) -> tuple[FloatArray, FloatArray]:
    ends, shapes, mix = model
    gaps, jacobian = np.zeros(2 * len(ends)), np.zeros((2 * len(ends), len(q)))
    linearise(ends, shapes, q, gaps, jacobian)
    mixed, slopes = np.zeros(len(mix)), np.zeros((len(mix), len(q)))
    for r in range(len(mix)):
        for k in range(len(gaps)):
            if mix[r, k] != 0:
                mixed[r] += mix[r, k] * gaps[k]
                for c in range(len(q)):
                    slopes[r, c] += mix[r, k] * jacobian[k, c]
    return mixed, slopes


@kernel
def _dot(first: FloatArray, second: FloatArray) -> float:
    total = 0.0
    for c in range(len(first)):
        total += first[c] * second[c]
    return total


@kernel
def _place(model: Model, base: FloatArray, way: FloatArray, step: float, q: FloatArray) -> float:
    """Close the loops from ``base + step * way`` into ``q``. Returns the input, or NaN."""
    for c in range(len(q)):
        q[c] = base[c] + step * way[c]
    for _ in range(20):
        gaps, slopes = evaluate(model, q)
        if _dot(gaps[:-1], gaps[:-1]) < CLOSED**2 * (1 + _dot(q, q)):
            return float(gaps[-1])
        cancel(slopes[:-1], gaps[:-1], q, np.empty_like(slopes))
    return math.nan


@kernel
def _turn(model: Model, q: FloatArray, heading: FloatArray) -> tuple[float, float]:
    """Make ``heading`` the unit tangent. Returns the input's rate and the smallest pivot."""
    gaps, slopes = evaluate(model, q)
    for r in range(len(gaps)):
        gaps[r] = _dot(slopes[r], heading)
    pivot = cancel(slopes[:-1], gaps[:-1], heading, np.empty_like(slopes))
    length = math.sqrt(_dot(heading, heading))
    for c in range(len(q)):
        heading[c] /= length
    return _dot(slopes[-1], heading), pivot


@kernel
def trace(
    model: Model, nodes: FloatArray, inputs: FloatArray, heading: FloatArray, goal: float
) -> tuple[int, int]:
    """Fill ``nodes`` after the first while the input rises towards ``goal``.

    Steps shrink with the distance to a singular pose, so no nearby branch or gap is reached.
    Returns the nodes filled and why it stopped.
    """
    pivot = _turn(model, nodes[0], heading)[1]
    for filled in range(1, len(nodes)):
        here, q = nodes[filled - 1], nodes[filled]
        reach = 0.0
        for c in range(0, len(q), 3):
            reach = max(reach, math.hypot(here[c] - here[0], here[c + 1] - here[1]))
        if reach > FARTHEST:
            return filled, RUNAWAY
        step = max(SHORTEST, min(0.05, 0.1 * pivot)) * max(1.0, 0.1 * reach) ** 2
        step = min(step, 0.05 * max(1.0, reach))
        while True:
            inputs[filled] = _place(model, here, heading, step, q)
            ahead = heading.copy()
            rate, pivot = _turn(model, q, ahead)
            if math.isfinite(inputs[filled]) and _dot(ahead, heading) > 0.99:
                break
            step *= 0.37
            if step < 1e-3 * SHORTEST:
                return filled, STUCK
        if rate < 0:
            low = 0.0
            for _ in range(40):
                middle = (low + step) / 2
                inputs[filled] = _place(model, here, heading, middle, q)
                if _turn(model, q, heading.copy())[0] > 0:
                    low = middle
                else:
                    step = middle
            return filled + 1, LIMIT
        for c in range(len(q)):
            heading[c] = ahead[c]
        if inputs[filled] >= goal:
            return filled + 1, REACHED
    return len(nodes), FULL


@kernel
def sample(
    model: Model, nodes: FloatArray, inputs: FloatArray, after: IntArray, wanted: FloatArray
) -> FloatArray:
    """The pose at each wanted input, by regula falsi between nodes ``after - 1`` and ``after``."""
    states = np.empty((len(wanted), nodes.shape[1]))
    way = np.empty(nodes.shape[1])
    for i in range(len(wanted)):
        base = nodes[after[i] - 1]
        for c in range(len(way)):
            way[c] = nodes[after[i], c] - base[c]
        old, new = 0.0, 1.0
        old_miss, new_miss = inputs[after[i] - 1] - wanted[i], inputs[after[i]] - wanted[i]
        for _ in range(100):
            part = (
                new
                if new_miss == old_miss
                else new - new_miss * (new - old) / (new_miss - old_miss)
            )
            miss = _place(model, base, way, part, states[i]) - wanted[i]
            if math.isnan(miss):
                states[i, 0] = math.nan
            if not abs(miss) > 1e-14 * (1 + abs(wanted[i])):
                break
            old, old_miss = (new, new_miss) if miss * new_miss < 0 else (old, old_miss / 2)
            new, new_miss = part, miss
    return states
