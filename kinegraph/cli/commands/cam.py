"""``kinegraph cam``."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

import kinegraph as kg
from kinegraph.cli.arguments import AsJson, Chart, check_outputs, option
from kinegraph.cli.cams import Bore, Profile, read_law_words
from kinegraph.cli.output import print_json, print_notes, print_table, print_written, write_table
from kinegraph.cli.quantities import figures, quantity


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
    roller: Annotated[Any, quantity("RADIUS", "Without it, the face is flat.")] = None,
    base: Annotated[Any, quantity("RADIUS", "Default: the least within the limits.")] = None,
    offset: Annotated[Any, quantity("LENGTH", "Of the follower, to the right.")] = "0",
    arm: Annotated[Any, quantity("LENGTH", "The follower swings; lifts are angles.")] = None,
    pivot: Annotated[Any, quantity("LENGTH", "From the cam's axis to the arm's.")] = None,
    clockwise: Annotated[bool, typer.Option("--clockwise", help="The cam turns so.")] = False,
    max_pressure_angle: Annotated[Any, quantity("ANGLE", "The limit.")] = "30deg",
    min_radius: Annotated[Any, quantity("RADIUS", "Of curvature; default: stroke/10.")] = None,
    follower_mass: Annotated[Any, quantity("MASS", "All that moves with it.")] = "0",
    speed: Annotated[Any, quantity("W", "Design a return spring for this speed.")] = None,
    stiffness: Annotated[Any, quantity("RATE", "Of a given return spring.")] = None,
    preload: Annotated[Any, quantity("FORCE", "Its force at the lowest lift.")] = None,
    direction: Annotated[
        Any, quantity("X,Y", "Where the follower lies, seen from the cam.", figures)
    ] = "0,1",
    gravity: Annotated[Any, quantity("X,Y", "In m/s²; default: down y.", figures)] = None,
    length_unit: Annotated[str, option("UNIT", "Of bare lengths, such as mm or in.")] = "m",
    profile: Profile = None,
    bore: Bore = "0",
    machine: Annotated[Path | None, typer.Option(help="Write the cam as a mechanism.")] = None,
    chart: Chart = None,
    csv: Annotated[Path | None, typer.Option(help="Write every sample to this file.")] = None,
    as_json: AsJson = False,
) -> None:
    """Design a disc cam for a motion law."""
    outputs = {"--profile": profile, "--machine": machine, "--chart": chart, "--csv": csv}
    check_outputs(outputs, *law)
    typed = {"roller": roller, "base": base, "offset": offset, "arm": arm, "pivot": pivot}
    typed |= {"max_pressure_angle": max_pressure_angle, "min_radius": min_radius, "speed": speed}
    typed |= {"follower_mass": follower_mass, "stiffness": stiffness, "preload": preload}
    typed |= {"direction": direction, "gravity": gravity}
    given = {key: value for key, value in typed.items() if value is not None}
    cam = kg.cam(read_law_words(law, "LAW"), clockwise=clockwise, length_unit=length_unit, **given)
    if profile:
        kg.save_profile(cam, profile, bore=bore)
    if machine:
        kg.save(cam, machine)
    if chart:
        from kinegraph.plot.laws import save_cam_chart  # loads Matplotlib

        save_cam_chart(cam, chart, speed)
    if csv:
        write_table(csv, cam.table())
    if as_json:
        print_json(cam.to_dict())
        return
    print_table(["", "value", "unit"], _rows(cam))
    print_notes(cam.notes)
    print_written(*outputs.values())
