"""Motion laws: a follower's displacement as a function of its driver's, or of time.

A law is written as segments, such as ("cycloidal", span, rise), or as a table of values. Either
becomes a row of pieces, each a polynomial plus a sine, which Python and the kernels both read.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from kinegraph._core.tolerances import DRAWING, ROOT
from kinegraph._core.types import FloatArray
from kinegraph.errors import InputError, Problem
from kinegraph.model import units, values

Rows: TypeAlias = Sequence[Sequence[Any]]  # segments, or the rows of a table

# The columns of a piece. With t = (x − START) / WIDTH, its value is a polynomial in t, whose
# coefficients begin at POWERS, plus AMPLITUDE · sin(FREQUENCY · t + ANGLE). A solver that moves by
# no more than STEP misses nothing of it.
START, WIDTH, STEP, AMPLITUDE, FREQUENCY, ANGLE, POWERS = range(7)
DEGREE = 7
COLUMNS = POWERS + DEGREE + 1
MOST_ROWS = 20_000

_PI = math.pi
_FACTORS = np.array([[float(math.perm(n, k)) for n in range(DEGREE + 1)] for k in range(4)])
# Curves that are defined by their acceleration. Each stretch has its share of the span, and then
# the frequency and the starting angle of a sine; at a frequency of zero that is a constant.
_ACCELERATIONS: dict[str, list[tuple[float, float, float]]] = {
    "parabolic": [(1 / 2, 0, _PI / 2), (1 / 2, 0, -_PI / 2)],
    "harmonic": [(1, _PI, _PI / 2)],
    "cycloidal": [(1, 2 * _PI, 0)],
    "modified_sine": [
        (1 / 8, 4 * _PI, 0),
        (3 / 4, 4 * _PI / 3, _PI / 2),
        (1 / 8, 4 * _PI, -_PI / 2),
    ],
    "modified_trapezoid": [
        (1 / 8, 4 * _PI, 0),
        (1 / 4, 0, _PI / 2),
        (1 / 4, 4 * _PI, _PI / 2),
        (1 / 4, 0, -_PI / 2),
        (1 / 8, 4 * _PI, -_PI / 2),
    ],
}
_POLYNOMIALS = {
    "dwell": [0],
    "constant_velocity": [0, 1],
    "polynomial_345": [0, 0, 0, 10, -15, 6],
    "polynomial_4567": [0, 0, 0, 0, 35, -84, 70, -20],
}
BLEND = "polynomial"  # the quintic that meets the velocity and acceleration of its neighbours
CURVES = (*_POLYNOMIALS, *_ACCELERATIONS, BLEND)
_SPELLINGS = {name.replace("_", ""): name for name in CURVES} | {
    "345": "polynomial_345",
    "345polynomial": "polynomial_345",
    "4567": "polynomial_4567",
    "4567polynomial": "polynomial_4567",
    "constantacceleration": "parabolic",
    "cycloid": "cycloidal",
    "linear": "constant_velocity",
    "modifiedtrapezoidal": "modified_trapezoid",
    "simpleharmonic": "harmonic",
    "uniform": "constant_velocity",
}


class MotionLaw:
    """A function from ``start`` to ``end``, with a continuous slope.

    With a ``period`` it repeats, and gains ``advance`` each time. Without one it goes straight on
    beyond its ends.
    """

    def __init__(self, pieces: FloatArray, end: float, repeats: bool) -> None:
        self.start, self.end = float(pieces[0, START]), end
        self.period = end - self.start if repeats else 0.0
        ends = _derivatives(pieces[[0, -1]], np.array([self.start, end]), 2)
        self.advance = float(ends[0, 1] - ends[0, 0]) if repeats else 0.0
        if abs(self.advance) < ROOT * np.abs(pieces[:, POWERS:]).max():
            self.advance = 0.0
        self.breaks = np.append(pieces[:, START], end)  # where one piece gives way to the next
        if not repeats:
            width, straight = end - self.start, np.zeros((2, COLUMNS))
            straight[:, :AMPLITUDE] = [self.start - width, width, math.inf], [end, width, math.inf]
            straight[:, POWERS] = ends[0] - [ends[1, 0] * width, 0]
            straight[:, POWERS + 1] = ends[1] * width
            pieces = np.vstack([straight[0], pieces, straight[1]])
        self.pieces = pieces

    def __call__(self, x: ArrayLike, count: int = 3) -> FloatArray:
        """The value and its first derivatives, ``count`` in all, along a new first axis."""
        at, laps = np.asarray(x, dtype=float), np.zeros(())
        if self.period:
            laps = np.floor((at - self.start) / self.period)
            at = at - laps * self.period
        index = np.searchsorted(self.pieces[1:, START], at, side="right")
        if not self.period:  # its very ends still belong to it
            inside = np.abs(2 * at - self.start - self.end) < (1 + ROOT) * (self.end - self.start)
            index = np.where(inside, np.clip(index, 1, len(self.pieces) - 2), index)
        found = _derivatives(self.pieces[index], at, count)
        found[0] += laps * self.advance
        return found

    @property
    def dwells(self) -> bool:
        """Whether it stands still over some stretch."""
        own = self.pieces if self.period else self.pieces[1:-1]
        return not own[:, [AMPLITUDE, *range(POWERS + 1, COLUMNS)]].any(axis=1).all()

    def stride(self, x: float, direction: float) -> float:
        """How far an integrator may move on from ``x`` in one step, and pass over no brief move."""
        starts, strides = self.pieces[:, START], 2 * self.pieces[:, STEP]
        near = (
            starts
            if direction > 0
            else np.append(starts[1:], self.end if self.period else math.inf)
        )
        apart = (near - x) * math.copysign(1, direction)
        if self.period:
            apart, x = apart % self.period, self.start + (x - self.start) % self.period
        here = strides[np.searchsorted(starts[1:], x, side="right")]
        return float((apart + strides)[apart >= 0].min(initial=here))

    def samples(self, count: int) -> FloatArray:
        """About ``count`` steps from start to end, with every break, and none that is too long."""
        widths, span = np.diff(self.breaks), self.end - self.start
        steps = self.pieces[:, STEP] if self.period else self.pieces[1:-1, STEP]
        counts = np.ceil(np.maximum(count * widths / span, 4 * widths / steps) - 1e-6)
        marks = np.append(0, counts.cumsum())
        return np.asarray(np.interp(np.arange(marks[-1] + 1), marks, self.breaks))

    def grid(self, count: int) -> FloatArray:
        """Samples that miss no jump: each break is there, and so is a value a hair before it."""
        before = self.breaks[1:] - 1e-9 * np.diff(self.breaks)
        return np.sort(np.append(self.samples(count)[:-1], before))

    def greatest(self, function: Callable[[FloatArray], FloatArray]) -> tuple[float, float]:
        """The greatest value of a function from start to end, and where it is."""
        grid = self.grid(720)
        found = function(grid)
        padded = np.pad(found, 1, "edge")
        peaks = np.flatnonzero((found >= padded[:-2]) & (found >= padded[2:]))
        peaks = peaks[np.argsort(-found[peaks])[:4]]
        low, high = grid[np.clip([peaks - 2, peaks + 2], 0, len(grid) - 1)]
        near = np.append(grid[peaks], np.linspace(low, high, 257))
        best = int((found := function(near)).argmax())
        return float(found[best]), float(near[best])


def _derivatives(pieces: FloatArray, x: FloatArray, count: int) -> FloatArray:
    """Each piece's value and first derivatives at its own x."""
    width, amplitude = pieces[..., WIDTH], pieces[..., AMPLITUDE]
    t, found = (x - pieces[..., START]) / width, np.empty((count, *x.shape))
    powers, waves = np.vander(t.ravel(), DEGREE + 1, True).reshape(*t.shape, -1), amplitude.any()
    for order in range(count):
        terms = pieces[..., POWERS + order :] * powers[..., : DEGREE + 1 - order]
        value = terms @ _FACTORS[order, order:]
        if waves:
            angle = pieces[..., FREQUENCY] * t + pieces[..., ANGLE] + order * _PI / 2
            value += amplitude * pieces[..., FREQUENCY] ** order * np.sin(angle)
        found[order] = value / width**order
    return found


def interpolated(table: FloatArray, x: FloatArray, count: int) -> FloatArray:
    """Values and derivatives within a table of x, the value, and its first two derivatives."""
    return _derivatives(quintics(table)[np.searchsorted(table[1:-1, 0], x, side="right")], x, count)


def read_law(value: object, place: str) -> Rows:
    """Check the form of a law. Text with a unit stays as it is, for :func:`in_units`."""
    wanted = 'segments such as ["cycloidal", "90deg", 10], or a table with rows of two values'
    rows = values.sequence(value, place, wanted)
    if not 0 < len(rows) <= MOST_ROWS:
        raise InputError(f"{place}: expected 1 to {MOST_ROWS:,} rows, got {len(rows):,}")
    if isinstance(value, np.ndarray) and value.dtype == np.float64 and value.ndim == 2:
        values.array(value.ravel(), place)
        read = [*map(tuple, rows)]
    else:
        listed = (values.sequence(row, place, wanted) for row in rows)
        read = [_read_row(row, f"{place}, row {k}") for k, row in enumerate(listed, 1)]
    if len({is_segment(row) for row in read}) > 1:
        raise InputError(f"{place}: mixes segments with the rows of a table; give one kind")
    if not is_segment(read[0]) and ({*map(len, read)} not in ({2}, {4}) or len(read) < 2):
        raise InputError(
            f"{place}: a table has at least two rows, each with the driver's value and the"
            " follower's, or each with the slope and the second derivative as well"
        )
    return tuple(read)


def is_segment(row: Sequence[Any]) -> bool:
    return bool(row) and isinstance(row[0], str) and row[0] in CURVES


def _read_row(row: list[Any], place: str) -> tuple[Any, ...]:
    named: tuple[str, ...] = ()
    if row and isinstance(row[0], str):
        spelled = "".join(filter(str.isalnum, row[0])).casefold()
        if (spelled in _SPELLINGS and "." not in row[0]) or not units.is_text(row[0]):
            named = (values.choice(_SPELLINGS.get(spelled, row[0]), place, "curve", CURVES),)
            row = row[1:]
    if named == ("dwell",) and len(row) == 2 and row[1] == 0:
        row = row[:1]
    if named and len(row) != (1 if named == ("dwell",) else 2):
        needs = "its span, and no rise" if named == ("dwell",) else "its span and its rise"
        raise InputError(f"{place}: a {named[0]} segment takes {needs}")
    typed = (isinstance(x, str) and units.is_text(x) for x in row[:2])
    return (
        *named,
        *(x if text else values.number(x, place) for x, text in zip(row, typed, strict=False)),
        *(values.number(x, place) for x in row[2:]),
    )


def has_text(rows: Rows) -> bool:
    """Whether any of a law's numbers is still written with a unit."""
    first = is_segment(rows[0])
    return any(isinstance(x, str) for row in rows for x in row[first : first + 2])


def in_units(rows: Rows, place: str, kinds: tuple[str, str], length_unit: str) -> Rows:
    """A law with numbers in place of text. ``kinds`` are those of its driver and its follower."""
    first, found = is_segment(rows[0]), []
    for k, row in enumerate(rows, 1):
        typed = zip(row[first:], kinds, strict=False)
        numbers = [units.read(x, f"{place}, row {k}", kind, length_unit) for x, kind in typed]
        found.append((*row[:first], *numbers, *row[first + 2 :]))
    return tuple(found)


@functools.lru_cache(maxsize=64)
def motion_law(
    rows: Rows, place: str, turns: bool = False, limited: bool = False, indexes: bool = False
) -> MotionLaw:
    """The law that these rows of numbers describe.

    If its driver ``turns``, it must close after whole turns. It need not where the driver is
    ``limited``, or where a table covers part of a turn. A follower that ``indexes`` is one that
    turns too, and so may move on for ever in one direction.
    """
    segments = is_segment(rows[0])
    if segments:
        steps = np.array([(*row[1:], 0.0)[:2] for row in rows])
        table = np.vstack([[0.0, 0.0], steps.cumsum(axis=0)])
    else:
        table = np.array(rows)
    shortest = max(ROOT * np.ptp(table[:, 0]), 1 / values.LARGEST)
    if (bad := np.flatnonzero(np.diff(table[:, 0]) <= shortest)).size:
        cause = "the span must be positive" if segments else "the driver's values must rise"
        raise InputError(f"{place}, row {bad[0] + 2 - segments}: {cause}")
    closed = _closed(table, place, segments, limited, indexes) if turns else None
    table = table if closed is None else closed
    if segments:
        pieces = _segment_pieces([row[0] for row in rows], table, place, closed is not None)
    else:
        pieces = quintics(table if table.shape[1] == 4 else _splined(table, closed is not None))
    return MotionLaw(pieces, float(table[-1, 0]), closed is not None)


def _closed(
    table: FloatArray, place: str, segments: bool, limited: bool, indexes: bool
) -> FloatArray | None:
    """The table, made to close exactly after whole turns; None if it may stay open."""
    table, span, steps = table.copy(), np.ptp(table[:, 0]), np.diff(table[:, :2], axis=0)
    sampled = not segments and table.shape[1] == 2 and len(table) > 7
    short = (math.tau - span) / steps[:, 0].max()
    if sampled and DRAWING * math.tau < math.tau - span and short < 1 + DRAWING:
        gap = abs(table[-1, 1] - table[0, 1])  # it stops one row short of the turn
        if gap <= 2 * np.abs(steps[:, 1]).max():
            return np.vstack([table, table[0] + [math.tau, 0]])
    laps, gain = round(span / math.tau), table[-1, 1] - table[0, 1]
    one_way = (steps[:, 1] >= 0).all() or (steps[:, 1] <= 0).all()
    if abs(span - laps * math.tau) > DRAWING * span:
        if not segments and abs(span - 360) <= steps[:, 0].max():
            units.doubt_radians(float(table[-1, 0]), place)
        if limited or not segments:
            return None
        cause = f"its spans add up to {math.degrees(span):.6g}°, which is no whole turn"
        cure = 'write degrees as "90deg"' if span > 10 * math.tau else "make them add up to 360°"
    elif abs(gain) > DRAWING * np.ptp(table[:, 1]) and not (indexes and one_way):
        if limited:
            return None
        cause = f"the follower ends a turn {abs(gain):.6g} {'above' if gain > 0 else 'below'}"
        cause, cure = f"{cause} its start", "make the falls add up to the rises"
    else:
        table[:, 0] = table[0, 0] + (table[:, 0] - table[0, 0]) * (laps * math.tau / span)
        if gain and abs(gain) <= DRAWING * np.ptp(table[:, 1]):  # the last move takes up rounding
            table[np.flatnonzero(steps[:, 1])[-1] + 1 :, 1] = table[0, 1]
        table[-1, 2:] = table[0, 2:]
        return table
    raise InputError(Problem(place, f"the law does not close: {cause}; {cure}", "open law"))


def _splined(table: FloatArray, repeats: bool) -> FloatArray:
    """The table with the slopes and second derivatives of its cubic spline. Dwells stay flat."""
    from scipy.interpolate import CubicSpline  # slow to load

    x, y = table.T
    trend = (y[-1] - y[0]) / (x[-1] - x[0]) * repeats
    level = y - trend * (x - x[0])
    level[-1] = level[0] if repeats else level[-1]
    spline = CubicSpline(x, level, bc_type="periodic" if repeats else "not-a-knot")
    found = np.column_stack([x, y, spline(x, 1) + trend, spline(x, 2)])
    first = np.flatnonzero((y[:-2] == y[1:-1]) & (y[1:-1] == y[2:]))  # of three equal values
    found[first[:, None] + np.arange(3), 2:] = 0
    if repeats and not found[[0, -1], 2:].any(axis=1).all():
        found[[0, -1], 2:] = 0
    return found


def quintics(table: FloatArray) -> FloatArray:
    """The pieces through rows of x, the value, and its first two derivatives."""
    width, rise = np.diff(table[:, :2], axis=0).T
    v0, v1 = table[:-1, 2] * width, table[1:, 2] * width
    a0, a1 = table[:-1, 3] * width**2 / 2, table[1:, 3] * width**2 / 2
    pieces = np.zeros((len(width), COLUMNS))
    pieces[:, START], pieces[:, WIDTH], pieces[:, STEP] = table[:-1, 0], width, width
    pieces[:, POWERS : POWERS + 6] = np.transpose(
        [
            table[:-1, 1],
            v0,
            a0,
            10 * rise - 6 * v0 - 4 * v1 - 3 * a0 + a1,
            -15 * rise + 8 * v0 + 7 * v1 + 3 * a0 - 2 * a1,
            6 * rise - 3 * v0 - 3 * v1 - a0 + a1,
        ]
    )
    return pieces


@functools.cache
def _unit_pieces(curve: str) -> FloatArray:
    """A curve that rises by 1 over a span of 1."""
    if curve not in _ACCELERATIONS:
        powers = _POLYNOMIALS.get(curve, _POLYNOMIALS["polynomial_345"])
        return np.array([[0.0, 1, 0, 0, 0, 0, *powers, *[0.0] * (DEGREE + 1 - len(powers))]])
    pieces = np.zeros((len(_ACCELERATIONS[curve]), COLUMNS))
    start = value = slope = 0.0
    for k, (share, frequency, angle) in enumerate(_ACCELERATIONS[curve]):
        amplitude = -1 / frequency**2 if frequency else 0.0
        pieces[k, : POWERS + 3] = (
            *(start, 1, 0, amplitude, frequency, angle),
            value - amplitude * math.sin(angle),
            slope - amplitude * frequency * math.cos(angle),
            0 if frequency else math.sin(angle) / 2,
        )
        start += share
        value, slope = _derivatives(pieces[k], np.array(start), 2).tolist()
    pieces[:, [AMPLITUDE, *range(POWERS, COLUMNS)]] /= value
    return pieces


def _segment_pieces(curves: list[str], table: FloatArray, place: str, repeats: bool) -> FloatArray:
    """The pieces of segments that run between the rows of ``table``."""
    (spans, rises), count, groups = np.diff(table, axis=0).T, len(curves), []
    for curve, (x, y), span, rise in zip(curves, table, spans, rises, strict=False):
        groups.append(pieces := _unit_pieces(curve).copy())
        pieces[:, START], pieces[:, WIDTH] = x + span * pieces[:, START], span
        pieces[:, [AMPLITUDE, *range(POWERS, COLUMNS)]] *= rise
        pieces[:, POWERS] += y
    # At each row, the velocity and acceleration of the segments that end and that begin there.
    before, after = np.zeros((2, count + 1, 2))
    before[1:] = _derivatives(np.array([g[-1] for g in groups]), table[1:, 0], 3)[1:].T
    after[:-1] = _derivatives(np.array([g[0] for g in groups]), table[:-1, 0], 3)[1:].T
    if repeats:
        before[0], after[-1] = before[-1], after[0]
    for k, curve in enumerate(curves):
        if curve == BLEND:
            groups[k] = quintics(np.hstack([table[k : k + 2], [before[k], after[k + 1]]]))
        groups[k][:, STEP] = spans[k] / (1 if curve == "dwell" else 8)
        jump = abs(before[k, 0] - after[k, 0]) > DRAWING * np.abs(rises / spans).max()
        if jump and (k or repeats) and BLEND not in (curve, curves[k - 1]):
            cause = (
                f"the velocity jumps where {curves[k - 1]} meets {curve}, in row {k + 1}, so the"
                f' acceleration is infinite; put a "{BLEND}" segment between them, which meets both'
            )
            raise InputError(Problem(place, cause, "velocity jump"))
    return np.vstack(groups)
