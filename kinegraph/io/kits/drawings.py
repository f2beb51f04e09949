"""A kit's sheets as DXF and SVG, with the paths of the cut moved out by half the kerf."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple
from xml.sax.saxutils import escape

import numpy as np
import shapely

from kinegraph._core.types import ComplexArray
from kinegraph.errors import NoSolutionError
from kinegraph.fabrication.nesting import Nest, Nested
from kinegraph.fabrication.shapes import Shape, corners, pieces_of, rings, rows
from kinegraph.io.dxf import UNIT_CODES, drawing_text, literal, new_drawing
from kinegraph.model.units import METRES

COLOURS = {"OUTLINES": "#000000", "HOLES": "#ff0000"}


class Engraving(NamedTuple):
    text: str
    at: complex
    height: float


def as_circle(ring: ComplexArray) -> tuple[complex, float] | None:
    """The centre and radius of a ring that stands for a circle."""
    center, sides = complex(ring.mean()), abs(ring - np.roll(ring, 1))
    radii = abs(ring - center)
    regular = len(ring) >= 24 and max(np.ptp(radii), np.ptp(sides)) < 1e-6 * radii[0]
    return (center, float(radii[0])) if regular else None


def _paths(
    nested: Nested, kerf: float
) -> Iterator[tuple[str, ComplexArray | tuple[complex, float]]]:
    """By layer, each ring or circle that the middle of the beam follows. Holes come first."""
    edge, *holes = nested.rings
    for ring, layer, sign in (*((hole, "HOLES", -1) for hole in holes), (edge, "OUTLINES", 1)):
        moved = shapely.Polygon(rows(ring)).buffer(sign * kerf / 2, join_style="mitre")
        if moved.is_empty:
            raise NoSolutionError(f"kerf: is too wide to cut a hole of {nested.part.name}")
        if circle := as_circle(ring):
            yield layer, (circle[0], circle[1] + sign * kerf / 2)
        else:
            yield layer, rings(pieces_of(moved)[0])[0] if kerf else ring


def _label(nested: Nested) -> Engraving:
    """A part's name in the middle of the longest level stretch of it, as large as that allows."""
    shape: Shape = shapely.Polygon(rows(nested.rings[0]), [*map(rows, nested.rings[1:])])
    left, bottom, right, top = shape.bounds
    text, height = nested.part.name, min(shape.area / shape.length, (top - bottom) / 3, 20)
    shape = shape.simplify(height / 20)
    levels = np.linspace(bottom, top, 25)[np.argsort(abs(np.arange(25) - 12)), None] * 1j + [
        left,
        right,
    ]
    for _ in range(8):
        inside = shape.buffer(-0.7 * height, quad_segs=2)
        runs = shapely.get_parts(shapely.intersection(inside, shapely.linestrings(rows(levels))))
        best = max(runs, key=lambda run: run.length // height, default=None)
        if best and best.length > 0.75 * height * (len(text) - 1):
            return Engraving(text, complex(corners(best).mean()), height)
        height *= 0.8
    return Engraving(text, complex((left + right) / 2, top + height), height)


def dxf(nest: Nest, kerf: float, unit: str) -> str:
    from ezdxf import enums  # slow to load

    space = new_drawing(UNIT_CODES[METRES[unit]], ("OUTLINES", "HOLES", "NAMES", "MARKS"))
    size = 1000 * METRES[unit]
    paths = [path for nested in nest.parts for path in _paths(nested, kerf)]
    for layer, path in (*paths, *(("MARKS", border) for border in nest.borders())):
        if isinstance(path, tuple):
            space.add_circle(rows(path[0] / size), path[1] / size, {"layer": layer})
        else:
            space.add_lwpolyline(rows(path / size), "xy", close=True, dxfattribs={"layer": layer})
    for text, at, height in map(_label, nest.parts):
        words = space.add_text(
            literal(text), height=0.8 * height / size, dxfattribs={"layer": "NAMES"}
        )
        words.set_placement(rows(at / size), align=enums.TextEntityAlignment.MIDDLE_CENTER)
    return drawing_text(space, 1.05)


def svg(nest: Nest, kerf: float, unit: str) -> str:
    """At true size. Black and red lines are to be cut; the blue names may be engraved."""
    size, top = 1000 * METRES[unit], nest.pitch * (nest.sheets - 1) + nest.size.imag

    def xy(at: complex) -> tuple[str, str]:
        return f"{at.real / size:.7g}", f"{(top - at.imag) / size:.7g}"

    def shape(path: ComplexArray | tuple[complex, float], look: str) -> str:
        if isinstance(path, tuple):
            x, y = xy(path[0])
            return f'<circle cx="{x}" cy="{y}" r="{path[1] / size:.7g}" {look}/>'
        return f'<path d="M{"L".join(",".join(xy(at)) for at in path)}Z" {look}/>'

    width, height = xy(complex(nest.size.real, 0))
    lines = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}{unit}" height="{height}{unit}"'
        f' viewBox="0 0 {width} {height}" fill="none" font-family="sans-serif" text-anchor="middle"'
        f' stroke-width="{max(0.1, nest.size.real / 2000) / size:.3g}">',
        *(shape(border, 'stroke="#cccccc"') for border in nest.borders() if nest.sheets > 1),
    ]
    for nested in nest.parts:
        text, at, tall = _label(nested)
        (x, y), name = xy(at - 0.35j * tall), escape(text)
        lines += [
            f"<g><title>{name}</title>",
            *(shape(path, f'stroke="{COLOURS[layer]}"') for layer, path in _paths(nested, kerf)),
            f'<text x="{x}" y="{y}" font-size="{tall / size:.3g}" fill="#0000ff">{name}</text></g>',
        ]
    return "\n".join(['<?xml version="1.0" encoding="UTF-8"?>', *lines, "</svg>\n"])
