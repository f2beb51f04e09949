"""Reading URDF, the robot description of ROS, as a spatial mechanism drawn at its zero pose."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
from scipy.spatial.transform import Rotation

from kinegraph._core.types import FloatArray, Names, Vector
from kinegraph.errors import InputError
from kinegraph.io import xml
from kinegraph.io.common import check_count, listed, note, read_number
from kinegraph.model import values
from kinegraph.model.mechanism import Mechanism
from kinegraph.model.parts import Coupling, Joint, Link

TYPES = {"revolute": "R", "continuous": "R", "prismatic": "P", "planar": "E", "fixed": None}
_READ = {"origin", "parent", "child", "axis", "mimic", "inertial", "mass"}
_LOST = {
    "limit": "joint limits",
    "dynamics": "damping and friction",
    "inertia": "moments of inertia",
    "visual": "shapes",
    "collision": "shapes",
}


class _Pose(NamedTuple):
    at: FloatArray
    turn: FloatArray

    def then(self, other: _Pose) -> _Pose:
        return _Pose(self.at + self.turn @ other.at, self.turn @ other.turn)


class _Mimic(NamedTuple):
    joint: str
    multiplier: float
    offset: float


class _Joint(NamedTuple):
    type: str | None
    parent: str
    child: str
    origin: _Pose
    axis: FloatArray
    mimic: _Mimic | None


def _child(element: Element, tag: str, place: str, *keys: str) -> Element | None:
    """The only child with this tag. If ``keys`` are given, it may have no other attribute."""
    found = element.findall(tag)
    if len(found) > 1:
        raise InputError(f"{place}: <{tag}> is given twice")
    for key in found[0].attrib if found and keys else ():
        values.choice(key, f"{place}.{tag}", "attribute", keys)
    return found[0] if found else None


def _triple(element: Element | None, key: str, place: str, default: str = "0 0 0") -> FloatArray:
    words = (default if element is None else element.get(key, default)).split()
    if len(words) != 3:
        raise InputError(f"{place}.{key}: expected three numbers between spaces, got {len(words)}")
    return np.array([read_number(word, f"{place}.{key}") for word in words])


def _origin(element: Element, place: str) -> _Pose:
    origin = _child(element, "origin", place, "xyz", "rpy")
    at, angles = (_triple(origin, key, f"{place}.origin") for key in ("xyz", "rpy"))
    return _Pose(at, Rotation.from_euler("xyz", angles).as_matrix())  # about the fixed axes


def _mass(link: Element, place: str) -> tuple[float, FloatArray]:
    """A link's mass, and its centre in the link's frame."""
    if (inertial := _child(link, "inertial", place)) is None:
        return 0.0, np.zeros(3)
    mass = _child(inertial, "mass", place)
    if mass is None or "value" not in mass.attrib:
        raise InputError(f'{place}.inertial: needs <mass value="..."/>')
    number = read_number(mass.attrib["value"], f"{place}.mass")
    return values.non_negative(number, f"{place}.mass"), _origin(inertial, f"{place}.inertial").at


def _joint(element: Element, place: str, links: Collection[str]) -> _Joint:
    word = element.get("type", "").strip().casefold()
    if word == "floating":
        raise InputError(f"{place}: a floating joint joins nothing; make it fixed to hold the base")
    kind = TYPES[values.choice(word, f"{place}.type", "joint type", TYPES)]
    ends = []
    for tag in ("parent", "child"):
        if (end := _child(element, tag, place)) is None:
            raise InputError(f'{place}: needs <{tag} link="..."/>')
        ends.append(values.choice(end.get("link"), f"{place}.{tag}", "link", links))
    axis, mimic = np.zeros(3), None
    if kind:
        given = _triple(_child(element, "axis", place, "xyz"), "xyz", f"{place}.axis", "1 0 0")
        axis = np.array(values.unit(values.direction(given, f"{place}.axis")))
        if (found := _child(element, "mimic", place, *_Mimic._fields)) is not None:
            multiplier = read_number(found.get("multiplier", "1"), f"{place}.mimic.multiplier")
            offset = read_number(found.get("offset", "0"), f"{place}.mimic.offset")
            mimic = _Mimic(found.get("joint", ""), multiplier, offset)
    return _Joint(kind, ends[0], ends[1], _origin(element, place), axis, mimic)


def _named(robot: Element, tag: str, problems: values.Problems) -> dict[str, Element]:
    table: dict[str, Element] = {}
    found = robot.findall(tag)
    check_count(len(found), f"{tag}s")
    for number, element in enumerate(found, 1):
        name = problems.attempt(values.text, element.get("name"), f"<{tag}> number {number}")
        if name and table.setdefault(name, element) is not element:
            problems.add(f"{tag}s.{name}", "the name is used twice")
    return table


def _zero_pose(joints: dict[str, _Joint]) -> dict[str, float]:
    """Each joint's value while the independent ones are at zero: a mimic keeps its offset."""
    found = {name: 0.0 for name, joint in joints.items() if not joint.mimic}
    for name in joints:
        trail: dict[str, _Mimic] = {}
        while name not in found and (mimic := joints[name].mimic):
            place = f"joints.{name}.mimic"
            if name in trail:
                raise InputError(f"{place}: follows itself")
            trail[name] = mimic
            leader = values.choice(mimic.joint, place, "joint", joints)
            if not {joints[name].type, joints[leader].type} <= {"R", "P"}:
                raise InputError(f"{place}: both joints must be revolute, continuous or prismatic")
            name = leader
        for name, mimic in reversed(trail.items()):
            value = mimic.multiplier * found[mimic.joint] + mimic.offset
            found[name] = values.number(value, f"joints.{name}.mimic")
    return found


def _walk(links: Collection[str], joints: dict[str, _Joint]) -> tuple[str, list[str]]:
    """The root link, and the joints with parents before their children."""
    problems = values.Problems()
    above: dict[str, str] = {}
    below: dict[str, list[str]] = {link: [] for link in links}
    for name, joint in joints.items():
        below[joint.parent].append(name)
        if (other := above.setdefault(joint.child, name)) != name:
            problems.add(f"links.{joint.child}", f"is the child of both {other} and {name}")
    roots = [link for link in links if link not in above]
    if len(roots) != 1:
        problems.add("links", f"exactly one must have no parent, got {listed(roots) or 'none'}")
    problems.raise_any()
    order = list(below[roots[0]])
    for name in order:
        order.extend(below[joints[name].child])
    if circle := sorted(joints.keys() - order):
        raise InputError(f"joints: {listed(circle)} form a circle that misses the root link")
    return roots[0], order


def _unread(robot: Element) -> Iterator[tuple[str, str]]:
    """What the file holds besides the mechanism, and on which link or joint."""
    for part in robot:
        if part.tag not in ("link", "joint"):
            yield "other elements", f"<{part.tag}>"
            continue
        for element in (*part, *part.findall("inertial/*")):
            if element.tag not in _READ or (element.tag == "mimic" and part.get("type") == "fixed"):
                yield _LOST.get(element.tag, f"<{element.tag}>"), part.attrib["name"]


def _tidy(vector: FloatArray) -> Vector:
    """Without the dust that right angles leave."""
    return tuple(round(part, 15) + 0.0 for part in vector.tolist())


def _robot(text: str) -> Element:
    robot = xml.parse(text)
    for element in robot.iter():
        macro = element.tag.startswith("{") and "xacro" in element.tag.partition("}")[0]
        read = element.tag in ("link", "joint", *_READ)
        if macro or (read and any("${" in value for value in element.attrib.values())):
            raise InputError("holds xacro macros; expand it first: xacro robot.xacro > robot.urdf")
    xml.simplify(robot)
    if robot.tag != "robot":
        raise InputError(f"is not URDF: its root element is <{robot.tag}>, not <robot>")
    return robot


def read(text: str, lost: list[str]) -> Mechanism:
    robot, problems = _robot(text), values.Problems()
    links = _named(robot, "link", problems)
    masses = {
        name: mass
        for name, element in links.items()
        if (mass := problems.attempt(_mass, element, f"links.{name}"))
    }
    joints = {
        name: joint
        for name, element in _named(robot, "joint", problems).items()
        if (joint := problems.attempt(_joint, element, f"joints.{name}", links))
    }
    problems.raise_any()
    (root, order), start = _walk(links, joints), _zero_pose(joints)

    poses, members, body = {root: _Pose(np.zeros(3), np.eye(3))}, {root: [root]}, {root: root}
    moving: dict[str, Joint] = {}
    for name in order:
        kind, parent, child, origin, axis, _ = joints[name]
        shift, turn = (start[name] * axis * (kind == which) for which in "PR")
        pose = poses[parent].then(origin).then(_Pose(shift, Rotation.from_rotvec(turn).as_matrix()))
        poses[child], body[child] = pose, child if kind else body[parent]
        members.setdefault(body[child], []).append(child)
        if kind:
            axis, ends = pose.turn @ axis, [body[parent], child]
            along, normal = (None, _tidy(axis)) if kind == "E" else (_tidy(axis), None)
            moving[name] = Joint(name, kind, ends, _tidy(pose.at), along, normal=normal)
    if not moving:
        raise InputError("joints: the robot has none that moves")

    names, bodies = Names(moving), []
    for name, parts in members.items():
        total = math.fsum(masses[part][0] for part in parts)
        center = np.zeros(3)
        for part in parts if total else ():
            share, own = masses[part]
            center += share / total * (poses[part].at + poses[part].turn @ own)
        points = {names.fresh(part): _tidy(poses[part].at) for part in parts[1:]}
        bodies.append(Link(name, total, _tidy(center) if total else None, points))
    mimics = {name: joint.mimic for name, joint in joints.items() if joint.mimic}

    unread: dict[str, list[str]] = {}
    for what, name in _unread(robot):
        unread.setdefault(what, []).append(name)
    for what, places in unread.items():
        note(lost, what, places)
    note(lost, "fixed joints, whose links are merged", (n for n in joints if n not in moving))
    note(lost, "mimic offsets, now part of the drawn pose", (n for n in mimics if start[n]))
    return Mechanism(
        [moving[name] for name in joints if name in moving],
        bodies,
        ground=root,
        name=robot.get("name") or None,
        inputs=[n for n, joint in joints.items() if joint.type in ("R", "P") and n not in mimics],
        couplings=[Coupling(n, mimic.joint, n, mimic.multiplier) for n, mimic in mimics.items()],
    )
