"""From a first moment to the spring that balances it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from kinegraph._types import ComplexArray
from kinegraph.balancing.loops import NEGLIGIBLE, Solution
from kinegraph.balancing.tree import Rotation, positions
from kinegraph.model import values
from kinegraph.model.mechanism import Mechanism
from kinegraph.model.spring import Spring

# Default lengths, as fractions of the mechanism's size.
ARM = 0.15
ANCHOR = 0.10


def unit_lengths(
    mechanism: Mechanism, arm: float | None, anchor: float | None
) -> tuple[float, float]:
    arm = ARM * mechanism.size if arm is None else values.positive(arm, "arm")
    return arm, ANCHOR * mechanism.size if anchor is None else values.positive(anchor, "anchor")


def unit_springs(
    mechanism: Mechanism,
    groups: Sequence[Rotation],
    solution: Solution,
    moments: ComplexArray,
    arm: float | None,
    anchor: float | None,
) -> tuple[Spring, ...]:
    """One spring for each moment that is not zero: anchor against gravity, arm along the moment."""
    arm, anchor = unit_lengths(mechanism, arm, anchor)
    gravity = complex(*mechanism.gravity)
    springs = []
    for (index, ratio), moment in zip(solution.units, moments.tolist(), strict=True):
        if gravity and abs(moment) > NEGLIGIBLE:
            group = groups[index]
            vectors = np.array(
                [
                    -anchor * gravity / abs(gravity),
                    arm * moment / abs(moment),
                    positions(mechanism)[group.pivot],
                ]
            )
            up, along, pivot = np.column_stack([vectors.real, vectors.imag]) + 0.0
            stiffness = abs(gravity * moment) * solution.scale / (arm * anchor)
            springs.append(
                Spring(group.mount, stiffness, up, along, pivot, ratio, group.parallelogram)
            )
    return tuple(springs)
