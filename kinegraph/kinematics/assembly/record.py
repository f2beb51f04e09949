"""One way of putting a mechanism together."""

from __future__ import annotations

import cmath
import math
from collections.abc import Mapping

import attrs

from kinegraph._types import FloatArray, FrozenMap, Vector, read_only
from kinegraph.model import values
from kinegraph.model.mechanism import Mechanism, geometry_of, input_pair
from kinegraph.model.parts import LINE, Joint, Link


def _vector(number: complex) -> Vector:
    return number.real + 0.0, number.imag + 0.0


@attrs.frozen(repr=False)
class Assembly:
    """One pose of ``source``, with the ``inputs`` that it was solved for."""

    source: Mechanism
    inputs: Mapping[str, float]
    _poses: Mapping[str, tuple[complex, complex]]

    def _place(self, link: str, name: str) -> complex:
        origin, turn = self._poses[link]
        return origin + turn * complex(*geometry_of(self.source).frames[link][name])

    @property
    def points(self) -> Mapping[str, FloatArray]:
        """Every joint and named point. A sliding joint is where its last link carries it."""
        geometry = geometry_of(self.source)
        points = {name: self._place(link, name) for name, link in geometry.carriers.items()}
        points.update({name: self._touch(name)[0] for name in geometry.contacts})
        return FrozenMap({name: read_only(_vector(point)) for name, point in points.items()})

    @property
    def angles(self) -> Mapping[str, float]:
        """The rotation of each link's frame, within ±π. It is zero at a drawn pose."""
        return FrozenMap({link: cmath.phase(turn) for link, (_, turn) in self._poses.items()})

    def value(self, joint: str) -> float:
        """The angle (within ±π) or travel at a joint, which is named as an input is."""
        pair = input_pair(self.source, joint, "joint")
        first, second = self._poses[pair.first][1], self._poses[pair.second][1]
        if pair.type == "R":
            return cmath.phase(second / first)
        axis = first * complex(*values.unit(self.source.joints[pair.joint].axis or ()))
        gap = self._place(pair.second, pair.joint) - self._place(pair.first, pair.joint)
        return (gap / axis).real

    @property
    def mechanism(self) -> Mechanism:
        """The same machine, drawn at this pose; joint values then count from here."""
        source, points = self.source, self.points
        links = []
        for name, link in source.links.items():
            origin, turn = self._poses[name]
            center = origin + turn * complex(*geometry_of(source).mass_centers[name])
            named = {p: points[p].tolist() for p in link.points if p not in source.joints}
            com = _vector(center) if link.mass or link.com else None
            links.append(Link(name, link.mass, com, named))
        joints = [self._drawn(j, points[j.name].tolist()) for j in source.joints.values()]
        return source.replace(joints=joints, links=links)

    def _drawn(self, joint: Joint, at: list[float]) -> Joint:
        if joint.kind.contact:
            radii = geometry_of(self.source).contacts[joint.name].radii or ()
            normal = _vector(self._touch(joint.name)[1])
            named = [LINE if math.isinf(radius) else radius for radius in radii]
            return Joint(joint.name, joint.type, joint.links, at, normal=normal, radii=named)
        turn = self._poses[joint.links[0]][1]
        axis = _vector(turn * complex(*joint.axis)) if joint.axis else None
        return Joint(joint.name, joint.type, joint.links, at, axis)

    def _touch(self, name: str) -> tuple[complex, complex]:
        """Where two profiles touch now, and their common normal."""
        contact = geometry_of(self.source).contacts[name]
        links = self.source.joints[name].links
        normals = [self._poses[link][1] * complex(*contact.normal) for link in links]
        assert contact.radii is not None  # or the equations could not have been written
        first, second = contact.radii
        start = self._place(links[0], name) - first * normals[0]
        end = self._place(links[1], name) + second * normals[1]
        if math.isinf(first):
            return end - second * normals[0], normals[0]
        normal = normals[1] if math.isinf(second) else (end - start) / (first + second)
        return start + first * normal, normal

    def __repr__(self) -> str:
        moving = [(link, a) for link, a in self.angles.items() if link != self.source.ground]
        shown = ", ".join(f"{link}: {round(math.degrees(a), 1) + 0.0}°" for link, a in moving[:6])
        return f"Assembly({shown}{', …' if len(moving) > 6 else ''})"
