"""``sweep`` and its result."""

from __future__ import annotations

from collections.abc import Mapping

import attrs
import numpy as np
from numpy.typing import ArrayLike

from kinegraph._types import ComplexArray, FloatArray, FrozenMap, read_only
from kinegraph.errors import InputError, RangeError
from kinegraph.kinematics.assembly.search import default_inputs, drawn_form, start_assembly
from kinegraph.kinematics.sweeping.branch import Branch
from kinegraph.model import values as check
from kinegraph.model.mechanism import Mechanism, geometry_of, input_pair, per_mechanism
from kinegraph.model.parts import Pair

MOST_NUMBERS = 10**8


@attrs.frozen(repr=False, eq=False)
class Motion:
    """A sweep's samples, by name. Points have shape (samples, 2).

    ``range`` is the input's (low, high), or None for a crank; ``period`` is a crank's full cycle.
    The four rates are None unless a speed was given.
    """

    inputs: Mapping[str, FloatArray]
    points: Mapping[str, FloatArray]
    angles: Mapping[str, FloatArray]
    mass_centers: Mapping[str, FloatArray]
    range: tuple[float, float] | None
    period: float | None
    velocities: Mapping[str, FloatArray] | None = None
    accelerations: Mapping[str, FloatArray] | None = None
    angular_velocities: Mapping[str, FloatArray] | None = None
    angular_accelerations: Mapping[str, FloatArray] | None = None

    def __repr__(self) -> str:
        name, samples = next(iter(self.inputs.items()))
        return f"Motion({name} from {samples[0]:.4g} to {samples[-1]:.4g}, {len(samples)} samples)"


@per_mechanism
def _branches(mechanism: Mechanism) -> dict[Pair, Branch]:
    return {}


def sweep(
    mechanism: Mechanism,
    steps: int = 360,
    *,
    input: str | None = None,
    to: float | None = None,
    values: ArrayLike | None = None,
    speed: float | None = None,
) -> Motion:
    """Drive one input of a planar mechanism, on the branch of its starting pose.

    There are ``steps + 1`` samples over the input's whole range, or from the start ``to`` a value;
    or one at each of ``values``. The mechanism's other inputs stay still. With a constant ``speed``
    the rates are computed too. A value out of reach raises :class:`RangeError`.
    """
    geometry = geometry_of(mechanism)
    if mechanism.space != "planar" or any(pair.type == "cam" for pair in mechanism.pairs):
        raise InputError("mechanism: sweep takes planar mechanisms without cams")
    if check.integer(steps, "steps", 1) * len(mechanism.links) > MOST_NUMBERS // 10:
        raise InputError(f"steps: {steps} would need more than {MOST_NUMBERS:.0e} numbers")
    if to is not None and values is not None:
        raise InputError("to: give either `to` or `values`")
    named = list(mechanism.inputs if input else default_inputs(mechanism))
    if not (input := input or next(iter(named), None)):
        raise InputError("input: name one; no single ground joint decides this mechanism's motion")
    driven = input_pair(mechanism, input)
    others = [name for name in named if input_pair(mechanism, name) != driven]
    if len(others) == len(named) > 1:
        raise InputError(f"input: {input} is not one of the inputs {', '.join(named)}")
    held = others if len(named) > 1 else []
    drawn, start = drawn_form(mechanism), None if geometry.drawn else start_assembly(mechanism)
    if driven not in (branches := _branches(drawn)):
        branches[driven] = Branch(drawn, driven, [input_pair(drawn, name) for name in held])
    branch = branches[driven]
    zero = {name: start.value(name) if start else 0.0 for name in (input, *held)}
    reach = branch.range and (branch.range[0] + zero[input], branch.range[1] + zero[input])

    if values is not None:
        listed = check.sequence(values, "values", "a list of numbers")
        samples = np.array([check.number(value, "values") for value in listed])
        if not listed:
            raise InputError("values: is empty")
    elif to is not None:
        samples = np.linspace(zero[input], check.number(to, "to"), steps + 1)
    elif reach and not branch.bounded:
        raise InputError(f"to: the motion of {input} has no end and no cycle; say how far to go")
    else:
        samples = np.linspace(
            *(reach or (zero[input], zero[input] + (branch.period or 0))), steps + 1
        )
    if reach and (beyond := np.abs(samples - np.clip(samples, *reach))).max() > 1e-12 * branch.unit:
        shown = [f"{x:.6g}" + f" ({np.degrees(x):.6g}°)" * (driven.type == "R") for x in reach]
        wanted = samples[np.argmax(beyond)]
        raise RangeError(
            f"{input} cannot reach {wanted:g}: its range is {' to '.join(shown)}", reach
        )

    states = branch.states(samples - zero[input])
    frames = _Frames(drawn, branch, states)
    turned = start.angles if start else dict.fromkeys(drawn.links, 0.0)
    inputs = {input: samples, **{name: np.full(len(samples), zero[name]) for name in held}}
    motion = Motion(
        _frozen(inputs),
        frames.positions(frames.points),
        _frozen({link: angle + turned[link] for link, angle in frames.angles(states).items()}),
        frames.positions({link: (link, 0j) for link in drawn.links}),
        reach,
        branch.period,
    )
    return motion if speed is None else frames.with_rates(motion, check.number(speed, "speed"))


def _frozen(arrays: Mapping[str, FloatArray]) -> Mapping[str, FloatArray]:
    return FrozenMap({name: read_only(array) for name, array in arrays.items()})


def _plane(numbers: ComplexArray) -> FloatArray:
    return np.column_stack([numbers.real, numbers.imag])


class _Frames:
    """Turns states into named points and angles. A point is its link and its lever there."""

    def __init__(self, drawn: Mechanism, branch: Branch, states: FloatArray) -> None:
        geometry = geometry_of(drawn)
        self.branch, self.states, self.size = branch, states, geometry.size
        self.column = {link: 3 * index for index, link in enumerate(branch.layout.links)}
        centers = {link: complex(*center) for link, center in geometry.mass_centers.items()}
        self.origin = centers[str(drawn.ground)]
        self.points = {
            name: (link, complex(*geometry.frames[link][name]) - centers[link])
            for name, link in geometry.carriers.items()
        }

    def angles(self, states: FloatArray) -> dict[str, FloatArray]:
        return {link: states[:, column + 2] for link, column in self.column.items()}

    def _carried(
        self, points: Mapping[str, tuple[str, complex]], centers: FloatArray, factor: ComplexArray
    ) -> dict[str, ComplexArray]:
        """Each point's mass centre entry in ``centers``, plus its turned lever times ``factor``."""
        found = {}
        for name, (link, lever) in points.items():
            c = self.column[link]
            turned = lever * np.exp(1j * self.states[:, c + 2]) * factor[:, c + 2]
            found[name] = self.size * (centers[:, c] + 1j * centers[:, c + 1]) + turned
        return found

    def positions(self, points: Mapping[str, tuple[str, complex]]) -> Mapping[str, FloatArray]:
        found = self._carried(points, self.states, np.ones_like(self.states, dtype=complex))
        return _frozen({name: _plane(self.origin + place) for name, place in found.items()})

    def with_rates(self, motion: Motion, speed: float) -> Motion:
        first, second = self.branch.rates(self.states)
        first, second = first * speed, second * speed**2
        velocities = self._carried(self.points, first, np.asarray(1j * first))
        accelerations = self._carried(self.points, second, np.asarray(1j * second - first**2))
        return attrs.evolve(
            motion,
            velocities=_frozen({name: _plane(rate) for name, rate in velocities.items()}),
            accelerations=_frozen({name: _plane(rate) for name, rate in accelerations.items()}),
            angular_velocities=_frozen(self.angles(first)),
            angular_accelerations=_frozen(self.angles(second)),
        )
