"""What either solver hands back: a path with its extent, and poses along it."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Mapping
from typing import Protocol

from kinegraph._core import poses
from kinegraph._core.types import FloatArray, Span
from kinegraph.solvers.loops.rates import Coordinates, Linearised
from kinegraph.solvers.loops.system import System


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


class Solved:
    """Poses along a motion. All but the points is worked out when it is first asked for."""

    def __init__(self, points: Points, coordinates: Coordinates | Callable[[], Coordinates]):
        self.points, self._coordinates = points, coordinates

    @classmethod
    def at(cls, system: System, states: FloatArray, idle: int = 0) -> Solved:
        bodies, levers = system.carried
        points = system.origin + system.size * poses.apply(
            system.placed(states)[0][:, bodies], levers
        )
        table = points[..., : system.mechanism.dimension].transpose(1, 2, 0)
        return cls(Points(system.rows, table), Coordinates(system, states, idle))

    @functools.cached_property
    def coordinates(self) -> Coordinates:
        return self._coordinates() if callable(self._coordinates) else self._coordinates

    @property
    def system(self) -> System:
        return self.coordinates.system

    @property
    def states(self) -> FloatArray:
        return self.coordinates.states

    @functools.cached_property
    def linearised(self) -> Linearised:
        return Linearised(self.coordinates)

    def __reduce__(self) -> tuple[type[Solved], tuple[Points, Coordinates]]:
        return Solved, (self.points, self.coordinates)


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
