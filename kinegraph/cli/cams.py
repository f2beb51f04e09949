"""The options that describe a motion law or a cam, and that write its profile."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

import kinegraph as kg

Profile = Annotated[Path | None, typer.Option(help="Write the cam's profile: DXF, SVG or CSV.")]
Bore = Annotated[
    str, typer.Option(metavar="DIAMETER", help="A hole for its shaft, in the profile.")
]


def number_or_text(text: str) -> float | str:
    """A bare number; or else the text, whose unit the library reads."""
    try:
        return float(text.replace("−", "-"))
    except ValueError:
        return text


def read_law_words(
    words: Sequence[str], place: str, timed: bool = False
) -> list[list[float | str]]:
    """Segments such as ``cycloidal:120deg:20``, or the table in the one file that is named."""
    if len(words) == 1 and (os.path.isfile(words[0]) or ":" not in words[0]):
        from kinegraph.io import laws  # slow to load

        return laws.read_law_table(words[0], laws.IN_TIME if timed else laws.OF_A_CAM)
    if bad := [word for word in words if ":" not in word]:
        example = "cycloidal:2s:90deg" if timed else "cycloidal:120deg:20"
        raise kg.InputError(f"{place}: expected CURVE:SPAN:RISE, as in {example}; got {bad[0]!r}")
    parts = (word.split(":") for word in words)
    return [[curve, *map(number_or_text, figures)] for curve, *figures in parts]
