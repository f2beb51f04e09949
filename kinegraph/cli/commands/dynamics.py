"""``kinegraph dynamics``."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Annotated, Any

import attrs
import numpy as np
import typer

import kinegraph as kg
from kinegraph._core.types import FloatArray
from kinegraph.cli.arguments import (
    AsJson,
    Mech,
    Payload,
    check_outputs,
    read_mechanism,
    read_payload,
    slides,
)
from kinegraph.cli.cams import read_law_words
from kinegraph.cli.motions import (
    Input,
    Loads,
    Over,
    Steps,
    To,
    read_loads,
    read_motion,
    read_temperature,
)
from kinegraph.cli.output import denoised, print_json, print_table, rows_of
from kinegraph.cli.springs import point_text
from kinegraph.cli.wording import renamed
from kinegraph.io.table import write_csv
from kinegraph.model import units

KEYS = ("efforts", "power", "shaking_force", "shaking_moment", "kinetic_energy")
FLYWHEEL_STEPS = 720


def _rows(found: kg.Dynamics, reactions: bool) -> list[list[object]]:
    """The extremes, mean and root mean square of each quantity; of a vector, of its size."""
    mechanism = found.motion.mechanism
    torque, watts = f"N·{mechanism.length_unit}", units.metres(mechanism.length_unit, "power")
    listed: list[tuple[str, str, FloatArray]] = [
        *(
            (f"effort at {k}", "N" if slides(mechanism, k) else torque, v)
            for k, v in found.efforts.items()
        ),
        ("power", "W", found.power * watts),
        *((f"heat in {name}", "W", loss * watts) for name, loss in found.losses.items()),
        ("shaking force", "N", found.shaking_force),
        ("shaking moment", torque, found.shaking_moment),
    ]
    listed += (
        [(f"force in {k}", "N", v) for k, v in found.bearing_loads.items()] if reactions else []
    )
    rows: list[list[object]] = []
    for name, unit, samples in listed:
        sizes = np.linalg.norm(samples, axis=1) if samples.ndim == 2 else samples
        mean, square = np.trapezoid([sizes, sizes**2]) / (len(sizes) - 1)
        figures = np.array([sizes.min(), sizes.max(), mean, math.sqrt(square)])
        rows.append(
            [
                name,
                *denoised(figures, np.abs(sizes[np.isfinite(sizes)]).max(initial=0)).tolist(),
                unit,
            ]
        )
    return rows


def _print_weights(balanced: kg.Counterbalance) -> None:
    size = balanced.mechanism.size
    if balanced.weights:
        rows = (
            [w.link, w.mass, point_text(w.pivot, size), point_text(w.at, size)]
            for w in balanced.weights
        )
        print_table(["weight on", "mass (kg)", "pivot", "at"], rows)
    print(f"counterweights: {balanced.total_mass:.6g} kg; residual: {balanced.residual:.1e}\n")


def command(
    mech: Mech,
    speed: Annotated[
        list[str] | None,
        typer.Option(metavar="W", help="The input's speed, such as 1500rpm. A=W repeats."),
    ] = None,
    acceleration: Annotated[
        list[str] | None,
        typer.Option(metavar="X", help="The input's acceleration, such as 90deg/s^2."),
    ] = None,
    law: Annotated[
        list[str] | None,
        typer.Option(
            metavar="CURVE:TIME:RISE",
            help="The input's law in time, as cycloidal:2s:90deg; repeats. Or a table's CSV file.",
        ),
    ] = None,
    input: Input = None,
    to: To = None,
    over: Over = None,
    steps: Steps = 360,
    payload: Payload = None,
    load: Loads = None,
    temperature: Annotated[str, typer.Option(metavar="°C", help="Of the gas struts.")] = "20",
    reactions: Annotated[
        bool, typer.Option("--reactions", help="Add the loads in every joint.")
    ] = False,
    flywheel: Annotated[
        float | None,
        typer.Option(
            metavar="SHARE", help="Size a flywheel for this fluctuation of speed, as 0.02."
        ),
    ] = None,
    counterweights: Annotated[
        bool,
        typer.Option("--counterweights", help="First add weights that cancel the shaking force."),
    ] = False,
    distance: Annotated[
        float | None, typer.Option(help="From each pivot to its weight; default 0.25 × size.")
    ] = None,
    machine: Annotated[
        Path | None, typer.Option(help="Write the mechanism with its counterweights.")
    ] = None,
    chart: Annotated[Path | None, typer.Option(help="Write charts, as PNG or SVG.")] = None,
    csv: Annotated[Path | None, typer.Option(help="Write every sample to this file.")] = None,
    as_json: AsJson = False,
) -> None:
    """Find the motor's effort, the bearing loads and the shaking forces at a given speed."""
    check_outputs({"--csv": csv, "--chart": chart, "--machine": machine}, mech)
    if (distance is not None or machine) and not counterweights:
        raise kg.InputError(f"{'--machine' if machine else '--distance'}: needs --counterweights")
    if not (speed or acceleration or law):
        raise kg.InputError(
            "--speed: is missing; for a mechanism at rest, use `kinegraph sweep --efforts`"
        )
    if chart:
        from kinegraph.plot import kinetics as charts  # loads Matplotlib

        charts.chart_format(chart)
    mechanism = kg.with_payload(read_mechanism(mech), read_payload(payload))
    request = read_motion(
        mechanism, input, to=to, over=over, speed=speed, acceleration=acceleration
    )
    first = next(iter(kg.sweep(mechanism, 1, **request).inputs)) if load else ""
    if law:
        request["law"] = read_law_words(law, "--law", timed=True)
    request |= {
        "loads": read_loads(mechanism, load, first),
        "temperature": read_temperature(temperature),
    }
    balanced = kg.force_balance(mechanism, distance=distance) if counterweights else None
    mechanism = balanced.mechanism if balanced else mechanism
    found = kg.dynamics(mechanism, steps, **request)
    result: dict[str, Any] = {"inputs": found.motion.inputs, "length_unit": mechanism.length_unit}
    result |= {key: getattr(found, key) for key in KEYS}
    if found.times is not None:
        result["times"] = found.times
    if found.losses:
        result |= {"heat_rate": found.heat_rate, "losses": found.losses}
    if reactions:
        result |= {"reactions": found.reactions, "moments": found.moments}
    if flywheel is not None:
        with renamed({"fluctuation": "--flywheel"}):
            fine = kg.dynamics(mechanism, max(steps, FLYWHEEL_STEPS), **request)
            result["flywheel"] = fine.flywheel(flywheel)
    if balanced:
        result |= {"weights": [*map(attrs.asdict, balanced.weights)], "residual": balanced.residual}
    if machine:
        kg.save(mechanism, machine)
    if chart:
        charts.save_charts(found, chart)
    if csv:
        write_csv(csv, list(table := found.table(reactions)), rows_of(table))
    if as_json:
        print_json(result)
        return
    if balanced:
        _print_weights(balanced)
    print_table(["", "least", "greatest", "mean", "rms", "unit"], _rows(found, reactions))
    if flywheel is not None:
        name = next(iter(found.efforts))
        inertia = f"{result['flywheel']:.6g} kg·{mechanism.length_unit}²"
        print(f"flywheel at {name}, for a fluctuation of {flywheel:g}: {inertia}")
    for path in filter(None, (machine, chart, csv)):
        print(f"wrote {path}")
