"""The shapes of a mechanism's solids and bars, as convex pieces in each link's frame."""

from __future__ import annotations

import functools
import itertools

import numpy as np

from kinegraph._core.tolerances import COINCIDENT
from kinegraph._core.types import FloatArray
from kinegraph.errors import InputError
from kinegraph.geometry.outlines import hull, left_of, xy
from kinegraph.model.cams import CamPair
from kinegraph.model.mechanism import Mechanism, force_elements, geometry_of
from kinegraph.model.solids import Solid

CAM_CHORD = 5e-5  # sizes, by which a cam's polygon may stray from its profile


@functools.lru_cache(256)
def convex_pieces(solid: Solid) -> tuple[FloatArray, ...]:
    """A polygon as few convex ones, by Hertel and Mehlhorn's method; a capsule as its axis."""
    if not solid.outline:
        return (np.array(solid.ends),)
    import shapely  # slow to load

    polygon = shapely.Polygon(solid.outline)
    triangles = shapely.orient_polygons(shapely.constrained_delaunay_triangles(polygon))
    rings = (part.exterior.coords[:-1] for part in shapely.get_parts(triangles))
    pieces = dict(enumerate([complex(*at) for at in ring] for ring in rings))
    owner = {side: k for k, piece in pieces.items() for side in _sides(piece)}
    for start, end in sorted(owner, key=lambda side: -abs(side[1] - side[0])):
        if (start, end) not in owner or (end, start) not in owner:
            continue
        kept, merged = owner[start, end], owner[end, start]
        first, second = _from(pieces[kept], end), _from(pieces[merged], start)
        if left_of(first[-2], start, second[1]) >= 0 and left_of(second[-2], end, first[1]) >= 0:
            del pieces[merged], owner[start, end], owner[end, start]
            pieces[kept] = first[:-1] + second[:-1]
            owner |= dict.fromkeys(_sides(pieces[kept]), kept)
    return tuple(map(xy, pieces.values()))


def cam_pieces(cam: CamPair, dimension: int) -> tuple[FloatArray, ...]:
    """A cam's plate. In space it is taken as its rim."""
    if not cam.least_radius > 0:
        raise InputError(f"couplings.{cam.name}: the profile undercuts, so the cam has no shape")
    corners = cam.in_space(cam.outline(CAM_CHORD))[:, :dimension]
    if dimension == 3:
        return tuple(np.stack([corners, np.roll(corners, 1, axis=0)], axis=1))
    return convex_pieces(Solid(cam.name, cam.link, corners.tolist()))


def _sides(ring: list[complex]) -> list[tuple[complex, complex]]:
    return [*itertools.pairwise([*ring, ring[0]])]


def _from(ring: list[complex], first: complex) -> list[complex]:
    return ring[(cut := ring.index(first)) :] + ring[:cut]


def bar_pieces(mechanism: Mechanism, link: str) -> tuple[FloatArray, ...]:
    """A link's bar: the hull of its joints and spring mounts. In space it comes as triangles."""
    mounts = {end for element in force_elements(mechanism) for end in element.ends or ()}
    joints, frame = mechanism.joints, geometry_of(mechanism).frames[link]
    held = [k for k in frame if k in mounts or (k in joints and not joints[k].kind.contact)]
    points = [*dict.fromkeys(frame[name] for name in held)]
    if not points:
        return ()
    if mechanism.dimension == 2:
        return (xy(hull([complex(*at) for at in points], COINCIDENT * mechanism.size)),)
    return tuple(map(np.array, itertools.combinations(points, min(len(points), 3))))
