"""The whole branch of one input: its limits, or the period after which it comes home."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Literal

import numpy as np

from kinegraph._core.tolerances import AT_LIMIT, COINCIDENT
from kinegraph._core.types import FloatArray, Span
from kinegraph._core.vectors import whole_turns
from kinegraph.errors import InputError, SingularError
from kinegraph.model.joint_types import TURN
from kinegraph.solvers.continuation import _curve
from kinegraph.solvers.continuation.curve import Curve, heading_of
from kinegraph.solvers.continuation.start import Start
from kinegraph.solvers.loops.solved import SHOWN, Solved, covered, repeated

TURNS = 64  # how long to wait for the mechanism to come home, unless its gearing needs longer
MOST_TURNS = 2048


def first_curve(start: Start) -> Curve:
    """The curve of the first input, with the others held, before any tracing."""
    system, state = start.system, start.pose.state
    base, gain = state[system.driven], np.zeros(len(system.driven))
    if np.abs(base - system.start[system.driven])[1:].max(initial=0) > COINCIDENT:
        raise SingularError(
            f"the mechanism starts at a singular pose, which {system.inputs[0]} cannot leave while"
            " the other inputs are held; draw it elsewhere"
        )
    base[0], gain[0] = 0, 1
    return Curve(start, base, gain, state, heading_of(start, start.pose.motions, gain))


class Branch:
    """A :class:`Path` whose parameter is the value of the system's first input."""

    def __init__(self, curve: Curve) -> None:
        self.curve, self.system = curve, curve.start.system
        self.name, self._unit = self.system.inputs[0], float(self.system.units[0])
        self.range: Span | None = None
        self.period: float | None = None
        self.ends: dict[int, Literal["singular", "endless"]] = {}
        self._first = first = float(curve.nodes[0, -1])
        turning = self.system.kinds[self.system.driven[0]] == TURN
        most = self._most_turns() if turning else 0
        for turns in range(1, most + 1):
            if not curve.cross(1, first + turns * math.tau):
                break
            if self._is_home(first + turns * math.tau):
                self.period = turns * math.tau
                return
        reach = most * math.tau or math.inf
        if not all([curve.extend(1, first + reach), curve.extend(-1, first - reach)]):
            self.range = curve.span[0] * self._unit, curve.span[1] * self._unit
            for sign, why in curve.ends.items():
                far = np.abs(curve.nodes[-(sign > 0)] * curve.sliding).max() > SHOWN
                if why != _curve.LIMIT:
                    stuck = why in (_curve.STUCK, _curve.FULL) and not far
                    self.ends[sign] = "singular" if stuck else "endless"

    def _is_home(self, value: float) -> bool:
        curve = self.curve
        if not curve.is_at(value, curve.first_poses):
            return False
        return self.system.laws_repeat(curve.start.pose.state, curve.solver[2].q)

    def _most_turns(self) -> int:
        for law, driver, _, _ in self.system.laws.values():
            if not law.period and [*driver] == self.system.driven[:1]:  # its ends are stops
                return min(MOST_TURNS, math.ceil((law.end - law.start) / math.tau))
        couplings = self.system.mechanism.couplings.values()
        means = [t.law.advance / t.law.period for t in self.system.laws.values() if t.law.period]
        means += [c.ratio for c in couplings if c.ratio]
        ratios = [Fraction(mean).limit_denominator(MOST_TURNS) for mean in means if mean]
        cycle = math.prod(max(abs(ratio.numerator), ratio.denominator) for ratio in ratios)
        if self.system.geared:  # wheels turn at rational multiples of the input's rate
            tangent = self.curve.tangents[0]
            rates = (tangent[self.curve.sliding == 0] / tangent[-1]).tolist()
            near = {rate: Fraction(rate).limit_denominator(MOST_TURNS) for rate in rates}
            exact = [
                f.denominator for rate, f in near.items() if abs(rate - f) < AT_LIMIT * abs(rate)
            ]
            cycle = max(cycle, math.lcm(*exact))
        return min(MOST_TURNS, max(TURNS, 2 * cycle))

    def whole(self, within: Span = (-math.inf, math.inf)) -> Span:
        if self.range is None:
            first = float(self.system.start[self.system.driven[0]])
            return first, first + (self.period or math.tau)
        span = [max(self.range[0], within[0]), min(self.range[1], within[1])]
        ends = {
            sign: why for sign, why in self.ends.items() if span[sign > 0] == self.range[sign > 0]
        }
        if "singular" in ends.values():
            raise SingularError(
                f"{self.name} cannot be followed beyond {span[0]:.6g} to {span[1]:.6g}: the"
                " mechanism comes to a singular pose, or a redundant constraint binds"
            )
        if not ends:
            return span[0], span[1]
        nodes = self.curve.nodes
        far = nodes[np.abs(nodes * self.curve.sliding).max(axis=1) > SHOWN, -1] * self._unit
        return covered(self.name, (span[0], span[1]), ends, self._first * self._unit, far)

    def nodes(self, low: float, high: float) -> FloatArray:
        if not self.range and not self.period:
            self.solve(np.array([low, high]))  # traces that far
        return repeated(self.curve.nodes[:, -1] * self._unit, self.period, low, high)

    def solve(self, values: FloatArray) -> Solved:
        wanted, curve = values / self._unit, self.curve
        if self.range:
            return curve.solve(wanted)
        low, high = wanted.min(), wanted.max()
        if curve.span[0] <= low and high <= curve.span[1]:
            return curve.solve(wanted)
        if self.period and not curve.start.idle:  # an idle spin need not repeat
            laps, rest = np.divmod(wanted - self._first, self.period)
            solved = curve.solve(self._first + rest)
            ends = curve.solve(self._first + np.array([0, self.period])).states
            lap = whole_turns(ends[1] - ends[0]) * np.equal(self.system.kinds, TURN)
            solved.states[:] += laps[:, None] * lap
            return solved
        if not (curve.cross(-1, low) and curve.cross(1, high)):
            raise InputError(
                f"to: {self.name} can be followed only from {curve.span[0]:.6g} to"
                f" {curve.span[1]:.6g}"
            )
        return curve.solve(wanted)
