"""Deleting a link, and turning a pin into a slider."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence

import numpy as np

from kinegraph._core import tolerances
from kinegraph._core.vectors import spatial
from kinegraph.errors import InputError
from kinegraph.model import values
from kinegraph.model.mechanism import Mechanism, checked, geometry_of, input_pair
from kinegraph.model.parts import Link
from kinegraph.model.screws import chain
from kinegraph.structure.velocities import Placed, Velocities, place_as_drawn


def _weighed(mechanism: Mechanism) -> dict[str, Link]:
    """The links with their mass centres spelled out, so that an edit does not shift them."""
    if mechanism.form == "topology":
        return dict(mechanism.links)
    centers = geometry_of(mechanism).mass_centers
    return {
        name: link.replace(com=centers[name]) if link.mass and not link.com else link
        for name, link in mechanism.links.items()
    }


def delete_link(mechanism: Mechanism, link: str) -> Mechanism:
    """Remove a moving link with its mass, and the joints, inputs and springs that need it.

    >>> import kinegraph as kg
    >>> delete_link(kg.example("truss5"), "L3")
    Mechanism('truss5': 4 links, 4 R, planar, drawn)
    """
    values.choice(link, "link", "link", checked(mechanism).links)
    if link == mechanism.ground:
        raise InputError(f"link: {link} is the ground, which cannot be deleted")
    joints = {}
    for name, joint in mechanism.joints.items():
        left = [other for other in joint.links if other != link]
        if len(left) == len(joint.links):
            joints[name] = joint
        elif len(left) > 1 and joint.plain and link == joint.links[0]:
            joints[name] = joint.replace(type=joint.kind.further, links=left, axis=None)
        elif len(left) > 1:
            joints[name] = joint.replace(links=left)
    held = {other for joint in joints.values() for other in joint.links}
    if loose := [other for other in mechanism.links if other != link and other not in held]:
        raise InputError(f"link: deleting {link} would leave {', '.join(loose)} disconnected")

    links = []
    for name, record in _weighed(mechanism).items():
        if name != link:
            points = dict(record.points)
            if mechanism.form == "dimensions":  # a bar that loses a joint has no `length`
                frame = geometry_of(mechanism).frames[name]
                points = {p: frame[p] for p in frame if p in joints or p not in mechanism.joints}
            points = {p: at for p, at in points.items() if p in joints or p not in mechanism.joints}
            links.append(record.replace(points=points, length=None))
    points_left = {*joints, *(point for record in links for point in record.points)}

    def survives(name: str) -> bool:
        return link not in input_pair(mechanism, name)[2:]

    return mechanism.replace(
        joints=joints,
        links=links,
        inputs=[name for name in mechanism.inputs if survives(name)],
        couplings=[
            c for c in mechanism.couplings.values() if survives(c.driver) and survives(c.driven)
        ],
        springs=[s for s in mechanism.springs.values() if points_left.issuperset(s.ends)],
    )


def to_slider(
    mechanism: Mechanism, joint: str, link: str, axis: Sequence[float] | None = None
) -> Mechanism:
    """:func:`kinegraph.to_slider`, for a drawn mechanism or a topology."""
    pin = checked(mechanism).joints[values.choice(joint, "joint", "joint", mechanism.joints)]
    values.choice(link, "link", f"link at joint {joint}", pin.links)
    if pin.type != "R" or len(pin.links) != 2:
        raise InputError(f"joint: only a revolute joint of two links can slide; {joint} is not one")
    if link == mechanism.ground:
        raise InputError(f"link: {link} is the ground; name the moving link at {joint}")
    if mechanism.form != "topology" and (mechanism.form, mechanism.space) != ("drawn", "planar"):
        raise InputError("mechanism: sliders are made in planar mechanisms and topologies")
    ends = [*(other for other in pin.links if other != link), link]
    if axis is not None:
        axis = values.direction(axis, "axis")
    joints, links = dict(mechanism.joints), _weighed(mechanism)
    at = pin.at
    if at:
        frame = geometry_of(mechanism).frames[link]
        others = [frame[name] for name in frame if name in joints and name != joint]
        if len(others) == 1:
            at = others[0]
            points = {p: v for p, v in links[link].points.items() if p != joint}
            links[link] = links[link].replace(com=at, points=points, length=None)
            points = {p: v for p, v in links[ends[0]].points.items() if p != joint}
            links[ends[0]] = links[ends[0]].replace(points=points, length=None)
        if axis is None:
            toward = complex(*np.mean(others, axis=0)) - complex(*pin.at or ()) if others else 0j
            toward = (
                toward / abs(toward)
                if abs(toward) > tolerances.COINCIDENT * mechanism.size
                else -1j
            )
            guide = _regular_guide(mechanism, joint, complex(*at), 1j * toward)
            axis = (guide.real + 0.0, guide.imag + 0.0)
    joints[joint] = pin.replace(type="P", links=ends, at=at, axis=axis, near=None)
    return mechanism.replace(joints=joints, links=links)


def _regular_guide(mechanism: Mechanism, joint: str, place: complex, guide: complex) -> complex:
    """``guide``, or the least turn of it that is well clear of a singular pose."""
    if any(other.type not in ("R", "P") for other in mechanism.joints.values()):
        return guide
    placed = {pair: place_as_drawn(mechanism, pair) for pair in mechanism.pairs}
    (pin,), at = mechanism.joints[joint].pairs, spatial([place.real, place.imag]) / mechanism.size

    def clearance(direction: complex) -> float:
        slider = chain(pin._replace(type="P"), {"axis": (direction.real, direction.imag)})
        placed[pin] = Placed.of(at, slider, "planar")
        equations = Velocities(mechanism, placed, dict.fromkeys(mechanism.links, at), coupled=False)
        return float(np.linalg.svd(equations.matrix, compute_uv=False)[-1])

    turns = [guide * cmath.rect(1, math.radians(a)) for a in (0, 30, -30, 60, -60, 90)]
    clearances = [clearance(direction) for direction in turns]
    enough = 0.01 * max(clearances) - tolerances.ROOT
    return next(d for d, clear in zip(turns, clearances, strict=True) if clear >= enough)


def joint_types_on(mechanism: Mechanism, link: str) -> list[str]:
    """The types of the joints on a link."""
    return [joint.type for joint in mechanism.joints.values() if link in joint.links]


def default_slider(mechanism: Mechanism, joint: str) -> str:
    """Which link slides: one that does not yet, with the fewest joints, else the later one."""
    moving = [link for link in reversed(mechanism.joints[joint].links) if link != mechanism.ground]
    held = {link: joint_types_on(mechanism, link) for link in moving}
    return min(moving, key=lambda link: ("P" in held[link], len(held[link])))
