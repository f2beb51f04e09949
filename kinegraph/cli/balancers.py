"""A balancer of any kind as a table, for people and for CSV files."""

from __future__ import annotations

import kinegraph as kg
from kinegraph.balancing.hung import HungBalancer, HungSpring
from kinegraph.cli.output import print_table
from kinegraph.cli.springs import point_text, print_springs, spring_columns, spring_row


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
