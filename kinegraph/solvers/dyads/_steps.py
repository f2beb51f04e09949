"""Compiled closed forms. Each step runs over all samples, so that its loop vectorises.

A register holds x and y for every sample: a point, or the cosine and sine of a rotation. A step is
(code, output, two points, two rotations, its margin's row) with two complex constants and a sign.
A dyad's margin is positive while its two assemblies are real and apart.
"""

from __future__ import annotations

import math

import numpy as np

from kinegraph._core.jit import kernel, part
from kinegraph._core.tolerances import AT_LIMIT, MARGIN, SAME_POSE
from kinegraph._core.types import ComplexArray, FloatArray, IntArray

SKIP, PLACE, AIM, TURN, SLIDE, RRR, TRIANGLE, RRP, RPR, MEET = range(10)  # dyads from RRR on
ZERO, ONE, VALUE, TURNED = range(4)  # the registers that every plan starts with

CLEAR, LIMIT, DOUBT = range(3)
FLAT = 1e-13  # a rigid triangle with a smaller margin lies in a line
BLOCK = 48  # intervals that are checked at once
MOST_BLOCKS = 2000

Program = tuple[IntArray, ComplexArray, FloatArray, int, int]  # then registers, and margins


@part
def _place(out: FloatArray, p: FloatArray, z: FloatArray, u: complex) -> None:
    for i in range(out.shape[1]):
        cos, sin = z[0, i], z[1, i]
        x, y = p[0, i] + cos * u.real - sin * u.imag, p[1, i] + sin * u.real + cos * u.imag
        out[0, i], out[1, i] = x, y


@part
def _aim(out: FloatArray, p: FloatArray, q: FloatArray, u: complex) -> None:
    """The rotation that takes ``u`` to q − p."""
    scale = 1 / (u.real**2 + u.imag**2)
    ux, uy = u.real * scale, u.imag * scale
    for i in range(out.shape[1]):
        x, y = q[0, i] - p[0, i], q[1, i] - p[1, i]
        out[0, i], out[1, i] = x * ux + y * uy, y * ux - x * uy


@part
def _circles(
    out: FloatArray,
    margin: FloatArray,
    p: FloatArray,
    q: FloatArray,
    a: float,
    b: float,
    sign: float,
    flat: float,
    count: int,
) -> None:
    """The point at a from p and b from q. A margin under ``flat`` puts it on their line."""
    far, near, spread, scale = (a + b) ** 2, (a - b) ** 2, a * a - b * b, 1 / (2 * a * b) ** 2
    for i in range(count):
        px, py = p[0, i], p[1, i]
        x, y = q[0, i] - px, q[1, i] - py
        square = x * x + y * y
        room, half = (far - square) * (square - near), 0.5 / square
        along = (square + spread) * half
        off = sign * half * math.sqrt(room if room * scale > flat else 0.0)
        out[0, i], out[1, i] = px + along * x - off * y, py + along * y + off * x
        margin[i] = room * scale


@part
def _triangle(out: FloatArray, margin: FloatArray, p: FloatArray, q: FloatArray) -> None:
    """Carry the first sample's triangle through the others. It is whole or not, and may be flat."""
    x, y, dx, dy = q[0, 0] - p[0, 0], q[1, 0] - p[1, 0], out[0, 0] - p[0, 0], out[1, 0] - p[1, 0]
    along, off = (x * dx + y * dy) / (x * x + y * y), (x * dy - y * dx) / (x * x + y * y)
    whole = 1.0 if margin[0] > -AT_LIMIT else -1.0
    for i in range(out.shape[1]):
        px, py = p[0, i], p[1, i]
        x, y = q[0, i] - px, q[1, i] - py
        out[0, i], out[1, i], margin[i] = px + along * x - off * y, py + along * y + off * x, whole


@part
def _circle_and_line(
    out: FloatArray,
    margin: FloatArray,
    p: FloatArray,
    q: FloatArray,
    z: FloatArray,
    a: float,
    axis: complex,
    sign: float,
) -> None:
    """The point at a from p on the line through q."""
    scale = 1 / (a * a)
    for i in range(out.shape[1]):
        x, y = z[0, i] * axis.real - z[1, i] * axis.imag, z[1, i] * axis.real + z[0, i] * axis.imag
        qx, qy = q[0, i], q[1, i]
        dx, dy = p[0, i] - qx, p[1, i] - qy
        room = a * a - (x * dy - y * dx) ** 2
        along = x * dx + y * dy + sign * math.sqrt(room if room > 0 else 0.0)
        out[0, i], out[1, i], margin[i] = qx + along * x, qy + along * y, room * scale


@part
def _tangent(
    out: FloatArray,
    margin: FloatArray,
    p: FloatArray,
    q: FloatArray,
    offset: complex,
    axis: complex,
    sign: float,
) -> None:
    """The rotation at which q − p and ``offset`` agree across the axis; ``sign`` is ±size."""
    off, scale = axis.real * offset.imag - axis.imag * offset.real, 1 / sign**2
    for i in range(out.shape[1]):
        dx, dy = q[0, i] - p[0, i], q[1, i] - p[1, i]
        square = dx * dx + dy * dy
        room = square - off * off
        along = math.copysign(math.sqrt(room if room > 0 else 0.0), sign)
        x, y = (dx * along + dy * off) / square, (dy * along - dx * off) / square
        out[0, i], out[1, i] = x * axis.real + y * axis.imag, y * axis.real - x * axis.imag
        margin[i] = room * scale


@part
def _lines(
    out: FloatArray,
    margin: FloatArray,
    p: FloatArray,
    q: FloatArray,
    z: FloatArray,
    w: FloatArray,
    u: complex,
    v: complex,
) -> None:
    """Where the line through p along z·u meets that through q along w·v."""
    for i in range(out.shape[1]):
        ax, ay = z[0, i] * u.real - z[1, i] * u.imag, z[1, i] * u.real + z[0, i] * u.imag
        bx, by = w[0, i] * v.real - w[1, i] * v.imag, w[1, i] * v.real + w[0, i] * v.imag
        px, py, sine = p[0, i], p[1, i], ax * by - ay * bx
        along = ((q[0, i] - px) * by - (q[1, i] - py) * bx) / sine
        out[0, i], out[1, i], margin[i] = px + along * ax, py + along * ay, sine * sine


@part
def run(program: Program, work: FloatArray, margins: FloatArray) -> None:
    """Carry out every step on registers whose first four are filled."""
    steps, constants, signs, _, _ = program
    for k in range(len(steps)):
        code, out, row = steps[k, 0], work[steps[k, 1]], steps[k, 6]
        p, q, z, w = work[steps[k, 2]], work[steps[k, 3]], work[steps[k, 4]], work[steps[k, 5]]
        u, v, sign = constants[k, 0], constants[k, 1], signs[k]
        if code == PLACE:
            _place(out, p, z, u)
        elif code == AIM:
            _aim(out, p, q, u)
        elif code == TURN:
            for i in range(out.shape[1]):
                cos, sin = w[0, i], sign * w[1, i]
                out[0, i], out[1, i] = z[0, i] * cos - z[1, i] * sin, z[1, i] * cos + z[0, i] * sin
        elif code == SLIDE:
            for i in range(out.shape[1]):
                x, y = sign * u.real * w[0, i], sign * u.imag * w[0, i]
                out[0, i] = p[0, i] + z[0, i] * x - z[1, i] * y
                out[1, i] = p[1, i] + z[1, i] * x + z[0, i] * y
        elif code == RRP:
            _circle_and_line(out, margins[row], p, q, z, _length(u), v, sign)
        elif code == RPR:
            _tangent(out, margins[row], p, q, u, v, sign)
        elif code == MEET:
            _lines(out, margins[row], p, q, z, w, u, v)
        elif code != SKIP:
            flat, count = (FLAT, 1) if code == TRIANGLE else (0.0, out.shape[1])
            _circles(out, margins[row], p, q, _length(u), _length(v), sign, flat, count)
            if code == TRIANGLE:
                _triangle(out, margins[row], p, q)


@part
def _length(u: complex) -> float:
    return math.sqrt(u.real**2 + u.imag**2)


@part
def drive(work: FloatArray, values: FloatArray) -> None:
    """Fill the first four registers."""
    for i in range(len(values)):
        work[ZERO, 0, i] = work[ZERO, 1, i] = work[ONE, 1, i] = work[VALUE, 1, i] = 0.0
        work[ONE, 0, i], work[VALUE, 0, i] = 1.0, values[i]
        work[TURNED, 0, i], work[TURNED, 1, i] = math.cos(values[i]), math.sin(values[i])


@kernel
def solve(program: Program, values: FloatArray) -> tuple[FloatArray, FloatArray]:
    """All registers and margins at these values of the input."""
    work, margins = np.empty((program[3], 2, len(values))), np.empty((program[4], len(values)))
    drive(work, values)
    run(program, work, margins)
    return work, margins


@part
def _decided(program: Program, work: FloatArray, i: int) -> bool:
    """Whether every dyad's outer pins are apart at sample i, as its closed form needs."""
    steps, constants, signs, _, _ = program
    for k in range(len(steps)):
        if steps[k, 0] == RRR or steps[k, 0] == RPR:
            p, q = steps[k, 2], steps[k, 3]
            least = SAME_POSE * (_length(constants[k, 0]) if steps[k, 0] == RRR else abs(signs[k]))
            apart = complex(work[p, 0, i] - work[q, 0, i], work[p, 1, i] - work[q, 1, i])
            if not _length(apart) > least:
                return False
    return True


@part
def rough(steps: IntArray, margins: FloatArray, count: int) -> int:
    """The first sample at which a margin is not well clear of zero, or the last of ``count``.

    Clear means larger than its own first and second differences.
    """
    first = count - 1
    for k in range(len(steps)):
        if steps[k, 0] < RRR or (steps[k, 0] == TRIANGLE and margins[steps[k, 6], 0] > 0):
            continue
        m, faults = margins[steps[k, 6]], 0
        for i in range(first - 1):
            faults += not _smooth(m[i], m[i + 1], m[i + 2])
        for i in range(first - 1 if faults else 0):
            if not _smooth(m[i], m[i + 1], m[i + 2]):
                first = i + 1
                break
    return first


@part
def _smooth(a: float, b: float, c: float) -> bool:
    change = abs(c - a) + 2 * abs(a - 2 * b + c) + 0.1 * MARGIN
    return (a > change) & (b > change) & (c > change)


@part
def first_under(margins: FloatArray, floor: float) -> int:
    first: int = margins.shape[1]
    for row in range(len(margins)):
        faults = 0
        for i in range(first):
            faults += not margins[row, i] >= floor
        for i in range(first if faults else 0):
            if not margins[row, i] >= floor:
                first = i
                break
    return first


@kernel
def scan(program: Program, start: float, stride: float, span: float) -> tuple[int, FloatArray]:
    """March from ``start`` by at most ``stride``, until ``span`` is covered or a margin ends.

    The stride shrinks wherever a margin is rough, so no gap is stepped over. Returns why it
    stopped and the values passed; at a limit, the last of them is that limit.
    """
    work, margins = np.empty((program[3], 2, BLOCK + 1)), np.empty((program[4], BLOCK + 1))
    values, passed = np.empty(BLOCK + 1), np.empty(BLOCK + 1)
    passed[0], count, step, thin = start, 1, stride, False
    for _ in range(MOST_BLOCKS):
        here = passed[count - 1]
        if abs(here - start) >= span * (1 - 1e-15):
            return CLEAR, passed[:count]
        for i in range(BLOCK + 1):
            values[i] = here + i * step
        drive(work, values)
        run(program, work, margins)
        if first_under(margins, MARGIN) == 0 or abs(step) < 1e-14 * abs(stride):
            thin = True
            break
        good = rough(program[0], margins, len(values))
        step = step / 12 if good < BLOCK else stride * min(1.0, 8 * step / stride)
        if count + BLOCK + 1 > len(passed):
            longer = np.empty(2 * (count + BLOCK + 1))
            for i in range(count):
                longer[i] = passed[i]
            passed = longer
        for i in range(1, good + (good == BLOCK)):
            passed[count], count = values[i], count + 1
    if not thin or count == 1:
        return DOUBT, passed[:count]
    low = passed[count - 1]
    for i in range(BLOCK + 1):
        values[i] = low + stride * 1e-13 * 1.7**i
    drive(work, values)
    run(program, work, margins)
    beyond = first_under(margins, -MARGIN)
    if beyond > BLOCK:
        return DOUBT, passed[:count]
    high = values[beyond]
    for _ in range(9):
        for i in range(BLOCK + 1):
            values[i] = low + (high - low) * i / BLOCK
        drive(work, values)
        run(program, work, margins)
        beyond = min(BLOCK, max(1, first_under(margins, 0.0)))
        low, high = values[beyond - 1], values[beyond]
        if abs(high - low) < 1e-15 * abs(stride):
            break
    # At a limit a margin falls straight through zero. One that lingers has met a change point,
    # and whatever ends after that may lie on the wrong branch.
    lingers = abs(low - passed[count - 1]) > SAME_POSE * abs(stride)
    if lingers or not _decided(program, work, beyond - 1):
        return DOUBT, passed[:count]
    passed[count - 1] = low
    return LIMIT, passed[:count]
