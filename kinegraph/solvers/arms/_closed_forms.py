"""Compiled closed forms for an arm in which three neighbouring axes meet or are parallel.

Those three joints leave a point, or a plane, where it is. So the other three must take it to where
the target has it, and are solved first. Smaller arms need only one of the two stages.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from kinegraph._core.dense import cross, inner
from kinegraph._core.jit import lean_kernel, part
from kinegraph._core.tolerances import ROUNDING
from kinegraph._core.types import FloatArray, IntArray
from kinegraph.solvers.arms._chain import (
    UNSURE,
    ZERO,
    ArmScratch,
    ArmTables,
    Displacement,
    Line,
    Triple,
    arrange,
    axis,
    displaced,
    finish,
    plus,
    swing,
    turn,
)
from kinegraph.solvers.arms._subproblems import (
    angle_between,
    harmonic,
    invariants,
    one_angle,
    two_angles,
)


class ClosedForm(NamedTuple):
    """How an arm falls into subproblems."""

    order: IntArray  # of the turning joints: first the ``others``, then the special ones
    others: int  # 0 or 3
    parallel: bool  # or else the special axes meet
    center: FloatArray  # where they meet
    flaw: float  # how far they may move that point or plane, as they are not exactly special
    lift: int  # a joint that slides along parallel axes, as in a SCARA; or −1


@part
def _special(
    form: ClosedForm, ends: tuple[Line, Triple], error: float, scratch: ArmScratch, count: int
) -> int:
    """Add the solutions for the special joints to the ``count`` that are known.

    ``ends`` has where they must take their last axis and a direction across it.
    """
    axes, found, order, first = scratch.axes, scratch.found, form.order, form.others
    (ha, pa), (hb, pb) = axis(axes, first), axis(axes, first + 1)
    (hc, pc), mark = _last_axis(form, axes)
    if form.parallel:
        v, offset, goal = plus(pc, -1.0, pb), plus(pb, -1.0, pa), plus(ends[0][1], -1.0, pa)
        d, level = offset, 0.5 * (inner(goal, goal) - inner(v, v) - inner(offset, offset))
        noise = error * (math.sqrt(inner(goal, goal)) + error)
    else:
        v, offset, goal = hc, ZERO, ends[0][0]
        d, level, aside = ha, inner(ha, goal), cross(ha, goal)
        noise = error * (math.sqrt(inner(aside, aside)) + error) + 2 * ROUNDING
    terms = harmonic(hb, v, d)
    roots, middle, slip = one_angle(terms[1], terms[2], level - terms[0], noise)
    for k in range(roots):
        cos, sin = middle[k]
        moved = plus(offset, 1.0, turn(hb, cos, sin, v))
        a = angle_between(ha, moved, goal, error + slip * math.sqrt(inner(v, v)))
        if a[2] == math.inf:
            return UNSURE
        found[count, order[first], 0], found[count, order[first], 1] = a[0], a[1]
        found[count, order[first + 1], 0], found[count, order[first + 1], 1] = cos, sin
        if len(order) > first + 2:
            c = angle_between(hc, mark, turn(hb, cos, -sin, turn(ha, a[0], -a[1], ends[1])), 0.0)
            found[count, order[first + 2], 0], found[count, order[first + 2], 1] = c[0], c[1]
        count += 1
    return UNSURE if roots < 0 else count


@part
def _last_axis(form: ClosedForm, axes: FloatArray) -> tuple[Line, Triple]:
    """The third special axis, and a direction across it. After two joints, the tip stands in."""
    hb, pb = axis(axes, form.others + 1)
    hc, pc = axis(axes, form.others + 2) if len(form.order) > form.others + 2 else (hb, ZERO)
    return (hc, pc), cross(hc, plus(pc, -1.0, pb) if form.parallel else hb)


@part
def _solutions(
    arm: ArmTables, form: ClosedForm, goal: FloatArray, error: float, scratch: ArmScratch
) -> int:
    """Fill ``scratch.found`` for one target, and return the count."""
    axes, found, table, order = scratch.axes, scratch.found, scratch.table, form.order
    wanted: Displacement = arrange(arm.axes, order, 1.0, goal, axes)
    last, mark = _last_axis(form, axes)
    ends = displaced(wanted, last), displaced(wanted, (mark, ZERO))[0]
    if not form.others:
        if form.parallel:  # a target that such joints cannot meet may still be met to its rounding
            h, (way, at) = last[0], ends[0]
            rise, tilt = inner(h, plus(at, -1.0, last[1])), plus(way, -1.0, h)
            error += arm.extent * math.sqrt(inner(tilt, tilt)) + (abs(rise) if form.lift < 0 else 0)
            ends = (way, plus(at, -rise, h)), ends[1]
            for s in range(2 if form.lift >= 0 else 0):
                found[s, form.lift, 1] = rise * inner(h, axis(arm.axes, form.lift)[0])
        return _special(form, ends, error, scratch, form.others)
    (hi, pi), middle, inmost = axis(axes, 0), axis(axes, 1), axis(axes, 2)
    outmost, fixed = (plus(ZERO, -1.0, hi), pi), last
    if not form.parallel:
        fixed = last[0], (form.center[0], form.center[1], form.center[2])
        if order[0]:  # the special joints were moved across the target
            fixed = last[0], _back(wanted, fixed[1])
    aim = displaced(wanted, fixed)
    left = invariants(outmost, aim, middle, form.parallel)
    right = invariants(inmost, fixed, middle, form.parallel)
    pairs, count = two_angles(left, right, error * arm.extent, table), 0
    for k in range(pairs):
        ci, si, ck, sk = table[k, 0], table[k, 1], table[k, 2], table[k, 3]
        start, end = swing(inmost, ck, sk, fixed), swing(outmost, ci, si, aim)
        u, v, slip = start[0], end[0], error + table[k, 4]
        if not form.parallel:
            u, v = plus(start[1], -1.0, middle[1]), plus(end[1], -1.0, middle[1])
            slip = error + table[k, 4] * arm.extent
        cj, sj, more = angle_between(middle[0], u, v, slip)
        if more == math.inf:
            return UNSURE
        known, count = count, count + 1
        if len(order) > 3:
            line = swing(inmost, ck, -sk, swing(middle, cj, -sj, swing(outmost, ci, si, ends[0])))
            across = turn(middle[0], cj, -sj, turn(hi, ci, -si, ends[1]))
            slip = error + (table[k, 4] + more) * (arm.extent if form.parallel else 1.0)
            count = _special(form, (line, turn(inmost[0], ck, -sk, across)), slip, scratch, known)
            if count < 0:
                return UNSURE
        for s in range(known, count):
            found[s, order[0], 0], found[s, order[0], 1] = ci, si
            found[s, order[1], 0], found[s, order[1], 1] = cj, sj
            found[s, order[2], 0], found[s, order[2], 1] = ck, sk
    return UNSURE if pairs < 0 else count


@part
def _back(by: Displacement, point: Triple) -> Triple:
    """The point that a displacement takes to this one."""
    gap = plus(point, -1.0, by[3])
    return inner(by[0], gap), inner(by[1], gap), inner(by[2], gap)


@lean_kernel
def solve(
    arm: ArmTables,
    form: ClosedForm,
    goals: FloatArray,
    scratch: ArmScratch,
    out: FloatArray,
    counts: IntArray,
) -> None:
    """Each goal's joint values and their count, as :func:`finish` gives them."""
    error = form.flaw + 2 * ROUNDING * arm.extent
    for target in range(len(goals)):
        count = _solutions(arm, form, goals[target], error, scratch)
        if count > 0:
            count = finish(arm, goals[target], count, True, scratch, out[target])
        counts[target] = count
