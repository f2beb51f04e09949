"""Shapes and labels fixed to links, and the poses that put them in the world."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import attrs
import numpy as np

from kinegraph._core.types import FloatArray, Vector

if TYPE_CHECKING:
    from kinegraph import Motion

COIL_TURNS = 6
CIRCLE = np.column_stack([f(np.linspace(0, 2 * math.pi, 73)[:-1]) for f in (np.cos, np.sin)])


class Place(NamedTuple):
    """A point in a link's frame, plus an ``offset`` that turns ``ratio`` times as the link does."""

    link: str
    at: Vector
    offset: Vector = ()
    ratio: float = 0


class Shape(NamedTuple):
    """A line through ``places``. With a ``radius``: a circle about one, or a coil between two."""

    style: str
    places: tuple[Place, ...]
    radius: float = 0.0


class Label(NamedTuple):
    """Text for a point somewhere on the line between two places, best at its middle."""

    text: str
    kind: str
    ends: tuple[Place, Place]


@attrs.define
class Scene:
    """All that a picture shows. Symbols are sized in fractions of ``size``."""

    size: float
    shapes: list[Shape] = attrs.Factory(list)
    labels: list[Label] = attrs.Factory(list)

    def line(self, style: str, link: str, points: Iterable[Iterable[float]]) -> None:
        self.shapes.append(Shape(style, tuple(Place(link, tuple(at)) for at in points)))

    def circle(self, style: str, center: Place, radius: float) -> None:
        self.shapes.append(Shape(style, (center,), radius * self.size))

    def label(self, text: str, kind: str, start: Place, end: Place | None = None) -> None:
        self.labels.append(Label(text, kind, (start, end or start)))


class Poses(NamedTuple):
    """Each link's frame at n poses: rotations (n, d, d) and origins (n, d)."""

    rotations: Mapping[str, FloatArray]
    origins: Mapping[str, FloatArray]

    @classmethod
    def still(cls, links: Iterable[str], dimension: int) -> Poses:
        origins = {link: np.zeros((1, dimension)) for link in links}
        return cls(dict.fromkeys(origins, np.eye(dimension)[None]), origins)

    @classmethod
    def along(cls, motion: Motion, samples: slice = slice(None)) -> Poses:
        links, zero = motion.mechanism.links, [0.0] * motion.mechanism.dimension
        return cls(
            {link: motion.rotations[link][samples] for link in links},
            {link: motion.locate(link, zero)[samples] for link in links},
        )

    @property
    def samples(self) -> int:
        return len(next(iter(self.origins.values())))

    @property
    def dimension(self) -> int:
        return int(next(iter(self.origins.values())).shape[1])

    def angles(self, link: str) -> FloatArray:
        """The rotation of a link in the plane, without jumps."""
        rotation = self.rotations[link]
        return np.unwrap(np.arctan2(rotation[:, 1, 0], rotation[:, 0, 0]))

    def locate(self, place: Place) -> FloatArray:
        """Where a place is at each pose: (n, d)."""
        rotation = self.rotations[place.link]
        found: FloatArray = self.origins[place.link] + rotation @ place.at
        if not place.offset:
            return found
        if place.ratio == 0:
            return found + place.offset
        if self.dimension == 3:
            return np.asarray(found + rotation @ place.offset)
        turned = complex(*place.offset) * np.exp(1j * place.ratio * self.angles(place.link))
        return np.asarray(found + np.column_stack([turned.real, turned.imag]))

    def outline(self, shape: Shape) -> FloatArray:
        """A shape's vertices at each pose: (n, vertices, d)."""
        points = np.stack([self.locate(place) for place in shape.places], axis=1)
        if not shape.radius:
            return points
        if len(shape.places) == 2:
            return np.array([_coil(start, end, shape.radius) for start, end in points])
        return np.asarray(points + shape.radius * CIRCLE)


def across(direction: Sequence[float] | FloatArray) -> FloatArray:
    """Two unit vectors that make a right-handed frame with a direction in space."""
    first = np.linalg.svd(np.array([direction], dtype=float))[2][1]
    second = np.cross(direction, first)
    return np.array([first, second / (np.linalg.norm(second) or 1)])


def _coil(start: FloatArray, end: FloatArray, radius: float) -> FloatArray:
    span = end - start
    if len(span) == 2:
        side = np.array([-span[1], span[0]]) / (math.hypot(*span) or 1)
    else:
        side = across(span)[0]
    peaks = (np.arange(2 * COIL_TURNS) + 0.5) / (2 * COIL_TURNS)
    along = np.array([0, 0.15, *(0.15 + 0.7 * peaks), 0.85, 1])
    swing = np.array([0, 0, *[radius, -radius] * COIL_TURNS, 0, 0])
    return np.asarray(start + np.outer(along, span) + np.outer(swing, side))


def travel(poses: Poses, guide: Place, slider: Place, axis: Vector) -> tuple[float, float]:
    """The least and the greatest distance of ``slider`` from ``guide``, along its unit axis."""
    gap = poses.locate(slider) - poses.locate(guide)
    along = np.sum(gap * (poses.rotations[guide.link] @ axis), axis=1)
    return float(along.min()), float(along.max())
