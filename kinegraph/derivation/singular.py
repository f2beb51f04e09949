"""Derived mechanisms that come out at a singular pose, as where joints are drawn in one line."""

from __future__ import annotations

import numpy as np

from kinegraph.errors import NoSolutionError
from kinegraph.kinematics.motion import solved_of
from kinegraph.kinematics.ranges import closed_form_path, explored
from kinegraph.model.mechanism import Mechanism
from kinegraph.solvers.drive import starting_freedoms

MOVE = 0.5  # radians or sizes, which the joint that moves most goes from the singular pose


def singularity(mechanism: Mechanism) -> str | None:
    """A sentence on how the drawn pose is singular; None if it is regular."""
    if closed_form_path(mechanism):  # a closed form has no singular pose, and is quick to tell
        return None
    moves = starting_freedoms(mechanism)
    if len(moves.here.motions) == moves.finite:
        return None
    what = "which way it goes on is not settled" if moves.finite else "it is locked"
    return f"its joints are drawn at a singular pose, where {what}"


def regular_drawing(mechanism: Mechanism) -> Mechanism | None:
    """The mechanism drawn at a regular pose nearby; None if it cannot get to one."""
    try:
        motion = explored(mechanism)
    except NoSolutionError:
        return None
    solved = solved_of(motion)
    moves = np.abs(solved.states - solved.system.start).max(axis=1)
    tried = np.argsort(np.abs(moves - MOVE).round(6), kind="stable")[:8].tolist()
    drawings = (motion.assembly(sample).mechanism for sample in tried)
    return next((drawing for drawing in drawings if not singularity(drawing)), None)
