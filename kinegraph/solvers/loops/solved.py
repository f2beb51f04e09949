"""What either solver hands back: a path with its extent, and poses along it."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Mapping
from typing import Literal, Protocol

import numpy as np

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
    """A motion with one parameter. ``range`` is None where that has no end.

    ``ends`` says, downwards (−1) and upwards (1), why a range ends where it has no dead point.
    """

    @property
    def range(self) -> Span | None: ...
    @property
    def period(self) -> float | None: ...
    @property
    def ends(self) -> Mapping[int, Literal["singular", "endless"]]: ...

    def whole(self, within: Span = ...) -> Span:
        """What a sweep covers when it is not told where to go."""

    def nodes(self, low: float, high: float) -> FloatArray:
        """Rising values, about this span, between which nothing changes abruptly."""

    def solve(self, values: FloatArray) -> Solved:
        """The poses at values that are within range."""


def repeated(nodes: FloatArray, period: float | None, low: float, high: float) -> FloatArray:
    """The nodes of one period, again for each further one from ``low`` to ``high``."""
    if not period:
        return nodes
    laps = np.arange((low - nodes[-1]) // period, (high - nodes[0]) // period + 1)
    return np.unique(nodes + period * laps[:, None])


def even(first: float, last: float, steps: int) -> FloatArray:
    samples = np.arange(steps + 1.0)
    samples *= (last - first) / steps
    samples += first
    samples[-1] = last
    return samples


def fine_grid(path: Path, low: float, high: float, steps: int) -> FloatArray:
    """Values that resolve any smooth function of the pose from ``low`` to ``high``.

    Even steps are joined by the solver's nodes, which crowd at a toggle, and by steps that halve
    towards each end, where motion may go as a square root.
    """
    nodes = path.nodes(low, high)
    nodes = np.interp(np.arange(4 * len(nodes) - 3) / 4, np.arange(len(nodes)), nodes)
    near = 4 * (high - low) / steps * 0.5 ** np.arange(0, 30, 0.5)
    inner = np.concatenate([nodes, low + near, high - near])
    return np.union1d(even(low, high, steps), inner[(low < inner) & (inner < high)])
