"""Compiled sweeps of one plan with many sets of constants."""

from __future__ import annotations

import math

import numpy as np

from kinegraph._core.jit import kernel, part
from kinegraph._core.tolerances import AT_LIMIT, MARGIN
from kinegraph._core.types import ComplexArray, FloatArray, IntArray
from kinegraph.solvers.dyads._steps import (
    CLEAR,
    LIMIT,
    SKIP,
    Program,
    drive,
    rough,
    run,
    scan,
    solve,
)

DONE, APART, STOPPED, UNSURE = range(4)
LANES = 16  # rows of a multiple of this length are aligned, and vectorise with nothing left over


@part
def _copy(source: FloatArray, target: FloatArray, count: int) -> None:
    for i in range(count):
        target[i] = source[i]


@part
def _mark_changes(
    now: Program, before: Program, changed: IntArray, needed: IntArray, every: bool
) -> None:
    """Switch off the ``needed`` steps whose registers the variant before has already filled."""
    steps = now[0]
    for k in range(len(steps)):
        differs = every or now[2][k] != before[2][k]
        for i in range(2):
            differs = differs or now[1][k, i] != before[1][k, i]
        for i in range(2, 6):
            differs = differs or changed[steps[k, i]] > 0
        changed[steps[k, 1]], needed[k, 0] = differs, steps[k, 0] if differs else SKIP


@kernel
def _tightest(program: Program, value: float) -> tuple[int, float]:
    """The first margin that is used up at an input value, or else the least; and its size."""
    margins, row = solve(program, np.full(1, value))[1], 0
    for k in range(len(margins)):
        if not margins[k, 0] > MARGIN:
            return k, margins[k, 0]
        row = k if margins[k, 0] < margins[row, 0] else row
    return row, 1.0


@kernel
def _outcome(
    program: Program, start: float, stride: float, span: float, turns: bool, low: float, high: float
) -> tuple[int, float]:
    """Whether the input gets from ``start`` to ``low`` and ``high``, and where it stops if not."""
    if _tightest(program, start)[1] < -MARGIN:
        return APART, start
    for sign, far in ((1.0, high - start), (-1.0, start - low)):
        why, passed = scan(program, start, sign * stride, min(max(far, 0.0), span))
        if why == LIMIT and abs(passed[-1] - start) < far - AT_LIMIT * stride:
            return STOPPED, passed[-1]
        if why != LIMIT and (why != CLEAR or (far > span and not turns)):
            return UNSURE, start
    return DONE, start


@kernel
def sweep_all(
    template: Program,
    constants: ComplexArray,
    signs: FloatArray,
    start: float,
    stride: float,
    span: float,
    turns: bool,
    values: FloatArray,
    rows: IntArray,
    out: FloatArray,
    first: int,
) -> tuple[IntArray, IntArray, FloatArray]:
    """Copy the registers ``rows`` of each variant into ``out``, from its variant ``first`` on.

    Returns each variant's outcome, the margin that stopped it, and the input's value there.
    """
    steps, _, _, registers, dyads = template
    count, low, high = len(values), start, start
    padded = np.full(-(-count // LANES) * LANES, values[-1])
    _copy(values, padded, count)
    work, margins = np.empty((registers, 2, len(padded))), np.empty((dyads, len(padded)))
    drive(work, padded)
    # Even samples from the start, no wider than a stride, are a scan themselves.
    scanning = count > 2 and values[0] == start and abs(values[1] - start) <= stride
    for i in range(count):
        low, high = min(low, values[i]), max(high, values[i])
        scanning = scanning and abs(values[i] - start - i * (values[1] - start)) < 1e-9 * stride
    outcomes, culprits = np.zeros(len(signs), np.int64), np.zeros(len(signs), np.int64)
    stops = np.zeros(len(signs))
    changed, needed = np.zeros(registers, np.int64), steps.copy()
    for v in range(len(signs)):
        program = steps, constants[v], signs[v], registers, dyads
        before = steps, constants[v - 1], signs[v - 1], registers, dyads
        _mark_changes(program, before, changed, needed, v == 0)
        run((needed, constants[v], signs[v], registers, dyads), work, margins)
        if not scanning or rough(steps, margins, count) < count - 1:
            outcomes[v], stops[v] = _outcome(program, start, stride, span, turns, low, high)
        if outcomes[v] != DONE:
            culprits[v] = _tightest(program, stops[v])[0]
        for p in range(len(rows)):
            for axis in range(2):
                target = out[p, first + v, axis]
                _copy(work[rows[p], axis], target, count)
                for i in range(count if outcomes[v] != DONE else 0):
                    target[i] = math.nan
    return outcomes, culprits, stops
