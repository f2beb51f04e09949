"""``kinegraph cam``."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

import kinegraph as kg
from kinegraph.cli.arguments import AsJson, check_outputs
from kinegraph.cli.cams import Bore, Profile, number_or_text, read_law_words
from kinegraph.cli.output import print_json, print_table, rows_of
from kinegraph.io.table import write_csv


def _value(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help)


def _rows(cam: kg.Cam) -> list[list[object]]:
    unit, angles = cam.machine.length_unit, np.degrees(cam.pressure_angles).round(9) + 0.0
    rows: list[list[object]] = [
        ["base circle radius", cam.base, unit],
        ["greatest radius", float(np.hypot(*cam.profile.T).max()), unit],
        ["least radius of curvature", cam.least_radius, unit],
        ["face width", cam.face_width, unit],
        ["least pressure angle", float(angles.min()), "°"],
        ["greatest pressure angle", float(angles.max()), "°"],
    ]
    if cam.stiffness or cam.preload:
        slides = cam.machine.joints["S"].kind.slides
        rows.append(
            ["spring's stiffness", cam.stiffness, f"N/{unit}" if slides else f"N·{unit}/rad"]
        )
        rows.append(["spring's preload", cam.preload, "N" if slides else f"N·{unit}"])
    if cam.jump_speed is not None:
        rows.append(["follower jumps at", cam.jump_speed * 60 / math.tau, "rpm"])
    return [row for row in rows if row[1] is not None]


def command(
    law: Annotated[
        list[str],
        typer.Argument(
            metavar="LAW...",
            help="Segments such as cycloidal:120deg:20 and dwell:60deg; or a table's CSV file.",
        ),
    ],
    roller: Annotated[str | None, _value("RADIUS", "Without it, the face is flat.")] = None,
    base: Annotated[str | None, _value("RADIUS", "Default: the least within the limits.")] = None,
    offset: Annotated[str, _value("LENGTH", "Of the follower, to the right.")] = "0",
    arm: Annotated[str | None, _value("LENGTH", "The follower swings; lifts are angles.")] = None,
    pivot: Annotated[str | None, _value("LENGTH", "From the cam's axis to the arm's.")] = None,
    clockwise: Annotated[bool, typer.Option("--clockwise", help="The cam turns so.")] = False,
    max_pressure_angle: Annotated[str, _value("ANGLE", "The limit.")] = "30deg",
    min_radius: Annotated[str | None, _value("RADIUS", "Of curvature; default: stroke/10.")] = None,
    follower_mass: Annotated[str, _value("MASS", "All that moves with it.")] = "0",
    speed: Annotated[str | None, _value("W", "Design a return spring for this speed.")] = None,
    stiffness: Annotated[str | None, _value("RATE", "Of a given return spring.")] = None,
    preload: Annotated[str | None, _value("FORCE", "Its force at the lowest lift.")] = None,
    direction: Annotated[str, _value("X,Y", "Where the follower lies, seen from the cam.")] = "0,1",
    gravity: Annotated[str | None, _value("X,Y", "In m/s²; default: down y.")] = None,
    length_unit: Annotated[str, _value("UNIT", "Of bare lengths, such as mm or in.")] = "m",
    profile: Profile = None,
    bore: Bore = "0",
    machine: Annotated[Path | None, typer.Option(help="Write the cam as a mechanism.")] = None,
    chart: Annotated[Path | None, typer.Option(help="Write its curves, as PNG or SVG.")] = None,
    csv: Annotated[Path | None, typer.Option(help="Write every sample to this file.")] = None,
    as_json: AsJson = False,
) -> None:
    """Design a disc cam for a motion law."""
    outputs = {"--profile": profile, "--machine": machine, "--chart": chart, "--csv": csv}
    check_outputs(outputs, *law)
    if profile:
        from kinegraph.io.profiles import check_profile_path  # slow to load

        check_profile_path(profile)
    if chart:
        from kinegraph.plot import laws as charts  # loads Matplotlib
        from kinegraph.plot.kinetics import chart_format

        chart_format(chart)
    typed = {"roller": roller, "base": base, "offset": offset, "arm": arm, "pivot": pivot}
    typed |= {"max_pressure_angle": max_pressure_angle, "min_radius": min_radius, "speed": speed}
    typed |= {"follower_mass": follower_mass, "stiffness": stiffness, "preload": preload}
    given: dict[str, Any] = {k: number_or_text(text) for k, text in typed.items() if text}
    vectors = {"direction": direction, "gravity": gravity}
    given |= {k: [*map(number_or_text, text.split(","))] for k, text in vectors.items() if text}
    cam = kg.cam(read_law_words(law, "LAW"), clockwise=clockwise, length_unit=length_unit, **given)
    if profile:
        kg.save_profile(cam, profile, bore=number_or_text(bore))
    if machine:
        kg.save(cam, machine)
    if chart:
        charts.save_cam_chart(cam, chart, given.get("speed"))
    if csv:
        write_csv(csv, list(table := cam.table()), rows_of(table))
    if as_json:
        print_json(cam.to_dict())
        return
    print_table(["", "value", "unit"], _rows(cam))
    for note in cam.notes:
        print(f"note: {note}")
    for path in filter(None, outputs.values()):
        print(f"wrote {path}")
