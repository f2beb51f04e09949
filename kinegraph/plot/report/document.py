"""One HTML file that needs nothing else, from a template, scripts and data."""

from __future__ import annotations

import importlib.resources
import json
import string
from collections.abc import Mapping, Sequence
from typing import Any

from kinegraph.plot.report.animation import GRAIN
from kinegraph.plot.style import LABEL_COLORS, RAILS, STYLES
from kinegraph.plot.view import WIDEST

SCRIPTS = ("dom", "stage", "chart", "player")


def _asset(name: str) -> str:
    return importlib.resources.files(__package__).joinpath(name).read_text(encoding="utf-8")


def document(name: str, data: Mapping[str, Any], scripts: Sequence[str] = ()) -> str:
    """The page whose body is ``name``.html, run by the shared scripts and then by ``scripts``."""
    look = {
        "styles": {name: style._asdict() for name, style in STYLES.items()},
        "labelColors": LABEL_COLORS,
        "rails": RAILS,
        "grain": GRAIN,
        "widest": WIDEST,
    }
    # With every "<" escaped, no name can end the script element or open a comment in it.
    text = json.dumps({**look, **data}, separators=(",", ":"), allow_nan=False)
    return string.Template(_asset("document.html")).substitute(
        style=_asset("page.css"),
        body=string.Template(_asset(f"{name}.html")).substitute(player=_asset("player.html")),
        script="\n".join(_asset(f"{script}.js") for script in (*SCRIPTS, *scripts)),
        data=text.replace("<", "\\u003c"),
    )
