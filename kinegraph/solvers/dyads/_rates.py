"""Compiled derivatives of the closed forms, step by step, and the links' angles.

Each step is linear in the highest derivative of its registers, so one pass serves both orders:
``bias`` is 0 for velocities, and 1 to add the squares of velocities that accelerations need.
"""

from __future__ import annotations

import math

import numpy as np

from kinegraph._core.jit import inlined, kernel, part
from kinegraph._core.tolerances import RANK_FOR_RATES
from kinegraph._core.types import FloatArray, IntArray
from kinegraph.solvers.dyads._steps import (
    AIM,
    MEET,
    PLACE,
    RPR,
    RRP,
    RRR,
    SLIDE,
    TRIANGLE,
    TURN,
    TURNED,
    VALUE,
    Program,
    first_under,
)

Jet = tuple[FloatArray, FloatArray, FloatArray]  # a register, its rate, and the derivative sought
Row = tuple[complex, float]  # a point's derivative has this component along this vector


@inlined
def _at(register: FloatArray, i: int) -> complex:
    return complex(register[0, i], register[1, i])


@inlined
def _put(register: FloatArray, i: int, value: complex) -> None:
    register[0, i], register[1, i] = value.real, value.imag


@inlined
def _dot(a: complex, b: complex) -> float:
    return a.real * b.real + a.imag * b.imag


@inlined
def _cross(a: complex, b: complex) -> float:
    return a.real * b.imag - a.imag * b.real


@inlined
def _circle(m: Jet, p: Jet, i: int, bias: float) -> Row:
    """m stays at one distance from p."""
    radius, rate = _at(m[0], i) - _at(p[0], i), _at(m[1], i) - _at(p[1], i)
    return radius, _dot(radius, _at(p[2], i)) - bias * _dot(rate, rate)


@inlined
def _line(m: Jet, q: Jet, z: Jet, normal: complex, i: int, bias: float) -> Row:
    """m stays on a line through q that turns with z."""
    across, rate = _at(z[0], i) * normal, _at(m[1], i) - _at(q[1], i)
    turning = _dot(_at(z[2], i) * normal, _at(m[0], i) - _at(q[0], i))
    return across, _dot(across, _at(q[2], i)) - turning - 2 * bias * _dot(
        _at(z[1], i) * normal, rate
    )


@inlined
def _meet(out: FloatArray, i: int, first: Row, second: Row) -> None:
    (a, s), (b, t) = first, second
    scale = 1 / _cross(a, b)
    out[0, i], out[1, i] = (s * b.imag - t * a.imag) * scale, (t * a.real - s * b.real) * scale


@part
def _pass(
    program: Program, work: FloatArray, first: FloatArray, found: FloatArray, bias: float
) -> None:
    steps, constants, signs, _, _ = program
    count = work.shape[2]
    for k in range(len(steps)):
        code, r, a, b, c, d = (
            steps[k, 0],
            steps[k, 1],
            steps[k, 2],
            steps[k, 3],
            steps[k, 4],
            steps[k, 5],
        )
        m, p, q = (
            (work[r], first[r], found[r]),
            (work[a], first[a], found[a]),
            (work[b], first[b], found[b]),
        )
        z, w = (work[c], first[c], found[c]), (work[d], first[d], found[d])
        u, v, sign, out = constants[k, 0], constants[k, 1], signs[k], found[r]
        if code == PLACE:
            for i in range(count):
                _put(out, i, _at(p[2], i) + _at(z[2], i) * u)
        elif code == AIM:
            u = u.conjugate() * (1 / _dot(u, u))
            for i in range(count):
                _put(out, i, (_at(q[2], i) - _at(p[2], i)) * u)
        elif TURN <= code <= SLIDE:
            for i in range(count):
                product = _at(z[2], i) * complex(w[0][0, i], sign * w[0][1, i])
                product += _at(z[0], i) * complex(w[2][0, i], sign * w[2][1, i])
                product += _at(z[1], i) * complex(w[1][0, i], sign * w[1][1, i]) * (2 * bias)
                _put(out, i, product if code == TURN else _at(p[2], i) + product * u * sign)
        elif code == TRIANGLE:  # rigid, also where it is flat
            base = _at(q[0], 0) - _at(p[0], 0)
            share = (_at(m[0], 0) - _at(p[0], 0)) * base.conjugate() * (1 / _dot(base, base))
            for i in range(count):
                _put(out, i, _at(p[2], i) + (_at(q[2], i) - _at(p[2], i)) * share)
        elif code == RRR:
            for i in range(count):
                _meet(out, i, _circle(m, p, i, bias), _circle(m, q, i, bias))
        elif code == RRP:
            for i in range(count):
                _meet(out, i, _circle(m, p, i, bias), _line(m, q, z, 1j * v, i, bias))
        elif code == MEET:
            for i in range(count):
                _meet(out, i, _line(m, p, z, 1j * u, i, bias), _line(m, q, w, 1j * v, i, bias))
        elif code == RPR:  # m is the guide's rotation, across which q − p stays the same
            for i in range(count):
                turn, apart = _at(m[0], i), _at(q[0], i) - _at(p[0], i)
                along, spin = turn * v, bias * _cross(turn, _at(m[1], i))
                known = _cross(along, _at(q[2], i) - _at(p[2], i)) - spin**2 * _cross(along, apart)
                known -= 2 * spin * _dot(along, _at(q[1], i) - _at(p[1], i))
                _put(out, i, turn * complex(-(spin**2), known / _dot(along, apart)))


@kernel
def differentiate(
    program: Program, work: FloatArray, margins: FloatArray, rates: FloatArray, turns: IntArray
) -> tuple[int, FloatArray, FloatArray]:
    """The registers' derivatives, and those of the angles of the registers ``turns``.

    ``rates[0, 0]`` is the input's speed, and ``rates[1, 0]``, if there, its acceleration. Before
    them comes the first sample at which a dyad is too near its limit, or the number of samples.
    """
    orders, _, count = rates.shape
    found, spins = np.empty((orders, *work.shape)), np.empty((orders, len(turns), count))
    for order in range(orders):
        own = found[order]
        for r in range(TURNED):
            for i in range(count):
                _put(own[r], i, complex(rates[order, 0, i] if r == VALUE else 0.0, 0.0))
        for i in range(count):
            _put(
                own[TURNED],
                i,
                _at(work[TURNED], i) * complex(-order * rates[0, 0, i] ** 2, rates[order, 0, i]),
            )
        # The first pass multiplies rates by zero, and so may be given any finite numbers.
        _pass(program, work, found[0] if order else work, own, float(order))
        for k in range(len(turns)):
            for i in range(count):
                spins[order, k, i] = _cross(_at(work[turns[k]], i), _at(own[turns[k]], i))
    return first_under(margins, RANK_FOR_RATES**2), found, spins


@kernel
def angles(
    work: FloatArray, turns: IntArray, at_nodes: FloatArray, start: float, periodic: bool
) -> FloatArray:
    """The angles of the registers ``turns``, with whole turns counted along those ``at_nodes``.

    They start within ±π. Periodic nodes go from ``start`` to one turn beyond it.
    """
    count, nodes = work.shape[2], at_nodes[VALUE, 0]
    laps, nearest, home = np.zeros(count), np.empty(count, np.int64), 0
    while home < len(nodes) - 1 and nodes[home] < start:
        home += 1
    j = home
    for i in range(count):
        if periodic:
            laps[i] = math.floor((work[VALUE, 0, i] - start) / math.tau)
        value = work[VALUE, 0, i] - laps[i] * math.tau
        while j > 0 and nodes[j] > value:
            j -= 1
        while j < len(nodes) - 1 and nodes[j] < value:
            j += 1
        nearest[i] = j
    found, guide = np.empty((len(turns), count)), np.empty(len(nodes))
    for k in range(len(turns)):
        z, known = work[turns[k]], at_nodes[turns[k]]
        for j in range(len(nodes)):
            guide[j] = math.atan2(known[1, j], known[0, j])
            if j:
                guide[j] += math.tau * np.rint((guide[j - 1] - guide[j]) / math.tau)
        shift, lap = math.tau * np.rint(guide[home] / math.tau), guide[-1] - guide[0]
        for i in range(count):
            # From a sample close by, a short series for the arcsine is quicker, and as good.
            before = max(i - 1, 0)
            sine, close = _cross(_at(z, before), _at(z, i)), abs(nearest[i] - nearest[before]) < 2
            if (
                i % 64
                and close
                and laps[i] == laps[before]
                and abs(sine) < 0.06
                and _dot(_at(z, before), _at(z, i)) > 0
            ):
                x = sine * sine
                series = x * (
                    1 / 6 + x * (3 / 40 + x * (5 / 112 + x * (35 / 1152 + x * 63 / 2816)))
                )
                found[k, i] = found[k, before] + sine * (1 + series)
            else:
                angle = math.atan2(z[1, i], z[0, i])
                near = guide[nearest[i]] - shift + laps[i] * lap
                found[k, i] = angle + math.tau * np.rint((near - angle) / math.tau)
    return found
