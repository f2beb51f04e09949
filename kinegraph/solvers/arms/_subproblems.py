"""Compiled subproblems in one and two angles, after Paden and Kahan, and Elias and Wen.

Each takes a bound on the ``error`` of its data, and gives one for its angles. Where that error
could change the number of solutions, or solutions nearly coincide, the answer is ``UNSURE``.
"""

from __future__ import annotations

import math

from kinegraph._core.dense import cross, inner
from kinegraph._core.jit import inlined, part
from kinegraph._core.tolerances import MET, SAME_POSE
from kinegraph._core.types import FloatArray
from kinegraph.solvers.arms._chain import UNSURE, Angle, Line, Triple, plus

NEARLY_MET = 10 * MET  # the general solver decides about a target that is missed by less
WEAK = 1e-2  # a matrix with a smaller singular value is not inverted


@inlined
def harmonic(h: Triple, v: Triple, d: Triple) -> Triple:
    """``d · (v turned about h)``, as the factors of 1, of the cosine and of the sine."""
    along = inner(h, v) * inner(h, d)
    return along, inner(d, v) - along, inner(d, cross(h, v))


@part
def invariants(about: Line, line: Line, other: Line, plane: bool) -> tuple[Triple, Triple]:
    """Two harmonics of a turn of ``line``, which a turn about ``other`` would not change.

    They are the height and half the squared distance of the line's point; or the tilt and the
    distance of the ``plane`` through that point, across the line.
    """
    lever, offset = plus(line[1], -1.0, about[1]), plus(about[1], -1.0, other[1])
    v = line[0] if plane else lever
    first, second = harmonic(about[0], v, other[0]), harmonic(about[0], v, offset)
    height = 0.0 if plane else inner(other[0], offset)
    span = inner(v, lever) if plane else 0.5 * (inner(lever, lever) + inner(offset, offset))
    return (first[0] + height, first[1], first[2]), (second[0] + span, second[1], second[2])


@part
def angle_between(h: Triple, start: Triple, end: Triple, error: float) -> Triple:
    """The cosine and sine that turn ``start`` towards ``end`` about ``h``, and their error.

    The error is infinite if the vectors lie along ``h``.
    """
    start, end = plus(start, -inner(h, start), h), plus(end, -inner(h, end), h)
    cos, sin = inner(start, end), inner(h, cross(start, end))
    size = math.sqrt(cos * cos + sin * sin)
    lever = math.sqrt(size)
    if not lever > SAME_POSE + 4 * error:
        return 1.0, 0.0, math.inf
    return cos / size, sin / size, error / lever


@part
def one_angle(a: float, b: float, c: float, error: float) -> tuple[int, tuple[Angle, Angle], float]:
    """The roots of a cos + b sin = c: how many, the two, and their error."""
    square = a * a + b * b
    size = math.sqrt(square)
    room, none = size - abs(c), ((1.0, 0.0), (1.0, 0.0))
    if room < -2 * error - NEARLY_MET:
        return 0, none, 0.0
    slope = math.sqrt(max(room, 0.0) * (size + abs(c)))
    if not (room > 2 * error and slope > SAME_POSE * size + NEARLY_MET):
        return UNSURE, none, 0.0
    a, b = a / square, b / square
    roots = (a * c - b * slope, b * c + a * slope), (a * c + b * slope, b * c - a * slope)
    return 2, roots, error / slope


@inlined
def _weakest(rows: tuple[Triple, Triple]) -> tuple[float, Angle]:
    """About the least singular value of two harmonics, and the mixture that is strongest."""
    (_, a, b), (_, c, d) = rows
    x, y = (a, c) if a * a + c * c > b * b + d * d else (b, d)
    size = math.sqrt(x * x + y * y)
    return (abs(a * d - b * c) / size, (x / size, y / size)) if size > 0 else (0.0, (1.0, 0.0))


@part
def two_angles(
    left: tuple[Triple, Triple], right: tuple[Triple, Triple], error: float, table: FloatArray
) -> int:
    """The roots of two equations, each a harmonic of one angle against a harmonic of another.

    Rows of ``table`` get the two angles and their error. If one side is of rank one, as where
    neighbouring axes meet or are parallel, a mixture of the equations has one angle only.
    """
    (weak, mixture), (strong, other) = _weakest(left), _weakest(right)
    first = 0
    if strong < weak:
        left, right, weak, strong, mixture, first = right, left, strong, weak, other, 2
    if weak > error and strong > WEAK:
        return _quartic(left, right, error / strong, first, table)
    x, y = mixture
    lone = plus(plus((0.0, 0.0, 0.0), x, right[1]), -y, right[0])
    level = x * left[1][0] - y * left[0][0]
    count, outer, slip = one_angle(lone[1], lone[2], level - lone[0], error + weak)
    if count <= 0:
        return count
    own = plus(plus((0.0, 0.0, 0.0), x, left[0]), y, left[1])
    given = plus(plus((0.0, 0.0, 0.0), x, right[0]), y, right[1])
    found = 0
    for cos, sin in outer:
        level = given[0] + given[1] * cos + given[2] * sin - own[0]
        rate = abs(given[2] * cos - given[1] * sin) + slip * (abs(given[1]) + abs(given[2]))
        count, roots, more = one_angle(own[1], own[2], level, error + slip * rate)
        if count < 0:
            return count
        for k in range(count):
            table[found, first], table[found, first + 1] = roots[k]
            table[found, 2 - first], table[found, 3 - first] = cos, sin
            table[found, 4] = slip + more
            found += 1
    return found


@part
def _quartic(
    left: tuple[Triple, Triple],
    right: tuple[Triple, Triple],
    error: float,
    first: int,
    table: FloatArray,
) -> int:
    """The right angle's cosine and sine are harmonics of the left, and their squares add to 1."""
    (e, a, b), (f, c, d) = right
    one, two = plus(left[0], -e, (1.0, 0.0, 0.0)), plus(left[1], -f, (1.0, 0.0, 0.0))
    scale = 1 / (a * d - b * c)
    u = plus(plus((0.0, 0.0, 0.0), scale * d, one), -scale * b, two)
    v = plus(plus((0.0, 0.0, 0.0), scale * a, two), -scale * c, one)
    gain = 1 + abs(u[1]) + abs(u[2]) + abs(v[1]) + abs(v[2])
    noise = 2 * error + 4e-15 * gain * gain
    # Count the angle from opposite a place that is far from any root, so that none is at infinity.
    most, cos, sin, x, y = 0.0, 1.0, 0.0, 1.0, 0.0
    for _ in range(7):
        x, y = 0.6 * x - 0.8 * y, 0.8 * x + 0.6 * y
        value = abs(inner(u, (1.0, -x, -y)) ** 2 + inner(v, (1.0, -x, -y)) ** 2 - 1)
        if value > most:
            most, cos, sin = value, x, y
    if not most > 100 * noise + NEARLY_MET:
        return UNSURE
    low = inner(u, (1.0, cos, sin)), inner(v, (1.0, cos, sin)), 0.0
    middle = 2 * inner(u, (0.0, -sin, cos)), 2 * inner(v, (0.0, -sin, cos)), 0.0
    high = inner(u, (1.0, -cos, -sin)), inner(v, (1.0, -cos, -sin)), 0.0
    powers, places = table[4], table[5]  # in the tangent of the half angle
    powers[0], powers[1] = inner(low, low) - 1, 2 * inner(low, middle)
    powers[2] = inner(middle, middle) + 2 * inner(low, high) - 2
    powers[3], powers[4] = 2 * inner(middle, high), inner(high, high) - 1
    count = _real_roots(powers, places, 2 * noise + MET / 10)
    for k in range(count):
        t = places[k]
        slope = abs(_derivative(powers, 0, t)[1]) / (2 + 2 * t * t)
        if not slope**3 > 100 * noise**2:  # beside a triple root
            return UNSURE
        x, y = (1 - t * t) / (1 + t * t), 2 * t / (1 + t * t)
        at = 1.0, x * cos - y * sin, x * sin + y * cos
        x, y = inner(u, at), inner(v, at)
        table[k, first], table[k, first + 1] = at[1], at[2]
        size = math.sqrt(x * x + y * y)
        table[k, 2 - first], table[k, 3 - first] = x / size, y / size
        table[k, 4] = error + gain * noise / slope
    return count


@inlined
def _derivative(powers: FloatArray, order: int, t: float) -> tuple[float, float]:
    """A quartic's derivative of this order, and the next one."""
    value, slope = 0.0, 0.0
    for power in range(4, order - 1, -1):
        factor = powers[power]
        for k in range(order):
            factor *= power - k
        value, slope = value * t + factor, slope * t + value
    return value, slope


@part
def _real_roots(powers: FloatArray, places: FloatArray, margin: float) -> int:
    """A quartic's roots, unless it turns within ``margin`` of zero.

    The roots of each derivative lie between those of the next.
    """
    far = 1 + max(abs(powers[0]), abs(powers[1]), abs(powers[2]), abs(powers[3])) / abs(powers[4])
    count = 0
    for order in range(3, -1, -1):
        places[count], found, end = far, 0, -far
        after = _derivative(powers, order, end)[0]
        for k in range(count + 1):
            low, end, before = end, places[k], after
            after = _derivative(powers, order, end)[0]
            if order == 0 and k < count and abs(after) < margin * (1 + end * end) ** 2:
                return UNSURE
            if (before < 0) != (after < 0):
                high, t = end, 0.5 * (low + end)
                for _ in range(100):  # Newton's method, or bisection where that would leave
                    value, slope = _derivative(powers, order, t)
                    low, high = (t, high) if (value < 0) == (before < 0) else (low, t)
                    ahead = t - value / slope
                    step, t = ahead - t, ahead if low <= ahead <= high else 0.5 * (low + high)
                    if abs(step) < 1e-10 * (1 + abs(t)):
                        break
                places[found] = t
                found += 1
        count = found
    return count
