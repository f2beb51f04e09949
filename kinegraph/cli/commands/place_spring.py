"""``kinegraph place-spring``."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

import kinegraph as kg
from kinegraph.cli.arguments import (
    AsJson,
    Mech,
    Payload,
    check_outputs,
    read_as,
    read_mechanism,
    read_payload,
    slides,
    split_named,
)
from kinegraph.cli.balancers import read_share
from kinegraph.cli.motions import Over
from kinegraph.cli.output import print_json, rows_of
from kinegraph.cli.springs import print_placement, read_ranges
from kinegraph.cli.wording import renamed
from kinegraph.geometry.regions import parse_region
from kinegraph.io.table import write_csv
from kinegraph.model.forces import force_type
from kinegraph.solvers.drive import all_inputs


def _read(text: str | None, kind: str, place: str) -> float | None:
    return None if text is None else read_as(kind, text, place)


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
    stays_shut: Annotated[
        bool, typer.Option("--stays-shut", help="It must press itself shut where it is shut.")
    ] = False,
    opens_past: Annotated[
        str | None, typer.Option(metavar="VALUE", help="It must open by itself from here on.")
    ] = None,
    shut: Annotated[
        str | None, typer.Option(metavar="VALUE", help="Where it is shut, if not as it is drawn.")
    ] = None,
    margin: Annotated[
        str | None, typer.Option(metavar="EFFORT", help="How firmly; default 2% of the peak.")
    ] = None,
    tolerance: Annotated[
        str | None, typer.Option(metavar="SHARE", help="The most to leave, as 0.1 or 10%.")
    ] = None,
    payload: Payload = None,
    seed: Annotated[int, typer.Option(help="Of the search.")] = 0,
    machine: Annotated[
        Path | None, typer.Option(help="Write the mechanism with its springs to this file.")
    ] = None,
    csv: Annotated[Path | None, typer.Option(help="Write the parts list to this file.")] = None,
    as_json: AsJson = False,
) -> None:
    """Mount and size a gas strut or spring, for the least holding effort."""
    check_outputs({"--machine": machine, "--csv": csv}, mech, catalogue)
    mechanism, kind = read_mechanism(mech), force_type(kind, "type")
    if payload:
        mechanism = kg.with_payload(mechanism, read_payload(payload))
    ranges, named = read_ranges(mechanism, over), split_named(region, "--region", "lid=0:400,-40:0")
    slider = any(slides(mechanism, name) for name in [*(ranges or all_inputs(mechanism))][:1])
    value, effort = ("length", "force") if slider else ("angle", "torque")
    bears = "torque" if joint and not slides(mechanism, joint) else "force"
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
        reserve=read_as("length", reserve, "--reserve"),
        max_force=_read(max_force, bears, "--max-force"),
        catalogue=load(catalogue) if catalogue else None,
        stays_shut=stays_shut,
        opens_past=_read(opens_past, value, "--opens-past"),
        shut=_read(shut, value, "--shut"),
        margin=_read(margin, effort, "--margin"),
        tolerance=None if tolerance is None else read_share(tolerance),
        seed=seed,
    )
    if machine:
        kg.save(found, machine)
    if csv:
        write_csv(csv, list(found.table()), rows_of(found.table()))
    if as_json:
        print_json(found.to_dict())
    else:
        print_placement(found)
