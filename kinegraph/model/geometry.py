"""Where every joint and point lies in the frame of each link that carries it."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping

import attrs

from kinegraph._core.tolerances import DRAWING
from kinegraph._core.types import Vector
from kinegraph.errors import InputError
from kinegraph.model import inertia, values
from kinegraph.model.contact import Contact, resolve_contact
from kinegraph.model.inertia import Inertia
from kinegraph.model.parts import Joint, Link


@attrs.frozen
class Geometry:
    """A mechanism's dimensions, the same for the drawn form and the form by dimensions.

    ``frames[link][name]`` is a joint or a named point in that link's frame. A joint's value is
    zero where its links' frames are parallel and their entries for it coincide.
    ``carriers[name]`` is the link whose entry gives the point's reported position. ``inertias``
    holds numbers for the links that have any.
    """

    drawn: bool
    frames: Mapping[str, Mapping[str, Vector]]
    carriers: Mapping[str, str]
    mass_centers: Mapping[str, Vector]
    contacts: Mapping[str, Contact]
    size: float
    inertias: Mapping[str, Inertia]


def spelled_out(link: Link, geometry: Geometry) -> Link:
    """The link with its mass centre and inertia as numbers, so that an edit does not shift them."""
    if link.com and not isinstance(link.inertia, str):
        return link
    com = link.com or geometry.mass_centers[link.name]
    return link.replace(com=com, inertia=geometry.inertias.get(link.name))


def has_geometry(joints: Mapping[str, Joint], links: Mapping[str, Link]) -> bool:
    return any(joint.at for joint in joints.values()) or any(
        link.points or link.length is not None for link in links.values()
    )


def resolve_geometry(
    joints: Mapping[str, Joint], links: Mapping[str, Link], dimension: int
) -> Geometry:
    """Gather positions from ``at``, ``points`` and ``length``, or raise all that is missing."""
    problems = values.Problems()
    frames: dict[str, dict[str, Vector]] = {name: {} for name in links}
    held: dict[str, list[Joint]] = {name: [] for name in links}
    carriers = {name: joint.links[-1] for name, joint in joints.items()}
    for joint in joints.values():
        for name in joint.links:
            held[name].append(joint)
            if joint.at:
                frames[name][joint.name] = tuple(joint.at)
    for name, link in links.items():
        _add_points(link, frames[name], joints, carriers, problems)
        if link.length is not None:
            _add_bar(name, link.length, held[name], frames[name], dimension, problems)
    loose = _place_welds(joints, links, frames, dimension)
    for joint in joints.values():
        missing = [name for name in joint.links if joint.name not in frames[name]]
        if missing and not joint.kind.contact:
            problems.add(
                f"joints.{joint.name}",
                f"has no position on {', '.join(missing)}: give `at`, an entry {joint.name} in"
                " the link's `points`, or a bar's `length`",
                "no position",
            )
    problems.raise_any()

    drawn = all(
        joint.at for joint in joints.values() if not joint.kind.contact and joint.name not in loose
    )
    contacts = {}
    for joint in joints.values():
        if joint.kind.contact and (
            contact := problems.attempt(resolve_contact, joint, joints, frames, drawn)
        ):
            contacts[joint.name] = contact
            for name, mark in zip(joint.links, contact.marks, strict=True):
                frames[name][joint.name] = mark
    problems.raise_any()

    drawn = drawn and all(contact.marks[0] == contact.marks[1] for contact in contacts.values())
    centers = {
        name: tuple(link.com) if link.com else _centroid(_mounts(held[name], frames[name]))
        for name, link in links.items()
    }
    inertias = {}
    for name, link in links.items():
        if link.inertia is not None and (
            found := problems.attempt(_inertia, link, frames[name], centers[name])
        ):
            centers[name], inertias[name] = found
    problems.raise_any()
    size = max(span([*frames[name].values(), centers[name]]) for name in links)
    return Geometry(drawn, frames, carriers, centers, contacts, size or 1.0, inertias)


def _add_points(
    link: Link,
    frame: dict[str, Vector],
    joints: Mapping[str, Joint],
    carriers: dict[str, str],
    problems: values.Problems,
) -> None:
    for name, position in link.points.items():
        place = f"links.{link.name}.points.{name}"
        if name in joints and link.name not in joints[name].links:
            problems.add(place, f"joint {name} is not on this link; give the point another name")
        elif name not in joints and carriers.setdefault(name, link.name) != link.name:
            problems.add(place, f"link {carriers[name]} has a point of the same name")
        elif frame.setdefault(name, tuple(position)) != tuple(position):
            problems.add(place, f"differs from joints.{name}.at; give only one of the two")


def _add_bar(
    link: str,
    length: float,
    held: list[Joint],
    frame: dict[str, Vector],
    dimension: int,
    problems: values.Problems,
) -> None:
    """Lay a bar along its own x axis, from its first joint to its second."""
    place = f"links.{link}.length"
    ends = [joint.name for joint in held if _holds(joint)]
    if len(ends) != 2:
        problems.add(place, f"only a bar with two joints has a length; this link has {len(ends)}")
        return
    first, second = ends
    if first in frame and second in frame:
        drawn = math.dist(frame[first], frame[second])
        if abs(drawn - length) > DRAWING * length:
            problems.add(place, f"is {length:g}, but {first} and {second} are {drawn:g} apart")
    elif second in frame:
        frame[first] = (frame[second][0] - length, *frame[second][1:])
    else:
        start = frame.setdefault(first, (0.0,) * dimension)
        frame[second] = (start[0] + length, *start[1:])


def _mounts(held: list[Joint], frame: Mapping[str, Vector]) -> list[Vector]:
    """The joints that hold a link; a contact or weld counts only where there is no other."""
    return [frame[joint.name] for joint in [*filter(_holds, held)] or held]


def _holds(joint: Joint) -> bool:
    return not joint.kind.contact and (not joint.kind.rigid or bool(joint.at))


def _place_welds(
    joints: Mapping[str, Joint],
    links: Mapping[str, Link],
    frames: Mapping[str, dict[str, Vector]],
    dimension: int,
) -> set[str]:
    """A weld without a position makes its links' frames one. Put it at a point of theirs."""
    loose = set()
    for name, joint in joints.items():
        if joint.kind.rigid and not any(name in frames[link] for link in joint.links):
            own = [
                at for k in joint.links[::-1] for at in (links[k].com, *frames[k].values()) if at
            ]
            others = (at for frame in frames.values() for at in frame.values())
            at = tuple(next(itertools.chain(own, others), (0.0,) * dimension))
            for link in joint.links:
                frames[link][name] = at
            loose.add(name)
    return loose


def _inertia(link: Link, frame: Mapping[str, Vector], center: Vector) -> tuple[Vector, Inertia]:
    """The link's mass centre and inertia; a uniform shape gives both."""
    place, dimension = f"{link.place}.inertia", len(center)
    if isinstance(link.inertia, str):
        middle, each = inertia.uniform(link.inertia, [*frame.values()], place)
        center = center if link.com else tuple(middle[:dimension].tolist())
        return center, inertia.as_key(link.mass * each, dimension)
    if isinstance(link.inertia, float) != (dimension == 2):
        wanted = "one number" if dimension == 2 else "three principal values or a 3 × 3 matrix"
        raise InputError(f"{place}: in {'the plane' if dimension == 2 else 'space'} it is {wanted}")
    return center, link.inertia or 0.0


def _centroid(points: list[Vector]) -> Vector:
    return tuple(math.fsum(column) / len(points) for column in zip(*points, strict=True))


def span(points: list[Vector]) -> float:
    """Twice the greatest distance from their centroid."""
    if len(set(points)) == 1:
        return 0.0
    center = _centroid(points)
    return 2 * max(math.dist(point, center) for point in points)
