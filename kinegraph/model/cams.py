"""The shape of a cam, worked out from a coupling's law and the follower that runs on it."""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kinegraph._core.tolerances import DRAWING
from kinegraph._core.types import ComplexArray, FloatArray, read_only
from kinegraph._core.vectors import ORIGIN, Z, across, cross, spatial, unit
from kinegraph.errors import InputError, warn
from kinegraph.model import envelopes, units, values
from kinegraph.model.envelopes import Mounting, Touch, along
from kinegraph.model.geometry import Geometry
from kinegraph.model.motion_laws import MotionLaw
from kinegraph.model.parts import Coupling, Joint, Pair

CHORD = 3e-6  # how far the polygon may stray from the profile, in sizes or the cam's own spans
BACKING = 2.0  # roller radii; the depth of a wedge below its lowest point


def pressure_limit(given: object) -> float:
    """The greatest pressure angle that a user allows."""
    if not 0 < (angle := units.angle(given, "max_pressure_angle")) < 0.48 * math.pi:
        raise InputError(
            f"max_pressure_angle: {angle:g} is {math.degrees(angle):.4g}°, and must lie between 0"
            ' and 86°; write degrees as "30deg"'
        )
    return angle


class CamPair:
    """A cam and its follower, in a machine's drawn pose.

    Attributes
    ----------
    name : str
        That of the coupling. The contact force is the reaction of this name.
    kind : {"disc", "wedge", "spiral"}
        A spiral is a pulley, whose cable runs round an idler and pulls the follower.
    link, follower, frame : str
        The link that carries the cam, the one that follows it, and the one that holds both.
    joint, guide : str
        The joints of the cam and of the follower.
    center : str
        The point at the centre of the roller or idler, or a point of the flat face.
    roller : float or None
        The radius of the roller or idler; None for a flat face.
    profile : array
        The outline as a closed polygon, true to 1e-5 of the mechanism's size.
    least_radius : float
        The profile's least convex radius of curvature. It is negative where the cam undercuts.
    """

    def __init__(
        self,
        coupling: Coupling,
        law: MotionLaw,
        pairs: tuple[Pair, Pair],
        joints: tuple[Joint, Joint],
        geometry: Geometry,
    ) -> None:
        self.name, self.law, self._place = coupling.name, law, coupling.place
        self.driver, self.driven = pairs
        self.joint, self.guide = (pair.joint for pair in pairs)
        self.center = values.choice(
            coupling.center, f"{coupling.place}.center", "point", geometry.carriers
        )
        self.roller = None if coupling.face else coupling.roller or 0.0
        self.kind = "spiral" if coupling.cable else "wedge" if self.driver.slides else "disc"
        self._phase, self._size = coupling.phase, geometry.size
        self._drawn = float(law(coupling.phase, 1)[0])
        self._name_links(joints, geometry)
        center = geometry.frames[self.frame if coupling.cable else self.follower][self.center]
        self._dimension = len(center)
        axes = [unit(joint.axis) if joint.axis else Z for joint in joints]
        self._lay_plane(axes, spatial(center), coupling)
        self.at = self.flat(spatial(center))
        self.mounting, self.following = (
            self._mounting(pair, axis, geometry) for pair, axis in zip(pairs, axes, strict=True)
        )
        self.face = self._direction(unit(coupling.face)) if coupling.face else 0j
        self._side, self._source = 1.0, (coupling, joints, center)
        self._face_the_follower()

    def _fault(self, cause: str) -> InputError:
        return InputError(f"{self._place}: {cause}")

    def _name_links(self, joints: tuple[Joint, Joint], geometry: Geometry) -> None:
        if not geometry.drawn:
            raise self._fault("a cam with a shape needs a drawn mechanism; give each joint `at`")
        shared = {*self.driver[2:]} & {*self.driven[2:]}
        if len(shared) != 1 or any(joint.type not in ("R", "P") for joint in joints):
            raise self._fault("a cam and its follower each need a pin or slider on the same link")
        (self.frame,) = shared
        (self.link,), (self.follower,) = ({*p[2:]} - shared for p in (self.driver, self.driven))
        carrier = self.frame if self.kind == "spiral" else self.follower
        if self.center not in geometry.frames[carrier]:
            raise self._fault(f"its center, {self.center}, must be a point of {carrier}")
        if self.kind == "spiral" and (self.driver.slides or not self.driven.slides):
            raise self._fault("a cable runs from a driver that turns to a follower that slides")
        if self.roller is None and self.driver.slides:
            raise self._fault("a flat face cannot follow a wedge; give a `roller`")

    def _lay_plane(self, axes: list[FloatArray], center: FloatArray, coupling: Coupling) -> None:
        """Choose the origin and the two axes of the plane in which the cam works."""
        slides = [self.driver.slides, self.driven.slides]
        normal = cross(*axes) if all(slides) else axes[slides[0]]
        if np.linalg.norm(normal) < DRAWING:
            raise self._fault("the follower slides along its wedge; it must slide across it")
        normal = Z if self._dimension == 2 else unit(normal.tolist())
        flats = [axis for axis, slid in zip(axes, slides, strict=True) if slid]
        flats += [unit(coupling.face)] if coupling.face else []
        tilts = [abs(float(flat @ normal)) for flat in flats]
        tilts += [math.hypot(*cross(axes[1], normal))] * (not slides[1])
        if max(tilts) > DRAWING:
            raise self._fault("a cam and its follower must move in one plane")
        first = np.eye(3)[0] if self._dimension == 2 else across(normal)[0]
        self._axes, self._normal = np.array([first, cross(normal, first)]), normal
        self._origin = ORIGIN + (center @ normal) * normal

    def _direction(self, vector: FloatArray) -> complex:
        return complex(*self._axes @ vector)

    def flat(self, point: FloatArray) -> complex:
        """A point of the drawn pose, as a number in the cam's plane."""
        return self._direction(point - self._origin)

    def in_space(self, numbers: ComplexArray, points: bool = True) -> FloatArray:
        """Points or vectors of the cam's plane, with three coordinates."""
        vectors = np.stack([numbers.real, numbers.imag], axis=-1) @ self._axes
        return np.asarray(vectors + self._origin * points)

    def _mounting(self, pair: Pair, axis: FloatArray, geometry: Geometry) -> Mounting:
        sense = 1.0 if pair.first == self.frame else -1.0
        pivot = self.flat(spatial(geometry.frames[self.frame][pair.joint]))
        if pair.slides:
            return Mounting(0.0, pivot, sense * self._direction(axis))
        return Mounting(math.copysign(1, sense * (axis @ self._normal)), pivot)

    def _face_the_follower(self) -> None:
        """A disc pushes its follower away from its axis. A wedge pushes its value up."""
        outwards = self.at - self.mounting.pivot
        if self.kind != "wedge" and abs(outwards) <= (self.roller or 0) + DRAWING * self._size:
            raise self._fault(f"the follower at {self.center} covers the axis of {self.joint}")
        if self.face:
            self.face *= math.copysign(1, along(outwards, self.face))
        elif self.kind != "spiral":
            touch = self.touch(0.0)
            away = touch.lever if self.kind == "wedge" else along(outwards, touch.force)
            self._side = math.copysign(1, away)

    def lift(self, value: ArrayLike, count: int = 3) -> FloatArray:
        """The follower's value and its derivatives, at values of the cam's joint."""
        found = self.law(np.add(value, self._phase), count)
        found[0] -= self._drawn
        return found

    def touch(self, value: ArrayLike) -> Touch:
        """The contact at values of the cam's joint."""
        parts = self.mounting, self.following, self.at
        if self.roller is None:
            return envelopes.face_touch(*parts, self.face, self.lift(value))
        if self.kind == "spiral":
            return envelopes.cable_touch(*parts, self.roller, self.lift(value, 4))
        return envelopes.roller_touch(*parts, self.roller, self._side, self.lift(value))

    def forces(self, value: FloatArray) -> dict[str, tuple[FloatArray, FloatArray]]:
        """By link, a point and the force there, for a unit of effort on the follower's joint.

        Both have three coordinates, and are as the frame sees them.
        """
        touch = self.touch(value)
        force = touch.force / touch.lever
        found = {self.link: (touch.point, -force), self.follower: (touch.point, force)}
        if self.kind == "spiral":
            slide = self.following.slide
            eye = self.at + 1j * slide * (self.roller or 0.0) * self.wrap
            found[self.follower] = eye + 0 * force, slide + 0 * force
        return {k: (self.in_space(at), self.in_space(f, False)) for k, (at, f) in found.items()}

    @property
    def wrap(self) -> float:
        """1 if a cable bends to the left round its idler, and else −1."""
        return -math.copysign(1, along(self.following.slide, 1j * (self.at - self.mounting.pivot)))

    def grid(self, count: int) -> FloatArray:
        """Values of the cam's joint that cover its law, in about ``count`` steps."""
        return self.law.samples(count) - self._phase

    @functools.cached_property
    def face_span(self) -> tuple[float, float]:
        """How far the contact wanders from ``center`` along a flat face, anticlockwise."""

        def offset(x: FloatArray) -> FloatArray:
            value = x - self._phase
            drawn = self.following.moved(self.touch(value).point, -self.lift(value, 1)[0])
            return along(drawn - self.at, 1j * self.face)

        return -self.law.greatest(lambda x: -offset(x))[0], self.law.greatest(offset)[0]

    @functools.cached_property
    def least_radius(self) -> float:
        def curvature(x: FloatArray) -> FloatArray:
            return self.touch(x - self._phase).curvature

        if self.kind == "spiral" or self.roller is None:  # these cannot follow a hollow
            return -self.law.greatest(lambda x: -1 / curvature(x))[0]
        return 1 / most - self.roller if (most := self.law.greatest(curvature)[0]) > 0 else math.inf

    def warn_of_undercut(self) -> None:
        if not self.least_radius > 0:
            warn(
                f"{self._place}: the profile undercuts, so the follower cannot keep to the law;"
                " make the cam larger" + ", or the roller smaller" * bool(self.roller)
            )

    def edge(self, value: FloatArray) -> ComplexArray:
        """The points of the profile that touch at these values, in the drawn pose."""
        return self.mounting.moved(self.touch(value).point, -value)

    def outline(self, chord: float = CHORD) -> ComplexArray:
        """The closed polygon in the cam's plane, anticlockwise, true to ``chord`` sizes."""
        grid = self.grid(90)
        size = min(self._size, 2 * float(np.abs((edge := self.edge(grid)) - edge.mean()).max()))
        for _ in range(12):
            points, middles = self.edge(grid), (grid[:-1] + grid[1:]) / 2
            chords = np.diff(points)
            strays = np.abs(along(self.edge(middles) - points[:-1], 1j * chords))
            if not (coarse := strays > chord * size * np.abs(chords)).any():
                break
            grid = np.sort(np.append(grid, middles[coarse]))
        points = points[:-1] if self.law.period else np.append(points, self._back(points))
        anticlockwise = along(np.roll(points, -1), 1j * points).sum() > 0
        return np.asarray(points if anticlockwise else points[::-1])

    def _back(self, edge: ComplexArray) -> ComplexArray:
        """The corners that close a profile whose edge has two ends."""
        if self.kind == "wedge":
            up = 1j * self.mounting.slide
            up *= math.copysign(1, along(up, self.touch(0.0).force))
            depth = BACKING * (self.roller or abs(edge[-1] - edge[0]) / 40)
            heights = along(edge, up)
            return np.asarray(edge[[-1, 0]] - up * (heights[[-1, 0]] - heights.min() + depth))
        spokes = edge - self.mounting.pivot
        first, last = np.unwrap(np.angle(spokes))[[0, -1]]
        radius, sense = np.abs(spokes).min() / 2, math.copysign(1, last - first)
        if self.kind == "spiral":  # the hub must stay clear of the cable
            radius = 0.8 * np.abs(self.lift(self.grid(90), 2)[1]).min()
        after, before = np.arccos(radius / np.abs(spokes[[-1, 0]]))  # tangents lead to the hub
        left = math.tau - abs(last - first) - after - before
        hub = last + sense * (after + np.linspace(0, left, 33 * (left > 0)))
        return np.asarray(self.mounting.pivot + radius * np.exp(1j * hub))

    @functools.cached_property
    def profile(self) -> FloatArray:
        if self.law.period > 1.5 * math.tau or self.law.advance:
            raise self._fault("its law does not repeat after one turn, so no flat cam can give it")
        self.warn_of_undercut()
        return read_only(self.in_space(self.outline())[:, : self._dimension])

    def to_dict(self) -> dict[str, Any]:
        """The names, the roller and the profile, in a form for JSON."""
        keys = ("name", "kind", "link", "joint", "follower", "guide", "center", "roller")
        return {key: getattr(self, key) for key in keys} | {"profile": self.profile.tolist()}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, CamPair) and self._source == other._source

    def __hash__(self) -> int:
        return hash(self._source)

    def __repr__(self) -> str:
        return f"CamPair({self.name!r}: a {self.kind} on {self.link}, followed by {self.follower})"
