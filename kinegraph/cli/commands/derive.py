"""``kinegraph derive``."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer

import kinegraph as kg
from kinegraph.cli.arguments import AsJson, Mech, read_mechanism
from kinegraph.cli.output import print_json, print_table, progress
from kinegraph.io.table import write_csv


def _entry(derived: kg.Derivation) -> dict[str, Any]:
    entry = {"steps": [*map(str, derived.steps)], "mechanism": kg.to_dict(derived.mechanism)}
    if balancer := derived.balancer:
        springs = [spring.to_dict() for spring in balancer.springs]
        return {**entry, "springs": springs, "residual": balancer.residual}
    return {**entry, "springs": None, "reason": derived.reason}


def _row(name: str, derived: kg.Derivation) -> list[object]:
    steps = ", ".join(map(str, derived.steps)) or "as given"
    if not (balancer := derived.balancer):
        return [name, steps, None, None, None, derived.reason]
    springs = ", ".join(
        f"{s.link} {s.stiffness:.6g}" + f" (ratio {s.ratio:g})" * (s.ratio != 1)
        for s in balancer.springs
    )
    return [name, steps, springs, balancer.total_stiffness, balancer.residual, None]


def command(
    mech: Mech,
    max_sliders: Annotated[int | None, typer.Option(help="At most this many new sliders.")] = None,
    distinct: Annotated[
        bool, typer.Option("--distinct", help="Keep one mechanism per isomorphism class.")
    ] = False,
    method: Annotated[
        str, typer.Option(metavar="tree|fewest|softest", help="Which exact balancer to design.")
    ] = "tree",
    arm: Annotated[float | None, typer.Option(help="Pivot to each spring's moving end.")] = None,
    anchor: Annotated[float | None, typer.Option(help="Pivot to each spring's anchor.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write each mechanism and summary.csv here.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """List the mechanisms that derive from a truss or linkage, each with its balancer."""
    source = read_mechanism(mech)
    found = []
    with progress("deriving") as report:
        for derived in kg.derive(
            source, max_sliders, distinct=distinct, method=method, arm=arm, anchor=anchor
        ):
            found.append(derived)
            report(len(found), None)
    names = [f"{number:03}" for number in range(1, len(found) + 1)]
    rows = list(map(_row, names, found))
    unit = f"N/{source.length_unit}"
    columns = ["mechanism", "steps", f"springs ({unit})", f"total ({unit})", "residual", "reason"]
    if out:
        for name, derived in zip(names, found, strict=True):
            kg.save(derived.mechanism, out / f"{name}.toml")
        write_csv(out / "summary.csv", columns, ([f"{row[0]}.toml", *row[1:]] for row in rows))
    if as_json:
        print_json({"mechanisms": [_entry(derived) for derived in found]})
        return
    print_table(
        columns[:-1],
        (
            [*row[:4], f"{row[4]:.0e}"] if derived.balancer else [*row[:2], "none is exact"]
            for row, derived in zip(rows, found, strict=True)
        ),
    )
    balanced = sum(derived.balancer is not None for derived in found)
    print(f"{len(found)} mechanisms, {balanced} balanced exactly")
    if out:
        print(f"wrote them to {out}, with springs and reasons in summary.csv")
    elif balanced < len(found):
        print("--json or --out gives the reason for each of the others")
