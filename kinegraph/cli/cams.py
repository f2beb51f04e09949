"""The options that describe a motion law or a cam, and that write its profile."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

import kinegraph as kg
from kinegraph.cli.quantities import number_or_text, quantity


def _checked_profile(path: Path | None) -> Path | None:
    if path:
        from kinegraph.io.profiles import check_profile_path  # slow to load

        check_profile_path(path)
    return path


Profile = Annotated[
    Path | None,
    typer.Option(callback=_checked_profile, help="Write the cam's profile: DXF, SVG or CSV."),
]
Bore = Annotated[Any, quantity("DIAMETER", "A hole for its shaft, in the profile.")]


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
