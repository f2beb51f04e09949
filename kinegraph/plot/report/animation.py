"""A mechanism's scene, motion and energies, as compact numbers for the page."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

import kinegraph as kg
from kinegraph._core.types import FloatArray
from kinegraph.errors import KinegraphError, collected_warnings
from kinegraph.kinetics.forces import Forces
from kinegraph.model.mechanism import force_elements
from kinegraph.plot.quantities import Driven, driven_input, energy_unit
from kinegraph.plot.scene import Labelling, Pattern, Place, Shape
from kinegraph.plot.subject import Film, Picture, Subject, film_of, still_picture
from kinegraph.plot.view import clearest_view, page_axes

STEPS = 48
GRAIN = 2000  # lengths are whole numbers, this many to the mechanism's size


def animation(subject: Subject) -> dict[str, Any]:
    """What the page shows of one mechanism. ``notes`` says why it is still, or is cut short."""
    try:
        with collected_warnings() as caught:
            film = film_of(subject, (), STEPS)
    except KinegraphError as error:
        return still(subject, f"Not animated: {error}")
    picture = packed_film(film, subject)
    picture["notes"] += dict.fromkeys(caught)
    return picture


def still(subject: Subject, why: str) -> dict[str, Any]:
    picture = packed(still_picture(subject).labelled(True))
    return picture | {"notes": [why, *picture["notes"]]}


def packed_film(film: Film, subject: Subject, labels: Labelling = True) -> dict[str, Any]:
    """A picture with its input and its energies at each frame."""
    balancer, motion = subject.balancer, film.motion
    loads = Forces(motion, balancer._units if balancer else ())
    energies = {"gravity": loads.gravity_energy}
    if balancer or force_elements(motion.mechanism):
        energies["springs"] = loads.spring_energy
    if film.times is not None and isinstance(motion, kg.Simulation):  # slow to load
        energies["kinetic"], driven = motion.kinetic_energy, Driven("t", False, "s", motion.times)
    else:
        driven = driven_input(motion)
    if len(energies) > 1:
        energies["total"] = np.sum(list(energies.values()), axis=0)
    samples = _short(driven.samples[film.kept])
    return packed(film.picture.labelled(labels)) | {
        "input": {"name": driven.name, "unit": driven.unit, "values": samples},
        "timed": film.times is not None,
        "cycle": film.cycle,
        "energy": {name: _short(energy[film.kept]) for name, energy in energies.items()},
        "energyUnit": energy_unit(motion.mechanism),
    }


def _short(samples: FloatArray) -> list[float]:
    """Rounded to a hundred-thousandth of the largest."""
    digits = 5 - math.floor(math.log10(np.abs(samples).max() or 1))
    return list(np.round(samples, digits).tolist())


def packed(picture: Picture, grain: int = GRAIN) -> dict[str, Any]:
    """A shape is [style, radius, its pattern's number, place, …]; a label is [text, kind, ends].

    A place is [track, x, y], measured from a hub on its link; then maybe [dx, dy, ratio]. A track
    holds the hub's x and y at each frame, and the link's angle in ten-thousandths of a radian. In
    space each place is its own hub, as the page sees it. Lengths count from the first shape's
    first place at the first frame, with ``grain`` of them to the scene's size.
    """
    scene, poses, curves, home = picture
    scale, flat = grain / scene.size, poses.dimension == 2
    page = np.eye(2) if flat else page_axes(*clearest_view(picture))
    patterns: dict[Pattern, int] = {}
    hubs: dict[object, tuple[int, Place]] = {}

    def pack(place: Place) -> list[float]:
        if (key := place.link if flat else place) not in hubs:
            hubs[key] = len(hubs), Place(place.link, place.at) if flat else place
        index, hub = hubs[key]
        if not flat:
            return [index, 0, 0]
        (x, y), (hub_x, hub_y) = place.at, hub.at
        found: list[float] = [index, round((x - hub_x) * scale), round((y - hub_y) * scale)]
        if place.offset:
            found += [*(round(part * scale) for part in place.offset), place.ratio]
        return found

    def pack_shape(shape: Shape) -> list[Any]:
        pattern = patterns.setdefault(shape.pattern, len(patterns))
        return [shape.style, round(shape.radius * scale), pattern, *map(pack, shape.places)]

    shapes = list(map(pack_shape, scene.shapes))
    labels = [[label.text, label.kind, *map(pack, label.ends)] for label in scene.labels]
    paths = np.array([poses.locate(hub) for _, hub in hubs.values()]) @ page.T
    turns = [poses.angles(hub.link) if flat else 0 * paths[0, :, 0] for _, hub in hubs.values()]
    tracks = np.dstack([(paths - paths[0, 0]) * scale, 1e4 * np.array(turns)])
    return {
        "shapes": shapes,
        "patterns": list(patterns),
        "labels": labels,
        "tracks": _whole(tracks),
        "curves": [_whole((curve @ page.T - paths[0, 0]) * scale) for curve in curves],
        "gravity": scene.gravity and (page @ scene.gravity).round(3).tolist(),
        "home": home,
        "spatial": not flat,
        "notes": [scene.note] if scene.note else [],
    }


def _whole(numbers: FloatArray) -> Any:
    return numbers.round().astype(np.int64).tolist()
