"""Global extrema of any quantity over a motion."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import attrs
import numpy as np
from numpy.typing import ArrayLike

from kinegraph._core.tolerances import ACCURATE
from kinegraph._core.types import FloatArray
from kinegraph.errors import InputError
from kinegraph.kinematics.course import Course, Goal, Samples, course
from kinegraph.kinematics.motion import Motion
from kinegraph.kinematics.search import Extrema, search_extrema
from kinegraph.kinematics.sweeping import with_rates
from kinegraph.model.measures import measure_name
from kinegraph.model.mechanism import Mechanism, measure_of
from kinegraph.model.result import MechanismLike, as_mechanism
from kinegraph.solvers.drive import Input
from kinegraph.solvers.loops.solved import fine_grid

Quantity = str | Sequence[str] | Callable[[Motion], ArrayLike]

SAMPLES = 720  # for each turn of the input, or over a shorter range


def measure(mechanism: Mechanism, quantity: Quantity) -> Callable[[Motion], ArrayLike]:
    """The function that a quantity's name stands for."""
    if callable(quantity):
        return quantity
    measure_of(mechanism, name := measure_name(quantity, "quantity"), "quantity")
    return lambda motion: motion.value(name)


def rounding(mechanism: Mechanism, quantity: Quantity) -> float:
    """A change that is only the solver's error. A function's unit, and so its error, is unknown."""
    if callable(quantity):
        return 0.0
    slides = measure_of(mechanism, measure_name(quantity, "quantity"), "quantity").slides
    return ACCURATE * (mechanism.size if slides else 1)


def _grid(way: Course, low: float, high: float) -> FloatArray:
    turns = 1.0 if way.drive.slides or way.goal is not None else (high - low) / math.tau
    if turns > 4096:
        raise InputError(f"to: {turns:.3g} turns are too many to search")
    return fine_grid(way.path, low, high, math.ceil(SAMPLES * max(1, turns)))


def along(
    way: Course, quantity: Quantity, to: Goal = None, speed: Samples = None
) -> Extrema[float]:
    function = measure(way.drive.mechanism, quantity)

    def evaluate(samples: FloatArray) -> ArrayLike:
        motion = way.at(np.clip(samples, *way.path.range) if way.path.range else samples)
        return function(motion if speed is None else with_rates(motion, speed, None))

    low, high = sorted(way.span(to))
    grid, cyclic = _grid(way, low, high), to is None and not way.path.range
    found = search_extrema(evaluate, grid, cyclic)
    if found.max - found.min < rounding(way.drive.mechanism, quantity):
        return attrs.evolve(found, stationary=np.empty((0, 2)))
    return found


def extrema(
    mechanism: MechanismLike,
    quantity: Quantity,
    *,
    input: Input = None,
    to: Goal = None,
    speed: Samples = None,
) -> Extrema[float]:
    """The least and greatest value of a quantity, over the motion that :func:`sweep` gives.

    Parameters
    ----------
    mechanism : Mechanism
        It must have geometry.
    quantity : str, two names or function
        Anything that can be an input: a joint, a coordinate like ``"tip.x"``, a link's angle, or
        two points for their distance. Or a function from a :class:`Motion` to one number a sample.
    input, to
        As in :func:`sweep`. Where ``to`` moves several inputs, places are given as shares of the
        way.
    speed : float, optional
        Gives rates to the motion that a function sees.

    Returns
    -------
    Extrema

    Raises
    ------
    InputError
        If the quantity is unknown or not finite.
    RangeError
        If ``to`` is out of reach.

    Examples
    --------
    >>> import kinegraph as kg
    >>> round(kg.extrema(kg.example("four-bar"), ("B", "D")).max, 12)
    0.5
    """
    mechanism = as_mechanism(mechanism)
    return along(course(mechanism, input, to), quantity, to, speed)
