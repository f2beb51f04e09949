"""The parts of a mechanism. Each checks its own values when it is made."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from kinegraph._core.types import FrozenMap, Vector
from kinegraph.errors import InputError
from kinegraph.model import values
from kinegraph.model.joint_types import JOINT_TYPES, JointType, type_name

Reader = Callable[[Any, str], Any]
LINE = "line"  # stands for a straight edge in ``centers`` and ``radii``


def _field(read: Reader, default: Any = attrs.NOTHING) -> Any:
    return attrs.field(default=default, metadata={"read": read})


def _check_fields(record: Any, place: str) -> None:
    """Replace each field of ``record`` by its checked value, or raise all the faults."""
    problems = values.Problems()
    for field in attrs.fields(type(record)):
        value = getattr(record, field.name)
        if value is not None or field.default is not None:
            checked = problems.attempt(field.metadata["read"], value, f"{place}.{field.name}")
            object.__setattr__(record, field.name, checked)
    problems.raise_any()


def given(record: Any) -> dict[str, Any]:
    """The fields of a part that differ from their defaults."""
    return {
        field.name: getattr(record, field.name)
        for field in attrs.fields(type(record))
        if getattr(record, field.name) != field.default
    }


def _short_repr(record: Any) -> str:
    shown = ", ".join(f"{key}={value!r}" for key, value in given(record).items())
    return f"{type(record).__name__}({shown})"


def _two(read: Reader) -> Reader:
    def read_two(value: object, place: str) -> tuple[Any, ...]:
        items = values.sequence(value, place, "a list of two entries")
        if len(items) != 2:
            raise InputError(f"{place}: expected two entries, got {len(items)}")
        return tuple(read(item, place) for item in items)

    return read_two


def _center(value: object, place: str) -> Vector | str:
    return values.text(value, place) if isinstance(value, str) else values.vector(value, place)


def _radius(value: object, place: str) -> float | str:
    straight = value.casefold() == LINE if isinstance(value, str) else value == math.inf
    return LINE if straight is True else values.number(value, place)


def joined_links(value: object, place: str) -> tuple[str, ...]:
    links = values.names(value, place)
    if len(links) < 2:
        raise InputError(f"{place}: a joint needs at least two links, got {len(links)}")
    if len(set(links)) < len(links):
        raise InputError(f"{place}: a link cannot be joined to itself")
    return links


def _points(value: object, place: str) -> FrozenMap[Vector]:
    if not isinstance(value, Mapping):
        raise InputError(f"{place}: expected a table of name = [x, y]")
    problems = values.Problems()
    points: dict[Any, Any] = {
        problems.attempt(values.text, name, place): problems.attempt(
            values.vector, position, f"{place}.{name}"
        )
        for name, position in value.items()
    }
    problems.raise_any()
    return FrozenMap(points)


class Pair(NamedTuple):
    """Two links of a joint: one edge of the graph. A joint of k links makes k − 1 pairs."""

    joint: str
    type: str
    first: str
    second: str

    @property
    def freedoms(self) -> int:
        return JOINT_TYPES[self.type].freedoms

    @property
    def slides(self) -> bool:
        """Whether the pair's value is a travel, not an angle."""
        return self.type in ("P", "slot", "C")


@attrs.frozen(repr=False)
class Joint:
    """A typed joint between two or more links.

    ``axis``, ``axis2`` and ``normal`` need not be unit vectors. ``pitch`` is the travel of an
    H joint per radian. docs/files.md describes every key.

    >>> Joint("D", "prismatic", ["frame", "block"], at=[2, 0], axis=[1, 0])
    Joint(name='D', type='P', links=('frame', 'block'), at=(2.0, 0.0), axis=(1.0, 0.0))
    """

    name: str = _field(values.text)
    type: str = _field(type_name)
    links: Sequence[str] = _field(joined_links)
    at: Sequence[float] | None = _field(values.vector, None)
    axis: Sequence[float] | None = _field(values.direction, None)
    axis2: Sequence[float] | None = _field(values.direction, None)
    normal: Sequence[float] | None = _field(values.direction, None)
    pitch: float | None = _field(values.number, None)
    centers: Sequence[Sequence[float] | str] | None = _field(_two(_center), None)
    radii: Sequence[float | str] | None = _field(_two(_radius), None)
    near: Sequence[float] | None = _field(values.vector, None)

    __repr__ = _short_repr

    def __attrs_post_init__(self) -> None:
        place = f"joints.{self.name}"
        _check_fields(self, place)
        problems = values.Problems()
        if len(self.links) > 2 and self.kind.further is None:
            problems.add(f"{place}.links", f"a joint of type {self.type} joins exactly two links")
        for key in given(self):
            if key not in {"name", "type", "links", "at", "near", *self.kind.keys}:
                problems.add(f"{place}.{key}", f"a joint of type {self.type} takes no {key}")
        if self.axis and self.axis2 and len(self.axis) == len(self.axis2):
            cosine = np.dot(values.unit(self.axis), values.unit(self.axis2))
            if abs(cosine) > 1 - 1e-12:
                problems.add(f"{place}.axis2", "must not be parallel to axis")
        problems.raise_any()

    @property
    def kind(self) -> JointType:
        return JOINT_TYPES[self.type]

    @property
    def pairs(self) -> tuple[Pair, ...]:
        """Later links pair with the first; at a slot they are pinned to the second."""
        first, second, *further = self.links
        hub = first if self.kind.further == self.type else second
        return (
            Pair(self.name, self.type, first, second),
            *(Pair(self.name, self.kind.further or self.type, hub, link) for link in further),
        )


@attrs.frozen(repr=False)
class Link:
    """A rigid body. ``com`` and ``points`` are in its own frame; a bar may give ``length``.

    Without ``com`` the mass sits at the centroid of the link's joints.
    """

    name: str = _field(values.text)
    mass: float = _field(values.non_negative, 0.0)
    com: Sequence[float] | None = _field(values.vector, None)
    points: Mapping[str, Sequence[float]] = _field(_points, FrozenMap())
    length: float | None = _field(values.non_negative, None)

    __repr__ = _short_repr

    def __attrs_post_init__(self) -> None:
        _check_fields(self, f"links.{self.name}")


@attrs.frozen(repr=False)
class Coupling:
    """A belt or gear train: the ``driven`` joint's value is ``ratio`` times the ``driver``'s.

    Both are named as inputs are. A coupling takes away one freedom.
    """

    name: str = _field(values.text)
    driver: str = _field(values.text)
    driven: str = _field(values.text)
    ratio: float = _field(values.number)

    __repr__ = _short_repr

    def __attrs_post_init__(self) -> None:
        _check_fields(self, f"couplings.{self.name}")


@attrs.frozen(repr=False)
class CoilSpring:
    """A spring between two named points or joints.

    At length l it pulls with ``initial_tension + stiffness * (l - free_length)``.
    """

    name: str = _field(values.text)
    ends: Sequence[str] = _field(_two(values.text))
    stiffness: float = _field(values.non_negative)
    free_length: float = _field(values.non_negative, 0.0)
    initial_tension: float = _field(values.non_negative, 0.0)

    __repr__ = _short_repr

    def __attrs_post_init__(self) -> None:
        _check_fields(self, f"springs.{self.name}")
