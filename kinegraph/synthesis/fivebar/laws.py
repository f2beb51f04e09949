"""How the five-bar's two inputs move."""

from __future__ import annotations

import math
import numbers
import re
import reprlib
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from kinegraph._core.types import FloatArray
from kinegraph.errors import InputError
from kinegraph.model import values

MOST_ORDER = 5000  # |p| + q
INDEPENDENT = "independent"

Law = Callable[[Any], ArrayLike]  # of a number, or faster of an array


def _span(given: object) -> tuple[float, float]:
    ends = values.array(given, "span")
    if len(ends) != 2 or not ends[0] < ends[1]:
        raise InputError("span: expected two numbers, the lower first")
    return float(ends[0]), float(ends[1])


@attrs.frozen
class MotionLaws:
    """The turns of the inputs at A and E, as functions of a parameter over ``span``.

    Parameters
    ----------
    first, second : function
        Each takes a number and gives radians. One that also takes an array, as NumPy's functions
        do, is much faster.
    span : (float, float)
        The parameter's first and last value.

    Raises
    ------
    InputError
        If a value is impossible.

    Examples
    --------
    >>> import numpy as np
    >>> import kinegraph as kg
    >>> kg.MotionLaws(np.sin, lambda t: t / 2, (0, 3)).span
    (0.0, 3.0)
    """

    first: Law
    second: Law
    span: tuple[float, float] = attrs.field(default=(0.0, math.tau), converter=_span)

    def __attrs_post_init__(self) -> None:
        if not (callable(self.first) and callable(self.second)):
            raise InputError("ratio: motion laws are two functions of the parameter")

    def inputs_at(self, parameter: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Both inputs' turns at an array of the parameter.

        Parameters
        ----------
        parameter : array
            Values of what the two laws are functions of.
        """
        return _applied(self.first, parameter), _applied(self.second, parameter)


def _applied(law: Law, parameter: FloatArray) -> FloatArray:
    """A law that does not map an array to one of its shape gets the numbers one by one."""
    with np.errstate(all="ignore"):
        try:
            turns = np.asarray(law(parameter.copy()))
        except InputError:
            raise
        except (TypeError, ValueError, ArithmeticError):
            turns = _one_by_one(law, parameter)
        if turns.shape != parameter.shape or turns.dtype.kind not in "iuf":
            turns = _one_by_one(law, parameter)
    if not (usable := np.abs(turns) <= values.LARGEST).all():
        place = parameter.flat[np.argmin(usable)]
        raise InputError(f"ratio: a function gave a value that is not finite at {place:g}")
    return turns.astype(float)


def _one_by_one(law: Law, parameter: FloatArray) -> FloatArray:
    turns: list[float] = []
    for place in parameter.ravel().tolist():
        try:
            turn = law(place)
        except (TypeError, ValueError, ArithmeticError) as error:
            raise InputError(f"ratio: a function fails at {place:g}: {error}") from error
        number: object = turn.item() if isinstance(turn, np.ndarray) and not turn.ndim else turn
        if not isinstance(number, numbers.Real):
            raise InputError(f"ratio: a function must give a real number, got {reprlib.repr(turn)}")
        turns.append(float(number))
    return np.reshape(turns, parameter.shape)


@attrs.frozen
class _Varying:
    """The second input's turn, u(α)·α."""

    ratio: Law

    def __call__(self, alpha: ArrayLike) -> FloatArray:
        places = np.asarray(alpha, dtype=float)
        return np.asarray(_applied(self.ratio, places) * places)


def read_ratio(given: object) -> Fraction | MotionLaws | str:
    if isinstance(given, MotionLaws):
        return given
    if callable(given):
        return MotionLaws(np.positive, _Varying(given))
    if isinstance(given, str):
        word = "".join(given.split()).replace("−", "-").replace(":", "/").casefold()
        if word == INDEPENDENT:
            return INDEPENDENT
        if not re.fullmatch(r"[-+]?\d{1,30}(/0*[1-9]\d{0,29}|\.\d{1,30})?", word, re.ASCII):
            raise InputError(
                f'ratio: expected a fraction like "-3/2" or "{INDEPENDENT}", got {given[:40]!r}'
            )
        given = float(word) if "." in word else Fraction(word)
    if isinstance(given, numbers.Rational) and not isinstance(given, bool):
        ratio = Fraction(int(given.numerator), int(given.denominator))
    else:
        exact = values.number(given, "ratio")
        ratio = Fraction(exact).limit_denominator(MOST_ORDER)
        ratio = ratio if abs(ratio - exact) <= 1e-14 * abs(exact) else Fraction(exact)
    if abs(ratio.numerator) + ratio.denominator > MOST_ORDER:
        raise InputError(
            f"ratio: as p/q, its order |p| + q is above {MOST_ORDER}; such a cycle passes almost"
            f' every pair of inputs, so use "{INDEPENDENT}", or give a simpler fraction'
        )
    return ratio


def grid(ratio: Fraction | MotionLaws) -> FloatArray:
    """Values of the parameter between which neither input turns more than about 0.02 rad."""
    if isinstance(ratio, Fraction):
        order = abs(ratio.numerator) + ratio.denominator
        return np.linspace(0, math.tau * ratio.denominator, 256 * order + 1)
    places = np.linspace(*ratio.span, 2049)
    for _ in range(40):
        wide = np.abs(np.diff(ratio.inputs_at(places))).max(axis=0) > 0.02
        if not wide.any():
            break
        if len(places) > 256 * MOST_ORDER:
            raise InputError("ratio: the motion laws turn the inputs too far to search")
        places = np.union1d(places, (places[:-1] + places[1:])[wide] / 2)
    return places
