"""Springs as tables, for people and for CSV files."""

from __future__ import annotations

import math

import kinegraph as kg
from kinegraph._core.types import FloatArray
from kinegraph.cli.output import print_table


def spring_columns(mechanism: kg.Mechanism) -> list[str]:
    unit, axes = mechanism.length_unit, "xyz"[: mechanism.dimension]
    vectors = [f"{part} {axis} ({unit})" for part in ("pivot", "anchor", "arm") for axis in axes]
    spatial = ["mapping", "axis x", "axis y", "axis z"] * (mechanism.space == "spatial")
    return ["link", f"stiffness (N/{unit})", *vectors, "ratio", "parallelogram", *spatial]


def _mapping(spring: kg.Spring) -> str:
    terms = (f"{'+' if entry > 0 else '−'} {joint}" for joint, entry in spring.mapping.items())
    return " ".join(terms).removeprefix("+ ")


def spring_row(spring: kg.Spring) -> list[object]:
    vectors = [*spring.pivot.tolist(), *spring.anchor.tolist(), *spring.arm.tolist()]
    carried = "yes" if spring.parallelogram else "no"
    spatial = [_mapping(spring), *spring.axis] if spring.axis else []
    return [spring.link, spring.stiffness, *vectors, spring.ratio, carried, *spatial]


def point_text(vector: FloatArray, size: float) -> str:
    """Rounded to six digits of the size, so that rounding noise shows as 0."""
    decimals = 6 - math.floor(math.log10(size))
    return ", ".join(f"{round(part, decimals) + 0.0:.4g}" for part in vector.tolist())


def _needs(spring: kg.Spring) -> str:
    if spring.mapping:
        return f"an arm that turns by {_mapping(spring)}"
    geared = [f"ratio {spring.ratio:g}"] * (spring.ratio != 1)
    return ", ".join(["parallelogram"] * spring.parallelogram + geared)


def print_springs(balancer: kg.Balancer) -> None:
    mechanism = balancer.mechanism
    print_table(
        ["link", f"k (N/{mechanism.length_unit})", "pivot", "anchor", "arm", "needs"],
        (
            [
                s.link,
                s.stiffness,
                *(point_text(vector, mechanism.size) for vector in (s.pivot, s.anchor, s.arm)),
                _needs(s),
            ]
            for s in balancer.springs
        ),
    )
