"""The efforts that Python works out at each stage: a user's functions, and a balancer's units."""

from __future__ import annotations

import functools
import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from kinegraph._core.types import Arrays, FloatArray, FrozenMap, frozen
from kinegraph._core.vectors import velocity
from kinegraph.kinetics.equations import Term
from kinegraph.kinetics.forces import arm_form, unit_at, unmoved
from kinegraph.model import values
from kinegraph.model.forces import Law
from kinegraph.model.spring import Spring
from kinegraph.solvers.loops.solved import Solved
from kinegraph.solvers.loops.system import System


class State:
    """A mechanism at one instant of a simulation, as an effort's function sees it.

    Attributes
    ----------
    values, speeds : mapping of floats
        Of each input, each joint that has a value, and whatever else has an effort or a speed. In
        radians or the length unit, and that per second.
    points, velocities : mapping of arrays
        Of each joint and named point.

    Examples
    --------
    >>> import kinegraph as kg
    >>> def servo(time, state):
    ...     return 50 * (1 - state.values["A"]) - state.speeds["A"]
    >>> run = kg.simulate(kg.example("slider-crank"), [1], efforts={"A": servo})
    >>> run.inputs["A"].round(2)
    array([1.01])
    """

    def __init__(
        self, system: System, names: Sequence[str], forms: FloatArray, state: FloatArray
    ) -> None:
        self._system, self._state = system, state.copy()
        places, rates = (state @ forms.T).tolist()
        self.values: Mapping[str, float] = dict(zip(names, places, strict=True))
        self.speeds: Mapping[str, float] = dict(zip(names, rates, strict=True))

    @functools.cached_property
    def points(self) -> Arrays:
        found = Solved.at(self._system, self._state[:1]).points
        return FrozenMap({name: at[0] for name, at in found.items()})

    @functools.cached_property
    def velocities(self) -> Arrays:
        system, (bodies, screws) = self._system, self._system.placed(self._state[:1])
        twists = system.twists(screws, self._state[1:])[0]
        return frozen(
            {
                name: system.lengths(velocity(twists[body], system.point(bodies[0], name)))
                for name, (body, _) in system.carriers.items()
            }
        )

    def __repr__(self) -> str:
        return f"State(values={self.values}, speeds={self.speeds})"


Effort = float | str | Callable[[float, State], float] | Callable[[float], float]


def _takes_state(function: Callable[..., float]) -> bool:
    """Whether a function wants the state too; a spline or ``math.sin`` takes the time alone."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # compiled, and takes numbers only
        return False
    needed = [p for p in parameters if p.default is p.empty and p.kind < p.KEYWORD_ONLY]
    rest = any(p.kind is p.VAR_POSITIONAL or p.name == "state" for p in parameters)
    return not isinstance(function, np.ufunc) and (len(needed) > 1 or rest)


def effort_term(system: System, forms: Arrays, name: str, effort: float) -> Term:
    unit = system.units[system.inputs.index(name)]
    return Term("efforts", Law(effort), float(unit), forms[name])


class Steering:
    """The efforts that are functions, then the torques on the arms of a balancer's units."""

    def __init__(
        self, system: System, forms: Arrays, functions: Mapping[str, Any], springs: Sequence[Spring]
    ) -> None:
        self._arms = [(spring, arm_form(system, spring)) for spring in springs]
        self._unmoved = unmoved(system) if springs else system.start
        self.terms = [effort_term(system, forms, name, 0.0) for name in functions]
        self.terms += [Term("springs", Law(), 1.0, form) for _, form in self._arms]
        self._state = functools.partial(State, system, [*forms], np.array([*forms.values()]))
        self._functions = [(name, f, _takes_state(f)) for name, f in functions.items()]
        self._watching = any(takes for *_, takes in self._functions)

    def __call__(self, time: float, row: FloatArray) -> list[float]:
        state, found = self._state(row) if self._watching else None, []
        for name, function, takes in self._functions:
            effort = function(time, state) if takes else function(time)
            if not (isinstance(effort, float) and math.isfinite(effort)):
                single = isinstance(effort, np.ndarray) and effort.size == 1
                effort = values.number(
                    effort.item() if single else effort, f"efforts.{name} at {time:.6g} s"
                )
            found.append(effort)
        for spring, form in self._arms:
            law, length, lever = unit_at(spring, (row[:1] - self._unmoved) @ form)
            found.append((law.effort(length) * lever).item())
        return found
