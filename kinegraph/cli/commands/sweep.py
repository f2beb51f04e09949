"""``kinegraph sweep``."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import numpy as np
import typer

import kinegraph as kg
from kinegraph.cli.arguments import AsJson, Mech, read_mechanism, read_value
from kinegraph.cli.output import print_json, print_table
from kinegraph.io.table import write_csv


def command(
    mech: Mech,
    input: Annotated[str | None, typer.Option(metavar="A", help="The joint to drive.")] = None,
    to: Annotated[
        str | None, typer.Option(metavar="VALUE", help="Where to stop; default: the whole range.")
    ] = None,
    steps: Annotated[int, typer.Option(help="There is one more sample than steps.")] = 360,
    speed: Annotated[
        str | None, typer.Option(metavar="W", help="The input's speed; adds the rates.")
    ] = None,
    csv: Annotated[Path | None, typer.Option(help="Write the table to this file.")] = None,
    as_json: AsJson = False,
) -> None:
    """Drive one input and list where every point goes."""
    motion = kg.sweep(
        read_mechanism(mech),
        steps,
        input=input,
        to=None if to is None else read_value(to, "--to"),
        speed=None if speed is None else read_value(speed, "--speed"),
    )
    columns, arrays = list(motion.inputs), list(motion.inputs.values())
    for prefix, points in (
        ("", motion.points),
        ("v", motion.velocities),
        ("a", motion.accelerations),
    ):
        for name, array in (points or {}).items():
            columns += [f"{name}.{prefix}x", f"{name}.{prefix}y"]
            arrays.append(array)
    rows = np.column_stack(arrays).tolist()
    if csv:
        write_csv(csv, columns, rows)
    if as_json:
        keys = ["inputs", "points", "angles", "range", "period"]
        keys += ["velocities", "accelerations"] if motion.velocities else []
        print_json({key: getattr(motion, key) for key in keys})
        return
    reach = "from {:.6g} to {:.6g}".format(*motion.range) if motion.range else "fully"
    print(f"input: {columns[0]}, which moves {reach}")
    if not csv:
        print_table(columns, rows)
