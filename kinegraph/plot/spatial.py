"""The symbols of a spatial mechanism: barrels, sleeves, crosses, balls and pads, joined by bars."""

from __future__ import annotations

import itertools
import math

import numpy as np

from kinegraph._core.types import FloatArray
from kinegraph.model import values
from kinegraph.model.mechanism import Mechanism, geometry_of
from kinegraph.model.parts import Joint
from kinegraph.plot.scene import Place, Poses, Scene, across, travel

# Lengths, as fractions of the mechanism's size.
RADIUS = 0.028
HALF = 0.06  # of a barrel's length
OVERRUN = 0.17
APART = 0.5  # how far a hinge moves along its axis to leave a point that it shares
PAD = 0.08


def spatial_scene(mechanism: Mechanism, poses: Poses) -> Scene:
    """The joints and links, with rods long enough for every one of ``poses``."""
    geometry, size = geometry_of(mechanism), mechanism.size
    scene = Scene(size)
    held = {
        name: [np.array(at) for point, at in link.points.items() if point not in mechanism.joints]
        for name, link in mechanism.links.items()
    }
    for joint in mechanism.joints.values():
        at = {link: np.array(symbol_place(mechanism, joint, link).at) for link in joint.links}
        _joint(scene, poses, joint, at)
        for link, point in at.items():
            held[link].append(point)
        if mechanism.ground in at:
            _support(scene, str(mechanism.ground), at[mechanism.ground])
    for link, points in held.items():
        if link != mechanism.ground:
            center = np.array(geometry.mass_centers[link])
            _body(scene, link, points, center, mechanism.links[link].mass > 0)
    return scene


def symbol_place(mechanism: Mechanism, joint: Joint, link: str) -> Place:
    """Where a joint is shown. Any point of a hinge's axis will do, so crowded hinges spread out."""
    frames = geometry_of(mechanism).frames
    at = np.array(frames[link][joint.name])
    if joint.type == "R" and any(
        math.dist(point, frames[k][joint.name]) < RADIUS * mechanism.size
        for k in joint.links
        for name, point in frames[k].items()
        if name != joint.name and name in mechanism.joints
    ):
        at += APART * mechanism.size * np.array(values.unit(joint.axis or ()))
    return Place(link, tuple(at))


def _ring(axis: FloatArray, radius: float, corners: int) -> FloatArray:
    angles = 2 * math.pi * (np.arange(corners) + 0.5) / corners
    return radius * np.column_stack([np.cos(angles), np.sin(angles)]) @ across(axis)


def _joint(scene: Scene, poses: Poses, joint: Joint, at: dict[str, FloatArray]) -> None:
    first, last, size = joint.links[0], joint.links[-1], scene.size
    if joint.type == "S":
        scene.circle("pin", Place(last, tuple(at[last])), RADIUS)
        return
    axis = np.array(values.unit(joint.axis or joint.normal or ()))
    if joint.type == "U":
        for link, direction in ((first, axis), (last, np.array(values.unit(joint.axis2 or ())))):
            scene.line("arm", link, at[link] + np.outer([-1, 1], 1.3 * HALF * size * direction))
        scene.circle("pin", Place(last, tuple(at[last])), RADIUS / 2)
        return
    if joint.type == "E":
        scene.line("plate", first, at[first] + _ring(axis, 3 * PAD * size, 4))
        scene.line("block", last, at[last] + _ring(axis, 1.5 * PAD * size, 4))
        return
    ring = (
        _ring(axis, 1.4 * RADIUS * size, 4) if joint.type == "P" else _ring(axis, RADIUS * size, 8)
    )
    top, bottom = (at[last] + sign * HALF * size * axis + ring for sign in (1, -1))
    for i in range(len(ring)):
        scene.line("block", last, [top[i - 1], top[i], bottom[i], bottom[i - 1]])
    scene.line("block", last, top)
    scene.line("block", last, bottom)
    guide, slider = (Place(link, tuple(at[link])) for link in (first, last))
    low, high = travel(poses, guide, slider, tuple(axis))
    overrun = (1.7 * HALF if joint.type == "R" else OVERRUN) * size
    reach = np.array([min(low, 0) - overrun, max(high, 0) + overrun])
    scene.line("guide", first, at[first] + np.outer(reach, axis))
    if joint.type == "H":
        thread = np.tile(0.7 * ring[:: -1 if (joint.pitch or 0) < 0 else 1], (10, 1))
        rise = np.linspace(reach[0], reach[1], len(thread))
        scene.line("stem", first, at[first] + np.outer(rise, axis) + thread)


def _support(scene: Scene, ground: str, at: FloatArray) -> None:
    pad = PAD * scene.size
    foot = at - [0, 0, 1.5 * pad]
    scene.line("ground", ground, [at, foot])
    corners = np.array([(-1, -1, 0), (1, -1, 0), (1, 1, 0), (-1, 1, 0)])
    scene.line("support", ground, foot + pad * corners)
    for start, end in itertools.pairwise(foot + pad * corners[[0, 1, 2, 3, 0]]):
        for root in np.linspace(start, end, 4, endpoint=False):
            scene.line("hatch", ground, [root, root - pad * np.array([0.3, 0, 0.4])])


def _body(
    scene: Scene, link: str, held: list[FloatArray], center: FloatArray, massive: bool
) -> None:
    points: list[FloatArray] = []
    for point in [*held, center][: max(len(held), 2)]:
        if all(math.dist(point, other) > 1e-3 * scene.size for other in points):
            points.append(point)
    middle = np.mean(points, axis=0)
    ends = points[0], points[-1]
    if len(points) == 2:
        scene.line("bar", link, points)
    elif len(points) > 2:
        flat = (points - middle) @ np.linalg.svd(points - middle)[2][:2].T
        scene.line("plate", link, np.array(points)[np.argsort(np.arctan2(*flat.T))])
        ends = middle, middle
    scene.label(link, "link", *(Place(link, tuple(end)) for end in ends))
    if massive:
        scene.line("stem", link, [middle, center])
        scene.circle("quarters", Place(link, tuple(center)), RADIUS * 0.6)
