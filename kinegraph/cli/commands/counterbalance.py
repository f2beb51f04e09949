"""``kinegraph counterbalance``."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

import kinegraph as kg
from kinegraph.cli.arguments import AsJson, Mech, Method, Payload, read_mechanism, read_payload
from kinegraph.cli.output import print_json, print_table
from kinegraph.cli.springs import point_text


def command(
    mech: Mech,
    method: Method = "tree",
    distance: Annotated[
        float | None, typer.Option(help="From each pivot to its weight; default 0.25 × size.")
    ] = None,
    payload: Payload = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write the weighted mechanism.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Design counterweights that cancel gravity, and verify them over the motion."""
    loaded = kg.with_payload(read_mechanism(mech), read_payload(payload))
    found = kg.counterbalance(loaded, method, distance=distance)
    if output:
        kg.save(found, output)
    if as_json:
        print_json(found.to_dict())
        return
    closing = "\n".join([f"residual: {found.residual:.1e}", *(f"note: {n}" for n in found.notes)])
    if not found.weights:
        print(f"no counterweights are needed\n{closing}")
        return
    print_table(
        ["link", "mass (kg)", "pivot", "at"],
        (
            [w.link, w.mass, *(point_text(at, loaded.size) for at in (w.pivot, w.at))]
            for w in found.weights
        ),
    )
    print(f"total mass: {found.total_mass:.6g} kg\n{closing}")
