"""The five-bar without its couplers: two cranks, and the distance |BD| between their ends."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from kinegraph._core.types import ComplexArray, FloatArray, Vector
from kinegraph.errors import InputError, NoSolutionError, RangeError
from kinegraph.kinematics.search import Extrema, among, search_extrema
from kinegraph.model import values
from kinegraph.synthesis import _roots
from kinegraph.synthesis.laws import INDEPENDENT, Law, MotionLaws, grid, read_ratio

if TYPE_CHECKING:
    from kinegraph.synthesis.design import FiveBarDesign

Ratio = int | float | str | Fraction | Law | MotionLaws


def unit_axis(given: object, place: str) -> Vector:
    if len(axis := values.direction(given, place)) != 3:
        raise InputError(f"{place}: expected three numbers")
    return values.unit(axis)


def _turns(given: ArrayLike, place: str) -> FloatArray:
    """Finite numbers, in any shape."""
    cells = given if isinstance(given, np.ndarray) else np.asarray(given, dtype=object)
    flat = values.array(cells.ravel(), place) if cells.size else np.empty(0)
    return flat.reshape(cells.shape)


@attrs.frozen(init=False, slots=False)
class FiveBar:
    """The spatial five-bar ABCDE with its inputs at A and E; docs/five-bar.md has the geometry.

    ``ratio`` is the turn of E over that of A: a fraction, a function of A's turn,
    :class:`MotionLaws`, or ``"independent"``. With ``l5=0`` this is a spatial four-bar.

    >>> five = FiveBar(1, 0.2, 0.15, math.pi / 3, (0.8, 0.36, 0.48), 0.3, 0.8, ratio="-3/2")
    >>> long_first, short_first = five.couplers(math.pi / 4, 3 * math.pi / 4)
    >>> long_first.two_cranks().turns
    True
    """

    l1: float
    l2: float
    l5: float
    xi: float
    axis: Vector
    alpha0: float
    beta0: float
    ratio: Fraction | MotionLaws | str

    def __init__(
        self,
        l1: float,
        l2: float,
        l5: float,
        xi: float,
        axis: Sequence[float],
        alpha0: float = 0.0,
        beta0: float = 0.0,
        ratio: Ratio = 1,
    ) -> None:
        problems = values.Problems()
        vars(self).update(
            l1=problems.attempt(values.non_negative, l1, "l1"),
            l2=problems.attempt(values.positive, l2, "l2"),
            l5=problems.attempt(values.non_negative, l5, "l5"),
            xi=problems.attempt(values.number, xi, "xi"),
            axis=problems.attempt(unit_axis, axis, "axis"),
            alpha0=problems.attempt(values.number, alpha0, "alpha0"),
            beta0=problems.attempt(values.number, beta0, "beta0"),
            ratio=problems.attempt(read_ratio, ratio),
        )
        problems.raise_any()

    @property
    def size(self) -> float:
        return self.l1 + self.l2 + self.l5

    def _crank(self) -> tuple[Vector, Vector, Vector]:
        """A, and the radius vectors of B at φ2 = 0 and a quarter turn on."""
        (x, y, z), l2 = self.axis, self.l2
        level = math.hypot(x, y)
        a, b = (-y / level, x / level) if level else (0.0, 1.0)
        pivot = self.l1 * math.cos(self.xi), self.l1 * math.sin(self.xi), 0.0
        return pivot, (l2 * a, l2 * b, 0.0), (-l2 * z * b, l2 * z * a, l2 * (x * b - y * a))

    def points(self, alpha: ArrayLike, beta: ArrayLike) -> tuple[FloatArray, FloatArray]:
        """B and D, when the inputs have turned by ``alpha`` and ``beta`` from their start."""
        first, second = self.alpha0 + _turns(alpha, "alpha"), self.beta0 + _turns(beta, "beta")
        try:
            first, second = np.broadcast_arrays(first, second)
        except ValueError as error:
            raise InputError(
                f"beta: its shape {second.shape} does not fit alpha's, {first.shape}"
            ) from error
        pivot, along, across = self._crank()
        b = pivot + np.cos(first)[..., None] * along + np.sin(first)[..., None] * across
        return b, self.l5 * np.stack([0 * second, np.cos(second), np.sin(second)], axis=-1)

    def inputs_at(self, parameter: ArrayLike) -> tuple[FloatArray, FloatArray]:
        """The turns of A and E at values of the parameter, which is A's turn for a ratio."""
        places = _turns(parameter, "parameter")
        if isinstance(self.ratio, MotionLaws):
            return self.ratio.inputs_at(places)
        if isinstance(self.ratio, str):
            raise InputError("ratio: independent inputs have no common parameter; give both turns")
        return places, float(self.ratio) * places

    def distance(self, alpha: ArrayLike, beta: ArrayLike | None = None) -> FloatArray:
        """|BD| at the two inputs' turns, or at values of the parameter."""
        b, d = self.points(*(self.inputs_at(alpha) if beta is None else (alpha, beta)))
        return np.asarray(np.linalg.norm(b - d, axis=-1))

    def _square(self, ratio: Fraction, less: float = 0.0) -> ComplexArray:
        """|BD|² − ``less`` as rows (c, n) of Re Σ c·exp(i·n·α/q)."""
        (ax, ay, _), (ux, uy, _), (vx, vy, vz) = self._crank()
        p, q = ratio.numerator, ratio.denominator
        first, second = cmath.rect(1, self.alpha0), cmath.rect(self.l5, self.beta0)
        wy, wz = complex(uy, -vy) * first, complex(0, -vz) * first
        terms = {0: complex(self.l1**2 + self.l2**2 + self.l5**2 - less)}
        for n, c in (
            (q, 2 * (ax * complex(ux, -vx) * first + ay * wy)),
            (p, -2 * ay * second),
            (q + p, (1j * wz - wy) * second),
            (q - p, -(1j * wz + wy) * second.conjugate()),
        ):
            terms[abs(n)] = terms.get(abs(n), 0) + (c if n > 0 else c.conjugate() if n else c.real)
        floor = 1e-15 * self.size**2
        return np.array([(c, n) for n, c in terms.items() if abs(c) > floor or not n])

    def extrema(self) -> Extrema[Any]:
        """The least and greatest |BD| over the cycle, and all its stationary points.

        Places are values of the parameter; for independent inputs they are the two turns (α, β).
        """
        ratio = self.ratio
        if isinstance(ratio, str):
            return self._between_circles()
        if isinstance(ratio, MotionLaws):
            return search_extrema(self.distance, grid(ratio))
        pivot, along, across = self._crank()
        shape = np.array([*pivot, *along, *across, self.l5, self.alpha0, self.beta0])
        rows = _roots.stationary(self._square(ratio), shape, ratio.numerator, ratio.denominator)
        if not len(rows):
            return among(rows, np.array([[0, self.distance(0)]]))
        (at_low, low), (at_high, high) = rows[rows[:, 1].argmin()], rows[rows[:, 1].argmax()]
        return Extrema(float(low), float(high), float(at_low), float(at_high), rows)

    def _between_circles(self) -> Extrema[tuple[float, float]]:
        """D is nearest and farthest in the plane through B and E's axis, which leaves α alone."""
        found = []
        for side in (0, math.pi):

            def beta(alpha: ArrayLike, side: float = side) -> FloatArray:
                b = self.points(alpha, 0)[0]
                return np.asarray((np.arctan2(b[..., 2], b[..., 1]) + side - self.beta0) % math.tau)

            each = search_extrema(lambda a: self.distance(a, beta(a)), grid(Fraction(3)), True)
            low, high = ((a, float(beta(a))) for a in (each.argmin, each.argmax))
            rows = np.insert(each.stationary, 1, beta(each.stationary[:, 0]), axis=1)
            self._settle_on_axis(rows, -1 if side else 1)
            found.append(Extrema(each.min, each.max, low, high, rows))
        near, far = found
        rows = np.concatenate([near.stationary, far.stationary])
        return Extrema(near.min, far.max, near.argmin, far.argmax, rows)

    def _settle_on_axis(self, rows: FloatArray, sign: int) -> None:
        """Where B crosses E's axis, every β gives one distance; two make it stationary in α too."""
        b = self.points(rows[:, 0], 0)[0]
        speed = self.points(rows[:, 0] + math.pi / 2, 0)[0] - self._crank()[0]
        for row, (x, y, z), (dx, dy, dz) in zip(rows, b, speed, strict=True):
            if math.hypot(y, z) < 1e-9 * self.size and (reach := self.l5 * math.hypot(dy, dz)):
                swing = sign * math.acos(np.clip(x * dx / reach, -1, 1))
                row[1] = (math.atan2(dz, dy) + swing - self.beta0) % math.tau

    def with_couplers(self, l3: float, l4: float) -> FiveBarDesign:
        """The five-bar with |BC| = ``l3`` and |CD| = ``l4``."""
        from kinegraph.synthesis.design import FiveBarDesign  # which builds on this class

        return FiveBarDesign(self, l3, l4)

    def couplers(self, gamma_min: float, gamma_max: float) -> tuple[FiveBarDesign, FiveBarDesign]:
        """The two designs whose transmission angle just reaches both limits, longer l3 first.

        Where none exists, the :class:`RangeError` has the tightest limits that can be met, about
        the same middle, as its ``range``.
        """
        low, high = values.number(gamma_min, "gamma_min"), values.number(gamma_max, "gamma_max")
        if not 0 <= low < high <= math.pi:
            raise InputError(
                "gamma: the limits must rise, and lie from 0 to π (180°); got"
                f" {math.degrees(low):g}° and {math.degrees(high):g}°"
            )
        found = self.extrema()
        if found.max - found.min <= 1e-12 * self.size:
            raise NoSolutionError("no couplers: |BD| is constant, so the angle does not swing")
        fall = 2 * math.sin((high + low) / 2) * math.sin((high - low) / 2)  # cos low − cos high
        if fall < 1e-15:
            raise InputError("gamma: the limits are so close that their cosines are equal")
        product = (found.max**2 - found.min**2) / (2 * fall)
        difference = found.min**2 - 4 * product * math.sin(low / 2) ** 2  # (l3 − l4)²
        if difference < -1e-12 * found.max**2:
            limits = _tightest(found.min, found.max, (low + high) / 2)
            raise RangeError(
                f"no couplers keep the transmission angle within {math.degrees(low):g}° to"
                f" {math.degrees(high):g}°; the tightest limits that can be met are"
                f" {math.degrees(limits[0]):.6g}° to {math.degrees(limits[1]):.6g}°",
                limits,
            )
        difference = max(difference, 0.0)
        longer = (math.sqrt(difference + 4 * product) + math.sqrt(difference)) / 2
        shorter = product / longer
        return self.with_couplers(longer, shorter), self.with_couplers(shorter, longer)

    def equal_swing(
        self, swing: float | None = None, *, coupler: float | None = None
    ) -> tuple[FiveBarDesign, FiveBarDesign]:
        """Designs whose angle swings equally about 90°: by ``swing``, or with one given coupler."""
        if (swing is None) == (coupler is None):
            raise InputError("swing: give either `swing` or `coupler`")
        if swing is not None:
            if (swing := values.positive(swing, "swing")) > math.pi / 2:
                raise InputError(f"swing: must be at most π/2 (90°), got {math.degrees(swing):g}°")
            return self.couplers(math.pi / 2 - swing, math.pi / 2 + swing)
        found, given = self.extrema(), values.positive(coupler, "coupler")
        reach = (found.max - found.min) / 2, (found.max + found.min) / 2
        if not found.max:
            raise NoSolutionError("no couplers: B and D coincide throughout")
        if not reach[0] <= given <= reach[1]:
            raise RangeError(
                f"no equal swing: a coupler must be from {reach[0]:.6g} to {reach[1]:.6g} long",
                reach,
            )
        other = math.sqrt((found.max**2 + found.min**2) / 2 - given**2)
        shorter, longer = sorted((given, other))
        return self.with_couplers(longer, shorter), self.with_couplers(shorter, longer)

    def best_phase(self) -> FiveBar:
        """This five-bar with the ``beta0`` at which couplers can keep the tightest limits."""
        tie = 1e-10 * self.size  # of phases that do equally well, the one with B farthest from D
        return self._best(lambda found: found.min / (found.max + tie))

    def _best(self, merit: Callable[[Extrema[Any]], float]) -> FiveBar:
        if self.ratio == INDEPENDENT:
            raise InputError("ratio: independent inputs pass every phase, so none is best")
        # A whole turn of A moves the phase by a multiple of 2π/q, and changes nothing else.
        period = math.tau / (self.ratio.denominator if isinstance(self.ratio, Fraction) else 1)

        def merits(phases: FloatArray) -> list[float]:
            return [merit(attrs.evolve(self, beta0=phase).extrema()) for phase in phases]

        best = search_extrema(merits, np.linspace(0, period, 121), cyclic=True)
        return attrs.evolve(self, beta0=best.argmax)


def _tightest(least: float, most: float, middle: float) -> tuple[float, float]:
    """Equal couplers do best: sin(γ_max/2) / sin(γ_min/2) = l_max / l_min."""
    half = 2 * math.atan(math.tan(middle / 2) * (most - least) / (most + least))
    if middle + half > math.pi:
        return 2 * math.asin(least / most), math.pi
    return max(0.0, middle - half), middle + half
