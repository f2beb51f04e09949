"""Compiled equations of motion, and the stages of a Runge–Kutta step through them.

Lengths are in sizes. Masses and inertias are scaled so that every energy, and every force on a
coordinate, is in N times the length unit.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from kinegraph._core.dense import cross, eliminate, inner, substitute
from kinegraph._core.jit import inlined, lean_kernel, small
from kinegraph._core.types import FloatArray, Indices
from kinegraph.kinetics._chart import (
    BIAS,
    Chart,
    Solver,
    acceleration,
    copy,
    locate,
    plus,
    propagate_accelerations,
    propagate_twists,
    velocity,
)
from kinegraph.solvers.loops._closure import (
    Triple,
    Work,
    carried,
    dot,
    put,
    triple,
    turned,
)

END = 12  # the row at the end of a step; three more stages serve interpolation
SAMPLES = 16  # the first row that is interpolated


class Model(NamedTuple):
    """Masses and elements. An element's measure is a distance, or a sum of coordinates."""

    masses: FloatArray  # for each body: its mass, its weight, its inertia
    ends: Indices  # for each element: two bodies
    levers: FloatArray  # a point of each, and the mechanism's size
    forms: FloatArray
    intercepts: FloatArray  # an element's effort is intercept − stiffness · x − damping · rate
    stiffnesses: FloatArray
    dampings: FloatArray
    engaged: FloatArray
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

    tableau: FloatArray  # weights of the stages' derivatives: for stages, errors, and interpolation
    fractions: FloatArray  # of the step
    states: FloatArray  # coordinates, and their rates
    derivatives: FloatArray
    responses: FloatArray  # the accelerations per unit effort of the first few elements
    measures: FloatArray  # of the elements, and their rates
    drifts: FloatArray  # how the bodies' twists change while the rates stay as they are
    anchors: FloatArray
    residuals: FloatArray  # the residual of the loops


@small
def _momentum(masses: FloatArray, body: int, spin: Triple) -> Triple:
    x, y, z = triple(masses, body, 4), triple(masses, body, 7), triple(masses, body, 10)
    return inner(x, spin), inner(y, spin), inner(z, spin)


@inlined
def _add_masses(
    masses: FloatArray, poses: FloatArray, moving: FloatArray, scratch: Scratch, spins: int
) -> None:
    table, shares, count = scratch.table, scratch.shares, len(scratch.table)
    twists, changes = moving[0], moving[1]
    for b in range(1, len(masses)):
        for k in range(count if spins else 0):
            turn = triple(scratch.twists[k], b, 0)
            table[k, 2 * count + 1] -= inner(turn, triple(changes, b, 0))
            for i in range(count):
                table[k, count + 1 + i] += inner(turn, triple(scratch.twists[i], b, 0))
        if not masses[b, 0] + masses[b, 4] + masses[b, 8] + masses[b, 12]:
            continue
        back, at = (-poses[b, 0], -poses[b, 1], -poses[b, 2], poses[b, 3]), triple(poses, b, 4)
        spin, gain = turned(back, triple(twists, b, 0)), turned(back, triple(changes, b, 0))
        force = plus(triple(masses, b, 1), acceleration(twists, changes, b, at), -masses[b, 0])
        moment = plus(_momentum(masses, b, gain), cross(spin, _momentum(masses, b, spin)), 1.0)
        for k in range(count):
            turn = turned(back, triple(scratch.twists[k], b, 0))
            move, momentum = velocity(scratch.twists[k], b, at), _momentum(masses, b, turn)
            put(shares, k, 0, turn)
            put(shares, k, 3, move)
            table[k, count] += inner(move, force) - inner(turn, moment)
            for i in range(k + 1):
                table[k, i] += masses[b, 0] * inner(move, triple(shares, i, 3))
                table[k, i] += inner(momentum, triple(shares, i, 0))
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
    table = scratch.table
    count, gradient = len(table), chart.vector
    for e in range(len(model.forms)):
        first, second, size = model.ends[e, 0], model.ends[e, 1], model.levers[e, 6]
        near = carried(poses, first, model.levers, e, 0)
        far = carried(poses, second, model.levers, e, 3)
        apart = plus(far, near, -1.0)
        length, rate = math.sqrt(inner(apart, apart)), 0.0
        for k in range(count):
            twists = scratch.twists[k]
            parting = plus(velocity(twists, second, far), velocity(twists, first, near), -1.0)
            gradient[k] = size * inner(apart, parting) / length if length else 0.0
            gradient[k] += dot(model.forms[e], chart.local[k])
            rate += gradient[k] * state[1, chart.columns[len(chart.factors) + k]]
        x = size * length + dot(model.forms[e], state[0])
        effort = model.intercepts[e] - model.stiffnesses[e] * x
        effort *= model.engaged[e, 0] <= x <= model.engaged[e, 1]
        measures[0, e], measures[1, e] = x, rate
        for k in range(count):
            table[k, count] += gradient[k] * (effort - model.dampings[e] * rate)
            if 2 * count + 2 + e < table.shape[1]:
                table[k, 2 * count + 2 + e] = gradient[k]


@inlined
def _add_loads(poses: FloatArray, model: Model, scratch: Scratch) -> None:
    count, loads = len(scratch.table), model.loads
    for e in range(len(loads)):
        body = model.loaded[e]
        at = carried(poses, body, loads, e, 0)
        for k in range(count):
            move, turn = velocity(scratch.twists[k], body, at), triple(scratch.twists[k], body, 0)
            work = inner(move, triple(loads, e, 3)) + inner(turn, triple(loads, e, 6))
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
    count, accelerations = len(table), rows.derivatives[row, 1]
    for i in range(table.size):
        table.flat[i] = 0.0
    for k in range(count):
        propagate_twists(edges, work.screws, chart.local[k], scratch.twists[k])
    propagate_twists(edges, work.screws, state[1], moving[0])
    propagate_accelerations(edges, work.screws, moving[0], chart.local[BIAS], moving[1])
    _add_masses(model.masses, work.poses, moving, scratch, spins)
    _add_elements(work.poses, chart, model, scratch, state, rows.measures[row])
    _add_loads(work.poses, model, scratch)
    if spins:
        _replace_spins(table, scratch.swaps, spins)
    for k in range(count):
        for i in range(count):
            scratch.factors[k, i] = table[k, i]
    eliminate(scratch.factors, scratch.swaps)
    for e in range(-1, rows.responses.shape[1]):
        for k in range(count):
            x[k] = table[k, count if e < 0 else 2 * count + 2 + e]
        substitute(scratch.factors, scratch.swaps, x)
        found = accelerations if e < 0 else rows.responses[row, e]
        for j in range(len(found)):
            found[j] = chart.local[BIAS, j] if e < 0 else 0.0
            for k in range(count):
                found[j] += x[k] * chart.local[k, j]
    copy(state[1], rows.derivatives[row, 0])
    if row >= SAMPLES:
        for j in range(len(x)):
            x[j] = 0.0
        propagate_accelerations(edges, work.screws, moving[0], x, rows.drifts[row])


@inlined
def _error(rows: Rows, speed_scale: float) -> tuple[float, float]:
    """Dormand and Prince's estimate per unit of time, and the fastest rate at the step's end.

    Errors in rates count against the greatest of that rate, ``speed_scale``, and the rate that the
    acceleration gives over one size.
    """
    fifth = third = fastest = 0.0
    for j in range(rows.states.shape[2]):
        fastest = max(fastest, abs(rows.states[END, 1, j]))
        speed_scale = max(speed_scale, math.sqrt(abs(rows.derivatives[END - 1, 1, j])))
    for order in range(2):
        scale = 1 / max(speed_scale, fastest) if order else 1.0
        for j in range(rows.states.shape[2]):
            high = low = 0.0
            for s in range(END):
                high += rows.tableau[SAMPLES, s] * rows.derivatives[s, order, j]
                low += rows.tableau[SAMPLES + 1, s] * rows.derivatives[s, order, j]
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
    speed_scale: float,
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
                state[0, j] += step * weight * rows.derivatives[s, 0, j]
                state[1, j] += step * weight * rows.derivatives[s, 1, j]
        rows.residuals[row] = locate(solver, state, allowed, 0.01 / step, row < 2)
        if not rows.residuals[row] <= allowed:
            return math.inf, 0.0
        copy(chart.anchor, rows.anchors[row])
        _accelerate(solver[0].edges, solver[2], chart, model, scratch, rows, row, spins)
    if last != END + 1:
        return 0.0, 0.0
    error, fastest = _error(rows, speed_scale)
    return step * error, fastest
