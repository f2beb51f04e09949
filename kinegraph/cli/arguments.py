"""Arguments that several commands share."""

from __future__ import annotations

import math
import os
from pathlib import Path
from typing import Annotated

import typer

import kinegraph as kg
from kinegraph.model import values
from kinegraph.model.mechanism import input_pair

Mech = Annotated[
    str, typer.Argument(metavar="MECH", help="A mechanism file, or a bundled example's name.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object, not a table.")]
Method = Annotated[
    str, typer.Option(metavar="tree|fewest|softest", help="Which exact balancer to design.")
]
Payload = Annotated[
    list[str] | None, typer.Option(metavar="POINT=KG", help="A mass at a point; repeats.")
]


def is_example(source: str, place: str = "MECH") -> bool:
    """Whether ``source`` names a bundled example and not a file; an error if it does neither."""
    if os.path.isfile(source) or os.path.splitext(source)[1] or os.path.dirname(source):
        return False
    if source not in kg.example_names():
        cause = values.unknown("example", source, kg.example_names())
        raise kg.InputError(f"{place}: no such file, and {cause}")
    return True


def read_mechanism(source: str) -> kg.Mechanism:
    """Load the file at ``source``, or else the bundled example of that name."""
    return kg.example(source) if is_example(source) else kg.load(source)


def check_outputs(outputs: dict[str, Path | None], *sources: str | Path | None) -> None:
    """Before anything is written, refuse files that cannot be, or that would replace another."""
    taken = {os.path.realpath(s): "is read" for s in sources if s and os.path.isfile(s)}
    for option, path in outputs.items():
        if path is None:
            continue
        real = os.path.realpath(path)
        if real in taken:
            raise kg.InputError(f"{option}: {path} {taken[real]} too; choose another file")
        taken[real] = f"is written by {option}"
        folder = next(parent for parent in Path(real, "_").parents if os.path.exists(parent))
        if folder == Path(real):
            if not os.path.isfile(real):
                raise kg.InputError(f"{option}: cannot write {path}: it is not a regular file")
            folder = folder.parent
        if not (os.path.isdir(folder) and os.access(folder, os.W_OK)):
            raise kg.InputError(f"{option}: cannot write {path}: {folder} is no writable folder")


def read_value(text: str, place: str, angle: bool = True) -> float:
    """Read ``0.5``, or if it may be an ``angle``, ``30deg`` or ``0.5rad`` as radians."""
    digits = text.strip().casefold()
    scale = 1.0
    for suffix, factor in (("deg", math.pi / 180), ("°", math.pi / 180), ("rad", 1.0)):
        if digits.endswith(suffix):
            if not angle:
                raise kg.InputError(f"{place}: is not an angle; expected a number, got {text!r}")
            digits, scale = digits.removesuffix(suffix), factor
            break
    try:
        number = float(digits)
    except ValueError:
        expected = "a value like 0.5 or 30deg" if angle else "a number"
        raise kg.InputError(f"{place}: expected {expected}, got {text!r}") from None
    return values.number(number, place) * scale


def split_named(entries: list[str] | None, option: str, example: str) -> dict[str, str]:
    """The texts of a repeated ``NAME=TEXT`` option."""
    given: dict[str, str] = {}
    for entry in entries or ():
        name, equals, text = entry.rpartition("=")
        if not equals:
            raise kg.InputError(f"{option}: expected a name too, as in {example}; got {entry!r}")
        if name.strip() in given:
            raise kg.InputError(f"{option}: {name.strip()} is given twice")
        given[name.strip()] = text
    return given


def slides(mechanism: kg.Mechanism, input: str) -> bool:
    """Whether an input's value is a length. A wrong name is left for the library to report."""
    pair = values.Problems().attempt(input_pair, mechanism, input)
    return pair is not None and pair.slides


def read_inputs(
    mechanism: kg.Mechanism, entries: list[str] | None, option: str
) -> dict[str, float]:
    return {
        name: read_value(text, f"{option} {name}", not slides(mechanism, name))
        for name, text in split_named(entries, option, "A=30deg").items()
    }


def read_payload(entries: list[str] | None) -> dict[str, float]:
    named = split_named(entries, "--payload", "tip=0.5")
    return {name: read_value(text, f"--payload {name}", False) for name, text in named.items()}


def read_range(text: str, place: str, angle: bool) -> list[float]:
    """Read ``LOW:HIGH``."""
    if text.count(":") != 1:
        raise kg.InputError(f"{place}: expected LOW:HIGH, got {text!r}")
    return [read_value(end, place, angle) for end in text.split(":")]
