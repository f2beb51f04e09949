"""The atlas's picture of a mechanism or an unfinished drawing, with what the page needs to pick."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from kinegraph.editor.drawing import EditedDrawing
from kinegraph.geometry.outlines import hull
from kinegraph.kinematics.motion import Motion
from kinegraph.model.mechanism import Mechanism, geometry_of
from kinegraph.plot.marks import add_coil, point_place
from kinegraph.plot.planar import PIN, SAME, add_pedestal
from kinegraph.plot.report.animation import packed
from kinegraph.plot.scene import Place, Poses, Scene
from kinegraph.plot.subject import Picture, Subject, scene_of, still_poses

GRAIN = 100_000  # fine enough to zoom into


def _packed(scene: Scene, poses: Poses, home: int, nodes: dict[str, Place]) -> dict[str, Any]:
    """Beside the atlas's keys: the place of each node, and the link of each shape.

    In the plane, a point p of the picture is at ``origin`` + p / ``scale``.
    """
    picture = Picture(scene, poses, (), home).labelled(True)
    count = len(picture.scene.labels)
    for name, place in nodes.items():
        picture.scene.label(name, "node", place)
    found = packed(picture, GRAIN)
    return found | {
        "labels": found["labels"][:count],
        "nodes": {name: place for name, _, place, _ in found["labels"][count:]},
        "links": [shape.places[0].link for shape in scene.shapes],
        "origin": poses.locate(scene.shapes[0].places[0])[0, :2].tolist(),
        "scale": GRAIN / scene.size,
    }


def picture_of(mechanism: Mechanism, motion: Motion | None = None, home: int = 0) -> dict[str, Any]:
    poses = Poses.along(motion) if motion else still_poses(mechanism)
    scene = scene_of(Subject(mechanism, motion=motion), poses, home)
    if mechanism.form == "topology":
        return _packed(scene, poses, home, {})
    nodes = {name: point_place(mechanism, name) for name in geometry_of(mechanism).carriers}
    return _packed(scene, poses, home, nodes)


def draft_picture(drawing: EditedDrawing) -> dict[str, Any] | None:
    """Plain bars, pins and outlines, for a drawing that is no mechanism yet; None if empty."""
    nodes, ground = drawing.nodes(), drawing.ground
    solids = {k: s.get("outline") or s["ends"] for k, s in drawing.table("solids").items()}
    spread = [node.at for node in nodes.values()] or [at for s in solids.values() for at in s]
    if not spread:
        return None
    scene = Scene(math.hypot(*np.ptp(spread, axis=0)) or math.hypot(*spread[0]) or 1.0)
    for name, corners in solids.items():
        link = drawing.entry("solids", name)["link"]
        scene.line("obstacle" if link == ground else "solid", link, corners)
    for link in drawing.links()[1:]:
        held = [complex(*node.at) for node in nodes.values() if link in node.links]
        if ends := held and hull(held, SAME * scene.size):
            scene.line("plate" if len(ends) > 2 else "bar", link, [(z.real, z.imag) for z in ends])
    places = {name: Place(node.links[-1], tuple(node.at)) for name, node in nodes.items()}
    for name, node in nodes.items():
        if ground in node.links:
            add_pedestal(scene, ground, complex(*node.at), -1j)
        pin = name in drawing.table("joints")
        scene.circle("pin" if pin else "point", places[name], PIN if pin else PIN / 2)
        scene.label(name, "joint", places[name])
    for name, force in (drawing.table("springs") | drawing.table("forces")).items():
        if len(seats := [places[end] for end in force.get("ends", ()) if end in places]) > 1:
            add_coil(scene, name, seats[0], seats[-1])
    links = [*drawing.links(), *(solid["link"] for solid in drawing.table("solids").values())]
    return _packed(scene, Poses.still(links, 2), 0, places)
