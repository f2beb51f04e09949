"""``kinegraph simulate``."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import numpy as np
import typer

import kinegraph as kg
from kinegraph._core.columns import spread
from kinegraph.cli.arguments import (
    AsJson,
    Mech,
    Payload,
    check_outputs,
    read_as,
    read_inputs,
    read_mechanism,
    read_payload,
    slides,
    split_named,
)
from kinegraph.cli.commands.sweep import _groups
from kinegraph.cli.motions import read_temperature
from kinegraph.cli.output import denoised, print_blocks, print_json, progress, rows_of
from kinegraph.cli.wording import renamed
from kinegraph.io.table import write_csv
from kinegraph.model import values


def command(
    mech: Mech,
    time: Annotated[str, typer.Option(metavar="SECONDS", help="How long to run, as 2 or 30ms.")],
    steps: Annotated[int, typer.Option(help="There is one more sample than steps.")] = 100,
    start: Annotated[
        list[str] | None, typer.Option(metavar="A=VALUE", help="Start from this value; repeats.")
    ] = None,
    speed: Annotated[
        list[str] | None, typer.Option(metavar="A=W", help="A starting speed; repeats.")
    ] = None,
    effort: Annotated[
        list[str] | None,
        typer.Option(metavar="A=EFFORT", help="A constant torque or force; repeats."),
    ] = None,
    payload: Payload = None,
    temperature: Annotated[str, typer.Option(metavar="CELSIUS", help="Of the gas struts.")] = "20",
    tolerance: Annotated[float, typer.Option(help="The error allowed in one step.")] = 1e-10,
    show: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Print this point or link too; repeats."),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write a picture or an animation.")
    ] = None,
    chart: Annotated[Path | None, typer.Option(help="Write charts, as PNG or SVG.")] = None,
    csv: Annotated[Path | None, typer.Option(help="Write every column to this file.")] = None,
    as_json: AsJson = False,
) -> None:
    """Let the mechanism move under gravity, springs, dampers, friction and constant efforts."""
    from kinegraph.kinematics.course import checked_count  # too slow to load for --help
    from kinegraph.kinetics.friction import has_friction

    check_outputs({"--csv": csv, "--chart": chart, "--output": output}, mech)
    if show and (csv or as_json):
        raise kg.InputError("--show: adds to the printed table; --csv and --json hold everything")
    if chart:
        from kinegraph.plot import kinetics as charts  # loads Matplotlib

        charts.chart_format(chart)
    mechanism = kg.with_payload(read_mechanism(mech), read_payload(payload))
    checked_count(values.integer(steps, "--steps", 1), mechanism, "--steps")
    duration = values.positive(read_as("time", time, "--time"), "--time")
    efforts = {
        name: read_as("force" if slides(mechanism, name) else "torque", text, f"--effort {name}")
        for name, text in split_named(effort, "--effort", "A=0.5").items()
    }
    with renamed({"speeds": "--speed", "efforts": "--effort"}), progress("simulating") as report:
        run = kg.simulate(
            mechanism,
            np.linspace(0, duration, steps + 1),
            speeds=read_inputs(mechanism, speed, "--speed"),
            efforts=efforts,
            start=read_inputs(mechanism, start, "--start"),
            temperature=read_temperature(temperature),
            tolerance=tolerance,
            progress=report,
        )
    for name in show or ():
        values.choice(name, "--show", "point or link", [*run.points, *run.angles])
    if output:
        kg.save_picture(run, output)
    if chart:
        charts.save_charts(run, chart)
    if csv:
        write_csv(csv, list(table := run.table()), rows_of(table))
    if as_json:
        print_json(run.to_dict())
        return
    if not csv:
        unit = mechanism.length_unit
        print(f"times are in s, lengths in {unit}, angles in radians, energies in N·{unit}")
        groups = [{k: v} | spread("speed", {k: run.speeds[k]}) for k, v in run.inputs.items()]
        groups.append({"kinetic_energy": run.kinetic_energy, "energy": run.energy})
        groups[-1] |= {"heat": run.heat} if has_friction(mechanism) else {}
        groups = [{k: denoised(v, np.abs(v).max()) for k, v in each.items()} for each in groups]
        print_blocks({"time": run.times}, [*groups, *(_groups(run, show) if show else ())])
    if end := run.stop:
        print(f"stopped after {end.time:.6g} s at a speed of {end.speed:.6g}: {end.cause}")
    for path in filter(None, (output, chart, csv)):
        print(f"wrote {path}")
