"""The figures by which a designer picks a mechanism from a list."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from kinegraph._core.types import FloatArray, FrozenMap, Span
from kinegraph._core.vectors import dot
from kinegraph.errors import InputError, NoSolutionError, collected_warnings
from kinegraph.kinematics.course import course
from kinegraph.kinematics.motion import Motion, frame_of
from kinegraph.kinematics.ranges import CLEAR
from kinegraph.kinematics.transmission import transmission_sines
from kinegraph.model.mechanism import Mechanism, drivable, input_pair
from kinegraph.model.parts import Pair
from kinegraph.model.values import unit
from kinegraph.structure.naming import textbook_name

STEPS = 360
NEAR_END = np.linspace(0.01, 0.12, 12) ** 2  # more samples, at these shares of the range
ENDLESS = 20  # sizes; a slider that goes this far is taken to run off without end


@attrs.frozen
class Traits:
    """What a mechanism is called, and how it moves. What cannot be told is None.

    ``range`` is that of ``input``, and None where it turns fully. ``cranks`` are the ground pins
    that do. ``transmission_angle`` is the worst, from 0 to π/2. ``travels`` are by slider. A range
    or a travel without end is infinite.
    """

    name: str | None
    input: str | None = None
    slides: bool = False
    range: Span | None = None
    cranks: tuple[str, ...] | None = None
    transmission_angle: float | None = None
    travels: Mapping[str, float] = FrozenMap()

    def row(self) -> dict[str, Any]:
        """One plain value for each heading; ``travel`` is the longest."""
        low, high = self.range or (None, None)
        return {
            "textbook_name": self.name,
            "input": self.input,
            "input_low": low,
            "input_high": high,
            "crank": None if self.cranks is None else bool(self.cranks),
            "transmission_angle": self.transmission_angle,
            "travel": max(self.travels.values(), default=None),
        }

    def to_dict(self) -> dict[str, Any]:
        """For JSON, which has no infinity: what has no end is None."""

        def finite(number: float) -> float | None:
            return number if math.isfinite(number) else None

        return {
            "textbook_name": self.name,
            "input": self.input,
            "range": self.range and [*map(finite, self.range)],
            "crank": None if self.cranks is None else bool(self.cranks),
            "cranks": self.cranks and [*self.cranks],
            "transmission_angle": self.transmission_angle,
            "travels": {name: finite(travel) for name, travel in self.travels.items()},
        }


def traits_of(mechanism: Mechanism, bare: Mechanism) -> Traits:
    """The traits of a planar mechanism of pins and sliders, as its default input drives it.

    ``bare`` is the same without its auxiliary dyads. These may cut the motion short, but they have
    no part in the name, the cranks or the transmission angle.
    """
    name = textbook_name(bare)
    if mechanism.form == "topology":
        return Traits(name)
    with collected_warnings():  # a sweep gives these to whoever moves it
        try:
            return _moving(mechanism, bare, name)
        except (InputError, NoSolutionError):  # it has several freedoms, or none
            return Traits(name)


def _moving(mechanism: Mechanism, bare: Mechanism, name: str | None) -> Traits:
    way = course(mechanism, None, None)
    (low, high), driven, path = way.span(None), way.drive.inputs[0], way.path
    shares = np.linspace(0, 1, STEPS + 1)
    if path.range:  # beside a dead point, the links move ever faster
        shares = np.unique(np.concatenate([shares, NEAR_END, 1 - NEAR_END]))
    motion = way.at(low + (high - low) * shares)
    dead = [bool(path.range) and sign not in way.hits for sign in (-1, 1)]
    inside = (shares >= CLEAR * dead[0] - 1e-9) & (shares <= 1 - CLEAR * dead[1] + 1e-9)
    sines = [sine[inside].min() for sine in transmission_sines(motion, bare, driven)]
    travels = {p.joint: float(np.ptp(_travel(motion, p))) for p in mechanism.pairs if p.slides}
    reach = None if path.period and not way.drive.slides else path.range or (-math.inf, math.inf)
    if path.range and "endless" in path.ends.values():  # a sweep stops short of such an end
        ends = way.at(np.array(path.range))
        for pair in mechanism.pairs:
            if pair.slides and np.abs(_travel(ends, pair)).max() > ENDLESS * mechanism.size:
                travels[pair.joint] = math.inf
        if travels.get(driven) == math.inf:
            low, high = (
                math.copysign(math.inf, end) if abs(end) > ENDLESS / 2 * mechanism.size else end
                for end in path.range
            )
            reach = low, high
    return Traits(
        name,
        driven,
        way.drive.slides,
        reach,
        tuple(pin for pin in drivable(bare) if _cranks(mechanism, pin)),
        math.asin(min(1.0, *sines)) if sines else None,
        FrozenMap(travels),
    )


def _cranks(mechanism: Mechanism, name: str) -> bool:
    pair = input_pair(mechanism, name)
    if pair.slides or mechanism.ground not in (pair.first, pair.second):
        return False
    try:
        return bool(course(mechanism, name, None).path.period)
    except (InputError, NoSolutionError):  # this pin cannot drive it
        return False


def _travel(motion: Motion, pair: Pair) -> FloatArray:
    """A slider's value, without the joint coordinates that ``Motion.value`` works out."""
    rotations, origins = frame_of(motion, pair.first)
    joint = motion.mechanism.joints[pair.joint]
    shift = motion.points[pair.joint] - origins - rotations @ (joint.at or ())
    return dot(shift, rotations @ unit(joint.axis or ()))
