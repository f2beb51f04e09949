"""Where limits and the ends of struts cut a motion short."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from kinegraph._core.tolerances import ACCURATE, AT_LIMIT, DRAWING, ROOT, SAME_POSE
from kinegraph._core.types import FloatArray, Span
from kinegraph.model.mechanism import Mechanism, input_pair, measure_of, stops
from kinegraph.model.stops import Stop
from kinegraph.solvers.assembly import Assembly
from kinegraph.solvers.loops.solved import Path, Solved, fine_grid
from kinegraph.solvers.loops.system import System

MOST_TURNS = 4096  # over which a stop is looked for, where the motion does not repeat
ZOOM = 64

Hit = tuple[float, Stop, bool]  # the parameter, the stop, and whether at its upper bound


def violated_stop(assembly: Assembly) -> Stop | None:
    """The first stop that an assembly lies beyond, or None if it lies within all."""
    for stop in stops(assembly.source):
        slack = SAME_POSE * (1 if stop.angular else assembly.source.size)
        if stop.ends:  # it may be drawn as far out as a drawing is accurate
            value = math.dist(*map(assembly.points.__getitem__, stop.ends))
            slack = DRAWING * stop.high
        else:
            value = assembly.value(stop.name)
        if not stop.low - slack <= value <= stop.high + slack:
            return stop
    return None


def driven_stops(mechanism: Mechanism, inputs: Sequence[str]) -> tuple[Stop, ...]:
    """The mechanism's stops, and zero for each of the inputs that is a distance."""
    distances = [name for name in inputs if measure_of(mechanism, name).kind == "distance"]
    return *stops(mechanism), *(Stop(name, name, None, 0.0, math.inf, False) for name in distances)


class Clearances:
    """How far states are within each of ``stops``, in radians and sizes; negative beyond one."""

    def __init__(self, system: System, among: Sequence[Stop] | None = None) -> None:
        self.system = system
        self.stops = driven_stops(system.mechanism, system.inputs) if among is None else among
        self._units = np.array([1.0 if stop.angular else system.size for stop in self.stops])
        start = self._values(system.start[None])[0]  # which rounding may put just outside
        self._lows = np.minimum([stop.low for stop in self.stops], start)
        self._highs = np.maximum([stop.high for stop in self.stops], start)

    def _values(self, states: FloatArray) -> FloatArray:
        system, columns = self.system, np.empty((len(states), len(self.stops)))
        bodies = system.placed(states)[0] if any(stop.ends for stop in self.stops) else states
        for k, stop in enumerate(self.stops):
            if stop.ends:
                first, second = (system.point(bodies, end) for end in stop.ends)
                columns[:, k] = np.linalg.norm(second - first, axis=1) * system.size
            elif stop.name not in system.counted:  # a driven distance, with its sign
                columns[:, k] = (
                    states[:, system.driven[system.inputs.index(stop.name)]] * system.size
                )
            else:
                columns[:, k] = system.value(states, input_pair(system.mechanism, stop.name))
        return columns

    def __call__(self, states: FloatArray) -> FloatArray:
        """A row of clearances for each state: from every lower bound, then every upper one."""
        found = self._values(states)
        both = np.hstack([(found - self._lows) / self._units, (self._highs - found) / self._units])
        return np.asarray(np.minimum(both, 1e3))  # a strut without a stroke has no lower bound

    def first_hit(self, solve: Callable[[FloatArray], Solved], grid: FloatArray) -> Hit | None:
        """Going along ``grid``, the last value that lies within all stops, if one is passed."""
        clear = self(solve(grid).states)
        beyond = np.flatnonzero(clear.min(axis=1) < -ACCURATE)
        end = int(beyond[0]) if len(beyond) else len(grid)
        # Between samples, a clearance may dip by as much as it bends.
        before, here, after = clear[:-2], clear[1:-1], clear[2:]
        dips = (here <= np.minimum(before, after)) & (here + ACCURATE < before + after - 2 * here)
        for i in np.flatnonzero(dips[: max(end - 2, 0)].any(axis=1)).tolist():
            wide = abs(grid[i + 2] - grid[i]) > SAME_POSE * (1 + abs(grid[i]))
            if wide and (hit := self.first_hit(solve, np.linspace(grid[i], grid[i + 2], ZOOM))):
                return hit
        if end == len(grid):
            return None
        inside = np.append(grid[0], grid[:end][clear[:end].min(axis=1) >= 0])[-1]
        outside = grid[end]
        for _ in range(8):
            cell = np.linspace(inside, outside, ZOOM + 1)
            clear = self(solve(cell).states)
            end = max(1, int(np.argmax(np.append(clear[:-1].min(axis=1) < -ROOT / 100, True))))
            inside, outside, bound = cell[end - 1], cell[end], int(clear[end].argmin())
        return float(inside), self.stops[bound % len(self.stops)], bound >= len(self.stops)


def find_stops(path: Path, system: System, start: float) -> dict[int, Hit]:
    """What stops the first input downwards (−1) and upwards (1), before the path's own ends."""
    name, hits = system.inputs[0], {}
    every = driven_stops(system.mechanism, system.inputs[:1])
    own = [stop for stop in every if stop.joint == name]
    others = Clearances(system, [stop for stop in every if stop not in own])
    for sign in (-1, 1):
        end = path.range[sign > 0] if path.range else sign * math.inf
        for stop in own:
            if sign * (limit := (stop.low, stop.high)[sign > 0]) < sign * end:
                end, hits[sign] = limit, (limit, stop, sign > 0)
        here, lap = start, path.period or math.tau
        for _ in range(MOST_TURNS if others.stops and sign * (end - start) > 0 else 0):
            there = end if path.range or sign * (end - here) <= lap else here + sign * lap
            grid = fine_grid(path, min(here, there), max(here, there), 180)[::sign]
            if hit := others.first_hit(path.solve, grid):
                near = abs(hit[0] - start) < AT_LIMIT * system.units[0]
                hits[sign] = (start, *hit[1:]) if near else hit
            if hit or there == end:
                break
            change = np.diff(others(path.solve(np.array([here, there])).states), axis=0)
            if np.abs(change).max() < 10 * ACCURATE and path.period:
                break  # every further cycle is the same
            here = there
    return hits


class Stopped:
    """A :class:`Path` that ends at ``hits``, where it does not end by itself."""

    period = None

    def __init__(self, path: Path, hits: dict[int, Hit]) -> None:
        self._path, self.hits, self.solve = path, hits, path.solve
        own = path.range or (-math.inf, math.inf)
        low, high = (hits[sign][0] if sign in hits else own[sign > 0] for sign in (-1, 1))
        self.range: Span | None = low, high
        self.ends = {sign: why for sign, why in path.ends.items() if sign not in hits}

    def whole(self, within: Span = (-math.inf, math.inf)) -> Span:
        low, high = self.range or within
        if self._path.range:
            return self._path.whole((low, high))
        turn = self._path.period or math.tau  # a strut may stop a screw on one side only
        return (
            (low, min(high, low + turn))
            if high == math.inf
            else (max(low, high - turn) if low == -math.inf else low, high)
        )

    def nodes(self, low: float, high: float) -> FloatArray:
        return self._path.nodes(low, high)
