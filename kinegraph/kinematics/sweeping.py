"""``sweep``: from a user's request to samples of the motion."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from kinegraph._core.tolerances import AT_LIMIT
from kinegraph._core.types import Arrays, FloatArray, FrozenMap, Span, frozen
from kinegraph.errors import InputError, Problem, RangeError
from kinegraph.kinematics.motion import Motion, moving
from kinegraph.model import values as check
from kinegraph.model.measures import measure_name
from kinegraph.model.mechanism import Mechanism
from kinegraph.solvers.continuation.line import Line, through
from kinegraph.solvers.drive import Drive, Input, drive_of, single_drive
from kinegraph.solvers.loops.solved import Path, even
from kinegraph.solvers.loops.stops import Hit, Stopped

MOST_POSES = 10**7  # samples times links

Goal = float | Mapping[Any, float] | None
Samples = ArrayLike | Mapping[Any, ArrayLike] | None


class Course(NamedTuple):
    """The path that a request asks for. With a ``goal``, its parameter runs from 0 to 1."""

    drive: Drive
    path: Path
    goal: FloatArray | None = None

    @property
    def hits(self) -> Mapping[int, Hit]:
        """The stops that end the range downwards (−1) and upwards (1)."""
        return self.path.hits if isinstance(self.path, Stopped) else {}

    def span(self, to: Goal, steps: int = 0) -> Span:
        """The parameter's first and last value; with ``steps``, half of one inside dead points."""
        if to is None or self.goal is not None:
            low, high = self.path.whole()
            if not (steps and to is None and self.path.range):
                return low, high
            margin = (high - low) / (2 * steps + 2)
            return low + margin * (-1 not in self.hits), high - margin * (1 not in self.hits)
        first = self.drive.zero[self.drive.inputs[0]]
        last = check.number(next(iter(to.values())) if isinstance(to, Mapping) else to, "to")
        if self.path.range and not self.path.range[0] <= last <= self.path.range[1]:
            last = float(self.within_range(np.array([last]))[0])
        return first, last

    def within_range(self, samples: FloatArray) -> FloatArray:
        if not (reach := self.path.range):
            return samples
        clipped = np.clip(samples, *reach)
        beyond, drive = np.abs(samples - clipped), self.drive
        if beyond.max() > AT_LIMIT * (drive.mechanism.size if drive.slides else 1):
            shown = [f"{x:.6g}" + f" ({math.degrees(x):.6g}°)" * (not drive.slides) for x in reach]
            sign = 1 if (wanted := samples[np.argmax(beyond)]) > reach[1] else -1
            cause = "" if sign in self.path.ends else ", where it turns back at a dead point"
            if hit := self.hits.get(sign):
                cause = f", where {hit[1].cause(hit[2])}"
            raise RangeError(
                f"{drive.inputs[0]} cannot reach {wanted:g}: its range is {' to '.join(shown)}"
                + (f"; it ends at {reach[sign > 0]:.6g}{cause}" if cause else ""),
                reach,
            )
        return clipped

    def at(self, samples: FloatArray) -> Motion:
        drive, path, solved = self.drive, self.path, self.path.solve(samples)
        if self.goal is not None:
            ends = zip(drive.zero.items(), self.goal, strict=True)
            lines = {name: zero + samples * (goal - zero) for (name, zero), goal in ends}
            return Motion(drive.mechanism, frozen(lines), None, None, solved)
        inputs = {drive.inputs[0]: samples}
        for name, value in drive.held.items():
            inputs[name] = np.full(len(samples), value)
        for array in inputs.values():
            array.setflags(write=False)
        if hits := self.hits:
            low, high = (hits[sign][1].name if sign in hits else None for sign in (-1, 1))
            return Motion(
                drive.mechanism, FrozenMap(inputs), path.range, None, solved, stops=(low, high)
            )
        return Motion(drive.mechanism, FrozenMap(inputs), path.range, path.period, solved)


def _drive(mechanism: Mechanism, input: Input, given: object, place: str) -> Drive:
    if not isinstance(given, Mapping):
        return single_drive(mechanism, input)
    if input is not None or not given:
        raise InputError(f"{place}: a mapping names the inputs that move; give one, and no `input`")
    return drive_of(mechanism, tuple(measure_name(name, place) for name in given))


def course(mechanism: Mechanism, input: Input, to: Goal) -> Course:
    drive = _drive(mechanism, input, to, "to")
    if isinstance(to, Mapping) and len(to) > 1:
        ends = {
            **drive.zero,
            **{measure_name(k, "to"): check.number(v, f"to.{k}") for k, v in to.items()},
        }
        drive.start.warn()
        return Course(drive, Line(drive.start, goal := np.array([*ends.values()])), goal)
    return Course(drive, drive.path())


def checked_count(samples: int, mechanism: Mechanism, place: str) -> None:
    if samples * len(mechanism.links) > MOST_POSES:
        raise InputError(
            f"{place}: {samples} samples of {len(mechanism.links)} links are more than the"
            f" {MOST_POSES:.0e} poses of one sweep"
        )


def sampled(
    mechanism: Mechanism, steps: int, input: Input, to: Goal, values: Samples, inside: bool
) -> Motion:
    """The motion that :func:`sweep` describes; ``inside`` keeps half a step from dead points."""
    if values is None:
        check.integer(steps, "steps", 1)
        way = course(mechanism, input, to)
        checked_count(steps, mechanism, "steps")
        return way.at(even(*way.span(to, steps * inside), steps))
    if to is not None:
        raise InputError("to: give either `to` or `values`")
    drive = _drive(mechanism, input, values, "values")
    given: Mapping[str, Any] = values if isinstance(values, Mapping) else {drive.inputs[0]: values}
    columns = {
        measure_name(name, "values"): check.array(column, "values")
        for name, column in given.items()
    }
    if len(counts := {len(column) for column in columns.values()}) > 1:
        raise InputError("values: every input needs the same number of values")
    checked_count(count := counts.pop(), mechanism, "values")
    if len(columns) == 1:
        way = Course(drive, drive.path())
        return way.at(way.within_range(columns[drive.inputs[0]]))
    inputs = {name: columns.get(name, np.full(count, zero)) for name, zero in drive.zero.items()}
    drive.start.warn()
    solved = through(drive.start, np.column_stack([*inputs.values()]))
    return Motion(mechanism, frozen(inputs), None, None, solved)


def input_rates(inputs: Arrays, speed: Samples, acceleration: Samples) -> FloatArray:
    """The inputs' speeds and accelerations: (2, inputs, samples). A plain one is the first's."""
    names = list(inputs)
    rates = np.zeros((2, len(names), count := len(inputs[names[0]])))
    for order, (place, given) in enumerate((("speed", speed), ("acceleration", acceleration))):
        listed = {} if given is None else given if isinstance(given, Mapping) else {names[0]: given}
        for name, rate in listed.items():
            plain = isinstance(rate, float | int) or np.isscalar(rate)
            column = check.number(rate, place) if plain else check.array(rate, place)
            if not plain and np.size(column) not in (1, count):
                raise InputError(
                    f"{place}: expected one number, or one for each of {count} samples"
                )
            if name not in names:
                name = check.choice(measure_name(name, place), place, "input", names)
            rates[order, names.index(name)] = column
    return rates


def with_rates(motion: Motion, speed: Samples, acceleration: Samples) -> Motion:
    return moving(motion, input_rates(motion.inputs, speed, acceleration))


def sweep(
    mechanism: Mechanism,
    steps: int = 360,
    *,
    input: Input = None,
    to: Goal = None,
    values: Samples = None,
    speed: Samples = None,
    acceleration: Samples = None,
) -> Motion:
    """Drive a planar or spatial mechanism, on the branch of its starting pose.

    Parameters
    ----------
    mechanism : Mechanism
    steps : int
        There are ``steps + 1`` samples, over the whole range or from the start ``to`` a value.
    input : str or two names, optional
        What to drive: a joint, a coordinate such as ``"hub.z"``, a planar link (its angle), a
        spatial link's ``".roll"``, ``".pitch"`` or ``".yaw"``, or two points (their distance). By
        default it is the first of the mechanism's inputs, or else a ground joint. Other inputs stay
        still.
    to : float or mapping, optional
        Where to stop, in radians or the length unit. A mapping moves several inputs together.
    values : array or mapping of arrays, optional
        The input's values to sample, in place of ``steps`` and ``to``.
    speed, acceleration : float, array or mapping, optional
        The input's rates per second, which add rates to the result. They are infinite at a dead
        point, so a sweep of the whole range then stays half a step inside one.

    Returns
    -------
    Motion

    Raises
    ------
    RangeError
        If a value lies beyond a dead point, a joint's limit or the end of a strut.
    InputError
        If the inputs are too few or too many, or the mechanism is rigid.
    SingularError
        If the input cannot move the mechanism, or rates are asked for at a dead point.

    Examples
    --------
    >>> import kinegraph as kg
    >>> kg.sweep(kg.example("four-bar"), steps=36).points["tip"].shape
    (37, 2)
    """
    rates = speed is not None or acceleration is not None
    motion = sampled(mechanism, steps, input, to, values, rates)
    if not rates:
        return motion
    moved = to if values is None else values
    several = len(motion.inputs) > 1 and isinstance(moved, Mapping) and len(moved) > 1
    if several and not all(r is None or isinstance(r, Mapping) for r in (speed, acceleration)):
        raise InputError(
            Problem(
                "speed",
                "several inputs move",
                "several rates",
                "give a mapping with the rate of each",
            )
        )
    return with_rates(motion, speed, acceleration)
