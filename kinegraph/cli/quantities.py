"""Values as people type them, such as ``80deg``, ``1500rpm``, ``12in`` or ``26 lb``."""

from __future__ import annotations

from collections.abc import Callable

from kinegraph.errors import InputError
from kinegraph.model import units, values


def read_quantity(text: str, place: str, kind: str, length_unit: Callable[[], str]) -> float:
    """A bare number as it is, or one with a unit in radians, kg, N, s and the length unit."""
    try:
        number = float(text.replace("−", "-"))
    except ValueError:
        if units.is_text(text):
            return units.read(text, place, kind, length_unit() if units.has_length(text) else "m")
        example = units.KINDS[kind][1]
        raise InputError(f"{place}: expected a value like 0.5 or {example}, got {text!r}") from None
    if kind == "angle":
        units.doubt_radians(values.number(number, place), place)
    return values.number(number, place)
