"""The textbook symbols of a planar mechanism. Points are complex numbers in a link's frame."""

from __future__ import annotations

import cmath
import itertools
import math
from collections.abc import Iterable, Sequence

from kinegraph.model import values
from kinegraph.model.mechanism import Mechanism, geometry_of
from kinegraph.model.parts import Joint
from kinegraph.plot.scene import Place, Poses, Scene, travel

# Lengths, as fractions of the mechanism's size.
PIN = 0.015
MASS = 0.021
BLOCK = 0.07 + 0.04j  # half its length and half its height
OVERRUN = 0.17  # of a guide, past the slider's travel
SUPPORT = 0.07
HATCH = 0.024
STUB = 0.25  # a link with a single point
SAME = 1e-3  # points closer than this are drawn as one

QUARTERS = [cmath.rect(1, math.radians(a)) for a in (0, 30, 60, 90, 270, 240, 210, 180)]


def planar_scene(mechanism: Mechanism, poses: Poses, *, grounded: bool = True) -> Scene:
    """The joints and links, with guides long enough for every one of ``poses``."""
    sheet = _Sheet(mechanism, poses, mechanism.ground if grounded else None)
    joints = mechanism.joints.values()
    for joint in joints:
        if joint.kind.contact:
            sheet.contact(joint)
        else:
            sheet.mount(joint)
    for joint in joints:
        if joint.axis:
            sheet.guide(joint)
    for link in mechanism.links:
        if link != sheet.ground:
            sheet.body(link)
        elif link != "ground" and link in sheet.outlined:
            sheet.scene.label(link, "link", *(_place(link, end) for end in sheet.outlined[link]))
    return sheet.scene


def _place(link: str, point: complex) -> Place:
    return Place(link, (point.real, point.imag))


def _hull(points: Sequence[complex], tolerance: float) -> list[complex]:
    """The corners of the convex hull, counter-clockwise; two for points in a line."""
    ordered = sorted(points, key=lambda z: (round(z.real / tolerance), z.imag))
    if len(ordered) < 3:
        return ordered
    corners: list[complex] = []
    for run in (ordered, ordered[::-1]):
        side: list[complex] = []
        for point in run:
            while len(side) > 1 and _left_of(side[-2], side[-1], point) <= 0:
                side.pop()
            side.append(point)
        corners += side[:-1]
    return corners


def _left_of(start: complex, end: complex, point: complex) -> float:
    return ((end - start).conjugate() * (point - start)).imag


def _nearest(start: complex, end: complex, point: complex) -> complex:
    share = ((point - start) / (end - start)).real if end != start else 0
    return start + min(max(share, 0), 1) * (end - start)


class _Sheet:
    """A scene in the making. ``held[link]`` collects the points that the link's body must join."""

    def __init__(self, mechanism: Mechanism, poses: Poses, ground: str | None) -> None:
        self.mechanism, self.poses, self.ground = mechanism, poses, ground
        self.geometry = geometry_of(mechanism)
        self.size = mechanism.size
        self.scene = Scene(self.size)
        self.held = {
            name: [self.at(name, point) for point in link.points if point not in mechanism.joints]
            for name, link in mechanism.links.items()
        }
        self.outlined: dict[str, tuple[complex, complex]] = {}  # links that a symbol already shows
        self.wheels: dict[str, tuple[complex, float]] = {}

    def at(self, link: str, name: str) -> complex:
        return complex(*self.geometry.frames[link][name])

    def line(self, style: str, link: str, points: Iterable[complex]) -> None:
        self.scene.line(style, link, [(z.real, z.imag) for z in points])

    def neighbours(self, joint: Joint, viewer: str) -> list[complex]:
        """Unit vectors, in the viewer's frame, along which the other links leave a joint."""
        found = []
        for link in joint.links:
            if link != viewer:
                turn = self.poses.rotations[viewer][0].T @ self.poses.rotations[link][0]
                ends = [*self.geometry.frames[link].values(), self.geometry.mass_centers[link]]
                spokes = [complex(*end) - self.at(link, joint.name) for end in ends]
                far = [z for z in spokes if abs(z) > SAME * self.size]
                found += [complex(*turn[:, 0]) * z / abs(z) for z in far]
        return found

    def hatch(self, link: str, start: complex, end: complex) -> None:
        """A fixed surface, hatched on its right-hand side."""
        count = min(max(round(abs(end - start) / (HATCH * self.size)), 2), 150)
        tick = (end - start) / abs(end - start) * HATCH * self.size * (-0.8 - 1.1j)
        roots = [start + (end - start) * (i + 1) / count for i in range(count)]
        self.line("hatch", link, [z for root in roots for z in (root, root + tick, root)])
        self.line("ground", link, [start, end])
        self.outlined.setdefault(link, (start + tick, end + tick))

    def mount(self, joint: Joint) -> None:
        """A pin or a block, with a support where the ground holds it."""
        riders = joint.links[1:] if joint.axis else joint.links
        for link in riders:
            self.held[link].append(self.at(link, joint.name))
        link = joint.links[-1]
        center = self.at(link, joint.name)
        if joint.type != "P":
            self.scene.circle("pin", _place(link, center), PIN)
            if self.ground is not None and self.ground in riders:
                self.support(joint, self.ground)
            return
        axis = complex(*values.unit(joint.axis or ())) * self.size
        corners = [
            center + axis * z for z in (BLOCK, -BLOCK.conjugate(), -BLOCK, BLOCK.conjugate())
        ]
        self.line("block", link, corners)
        self.outlined[link] = corners[0], corners[1]
        if link == self.ground:
            self.hatch(link, corners[2], corners[3])
            self.hatch(link, corners[0], corners[1])

    def support(self, joint: Joint, ground: str) -> None:
        """A pedestal, below the pin unless a link is in the way."""
        spokes = self.neighbours(joint, ground)

        def crowding(side: complex) -> float:
            return max([0.5, *((spoke / side).real for spoke in spokes)])

        down = min((-1j, -1, 1, 1j), key=crowding) * SUPPORT * self.size
        pin = self.at(ground, joint.name)
        blocks = [j for j in self.mechanism.joints.values() if j.type == "P"]
        in_block = any(
            abs(self.at(link, block.name) - self.at(link, joint.name)) < BLOCK.real * self.size
            for block in blocks
            if (link := block.links[-1]) in joint.links
        )
        foot = pin + down * (1.7 if in_block else 1)
        self.line("support", ground, [pin, foot + 0.55j * down, foot - 0.55j * down])
        self.hatch(ground, foot - 0.95j * down, foot + 0.95j * down)

    def guide(self, joint: Joint) -> None:
        """The rail or the slot on the joint's first link."""
        link, slider = joint.links[:2]
        unit = values.unit(joint.axis or ())
        at, axis = self.at(link, joint.name), complex(*unit)
        rider = _place(slider, self.at(slider, joint.name))
        low, high = travel(self.poses, _place(link, at), rider, unit)
        low, high = low - OVERRUN * self.size, high + OVERRUN * self.size
        if link != self.ground:
            held = self.held[link]
            # A rail that passes close to all of the link's points runs on to meet them.
            spokes = [(z - at) / axis for z in held]
            close = spokes and all(abs(z.imag) < OVERRUN * self.size for z in spokes)
            foot = min((z.real for z in spokes), key=abs) if close else 0.0
            if joint.type == "slot" and spokes and not close:  # held clear of the drawn pin
                foot = math.copysign(OVERRUN * self.size, sum(z.real for z in spokes))
            low, high = min(low, foot), max(high, foot)
            held.append(at + foot * axis)
        start, end = at + low * axis, at + high * axis
        if link != self.ground:
            self.outlined.setdefault(link, (start, end))
        half = (BLOCK.imag if joint.type == "P" else 1.6 * PIN) * self.size
        if joint.type == "slot":
            cap = [axis * cmath.rect(half, math.radians(a)) for a in range(-90, 91, 30)]
            self.line("slot", link, [end + z for z in cap] + [start - z for z in cap])
        elif link != self.ground:
            self.line("guide", link, [start, end])
        if link == self.ground:
            leaning = sum((spoke / axis).imag for spoke in self.neighbours(joint, link))
            if (leaning if abs(leaning) > 0.1 else axis.real) < 0:
                start, end, axis = end, start, -axis
            self.hatch(link, start - 1j * half * axis, end - 1j * half * axis)

    def contact(self, joint: Joint) -> None:
        """Two profiles: circles, straight edges, or a tip on an edge where no radii are given."""
        contact = self.geometry.contacts[joint.name]
        for link, radius, sign in zip(
            joint.links, contact.radii or (math.inf, 0.0), (-1, 1), strict=True
        ):
            mark, inward = self.at(link, joint.name), sign * complex(*contact.normal)
            if math.isinf(radius):
                self.edge(joint, link, mark, inward)
            elif radius == 0:
                self.held[link].append(mark)
                self.scene.circle("point", _place(link, mark), PIN / 2)
            else:
                center = mark + radius * inward
                style = "gear" if joint.type == "gear" else "wheel"
                self.scene.circle(style, _place(link, center), abs(radius) / self.size)
                self.wheels[link] = center, abs(radius)
                if link == self.ground:
                    reach = 1j * inward * SUPPORT * self.size
                    self.hatch(link, mark - reach, mark + reach)
                else:
                    self.line("stem", link, [center, mark])
                    self.held[link].append(center)
                    self.outlined[link] = center, mark

    def edge(self, joint: Joint, link: str, mark: complex, inward: complex) -> None:
        contact, side = self.geometry.contacts[joint.name], joint.links.index(link)
        mate, along = joint.links[1 - side], 1j * inward
        radius = contact.radii[1 - side] if contact.radii else 0.0
        center = _place(mate, self.at(mate, joint.name) - radius * inward)
        low, high = travel(self.poses, _place(link, mark), center, (along.real, along.imag))
        overrun = max(OVERRUN * self.size, abs(radius))
        start, end = mark + (low - overrun) * along, mark + (high + overrun) * along
        if link == self.ground:
            self.hatch(link, start, end)
        else:
            self.line("guide", link, [start, end])
            self.held[link].append(mark)
            self.outlined[link] = start, end

    def body(self, link: str) -> None:
        """The bar or plate that joins a link's points, its mass centre and its label."""
        points: list[complex] = []
        for point in self.held[link]:
            if all(abs(point - other) > SAME * self.size for other in points):
                points.append(point)
        center = complex(*self.geometry.mass_centers[link])
        if len(points) == 1 and link not in self.outlined:
            far = abs(center - points[0]) > SAME * self.size
            points.append(center if far else points[0] + self.stub(link))
        corners = _hull(points, SAME * self.size)
        if len(corners) > 2:
            self.line("plate", link, corners)
            middle = sum(corners) / len(corners)
            ends = (middle + corners[0]) / 2, (3 * middle - corners[0]) / 2
        elif len(corners) == 2:
            self.line("bar", link, corners)
            ends = corners[0], corners[1]
        else:
            ends = self.outlined[link]
        self.scene.label(link, "link", *(_place(link, end) for end in ends))
        if self.mechanism.links[link].mass:
            self.mass(link, center, corners)

    def stub(self, link: str) -> complex:
        """A short bar that points away from the link's neighbours."""
        joint = next(j for j in self.mechanism.joints.values() if link in j.links)
        away = -sum(self.neighbours(joint, link)) * cmath.rect(1, 0.5 * joint.links.index(link))
        return STUB * self.size * (away / abs(away) if abs(away) > 0.1 else 1j)

    def mass(self, link: str, center: complex, corners: list[complex]) -> None:
        sides = list(itertools.pairwise([*corners, corners[0]]))
        hub, radius = self.wheels.get(link, (0j, 0.0))
        on_plate = len(corners) > 2 and all(_left_of(*side, center) >= 0 for side in sides)
        if not on_plate and abs(center - hub) >= radius:
            root = min((_nearest(*side, center) for side in sides), key=lambda z: abs(z - center))
            if abs(root - center) > MASS * self.size:
                self.line("stem", link, [root, center])
        under_pin = any(abs(corner - center) < PIN * self.size for corner in corners)
        radius = MASS * (1.3 if under_pin else 1)
        self.scene.circle("mass", _place(link, center), radius)
        self.line("quarters", link, [center + radius * self.size * z for z in QUARTERS])
