"""Writing solids and pulleys as MuJoCo's geoms. ``scale`` is the metres in a length unit."""

from __future__ import annotations

import itertools
import math
from xml.etree.ElementTree import Element

import numpy as np

from kinegraph._core.types import FloatArray, Names
from kinegraph._core.vectors import Z, spatial
from kinegraph.geometry.shapes import convex_pieces
from kinegraph.io.mjcf.markup import add, update
from kinegraph.model import cables
from kinegraph.model.forces import ForceElement
from kinegraph.model.geometry import Geometry
from kinegraph.model.mechanism import Mechanism, geometry_of
from kinegraph.model.solids import Solid

THICKNESS = 0.04  # of a planar solid, in sizes of the mechanism


def add_solid(
    root: Element,
    body: Element,
    solid: Solid,
    scale: float,
    origin: FloatArray,
    size: float,
    names: Names,
) -> None:
    """A capsule, or a prism for each convex piece. They touch only what a user adds later."""
    for number, piece in enumerate(convex_pieces(solid)):
        name = names.fresh(solid.name) if number else solid.name
        corners = np.array([scale * spatial(corner) - origin for corner in piece])
        geom = add(body, "geom", name=name, contype="1", rgba="0.75 0.7 0.6 0.6")
        if solid.radius and math.dist(*corners) < 1e-6:
            update(geom, type="sphere", pos=corners[0], size=scale * solid.radius)
        elif solid.radius:
            update(geom, type="capsule", fromto=corners, size=scale * solid.radius)
        else:
            assets = add(root, "asset") if (found := root.find("asset")) is None else found
            half = THICKNESS * size / 2 * Z
            add(assets, "mesh", name=name, vertex=np.array([corners - half, corners + half]))
            update(geom, type="mesh", mesh=name)


def _drawn_path(element: ForceElement, geometry: Geometry) -> cables.CablePath:
    points = cables.drawn_points(element, geometry)
    return cables.path_of(element, geometry, {end: np.array([at]) for end, at in points.items()})


def fits(element: ForceElement, mechanism: Mechanism) -> bool:
    """Whether MuJoCo can lead an element's cable round its pulleys, if it has any.

    It needs a site before and after each, and a site that stays on the side where the cable passes.
    """
    if not (element.ends and element.radii and any(element.radii)):
        return True
    geometry, radii = geometry_of(mechanism), element.radii
    fixed = geometry.frames[str(mechanism.ground)]
    return (
        all(end in fixed for end, radius in zip(element.ends, radii, strict=True) if radius)
        and not (radii[0] or any(one and other for one, other in itertools.pairwise(radii)))
        and bool(_drawn_path(element, geometry).wraps.max() < math.pi)
    )


def add_path(
    tendon: Element,
    world: Element,
    element: ForceElement,
    geometry: Geometry,
    scale: float,
    names: Names,
) -> None:
    """Lead a spatial tendon through the element's ends, and round its pulleys."""
    radii = cables.signed_radii(element, geometry)
    for k, end in enumerate(element.ends or ()):
        if not (radii and radii[k]):
            add(tendon, "site", site=end)
            continue
        path, radius = _drawn_path(element, geometry), scale * abs(radii[k])
        center = scale * spatial(cables.drawn_points(element, geometry)[end])
        turn = math.copysign(1, radii[k]) * (path.wraps[k, 0] - math.pi) / 2
        side = 2 * radius * complex(*path.directions[k - 1, 0]) * np.exp(1j * turn)
        pulley, mark = names.fresh(f"{end} pulley"), names.fresh(f"{end} side")
        add(
            world,
            "geom",
            name=pulley,
            type="cylinder",
            pos=center,
            size=np.array([radius, radius / 4]),
        )
        add(world, "site", name=mark, pos=center + spatial((side.real, side.imag)), group="5")
        add(tendon, "geom", geom=pulley, sidesite=mark)
