"""Compiled equations of motion, and the stages of a Runge–Kutta step through them.

Lengths are in sizes. Masses and inertias are scaled so that every energy, and every force on a
coordinate, is in N times the length unit.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from kinegraph._core.jit import inlined, lean_kernel, small
from kinegraph._core.types import FloatArray, Indices
from kinegraph.kinetics._chart import (
    PUSH,
    Chart,
    Solver,
    acceleration,
    copy,
    factor,
    hasten,
    locate,
    plus,
    solve,
    spread,
    velocity,
)
from kinegraph.solvers.loops._closure import (
    Triple,
    Work,
    _cross,
    _put,
    _three,
    _turned,
    carried,
    dot,
)

END = 12  # the row at the end of a step; three more stages serve interpolation
SAMPLES = 16  # the first row that is interpolated


class Model(NamedTuple):
    """Masses and elements. An element's measure is a distance, or a sum of coordinates."""

    masses: FloatArray  # for each body: its mass, its weight, its inertia
    ends: Indices  # for each element: two bodies
    levers: FloatArray  # a point of each, and the mechanism's size
    forms: FloatArray
    laws: FloatArray  # preload, stiffness, rest, damping, and the span in which it is engaged
    loaded: Indices  # for each load: its body
    loads: FloatArray  # a point of it, a force and a torque


class Scratch(NamedTuple):
    """Scratch space, with a row for each freedom.

    ``table`` holds the mass matrix, and a column of forces. For spins without inertia, the same
    follows for a unit inertia on every body. Last are the gradients of the first few elements,
    whose efforts the caller decides.
    """

    table: FloatArray
    factors: FloatArray
    swaps: Indices
    twists: FloatArray
    shares: FloatArray


class Rows(NamedTuple):
    """The start of a step, its stages, and samples within it."""

    tableau: FloatArray  # weights of the stages' slopes: for stages, errors, and interpolation
    fractions: FloatArray  # of the step
    states: FloatArray  # coordinates, and their rates
    slopes: FloatArray
    responses: FloatArray  # the accelerations per unit effort of the first few elements
    measures: FloatArray  # of the elements, and their rates
    drifts: FloatArray  # how the bodies' twists change while the rates stay as they are
    anchors: FloatArray
    gaps: FloatArray  # the residual of the loops


@small
def _dot(a: Triple, b: Triple) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@small
def _momentum(masses: FloatArray, body: int, spin: Triple) -> Triple:
    x, y, z = _three(masses, body, 4), _three(masses, body, 7), _three(masses, body, 10)
    return _dot(x, spin), _dot(y, spin), _dot(z, spin)


@inlined
def _add_masses(
    masses: FloatArray, poses: FloatArray, moving: FloatArray, scratch: Scratch, spins: int
) -> None:
    table, shares, count = scratch.table, scratch.shares, len(scratch.table)
    twists, changes = moving[0], moving[1]
    for b in range(1, len(masses)):
        for k in range(count if spins else 0):
            turn = _three(scratch.twists[k], b, 0)
            table[k, 2 * count + 1] -= _dot(turn, _three(changes, b, 0))
            for i in range(count):
                table[k, count + 1 + i] += _dot(turn, _three(scratch.twists[i], b, 0))
        if not masses[b, 0] + masses[b, 4] + masses[b, 8] + masses[b, 12]:
            continue
        back, at = (-poses[b, 0], -poses[b, 1], -poses[b, 2], poses[b, 3]), _three(poses, b, 4)
        spin, gain = _turned(back, _three(twists, b, 0)), _turned(back, _three(changes, b, 0))
        force = plus(_three(masses, b, 1), acceleration(twists, changes, b, at), -masses[b, 0])
        moment = plus(_momentum(masses, b, gain), _cross(spin, _momentum(masses, b, spin)), 1.0)
        for k in range(count):
            turn = _turned(back, _three(scratch.twists[k], b, 0))
            move, momentum = velocity(scratch.twists[k], b, at), _momentum(masses, b, turn)
            _put(shares, k, 0, turn)
            _put(shares, k, 3, move)
            table[k, count] += _dot(move, force) - _dot(turn, moment)
            for i in range(k + 1):
                table[k, i] += masses[b, 0] * _dot(move, _three(shares, i, 3))
                table[k, i] += _dot(momentum, _three(shares, i, 0))
                table[i, k] = table[k, i]


@inlined
def _add_elements(
    poses: FloatArray,
    chart: Chart,
    model: Model,
    scratch: Scratch,
    state: FloatArray,
    measures: FloatArray,
) -> None:
    table, laws = scratch.table, model.laws
    count, gradient = len(table), chart.vector
    for e in range(len(laws)):
        first, second, size = model.ends[e, 0], model.ends[e, 1], model.levers[e, 6]
        near = carried(poses, first, model.levers, e, 0)
        far = carried(poses, second, model.levers, e, 3)
        apart = plus(far, near, -1.0)
        length, rate = math.sqrt(_dot(apart, apart)), 0.0
        for k in range(count):
            twists = scratch.twists[k]
            parting = plus(velocity(twists, second, far), velocity(twists, first, near), -1.0)
            gradient[k] = size * _dot(apart, parting) / length if length else 0.0
            gradient[k] += dot(model.forms[e], chart.local[k])
            rate += gradient[k] * state[1, chart.columns[len(chart.factors) + k]]
        x = size * length + dot(model.forms[e], state[0])
        effort = laws[e, 0] - laws[e, 1] * (x - laws[e, 2]) if laws[e, 4] <= x <= laws[e, 5] else 0
        measures[0, e], measures[1, e] = x, rate
        for k in range(count):
            table[k, count] += gradient[k] * (effort - laws[e, 3] * rate)
            if 2 * count + 2 + e < table.shape[1]:
                table[k, 2 * count + 2 + e] = gradient[k]


@inlined
def _add_loads(poses: FloatArray, model: Model, scratch: Scratch) -> None:
    count, loads = len(scratch.table), model.loads
    for e in range(len(loads)):
        body = model.loaded[e]
        at = carried(poses, body, loads, e, 0)
        for k in range(count):
            move, turn = velocity(scratch.twists[k], body, at), _three(scratch.twists[k], body, 0)
            work = _dot(move, _three(loads, e, 3)) + _dot(turn, _three(loads, e, 6))
            scratch.table[k, count] += work


@inlined
def _replace_spins(table: FloatArray, spent: Indices, spins: int) -> None:
    """Eliminate until only the empty equations of massless spins are left, and replace those.

    The new ones are the limit of a vanishing inertia: a rod or roller keeps its rate of spin.
    """
    count = len(table)
    for k in range(count):
        spent[k] = 0
    for _ in range(count - spins):
        best, most = 0, -math.inf
        for k in range(count):
            if not spent[k] and table[k, k] > most:
                best, most = k, table[k, k]
        spent[best] = 1
        for k in range(count):
            share = table[k, best] / most
            for c in range(0 if spent[k] else table.shape[1]):
                table[k, c] -= share * table[best, c]
    for k in range(count):
        for c in range(0 if spent[k] else table.shape[1]):
            table[k, c] = table[k, count + 1 + c] if c <= count else 0.0


@inlined
def _accelerate(
    edges: Indices,
    work: Work,
    chart: Chart,
    model: Model,
    scratch: Scratch,
    rows: Rows,
    row: int,
    spins: int,
) -> None:
    """Fill a row, whose state has just been located."""
    table, state, moving, x = scratch.table, rows.states[row], chart.twists, chart.vector
    count, pushes = len(table), rows.slopes[row, 1]
    for i in range(table.size):
        table.flat[i] = 0.0
    for k in range(count):
        spread(edges, work.screws, chart.local[k], scratch.twists[k])
    spread(edges, work.screws, state[1], moving[0])
    hasten(edges, work.screws, moving[0], chart.local[PUSH], moving[1])
    _add_masses(model.masses, work.poses, moving, scratch, spins)
    _add_elements(work.poses, chart, model, scratch, state, rows.measures[row])
    _add_loads(work.poses, model, scratch)
    if spins:
        _replace_spins(table, scratch.swaps, spins)
    for k in range(count):
        for i in range(count):
            scratch.factors[k, i] = table[k, i]
    factor(scratch.factors, scratch.swaps)
    for e in range(-1, rows.responses.shape[1]):
        for k in range(count):
            x[k] = table[k, count if e < 0 else 2 * count + 2 + e]
        solve(scratch.factors, scratch.swaps, x)
        found = pushes if e < 0 else rows.responses[row, e]
        for j in range(len(found)):
            found[j] = chart.local[PUSH, j] if e < 0 else 0.0
            for k in range(count):
                found[j] += x[k] * chart.local[k, j]
    copy(state[1], rows.slopes[row, 0])
    if row >= SAMPLES:
        for j in range(len(x)):
            x[j] = 0.0
        hasten(edges, work.screws, moving[0], x, rows.drifts[row])


@inlined
def _error(rows: Rows, pace: float) -> tuple[float, float]:
    """Dormand and Prince's estimate per unit of time, and the fastest rate at the step's end.

    Errors in rates count against the greatest of that rate, ``pace``, and the rate that the
    acceleration gives over one size.
    """
    fifth = third = fastest = 0.0
    for j in range(rows.states.shape[2]):
        fastest = max(fastest, abs(rows.states[END, 1, j]))
        pace = max(pace, math.sqrt(abs(rows.slopes[END - 1, 1, j])))
    for order in range(2):
        scale = 1 / max(pace, fastest) if order else 1.0
        for j in range(rows.states.shape[2]):
            high = low = 0.0
            for s in range(END):
                high += rows.tableau[SAMPLES, s] * rows.slopes[s, order, j]
                low += rows.tableau[SAMPLES + 1, s] * rows.slopes[s, order, j]
            fifth, third = fifth + (high * scale) ** 2, third + (low * scale) ** 2
    return fifth / math.sqrt(fifth + 0.01 * third) if fifth else 0.0, fastest


@lean_kernel
def fill(
    solver: Solver,
    model: Model,
    scratch: Scratch,
    rows: Rows,
    first: int,
    last: int,
    step: float,
    spins: int,
    allowed: float,
    pace: float,
) -> tuple[float, float]:
    """Fill the rows from ``first`` up to ``last``, for a step of this length from row 0.

    Returns the step's error, once the rows reach its end, and the fastest rate there. The error is
    infinite if a row's loops stay more open than ``allowed``.
    """
    chart, states, tableau = solver[3], rows.states, rows.tableau
    copy(rows.anchors[0], chart.anchor)
    for row in range(first, last):
        state, t = states[row], rows.fractions[row]
        copy(states[0], state)
        for s in range(min(row, SAMPLES)):
            weight = tableau[row, s] if row < SAMPLES else 0.0
            for power in range(0 if row < SAMPLES else 7):
                weight = (weight + tableau[-1 - power, s]) * (1 - t if power % 2 else t)
            for j in range(state.shape[1] if weight else 0):
                state[0, j] += step * weight * rows.slopes[s, 0, j]
                state[1, j] += step * weight * rows.slopes[s, 1, j]
        rows.gaps[row] = locate(solver, state, allowed, 0.01 / step, row < 2)
        if not rows.gaps[row] <= allowed:
            return math.inf, 0.0
        copy(chart.anchor, rows.anchors[row])
        _accelerate(solver[0].edges, solver[2], chart, model, scratch, rows, row, spins)
    if last != END + 1:
        return 0.0, 0.0
    error, fastest = _error(rows, pace)
    return step * error, fastest
