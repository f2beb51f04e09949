"""``kinegraph fivebar``."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

import kinegraph as kg
from kinegraph.cli.arguments import AsJson, check_outputs, option
from kinegraph.cli.output import print_json, print_table
from kinegraph.cli.wording import renamed
from kinegraph.io import json, toml
from kinegraph.io.files import placed
from kinegraph.io.text import read_text
from kinegraph.model import values
from kinegraph.model.serialisation import known_keys

ARRANGEMENTS = ("RSRSR", "RSSRR")
NEEDED = ("l1", "l2", "l5", "xi_deg", "axis")
OPTIONAL = ("alpha0_deg", "beta0_deg", "ratio", "gamma_deg", "l3", "l4", "axis_d")
RESULTS = ("l_min", "l_max", "couplers", "rssrr_slack")  # may stand in the file, and are not read


def _request(path: Path) -> tuple[kg.FiveBar, dict[str, Any]]:
    from kinegraph.synthesis.fivebar.cranks import unit_axis  # too slow to load for --help

    parse = toml.parse if path.suffix.casefold() == ".toml" else json.parse
    problems = values.Problems()
    keys = known_keys(parse(read_text(path)), (*NEEDED, *OPTIONAL, *RESULTS), "", problems)
    for key in (*NEEDED, *(("l3", "l4") if keys.keys() & {"l3", "l4"} else ())):
        if key not in keys:
            problems.add(key, "is missing")
    if "l3" in keys and "gamma_deg" in keys:
        problems.add("gamma_deg", "give either these limits, or the couplers l3 and l4")
    limits = problems.attempt(values.array, keys.get("gamma_deg", [0, 0]), "gamma_deg")
    if limits is not None and len(limits) != 2:
        problems.add("gamma_deg", "expected two limits")
    for key, read in (("l3", values.positive), ("l4", values.positive), ("axis_d", unit_axis)):
        if key in keys:
            problems.attempt(read, keys[key], key)
    angles: dict[str, Any] = {
        name: math.radians(problems.attempt(values.number, keys.get(key, 0), key) or 0)
        for name in ("xi", "alpha0", "beta0")
        for key in [f"{name}_deg"]
    }
    given = {key: keys[key] for key in ("l1", "l2", "l5", "axis", "ratio") if key in keys}
    five = problems.attempt(kg.FiveBar, **given, **angles) if keys.keys() >= {*NEEDED} else None
    problems.raise_any()
    assert five is not None
    return five, keys


def _print(result: dict[str, Any]) -> None:
    print(f"beta0: {result['beta0_deg']:.6g}°")
    for end in ("min", "max"):
        place = ", ".join(f"{turn:.6g}°" for turn in np.ravel(result[f"at_{end}_deg"]))
        print(f"l_{end}: {result[f'l_{end}']:.10g} at {place}")
    rows = [
        [
            design["l3"],
            design["l4"],
            None if (gamma := design["gamma_deg"]) is None else "{:.6g}° to {:.6g}°".format(*gamma),
            *(
                f"{'turns' if design[kind]['turns'] else 'jams'}, slack {design[kind]['slack']:.6g}"
                for kind in ARRANGEMENTS
            ),
        ]
        for design in result["designs"]
    ]
    if rows:
        print_table(["l3", "l4", "transmission angle", "as RSRSR", "as RSSRR"], rows)


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The five-bar, as JSON or TOML.")],
    best_phase: Annotated[
        bool, typer.Option("--best-phase", help="Replace beta0 by the best one.")
    ] = False,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write the first design as a mechanism.")
    ] = None,
    arrangement: Annotated[
        str, option("RSSRR|RSRSR", "The joints of the written mechanism.")
    ] = "RSSRR",
    as_json: AsJson = False,
) -> None:
    """Size a spatial five-bar's couplers, and test whether its inputs turn fully."""
    check_outputs({"--output": output}, file)
    designs: tuple[kg.FiveBarDesign[kg.FiveBar], ...] = ()
    failure = None
    values.choice(arrangement.upper(), "--arrangement", "arrangement", ARRANGEMENTS)
    with placed(file), renamed({"gamma": "gamma_deg"}):
        five, keys = _request(file)
        axis = keys.get("axis_d", (1, 0, 0))
        if "l3" in keys:
            given = five.with_couplers(keys["l3"], keys["l4"])
            designs = (given.best_phase() if best_phase else given,)
            five = designs[0].five_bar
        elif best_phase:
            five = five.best_phase()
        try:
            designs = (
                five.couplers(*np.radians(keys["gamma_deg"])) if "gamma_deg" in keys else designs
            )
        except kg.NoSolutionError as error:
            failure = error
        described = [design.to_dict(axis) for design in designs]
    if output and not failure:
        if not designs:
            raise kg.InputError("--output: the file needs gamma_deg, or l3 and l4")
        kg.save(designs[0].mechanism(arrangement, axis), output)
    found = five.extrema()
    result = {
        "l_min": found.min,
        "l_max": found.max,
        "at_min_deg": np.degrees(found.argmin),
        "at_max_deg": np.degrees(found.argmax),
        "beta0_deg": math.degrees(five.beta0),
        "couplers": sorted((designs[0].l3, designs[0].l4), reverse=True) if designs else None,
        "designs": described,
    }
    if "gamma_deg" in keys and designs:
        slacks = (design["RSSRR"]["slack"] for design in described)
        result["rssrr_slack"] = dict(zip(("l3_long", "l3_short"), slacks, strict=True))
    if isinstance(failure, kg.RangeError) and failure.range:
        result["tightest_gamma_deg"] = np.degrees(failure.range)
    (print_json if as_json else _print)(result)
    if failure:
        raise failure
