"""The strokes of an SVG file. svgelements applies the transforms, and evaluates the curves."""

from __future__ import annotations

import functools
import io
import re
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
import svgelements

from kinegraph._core.atomic import PathLike
from kinegraph.errors import InputError
from kinegraph.io import text, xml
from kinegraph.io.common import NUMBER, check_count
from kinegraph.io.drawings.strokes import FINE, LineArt, Stroke

# Each unit of a page's size: the unit that it is read in, and its size in that.
_UNITS = {
    "mm": ("mm", 1),
    "cm": ("cm", 1),
    "in": ("in", 1),
    "pt": ("in", 1 / 72),
    "pc": ("in", 1 / 6),
}
_PIXEL = {"mm": 25.4 / 96, "cm": 2.54 / 96, "in": 1 / 96}
_LABEL = "{http://www.inkscape.org/namespaces/inkscape}label"
_UNSEEN = ("clipPath", "mask", "marker", "pattern")
# svgelements has no error of its own for a damaged file.
_DAMAGE = (ValueError, TypeError, LookupError, ArithmeticError, AttributeError, RecursionError)


def _scale(root: Element) -> tuple[complex, str | None]:
    """The real size of the file's own unit along x and y, if the page states one, and its unit.

    The page is then made as large as its view box, so that svgelements scales nothing.
    """
    sizes = [
        re.fullmatch(rf"\s*({NUMBER})\s*(\w*)\s*", root.get(key, "")) for key in ("width", "height")
    ]
    real = [
        (float(s[1]), *_UNITS[s[2].lower()]) if s and s[2].lower() in _UNITS else None
        for s in sizes
    ]
    unit = next((each[1] for each in real if each), None)
    box = [*map(float, re.findall(NUMBER, root.attrib.pop("viewBox", "")))][2:]
    if len(box) != 2 or min(box) <= 0:
        return _PIXEL.get(unit or "", 1) * (1 + 1j), unit
    root.attrib.update(width=repr(box[0]), height=repr(box[1]))
    scales = [
        each[0] * each[2] * _PIXEL[str(unit)] / _PIXEL[each[1]] / side
        for each, side in zip(real, box, strict=True)
        if each
    ]
    if len(scales) == 2 and root.get("preserveAspectRatio") == "none":
        return complex(*scales), unit
    fit = max if "slice" in root.get("preserveAspectRatio", "") else min
    return fit(scales, default=1) * (1 + 1j), unit


def _check_copies(root: Element) -> None:
    """Refuse a file whose <use> elements make too many copies, or copies of themselves."""
    named = {element.get("id"): element for element in root.iter()}

    @functools.cache
    def count(element: Element) -> int:
        links = (value[1:] for key, value in element.items() if key.endswith("href"))
        return 1 + sum(map(count, [*element, *(named[link] for link in links if link in named)]))

    check_count(count(root), "elements")


def _mend_symbols(root: Element) -> None:
    """Make each symbol a group among the definitions, as svgelements would draw it where it stands.

    What it would place wrongly is refused.
    """
    used = {
        value[1:] for each in root.iter() for key, value in each.items() if key.endswith("href")
    }
    for element in [*root.iter()]:
        space, _, tag = element.tag.rpartition("}")
        scaled = tag == "symbol" and element.get("id") in used and "viewBox" in element.attrib
        keys = " ".join([*element.attrib, element.get("style", "")])
        if scaled or ("transform-origin" in keys and re.search("transform(?!-)", keys)):
            cause = "a symbol with a viewBox" if scaled else "a transform-origin"
            raise InputError(f"has {cause}, which is not read; convert the shape to a plain path")
        if tag == "symbol":
            group = Element(f"{space}}}g" if space else "g", element.attrib)
            group.extend(element)
            element.clear()
            element.tag = group.tag[:-1] + "defs"
            element.append(group)


def _shapes(group: Any, labels: tuple[str, ...]) -> Iterator[tuple[Any, tuple[str, ...]]]:
    """What is drawn within a group, with the names of all that holds it."""
    for element in group:
        own = element.values.get("attributes", {})
        names = (*filter(None, (own.get(_LABEL), own.get("id"))), *labels)
        if element.values.get("visibility") in ("hidden", "collapse") or own.get("tag") in _UNSEEN:
            continue
        if isinstance(element, svgelements.Group | svgelements.Use):
            yield from _shapes(element, names)
        else:
            yield element, names


def read(data: bytes, path: PathLike, encoding: str | None) -> LineArt:
    root = xml.parse(text.as_text(data, path, encoding))
    if root.tag.rpartition("}")[2] != "svg":
        raise InputError(f"is not SVG: its root element is <{root.tag}>")
    scale, unit = _scale(root)
    _mend_symbols(root)
    drawing = LineArt([], unit, [])
    try:
        _check_copies(root)
        source = io.BytesIO(ElementTree.tostring(root))
        page = svgelements.SVG.parse(source, reify=False, on_error="raise")
        for number, (shape, labels) in enumerate(_shapes(page or (), ())):
            if not isinstance(shape, svgelements.Shape):
                if isinstance(shape, svgelements.Text | svgelements.Image):
                    drawing.skipped.append(type(shape).__name__.lower())
                continue
            m = shape.transform
            for segment in shape.segments(transformed=False):
                if isinstance(segment, svgelements.Move):
                    continue
                straight = isinstance(segment, svgelements.Linear)
                ends = [[*segment.start], [*segment.end]]
                x, y = np.array(
                    ends if straight else segment.npoint(np.linspace(0, 1, FINE)), float
                ).T
                x, y = m.a * x + m.c * y + m.e, m.b * x + m.d * y + m.f
                drawing.strokes.append(Stroke(scale.real * x + 1j * scale.imag * y, labels, number))
                check_count(len(drawing.strokes), "lines and curves")
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"is not valid SVG: {str(error) or 'a shape cannot be read'}") from error
    return drawing
