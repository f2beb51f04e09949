"""Values as people type them, such as ``80deg``, ``1500rpm``, ``12in`` or ``26 lb``."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import typer

from kinegraph.errors import InputError
from kinegraph.model import units, values


def number_or_text(text: str) -> float | str:
    """A bare number; or else the text, whose unit the library reads."""
    try:
        return float(text.replace("−", "-"))
    except ValueError:
        return text


def figures(text: str, mark: str = ",") -> list[float | str]:
    """The quantities that have ``mark`` between them."""
    return [*map(number_or_text, text.split(mark))]


def quantity(metavar: str, help: str, read: Callable[[str], Any] = number_or_text) -> Any:
    """An option that reaches its command as ``read`` returns it. Annotate it as ``Any``."""
    return typer.Option(metavar=metavar, help=help, parser=read)


def read_quantity(text: str, place: str, kind: str, length_unit: Callable[[], str]) -> float:
    """A bare number as it is, or one with a unit in radians, kg, N, s and the length unit."""
    if isinstance(number := number_or_text(text), str):
        if units.is_text(text):
            return units.read(text, place, kind, length_unit() if units.has_length(text) else "m")
        example = units.KINDS[kind][1]
        raise InputError(f"{place}: expected a value like 0.5 or {example}, got {text!r}")
    if kind == "angle":
        units.doubt_radians(values.number(number, place), place)
    return values.number(number, place)
