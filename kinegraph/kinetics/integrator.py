"""A run: the choice of steps, the samples between them, and the stop that ends it."""

from __future__ import annotations

from collections.abc import Generator, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from kinegraph._core.progress import Meter, checkpoint
from kinegraph._core.tolerances import ACCURATE, ROOT
from kinegraph._core.types import FloatArray
from kinegraph.errors import SingularError
from kinegraph.kinetics.equations import BATCH
from kinegraph.kinetics.steps import Explicit, Implicit, OpenError
from kinegraph.model.stops import Stop

# Work counts in explicit steps that do not call Python.
PATIENCE = 1200  # before the implicit method is tried; it doubles each time that that is no faster
TRIAL = 40  # implicit steps between comparisons
REVIEW = 12_000
MOST_WORK = 10_000_000
SHORTEST = 2e-15  # a step, as a share of the time


class Track(NamedTuple):
    """Samples of a run; the fields between ``times`` and ``efforts`` are those of ``Rows``."""

    times: FloatArray
    states: FloatArray
    derivatives: FloatArray
    measures: FloatArray
    drifts: FloatArray
    residuals: FloatArray
    efforts: FloatArray


class Integrator:
    """Takes the ``steps`` of equations whose last elements measure the ``stops``.

    After :meth:`run`, ``hit`` is the stop that ended it and whether at its upper bound, or None.
    """

    def __init__(self, steps: Explicit, stops: Sequence[Stop]) -> None:
        self._steps, self._rows, equations = steps, steps.rows, steps.equations
        self._method: Explicit | Implicit = steps
        self._stops, self._watched = stops, slice(len(equations.elements) - len(stops), None)
        self.hit: tuple[Stop, bool] | None = None
        start = self._rows.measures[0, 0, self._watched]  # which rounding may put just outside
        lows = np.minimum([stop.low for stop in stops], start)
        highs = np.maximum([stop.high for stop in stops], start)
        units = np.array([1.0 if stop.angular else equations.system.size for stop in stops])
        self._senses = np.hstack([np.diag(1 / units), np.diag(-1 / units)])
        self._bounds = np.array(
            [np.concatenate([lows / units, -highs / units]), np.zeros(2 * len(units))]
        )

    def _track(self, times: FloatArray) -> list[Track]:
        found, rows = [], self._rows
        for first in range(0, len(times), BATCH):
            filled = self._method.sample(
                (times[first : first + BATCH] - self._steps.time) / self._method.step
            )
            tables = (
                rows.states,
                rows.derivatives,
                rows.measures,
                rows.drifts,
                rows.residuals,
                self._steps.applied,
            )
            found.append(Track(times[first : first + BATCH], *(t[filled].copy() for t in tables)))
        return found

    def _clearances(self, filled: slice) -> FloatArray:
        """(row, clearance or its rate, bound): every lower bound, then every upper one."""
        return np.asarray(
            self._rows.measures[filled, :, self._watched] @ self._senses - self._bounds
        )

    def _first_hit(self) -> tuple[float, int] | None:
        """The fraction of the step at which a bound is passed first, and which bound."""
        clear = self._clearances(self._method.probes())
        near = clear[:, 0].min(axis=0) < self._method.step / 4 * np.abs(clear[:, 1]).max(axis=0)
        if not near.any():
            return None
        grid = np.linspace(0, 1, 9)
        clear = self._clearances(self._method.sample(grid))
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
            return float(
                self._clearances(self._method.sample(np.array([fraction])))[0, order, bound]
            )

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
        return SingularError(
            f"the motion cannot be followed beyond {self._steps.time:.6g} s: {cause}"
        )

    def _attempts(self) -> Iterator[None]:
        """Before each attempt, choose the method that gets on faster. Give up if neither does."""
        steps, patience, slow = self._steps, PATIENCE, 0
        while not steps.rows.tableau.any():
            self._method = Implicit(steps)
            self._review((yield from self._stint(REVIEW)))
        while True:
            gain = yield from self._stint(patience)
            if gain * PATIENCE < steps.end - steps.time:
                self._method, began, work = Implicit(steps), steps.time, 0
                while (implicit := (yield from self._stint(TRIAL * self._method.cost))) > gain:
                    work, patience = work + TRIAL * self._method.cost, PATIENCE // 2
                    if work > REVIEW:
                        self._review((steps.time - began) / work)
                        began, work = steps.time, 0
                self._method, patience = steps, 2 * patience
                steps.proposed = gain * steps.cost
                slow = slow + 1 if max(gain, implicit) * MOST_WORK < steps.end - steps.time else 0
                if slow > 2:
                    self._review(max(gain, implicit))

    def _stint(self, work: int) -> Generator[None, None, float]:
        """Go on by one method for a while. Returns the time gained for each unit of work."""
        steps, method, began = self._steps, self._method, self._steps.time
        for _ in range(work // method.cost):
            if method.proposed < SHORTEST * max(steps.time, ACCURATE * steps.end):
                if method is not steps:
                    return 0.0
                raise self._stuck(steps.equations.why_stuck())
            yield
        return (steps.time - began) / work

    def _review(self, gain: float) -> None:
        if gain * MOST_WORK < self._steps.end - self._steps.time:
            raise self._stuck(
                f"steps of {gain * self._method.cost:.1e} s would not reach {self._steps.end:g} s."
                " A force switches back and forth (smooth it, as with tanh for a sign), a very"
                " stiff spring rings for want of a damper, or rounded dimensions keep a loop all"
                " but singular"
            )

    def run(self, times: FloatArray, meter: Meter) -> Track:
        """Sample at rising ``times``."""
        done, tracks = 0, []
        for _ in self._attempts():
            method, began = self._method, self._steps.time
            if gained := int(meter.total * began / self._steps.end) - meter.done:
                meter.advance(gained)
            checkpoint()
            try:
                if (reached := method.attempt()) is None:
                    continue
                hit = self._first_hit() if self._stops else None
                if hit and (struck := began + method.step * hit[0]) <= times[-1]:
                    tracks += self._track(
                        np.append(times[done : times.searchsorted(struck)], struck)
                    )
                    self.hit = self._stops[hit[1] % len(self._stops)], hit[1] >= len(self._stops)
                    break
                due = int(times.searchsorted(reached, "right"))
                found = self._track(times[done:due]) if due > done else ()
                method.accept(reached)
            except OpenError:
                method.shorten(0.37)
                continue
            tracks += found
            if (done := due) == len(times):
                break
        return Track(*map(np.concatenate, zip(*tracks, strict=True)))
