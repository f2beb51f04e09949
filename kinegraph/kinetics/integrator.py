"""Steps through time with error control, samples between them, and the stop that ends a run."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from kinegraph._core.tolerances import ACCURATE, ROOT
from kinegraph._core.types import FloatArray
from kinegraph.errors import SingularError
from kinegraph.kinetics._stages import END, SAMPLES
from kinegraph.kinetics.equations import ROOM, Equations
from kinegraph.model.stops import Stop

LONGEST = 1.0  # a step in radians, sizes or shares of a long travel; no spring is leapt over
REVIEW = 6000  # steps between looks at the progress; fewer where each stage calls Python
MOST_STEPS = 5_000_000

Efforts = Callable[[float, FloatArray], Sequence[float]]


class Track(NamedTuple):
    """Samples of a run; the fields between ``times`` and ``efforts`` are those of ``Rows``."""

    times: FloatArray
    states: FloatArray
    slopes: FloatArray
    measures: FloatArray
    drifts: FloatArray
    gaps: FloatArray
    efforts: FloatArray


class _OpenError(Exception):
    """Somewhere within the step, the loops do not close."""


class Integrator:
    """``efforts`` steers the equations' first elements, and the last ones measure the ``stops``.

    After :meth:`run`, ``hit`` is the stop that ended it and whether at its upper bound, or None.
    """

    def __init__(self, equations: Equations, efforts: Efforts, stops: Sequence[Stop]) -> None:
        self._equations, self._rows, self._efforts = equations, equations.rows, efforts
        self._applied = np.zeros(self._rows.responses.shape[:-1])
        self._time, self._step, self._pace, self._interpolates = 0.0, 1.0, 1.0, False
        self._stops, self._watched = stops, slice(len(equations.elements) - len(stops), None)
        self.hit: tuple[Stop, bool] | None = None
        self._fill(0, 1)
        start = self._rows.measures[0, 0, self._watched]  # which rounding may put just outside
        lows, highs = (
            np.minimum([s.low for s in stops], start),
            np.maximum([s.high for s in stops], start),
        )
        units = np.array([1.0 if stop.angular else equations.system.size for stop in stops])
        self._senses = np.hstack([np.diag(1 / units), np.diag(-1 / units)])
        self._bounds = np.array(
            [np.concatenate([lows / units, -highs / units]), np.zeros(2 * len(units))]
        )

    def _fill(self, first: int, last: int) -> tuple[float, float]:
        rows, steered = self._rows, len(self._applied[0])
        error, fastest = 0.0, 0.0
        for row in range(first, last if steered else first + 1):
            error, fastest = self._equations.fill(
                row, row + 1 if steered else last, self._step, self._pace
            )
            if not error < math.inf:
                raise _OpenError
            if steered:
                time = self._time + self._step * float(rows.fractions[row])
                self._applied[row] = self._efforts(time, rows.states[row])
                rows.slopes[row, 1] += self._applied[row] @ rows.responses[row]
        return error, fastest

    def _sample(self, fractions: FloatArray) -> slice:
        """Interpolate within the step. Returns the rows that were filled."""
        filled = slice(SAMPLES, SAMPLES + len(fractions))
        self._rows.fractions[filled] = fractions
        self._fill(SAMPLES if self._interpolates else END + 1, filled.stop)
        self._interpolates = True
        return filled

    def _track(self, times: FloatArray) -> list[Track]:
        found, rows = [], self._rows
        for first in range(0, len(times), ROOM):
            filled = self._sample((times[first : first + ROOM] - self._time) / self._step)
            tables = rows.states, rows.slopes, rows.measures, rows.drifts, rows.gaps, self._applied
            found.append(Track(times[first : first + ROOM], *(t[filled].copy() for t in tables)))
        return found

    def _clearances(self, filled: slice) -> FloatArray:
        """(row, clearance or its rate, bound): every lower bound, then every upper one."""
        return np.asarray(
            self._rows.measures[filled, :, self._watched] @ self._senses - self._bounds
        )

    def _first_hit(self) -> tuple[float, int] | None:
        """The fraction of the step at which a bound is passed first, and which bound."""
        clear = self._clearances(slice(END + 1))
        # No two stages are a third of the step apart.
        near = clear[:, 0].min(axis=0) < self._step / 4 * np.abs(clear[:, 1]).max(axis=0)
        if not near.any():
            return None
        grid = np.linspace(0, 1, 9)
        clear = self._clearances(self._sample(grid))
        hits = [
            (self._passed(bound, grid, *clear[..., bound].T), bound)
            for bound in np.flatnonzero(near).tolist()
        ]
        return min(((at, bound) for at, bound in hits if at is not None), default=None)

    def _passed(
        self, bound: int, grid: FloatArray, clear: FloatArray, rates: FloatArray
    ) -> float | None:
        from scipy.optimize import brentq  # slow to load

        def at(fraction: float, order: int) -> float:
            return float(self._clearances(self._sample(np.array([fraction])))[0, order, bound])

        def root(order: int, low: float, high: float) -> float:
            if at(low, order) * at(high, order) > 0:  # one end is the root, but for rounding
                return low
            return float(brentq(at, low, high, (order,), xtol=ROOT / 100))

        for k in range(1, len(grid)):
            inside, outside, least = grid[k - 1], grid[k], clear[k]
            if rates[k - 1] < 0 < rates[k]:  # it may graze the stop between two samples
                least = at(outside := root(1, inside, outside), 0)
            elif rates[k - 1] > 0 > rates[k] and least < -ACCURATE:  # it may have set out from it
                inside = root(1, inside, outside)
            if least < -ACCURATE:
                return root(0, inside, outside)
        return None

    def _stuck(self, cause: str) -> SingularError:
        return SingularError(f"the motion cannot be followed beyond {self._time:.6g} s: {cause}")

    def _review(self, step: float, end: float) -> None:
        if step * MOST_STEPS < end - self._time:
            raise self._stuck(
                f"steps of {step:.1e} s would not reach {end:g} s. A force switches back and forth"
                " (smooth it, as with tanh for a sign), a spring or damper is too stiff for the"
                " inertia that it moves, or rounded dimensions keep a loop all but singular"
            )

    def run(self, times: FloatArray, tolerance: float, longest: float) -> Track:
        """Sample at rising ``times``, in steps of up to ``longest``."""
        rows, end, done, tracks = self._rows, float(times[-1]), 0, []
        fastest, push = np.abs(rows.slopes[0]).max(axis=1).tolist()
        span = end or 1 / max(fastest, math.sqrt(push), 1.0) / 100
        self._pace = max(fastest, 1 / span)
        step, reviewed, count, most = 0.01 / max(self._pace, math.sqrt(push)), 0.0, 0, 5.0
        review = REVIEW // END if self._applied.size else REVIEW
        while done < len(times):
            if step < 2e-15 * max(self._time, ACCURATE * span):
                raise self._stuck(self._equations.why_stuck())
            if not (count := count + 1) % review:
                self._review((self._time - reviewed) / review, end)
                reviewed = self._time
            if (step := min(step, longest)) * fastest > LONGEST:
                place, rates = np.abs(rows.states[0])
                spans = np.maximum(1, place * self._equations.system.sliding)
                step = min(step, LONGEST / float((rates / spans).max()))
            last = 1.01 * step >= span - self._time
            self._step, self._interpolates = span - self._time if last else step, False
            try:
                error, speed = self._fill(1, END + 1)
                growth = 0.9 * (tolerance / error) ** 0.125 if error else math.inf
                if error > tolerance:
                    step, most = self._step * max(growth, 0.2), 1.0
                    continue
                hit = self._first_hit() if self._stops else None
                reached = self._time + self._step * (hit[0] if hit else 1)
                if hit and reached <= end:
                    tracks += self._track(
                        np.append(times[done : times.searchsorted(reached)], reached)
                    )
                    self.hit = self._stops[hit[1] % len(self._stops)], hit[1] >= len(self._stops)
                    break
                due = len(times) if last else int(times.searchsorted(reached, "right"))
                tracks += self._track(times[done:due]) if due > done else ()
            except _OpenError:
                step, most = self._step * 0.37, 1.0
                continue
            for table in (rows.states, rows.slopes, rows.measures, rows.anchors):
                table[0] = table[END]
            self._time, self._pace, fastest, done = reached, max(self._pace, speed), speed, due
            step, most = self._step * min(growth, most), 5.0
        return Track(*map(np.concatenate, zip(*tracks, strict=True)))
