"""Higher pairs in the place of links: a cam pair for a bar, and a pin in a slot for a block."""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection, Iterator

from kinegraph._core.tolerances import COINCIDENT
from kinegraph.errors import InputError
from kinegraph.model import values
from kinegraph.model.mechanism import Mechanism, force_elements, joints_on
from kinegraph.model.parts import Joint
from kinegraph.structure.edits import survives, weighed_links

ROLLER = 0.25  # of a bar's length: the radius of the follower's roller; the cam's is the rest


def _obstacle(mechanism: Mechanism, link: str, sliding: Collection[str] = ()) -> str | None:
    """Why no higher pair can stand for a link, once the pins ``sliding`` are sliders."""
    joints = joints_on(mechanism)[link]
    pins = [joint for joint in joints if joint.type == "R" and joint.name not in sliding]
    if link == mechanism.ground:
        return "is the ground"
    if len(joints) != 2 or not pins or any(joint.type not in ("R", "P") for joint in joints):
        return "has neither two pins, nor a pin and a slider"
    if sum(len(joint.links) for joint in joints) > 4 or {*joints[0].links} == {*joints[1].links}:
        return "does not lie between just two other links"
    if any(pin.limits for pin in pins):
        return "has a pin with limits"
    first, second = (joint.at for joint in joints)
    if pins[1:] and first and second and math.dist(first, second) < COINCIDENT * mechanism.size:
        return "has both its pins in one place"
    return None


def contact_sets(
    mechanism: Mechanism, sliding: Collection[str], most: int | None
) -> Iterator[tuple[str, ...]]:
    """Every set of up to ``most`` links that higher pairs can stand for, the empty set first.

    The pins ``sliding`` count as sliders. No two links of a set share a joint.
    """
    yield ()
    links = [k for k in mechanism.links if most != 0 and not _obstacle(mechanism, k, sliding)]
    joined = {frozenset(joint.links) for joint in mechanism.joints.values()} if links else set()
    sets: list[tuple[str, ...]] = [()]
    for chosen in sets:
        later = links[links.index(chosen[-1]) + 1 :] if chosen else links
        for link in later if len(chosen) != most else ():
            if joined.isdisjoint(map(frozenset, itertools.product(chosen, [link]))):
                sets.append((*chosen, link))
                yield sets[-1]


def to_contact(mechanism: Mechanism, link: str) -> Mechanism:
    """The planar mechanism with a higher pair for ``link``, whose mass and solids go with it.

    A cam pair has two circles about the bar's pins, and the name of the first pin. A slot runs
    through the block's pin, and has the name and the value of its slider.
    """
    values.choice(link, "link", "link", mechanism.links)
    if mechanism.space != "planar" or mechanism.couplings or force_elements(mechanism):
        raise InputError("mechanism: contacts are made in the plane, without couplings and forces")
    if cause := _obstacle(mechanism, link):
        raise InputError(f"link: {link} {cause}, so no cam pair or slot can stand for it")
    kept, gone = sorted(joints_on(mechanism)[link], key=lambda joint: joint.type != "P")
    ends = [other for joint in (kept, gone) for other in joint.links if other != link]
    if kept.type == "P":
        sense = 1 if kept.links[0] == ends[0] else -1
        axis = kept.axis and [sense * part + 0.0 for part in kept.axis]
        contact = kept.replace(type="slot", links=ends, at=gone.at, axis=axis, length=None)
    elif kept.at and gone.at:
        start, span = complex(*kept.at), complex(*gone.at) - complex(*kept.at)
        at, way = start + (1 - ROLLER) * span, span / abs(span)
        radii = (1 - ROLLER) * abs(span), ROLLER * abs(span)
        contact = Joint(
            kept.name, "cam", ends, (at.real, at.imag), normal=(way.real, way.imag), radii=radii
        )
    else:
        contact = Joint(kept.name, "cam", ends)
    joints = {**mechanism.joints, kept.name: contact}
    del joints[gone.name]
    links = weighed_links(mechanism)
    lost = {gone.name, *links.pop(link).points} | ({kept.name} if kept.type == "R" else set())
    for name in ends:
        points = {p: at for p, at in links[name].points.items() if p not in (kept.name, gone.name)}
        links[name] = links[name].replace(points=points, length=None)
    others = (name for name in mechanism.inputs if name != kept.name or name in lost)
    stay = all(survives(mechanism, name, link, lost) for name in others)
    return mechanism.replace(
        joints=joints,
        links=links,
        inputs=mechanism.inputs if stay else (),  # only all of them together decide the motion
        solids=[solid for solid in mechanism.solids.values() if solid.link != link],
    )
