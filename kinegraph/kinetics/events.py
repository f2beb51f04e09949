"""Finding the first event within a step: where one of a set of guards falls below zero."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable

import numpy as np

from kinegraph._core.tolerances import ACCURATE, ROOT
from kinegraph._core.types import FloatArray

GRID = np.linspace(0, 1, 9)
FAR = 1e300  # stands for a bound that is infinite

# At fractions of a step: (fraction, guard or its rate, guard). A rate that is not known is NaN.
Guards = Callable[[FloatArray], FloatArray]


def first_event(probed: FloatArray, step: float, guards: Guards) -> tuple[float, int] | None:
    """The fraction of a step at which a guard is passed first, and which guard.

    ``probed`` has rough values of the ``guards``, of which no two are a third of the step apart.
    """
    values = np.minimum(probed[:, 0], FAR)
    rates = np.abs(probed[:, 1]).max(axis=0)
    reach = np.where(np.isnan(rates), np.ptp(values, axis=0), step / 4 * rates)
    if not len(near := np.flatnonzero(values.min(axis=0) < reach)):
        return None
    sampled, first = guards(GRID), None
    # Those that are passed soonest go first, as the others then need no closer look.
    soonest = np.where(sampled[:, 0, near] < 0, GRID[:, None], 2).min(axis=0).argsort(kind="stable")
    for guard in near[soonest].tolist():
        at = _passed(guards, guard, sampled[..., guard], first[0] if first else math.inf)
        if at is not None and (not first or at < first[0]):
            first = at, guard
    return first


def _passed(guards: Guards, guard: int, sampled: FloatArray, before: float) -> float | None:
    """Where one guard falls below zero, if it does so ``before`` a fraction of the step."""
    from scipy.optimize import brentq, minimize_scalar  # slow to load

    @functools.cache  # rounding could else change a sign between two calls
    def at(fraction: float, order: int) -> float:
        return float(guards(np.array([fraction]))[0, order, guard])

    def root(order: int, low: float, high: float) -> float:
        if at(low, order) * at(high, order) > 0:  # one end is the root, but for rounding
            return low
        return float(brentq(at, low, high, (order,), xtol=ROOT / 100, disp=False))

    values, rates = sampled.T
    bends = np.pad(np.diff(values, 2), 1, "edge")
    for k in range(1, len(GRID)):
        inside, outside, least = GRID[k - 1], GRID[k], values[k]
        if inside >= before:
            break
        if rates[k - 1] < 0 < rates[k]:  # it may dip below zero between two samples
            least = at(outside := root(1, inside, outside), 0)
        elif rates[k - 1] > 0 > rates[k] and least < -ACCURATE:  # it may have set out from zero
            inside = root(1, inside, outside)
        elif math.isnan(rates[k]) and 0 <= values[k - 1 : k + 1].min() < bends[k - 1 : k + 1].max():
            lowest = minimize_scalar(at, bounds=(inside, outside), args=(0,), method="bounded")
            outside, least = lowest.x, lowest.fun
        if least < -ACCURATE:
            if before < outside and at(before, 0) > -ACCURATE:
                break
            found = root(0, inside, outside)
            # An effort may jump there, and then the event lies on the far side of the jump.
            return found if at(found, 0) < ACCURATE else min(found + ROOT / 10, outside)
    return None
