"""The motion of a plan's input: its limits, and poses in closed form."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from kinegraph._core.tolerances import MARGIN
from kinegraph._core.types import FloatArray, Span
from kinegraph._core.vectors import whole_turns
from kinegraph.model.joint_types import TURN
from kinegraph.solvers.assembly import Assembly
from kinegraph.solvers.dyads import _steps
from kinegraph.solvers.dyads.plan import Plan
from kinegraph.solvers.loops.rates import Coordinates
from kinegraph.solvers.loops.solved import Points, Solved, repeated
from kinegraph.solvers.loops.system import System

MOST_RETREATS = 5000  # from dyads that do not close, in the search for one assembly
LONGEST_TRAVEL = 64  # sizes; a slider without a limit by then is left to the general solver


def strides(plan: Plan, slides: bool) -> tuple[float, float]:
    """The longest stride of a scan, and how far it goes."""
    if slides:
        return plan.size / 16, LONGEST_TRAVEL * plan.size
    return math.tau / _steps.BLOCK, math.tau


class DyadPath:
    """A :class:`Path`. ``sure`` is false at a change point or dead start, which need tracing."""

    def __init__(
        self,
        plan: Plan,
        program: _steps.Program,
        start: float,
        slides: bool,
        system: Callable[[], System],
    ) -> None:
        self._plan, self._program, self._start, self._system = plan, program, start, system
        self.range: Span | None = None
        self.period: float | None = None
        self.ends: dict[int, Any] = {}
        stride, span = strides(plan, slides)
        why, self._nodes = _steps.scan(program, start, stride, span)
        if why == _steps.LIMIT:
            why, back = _steps.scan(program, start, -stride, span)
            self._nodes = np.concatenate([back[:0:-1], self._nodes])
            self.range = float(back[-1]), float(self._nodes[-1])
            self.sure = why == _steps.LIMIT and _steps.decided(program, np.array(self.range))
        else:
            self.period, self.sure = math.tau, why == _steps.CLEAR and not slides

    def whole(self, within: Span = (-math.inf, math.inf)) -> Span:
        low, high = self.range or (self._start, self._start + math.tau)
        return max(low, within[0]), min(high, within[1])

    def nodes(self, low: float, high: float) -> FloatArray:
        return repeated(self._nodes, self.period, low, high)

    def solve(self, values: FloatArray) -> Solved:
        work = _steps.solve(self._program, values)[0]
        return Solved(Points(self._plan.rows, work), functools.partial(self._coordinates, values))

    def _states(self, values: FloatArray) -> FloatArray:
        system, whole = self._system(), self._plan.program(*self._program[1:3], whole=True)
        states = system.states_of(self._plan.poses(_steps.solve(whole, values)[0]))
        states[:, system.driven] = system.start[system.driven]
        states[:, system.driven[0]] = values / system.units[0]
        return states

    def _coordinates(self, values: FloatArray) -> Coordinates:
        """Joint coordinates, with whole turns counted along the scanned nodes."""
        system, nodes, count = self._system(), self._nodes, len(values)
        if self.period:
            nodes = np.append(nodes[nodes < self._start + math.tau], self._start + math.tau)
        states = self._states(np.concatenate([values, nodes]))
        turning = [j for j in system.free if system.kinds[j] == TURN]
        guide = np.unwrap(states[count:, turning], axis=0)
        guide += whole_turns(system.start[turning] - guide[nodes.searchsorted(self._start)])
        laps = np.floor((values - self._start) / math.tau) if self.period else np.zeros(count)
        near = guide[np.minimum(nodes.searchsorted(values - laps * math.tau), len(nodes) - 1)]
        near += laps[:, None] * (guide[-1] - guide[0])
        states[:count, turning] += whole_turns(near - states[:count, turning])
        return Coordinates(system, states[:count])


def _assembly(plan: Plan, program: _steps.Program, inputs: Mapping[str, float]) -> Assembly | None:
    """The pose that a program's signs give, if it is real and regular."""
    value = np.array([next(iter(inputs.values()))])
    work, margins = _steps.solve(plan.program(*program[1:3], whole=True), value)
    if not np.all(margins > MARGIN):
        return None
    return Assembly(plan.mechanism, inputs, plan.poses(work)[0])


def fork_hints(plan: Plan) -> list[Sequence[float] | None]:
    """The ``near`` hint of each dyad's own pin, where it has such a pin and hint."""
    middles = [fork.joints[1] for fork in plan.forks]
    return [None if m.axis else plan.mechanism.joints[m.name].near for m in middles]


def hinted_assembly(plan: Plan, inputs: Mapping[str, float]) -> Assembly | None:
    """An assembly picked dyad by dyad: by the hint on its own pin, or else so that all close."""
    signs, value = plan.signs(plan.dimensions), np.array([next(iter(inputs.values()))])
    program, hints = plan.program(plan.constants(plan.dimensions), signs), fork_hints(plan)

    def choices(index: int) -> list[float]:
        """The signs at which a dyad closes; with a hint, only the nearer."""
        fork, hint, misses = plan.forks[index], hints[index], {}
        for sign in (-abs(signs[fork.step]), abs(signs[fork.step])):
            signs[fork.step] = sign
            work, margins = _steps.solve(program, value)
            if np.all(margins[: program[0][fork.step, 6] + 1] > MARGIN):
                miss = math.dist(work[plan.pins[fork.joints[1].name], :, 0], hint) if hint else 0
                misses[sign] = miss
        return sorted(misses, key=misses.__getitem__)[: 1 if hint else 2]

    untried: list[list[float]] = []
    retreats = 0
    while len(untried) < len(plan.forks):
        untried.append(choices(len(untried)))
        while not untried[-1]:
            untried.pop()
            if not untried or (retreats := retreats + 1) > MOST_RETREATS:
                return None
        signs[plan.forks[len(untried) - 1].step] = untried[-1].pop(0)
    return _assembly(plan, program, inputs)
