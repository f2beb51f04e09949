"""Springs as the rows of a CSV file."""

from __future__ import annotations

import kinegraph as kg


def spring_columns(unit: str) -> list[str]:
    vectors = [f"{part} {axis} ({unit})" for part in ("pivot", "anchor", "arm") for axis in "xy"]
    return ["link", f"stiffness (N/{unit})", *vectors, "ratio", "parallelogram"]


def spring_row(spring: kg.Spring) -> list[object]:
    vectors = [*spring.pivot.tolist(), *spring.anchor.tolist(), *spring.arm.tolist()]
    carried = "yes" if spring.parallelogram else "no"
    return [spring.link, spring.stiffness, *vectors, spring.ratio, carried]
