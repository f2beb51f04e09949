"""The least of a cost over a system's closed poses, within its stops.

Each step solves a quadratic model along the motions, with BFGS curvature and the stops as linear
bounds. It then closes the loops again, and steps back from any stop that it has passed.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from kinegraph._core.progress import checkpoint
from kinegraph._core.tolerances import ACCURATE, RANK_AT_POSE, ROOT, ROUNDING
from kinegraph._core.types import FloatArray
from kinegraph.solvers.continuation.sampling import reduction
from kinegraph.solvers.loops.manifold import Linear, Manifold
from kinegraph.solvers.loops.solved import SHOWN
from kinegraph.solvers.loops.stops import Clearances
from kinegraph.solvers.reach import limited, stepped

NUDGE = 1e-5  # of a central difference, whose error is then as small as its rounding
STRIDE = 0.3  # the longest step, in radians and sizes
FLATTEST = 1e-4  # curvature, for a unit gradient; a flatter model would lose the bounds in rounding
MOST_STEPS = 200

Cost = Callable[[FloatArray], FloatArray]


class _Point(NamedTuple):
    """The cost and then the clearances at a pose, with their gradients along its motions."""

    pose: Linear
    values: FloatArray
    gradients: FloatArray


def minimise(
    manifold: Manifold, pose: Linear, cost: Cost, clearances: Clearances
) -> tuple[float, FloatArray]:
    """The least cost that a descent from a regular ``pose`` finds, and its state.

    It is −∞ where a slider runs off, and +∞ where no state within the stops was met.
    """

    def overstep(states: FloatArray) -> FloatArray:
        return np.asarray((np.minimum(clearances(states), 0) ** 2).sum(axis=1))

    def both(states: FloatArray) -> FloatArray:
        return np.column_stack([cost(states), *(clearances(states).T if clearances.stops else ())])

    checkpoint()
    if overstep(pose.state[None])[0] > ACCURATE**2:
        pose = _descend(manifold, _point(pose, overstep), overstep).pose
    if not (point := _within(manifold, _point(pose, both), both)):
        return math.inf, pose.state
    point, first = _descend(manifold, point, both), point.pose
    if _ran_off(first, point.pose) and STRIDE * np.linalg.norm(point.gradients[0]) > 1e-2:
        return -math.inf, point.pose.state
    return float(point.values[0]), point.pose.state


def _point(pose: Linear, measure: Cost) -> _Point:
    nudges = NUDGE * pose.motions
    found = measure(np.vstack([pose.state, pose.state + nudges, pose.state - nudges]))
    found = found.reshape(len(found), -1)
    ahead, behind = found[1 : 1 + len(nudges)], found[1 + len(nudges) :]
    return _Point(pose, found[0], (ahead - behind).T / (2 * NUDGE))


def _ran_off(first: Linear, last: Linear) -> bool:
    """Whether a slider without limits has gone far, and well beyond where the descent began."""
    before, now = (np.abs(pose.state * pose.system.sliding) for pose in (first, last))
    far = now > np.maximum(SHOWN, before + SHOWN / 3)
    return bool(far.any() and np.delete(far, limited(last.system)).any())


def _descend(manifold: Manifold, here: _Point, measure: Cost) -> _Point:
    if not (steepness := float(np.linalg.norm(here.gradients[0]))):
        return here
    first = here.pose
    radius = longest = STRIDE * reduction(manifold)
    curvature = np.eye(manifold.width) * max(steepness, 0.1 * STRIDE / longest) / longest
    for _ in range(MOST_STEPS):
        motions, gradient = here.pose.motions, here.gradients[0]
        step, multipliers = _best_step(motions @ curvature @ motions.T, here, radius)
        if (
            -gradient @ step < 10 * ROUNDING * abs(here.values[0]) + ROOT**2
            or radius < RANK_AT_POSE
        ):
            break
        pose = stepped(manifold, here.pose, step @ motions)
        there = pose and _within(manifold, _point(pose, measure), measure)
        if not there or there.values[0] >= here.values[0]:
            radius = float(np.abs(step).max()) / 4
            continue
        weights = np.append(1, -multipliers)  # of the Lagrangian
        before, after = (weights @ each.gradients @ each.pose.motions for each in (here, there))
        along = there.pose.motions.T @ there.pose.motions
        moved = along @ (there.pose.state - here.pose.state)
        curvature = _updated(curvature, moved, along @ (after - before))
        here, radius = there, min(longest, 2 * radius)
        if _ran_off(first, here.pose):
            break
    return here


def _updated(curvature: FloatArray, step: FloatArray, change: FloatArray) -> FloatArray:
    """The BFGS update, with Powell's damping to keep it positive."""
    expected = curvature @ step
    model, seen = step @ expected, step @ change
    if seen < 0.2 * model:
        change = expected + 0.8 * model / (model - seen) * (change - expected)
    lost = np.outer(expected, expected) / model
    return np.asarray(curvature - lost + np.outer(change, change) / (step @ change))


def _best_step(curvature: FloatArray, here: _Point, radius: float) -> tuple[FloatArray, FloatArray]:
    """The model's least within the stops and ``radius``, and how hard each stop pushes back."""
    gradient, box = here.gradients[0], np.eye(len(curvature))
    bends, axes = np.linalg.eigh(curvature)
    axes = axes / np.sqrt(np.maximum(bends, FLATTEST * np.linalg.norm(gradient) / radius + ROOT))
    free = -axes @ (gradient @ axes)
    rows = np.vstack([here.gradients[1:], box, -box])
    room = np.append(np.maximum(here.values[1:], 0), np.full(2 * len(box), radius))
    found = _shortest(rows @ axes, -room - rows @ free)
    shift, multipliers = found or (gradient @ axes, np.zeros(len(rows)))  # stops that leave no step
    return free + axes @ shift, multipliers[: len(here.values) - 1]


def _shortest(rows: FloatArray, least: FloatArray) -> tuple[FloatArray, FloatArray] | None:
    """The shortest x with ``rows @ x >= least``, and its multipliers (Lawson and Hanson)."""
    from scipy.optimize import nnls  # slow to load

    if least.max() <= 0:
        return np.zeros(rows.shape[1]), np.zeros(len(rows))
    lengths = np.linalg.norm(rows, axis=1) + ROOT
    scale = (least / lengths).max()
    matrix = np.vstack([rows.T, least / scale]) / lengths
    weights, left = nnls(matrix, np.eye(len(matrix))[-1], maxiter=100 * len(rows))
    if left < RANK_AT_POSE:
        return None
    multipliers = weights * scale / (lengths * left**2)
    return multipliers @ rows, multipliers


def _within(manifold: Manifold, point: _Point, measure: Cost) -> _Point | None:
    """The nearest point that is beyond no stop, if it is close by."""
    for _ in range(5):
        if point.values[1:].min(initial=0) > -ROOT:
            return point
        back = _shortest(point.gradients[1:], -point.values[1:])
        if not back or np.abs(back[0]).max() > STRIDE:
            break
        if not (pose := stepped(manifold, point.pose, back[0] @ point.pose.motions)):
            break
        point = _point(pose, measure)
    return point if point.values[1:].min() > -ACCURATE else None
