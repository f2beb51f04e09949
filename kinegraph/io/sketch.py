"""Planar mechanisms as other tools list them: marks, each with a position and its links."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

from kinegraph._core.types import Vector
from kinegraph.model.mechanism import Mechanism, geometry_of
from kinegraph.model.parts import Joint, Link


class Mark(NamedTuple):
    """A joint or, on one link alone, a named point."""

    name: str
    type: str
    links: tuple[str, ...]
    at: Vector
    axis: Vector | None = None
    centers: tuple[str, ...] | None = None


def direction(degrees: float) -> Vector:
    """A unit vector, exact at right angles."""
    angle = math.radians(degrees)
    return round(math.cos(angle), 15) + 0.0, round(math.sin(angle), 15) + 0.0


def build(marks: Iterable[Mark], **settings: Any) -> Mechanism:
    joints = []
    points: dict[str, dict[str, Vector]] = {}
    for name, kind, links, at, axis, centers in marks:
        if len(links) == 1:
            points.setdefault(links[0], {})[name] = at
        else:
            joints.append(Joint(name, kind, links, at, axis, centers=centers))
    return Mechanism(joints, [Link(k, points=table) for k, table in points.items()], **settings)


def marks_of(mechanism: Mechanism) -> list[Mark]:
    """A drawn mechanism's joints, then its points."""
    geometry = geometry_of(mechanism)
    marks = []
    for name, link in geometry.carriers.items():
        at = geometry.frames[link][name]
        if joint := mechanism.joints.get(name):
            axis = tuple(joint.axis) if joint.axis else None
            marks.append(Mark(name, joint.type, tuple(joint.links), at, axis))
        else:
            marks.append(Mark(name, "R", (link,), at))
    return marks
