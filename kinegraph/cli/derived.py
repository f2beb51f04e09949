"""Derived mechanisms as a screen of text, as tables and as JSON."""

from __future__ import annotations

import copy
import math
import shutil
import textwrap
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import kinegraph as kg
from kinegraph.balancing.balancer import spring_table
from kinegraph.cli import balancers
from kinegraph.cli.output import print_table
from kinegraph.derivation.result import cost, spring_moment
from kinegraph.derivation.traits import Traits, traits_of
from kinegraph.io.table import write_csv
from kinegraph.structure.naming import textbook_name

BEST = 5
ORDERS = {
    "springs": "fewest springs, then fewest added bars, then smallest springs",
    "moment": "least spring moment, which is stiffness × arm × anchor",
    "stiffness": "least total stiffness (--rank moment allows for arms of different lengths)",
}


class Found(NamedTuple):
    """What is reported of a derivation. The solved motion, which is far larger, is let go."""

    name: str
    steps: list[str]
    mechanism: kg.Mechanism
    springs: tuple[kg.Spring, ...]
    residual: float | None
    reason: str | None
    cost: tuple[float, ...]
    described: Traits | kg.Mechanism
    dyads: int = 0
    moment: float | None = None
    approximate: bool = False
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, number: int, derived: kg.Derivation, rank: str, every: bool) -> Found:
        """Unless ``every`` one's traits are wanted, they wait until they are."""
        found, described = derived.balancer, derived._described or derived.mechanism
        return cls(
            f"{number:03}",
            [*map(str, derived.steps)],
            copy.copy(derived.mechanism),  # a copy starts with no cached results
            found.springs if found else (),
            found.residual if found else None,
            derived.reason,
            cost(derived, rank),
            derived.traits if every else copy.copy(described),
            *(
                (len(found.dyads), spring_moment(found), found.approximate, found.notes)
                if found
                else ()
            ),
        )

    @property
    def file(self) -> str:
        return f"{self.name}.toml"

    @property
    def stiffness(self) -> float:
        return sum((spring.stiffness for spring in self.springs), 0.0)

    @property
    def traits(self) -> Traits:
        known = self.described
        return known if isinstance(known, Traits) else traits_of(self.mechanism, known)

    @property
    def kind(self) -> str | None:
        known = self.described
        return known.name if isinstance(known, Traits) else textbook_name(known)


def entry(found: Found) -> dict[str, Any]:
    plain = {"name": found.name, "steps": found.steps, "mechanism": kg.to_dict(found.mechanism)}
    plain |= found.traits.to_dict()
    if found.reason:
        return {**plain, "springs": None, "reason": found.reason}
    return {
        **plain,
        "springs": [spring.to_dict() for spring in found.springs],
        "residual": found.residual,
        "dyads": found.dyads,
        "spring_moment": found.moment,
        "approximate": found.approximate,
        "notes": found.notes,
    }


def _columns(unit: str) -> list[str]:
    return ["mechanism", "steps", f"springs (N/{unit})", f"total (N/{unit})", "residual"]


def _cells(found: Found) -> list[object]:
    """The steps, the springs and their total."""
    steps = ", ".join(found.steps) or "as given"
    if found.reason:
        return [steps, None, None]
    springs = ", ".join(
        f"{s.link} {s.stiffness:.6g}" + f" (ratio {s.ratio:g})" * (s.ratio != 1)
        for s in found.springs
    )
    return [steps, springs or "none needed", found.stiffness]


def _figures(found: Found) -> list[object]:
    traits, unit = found.traits, found.mechanism.length_unit
    name, driven, low, high, crank, angle, travel = traits.row().values()
    return [
        *(name, driven, driven and (unit if traits.slides else "rad"), low, high),
        None if crank is None else "yes" if crank else "no",
        *(angle, travel, None if found.reason else found.dyads, found.moment),
        "; ".join(found.notes),
    ]


def write_tables(out: Path, results: Sequence[Found], source: kg.Mechanism, direct: bool) -> None:
    unit = source.length_unit
    springs = [spring for found in results for spring in found.springs]
    headings, rows = balancers.for_csv(spring_table(springs, 2, not direct), unit)
    files = (found.file for found in results for _ in found.springs)
    rows = [[file, *row] for file, row in zip(files, rows, strict=True)]
    write_csv(out / "springs.csv", ["mechanism", *headings], rows)
    figures = ["textbook name", "input", "input unit", "input low", "input high", "crank"]
    figures += ["transmission angle (rad)", f"travel ({unit})", "dyads"]
    write_csv(
        out / "summary.csv",
        [*_columns(unit), "reason", *figures, f"spring moment (N·{unit})", "notes"],
        ([f.file, *_cells(f), f.residual, f.reason, *_figures(f)] for f in results),
    )


def print_all(results: Sequence[Found], unit: str) -> None:
    def shown(found: Found) -> list[object]:
        if found.reason:
            return [found.name, found.kind, _cells(found)[0], "no verified balancer"]
        return [found.name, found.kind, *_cells(found), f"{found.residual:.0e}"]

    number, *others = _columns(unit)
    print_table([number, "name", *others], map(shown, results))


def say(text: str, first: str = "", later: str = "  ") -> None:
    width = max(40, shutil.get_terminal_size((100, 24)).columns)
    print(
        textwrap.fill(
            text, width, initial_indent=first, subsequent_indent=later, break_on_hyphens=False
        )
    )


def _some(count: int, noun: str) -> str:
    return f"{count or 'no'} {noun}" + "s" * (count != 1 and count != 0)


def print_counts(results: Sequence[Found], auxiliary: bool) -> None:
    balanced = [found for found in results if not found.reason]
    near = sum(found.approximate for found in balanced)
    listed = f"{len(results)} mechanism" + "s" * (len(results) != 1)
    counts = f"{listed}, {len(balanced) - near} balanced exactly"
    print(counts + f", {near} within the tolerance" * bool(near))
    dyads = Counter(found.dyads for found in balanced)
    if dyads.keys() - {0}:
        say(", ".join(f"{dyads[n]} with {_some(n, 'dyad')}" for n in sorted(dyads)), "  ")
    if kinds := Counter(found.kind for found in results if found.kind):
        say(", ".join(f"{count} {kind}" for kind, count in kinds.most_common()), "  ")
    if (left := len(results) - len(balanced)) and results[0].mechanism.form == "topology":
        say("a topology has no geometry to balance", "  ")
    elif left:
        hint = "" if auxiliary else "; --auxiliary adds the dyads that make them exact"
        say(f"{left} have no verified balancer{hint}", "  ")


def _motion(found: Found) -> list[str]:
    """The transmission angle is that of the input, which need not be the crank."""
    traits, facts = found.traits, []
    if traits.range:
        span = traits.range[1] - traits.range[0]
        far = f"{span:.3g} {found.mechanism.length_unit}" if math.isfinite(span) else "without end"
        moves = f"slides {far}" if traits.slides else f"swings {math.degrees(span):.0f}°"
        facts.append(f"{traits.input} {moves}")
    elif traits.input:
        facts.append(f"{traits.input} is a crank")
    if traits.transmission_angle is not None:
        facts.append(f"worst transmission angle {math.degrees(traits.transmission_angle):.0f}°")
    if traits.range and traits.cranks:
        facts.append(f"a crank at {', '.join(traits.cranks)}")
    return facts


def print_best(results: Sequence[Found], rank: str) -> None:
    best = sorted((found for found in results if not found.reason), key=lambda f: f.cost)[:BEST]
    if best:
        print()
        say(f"The best {len(best)}, by {ORDERS[rank]}:")
    for found in best:
        steps = ", ".join(found.steps) or "as given"
        say(f"{found.kind}: {steps}" if found.kind else steps, f"{found.name}  ", " " * 5)
        parts = _some(len(found.springs), "spring")
        unit = found.mechanism.length_unit
        if rank == "moment" and found.moment:
            parts += f" of {found.moment:.4g} N·{unit} in all"
        elif rank != "springs":
            parts += f" of {found.stiffness:.4g} N/{unit} in all"
        carried = sum(spring.parallelogram for spring in found.springs)
        parts += f", {carried} on parallelograms" * bool(carried)
        parts += f", {_some(found.dyads, 'dyad')}" * bool(found.dyads)
        parts += ", geared" * any(spring.ratio != 1 for spring in found.springs)
        say("; ".join([parts, *_motion(found)]), " " * 5, " " * 5)
    print()
