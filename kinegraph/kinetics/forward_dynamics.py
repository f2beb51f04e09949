"""``simulate``: from a user's request to a motion in time."""

from __future__ import annotations

import copy
import functools
import inspect
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kinegraph._core.columns import spread
from kinegraph._core.progress import Progress, metered
from kinegraph._core.tolerances import CLOSED, CONVERGED
from kinegraph._core.types import Arrays, FloatArray, FrozenMap, frozen, read_only
from kinegraph._core.vectors import velocity
from kinegraph.errors import InputError, Problem, warn
from kinegraph.kinematics.course import checked_count
from kinegraph.kinematics.sweeping import sweep
from kinegraph.kinetics.equations import EquationsOfMotion, Term
from kinegraph.kinetics.forces import (
    Load,
    arm_form,
    checked_springs,
    load_actions,
    unit_at,
    unmoved,
)
from kinegraph.kinetics.integrator import Integrator, Track
from kinegraph.kinetics.masses import masses_of
from kinegraph.kinetics.nominal import nominal
from kinegraph.kinetics.simulation import Impact, Simulation
from kinegraph.kinetics.steps import Explicit
from kinegraph.model import units, values
from kinegraph.model.forces import ForceElement, Law
from kinegraph.model.measures import measure_name
from kinegraph.model.mechanism import (
    Mechanism,
    drivable,
    force_elements,
    input_pair,
    input_values,
    measure_of,
    stops,
)
from kinegraph.model.result import MechanismLike, as_mechanism
from kinegraph.model.spring import Spring
from kinegraph.model.stops import Stop
from kinegraph.solvers.continuation.start import checked_size, preference
from kinegraph.solvers.drive import all_inputs
from kinegraph.solvers.loops.freedoms import freedoms_at
from kinegraph.solvers.loops.manifold import Linear
from kinegraph.solvers.loops.solved import Rates, Solved
from kinegraph.solvers.loops.system import System
from kinegraph.solvers.starting import starting_pose

LOOSEST = 1e-3  # at a larger tolerance, the estimate of the error is itself unsound
LOOKS = 100  # the fewest steps of a run, where a function of time may hold a short pulse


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


def _named(mechanism: Mechanism, given: object, place: str, kind: str) -> dict[str, Any]:
    """A mapping by input, with numbers in place of text with units."""
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise InputError(f"{place}: expected a mapping from joints, as in {{'A': 0.5}}")
    named = {measure_name(name, place): value for name, value in given.items()}
    if len({measure_of(mechanism, name, place).key for name in named}) < len(given):
        raise InputError(f"{place}: {', '.join(named)} name one input twice")
    return {k: input_values(mechanism, k, v, f"{place}.{k}", kind) for k, v in named.items()}


def _times(given: ArrayLike, mechanism: Mechanism) -> FloatArray:
    if np.isscalar(given):
        raise InputError("times: expected the seconds to report, as in numpy.linspace(0, 2, 101)")
    times = values.array(units.convert(given, "times", "time"), "times")
    if times[0] < 0 or (np.diff(times) < 0).any():
        raise InputError("times: must rise, from 0 or later")
    checked_count(len(times), mechanism, "times")
    return times


def _takes_state(function: Callable[..., float]) -> bool:
    """Whether a function wants the state too; a spline or ``math.sin`` takes the time alone."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # compiled, and takes numbers only
        return False
    needed = [p for p in parameters if p.default is p.empty and p.kind < p.KEYWORD_ONLY]
    rest = any(p.kind is p.VAR_POSITIONAL or p.name == "state" for p in parameters)
    return not isinstance(function, np.ufunc) and (len(needed) > 1 or rest)


class _Steering:
    """The efforts that are functions, then the torques on the arms of a balancer's units."""

    def __init__(
        self, system: System, forms: Arrays, functions: Mapping[str, Any], springs: Sequence[Spring]
    ) -> None:
        self._arms = [(spring, arm_form(system, spring)) for spring in springs]
        self._unmoved = unmoved(system) if springs else system.start
        self.elements = [Term("efforts", Law(), forms[name]) for name in functions]
        self.elements += [Term("springs", Law(), form) for _, form in self._arms]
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


def _regular(system: System) -> Linear:
    """A pose at the start, or beside it on the branch that a sweep prefers."""
    found = freedoms_at(checked_size(system), system.start)
    if not found.finite:
        raise InputError("mechanism: is rigid at its starting pose, so nothing moves")
    pose = min(found.regular, key=preference)
    if pose.state is not system.start and not any(j.near for j in system.mechanism.joints.values()):
        warn(
            "the mechanism starts at a change point, where branches cross; took the straightest"
            " one; give a joint `near` to choose"
        )
    return pose


def _forms(system: System) -> dict[str, FloatArray]:
    """The weights that make each input's and each joint's value out of the coordinates."""
    unit, mechanism = np.eye(len(system.kinds)), system.mechanism
    named = dict(zip(system.inputs, system.units[:, None] * unit[system.driven], strict=True))
    return named | {
        name: system.value(unit, input_pair(mechanism, name)) for name in drivable(mechanism)
    }


def _element(system: System, place: str, law: Law, seat: ForceElement | Stop) -> Term:
    if not seat.joint:
        return Term(place, law, ends=seat.ends)
    pair = input_pair(system.mechanism, seat.joint)
    return Term(place, law, system.value(np.eye(len(system.kinds)), pair))


class _Followed(Solved):
    """Poses whose rates are known."""

    def known_rates(self, track: Track) -> list[Rates]:
        system, screws = self.system, self.linearised.screws
        twists, changes = (system.twists(screws, track.derivatives[:, order]) for order in range(2))
        return [self._rates(twists), self._rates(twists, changes + track.drifts)]


def _solved(pose: Linear, inputs: int, track: Track) -> _Followed:
    """The run's poses, in a system that has only its first ``inputs``, which are independent."""
    system = copy.copy(pose.system)
    system.inputs, system.driven = system.inputs[:inputs], system.driven[:inputs]
    system.units = system.units[:inputs]
    system.free = [j for j in range(len(system.kinds)) if j not in system.driven]
    solved = Solved.at(system, track.states[:, 0], max(0, len(pose.motions) - inputs))
    return _Followed(solved.points, solved.coordinates)


def _widest_coordinate(solved: Solved, rates: Rates) -> tuple[Arrays, Arrays]:
    """The coordinate that moves most, and its rate: they stand for inputs where there is none."""
    places = spread("", solved.points)
    name = max(places, key=lambda each: np.ptp(places[each]))
    return {name: places[name]}, {name: spread("", rates.points)[name]}


def simulate(
    mechanism: MechanismLike,
    times: ArrayLike,
    *,
    speeds: Mapping[Any, float | str] | None = None,
    efforts: Mapping[Any, Effort] | None = None,
    start: Mapping[Any, float | str] | None = None,
    springs: Iterable[Spring] = (),
    loads: Iterable[Load] = (),
    tolerance: float = 1e-10,
    max_step: float | str | None = None,
    progress: Progress | None = None,
) -> Simulation:
    """Let a mechanism move under gravity, its springs, struts and dampers, and given efforts.

    The run ends early, with a warning, at a joint's limit or the end of a strut. Change points are
    crossed straight.

    Parameters
    ----------
    mechanism : Mechanism
        With masses, and a ``length_unit`` such as "m", "mm" or "in".
    times : array
        The seconds to report, rising. The motion starts at 0. They do not affect its accuracy.
    speeds : mapping, optional
        Starting rates, in radians or length units a second, of joints or of anything else that
        :func:`sweep` can drive. Inputs that these do not decide start at rest.
    efforts : mapping, optional
        For any of the same, the force in N or torque in N times the length unit that pushes its
        value up. Each is a number, a function of the time, or a function of the time and a
        :class:`State`. Whatever has none is free.
    start : mapping, optional
        The inputs' values to start from, in place of the starting pose.
    springs : list of Spring, optional
        A balancer's units.
    loads : list of Load, optional
        Further forces and torques, which are constant. One that varies is an effort.
    tolerance : float
        The error allowed in one step: in radians and sizes, and as a share of the greatest speed.
    max_step : float, optional
        The longest step in seconds. Where an effort is a function, the default is a hundredth of
        the run; lower it if the effort has shorter pulses.
    progress : function, optional
        Called with (done, total), in thousandths of the time. An exception from it cancels the run.

    Returns
    -------
    Simulation

    Raises
    ------
    InputError
        If a freedom has no inertia, the length unit is unknown, or the speeds do not agree.
    SingularError
        If the motion cannot be followed to the end; the message gives the time and the cause.

    Examples
    --------
    >>> import kinegraph as kg
    >>> rod = kg.Builder().joint("A", "R", "ground", "rod", at=(0, 0))
    >>> rod = rod.link("rod", mass=1, points={"tip": (1, 0)}, inertia="bar").build()
    >>> kg.simulate(rod, [0, 0.25, 0.5]).angles["rod"].round(4)
    array([ 0.    , -0.4565, -1.6607])
    """
    mechanism = as_mechanism(mechanism)
    masses_of(mechanism)
    moments = _times(times, mechanism)
    named = _named(mechanism, speeds, "speeds", "speed")
    rates = {name: values.number(speed, f"speeds.{name}") for name, speed in named.items()}
    given = _named(mechanism, efforts, "efforts", "effort")
    functions = {name: effort for name, effort in given.items() if callable(effort)}
    steady = {k: values.number(v, f"efforts.{k}") for k, v in given.items() if k not in functions}
    if not CONVERGED <= values.number(tolerance, "tolerance") <= LOOSEST:
        raise InputError(f"tolerance: must be from {CONVERGED:g} to {LOOSEST:g}, got {tolerance:g}")
    longest = moments[-1] / LOOKS if functions and moments[-1] else math.inf
    if max_step is not None:
        longest = values.positive(units.read(max_step, "max_step", "time"), "max_step")
    springs = checked_springs(springs, mechanism)
    actions = load_actions(
        mechanism, loads := values.sequence(loads, "loads", "a list of loads"), 1
    )
    (special := nominal(mechanism)).warn()
    mechanism = special.mechanism
    assembly, inputs = starting_pose(mechanism), all_inputs(mechanism)
    if goal := _named(mechanism, start, "start", "value"):
        try:
            assembly = sweep(mechanism, 1, to=goal).assembly(-1)
        except InputError as error:
            raise InputError(
                *(Problem("start", p.cause, p.code, p.hint) for p in error.problems)
            ) from error

    pose = _regular(System(mechanism, [*dict.fromkeys([*inputs, *rates, *given])], assembly))
    system, forms, limits = pose.system, _forms(pose.system), stops(mechanism)
    steering = _Steering(system, forms, functions, springs)
    elements = [
        *steering.elements,
        *(Term("efforts", Law(effort), forms[name]) for name, effort in steady.items()),
        *(_element(system, each.place, each.law, each) for each in force_elements(mechanism)),
        *(_element(system, stop.name, Law(), stop) for stop in limits),
    ]
    equations = EquationsOfMotion(pose, elements, len(steering.elements), actions, special.allowed)
    if rates:
        places = {name: system.inputs.index(name) for name in rates}
        named = {
            name: (system.driven[k], rates[name] / system.units[k]) for name, k in places.items()
        }
        equations.launch(named, system.driven[: len(inputs)])
    integrator = Integrator(Explicit(equations, steering, moments[-1], tolerance, longest), limits)
    with metered(progress, 1000) as meter:
        track, stop = integrator.run(moments, meter), None

    if integrator.hit:
        limit, upper = integrator.hit
        speed = track.measures[-1, 1, limits.index(limit) - len(limits)]
        stop = Impact(limit.name, float(track.times[-1]), float(speed), limit.cause(upper))
        warn(f"the run ends after {stop.time:.6g} s, where {stop.cause}, at a speed of {speed:.6g}")
    if (gap := track.residuals.max()) > 2 * CLOSED:
        warn(
            "the mechanism is overconstrained and its dimensions are not exactly special, so its"
            f" loops stay open by up to {gap:.0e} of its size as it runs; give more digits"
        )
    applied = dict(zip(functions, track.efforts.T, strict=False))
    applied |= {name: np.full(len(track.times), effort) for name, effort in steady.items()}
    solved = _solved(pose, len(inputs), track)
    coordinates, velocities = track.states[:, 0], track.states[:, 1]
    derivatives = solved.known_rates(track)
    shown: Arrays = {name: coordinates @ forms[name] for name in inputs}
    shown, more = (shown, {}) if inputs else _widest_coordinate(solved, derivatives[0])
    return Simulation(
        mechanism,
        frozen(shown),
        None,
        None,
        solved,
        derivatives,
        times=read_only(track.times),
        speeds=frozen({**{name: velocities @ form for name, form in forms.items()}, **more}),
        efforts=frozen({name: applied[name] for name in given}),
        stop=stop,
        forms=forms,
        coordinate_rates=velocities,
        springs=springs,
        loads=loads,
    )
