"""Springs as tables, for people and for CSV files."""

from __future__ import annotations

import math

import numpy as np

import kinegraph as kg
from kinegraph._core.types import FloatArray
from kinegraph.balancing.parts.task import percent
from kinegraph.cli.motions import read_motion
from kinegraph.cli.output import print_blocks


def point_text(vector: FloatArray, size: float, digits: int = 4) -> str:
    """Rounded to six digits of the size, so that rounding noise shows as 0."""
    decimals = 6 - math.floor(math.log10(size))
    return ", ".join(f"{round(part, decimals) + 0.0:.{digits}g}" for part in vector.tolist())


def read_ranges(mechanism: kg.Mechanism, over: list[str] | None) -> dict[str, list[float]] | None:
    return read_motion(mechanism, over=over).get("over")


def print_holding(holding: kg.Holding) -> None:
    for name, after in holding.after.items():
        print(f"peak effort at {name}: {holding.before[name]:.4g} bare, {after:.4g} with springs")


def _print_outcome(result: kg.PartsList | kg.Placement) -> None:
    print_holding(result.holding)
    verdict = result.verdict
    told = verdict.margins or verdict.hand_force or verdict.efforts != result.holding.after
    shown = getattr(getattr(result, "balancer", None), "notes", ())
    for sentence in dict.fromkeys([*(verdict.sentences if told else ()), *result.notes]):
        if sentence not in shown:
            print(sentence)


def print_parts(parts: kg.PartsList) -> None:
    print(f"real parts leave {percent(parts.left)} of the peak effort")
    print(f"parts, in {parts.balancer.mechanism.length_unit} and N:")
    links, *others = ({key.replace("_", " "): cells} for key, cells in parts.table().items())
    print_blocks(links, others)
    _print_outcome(parts)


def print_placement(placement: kg.Placement) -> None:
    machine = placement.machine
    print(f"{percent(placement.left)} of the peak effort is left; in {machine.length_unit} and N:")
    for spring in placement.springs:
        kind, part = spring.type.replace("_", " "), spring.part
        print(
            f"{spring.force.name}: {spring.side_by_side} × {kind}{f' {part.name}' if part else ''}"
        )
        sizes = (f"{key.replace('_', ' ')} {size:.6g}" for key, size in spring.sizes().items())
        print(f"  {', '.join(sizes)}")
        for link, end in zip(spring.links, spring.ends, strict=True):
            print(f"  on {link} at {point_text(np.array(end), machine.size, 6)}")
        used = f"{spring.force.joint} runs" if spring.force.joint else "its length runs"
        print(
            f"  {used} from {spring.shortest:.6g} to {spring.longest:.6g}, and it bears up to"
            f" {spring.peak_force:.4g}"
        )
    _print_outcome(placement)
