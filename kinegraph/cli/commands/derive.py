"""``kinegraph derive``."""

from __future__ import annotations

import copy
import os
import re
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer

import kinegraph as kg
from kinegraph.cli.arguments import AsJson, Mech, Method, check_outputs, read_mechanism
from kinegraph.cli.output import print_json, print_table, progress
from kinegraph.cli.springs import spring_columns, spring_row
from kinegraph.derivation.derive import RANKS, cost
from kinegraph.errors import warn
from kinegraph.io.table import write_csv
from kinegraph.model import values
from kinegraph.plot.report.page import Report

NUMBERED = re.compile(r"\d{3,}\.toml")


class _Found(NamedTuple):
    """What is reported of a derivation. The solved motion, which is far larger, is let go."""

    name: str
    steps: list[str]
    mechanism: kg.Mechanism
    springs: tuple[kg.Spring, ...]
    residual: float | None
    reason: str | None
    cost: tuple[float, ...]

    @property
    def file(self) -> str:
        return f"{self.name}.toml"

    @property
    def stiffness(self) -> float:
        return sum((spring.stiffness for spring in self.springs), 0.0)


def _found(number: int, derived: kg.Derivation, rank: str | None) -> _Found:
    balancer = derived.balancer
    return _Found(
        f"{number:03}",
        [*map(str, derived.steps)],
        copy.copy(derived.mechanism),  # a copy starts with no cached results
        balancer.springs if balancer else (),
        balancer.residual if balancer else None,
        derived.reason,
        cost(derived, rank) if rank else (),
    )


def _entry(found: _Found) -> dict[str, Any]:
    entry = {"name": found.name, "steps": found.steps, "mechanism": kg.to_dict(found.mechanism)}
    if found.reason:
        return {**entry, "springs": None, "reason": found.reason}
    springs = [spring.to_dict() for spring in found.springs]
    return {**entry, "springs": springs, "residual": found.residual}


def _columns(unit: str) -> list[str]:
    return ["mechanism", "steps", f"springs (N/{unit})", f"total (N/{unit})", "residual"]


def _cells(found: _Found) -> list[object]:
    """The steps, the springs and their total."""
    steps = ", ".join(found.steps) or "as given"
    if found.reason:
        return [steps, None, None]
    springs = ", ".join(
        f"{s.link} {s.stiffness:.6g}" + f" (ratio {s.ratio:g})" * (s.ratio != 1)
        for s in found.springs
    )
    return [steps, springs or "none needed", found.stiffness]


def _numbered_files(out: Path, mech: str) -> set[str]:
    """The mechanism files already in ``out``, which must be a folder and must not hold MECH."""
    try:
        names = {name for name in os.listdir(out) if NUMBERED.fullmatch(name)}
    except FileNotFoundError:
        return set()
    except OSError as error:
        raise kg.InputError(f"--out: cannot use {out} as a folder: {error.strerror}") from error
    if os.path.realpath(mech) in {os.path.realpath(out / name) for name in names}:
        raise kg.InputError(f"--out: the results could overwrite {mech}; choose another folder")
    for name in (*names, "springs.csv", "summary.csv", "report.html"):
        check_outputs({"--out": out / name}, mech)
    return names


def _write(out: Path, results: list[_Found], source: kg.Mechanism) -> None:
    for found in results:
        kg.save(found.mechanism, out / found.file)
    write_csv(
        out / "springs.csv",
        ["mechanism", *spring_columns(source)],
        ([found.file, *spring_row(spring)] for found in results for spring in found.springs),
    )
    write_csv(
        out / "summary.csv",
        [*_columns(source.length_unit), "reason"],
        ([found.file, *_cells(found), found.residual, found.reason] for found in results),
    )


def _shown(found: _Found) -> list[object]:
    if found.reason:
        return [found.name, _cells(found)[0], "no verified balancer"]
    return [found.name, *_cells(found), f"{found.residual:.0e}"]


def command(
    mech: Mech,
    max_sliders: Annotated[int | None, typer.Option(help="At most this many new sliders.")] = None,
    distinct: Annotated[
        bool, typer.Option("--distinct", help="Keep one mechanism per isomorphism class.")
    ] = False,
    method: Method = "tree",
    arm: Annotated[float | None, typer.Option(help="Pivot to each spring's moving end.")] = None,
    anchor: Annotated[float | None, typer.Option(help="Pivot to each spring's anchor.")] = None,
    rank: Annotated[
        str | None,
        typer.Option(metavar="springs|stiffness", help="List those with the least of it first."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write each mechanism, two CSV tables and report.html."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """List the mechanisms that derive from a truss or linkage, each with its balancer."""
    source = read_mechanism(mech)
    if rank is not None:
        values.choice(rank, "--rank", "ranking", RANKS)
    earlier = _numbered_files(out, mech) if out else set()
    results: list[_Found] = []
    derivations = kg.derive(
        source, max_sliders, distinct=distinct, method=method, arm=arm, anchor=anchor
    )
    page = Report(source) if out else None
    with progress("deriving") as report:
        for derived in derivations:
            if page:
                page.add(derived)
            results.append(_found(len(results) + 1, derived, rank))
            report(len(results), None)
    results.sort(key=lambda found: found.cost)
    if out and page:
        _write(out, results, source)
        page.write(out / "report.html")
    if stale := sorted(earlier - {found.file for found in results}):
        span = stale[0] if len(stale) == 1 else f"{len(stale)} files, {stale[0]} to {stale[-1]}"
        warn(f"{out} also holds {span}, not from this run and not in summary.csv")
    if as_json:
        print_json({"mechanisms": [_entry(found) for found in results]})
        return
    print_table(_columns(source.length_unit), map(_shown, results))
    balanced = sum(not found.reason for found in results)
    print(f"{len(results)} mechanisms, {balanced} balanced exactly")
    if out:
        print(f"wrote them to {out}, with summary.csv, springs.csv and report.html")
    elif balanced < len(results):
        print("--json or --out gives the reason for each of the others")
