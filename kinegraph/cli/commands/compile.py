"""``kinegraph compile``."""

from __future__ import annotations

import kinegraph as kg
from kinegraph.cli.arguments import AsJson
from kinegraph.cli.output import print_json, progress


def command(as_json: AsJson = False) -> None:
    """Compile every solver ahead of time, as for an image or a cluster."""
    with progress("compiling") as report:
        folder = kg.compile_solvers(progress=report)
    if as_json:
        print_json({"folder": str(folder)})
    else:
        print(f"the compiled solvers are in {folder}")
