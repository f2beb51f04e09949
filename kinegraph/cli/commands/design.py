"""``kinegraph design``."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

import kinegraph as kg
from kinegraph.cli.arguments import AsJson
from kinegraph.cli.jobs import Jobs, pool_of
from kinegraph.cli.output import print_json, print_table, progress


def _print(number: int, proposal: kg.Proposal) -> None:
    print(f"{number}. {proposal.title}\n{proposal.kit._summary()}")
    for item in proposal._bought():
        print(f"buy: {item}")
    rows = [[d.title, *d._words().values(), d.where] for d in proposal.demands.values()]
    print_table(["demand", "found", "asked", "margin", "where"], rows)
    print(*(f"note: {note}\n" for note in proposal.notes), sep="")


def command(
    file: Annotated[Path, typer.Argument(help="The brief, as TOML or JSON.")],
    count: Annotated[int, typer.Option(help="The most proposals.")] = 5,
    seed: Annotated[int, typer.Option(help="Of the search.")] = 0,
    effort: Annotated[float, typer.Option(help="Multiplies what is tried, and the time.")] = 1.0,
    out: Annotated[
        Path | None, typer.Option(help="Write report.html and each proposal's kit to this folder.")
    ] = None,
    jobs: Jobs = 1,
    as_json: AsJson = False,
) -> None:
    """Design machines for a brief, each with its linkage, springs and kit."""
    if out and out.exists() and not out.is_dir():
        raise kg.InputError(f"--out: {out} exists and is not a folder")
    refusal = None
    try:
        with pool_of(jobs) as pool, progress("designing") as bar:
            proposals = kg.design(file, count, seed, effort=effort, executor=pool, progress=bar)
    except kg.NoDesignError as error:
        if error.best is None:
            raise
        proposals, refusal = [error.best], error
    if out:
        kg.write_proposals(proposals, out)
    if as_json:
        print_json({"met": refusal is None, "proposals": [each.to_dict() for each in proposals]})
    else:
        for number, proposal in enumerate(proposals, 1):
            _print(number, proposal)
        if out:
            print(f"wrote report.html and a kit for each to {out}")
    if refusal:
        raise refusal
