"""``kinegraph draw``."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

import kinegraph as kg
from kinegraph.cli.arguments import AsJson, Mech, read_mechanism
from kinegraph.cli.output import print_json
from kinegraph.cli.wording import renamed


def command(
    mech: Mech,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="A .png, .svg or animated .gif.")
    ],
    balance: Annotated[
        str | None,
        typer.Option(metavar="tree|fewest|softest", help="Add the springs of this balancer."),
    ] = None,
    trace: Annotated[
        list[str] | None, typer.Option(metavar="POINT", help="Add this point's curve; repeats.")
    ] = None,
    graph: Annotated[
        bool, typer.Option("--graph", help="Draw links as nodes and joints as edges.")
    ] = False,
    labels: Annotated[bool, typer.Option(help="Name the links, joints and springs.")] = True,
    as_json: AsJson = False,
) -> None:
    """Draw a mechanism, or animate it."""
    from kinegraph.plot.saving import picture_format  # loads Matplotlib

    extension = picture_format(output)
    if graph and balance is not None:
        raise kg.InputError("--balance: a graph shows no springs; leave out one of the two")
    mechanism = read_mechanism(mech)
    with renamed({"method": "--balance"}):
        subject = mechanism if balance is None else kg.balance(mechanism, balance)
    kg.save_picture(subject, output, trace=trace or (), labels=labels, graph=graph)
    if as_json:
        print_json({"file": str(output), "format": extension})
    else:
        print(f"wrote {output}")
