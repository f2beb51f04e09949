"""The inputs of a mechanism that a design redraws, or adds joints to."""

from __future__ import annotations

from collections.abc import Mapping

from kinegraph._core.tolerances import ACCURATE
from kinegraph._core.types import FrozenMap
from kinegraph.model.mechanism import Mechanism, Ranges, measure_of
from kinegraph.solvers.drive import all_inputs
from kinegraph.solvers.starting import starting_pose
from kinegraph.structure.count import kutzbach


def starting_values(mechanism: Mechanism) -> Mapping[str, float]:
    """The inputs that are not at zero where a mechanism by dimensions is drawn."""
    if not (pose := starting_pose(mechanism)):
        return FrozenMap()
    at = {n: pose.value(n) for n in all_inputs(mechanism) if measure_of(mechanism, n).pair}
    return FrozenMap((name, value) for name, value in at.items() if abs(value) > ACCURATE)


def counted_from(over: Ranges | None, start: Mapping[str, float]) -> Ranges | None:
    """The same ranges in the values of a drawing made at ``start``."""
    return over and FrozenMap(
        (k, (low - start.get(k, 0.0), high - start.get(k, 0.0))) for k, (low, high) in over.items()
    )


def with_inputs_named(mechanism: Mechanism) -> Mechanism:
    """With several inputs written down, so that none passes to a joint that is added."""
    if mechanism.inputs or kutzbach(mechanism) < 2:
        return mechanism
    return mechanism.replace(inputs=all_inputs(mechanism))
