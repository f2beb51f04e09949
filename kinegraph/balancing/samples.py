"""Poses to design on. They are not those that :func:`verify` measures on."""

from __future__ import annotations

import numpy as np

from kinegraph._core.tolerances import ACCURATE
from kinegraph._core.types import FloatArray, FrozenMap, frozen
from kinegraph.balancing import duty
from kinegraph.balancing.ranges import Over
from kinegraph.balancing.verify import surveyed
from kinegraph.kinematics.motion import Motion, solved_of
from kinegraph.model.mechanism import Mechanism, measure_of, stops
from kinegraph.solvers.continuation.sampling import sample_motion, sample_poses, steps_for_a_turn
from kinegraph.solvers.drive import all_inputs, drive_of
from kinegraph.solvers.loops.solved import Solved
from kinegraph.solvers.loops.stops import Clearances
from kinegraph.solvers.loops.surface import Surface
from kinegraph.solvers.loops.system import System

WALKS = 24
STEPS = 100
FARTHEST = 4  # sizes, along a slide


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
    limited = {stop.joint for stop in stops(mechanism)}
    inputs = all_inputs(mechanism) if limited else ()
    endless = [n for n in inputs if measure_of(mechanism, n).slides and n not in limited]
    return len(inputs) == 1 or bool(inputs and not endless)


def working(mechanism: Mechanism, over: Over) -> Motion:
    """The poses for which hardware must do: ``over`` a range, and on the way there as drawn.

    Without a range, they are those within the limits, or else those of the whole motion.
    """
    if over:
        zero = drive_of(mechanism, tuple(over)).zero
        over = {k: (min(low, zero[k]), max(high, zero[k])) for k, (low, high) in over.items()}
    if over or is_bounded(mechanism):
        return duty.poses(mechanism, over, inside=False)
    return surveyed(mechanism)


def at_inputs(motion: Motion, rows: FloatArray) -> Motion:
    """More poses like a motion's: one for each row of its inputs that no stop rules out."""
    mechanism, solved = motion.mechanism, solved_of(motion)
    inputs, system = dict(zip(motion.inputs, rows.T, strict=True)), solved.system
    if system.closures or not all(measure_of(mechanism, name).pair for name in inputs):
        return duty.within_stops(mechanism, inputs)
    # Without loops, every coordinate is linear in the inputs.
    rates = np.array([solved.linearised.sensitivities[name][0] for name in inputs])
    states = solved.states[0] + (rows - [column[0] for column in motion.inputs.values()]) @ rates
    clear = Clearances(system)(states).min(axis=1, initial=0) > -ACCURATE
    kept = frozen({name: column[clear] for name, column in inputs.items()})
    return Motion(mechanism, kept, None, None, Solved.at(system, states[clear]))
