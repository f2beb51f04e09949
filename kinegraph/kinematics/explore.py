"""Poses that a drawn planar mechanism reaches by moving, whatever its freedoms."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from kinegraph._types import ComplexArray, FloatArray
from kinegraph.errors import InputError, NoSolutionError
from kinegraph.kinematics._walk import walk
from kinegraph.kinematics.layout import layout
from kinegraph.model.mechanism import Mechanism, geometry_of, per_mechanism
from kinegraph.structure.count import kutzbach

WALKS = 3  # headings, each followed both ways
STEPS = 200
FARTHEST = 20  # sizes; a slider that runs off to infinity is followed no further


class Poses(NamedTuple):
    """Each link's rotation from the drawn pose, and the shift of its mass centre as x + iy."""

    angles: Mapping[str, FloatArray]
    shifts: Mapping[str, ComplexArray]


@per_mechanism
def explore(mechanism: Mechanism) -> Poses:
    """Follow the motion from the drawn pose in several directions, closing every loop."""
    geometry = geometry_of(mechanism)
    types = {pair.type for pair in mechanism.pairs}
    if mechanism.space != "planar" or not geometry.drawn or types - {"R", "P"}:
        raise InputError("mechanism: the motion is solved for drawn planar R and P joints only")
    if mechanism.couplings:
        raise InputError("couplings: the motion is not solved with couplings; leave them out")
    links, ends, shapes, start = layout(mechanism)
    walked = []
    for heading in np.random.default_rng(0).normal(size=(WALKS, start.size)):
        heading[:3] = 0
        for sign in (1, -1):
            states = np.tile(start.ravel(), (STEPS, 1))
            walked.append(states[: walk(ends, shapes, states, sign * heading)])
        if kutzbach(mechanism) == 1 and all(len(states) == STEPS for states in walked):
            break  # on a single curve, other headings would only retrace these two walks
    moves = np.concatenate(walked).reshape(-1, len(links), 3) - start
    moves = moves[np.abs(moves[..., :2]).max(axis=(1, 2)) < FARTHEST]
    if np.abs(moves).max() < 1e-4:
        raise NoSolutionError(
            "the mechanism cannot move from its drawn pose: it is a structure or is locked there"
        )
    shifts = (moves[..., 0] + 1j * moves[..., 1]) * geometry.size
    return Poses(*(dict(zip(links, part.T, strict=True)) for part in (moves[..., 2], shifts)))
