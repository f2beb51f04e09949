"""``kinegraph sweep``."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer

import kinegraph as kg
from kinegraph.cli.arguments import (
    AsJson,
    Mech,
    check_outputs,
    read_inputs,
    read_mechanism,
    read_value,
    slides,
)
from kinegraph.cli.output import print_json, print_table, rows_of
from kinegraph.io.table import write_csv

RATES = ("velocities", "accelerations", "angular_velocities", "angular_accelerations")


def _values(
    mechanism: kg.Mechanism, input: str | None, entries: list[str] | None, option: str
) -> Any:
    """One plain value, or a value for each named input."""
    from kinegraph.kinematics.drive import all_inputs  # loads Numba

    if entries and len(entries) == 1 and "=" not in entries[0]:
        driven = all_inputs(mechanism)[:1] if input is None else [input]
        return read_value(entries[0], option, not any(slides(mechanism, name) for name in driven))
    return read_inputs(mechanism, entries, option) or None


def command(
    mech: Mech,
    input: Annotated[str | None, typer.Option(metavar="A", help="The joint to drive.")] = None,
    to: Annotated[
        list[str] | None,
        typer.Option(
            metavar="VALUE", help="Where to stop; default: the whole range. A=VALUE repeats."
        ),
    ] = None,
    steps: Annotated[int, typer.Option(help="There is one more sample than steps.")] = 360,
    speed: Annotated[
        list[str] | None,
        typer.Option(metavar="W", help="The input's speed; adds the rates. A=W repeats."),
    ] = None,
    circuit: Annotated[
        bool, typer.Option("--circuit", help="Follow the whole circuit, through its dead points.")
    ] = False,
    efforts: Annotated[
        bool, typer.Option("--efforts", help="Add the torque or force that holds each input.")
    ] = False,
    csv: Annotated[Path | None, typer.Option(help="Write the table to this file.")] = None,
    as_json: AsJson = False,
) -> None:
    """Drive the inputs and list where every point goes."""
    check_outputs({"--csv": csv}, mech)
    mechanism = read_mechanism(mech)
    goal = _values(mechanism, input, to, "--to")
    speeds = _values(
        mechanism, next(iter(goal)) if isinstance(goal, dict) else input, speed, "--speed"
    )
    if circuit and (to or speed or efforts):
        raise kg.InputError(
            "--circuit: passes dead points, so it takes no --to, --speed or --efforts"
        )
    if isinstance(goal, dict) and input is not None:
        if list(goal) != [input]:
            raise kg.InputError("--input: leave it out where --to names the inputs that move")
        input = None
    result: dict[str, Any] = {}
    if circuit:
        found = kg.follow_circuit(mechanism, steps, input=input)
        motion, result["dead_points"] = found.motion, found.dead_points
    elif efforts and speeds is None:
        motion = kg.statics(mechanism, steps, input=input, to=goal).motion
    else:
        motion = kg.sweep(mechanism, steps, input=input, to=goal, speed=speeds)
    table = motion.table()
    if efforts:
        held = kg.statics(motion)
        table, result["efforts"] = table | held.table(), held.efforts
    if csv:
        write_csv(csv, list(table), rows_of(table))
    if as_json:
        keys = ["inputs", "points", "angles", "range", "period", *(RATES if speed else ())]
        print_json({key: getattr(motion, key) for key in keys} | result)
        return
    if isinstance(goal, dict) and len(goal) > 1:
        print(f"inputs: {', '.join(goal)}")
    else:
        reach = "from {:.6g} to {:.6g}".format(*motion.range) if motion.range else "fully"
        print(f"input: {next(iter(table))}, which moves {reach}")
    if not csv:
        print_table(list(table), rows_of(table))
