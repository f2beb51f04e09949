"""The working ranges of a mechanism's inputs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TypeAlias

from kinegraph._core.types import FrozenMap
from kinegraph.errors import InputError
from kinegraph.model import values

Over: TypeAlias = Mapping[str, Sequence[float]] | None


def read_over(over: object, default: Over = None) -> Over:
    """A checked copy that cannot change; ``default`` where no range is given."""
    if over is not None and not isinstance(over, Mapping):
        raise InputError("over: expected a mapping of inputs to (low, high)")
    if not over:
        return default
    ends = {name: tuple(values.array(pair, f"over.{name}").tolist()) for name, pair in over.items()}
    if any(len(pair) != 2 or not pair[0] < pair[1] for pair in ends.values()):
        raise InputError("over: each range is two values, the lower first")
    return FrozenMap(ends)
