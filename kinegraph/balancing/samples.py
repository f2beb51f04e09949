"""Poses to design on. They are not those that :func:`verify` measures on."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from kinegraph._core.types import FloatArray, FrozenMap
from kinegraph.balancing.verify import surveyed
from kinegraph.kinematics.motion import Motion, solved_of
from kinegraph.kinematics.ranges import endless_inputs, poses, within_stops
from kinegraph.model.mechanism import Mechanism, Ranges, stops
from kinegraph.solvers.continuation.sampling import sample_motion, sample_poses, steps_for_a_turn
from kinegraph.solvers.drive import all_inputs, drive_of
from kinegraph.solvers.loops.solved import Solved
from kinegraph.solvers.loops.surface import Surface
from kinegraph.solvers.loops.system import System

WALKS = 24
STEPS = 100
FARTHEST = 4  # sizes, along a slide
SCATTERED = 1500  # poses at which the search for the worst begins
CLIMBERS, TRIES = 80, 6  # the worst of them, and the steps that each tries at a time
STRIDES = [0.1, 0.07, 0.05, 0.035, 0.025, 0.015, 0.01, 0.005]  # as shares of each range


def anywhere(mechanism: Mechanism, count: int) -> Motion:
    """Up to ``count`` poses from all over the motion, whatever the limits."""
    system = System(mechanism)
    surface = Surface(system)
    rigid = all(joint.kind.rigid for joint in mechanism.joints.values())
    if system.closures or system.geared or rigid:
        steps = steps_for_a_turn(surface, STEPS)
        states = sample_motion(system, WALKS, steps, FARTHEST, stopped=False)
        states = states[np.sort(np.random.default_rng(0).permutation(len(states))[:count])]
    else:
        states = np.array([*sample_poses(surface, count, 1.0)])
    return Motion(mechanism, FrozenMap(), None, None, Solved.at(system, states))


def is_bounded(mechanism: Mechanism) -> bool:
    """Whether limits say where the mechanism works: it has some, and no input slides without."""
    inputs = all_inputs(mechanism) if stops(mechanism) else ()
    return len(inputs) == 1 or bool(inputs and not endless_inputs(mechanism))


def working(mechanism: Mechanism, over: Ranges | None) -> Motion:
    """The poses for which hardware must do: ``over`` a range, and on the way there as drawn.

    Without a range, they are those within the limits, or else those of the whole motion.
    """
    if over:
        zero = drive_of(mechanism, tuple(over)).zero
        over = {k: (min(low, zero[k]), max(high, zero[k])) for k, (low, high) in over.items()}
    if over or is_bounded(mechanism):
        return poses(mechanism, over, inside=False)
    return surveyed(mechanism)


def _at_inputs(motion: Motion, rows: FloatArray) -> Motion:
    return within_stops(motion.mechanism, dict(zip(motion.inputs, rows.T, strict=True)))


def worst_poses(
    motion: Motion, left: Callable[[Motion], FloatArray], random: np.random.Generator
) -> Motion:
    """The poses, within a motion's ranges, at which a search finds the most torque ``left``."""
    given = np.array([*motion.inputs.values()]).T
    low, high = given.min(0), given.max(0)

    def scores(rows: FloatArray) -> FloatArray:
        reached = _at_inputs(motion, flat := rows.reshape(-1, len(low)))
        found = dict(zip(zip(*reached.inputs.values(), strict=True), left(reached), strict=True))
        return np.reshape([found.get((*row,), -1.0) for row in flat], rows.shape[:-1])

    if solved_of(motion).system.closures:  # each pose takes a trace, the longer the farther off
        rows, strides = given[np.argsort(-left(motion))[: CLIMBERS // 6]], STRIDES[3::2]
    else:
        rows = low + (high - low) * random.uniform(-0.2, 1.2, (SCATTERED, len(low)))
        rows = np.vstack([given, np.clip(rows, low, high)])
        rows, strides = rows[np.argsort(-scores(rows))[:CLIMBERS]], STRIDES
    for stride in strides:
        steps = (high - low) * random.normal(0, stride, (len(rows), TRIES, len(low)))
        steps[:, 0] = 0
        tried = np.clip(rows[:, None] + steps, low, high)
        rows = tried[np.arange(len(rows)), scores(tried).argmax(1)]
    return _at_inputs(motion, rows)
