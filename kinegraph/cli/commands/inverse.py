"""``kinegraph inverse``."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import numpy as np
import typer

import kinegraph as kg
from kinegraph.cli.arguments import (
    AsJson,
    Mech,
    check_outputs,
    read_mechanism,
    read_value,
    slides,
    split_named,
)
from kinegraph.cli.output import denoised, print_json, print_table
from kinegraph.cli.wording import renamed
from kinegraph.io.table import write_csv


def _targets(entries: list[str] | None, option: str, example: str) -> dict[str, list[float | None]]:
    return {
        name: [
            None
            if part.strip() == "free"
            else read_value(part, f"{option} {name}", option == "--angle")
            for part in text.split(",")
        ]
        for name, text in split_named(entries, option, example).items()
    }


def command(
    mech: Mech,
    point: Annotated[
        list[str] | None,
        typer.Option(
            metavar="tip=X,Y,Z", help="Where a point is to be; a part may be `free`. Repeats."
        ),
    ] = None,
    angle: Annotated[
        list[str] | None,
        typer.Option(
            metavar="hand=30deg",
            help="A link's angle; in space a rotation vector, as in 0,10deg,free. Repeats.",
        ),
    ] = None,
    starts: Annotated[
        int, typer.Option(help="Poses to search from, where the solutions cannot be listed.")
    ] = 200,
    csv: Annotated[Path | None, typer.Option(help="Also write the table to this file.")] = None,
    as_json: AsJson = False,
) -> None:
    """List the inputs that put points and links at a target."""
    check_outputs({"--csv": csv}, mech)
    mechanism = read_mechanism(mech)
    points, turns = (
        _targets(point, "--point", "tip=0.3,0.4"),
        _targets(angle, "--angle", "hand=30deg"),
    )
    angles = {link: parts[0] if len(parts) == 1 else parts for link, parts in turns.items()}
    places = {"points": "--point", "angles": "--angle", "starts": "--starts"}
    places |= {f"points.{name}": f"--point {name}" for name in points}
    with renamed(places | {f"angles.{name}": f"--angle {name}" for name in angles}):
        found = kg.inverse_kinematics(mechanism, points, angles, starts=starts)
    names = [*found[0].inputs]
    rows = [
        [number, "yes" if pose.reachable else "no", *pose.inputs.values()]
        for number, pose in enumerate(found, 1)
    ]
    if csv:
        write_csv(csv, ["solution", "reachable", *names], rows)
    if as_json:
        keys = "inputs", "reachable", "points", "angles"
        print_json({"solutions": [{key: getattr(pose, key) for key in keys} for pose in found]})
    else:
        units = [mechanism.length_unit if slides(mechanism, name) else "rad" for name in names]
        headings = (f"{name} ({unit})" for name, unit in zip(names, units, strict=True))
        scale = min(1.0, mechanism.size)
        shown = ([*row[:2], *denoised(np.array(row[2:]), scale).tolist()] for row in rows)
        print_table(["solution", "reachable", *headings], shown)
