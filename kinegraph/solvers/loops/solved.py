"""What either solver hands back: a path with its extent, and poses along it."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, NamedTuple, Protocol

from kinegraph._core.types import FloatArray, IntArray

if TYPE_CHECKING:
    from kinegraph.solvers.loops.system import System

Span = tuple[float, float]


class Points(Mapping[str, FloatArray]):
    """Named views, with the coordinate last, of one read-only array (point, coordinate, …)."""

    __slots__ = ("_rows", "_table")

    def __init__(self, rows: Mapping[str, int], table: FloatArray) -> None:
        table.flags.writeable = False
        self._rows, self._table = rows, table

    def __getitem__(self, name: str) -> FloatArray:
        points: FloatArray = self._table[self._rows[name]].T
        return points

    def __iter__(self) -> Iterator[str]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)

    def __repr__(self) -> str:
        return f"Points({', '.join(self._rows)})"


class Bridge(NamedTuple):
    """Rates at the samples in ``rows``, by a change point, are sums over regular ``states``."""

    rows: IntArray
    weights: FloatArray
    states: FloatArray


class Coordinates(NamedTuple):
    """Poses in the joint coordinates of ``system``, of which ``idle`` are not decided."""

    system: System
    states: FloatArray
    idle: int = 0
    bridge: Bridge | None = None


class Solved:
    """Points, and joint coordinates that may be worked out only when they are asked for."""

    def __init__(self, points: Points, coordinates: Coordinates | Callable[[], Coordinates]):
        self.points, self._coordinates = points, coordinates

    @functools.cached_property
    def coordinates(self) -> Coordinates:
        return self._coordinates() if callable(self._coordinates) else self._coordinates


class Path(Protocol):
    """A motion with one parameter. ``range`` is None where that has no end."""

    range: Span | None
    period: float | None

    def whole(self) -> Span:
        """What a sweep covers when it is not told where to go."""

    def nodes(self) -> FloatArray:
        """Values of the parameter, within one period, between which nothing changes abruptly."""

    def solve(self, values: FloatArray) -> Solved:
        """The poses at values that are within range."""
