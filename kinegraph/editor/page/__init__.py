"""The editor's page: one HTML text that fetches nothing."""

from __future__ import annotations

from kinegraph.bundled import example_names
from kinegraph.model.forces import FORCE_TYPES
from kinegraph.model.materials import MATERIALS
from kinegraph.plot.report.document import asset, html_page

SCRIPTS = ("channel", "fields", "canvas", "tools", "pointer", "inspector", "tasks", "main")


def editor_page(served: bool) -> str:
    """A page that is not ``served`` talks to the notebook that holds it in a frame."""
    forces = {name: [*kind.needed, *kind.optional] for name, kind in FORCE_TYPES.items()}
    data = {
        "served": served,
        "examples": example_names(),
        "forceKeys": forces,
        "materials": [*MATERIALS],
        "brief": asset("brief.toml", __name__),
    }
    return html_page(
        asset("editor.css", __name__),
        asset("editor.html", __name__),
        [asset(f"{name}.js", __name__) for name in SCRIPTS],
        data,
        "; img-src blob: data:" + "; connect-src 'self'" * served,
    )
