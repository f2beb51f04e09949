"""From a first moment to the spring that balances it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from kinegraph._core.types import ComplexArray
from kinegraph.balancing.equation.loops import NEGLIGIBLE, Solution
from kinegraph.balancing.equation.tree import Rotation, positions
from kinegraph.errors import InputError
from kinegraph.model import units, values
from kinegraph.model.mechanism import Mechanism
from kinegraph.model.spring import Spring

# Default lengths, as fractions of the mechanism's size.
ARM = 0.15
ANCHOR = 0.10


def lever(given: object, place: str, length_unit: str = "m") -> float:
    """A length that a first moment can be divided by."""
    length = units.positive(given, place, "length", length_unit)
    if length < 1 / values.LARGEST:
        raise InputError(f"{place}: must be at least {1 / values.LARGEST:g}, got {length:g}")
    return length


def unit_lengths(
    mechanism: Mechanism, arm: float | None, anchor: float | None, size: float | None = None
) -> tuple[float, float]:
    """The arm and anchor that were given, or else the defaults for a ``size``."""
    size, unit = size or mechanism.size, mechanism.length_unit
    arm = ARM * size if arm is None else lever(arm, "arm", unit)
    return arm, ANCHOR * size if anchor is None else lever(anchor, "anchor", unit)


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
    at, springs = positions(mechanism), []
    for (index, ratio), moment in zip(solution.units, moments.tolist(), strict=True):
        if gravity and abs(moment) > NEGLIGIBLE:
            group = groups[index]
            ends = -anchor * gravity / abs(gravity), arm * moment / abs(moment), at[group.pivot]
            up, along, pivot = np.array([(z.real + 0.0, z.imag + 0.0) for z in ends])
            stiffness = abs(gravity * moment) * solution.scale / (arm * anchor)
            springs.append(
                Spring(group.mount, stiffness, up, along, pivot, ratio, group.parallelogram)
            )
    return tuple(springs)
