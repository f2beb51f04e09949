"""The working ranges of a mechanism's inputs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TypeAlias

from kinegraph._core.tolerances import ACCURATE
from kinegraph._core.types import FrozenMap
from kinegraph.errors import InputError
from kinegraph.model import values
from kinegraph.model.mechanism import Mechanism, measure_of
from kinegraph.solvers.drive import all_inputs
from kinegraph.solvers.starting import starting_pose
from kinegraph.structure.count import kutzbach

Over: TypeAlias = Mapping[str, Sequence[float]] | None


def read_over(over: object) -> Over:
    """A checked copy that cannot change; None where no range is given."""
    if over is not None and not isinstance(over, Mapping):
        raise InputError("over: expected a mapping of inputs to (low, high)")
    if not over:
        return None
    ends = {name: tuple(values.array(pair, f"over.{name}").tolist()) for name, pair in over.items()}
    if any(len(pair) != 2 or not pair[0] < pair[1] for pair in ends.values()):
        raise InputError("over: each range is two values, the lower first")
    return FrozenMap(ends)


def starting_values(mechanism: Mechanism) -> Mapping[str, float]:
    """The inputs that are not at zero where a mechanism by dimensions is drawn."""
    if not (pose := starting_pose(mechanism)):
        return FrozenMap()
    at = {n: pose.value(n) for n in all_inputs(mechanism) if measure_of(mechanism, n).pair}
    return FrozenMap((name, value) for name, value in at.items() if abs(value) > ACCURATE)


def counted_from(over: Over, start: Mapping[str, float]) -> Over:
    """The same ranges in the values of a drawing made at ``start``."""
    return over and FrozenMap(
        (name, tuple(end - start.get(name, 0.0) for end in ends)) for name, ends in over.items()
    )


def with_inputs_named(mechanism: Mechanism) -> Mechanism:
    """With several inputs written down, so that none passes to a joint that is added."""
    if mechanism.inputs or kutzbach(mechanism) < 2:
        return mechanism
    return mechanism.replace(inputs=all_inputs(mechanism))
