"""Poses to design on. They are not those that :func:`verify` measures on."""

from __future__ import annotations

import numpy as np

from kinegraph._core.types import FrozenMap
from kinegraph.kinematics.motion import Motion
from kinegraph.model.mechanism import Mechanism
from kinegraph.solvers.continuation.sampling import sample_motion, sample_poses, steps_for_a_turn
from kinegraph.solvers.loops.solved import Solved
from kinegraph.solvers.loops.surface import Surface
from kinegraph.solvers.loops.system import System

WALKS = 24
STEPS = 100
FARTHEST = 4  # sizes, along a slide


def anywhere(mechanism: Mechanism, count: int) -> Motion:
    """Up to ``count`` poses from all over a drawn mechanism's motion, whatever its limits."""
    system = System(mechanism)
    surface = Surface(system)
    if system.closures or system.geared or all(j.kind.rigid for j in mechanism.joints.values()):
        steps = steps_for_a_turn(surface, STEPS)
        states = sample_motion(system, WALKS, steps, FARTHEST, stopped=False)
        states = states[np.sort(np.random.default_rng(0).permutation(len(states))[:count])]
    else:
        states = np.array([*sample_poses(surface, count, 1.0)])
    return Motion(mechanism, FrozenMap(), None, None, Solved.at(system, states))
