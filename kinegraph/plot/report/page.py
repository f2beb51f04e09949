"""``write_report``: one HTML file that needs nothing else."""

from __future__ import annotations

import importlib.resources
import json
import os
import string
from collections.abc import Iterable
from typing import Any

from kinegraph._core.atomic import PathLike, write_atomically
from kinegraph.balancing.equation import DesignEquation
from kinegraph.balancing.formulation import design_equation
from kinegraph.derivation.derive import Derivation, Step
from kinegraph.errors import InputError
from kinegraph.model.mechanism import Mechanism
from kinegraph.plot.report.animation import GRAIN, animation
from kinegraph.plot.report.equations import equation_table, struck
from kinegraph.plot.scene import COIL_TURNS
from kinegraph.plot.style import LABEL_COLORS, STYLES
from kinegraph.plot.subject import Subject

MOST_PICTURES = 400  # keeps the page to a few megabytes
SCRIPTS = ("dom.js", "stage.js", "chart.js", "page.js")
GIVEN = -1  # stands for the source where an entry refers to an earlier one


class Report:
    """Takes derivations one at a time, and keeps only what the page shows of them."""

    def __init__(self, source: Mechanism | None = None) -> None:
        if source is not None and not isinstance(source, Mechanism):
            raise InputError(f"source: expected a Mechanism, got {type(source).__name__}")
        self.title = source.name if source else None
        self.root = design_equation(source) if source and source.form != "topology" else None
        self.entries: list[dict[str, Any]] = []
        self.numbers: dict[tuple[Step, ...], int] = {}
        self.starts: dict[int, DesignEquation] = {}  # of the entries that have no parent

    def add(self, derived: Derivation) -> None:
        if not isinstance(derived, Derivation):
            kind = type(derived).__name__
            raise InputError(f"derivations: expected Derivation records, got {kind}")
        number, steps, balancer = len(self.entries), derived.steps, derived.balancer
        ancestors = [
            self.numbers[steps[:n]] for n in range(len(steps)) if steps[:n] in self.numbers
        ]
        self.title = self.title or derived.mechanism.name
        entry: dict[str, Any] = {
            "name": f"{number + 1:03}",
            "steps": [*map(str, steps)],
            "parent": ancestors[-1] if ancestors else GIVEN,
            "unit": derived.mechanism.length_unit,
            "springs": balancer and [spring.to_dict() for spring in balancer.springs],
            "residual": balancer and balancer.residual,
            "reason": derived.reason,
        }
        if number < MOST_PICTURES:
            entry["picture"] = animation(Subject(derived.mechanism, balancer))
        if equation := derived.equation:
            start = ancestors[0] if ancestors and ancestors[0] in self.starts else number
            if self.root:
                before, start = self.root, GIVEN
            else:
                before = self.starts.setdefault(start, equation)
                # These links lost their rows before the earliest equation at hand was written.
                entry["unseen"] = [step.link for step in steps if step.joint is None]
            entry |= {
                "equation": equation_table(equation),
                "start": start,
                "struck": struck(before, equation),
            }
        self.entries.append(entry)
        self.numbers[steps] = number

    def write(self, path: PathLike) -> None:
        data = {
            "title": self.title or "mechanism",
            "root": self.root and equation_table(self.root),
            "entries": self.entries,
            "styles": {name: style._asdict() for name, style in STYLES.items()},
            "labelColors": LABEL_COLORS,
            "grain": GRAIN,
            "coilTurns": COIL_TURNS,
            "mostPictures": MOST_PICTURES,
        }
        # With every "<" escaped, no name can end the script element or open a comment in it.
        text = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
        page = string.Template(_asset("page.html")).substitute(
            style=_asset("page.css"), script="\n".join(map(_asset, SCRIPTS)), data=text
        )
        write_atomically(path, page)


def _asset(name: str) -> str:
    return importlib.resources.files(__package__).joinpath(name).read_text(encoding="utf-8")


def write_report(
    derivations: Iterable[Derivation], path: PathLike, *, source: Mechanism | None = None
) -> None:
    """Write the results of :func:`derive` as one HTML page that works offline.

    ``source`` is the truss or linkage that they derive from. With it the page shows the entries
    of the rows and columns that a deletion removes; without it, only which link's they were.
    """
    if not isinstance(path, str | os.PathLike) or "\0" in (name := os.fsdecode(path)):
        raise InputError(f"path: expected a file's path, got {path!r}")
    if not name.casefold().endswith((".html", ".htm")):
        raise InputError(f"{name}: a report's name must end in .html")
    if not isinstance(derivations, Iterable):
        kind = type(derivations).__name__
        raise InputError(f"derivations: expected the results of derive, got {kind}")
    report = Report(source)
    for derived in derivations:
        report.add(derived)
    if not report.entries:
        raise InputError("derivations: there are none; what derive returns can be read only once")
    report.write(path)
