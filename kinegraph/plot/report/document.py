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

SCRIPTS = ("dom", "stage", "chart")


def asset(name: str, package: str = __package__) -> str:
    return importlib.resources.files(package).joinpath(name).read_text(encoding="utf-8")


def document(name: str, data: Mapping[str, Any], scripts: Sequence[str] = ()) -> str:
    """The page whose body is ``name``.html, run by the shared scripts and then by ``scripts``."""
    body = string.Template(asset(f"{name}.html")).substitute(player=asset("player.html"))
    code = [asset(f"{script}.js") for script in ("player", *scripts)]
    return html_page(asset("page.css"), body, code, data)


def html_page(
    style: str, body: str, code: Sequence[str], data: Mapping[str, Any], policy: str = ""
) -> str:
    """A page with the drawing scripts before ``code``. ``policy`` adds to what it may load."""
    look = {
        "styles": {name: style._asdict() for name, style in STYLES.items()},
        "labelColors": LABEL_COLORS,
        "rails": RAILS,
        "grain": GRAIN,
        "widest": WIDEST,
    }
    # With every "<" escaped, no name can end the script element or open a comment in it.
    text = json.dumps({**look, **data}, separators=(",", ":"), allow_nan=False)
    return string.Template(asset("document.html")).substitute(
        style=style,
        body=body,
        script="\n".join([*(asset(f"{script}.js") for script in SCRIPTS), *code]),
        data=text.replace("<", "\\u003c"),
        policy=policy,
    )
