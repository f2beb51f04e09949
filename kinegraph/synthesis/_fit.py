"""Compiled least squares over the dimensions of one linkage.

A shape ``x`` holds x and y of each variable (the pins, the tracer, the guides' directions), then
the ``SPAN`` of the plan's input and the ``OFFSET`` of the output. Target i is met at the value
``shares[i] * span``; the first share is 0 and the last is 1. Guards are further samples, evenly
over the run, on which the demands are checked. Lengths are in the task's unit.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from kinegraph._core.jit import heavy_kernel, part
from kinegraph._core.types import ComplexArray, FloatArray, IntArray
from kinegraph.solvers.dyads._steps import RPR, drive, run
from kinegraph.synthesis._follow import Trail, follow, trail_for

SPAN, OFFSET = -2, -1
OUTPUT, INPUT = -2, -1  # the rows that follow the variables' among what is seen
STEP = 1e-7  # of the differences: about the root of a residual's rounding
GAP = 1e-4  # the least step of the input from one target to the next
SLOWEST = 0.05  # the least speed of the input, where the plan is driven at another joint
SLACK = 1e-3  # a penalty lets a demand yield a little, so each is tightened by this much
NEAR = 0.1  # the pins of an inverted slider count as ever worse placed within this distance


class Machine(NamedTuple):
    """A dyad plan, or else a tree and its loops to follow; and where to read the result."""

    steps: IntArray
    registers: int
    dyads: int
    terms: FloatArray  # (step, constant, variable): each constant as a sum of the variables
    tree: IntArray
    loops: IntArray
    pins: int  # their number, and so the index of the tracer's own variable
    tracer: int  # that, or the pin that traces
    sources: IntArray  # the register of each pin, and of the rotation of each guide
    frames: IntArray  # registers (rotation, origin) of the ground, then of two links for each gauge
    guides: IntArray  # the variables (direction, pin) of the output and of the input, if they slide
    cylinder: IntArray  # the input's direction and the two pins that give it; or nothing
    inverted: bool  # whether the plan holds another link than the ground still
    direct: bool  # whether the plan's input is the mechanism's
    turns: bool  # whether the plan's input turns


class Goal(NamedTuple):
    """The targets and the demands. An array of targets is empty if they are not asked for."""

    points: ComplexArray
    outputs: ComplexArray  # rotations, or travels
    inputs: ComplexArray
    weight: float  # of an output's miss
    timed: bool
    crank: bool
    closed: bool
    floor: float  # under the dyads' margins
    reach: float
    detour: float  # the greatest length of the tracer's path
    stray: float  # how far that path may get from where it passes the nearer target
    bars: IntArray  # two variables
    lengths: FloatArray  # the least and greatest distance between them
    fences: IntArray  # a pin, the first and last row of its region's corners, the guards it binds
    corners: ComplexArray
    free: IntArray  # the entries of a shape that may change
    guards: int


class Room(NamedTuple):
    values: FloatArray
    work: FloatArray
    margins: FloatArray
    constants: ComplexArray
    variables: ComplexArray
    seen: ComplexArray
    trail: Trail


def room_for(machine: Machine, samples: int) -> Room:
    variables = machine.terms.shape[2]
    return Room(
        np.zeros(samples),
        np.zeros((machine.registers, 2, samples)),
        np.zeros((machine.dyads, samples)),
        np.zeros((len(machine.steps), 2), complex),
        np.zeros(variables + 1, complex),  # the last stays zero, and stands for "none"
        np.zeros((variables + 2, samples), complex),
        trail_for(len(machine.tree), variables, samples),
    )


def row_counts(machine: Machine, goal: Goal) -> tuple[int, int]:
    """The number of misses, and that of all residuals."""
    misses = 2 * len(goal.points) + len(goal.outputs) + len(goal.inputs)
    guarded = goal.guards * (machine.dyads + (not machine.direct) + 1)
    return misses, misses + guarded + machine.pins + 3 + 2 * len(goal.bars) + len(goal.fences)


@part
def _square(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@part
def _carry(room: Room, frame: IntArray, point: complex, out: ComplexArray) -> None:
    """Where a link carries one of its points."""
    z, p = room.work[frame[0]], room.work[frame[1]]
    for i in range(len(out)):
        out[i] = complex(p[0, i], p[1, i]) + complex(z[0, i], z[1, i]) * point


@part
def _gauge(room: Room, frames: IntArray, guide: IntArray, out: ComplexArray) -> None:
    """The rotation, or the travel, of one link against another."""
    z, w = room.work[frames[0, 0]], room.work[frames[1, 0]]
    if guide[0] < 0:
        for i in range(len(out)):
            out[i] = complex(z[0, i], -z[1, i]) * complex(w[0, i], w[1, i])
        return
    axis, mark, p = room.variables[guide[0]], room.variables[guide[1]], room.work[frames[0, 1]]
    _carry(room, frames[1], mark, out)
    for i in range(len(out)):
        local = (out[i] - complex(p[0, i], p[1, i])) * complex(z[0, i], -z[1, i]) - mark
        out[i] = (local * axis.conjugate()).real


@part
def _observe(machine: Machine, x: FloatArray, signs: FloatArray, room: Room) -> None:
    """Fill ``seen`` with every variable as the ground sees it, and with the two gauges."""
    steps, terms, pins, frames = machine.steps, machine.terms, machine.pins, machine.frames
    _, work, margins, constants, variables, seen, trail = room
    count, samples = terms.shape[2], seen.shape[1]
    for v in range(count):
        value = complex(x[2 * v], x[2 * v + 1])
        if len(machine.cylinder) and v == machine.cylinder[0]:
            value = variables[machine.cylinder[2]] - variables[machine.cylinder[1]]
        variables[v] = value * (1 / math.sqrt(_square(value))) if v > pins else value
    for k in range(len(steps)):
        for c in range(2):
            total = 0j
            for v in range(count):
                total += terms[k, c, v] * variables[v]
            constants[k, c] = total
    run((steps, constants, signs, machine.registers, machine.dyads), work, margins)
    if len(machine.tree):
        follow(machine.tree, machine.loops, variables, trail, work, margins[0])
    for k in range(len(steps)):
        if steps[k, 0] == RPR:  # make its margin a squared sine, as the others are
            p, q, margin = work[steps[k, 2]], work[steps[k, 3]], margins[steps[k, 6]]
            for i in range(samples):
                apart = (p[0, i] - q[0, i]) ** 2 + (p[1, i] - q[1, i]) ** 2
                margin[i] *= signs[k] ** 2 / max(apart, NEAR**2)
    for v in range(count):
        if v != pins:
            source, out = work[machine.sources[v]], seen[v]
            factor = variables[v] if v > pins else 1 + 0j
            for i in range(samples):
                out[i] = complex(source[0, i], source[1, i]) * factor
    _carry(room, frames[2], variables[machine.tracer], seen[pins])
    _gauge(room, frames[1:3], machine.guides[0], seen[OUTPUT])
    _gauge(room, frames[3:5], machine.guides[1], seen[INPUT])
    if machine.inverted:
        z, p = work[frames[0, 0]], work[frames[0, 1]]
        for v in range(count):
            out, shifts = seen[v], 1.0 if v <= pins else 0.0
            for i in range(samples):
                arm = out[i] - shifts * complex(p[0, i], p[1, i])
                out[i] = arm * complex(z[0, i], -z[1, i])


@part
def _apart(value: complex, wanted: complex, slides: bool) -> float:
    """A difference of travels; or of angles, as twice the tangent of its half."""
    if slides:
        return value.real - wanted.real
    turn = value * wanted.conjugate()
    return 2 * turn.imag / (1 + turn.real + 1e-12)


@part
def _depth(point: complex, corners: ComplexArray) -> float:
    """How far a point lies inside a polygon; outside, it is negative."""
    least, inside = math.inf, False
    for k in range(len(corners)):
        a, b = corners[k - 1] - point, corners[k] - point
        along = -(a * (b - a).conjugate()).real / (_square(b - a) + 1e-300)
        least = min(least, _square(a + min(1.0, max(0.0, along)) * (b - a)))
        if (a.imag > 0) != (b.imag > 0) and a.real + a.imag / (a - b).imag * (b - a).real > 0:
            inside = not inside
    return math.sqrt(least) if inside else -math.sqrt(least)


@part
def _sample(goal: Goal, span: float, shares: FloatArray, room: Room) -> None:
    whole = math.copysign(math.tau, span) if goal.crank else span
    for i in range(len(shares)):
        room.values[i] = shares[i] * span
    for k in range(goal.guards):
        room.values[len(shares) + k] = whole * k / (goal.guards - 1)
    drive(room.work, room.values)


@part
def _residuals(
    machine: Machine, goal: Goal, x: FloatArray, signs: FloatArray, room: Room, out: FloatArray
) -> None:
    """The misses, one kind after the other; then a row for each demand, negative if unmet."""
    _observe(machine, x, signs, room)
    seen, guards, pins = room.seen, goal.guards, machine.pins
    n, tracer, driven = seen.shape[1] - guards, seen[pins], seen[INPUT]
    for i in range(len(goal.points)):
        miss = tracer[i] - goal.points[i]
        out[i], out[n + i] = miss.real, miss.imag
    row, slides = 2 * len(goal.points), machine.guides[0, 0] >= 0
    back = complex(math.cos(x[OFFSET]), -math.sin(x[OFFSET]))
    for i in range(len(goal.outputs)):
        value = seen[OUTPUT, i] - x[OFFSET] if slides else seen[OUTPUT, i] * back
        out[row + i] = goal.weight * _apart(value, goal.outputs[i], slides)
    row, slides = row + len(goal.outputs), machine.guides[1, 0] >= 0
    for i in range(len(goal.inputs)):
        value = driven[i] - driven[0] if slides else driven[i] * driven[0].conjugate()
        out[row + i] = _apart(value, goal.inputs[i], slides)
    row += len(goal.inputs)
    scale = 0.1 / math.sqrt(goal.floor)
    for dyad in range(machine.dyads):
        margin = room.margins[dyad, n:]
        for k in range(guards):
            least = margin[k]
            if 0 < k < guards - 1 and margin[k - 1] > least <= margin[k + 1]:  # a dip between them
                bend = margin[k - 1] - 2 * least + margin[k + 1]
                least -= (margin[k + 1] - margin[k - 1]) ** 2 / (8 * bend)
            out[row + k] = (least - goal.floor) * scale
        row += guards
    stride = abs(room.values[n + 1])
    if not machine.direct:
        out[row], total = 1.0, 0.0
        for k in range(1, guards):
            out[row + k] = _apart(driven[n + k], driven[n + k - 1], slides) / stride
            total += out[row + k]
        for k in range(1, guards):
            out[row + k] = out[row + k] * math.copysign(1.0, total) - SLOWEST
        row += guards
    for v in range(pins):
        furthest, path = 0.0, seen[v, n:]
        for k in range(guards):
            furthest = max(furthest, _square(path[k]))
        out[row + v] = goal.reach - math.sqrt(furthest)
    row, gap, values = row + pins, 0, room.values
    for k in range(guards):
        while gap < n - 1 and abs(values[gap + 1]) < abs(values[n + k]):
            gap += 1
        here = tracer[n + k]
        away = min(_square(here - tracer[gap]), _square(here - tracer[gap + 1]))
        out[row + k] = goal.stray - math.sqrt(away) if gap < n - 1 else 1.0
    row, length = row + guards, 0.0
    for k in range(1, guards):
        share = 1.0 if goal.closed else min(1.0, max(0.0, abs(x[SPAN]) / stride - k + 1))
        length += share * math.sqrt(_square(tracer[n + k] - tracer[n + k - 1]))
    out[row] = 0.1 * (goal.detour - length)
    out[row + 1] = math.tau - abs(x[SPAN]) if machine.turns and not goal.timed else 1.0
    out[row + 2] = abs(x[SPAN]) - n * GAP if not goal.timed else 1.0
    row += 3
    for b in range(len(goal.bars)):
        bar = room.variables[goal.bars[b, 0]] - room.variables[goal.bars[b, 1]]
        length = math.sqrt(_square(bar))
        out[row], out[row + 1] = length - goal.lengths[b, 0], goal.lengths[b, 1] - length
        row += 2
    for f in range(len(goal.fences)):
        corners, least = goal.corners[goal.fences[f, 1] : goal.fences[f, 2]], math.inf
        for k in range(goal.fences[f, 3]):
            least = min(least, _depth(seen[goal.fences[f, 0], n + k], corners))
        out[row + f] = least - SLACK * (goal.fences[f, 3] > 1)


@part
def _cost(
    rows: FloatArray, misses: int, stiffness: float, shares: FloatArray, span: float
) -> float:
    total, unmet = 0.0, 0.0
    for r in range(misses):
        total += rows[r] ** 2
    for r in range(misses, len(rows)):
        if not rows[r] >= 0:
            unmet += rows[r] ** 2
    for i in range(1, len(shares)):
        unmet += min(0.0, (shares[i] - shares[i - 1]) * abs(span) - GAP) ** 2
    total += stiffness**2 * unmet
    return total if total < math.inf else math.inf


@heavy_kernel
def survey(
    machine: Machine,
    goal: Goal,
    shapes: FloatArray,
    signs: FloatArray,
    shares: FloatArray,
    room: Room,
    rows: FloatArray,
    seen: ComplexArray,
) -> None:
    """The residuals of many shapes of one span, and the last rows of what is seen of each."""
    _sample(goal, shapes[0, SPAN], shares, room)
    for k in range(len(shapes)):
        _residuals(machine, goal, shapes[k], signs[k], room, rows[k])
        for v in range(seen.shape[1]):
            for i in range(seen.shape[2]):
                seen[k, v, i] = room.seen[len(room.seen) - seen.shape[1] + v, i]


@part
def _add(target: FloatArray, factor: float, source: FloatArray) -> None:
    for a in range(len(target)):
        target[a] += factor * source[a]


@part
def _copy(target: FloatArray, source: FloatArray) -> None:
    for a in range(len(target)):
        target[a] = source[a]


@part
def _solve(system: FloatArray, step: FloatArray) -> None:
    """Eliminate in a positive definite system, whose last column is minus the right-hand side."""
    p = len(step) - 1
    for a in range(p):
        for b in range(a + 1, p):
            _add(system[b], -system[b, a] / system[a, a], system[a])
    step[p] = 1.0
    for a in range(p - 1, -1, -1):
        total = 0.0
        for b in range(a + 1, p + 1):
            total += system[a, b] * step[b]
        step[a] = -total / system[a, a]


@heavy_kernel
def descend(
    machine: Machine,
    goal: Goal,
    x: FloatArray,
    signs: FloatArray,
    shares: FloatArray,
    room: Room,
    counts: tuple[int, int],
    stiffness: float,
    iterations: int,
    stall: float,
) -> float:
    """Improve ``x`` and ``shares`` in place by Levenberg–Marquardt steps; returns the cost.

    A share touches only its own target and the order with its neighbours, so the shares form a
    tridiagonal block that is eliminated first. The descent ends when three steps running gain less
    than the part ``stall`` of the cost.
    """
    (misses, height), n, p = counts, len(shares), len(goal.free)
    moves = not (goal.timed and machine.direct)
    rows, other, jacobian = np.zeros(height), np.zeros(height), np.zeros((height, p + 1))
    normal, system, step = np.zeros((p, p + 1)), np.zeros((p, p + 1)), np.zeros(p + 1)
    border, reduced = np.zeros((n, p + 1)), np.zeros((n, p + 1))
    diagonal, beside, pivots = np.zeros(n), np.zeros(n), np.zeros(n)
    trial, moved, ordered = np.zeros(len(x)), np.zeros(n), shares[: n * moves]
    _sample(goal, x[SPAN], shares, room)
    _residuals(machine, goal, x, signs, room, rows)
    cost, damping, slow = _cost(rows, misses, stiffness, ordered, x[SPAN]), 1e-2, 0
    for _ in range(iterations):
        if not 1e-28 < cost < math.inf:
            break
        for a in range(p):  # the span comes last, so the samples stand until then
            _copy(trial, x)
            trial[goal.free[a]] += STEP
            if trial[SPAN] != x[SPAN]:
                _sample(goal, trial[SPAN], shares, room)
            _residuals(machine, goal, trial, signs, room, other)
            for r in range(height):
                jacobian[r, a] = (other[r] - rows[r]) * (1 / STEP)
        normal[:] = 0.0
        for r in range(height):
            if r < misses or rows[r] < 0:
                jacobian[r, p], weight = rows[r], 1.0 if r < misses else stiffness**2
                for a in range(p):
                    _add(normal[a], weight * jacobian[r, a], jacobian[r])
        if moves:
            for i in range(n):
                moved[i] = shares[i] + STEP * (i > 0)
            _sample(goal, x[SPAN], moved, room)
            _residuals(machine, goal, x, signs, room, other)
            border[:], diagonal[:], beside[:] = 0.0, 0.0, 0.0
            for r in range(misses):
                slope = (other[r] - rows[r]) * (1 / STEP)
                diagonal[r % n] += slope**2
                _add(border[r % n], slope, jacobian[r])
            for i in range(1, n):
                lack = (shares[i] - shares[i - 1]) * abs(x[SPAN]) - GAP
                if lack < 0:
                    slope = stiffness * abs(x[SPAN])
                    diagonal[i] += slope**2
                    diagonal[i - 1] += slope**2
                    beside[i - 1] = -(slope**2)
                    border[i, p] += slope * stiffness * lack
                    border[i - 1, p] -= slope * stiffness * lack
        better = math.inf
        while not better < cost and damping < 1e10:
            for a in range(p):
                _copy(system[a], normal[a])
                system[a, a] += damping
            for i in range(1, (n - 1) * moves):
                _copy(reduced[i], border[i])
                pivots[i] = diagonal[i] + damping * x[SPAN] ** 2 / n
                if i > 1:
                    pivots[i] -= beside[i - 1] ** 2 / pivots[i - 1]
                    _add(reduced[i], -beside[i - 1] / pivots[i - 1], reduced[i - 1])
                for a in range(p):
                    _add(system[a], -reduced[i, a] / pivots[i], reduced[i])
            _solve(system, step)
            _copy(trial, x)
            _copy(moved, shares)
            for a in range(p):
                trial[goal.free[a]] += step[a]
            shift = 0.0
            for i in range((n - 2) * moves, 0, -1):
                total = beside[i] * shift
                for a in range(p + 1):
                    total += reduced[i, a] * step[a]
                shift = -total / pivots[i]
                moved[i] += shift
            _sample(goal, trial[SPAN], moved, room)
            _residuals(machine, goal, trial, signs, room, other)
            better = _cost(other, misses, stiffness, moved[: n * moves], trial[SPAN])
            damping = max(damping / 4, 1e-14) if better < cost else damping * 4
        if not better < cost:
            break
        slow = slow + 1 if cost - better < stall * cost else 0
        cost = better
        _copy(x, trial)
        _copy(shares, moved)
        _copy(rows, other)
        if slow == 3:
            break
    return cost
