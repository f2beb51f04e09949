"""The kinds of follower: where each sits on a base circle, and the least circle that serves."""

from __future__ import annotations

import functools
import math
from typing import Any, NamedTuple

import attrs
import numpy as np

from kinegraph._core.tolerances import ROOT
from kinegraph._core.types import FloatArray
from kinegraph.geometry.outlines import vector
from kinegraph.model import envelopes
from kinegraph.model.envelopes import Mounting, Touch
from kinegraph.model.mechanism import Mechanism
from kinegraph.model.motion_laws import MotionLaw, Rows
from kinegraph.model.parts import Coupling, Joint, Link

LARGEST = 1e3  # strokes; no larger base circle is tried


class Seat(NamedTuple):
    """A follower at its lowest: how it moves, its roller's centre or a point of its face, and the
    face's normal.
    """

    mounting: Mounting
    point: complex
    face: complex = 1j


@attrs.frozen
class Follower:
    """A kind of follower on a law, for base circles of any size."""

    law: MotionLaw
    roller: float | None
    offset: float
    arm: float | None
    pivot: float | None
    spin: float
    turn: complex  # of the whole drawing, from that with the follower above the cam

    @functools.cached_property
    def lowest(self) -> float:
        return -self.law.greatest(lambda x: -self.law(x, 1)[0])[0]

    @functools.cached_property
    def swing(self) -> float:
        return self.law.greatest(lambda x: self.law(x, 1)[0])[0] - self.lowest

    @property
    def stroke(self) -> float:
        return self.swing * (self.arm or 1.0)

    def seat(self, base: float) -> Seat | None:
        """None if the follower cannot touch that base circle."""
        if not (seat := self._upright(base)):
            return None
        (spin, pivot, slide), point, face = seat
        return Seat(
            Mounting(spin, self.turn * pivot, self.turn * slide),
            self.turn * point,
            self.turn * face,
        )

    def _upright(self, base: float) -> Seat | None:
        radius = base + (self.roller or 0.0)
        if not self.arm:
            height = radius**2 - self.offset**2 * (self.roller is not None)
            point = self.offset + 1j * math.sqrt(max(height, 0))
            return Seat(Mounting(slide=1j), point) if height > 0 else None
        if self.roller is None:
            return Seat(Mounting(1, complex(-self.arm, base - self.offset)), 1j * base)
        # By default the roller's path points at the cam's axis half way up.
        half = self.swing / 2
        pivot = self.pivot or math.hypot(
            radius + self.arm * math.sin(half), self.arm * math.cos(half)
        )
        if not abs(self.arm - pivot) < radius < self.arm + pivot:
            return None
        height = (pivot**2 - self.arm**2 + radius**2) / (2 * radius)
        return Seat(Mounting(1, complex(-math.sqrt(pivot**2 - height**2), height)), 1j * radius)

    def touch(self, seat: Seat, angle: FloatArray) -> Touch:
        cam, lift = Mounting(self.spin), self.law(angle)
        lift[0] -= self.lowest
        if self.roller is None:
            return envelopes.face_touch(cam, *seat, lift)
        return envelopes.roller_touch(cam, *seat[:2], self.roller, self.spin, lift)

    def steepness(self, seat: Seat) -> tuple[float, float]:
        """The greatest pressure angle, and where it is."""

        def angle(at: FloatArray) -> FloatArray:
            touch = self.touch(seat, at)
            return np.where(touch.lever > 0, np.abs(touch.pressure_angle), math.pi / 2)

        return self.law.greatest(angle)

    def sharpness(self, seat: Seat) -> tuple[float, float]:
        """The profile's least convex radius of curvature, and where it is."""
        if self.roller is not None:
            most, at = self.law.greatest(lambda x: self.touch(seat, x).curvature)
            return 1 / most - self.roller, at
        most, at = self.law.greatest(lambda x: -1 / self.touch(seat, x).curvature)
        return -most, at

    def least_base(self, steepest: float, sharpest: float) -> float | None:
        """The least base circle that keeps to both limits, if there is one."""
        from scipy.optimize import brentq  # slow to load

        def margin(base: float) -> float:
            if not (seat := self.seat(base)):
                return -1.0
            round_enough = (self.sharpness(seat)[0] - sharpest) / self.stroke
            return min(round_enough, steepest - self.steepness(seat)[0]) - ROOT

        below = base = max(sharpest, self.stroke / LARGEST)
        while margin(base) < 0:
            # On a given pivot, only a narrow band of sizes may serve.
            below, base = base, base * (1.03 if self.pivot else 1.6)
            if base > (self.arm + self.pivot if self.arm and self.pivot else LARGEST * self.stroke):
                return None
        return base if below == base else brentq(margin, below, base, xtol=ROOT * self.stroke)


def cam_machine(follower: Follower, seat: Seat, rows: Rows, mass: float, **keys: Any) -> Mechanism:
    """The cam and its follower, drawn at the cam's angle 0."""
    lifted = float(follower.law(0.0, 1)[0]) - follower.lowest
    point = complex(seat.mounting.moved(seat.point, lifted))
    face = seat.face * np.exp(1j * seat.mounting.spin * lifted)
    center, at = "face" if follower.roller is None else "roller", vector(point)
    if follower.arm:
        guide = Joint("S", "R", ("ground", "follower"), vector(seat.mounting.pivot))
    else:
        slide = seat.mounting.slide
        stem = follower.stroke + max(2 * (follower.roller or 0), abs(seat.point) / 2)
        guide = Joint("S", "P", ("ground", "follower"), vector(point + stem * slide), vector(slide))
    shape: dict[str, Any] = {"roller": follower.roller}
    shape = {"face": vector(face)} if follower.roller is None else shape
    return Mechanism(
        [Joint("A", "R", ("ground", "cam")[:: int(follower.spin)], (0, 0)), guide],
        [Link("follower", mass, at, {center: at})],
        couplings=[Coupling("lift", "A", "S", law=rows, center=center, **shape)],
        inputs="A",
        name="cam",
        **keys,
    )
