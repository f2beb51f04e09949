"""Few of many units, whose torques cancel a given one to within a bound.

Each unit has two columns, for the real and the imaginary part of its moment. A beam search ranks
sets of units by least squares, and a linear programme finds the least peak that a set can leave.
"""

from __future__ import annotations

import bisect
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

from kinegraph._core.types import ComplexArray, FloatArray

BEAM = 24  # sets kept of each size
WIDEST = 20  # units; of larger sets only the best is kept
THRIFT = 1e-3  # the share of the bound that is given up to save a moment as large as the peak

Units = tuple[int, ...]


class Fit(NamedTuple):
    units: Units
    moments: ComplexArray
    peak: float


def _columns(units: Units) -> list[int]:
    return [2 * unit + part for unit in units for part in (0, 1)]


def least_peak(table: FloatArray, torque: FloatArray, units: Units, bound: float) -> Fit:
    """The moments that make the peak of ``torque + table @ moments`` least.

    Rows enter the programme as they prove to matter. It stops once the peak must exceed a finite
    ``bound``; the torque's own peak is about 1.
    """
    table, count = table[:, _columns(units)], 2 * len(units)
    start = np.linalg.lstsq(table, -torque, rcond=1e-7)[0]
    left = torque + table @ start
    scale = float(np.abs(left).max())
    if not count or scale < 1e-12 or np.sqrt(np.mean(left**2)) > bound:
        return Fit(units, start[::2] + 1j * start[1::2], scale)
    # The unknowns, in units of ``scale``, are the changes, the sizes of the parts, and the peak.
    eye, left, batch = np.eye(count), left / scale, 20 + 3 * count
    sizes = np.column_stack([np.vstack([eye, -eye]), -np.vstack([eye, eye]), np.zeros(2 * count)])
    costs = np.repeat([0, THRIFT * scale, 1], [count, count, 1])
    rows, limits = [sizes], [np.concatenate([-start, start]) / scale]
    now, floor, change = left, 0.0, np.zeros(count)
    while np.abs(now).max() > floor * 1.002 + 1e-6 and floor * scale <= bound:
        worst = np.argsort(-np.abs(now))[: 4 * batch]
        worst = np.concatenate([worst[: batch // 2], worst[batch // 2 :: 7]])
        signs = np.sign(now[worst])
        padding = np.zeros((len(worst), count)), -np.ones(len(worst))
        rows.append(np.column_stack([signs[:, None] * table[worst], *padding]))
        limits.append(-signs * left[worst])
        bounds = [(None, None)] * (2 * count) + [(0, None)]
        found = linprog(costs, np.vstack(rows), np.concatenate(limits), bounds=bounds)
        if found.x is None:  # the peak that is returned is measured, so it stays true
            break
        change, floor = found.x[:count], found.x[-1]
        now = left + table @ change
    parts = start + scale * change
    return Fit(units, parts[::2] + 1j * parts[1::2], scale * float(np.abs(now).max()))


def _ranked_sets(table: FloatArray, torque: FloatArray) -> Iterator[list[Units]]:
    """The best sets of no unit, of one, of two and so on, by least squares."""
    count = table.shape[1] // 2
    joint = np.column_stack([table, torque])
    gram = joint.T @ joint / len(torque)
    # The Gram matrix of each set has that set's columns eliminated.
    beam: dict[Units, FloatArray] = {(): gram + np.diag([1e-13] * 2 * count + [0])}
    own = np.arange(2 * count).reshape(count, 2)
    for size in range(count):
        yield [*beam]
        grown: dict[Units, tuple[float, Units, int]] = {}
        for units, gram in beam.items():
            free = np.setdiff1d(np.arange(count), units)
            blocks, pulls = gram[own[free, :, None], own[free, None]], gram[own[free], -1]
            gains = (pulls * np.linalg.solve(blocks, pulls[..., None])[..., 0]).sum(1)
            for index in np.argsort(-gains, kind="stable")[:BEAM]:
                left = float(f"{gram[-1, -1] - gains[index]:.6g}")  # rounding must not break a tie
                unit = int(free[index])
                grown.setdefault(tuple(sorted((*units, unit))), (left, units, unit))
        kept = sorted(grown, key=lambda units: (grown[units][0], units))
        parents, beam = beam, {}
        for units in kept[: BEAM if size < WIDEST else 1]:
            gram, pair = parents[grown[units][1]], own[grown[units][2]]
            beam[units] = gram - gram[:, pair] @ np.linalg.solve(
                gram[np.ix_(pair, pair)], gram[pair]
            )
    yield [*beam]


def fewest_within(
    table: FloatArray, torque: FloatArray, bound: float, least: int = 0
) -> Fit | None:
    """The fewest units found, ``least`` or more, that leave a peak of at most ``bound``."""
    levels: list[list[Units]] = []
    for sets in _ranked_sets(table, torque):
        levels.append(sets)
        if len(levels) > least and (len(levels) <= WIDEST or len(levels) % 8 == 0):
            chosen = table[:, _columns(sets[0])]
            left = torque + chosen @ np.linalg.lstsq(chosen, -torque, rcond=1e-7)[0]
            if np.abs(left).max() <= bound:
                break
    fits: dict[Units, Fit] = {}

    def meets(units: Units) -> bool:
        if units not in fits:
            fits[units] = least_peak(table, torque, units, bound)
        return fits[units].peak <= bound

    if not meets(best := levels[-1][0]):
        return None
    size = bisect.bisect(levels, False, least, len(levels) - 1, key=lambda sets: meets(sets[0]))
    best = levels[size][0]
    while least < len(best) <= WIDEST:
        fewer = [best[:index] + best[index + 1 :] for index in range(len(best))]
        if (smaller := next(filter(meets, levels[len(best) - 1] + fewer), None)) is None:
            break
        best = smaller
    return fits[best]
