"""How each kind of shape looks, in Matplotlib and in the report alike."""

from __future__ import annotations

from typing import NamedTuple

INK = "#1d232a"
LINK = "#2b5d8c"
SPRING = "#c2410c"
AUXILIARY = "#8a6a4f"
TRACE = "#15803d"
PAPER = "#ffffff"


class Style(NamedTuple):
    """A shape with a ``fill`` is closed. ``width`` and ``dash`` are in points."""

    stroke: str
    width: float
    fill: str | None = None
    dash: tuple[float, ...] = ()


# From the back to the front.
STYLES = {
    "wheel": Style(LINK, 1.4, "#2b5d8c14"),
    "gear": Style(LINK, 1.2, "#2b5d8c14", (7, 2, 1, 2)),
    "plate": Style(LINK, 2.0, "#2b5d8c2b"),
    "hatch": Style(INK, 0.7),
    "ground": Style(INK, 1.4),
    "trace": Style(TRACE, 1.2),
    "coupling": Style(INK, 1.0, dash=(1, 2.5)),
    "stem": Style(LINK, 0.8),
    "auxiliary": Style(AUXILIARY, 1.0, dash=(4, 2.5)),
    "bar": Style(LINK, 3.0),
    "guide": Style(LINK, 1.8),
    "slot": Style(LINK, 1.6, PAPER),
    "block": Style(INK, 1.2, "#c9d9e8"),
    "support": Style(INK, 1.1, "#9ca3af40"),
    "post": Style(AUXILIARY, 1.6),
    "arm": Style(INK, 1.4),
    "coil": Style(SPRING, 1.2),
    "mass": Style(INK, 0.8, PAPER),
    "quarters": Style(INK, 0.1, INK),
    "eye": Style(SPRING, 0.9, PAPER),
    "pin": Style(INK, 1.2, PAPER),
    "point": Style(INK, 0.5, INK),
}

LABEL_COLORS = {"joint": INK, "point": INK, "link": LINK, "spring": SPRING}
