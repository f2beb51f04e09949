"""``kinegraph counterbalance``."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

import kinegraph as kg
from kinegraph.cli.arguments import AsJson, Distance, Mech, Method, Payload, read_mechanism
from kinegraph.cli.output import print_json, print_notes
from kinegraph.cli.springs import print_weights


def command(
    mech: Mech,
    method: Method = "tree",
    distance: Distance = None,
    payload: Payload = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write the weighted mechanism.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Design counterweights that cancel gravity, and verify them over the motion."""
    found = kg.counterbalance(read_mechanism(mech, payload), method, distance=distance)
    if output:
        kg.save(found, output)
    if as_json:
        print_json(found.to_dict())
        return
    print_weights(found, "link")
    print(
        f"total mass: {found.total_mass:.6g} kg"
        if found.weights
        else "no counterweights are needed"
    )
    print(f"residual: {found.residual:.1e}")
    print_notes(found.notes)
