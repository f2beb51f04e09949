"""``kinegraph synthesize``."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import numpy as np
import typer
from numpy.typing import ArrayLike

import kinegraph as kg
from kinegraph.cli.arguments import AsJson, check_outputs, read_mechanism
from kinegraph.cli.jobs import Jobs, pool_of
from kinegraph.cli.output import print_json, print_table, progress
from kinegraph.cli.quantities import read_quantity
from kinegraph.errors import warn
from kinegraph.geometry.regions import parse_region
from kinegraph.model.mechanism import input_pair

if TYPE_CHECKING:
    from kinegraph.synthesis.task import Options


def _pivots(given: list[str]) -> list[ArrayLike] | dict[str, ArrayLike]:
    parts = [text.rpartition("=") for text in given]
    names = [name for name, _, _ in parts if name]
    places: list[ArrayLike] = [parse_region(place, "--pivots") for _, _, place in parts]
    if names and len({*names}) < len(places):
        raise kg.InputError("--pivots: name each pin once, or none")
    return dict(zip(names, places, strict=True)) if names else places


def _files(folder: Path, number: int) -> dict[str, Path]:
    return {"file": folder / f"design-{number}.toml", "picture": folder / f"design-{number}.png"}


def _write(designs: list[kg.Design], folder: Path, *sources: str | Path | None) -> None:
    from kinegraph.io.table import write_csv
    from kinegraph.plot.targets import save_design  # loads Matplotlib

    numbers, table = range(1, len(designs) + 1), folder / "inputs.csv"
    for path in (table, *(path for k in numbers for path in _files(folder, k).values())):
        check_outputs({"--out": path}, *sources)
    for number, design in zip(numbers, designs, strict=True):
        kg.save(design.mechanism, _files(folder, number)["file"])
        save_design(design, _files(folder, number)["picture"])
    inputs = np.column_stack([design.values for design in designs]).tolist()
    write_csv(table, [f"design-{number}" for number in numbers], inputs)
    if (stale := _files(folder, len(designs) + 1)["file"]).exists():
        warn(f"{stale} and any later designs there are left from an earlier run")


def _row(number: int, design: kg.Design) -> list[object]:
    joints, angle = design.mechanism.joints.values(), design.transmission
    return [
        number,
        len(design.mechanism.links),
        ", ".join(joint.name for joint in joints if joint.kind.slides) or "none",
        "yes" if design.crank else "no",
        None if angle is None else round(float(np.degrees(angle)), 1),
        design.error,
        design.rms,
        float(design.misses.max()),
    ]


def command(
    file: Annotated[Path, typer.Argument(help="A table of points, poses or pairs; or SVG or DXF.")],
    kind: Annotated[
        str | None,
        typer.Option(metavar="path|poses|pairs", help="By default, what the headings name."),
    ] = None,
    select: Annotated[
        str | None, typer.Option(metavar="NAME", help="The file's track, sheet, layer or path.")
    ] = None,
    flip: Annotated[bool | None, typer.Option(help="Reverse y, as for SVG and video.")] = None,
    max_links: Annotated[int, typer.Option(help="Try topologies up to 4, 6 or 8 links.")] = 4,
    max_sliders: Annotated[int | None, typer.Option(help="The most prismatic joints.")] = None,
    topology: Annotated[
        list[str] | None, typer.Option(metavar="MECH", help="Size this one instead; repeats.")
    ] = None,
    refine: Annotated[bool, typer.Option("--refine", help="Start from its dimensions.")] = False,
    point: Annotated[str | None, typer.Option(help="The topology's point that traces.")] = None,
    link: Annotated[str | None, typer.Option(help="The topology's link that is guided.")] = None,
    follower: Annotated[
        str | None, typer.Option(metavar="JOINT", help="The topology's output, for pairs.")
    ] = None,
    closed: Annotated[bool, typer.Option("--closed", help="The path is a loop.")] = False,
    crank: Annotated[bool, typer.Option("--crank", help="The input must turn fully.")] = False,
    min_transmission: Annotated[
        str, typer.Option(metavar="ANGLE", help="The least transmission angle, as 40deg.")
    ] = "0",
    lengths: Annotated[
        str | None, typer.Option(metavar="LOW:HIGH", help="Bounds on the links' lengths.")
    ] = None,
    region: Annotated[
        str | None,
        typer.Option(help="For all ground pivots: a box 0:90,-40:0 or a polygon 0,0/90,0/0,40."),
    ] = None,
    pivots: Annotated[
        list[str] | None,
        typer.Option(
            "--pivots",
            "--pivot",
            metavar="[PIN=]X,Y",
            help="A place or region: of each ground pivot, the input's first; or of any named pin.",
        ),
    ] = None,
    reach: Annotated[float, typer.Option(help="Of the joints, in the target's diagonals.")] = 5.0,
    size: Annotated[
        str | None, typer.Option(metavar="LENGTH", help="The guided body's, for poses.")
    ] = None,
    length_unit: Annotated[str | None, typer.Option(help="If no heading states it.")] = None,
    count: Annotated[int | None, typer.Option(help="The most designs; 5 by default.")] = None,
    effort: Annotated[float, typer.Option(help="Multiplies the number of starts.")] = 1.0,
    seed: Annotated[int, typer.Option(help="The same seed gives the same designs.")] = 0,
    jobs: Jobs = 1,
    out: Annotated[
        Path | None, typer.Option(help="A folder for each design's file and picture.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Find linkages that trace a path, guide a body through poses, or generate a function."""
    targets = kg.load_targets(file, kind, select=select, flip=flip)
    given, closed = [read_mechanism(name) for name in topology or ()], closed or targets.closed
    if length_unit and targets.length_unit not in (None, length_unit):
        raise kg.InputError(f"--length-unit: the file says {targets.length_unit}")
    unit = length_unit or targets.length_unit

    def length(text: str, place: str) -> float:
        return read_quantity(text, place, "length", lambda: unit or "m")

    if out:
        check_outputs({"--out": out / "inputs.csv"}, file)
    unused: dict[str, dict[str, object]] = {
        "path": {"--size": size, "--follower": follower},
        "poses": {"--follower": follower},
        "pairs": {"--size": size, "--closed": closed, "--point": point, "--link": link},
    }
    for flag in (flag for flag, value in unused[targets.kind].items() if value):
        raise kg.InputError(f"{flag}: does not apply to {targets.kind}")
    with pool_of(jobs) as pool, progress("searching") as report:
        options: Options = {
            "max_sliders": max_sliders,
            "topology": given or None,
            "refine": refine,
            "crank": crank,
            "min_transmission": read_quantity(min_transmission, "--min-transmission", "angle", str),
            "lengths": [length(x, "--lengths") for x in lengths.split(":")] if lengths else None,
            "region": parse_region(region, "--region") if region else None,
            "pivots": _pivots(pivots or []),
            "reach": reach,
            "count": count,
            "effort": effort,
            "length_unit": unit,
            "executor": pool,
            "progress": report,
        }
        task = targets.rows, max_links, targets.timing, closed, seed
        if targets.kind == "pairs":
            designs = kg.synthesize_function(*task[:2], seed, output=follower, **options)
        elif targets.kind == "poses":
            body = length(size, "--size") if size else None
            designs = kg.synthesize_motion(*task, size=body, point=point, link=link, **options)
        else:
            designs = kg.synthesize_path(*task, point=point, link=link, **options)
    if out:
        _write(designs, out, file, *topology or ())
    if as_json:
        listed = [
            {**design.to_dict(), "mechanism": kg.to_dict(design.mechanism)}
            | {key: str(path) for key, path in (_files(out, n) if out else {}).items()}
            for n, design in enumerate(designs, 1)
        ]
        print_json({"kind": targets.kind, "designs": listed})
        return
    best = designs[0]
    turns = best.output and not input_pair(best.mechanism, best.output).slides
    misses = [
        f"{each} ({'rad' if turns else best.mechanism.length_unit})" for each in ("rms", "worst")
    ]
    print_table(
        ["design", "links", "sliders", "crank", "transmission (°)", "error", *misses],
        (_row(number, design) for number, design in enumerate(designs, 1)),
    )
    print(f"written to {out}" if out else "--out FOLDER writes their files and pictures")
