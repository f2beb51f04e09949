"""The options that ask for a balancer, and one of any kind as a table."""

from __future__ import annotations

from typing import Annotated, Any

import typer

import kinegraph as kg
from kinegraph.balancing.hung import HungBalancer, HungSpring
from kinegraph.cli.arguments import read_as, split_named
from kinegraph.cli.output import print_table
from kinegraph.cli.springs import point_text, print_springs, spring_columns, spring_row
from kinegraph.geometry.regions import parse_region

Method = Annotated[
    str, typer.Option(metavar="tree|fewest|softest|direct", help="Which balancer to design.")
]
Auxiliary = Annotated[
    bool, typer.Option("--auxiliary", help="Where nothing else is exact, add the fewest dyads.")
]
Density = Annotated[
    float, typer.Option(help="The mass per length of the bars of parallelograms and dyads.")
]
Tolerance = Annotated[
    str | None,
    typer.Option(metavar="1%", help="The fewest springs that leave this share of the peak torque."),
]
Reach = Annotated[
    str | None,
    typer.Option(metavar="LENGTH", help="How far from a link's middle a direct spring may end."),
]
Regions = Annotated[
    list[str] | None,
    typer.Option(
        "--region",
        metavar="LINK=X0:X1,Y0:Y1",
        help="Where a direct spring may end on a link; or a polygon, X,Y/X,Y/X,Y. Repeats.",
    ),
]


def read_share(text: str) -> float:
    number = text.strip().removesuffix("%")
    try:
        return float(number) / (1 if number == text.strip() else 100)
    except ValueError:
        raise kg.InputError(
            f"--tolerance: expected a share such as 0.01 or 1%, got {text!r}"
        ) from None


def read_bounds(
    tolerance: str | None, reach: str | None, regions: list[str] | None
) -> dict[str, Any]:
    """These three options, as arguments of ``balance``."""
    named = split_named(regions, "--region", "ground=0:400,-40:0")
    return {
        "tolerance": None if tolerance is None else read_share(tolerance),
        "reach": None if reach is None else read_as("length", reach, "--reach"),
        "regions": {k: parse_region(text, f"--region {k}") for k, text in named.items()} or None,
    }


def columns(mechanism: kg.Mechanism, direct: bool) -> list[str]:
    if not direct:
        return spring_columns(mechanism)
    unit, axes = mechanism.length_unit, "xyz"[: mechanism.dimension]
    ends = [f"{end} {axis} ({unit})" for end in ("first", "second") for axis in axes]
    return ["first link", "second link", f"stiffness (N/{unit})", *ends]


def row(spring: kg.Spring | HungSpring) -> list[object]:
    if isinstance(spring, HungSpring):
        return [*spring.links, spring.stiffness, *spring.ends.ravel().tolist()]
    return spring_row(spring)


def print_balancer(balancer: kg.Balancer) -> None:
    if not isinstance(balancer, HungBalancer):
        print_springs(balancer)
        return
    unit, size = balancer.mechanism.length_unit, balancer.mechanism.size
    rows = []
    for spring in balancer.springs:
        first, second = (point_text(end, size) for end in spring.ends)
        rows.append(
            [spring.name, spring.stiffness, spring.links[0], first, spring.links[1], second]
        )
    print_table(["spring", f"k (N/{unit})", "from", "at", "to", "at"], rows)
