"""A spring behind a pulley as a real part: a cable from its arm, round the pulley, to its tail.

The search takes the pulley for an eyelet at the spring's first mount. The real one touches that
point on the cable's mean line, so that its radius changes the cable's length as little as it can.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np

from kinegraph._core.tolerances import DRAWING
from kinegraph._core.types import FloatArray, Names
from kinegraph.balancing.masses import with_points
from kinegraph.balancing.parts.room import KeepOut, blocking
from kinegraph.errors import NoBalancerError
from kinegraph.kinematics.motion import frame_of
from kinegraph.kinematics.ranges import visited
from kinegraph.model.cables import cable_path
from kinegraph.model.forces import Force
from kinegraph.model.mechanism import Mechanism, Ranges, geometry_of
from kinegraph.model.spring import CatalogueSpring

TURNS = np.radians([0, *(side * angle for angle in range(15, 181, 15) for side in (1, -1))])
# Radii: the most by which a cable's length differs from an eyelet's, as it swings by ±90°.
SLIP = 0.6


def _headings(towards: FloatArray) -> Iterator[FloatArray]:
    """Directions for the tail, the nearest to one of them first."""
    if len(towards) == 3:
        others = np.array([way for way in itertools.product((-1.0, 0, 1), repeat=3) if any(way)])
        others /= np.linalg.norm(others, axis=1, keepdims=True)
        yield from (towards, *others[np.argsort(-others @ towards, kind="stable")])
    else:
        yield from (np.array([z.real, z.imag]) for z in complex(*towards) * np.exp(1j * TURNS))


def behind_pulley(
    machine: Mechanism,
    name: str,
    part: CatalogueSpring,
    radius: float,
    over: Ranges | None,
    room: KeepOut,
) -> Mechanism:
    """With the coil ``name``, which stands for a part on a cable, replaced by that part.

    The part lies on the link of the coil's first end. It points as nearly at that link's nearest
    joint as it can while the cable stays on the pulley and it clears the pins and the solids.
    """
    coil, geometry = machine.springs[name], geometry_of(machine)
    (pulley, arm), link = coil.ends, geometry.carriers[coil.ends[0]]
    motion, at = visited(machine, over, from_start=True), np.array(geometry.frames[link][pulley])
    rotations, origins = frame_of(motion, link)
    arms = np.einsum("ni,nij->nj", motion.points[arm] - origins, rotations)  # as the link sees it
    spans = np.linalg.norm(arms - at, axis=1)
    slack = coil.free_length + (part.initial_tension - coil.initial_tension) / part.rate
    reach = part.free_length + spans.max() - slack + radius + room.diameter / 2
    pins = np.array([point for k, point in geometry.frames[link].items() if k in machine.joints])
    pins = pins[np.linalg.norm(pins - at, axis=1) > DRAWING * machine.size] - at
    towards = min([*pins] or [at - arms[0]], key=lambda way: float(way @ way))
    found = []
    tail = Names([*machine.links, *geometry.carriers]).fresh(f"{name} tail")
    for heading in _headings(towards / np.linalg.norm(towards)):
        centre, side = at, 0.0
        if radius:
            angles = np.unwrap(np.angle((arms - at) @ [1, 1j]))
            mean = np.exp(0.5j * (angles.min() + angles.max()))
            side = -1.0 if (complex(*heading) / mean).imag > 0 else 1.0  # the way that it wraps
            centre = at + radius * side * np.array([mean.imag, -mean.real])
        end = centre + reach * heading
        route = np.stack([arms, *np.broadcast_arrays(centre, end, arms)[:2]])
        path = cable_path(route, (0, side * radius, 0))
        if path.fault((arm, pulley, tail)):
            continue
        extra, drawn = path.length - spans, geometry.frames[geometry.carriers[arm]][arm]
        bend = (complex(*(end - centre)[:2]) / (complex(*(centre - drawn)[:2]) or 1)).imag
        keys = {"stiffness": part.rate, "free_length": slack + (extra.min() + extra.max()) / 2}
        keys |= {"initial_tension": part.initial_tension} if part.initial_tension else {}
        radii = [radius * side * (-1 if bend < 0 else 1)] if radius else None
        force = Force(name, "extension_spring", [arm, pulley, tail], radii=radii, **keys)
        points = [(link, pulley, centre.tolist()), (link, tail, end.tolist())]
        built = with_points(machine, points).replace(
            springs=[each for each in machine.springs.values() if each is not coil],
            forces=[*machine.forces.values(), force],
        )
        along = ((pins + at - centre) @ heading).clip(0, reach)
        gaps = np.linalg.norm(pins + at - centre - along[:, None] * heading, axis=1)
        found.append(built)
        if gaps.min(initial=np.inf) >= room.diameter and not (
            blocking(machine) and room.collisions(machine, built, over)
        ):
            return built
    clear = (built for built in found if not room.collisions(machine, built, over))
    if found:
        return next(clear, found[0])
    raise NoBalancerError(
        f"the cable of {name} swings too far to stay on a pulley of radius {radius:g}, or its end"
        " runs into the pulley; give a smaller pulley or a shorter range"
    )
