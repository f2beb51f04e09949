"""Fixing loads to their plates, and keeping plates out of solids."""

from __future__ import annotations

import numpy as np
import shapely

from kinegraph._core.types import ComplexArray
from kinegraph.errors import NoSolutionError
from kinegraph.fabrication.layout import CLEARANCE, Body, Layout
from kinegraph.fabrication.linkage import cover, hull_of, outline_of, seats_of
from kinegraph.fabrication.shapes import Shape, convex, corners, grown, pieces_of, points_at, rows
from kinegraph.fabrication.sweeps import Region
from kinegraph.model.solids import Solid

SPREAD = 0.25  # of a load's length, between the two screws that hold it
ANGLE = 2.0  # mm: the thickness of an angle bracket


def shape_of(solid: Solid, scale: float) -> Shape:
    points = scale * np.array(solid.corners) @ [1, 1j]
    if solid.outline:
        return shapely.Polygon(rows(points))
    return grown(convex(points), scale * (solid.radius or 0.0))


def _edge_points(shape: Shape, step: float) -> ComplexArray:
    return corners(shapely.segmentize(shape.boundary, max(step, shape.length / 400)))


def _two_places(layout: Layout, plate: Body, places: ComplexArray, load: Shape) -> list[complex]:
    """Those that add least to a plate, and lie far enough apart to hold the load."""
    points, room = points_at(places), layout.sizes.screw.radius + 2 * CLEARANCE
    for pin in layout.through(plate):
        points = points[shapely.distance(points, pin.seat(plate)) > pin.screw.radius + room]
    places, cost = (
        corners(points),
        shapely.distance(points, hull_of(layout, plate)),
    )
    apart = abs(places[:, None] - places)
    if apart.max(initial=0) < 2 * room:
        return []
    wanted = max(3 * layout.sizes.width, 2 * SPREAD * shapely.minimum_bounding_radius(load))
    both = np.where(apart >= min(wanted, apart.max()), cost[:, None] + cost - 0.01 * apart, np.inf)
    return [complex(places[k]) for k in np.unravel_index(both.round(6).argmin(), both.shape)]


def _fix_load(layout: Layout, plate: Body, name: str, load: Shape) -> None:
    """Screws into the side of a load, or if that blocks the way, angle brackets on its face."""
    screw, on_face = layout.sizes.screw, name in layout.blocking
    if on_face:
        edges = [grown(load, screw.radius + ANGLE)]
    else:
        edges = [grown(load, -share * screw.diameter) for share in (2.5, 1.5, 1, 0.6)]
    for edge in edges:
        if edge.is_empty:
            continue
        places = _edge_points(edge, screw.diameter)
        if not on_face:
            hull = hull_of(layout, plate)
            near = _edge_points(grown(hull, 1.5 * layout.sizes.width), screw.diameter)
            near = np.append(near, corners(shapely.segmentize(hull, max(hull.length / 60, 1))))
            places = np.append(places, near[shapely.contains_xy(edge, rows(near))])
        if found := _two_places(layout, plate, places, load):
            for letter, at in zip("ab", found, strict=True):
                layout.pin(f"{name} {letter}", "bracket" if on_face else "load", [plate.name], at)
            return
    layout.notes.append(f"{name} is too small for two screws; glue or clamp it to {plate.name}")
    plate.marks[name] = complex(*load.representative_point().coords[0])


def add_loads(layout: Layout) -> None:
    """Sort the solids into those that block the way and those beside it, and fix the loads."""
    loads: dict[Body, tuple[float, str, Shape]] = {}
    for name, solid in layout.machine.solids.items():
        shape, link = shape_of(solid, layout.scale), layout.owners[solid.link]
        plate = layout.plate(link)
        pierced = [
            pin.name
            for pin in layout.through(plate)
            if shape.distance(pin.seat(plate)) < pin.screw.diameter / 2
        ]
        if not solid.beside and pierced:
            layout.notes.append(
                f"{pierced[0]} lies within {name}, so the kit goes beside that solid, on its side"
            )
        elif not solid.beside:
            layout.blocking[name] = Region(link, shape, 0.0)
        if plate and shape.area > loads.get(plate, (0.0,))[0]:
            loads[plate] = shape.area, name, shape
    for plate, (_, name, shape) in loads.items():
        _fix_load(layout, plate, name, shape)


def taken_by(layout: Layout, solid: Region, link: str) -> Shape:
    """All that a solid covers in its way past a link."""
    if solid.link == link:
        return solid.core
    triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(solid.core))
    parts = [solid.core] if solid.core.convex_hull.area < 1.001 * solid.core.area else triangles
    swept = [layout.tracks.swept(solid._replace(core=part), link, 120) for part in parts]
    return grown(shapely.union_all(np.concatenate(swept)).simplify(0.05), CLEARANCE)


def cut_back(layout: Layout, body: Body, outline: Shape, taken: Shape) -> Shape | None:
    """What is left of an outline; None unless it is one piece with a full rim round each pin."""
    needed = [grown(pin.seat(body), 0.97 * pin.screw.radius) for pin in layout.through(body)]
    least = min(layout.sizes.width / 4, layout.sizes.screw.diameter)
    for piece in pieces_of(outline.difference(taken)):
        sound = pieces_of(piece.buffer(-least, quad_segs=2))
        if sound and piece.covers(needed).all() and sound[0].intersects(needed).all():
            return piece
    return None


def shape_plate(layout: Layout, plate: Body, core: Shape | None) -> None:
    """Give a plate its regions: round a ``core`` or its hull, and clear of the solids."""
    link = str(plate.link)
    cover(layout, plate, hull_of(layout, plate) if core is None else core)
    if brackets := [pin for pin in layout.through(plate) if pin.role == "bracket"]:
        own = shapely.union_all([s.core for s in layout.blocking.values() if s.link == link])
        feet = [shapely.shortest_line(pin.center, own) for pin in brackets]
        whole: Shape = shapely.GeometryCollection([*feet, *seats_of(layout, plate)])
        cover(
            layout,
            plate,
            convex(corners(whole)) if core is None else shapely.union_all([core, *feet]),
        )
    for name, solid in layout.blocking.items():
        if any(layout.tracks.meet(region, solid, 1e-9) for region in plate.regions):
            whole = shapely.union_all([grown(r.core, r.radius) for r in plate.regions])
            if (left := cut_back(layout, plate, whole, taken_by(layout, solid, link))) is None:
                raise _in_the_way(layout, plate, name)
            plate.regions, plate.outline = [Region(link, left, 0.0)], None
    plate.outline = outline_of(layout, plate)


def _in_the_way(layout: Layout, body: Body, solid: str) -> NoSolutionError:
    sizes = layout.sizes
    return NoSolutionError(
        f"{body.name} runs into the solid {solid}, with bars {layout.length(sizes.width)} wide and"
        f" {sizes.screw.name} screws; design the mechanism with more clearance, or give the solid"
        " beside = true if the kit may pass its side"
    )


def check_others(layout: Layout) -> None:
    """Wheels must clear the solids. A spring's diameter is an estimate, so it gets a note."""
    for name, solid in layout.blocking.items():
        for body in layout.bodies:
            regions = body.regions if body.kind != "plate" else []
            if not any(layout.tracks.meet(region, solid, -1e-6) for region in regions):
                continue
            if body.link:
                raise _in_the_way(layout, body, name)
            layout.notes.append(
                f"{body.name} touches the solid {name} if it is {layout.length(body.diameter)}"
                " thick, as is usual for its force; find a slimmer one, or place it again"
            )
