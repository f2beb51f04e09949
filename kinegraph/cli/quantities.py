"""Values as people type them, such as ``80deg``, ``1500rpm``, ``12in`` or ``26 lb``."""

from __future__ import annotations

import math
import re
from collections.abc import Callable

from kinegraph.errors import InputError
from kinegraph.model import units, values

_SECONDS = {"s": 1.0, "sec": 1.0, "ms": 1e-3, "min": 60.0, "h": 3600.0}


def _per(above: dict[str, float], below: dict[str, float]) -> dict[str, float]:
    return {f"{a}/{b}": above[a] / below[b] for a in above for b in below}


_TURNING = _per(units.RADIANS, _SECONDS) | {"rpm": math.tau / 60, "hz": math.tau}
_TORQUES = {
    mark.join(pair): newtons * metres
    for force, newtons in units.NEWTONS.items()
    for length, metres in units.METRES.items()
    for mark in ("", "·", "*", ".", "-", " ")
    for pair in ((force, length), (length, force))
    if mark or pair[0] == force  # "mn" could be millinewtons
}
_TYPED = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*([^\d\s.,].*)")

# Each kind's units in SI, the power of length in it, and an example.
KINDS: dict[str, tuple[dict[str, float], int, str]] = {
    "angle": (units.RADIANS, 0, "30deg"),
    "length": (units.METRES, 1, "40mm"),
    "mass": (units.KILOGRAMS, 0, "26lb"),
    "force": (units.NEWTONS, 0, "50lbf"),
    "torque": (_TORQUES, 1, "2Nm"),
    "time": (_SECONDS, 0, "20ms"),
    "angular speed": (_TURNING | units.RADIANS, 0, "1500rpm"),
    "speed": (_per(units.METRES | {"km": 1e3}, _SECONDS), 1, "40mm/s"),
    "stiffness": (_per(units.NEWTONS, units.METRES), -1, "2N/mm"),
    "mass per length": (_per(units.KILOGRAMS, units.METRES), -1, "0.3kg/m"),
}


def read_quantity(text: str, place: str, kind: str, length_unit: Callable[[], str]) -> float:
    """A bare number as it is, or one with a unit in radians, kg, N, s and the length unit."""
    table, power, example = KINDS[kind]
    typed = text.strip().casefold().replace("−", "-")
    try:
        number = float(typed)
    except ValueError:
        match = _TYPED.fullmatch(typed)
    else:
        if kind == "angle":
            units.doubt_radians(values.number(number, place), place)
        return values.number(number, place)
    if match and match[2] in table:
        scale = units.metres(length_unit(), f"{place} {text}") ** power if power else 1.0
        return values.number(float(match[1]) * (table[match[2]] / scale), place)
    other = next((name for name in KINDS if match and match[2] in KINDS[name][0]), None)
    mistaken = f"is not {'an' if other[0] == 'a' else 'a'} {other}; " if other else ""
    raise InputError(f"{place}: {mistaken}expected a value like 0.5 or {example}, got {text!r}")
