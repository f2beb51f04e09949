"""``kinegraph chains``."""

from __future__ import annotations

import contextlib
import sys
from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

import kinegraph as kg
from kinegraph._core.progress import WINDOW, Runner
from kinegraph.cli.arguments import AsJson, option
from kinegraph.cli.jobs import Jobs, pool_of
from kinegraph.cli.output import print_json, print_table, progress
from kinegraph.structure.enumeration.listing import graph6_blocks
from kinegraph.structure.enumeration.request import MAX_LINKS, Selection, checked_request


def _read_assortment(text: str | None) -> dict[int, int] | None:
    if text is None:
        return None
    try:
        return {degree: int(count) for degree, count in enumerate(text.split(","), 2)}
    except ValueError:
        raise kg.InputError(
            "--assortment: expected the numbers of binary, ternary, ... links, as in 4,2;"
            f" got {text!r}"
        ) from None


def _assortment(line: str) -> str:
    """The link assortment of a graph6 line, in the form that --assortment takes."""
    import networkx as nx  # slow to load

    degrees = Counter(degree for _, degree in nx.from_graph6_bytes(line.encode()).degree())
    return ",".join(str(degrees[joints]) for joints in range(2, max(degrees) + 1))


def command(
    links: Annotated[int, typer.Option(help=f"The number of links, at most {MAX_LINKS}.")],
    dof: Annotated[int | None, typer.Option(help="Freedoms; 1 by default.")] = None,
    trusses: Annotated[bool, typer.Option("--trusses", help="Baranov trusses (dof 0).")] = False,
    inversions: Annotated[
        bool, typer.Option("--inversions", help="Each distinct choice of ground, as vertex 0.")
    ] = False,
    planar: Annotated[
        bool | None, typer.Option("--planar/--non-planar", help="Only such graphs.")
    ] = None,
    fractionated: Annotated[
        bool | None, typer.Option("--fractionated/--non-fractionated", help="Only such chains.")
    ] = None,
    assortment: Annotated[
        str | None, option("4,2", "Numbers of binary, ternary, ... links.")
    ] = None,
    count: Annotated[bool, typer.Option("--count", help="Print only how many there are.")] = False,
    out: Annotated[Path | None, option("DIR", "Write shards here; run again to resume.")] = None,
    assortments: Annotated[
        bool, typer.Option("--assortments", help="Give each chain's assortment, or count by it.")
    ] = False,
    jobs: Jobs = 1,
    as_json: AsJson = False,
) -> None:
    """List every kinematic chain of a size as graph6 lines, or count them."""
    if trusses and dof:
        raise kg.InputError(f"--dof: a truss has no freedom, but got {dof}; drop one of the two")
    if dof is None:
        dof = 0 if trusses else 1
    selection = Selection(
        planar=planar,
        fractionated=fractionated,
        assortment=_read_assortment(assortment),
        inversions=inversions,
    )
    result: dict[str, object] = {"links": links, "dof": dof}
    with pool_of(jobs) as pool:
        if out is None and not (count or as_json):
            request = checked_request(links, dof, selection)
            # Lines scrolling on the terminal would tear the bar, and show progress themselves.
            bar = contextlib.nullcontext() if sys.stdout.isatty() else progress("shards")
            with bar as report:
                blocks = graph6_blocks(request, Runner(pool, WINDOW, report))
                if assortments:
                    lines = (line for block in blocks for line in block.splitlines())
                    sys.stdout.writelines(f"{line}\t{_assortment(line)}\n" for line in lines)
                else:
                    sys.stdout.writelines(blocks)
            sys.stdout.flush()
            return
        with progress("shards") as report:
            if out is not None:
                kept = kg.write_chains(out, links, dof, executor=pool, progress=report, **selection)
                total = kept.count
                tally = Counter(map(_assortment, kept.graph6() if assortments else ()))
                result.update(directory=str(out), shards=len(kept.files), reused=kept.reused)
            elif assortments:
                blocks = graph6_blocks(
                    checked_request(links, dof, selection), Runner(pool, WINDOW, report)
                )
                tally = Counter(
                    _assortment(line) for block in blocks for line in block.splitlines()
                )
                total = tally.total()
            else:
                total = kg.count_chains(links, dof, executor=pool, progress=report, **selection)
    if as_json:
        print_json({"count": total, **result, **({"assortments": tally} if assortments else {})})
        return
    if assortments:
        print_table(["binary, ternary, ...", "chains"], tally.most_common())
    print(total)
