"""Quantities as people type them, such as "26 lb" or "80deg"."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping

from kinegraph.errors import InputError, warn
from kinegraph.model import values

METRES = {"m": 1.0, "dm": 0.1, "cm": 0.01, "mm": 1e-3, "um": 1e-6, "μm": 1e-6}
METRES |= {"in": 0.0254, "inch": 0.0254, "ft": 0.3048}
KILOGRAMS = {
    "kg": 1.0,
    "g": 1e-3,
    "t": 1e3,
    "lb": 0.45359237,
    "lbs": 0.45359237,
    "lbm": 0.45359237,
    "oz": 0.028349523125,
}
NEWTONS = {
    "n": 1.0,
    "dan": 10.0,
    "kn": 1e3,
    "lbf": 4.4482216152605,
    "kgf": 9.80665,
    "gf": 9.80665e-3,
}
NEWTONS |= {"lb": NEWTONS["lbf"], "lbs": NEWTONS["lbf"]}
RADIANS = {"rad": 1.0, "deg": math.pi / 180, "°": math.pi / 180, "rev": math.tau, "turn": math.tau}

_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\d\s.,].*?)\s*")


def quantity(value: object, place: str, kind: str, units: Mapping[str, float]) -> float:
    """A number, or text with one of ``units``, which is converted by its factor."""
    if not isinstance(value, str) or not (match := _QUANTITY.fullmatch(value.replace("−", "-"))):
        return values.number(value, place)
    unit = values.choice(match[2].casefold(), place, f"unit of {kind}", units)
    return values.number(float(match[1]) * units[unit], place)


def angle(value: object, place: str) -> float:
    return quantity(value, place, "angle", RADIANS)


def doubt_radians(bare: float, place: str) -> None:
    """More than a turn is meant as degrees, unless it spells out a number of right angles."""
    square = not bare.is_integer() and abs(math.remainder(bare, math.pi / 2)) < 0.04
    if abs(bare) > math.tau and not square:
        warn(
            f"{place}: {bare:g} is read as radians, which is {abs(bare) / math.tau:.3g} turns;"
            f" write {bare:g}deg for degrees, or {bare:g}rad if radians are meant"
        )


def mass(value: object, place: str) -> float:
    return values.non_negative(quantity(value, place, "mass", KILOGRAMS), place)


def force(value: object, place: str) -> float:
    return quantity(value, place, "force", NEWTONS)


def metres(length_unit: str, purpose: str) -> float:
    """The metres in one ``length_unit``; an error that says what needs it, if it is not known."""
    if (label := length_unit.strip().casefold()) not in METRES:
        raise InputError(f"length_unit: {values.unknown(f'unit for {purpose}', label, METRES)}")
    return METRES[label]
