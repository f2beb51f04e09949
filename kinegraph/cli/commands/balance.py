"""``kinegraph balance``."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Annotated

import typer

import kinegraph as kg
from kinegraph.cli.arguments import AsJson, Mech, read_mechanism
from kinegraph.cli.output import print_json, print_table
from kinegraph.cli.springs import spring_columns, spring_row
from kinegraph.io.table import write_csv


def _names(listed: str) -> list[str]:
    return [name.strip() for name in listed.split(",")]


def _print_springs(balancer: kg.Balancer) -> None:
    mechanism = balancer.mechanism
    # Enough decimals for six digits of the size, so that rounding noise shows as 0.
    decimals = 6 - math.floor(math.log10(mechanism.size))

    def point(vector: list[float]) -> str:
        return ", ".join(f"{round(part, decimals) + 0.0:.4g}" for part in vector)

    print_table(
        ["link", f"k (N/{mechanism.length_unit})", "pivot", "anchor", "arm", "needs"],
        (
            [
                spring.link,
                spring.stiffness,
                *(point(vector.tolist()) for vector in (spring.pivot, spring.anchor, spring.arm)),
                ", ".join(
                    ["parallelogram"] * spring.parallelogram
                    + [f"ratio {spring.ratio:g}"] * (spring.ratio != 1)
                ),
            ]
            for spring in balancer.springs
        ),
    )


def command(
    mech: Mech,
    method: Annotated[
        str, typer.Option(metavar="tree|fewest|softest", help="Which exact balancer to design.")
    ] = "tree",
    joint_space: Annotated[
        str | None, typer.Option(metavar="J1,J2,J4", help="The joints of a spanning tree.")
    ] = None,
    arm: Annotated[
        float | None,
        typer.Option(metavar="B", help="Pivot to the spring's moving end; default 0.15 × size."),
    ] = None,
    anchor: Annotated[
        float | None,
        typer.Option(metavar="H", help="Pivot to the spring's anchor; default 0.10 × size."),
    ] = None,
    forbid: Annotated[
        list[str] | None,
        typer.Option(metavar="L1,L2", help="Links that take no spring (fewest and softest)."),
    ] = None,
    no_parallelograms: Annotated[
        bool,
        typer.Option("--no-parallelograms", help="Use no auxiliary links (fewest and softest)."),
    ] = False,
    equation: Annotated[
        bool, typer.Option("--equation", help="Also show the design equation.")
    ] = False,
    csv: Annotated[Path | None, typer.Option(help="Also write the springs to this file.")] = None,
    as_json: AsJson = False,
) -> None:
    """Design springs that cancel gravity, and verify them over the motion."""
    mechanism = read_mechanism(mech)
    design = kg.design_equation(mechanism, None if joint_space is None else _names(joint_space))
    if equation and not as_json:
        print(design, end="\n\n")
    balancer = kg.balance(
        design,
        method,
        arm=arm,
        anchor=anchor,
        forbid=[link for listed in forbid or () for link in _names(listed)],
        parallelograms=not no_parallelograms,
    )
    unit = balancer.mechanism.length_unit
    if csv:
        write_csv(csv, spring_columns(unit), map(spring_row, balancer.springs))
    if as_json:
        result: dict[str, object] = {
            "method": method,
            "joint_space": design.joint_space,
            "length_unit": unit,
            "springs": [spring.to_dict() for spring in balancer.springs],
            "total_stiffness": balancer.total_stiffness,
            "residual": balancer.residual,
        }
        if equation:
            parts = ("rows", "columns", "J", "phi", "V")
            result["equation"] = {part: getattr(design, part) for part in parts}
        print_json(result)
        return
    tree = f" over {', '.join(design.joint_space)}" if method == "tree" else ""
    print(f"method: {method}{tree}")
    if balancer.springs:
        _print_springs(balancer)
        print(f"total stiffness: {balancer.total_stiffness:.6g} N/{unit}")
    elif any(link.mass for link in balancer.mechanism.links.values()):
        print("no springs are needed: gravity does no work over the motion")
    else:
        print("no springs are needed: no link has a mass")
    print(f"residual: {balancer.residual:.1e}")
