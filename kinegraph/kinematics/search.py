"""Extrema of a function of one variable, from a grid that resolves it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Generic, TypeVar

import attrs
import numpy as np
from numpy.typing import ArrayLike

from kinegraph._core.types import FloatArray, array_field, rebuilt
from kinegraph.errors import InputError
from kinegraph.model import values

NOISE = 1e-12  # a change smaller than this share of the values is rounding

Place = TypeVar("Place")


@attrs.frozen(repr=False)
class Extrema(Generic[Place]):
    """The global ``min`` and ``max``, and the input's values ``argmin`` and ``argmax`` there.

    Attributes
    ----------
    min, max : float
    argmin, argmax : float
        Over a range of several inputs, each is a tuple of their values.
    stationary : array
        A row (input, value) for every peak and trough inside the range.

    Examples
    --------
    >>> import kinegraph as kg
    >>> round(kg.extrema(kg.example("slider-crank"), "B.y").max, 9)
    0.1
    """

    min: float
    max: float
    argmin: Place
    argmax: Place
    stationary: FloatArray = array_field()

    __reduce__ = rebuilt

    def __repr__(self) -> str:
        places: tuple[Any, Any] = self.argmin, self.argmax
        low, high = (", ".join(f"{x:.6g}" for x in np.ravel(place)) for place in places)
        return f"Extrema(min={self.min:.6g} at {low}; max={self.max:.6g} at {high})"


def among(stationary: FloatArray, ends: FloatArray) -> Extrema[float]:
    """From rows (input, value); an end counts only where it beats every stationary point."""
    rows = np.concatenate([stationary, ends])
    penalty = (np.arange(len(rows)) >= len(stationary)) * NOISE * np.abs(rows[:, 1]).max()
    low, high = rows[np.argmin(rows[:, 1] + penalty)], rows[np.argmax(rows[:, 1] - penalty)]
    return Extrema(float(low[1]), float(high[1]), float(low[0]), float(high[0]), stationary)


def one_each(given: ArrayLike, places: FloatArray) -> FloatArray:
    """What a user's function returned, checked to be one finite number for each of the places."""
    found = given if isinstance(given, np.ndarray) else np.array(given, dtype=object)
    if found.shape == (len(places),) and found.dtype == object:
        found = values.array(found, "quantity")
    if found.shape != (len(places),) or found.dtype.kind not in "iuf":
        raise InputError(f"quantity: expected {len(places)} numbers, got shape {found.shape}")
    if not np.isfinite(found).all():
        raise InputError(f"quantity: is not finite at {places[np.argmin(np.isfinite(found))]}")
    return found.astype(float)


def search_extrema(
    function: Callable[[FloatArray], ArrayLike], grid: FloatArray, cyclic: bool = False
) -> Extrema[float]:
    """Polish every rise and fall on a sorted grid. A ``cyclic`` function goes on past its ends."""

    def evaluate(places: FloatArray) -> FloatArray:
        return one_each(function(places.ravel()), places.ravel()).reshape(places.shape)

    low, high = float(grid[0]), float(grid[-1])
    if cyclic:
        beyond = (high - low) / len(grid) * np.array([1, 2, 4, 8])
        grid = np.concatenate([low - beyond[::-1], grid, high + beyond])
    found = evaluate(grid)
    ends = np.column_stack([grid, found])[(low <= grid) & (grid <= high)]
    ends = ends[np.array([0, -1, np.argmin(ends[:, 1]), np.argmax(ends[:, 1])])]
    changes = np.diff(found)
    moving = np.flatnonzero(np.abs(changes) > NOISE * np.abs(found).max())
    turning = np.flatnonzero(np.diff(np.sign(changes[moving])))
    if not len(turning):
        return among(np.empty((0, 2)), ends)
    before, after = moving[turning], moving[turning + 1] + 1
    places = _polish(evaluate, grid[before], grid[after], np.sign(changes[before]))
    if cyclic:
        slack = 1e-7 * (high - low)
        places = np.maximum(places[(low - slack <= places) & (places < high - slack)], low)
    rows = np.column_stack([places, evaluate(places) if len(places) else places])
    return among(rows, ends)


def _polish(
    evaluate: Callable[[FloatArray], FloatArray],
    low: FloatArray,
    high: FloatArray,
    sign: FloatArray,
) -> FloatArray:
    """Zoom in on each peak of ``sign`` times the function, which may be a corner."""
    best, rows, width = (low + high) / 2, np.arange(len(low)), high - low
    first, last = low, high
    for _ in range(14):
        places = np.linspace(first, last, 17, axis=1)
        peak = np.argmax(sign[:, None] * evaluate(places), axis=1)
        best = places[rows, peak]
        first, last = places[rows, np.maximum(peak - 1, 0)], places[rows, np.minimum(peak + 1, 16)]
    # Values fix a smooth peak to the square root of their precision; its slope does better.
    step = np.minimum(best - low, high - best) / 2
    near = sign[:, None] * evaluate(best[:, None] + step[:, None] * np.arange(-2, 3))
    slope, bend = near @ [1, -8, 0, 8, -1], near @ [-1, 16, -30, 16, -1]
    shift = step * slope / np.where(bend < 0, -bend, np.inf)
    shift = np.where(np.abs(shift) < 1e-3 * width, shift, 0)
    kept = sign * evaluate(best + shift) >= near[:, 2] - 1e-14 * np.abs(near).max()
    return np.asarray(best + kept * shift)
