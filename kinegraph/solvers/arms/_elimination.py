"""Compiled parts of Raghavan and Roth's elimination, for six turning joints in any position.

The last axis is a line that the last joint does not move, so E₂ E₃ E₄ L = E₁⁻¹ E₀⁻¹ T L. Fourteen
functions of a line are linear in the cosine and sine of each angle. Eliminating the eight products
of angles 0 and 1 leaves six equations. With their multiples by tan(angle 3 / 2) they are a matrix
that is quadratic in tan(angle 2 / 2), whose roots are eigenvalues (Manocha and Canny).
"""

from __future__ import annotations

import math

from kinegraph._core.dense import cross, eliminate, inner
from kinegraph._core.jit import lean_kernel, part
from kinegraph._core.types import ComplexArray, FloatArray, IntArray
from kinegraph.solvers.arms._chain import (
    MOST_SOLUTIONS,
    UNSURE,
    ZERO,
    Angle,
    ArmScratch,
    ArmTables,
    Displacement,
    Line,
    arrange,
    axis,
    displaced,
    finish,
    plus,
    swing,
    turn,
)
from kinegraph.solvers.arms._subproblems import angle_between, invariants

# Tangents count from an angle that no target favours, as a root opposite to it is at infinity.
COS, SIN = math.cos(0.7321), math.sin(0.7321)
SAMPLES = (COS, SIN), (-SIN, COS), (-COS, -SIN)  # a quarter of a turn apart


@part
def _sample(line: Line, origin: tuple[float, float, float], table: FloatArray, column: int) -> None:
    """Write the fourteen functions of a line."""
    h, p = line[0], plus(line[1], -1.0, origin)
    square, along = inner(p, p), inner(p, h)
    table[12, column], table[13, column] = square, along
    for k, v in enumerate((h, p, cross(p, h), plus(plus(ZERO, square, h), -2 * along, p))):
        table[3 * k, column], table[3 * k + 1, column], table[3 * k + 2, column] = v


@part
def _equations(axes: FloatArray, wanted: Displacement, table: FloatArray) -> None:
    """Leave six equations in the last rows, as the factors of the 27 products of three tangents."""
    last, origin = axis(axes, 5), axis(axes, 2)[1]
    aim = displaced(wanted, last)
    for column in range(36):
        line = aim if column < 9 else last
        for k in range(2 if column < 9 else 3):
            cos, sin = SAMPLES[(column if column < 9 else column - 9) // 3**k % 3]
            line = swing(axis(axes, k if column < 9 else 4 - k), cos, sin, line)
        _sample(line, origin, table, column)
    for row in range(14):  # differences of the first nine samples span the eight products
        # The mean over opposite angles is the constant term.
        constant = 0.25 * (table[row, 0] + table[row, 2] + table[row, 6] + table[row, 8])
        for column in range(36):
            table[row, column] -= constant
    for k in range(8):  # the ninth sample is now a sum of the others
        best = k
        for row in range(k, 14):
            best = row if abs(table[row, k]) > abs(table[best, k]) else best
        for column in range(36):
            table[k, column], table[best, column] = table[best, column], table[k, column]
        for row in range(k + 1, 14):
            share = table[row, k] / table[k, k] if table[k, k] else 0.0
            for column in range(36):
                table[row, column] -= share * table[k, column]
    for row in range(8, 14):
        for stride in (1, 3, 9):
            for k in range(27):
                if k // stride % 3 == 1:
                    ends = table[row, 9 + k - stride] + table[row, 9 + k + stride]
                    table[row, 9 + k] = 2 * table[row, 9 + k] - ends


@lean_kernel
def companions(
    arm: ArmTables,
    order: IntArray,
    sense: float,
    goals: FloatArray,
    scratch: ArmScratch,
    work: FloatArray,
    out: FloatArray,
    gains: FloatArray,
) -> None:
    """For each goal, the 24 × 24 matrix whose eigenvalues are the tangents; ``out`` is zero.

    ``gains`` gets an estimate of how much the matrix magnifies the rounding of the equations.
    """
    table = scratch.table
    for target in range(len(goals)):
        _equations(
            scratch.axes, arrange(arm.axes, order, sense, goals[target], scratch.axes), table
        )
        for row in range(12):
            for column in range(36):
                work[row, column] = 0.0
            work[row, 36], work[row, 37] = math.cos(row * row), math.sin(row * row)  # stray errors
            for k in range(27):
                block = (k // 9 + 1) % 3  # the square's factors come first, to be inverted
                work[row, 12 * block + k % 9 + 3 * (row // 6)] = table[8 + row % 6, 9 + k]
        eliminate(work, None)
        gains[target] = 0.0
        for row in range(12):
            for column in range(12, 38):
                gains[target] += work[row, column] ** 2
            out[target, row, 12 + row] = 1.0
            for column in range(24):
                out[target, 12 + row, column] = -work[row, 12 + column]
        gains[target] = math.sqrt(gains[target]) if gains[target] < math.inf else math.inf


@part
def _angle(cos: float, sin: float) -> Angle:
    """From a multiple of the cosine and sine of the angle that the tangents count."""
    size = math.sqrt(cos * cos + sin * sin)
    return (cos * COS - sin * SIN) / size, (sin * COS + cos * SIN) / size


@part
def _ratio(vectors: ComplexArray, root: int, first: int, stride: int) -> Angle:
    """The angle whose tangent is the ratio of an eigenvector's entries, ``stride`` apart."""
    cos, sin = 0.0, 0.0
    for k in range(12 - stride):
        if stride == 3 or k % 3 < 2:
            a, b = vectors[first + k, root].real, vectors[first + k + stride, root].real
            cos, sin = cos + a * a - b * b, sin + 2 * a * b
    return _angle(cos, sin)


@part
def _first_two(axes: FloatArray, line: Line, aim: Line) -> tuple[Angle, Angle]:
    """The angles of joints 0 and 1 that take a line to its aim."""
    first, second = axis(axes, 0), axis(axes, 1)
    aa, ab, bb, ac, bc = 0.0, 0.0, 0.0, 0.0, 0.0
    for k in range(2):
        own, given = invariants(second, line, first, k > 0), invariants(first, aim, first, k > 0)
        for row in range(2):
            level, a, b = own[row]
            c = given[row][0] - level
            aa, ab, bb, ac, bc = aa + a * a, ab + a * b, bb + b * b, ac + a * c, bc + b * c
    cos, sin = bb * ac - ab * bc, aa * bc - ab * ac
    size = math.sqrt(cos * cos + sin * sin)
    line, h = swing(second, cos / size, sin / size, line), first[0]
    u, v, tilt = plus(line[1], -1.0, first[1]), plus(aim[1], -1.0, first[1]), cross(h, line[0])
    if inner(tilt, tilt) > inner(cross(h, u), cross(h, u)):
        u, v = line[0], aim[0]
    turned = angle_between(h, u, v, 0.0)
    return (turned[0], turned[1]), (cos / size, sin / size)


@lean_kernel
def solve(
    arm: ArmTables,
    order: IntArray,
    sense: float,
    goals: FloatArray,
    roots: ComplexArray,
    vectors: ComplexArray,
    scratch: ArmScratch,
    out: FloatArray,
    counts: IntArray,
) -> None:
    """From the eigenvalues and vectors, the joint values of each goal whose count is zero."""
    axes, found = scratch.axes, scratch.found
    for target in range(len(goals)):
        wanted, count = arrange(arm.axes, order, sense, goals[target], axes), counts[target]
        last = axis(axes, 5)
        mark = cross(last[0], (0.6, 0.8, 0.0) if abs(last[0][2]) > 0.5 else (0.0, 0.0, 1.0))
        for root in range(24):
            x = roots[target, root].real
            if count < 0 or roots[target, root].imag:
                continue
            if count == MOST_SOLUTIONS:
                count = UNSURE
                continue
            line, angles, first = last, found[count], 12 * int(abs(x) > 1)
            for k in range(4, 1, -1):
                cos, sin = _angle(1 - x * x, 2 * x)
                if k > 2:
                    cos, sin = _ratio(vectors[target], root, first, 9 - 2 * k)
                line = swing(axis(axes, k), cos, sin, line)
                angles[order[k], 0], angles[order[k], 1] = cos, sin
            for k, (cos, sin) in enumerate(_first_two(axes, line, displaced(wanted, last))):
                angles[order[k], 0], angles[order[k], 1] = cos, sin
            end = displaced(wanted, (mark, ZERO))[0]
            for k in range(5):
                end = turn(axis(axes, k)[0], angles[order[k], 0], -angles[order[k], 1], end)
            angles[order[5], 0], angles[order[5], 1], _ = angle_between(last[0], mark, end, 0.0)
            count += 1
        if count > 0:
            count = finish(arm, goals[target], count, False, scratch, out[target])
        counts[target] = count
