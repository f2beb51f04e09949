"""One way of putting a mechanism together."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np
from scipy.spatial.transform import Rotation

from kinegraph._core.display import Displayable
from kinegraph._core.types import FloatArray, FrozenMap, Vector, frozen_map, read_only
from kinegraph._core.vectors import ORIGIN, Z, across, angle_about, spatial, unit
from kinegraph.kinematics.columns import headed
from kinegraph.model.mechanism import Mechanism, geometry_of, input_pair
from kinegraph.model.parts import LINE, Joint, Link

UNTURNED = (0.0, 0.0, 0.0, 1.0)  # as a quaternion


class Pose(NamedTuple):
    """A link's point p lies at ``origin + turn @ p``; ``turn`` is a 3 × 3 matrix, row by row."""

    turn: Vector
    origin: Vector

    @classmethod
    def of(cls, turn: FloatArray, origin: FloatArray) -> Pose:
        return cls(tuple(turn.ravel().tolist()), tuple(origin.tolist()))

    @classmethod
    def planar(cls, turn: complex, origin: complex) -> Pose:
        cos, sin = turn.real, turn.imag
        return cls((cos, -sin, 0, sin, cos, 0, 0, 0, 1.0), (origin.real, origin.imag, 0.0))

    def flat(self) -> tuple[complex, complex]:
        return complex(self.turn[0], self.turn[3]), complex(*self.origin[:2])


class Target(NamedTuple):
    """Extra equations: ``parts`` of (rotation, position) of a link's ``point``, in the world."""

    link: str
    parts: Sequence[int]
    point: FloatArray = ORIGIN
    position: FloatArray = ORIGIN
    rotation: Sequence[float] = UNTURNED


@attrs.frozen(repr=False)
class Assembly(Displayable):
    """One pose of ``source``, with the values of its ``inputs`` there."""

    source: Mechanism
    inputs: Mapping[str, float] = attrs.field(converter=frozen_map)
    _poses: Mapping[str, Pose] = attrs.field(converter=frozen_map)

    def _frame(self, link: str) -> tuple[FloatArray, FloatArray]:
        turn, origin = self._poses[link]
        return np.array(turn).reshape(3, 3), np.array(origin)

    def _carry(self, link: str, point: Sequence[float]) -> FloatArray:
        turn, origin = self._frame(link)
        return origin + turn @ spatial(point)

    def _place(self, link: str, name: str) -> FloatArray:
        return self._carry(link, geometry_of(self.source).frames[link][name])

    def _plain(self, vector: FloatArray) -> list[float]:
        return [part + 0.0 for part in vector[: self.source.dimension].tolist()]

    def _point(self, name: str) -> list[float]:
        geometry = geometry_of(self.source)
        if name in geometry.contacts:
            return self._plain(self._touch(name)[0])
        return self._plain(self._place(geometry.carriers[name], name))

    @property
    def points(self) -> Mapping[str, FloatArray]:
        """Every joint and named point. A sliding joint is where its last link carries it."""
        names = geometry_of(self.source).carriers
        return FrozenMap({name: read_only(self._point(name)) for name in names})

    @property
    def angles(self) -> Mapping[str, Any]:
        """The rotation of each link's frame: an angle within ±π, or in space a rotation vector."""
        if self.source.space == "planar":
            return FrozenMap({k: math.atan2(t[3], t[0]) for k, (t, _) in self._poses.items()})
        turns = {link: Rotation.from_matrix(self._frame(link)[0]) for link in self._poses}
        return FrozenMap({link: read_only(turn.as_rotvec()) for link, turn in turns.items()})

    def value(self, joint: str) -> float:
        """The angle or travel at a joint, which is named as an input is.

        An angle lies within ±π, unless it is one of ``inputs`` or that of a screw.
        """
        pair = input_pair(self.source, joint, "joint")
        if joint in self.inputs:
            return self.inputs[joint]
        described = self.source.joints[pair.joint]
        first, second = self._frame(pair.first)[0], self._frame(pair.second)[0]
        if pair.slides or described.pitch:
            gap = self._place(pair.second, pair.joint) - self._place(pair.first, pair.joint)
            return float(gap @ first @ unit(described.axis)) / (described.pitch or 1.0)
        axis = Z if self.source.space == "planar" else unit(described.axis)
        hand = across(axis)[0]
        return float(angle_about(axis, hand, first.T @ second @ hand))

    def row(self) -> dict[str, float]:
        """The inputs and the points' coordinates by heading: one row of a ``pandas.DataFrame``."""
        places = {
            f"{name}.{axis}": part
            for name in geometry_of(self.source).carriers
            for axis, part in zip("xyz", self._point(name), strict=False)
        }
        return headed(self.inputs, places)

    @property
    def mechanism(self) -> Mechanism:
        """The same machine, drawn at this pose; joint values then count from here."""
        source, centers = self.source, geometry_of(self.source).mass_centers
        links = []
        for name, link in source.links.items():
            named = {p: self._point(p) for p in link.points if p not in source.joints}
            com = self._plain(self._carry(name, centers[name])) if link.mass or link.com else None
            links.append(Link(name, link.mass, com, named))
        return source.replace(joints=[*map(self._drawn, source.joints.values())], links=links)

    def _drawn(self, joint: Joint) -> Joint:
        keys: dict[str, Any] = {"at": self._point(joint.name), "pitch": joint.pitch}
        if joint.kind.contact:
            radii = geometry_of(self.source).contacts[joint.name].radii or ()
            keys["normal"] = self._plain(self._touch(joint.name)[1])
            keys["radii"] = [LINE if math.isinf(radius) else radius for radius in radii]
        for key, side in (("axis", 0), ("axis2", 1), ("normal", 0)):
            if (vector := getattr(joint, key)) and key not in keys:
                keys[key] = self._plain(self._frame(joint.links[side])[0] @ spatial(vector))
        return Joint(joint.name, joint.type, joint.links, **keys)

    def _touch(self, name: str) -> tuple[FloatArray, FloatArray]:
        """Where two profiles touch now, and their common normal."""
        contact = geometry_of(self.source).contacts[name]
        links = self.source.joints[name].links
        normals = [self._frame(link)[0] @ spatial(contact.normal) for link in links]
        assert contact.radii is not None  # or the equations could not have been written
        first, second = contact.radii
        marks = [self._place(link, name) for link in links]
        if math.isinf(first):
            return marks[1] + second * (normals[1] - normals[0]), normals[0]
        start = marks[0] - first * normals[0]
        if math.isinf(second):
            return start + first * normals[1], normals[1]
        normal = (marks[1] + second * normals[1] - start) / (first + second)
        return start + first * normal, normal

    def __repr__(self) -> str:
        if self.source.space == "planar":
            moving = [(link, a) for link, a in self.angles.items() if link != self.source.ground]
            parts = [f"{link}: {round(math.degrees(a), 1) + 0.0}°" for link, a in moving]
        else:
            parts = [f"{name} = {value:.4g}" for name, value in self.inputs.items()]
        return f"Assembly({', '.join(parts[:6])}{', …' if len(parts) > 6 else ''})"
