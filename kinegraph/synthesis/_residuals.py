"""Compiled residuals of placed shapes: the misses, and then each demand, negative if unmet."""

from __future__ import annotations

import math
from typing import NamedTuple

from kinegraph._core.dense import square
from kinegraph._core.jit import heavy_kernel, part
from kinegraph._core.types import ComplexArray, FloatArray, IntArray
from kinegraph.synthesis._descent import OFFSET, SPAN
from kinegraph.synthesis._frames import ORIGIN, TURN, Placed

OUTPUT, INPUT, TRACED = range(3)  # what is watched
SLOWEST = 0.05  # the least speed of the input, where the plan is driven at another joint
SLACK = 1e-3  # a penalty lets a demand yield a little, so each is tightened by this much


class Objective(NamedTuple):
    """The targets and the demands. An array of targets is empty if they are not asked for."""

    carriers: IntArray  # the link of each pin, and then the tracer's
    tracer: int  # the variable that traces
    gauges: IntArray  # of the output and the input: two links; if they slide, direction and pin
    direct: bool  # whether the plan's input is the mechanism's
    points: ComplexArray
    outputs: ComplexArray  # rotations, or travels
    inputs: ComplexArray
    weights: FloatArray  # of each target's miss in x, in y and of the output
    span: float  # the greatest span of the input; 0 if the span is given
    closed: bool
    floor: float  # under the dyads' margins
    reach: float
    detour: float  # the greatest length of the tracer's path
    allowances: FloatArray  # how far it may bulge from each target's line to the next one
    tilt: float  # how far the output may turn; negative for no bound
    bars: IntArray  # two variables
    lengths: FloatArray  # the least and greatest distance between them
    fences: IntArray  # a pin, the first and last row of its region's corners, the guards it binds
    corners: ComplexArray
    guards: int


def row_counts(objective: Objective, dyads: int) -> tuple[int, int]:
    """The number of misses, and that of all residuals."""
    misses = 2 * len(objective.points) + len(objective.outputs) + len(objective.inputs)
    guarded = objective.guards * (dyads + (not objective.direct) + 2 * (objective.tilt >= 0))
    guarded += objective.guards * bool(len(objective.allowances))
    single = len(objective.carriers) + 2 + 2 * len(objective.bars) + len(objective.fences)
    return misses, misses + guarded + single + dyads * objective.weights.shape[1]


@part
def _carry(frame: ComplexArray, point: complex, out: ComplexArray) -> None:
    """Where a link carries one of its points."""
    for i in range(len(out)):
        out[i] = frame[ORIGIN, i] + frame[TURN, i] * point


@part
def _gauge(frames: ComplexArray, gauge: IntArray, shape: ComplexArray, out: ComplexArray) -> None:
    """The rotation, or the travel, of one link against another."""
    first, second, mark = gauge[0], gauge[1], shape[gauge[3]]
    for i in range(len(out)):
        back, turn = frames[first, TURN, i].conjugate(), frames[second, TURN, i]
        if gauge[2] < 0:
            out[i] = back * turn
        else:
            local = (frames[second, ORIGIN, i] + turn * mark - frames[first, ORIGIN, i]) * back
            out[i] = ((local - mark) * shape[gauge[2]].conjugate()).real


@part
def _change(value: complex, start: complex, slides: bool) -> complex:
    return value - start if slides else value * start.conjugate()


@part
def _apart(value: complex, wanted: complex, slides: bool) -> float:
    """A difference of travels; or of angles, as twice the tangent of its half."""
    change = _change(value, wanted, slides)
    return change.real if slides else 2 * change.imag / (1 + change.real + 1e-12)


@part
def _to_segment(a: complex, b: complex) -> float:
    """The squared distance from the origin to the segment between two points."""
    along = -(a * (b - a).conjugate()).real / (square(b - a) + 1e-300)
    return square(a + min(1.0, max(0.0, along)) * (b - a))


@part
def _depth(point: complex, corners: ComplexArray, first: int, end: int) -> float:
    """How far a point lies inside a polygon; outside, it is negative."""
    least, inside, a = math.inf, False, corners[end - 1] - point
    for k in range(first, end):
        b = corners[k] - point
        least = min(least, _to_segment(a, b))
        if (a.imag > 0) != (b.imag > 0) and a.real + a.imag / (a - b).imag * (b - a).real > 0:
            inside = not inside
        a = b
    return math.sqrt(least) if inside else -math.sqrt(least)


@heavy_kernel
def residuals(
    objective: Objective,
    shapes: FloatArray,
    placed: Placed,
    owners: IntArray,
    present: FloatArray,
    watched: ComplexArray,
    rows: FloatArray,
) -> None:
    """Fill ``rows`` for each shape. ``watched`` is left with the last one's gauges and tracer.

    A finite difference may skip the demands that the ``present`` residuals of its owner meet.
    """
    o, path = objective, watched[TRACED]
    guards, pins, n = o.guards, len(o.carriers) - 1, watched.shape[1] - o.guards
    for s in range(len(shapes)):
        variables, values, frames = placed.variables[s], placed.values[s], placed.frames[s]
        out, met, whole = rows[s], present[owners[s, 0]], not owners[s, 1]
        _carry(frames[o.carriers[pins]], variables[o.tracer], path)
        worst = 0.0
        for i in range(len(o.points)):
            off = path[i] - o.points[i]
            out[i], out[n + i] = o.weights[0, i] * off.real, o.weights[1, i] * off.imag
            worst = max(worst, square(off))
        row = 2 * len(o.points)
        for g in range(2):
            wanted, slides, gauge = o.inputs if g else o.outputs, o.gauges[g, 2] >= 0, watched[g]
            if len(wanted) or (not o.direct if g else o.tilt >= 0):
                _gauge(frames, o.gauges[g], variables, gauge)
            offset = shapes[s, OFFSET]
            zero = complex(offset) if slides else complex(math.cos(offset), math.sin(offset))
            for i in range(len(wanted)):
                miss = _apart(_change(gauge[i], gauge[0] if g else zero, slides), wanted[i], slides)
                out[row + i] = miss if g else o.weights[2, i] * miss
            row += len(wanted)
        scale, stride, span = 0.1 / math.sqrt(o.floor), abs(values[n + 1]), abs(shapes[s, SPAN])
        for dyad in range(placed.margins.shape[1]):
            margin = placed.margins[s, dyad]
            for i in range(n + guards):  # targets crowd where a dyad is flat and moves fast
                least = margin[i]
                if n < i < n + guards - 1 and margin[i - 1] > least <= margin[i + 1]:  # a dip
                    bend = margin[i - 1] - 2 * least + margin[i + 1]
                    least -= (margin[i + 1] - margin[i - 1]) ** 2 / (8 * bend)
                out[row], row = (least - o.floor) * scale, row + 1
        if not o.direct:  # the mechanism's own input must not turn back
            out[row], total, driven, slides = 1.0, 0.0, watched[INPUT], o.gauges[INPUT, 2] >= 0
            for k in range(1, guards):
                out[row + k] = _apart(driven[n + k], driven[n + k - 1], slides) / stride
                total += out[row + k]
            for k in range(1, guards):
                out[row + k] = out[row + k] * math.copysign(1.0, total) - SLOWEST
            row += guards
        for i in range(n, n + guards if o.tilt >= 0 else n):
            tilt = _apart(watched[OUTPUT, i], 1 + 0j, o.gauges[OUTPUT, 2] >= 0)
            out[row], out[row + 1], row = o.tilt - tilt, o.tilt + tilt, row + 2
        gap, length, worst = 0, 0.0, math.sqrt(worst)
        for i in range(n, n + guards if len(o.allowances) else n):
            while gap < n - 1 and abs(values[gap + 1]) < abs(values[i]):
                gap += 1
            if gap == len(o.allowances):  # beyond the end of an open path
                out[row] = 1.0
            elif whole or met[row] < 0:
                away = _to_segment(o.points[gap] - path[i], o.points[gap + 1 - n] - path[i])
                out[row] = o.allowances[gap] + worst - math.sqrt(away)
            row += 1
        for k in range(1, guards if whole or met[row] < 0 else 0):
            share = 1.0 if o.closed else min(1.0, max(0.0, span / stride - k + 1))
            length += share * math.sqrt(square(path[n + k] - path[n + k - 1]))
        out[row] = 0.1 * (o.detour - length)
        out[row + 1] = o.span - span if o.span else 1.0
        out[row + 2] = span - SLACK if o.span else 1.0
        row += 3
        for v in range(pins):
            furthest, link = 0.0, o.carriers[v]
            for i in range(n, n + guards if whole or met[row] < 0 else n):
                at = frames[link, ORIGIN, i] + frames[link, TURN, i] * variables[v]
                furthest = max(furthest, square(at))
            out[row], row = o.reach - math.sqrt(furthest), row + 1
        for b in range(len(o.bars)):
            length = math.sqrt(square(variables[o.bars[b, 0]] - variables[o.bars[b, 1]]))
            out[row], out[row + 1] = length - o.lengths[b, 0], o.lengths[b, 1] - length
            row += 2
        for f in range(len(o.fences)):
            least, v, bound = math.inf, o.fences[f, 0], o.fences[f, 3]
            link = o.carriers[v]
            for i in range(n, n + bound if whole or met[row] < 0 else n):
                at = frames[link, ORIGIN, i] + frames[link, TURN, i] * variables[v]
                least = min(least, _depth(at, o.corners, o.fences[f, 1], o.fences[f, 2]))
            out[row], row = least - SLACK * (bound > 1), row + 1
