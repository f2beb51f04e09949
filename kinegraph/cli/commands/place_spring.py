"""``kinegraph place-spring``."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer

import kinegraph as kg
from kinegraph.cli.arguments import (
    AsJson,
    Mech,
    Payload,
    check_outputs,
    read_mechanism,
    read_payload,
    split_named,
)
from kinegraph.cli.cams import number_or_text
from kinegraph.cli.demands import with_demands
from kinegraph.cli.motions import Over
from kinegraph.cli.output import print_json, rows_of
from kinegraph.cli.springs import print_placement, print_trade_off, read_ranges, trade_off_row
from kinegraph.cli.wording import renamed
from kinegraph.geometry.regions import parse_region
from kinegraph.io.table import write_csv
from kinegraph.model.forces import force_type


@with_demands
@renamed({"input": "--over", "regions": "--region", "type": "TYPE"})
def command(
    mech: Mech,
    kind: Annotated[
        str, typer.Argument(metavar="TYPE", help="gas_strut, extension_spring, torsion_spring, …")
    ],
    region: Annotated[
        list[str] | None,
        typer.Option(
            metavar="LINK=X0:X1,Y0:Y1",
            help="Where an end may go on a link; or a polygon, X,Y/X,Y/X,Y. Repeats.",
        ),
    ] = None,
    joint: Annotated[
        str | None, typer.Option(help="The joint of a torsion spring or a constant effort.")
    ] = None,
    over: Over = None,
    count: Annotated[int, typer.Option(help="How many, each with its own mounts.")] = 1,
    side_by_side: Annotated[int, typer.Option(help="How many equal parts share the mounts.")] = 1,
    progression: Annotated[
        float | None, typer.Option(help="A strut's closed force over its open one; default 1.")
    ] = None,
    length_ratio: Annotated[
        float | None, typer.Option(help="The most for the longest length over the shortest.")
    ] = None,
    deflection: Annotated[
        float | None, typer.Option(help="The most for a spring, in free lengths or radians.")
    ] = None,
    reserve: Annotated[
        str, typer.Option(metavar="LENGTH", help="Travel to keep unused at each end.")
    ] = "0",
    max_force: Annotated[
        str | None, typer.Option(metavar="FORCE", help="The most that one part may bear.")
    ] = None,
    catalogue: Annotated[
        Path | None, typer.Option(help="Choose springs or struts from this CSV file.")
    ] = None,
    diameter: Annotated[
        str | None, typer.Option(metavar="LENGTH", help="Of the part; default about 20 mm.")
    ] = None,
    clearance: Annotated[
        str, typer.Option(metavar="LENGTH", help="How far it stays from the solids.")
    ] = "0",
    tolerance: Annotated[
        str | None, typer.Option(metavar="SHARE", help="The most to leave, as 0.1 or 10%.")
    ] = None,
    payload: Payload = None,
    seed: Annotated[int, typer.Option(help="Of the search.")] = 0,
    machine: Annotated[
        Path | None, typer.Option(help="Write the mechanism with its springs to this file.")
    ] = None,
    csv: Annotated[Path | None, typer.Option(help="Write the parts list to this file.")] = None,
    chart: Annotated[Path | None, typer.Option(help="Chart the effort, as PNG or SVG.")] = None,
    trade_off: Annotated[
        bool, typer.Option("--trade-off", help="Also show what more or less force would buy.")
    ] = False,
    as_json: AsJson = False,
    *,
    demands: dict[str, Any],
) -> None:
    """Mount and size a gas strut or spring, for the least holding effort."""
    check_outputs({"--machine": machine, "--csv": csv, "--chart": chart}, mech, catalogue)
    if chart:
        from kinegraph.plot import kinetics as charts  # loads Matplotlib

        charts.chart_format(chart)
    mechanism, kind = read_mechanism(mech), force_type(kind, "type")
    if payload:
        mechanism = kg.with_payload(mechanism, read_payload(payload))
    ranges, named = read_ranges(mechanism, over), split_named(region, "--region", "lid=0:400,-40:0")
    typed = {"reserve": reserve, "max_force": max_force, "tolerance": tolerance}
    typed |= {"diameter": diameter, "clearance": clearance}
    demands |= {key: number_or_text(text) for key, text in typed.items() if text is not None}
    load = kg.load_struts if kind == "gas_strut" else kg.load_catalogue
    found = kg.place_spring(
        mechanism,
        kind,
        {link: parse_region(text, f"--region {link}") for link, text in named.items()} or None,
        joint=joint,
        over=ranges,
        count=count,
        side_by_side=side_by_side,
        progression=progression,
        length_ratio=length_ratio,
        deflection=deflection,
        catalogue=load(catalogue) if catalogue else None,
        seed=seed,
        **demands,
    )
    others = found.trade_off() if trade_off else ()
    if chart:
        charts.save_torque_chart(found, chart)
    if machine:
        kg.save(found, machine)
    if csv:
        write_csv(csv, list(found.table()), rows_of(found.table()))
    if as_json:
        rows = {"trade_off": [*map(trade_off_row, others)]} if trade_off else {}
        print_json(found.to_dict() | rows)
        return
    print_placement(found)
    if others:
        print()
        print_trade_off(others)
