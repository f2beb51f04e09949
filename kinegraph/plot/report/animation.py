"""A mechanism's scene, motion and energies, as compact numbers for the page."""

from __future__ import annotations

import math
import warnings
from typing import Any

import numpy as np

import kinegraph as kg
from kinegraph._core.types import FloatArray
from kinegraph.errors import KinegraphError, KinegraphWarning
from kinegraph.kinetics.forces import Forces
from kinegraph.plot.quantities import driven_input, energy_unit
from kinegraph.plot.scene import Place, Poses, Scene
from kinegraph.plot.subject import Subject, scene_of, still_poses

STEPS = 72
GRAIN = 2000  # lengths are whole numbers, this many to the mechanism's size


def animation(subject: Subject) -> dict[str, Any]:
    """What the page shows of one mechanism. ``notes`` says why it is still, or is cut short."""
    mechanism = subject.mechanism
    springs = subject.balancer.springs if subject.balancer else ()
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", KinegraphWarning)
            motion = kg.sweep(mechanism, STEPS)
    except KinegraphError as error:
        poses = still_poses(mechanism)
        return {**_packed(scene_of(subject, poses), poses), "notes": [f"Not animated: {error}"]}
    loads = Forces(motion, springs)
    poses, driven = Poses.along(motion), driven_input(motion)
    energies = {"gravity": loads.gravity_energy}
    if subject.balancer or mechanism.springs:
        energies["springs"] = loads.spring_energy
        energies["total"] = loads.gravity_energy + loads.spring_energy
    return {
        **_packed(scene_of(subject, poses), poses),
        "notes": list(dict.fromkeys(str(warning.message) for warning in caught)),
        "input": {"name": driven.name, "unit": driven.unit, "values": _short(driven.samples)},
        "cycle": motion.range is None,
        "energy": {name: _short(energy) for name, energy in energies.items()},
        "energyUnit": energy_unit(mechanism),
    }


def _short(samples: FloatArray) -> list[float]:
    """Rounded to a hundred-thousandth of the largest."""
    digits = 5 - math.floor(math.log10(np.abs(samples).max() or 1))
    return [round(sample, digits) for sample in samples.tolist()]


def _packed(scene: Scene, poses: Poses) -> dict[str, Any]:
    """A place is [link, x, y], measured from a hub on the link; then maybe [dx, dy, ratio].

    A link's track holds its hub's x and y, and its angle in ten-thousandths of a radian.
    """
    scale = GRAIN / scene.size
    hubs: dict[str, tuple[int, Place]] = {}

    def pack(place: Place) -> list[float]:
        if place.link not in hubs:
            hubs[place.link] = len(hubs), Place(place.link, place.at)
        index, hub = hubs[place.link]
        (x, y), (hub_x, hub_y) = place.at, hub.at
        packed: list[float] = [index, round((x - hub_x) * scale), round((y - hub_y) * scale)]
        if place.offset:
            packed += [*(round(part * scale) for part in place.offset), place.ratio]
        return packed

    shapes = [[s.style, round(s.radius * scale), *map(pack, s.places)] for s in scene.shapes]
    labels = [[label.text, label.kind, *map(pack, label.ends)] for label in scene.labels]
    paths = np.array([poses.locate(hub) for _, hub in hubs.values()])
    angles = np.array([poses.angles(link) for link in hubs])
    tracks = np.dstack([(paths - paths[0, 0]) * scale, angles * 1e4]).round().astype(np.int64)
    return {"shapes": shapes, "labels": labels, "tracks": tracks.tolist()}
