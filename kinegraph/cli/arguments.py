"""Arguments that several commands share."""

from __future__ import annotations

import functools
import inspect
import math
import os
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from pathlib import Path
from typing import Annotated, Any, get_args

import attrs
import typer

import kinegraph as kg
from kinegraph._core.tolerances import ACCURATE
from kinegraph.cli.quantities import read_quantity
from kinegraph.cli.wording import renamed
from kinegraph.errors import warn
from kinegraph.io import files
from kinegraph.model import units, values
from kinegraph.model.mechanism import measure_of


def option(metavar: str, help: str) -> Any:
    """An option that is named after its parameter."""
    return typer.Option(metavar=metavar, help=help)


def _checked_chart(path: Path | None) -> Path | None:
    if path:
        from kinegraph.plot.saving import chart_format  # loads Matplotlib

        chart_format(path)
    return path


Chart = Annotated[
    Path | None, typer.Option(callback=_checked_chart, help="Write charts, as PNG or SVG.")
]
Distance = Annotated[
    float | None, typer.Option(help="From each pivot to its weight; default 0.25 × size.")
]
Mech = Annotated[
    str, typer.Argument(metavar="MECH", help="A mechanism file, or a bundled example's name.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object, not a table.")]
Method = Annotated[str, option("tree|fewest|softest", "Which exact balancer to design.")]
Payload = Annotated[list[str] | None, option("POINT=KG", "A mass at a point; repeats.")]
_Lock = Annotated[
    list[str] | None,
    typer.Option(
        "--lock", metavar="JOINT[=VALUE]", help="Hold a joint as drawn, or there; repeats."
    ),
]
_Limits = Annotated[bool, typer.Option("--limits", help="Read a URDF's joint limits.")]
_Solids = Annotated[bool, typer.Option("--solids", help="Read a robot's collision shapes.")]

# What an option measures, in every command that has it. Such an option is declared as a float.
MEASURES = {
    "anchor": "length",
    "arm": "length",
    "density": "mass per length",
    "distance": "length",
}


@attrs.define
class _Request:
    """The running command's MECH and how to load it, with the mechanism once it is loaded."""

    source: str
    lock: Sequence[str] = ()
    limits: bool = False
    solids: bool = False
    mechanism: kg.Mechanism | None = None


_REQUEST: ContextVar[_Request] = ContextVar("request")


def with_shared_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command that takes MECH the options for loading it, and units on its MEASURES."""
    own = dict(inspect.signature(command, eval_str=True).parameters)
    if "mech" not in own:
        return command
    measured = []
    for name in own.keys() & MEASURES:
        kind, declared = get_args(own[name].annotation)
        if kind in (float, float | None):
            declared.metavar = declared.metavar or "VALUE"
            own[name] = own[name].replace(annotation=Annotated[str | None, declared])
            measured.append(name)
    keyword = inspect.Parameter.KEYWORD_ONLY
    own["lock"] = inspect.Parameter("lock", keyword, default=None, annotation=_Lock)
    own["limits"] = inspect.Parameter("limits", keyword, default=False, annotation=_Limits)
    own["solids"] = inspect.Parameter("solids", keyword, default=False, annotation=_Solids)

    @functools.wraps(command)
    def run(*, lock: list[str] | None, limits: bool, solids: bool, **given: Any) -> None:
        token = _REQUEST.set(_Request(given["mech"], lock or (), limits, solids))
        try:
            for name in measured:
                if given[name] is not None:
                    given[name] = read_as(MEASURES[name], str(given[name]), f"--{name}")
            command(**given)
        finally:
            _REQUEST.reset(token)

    vars(run)["__signature__"] = inspect.Signature(list(own.values()))
    run.__annotations__ = {name: parameter.annotation for name, parameter in own.items()}
    return run


def is_example(source: str, place: str = "MECH") -> bool:
    """Whether ``source`` names a bundled example and not a file; an error if it does neither."""
    if os.path.isfile(source) or os.path.splitext(source)[1] or os.path.dirname(source):
        return False
    if source not in kg.example_names():
        cause = values.unknown("example", source, kg.example_names())
        raise kg.InputError(f"{place}: no such file, and {cause}")
    return True


def read_mechanism(source: str, payload: list[str] | None = None) -> kg.Mechanism:
    """Load the file at ``source``, or else the bundled example of that name; with ``--payload``."""
    request = _request(source)
    if request.mechanism is None:
        request.mechanism, report = read_reported(source)
        report.warn(source)
    bare = request.mechanism
    return kg.with_payload(bare, read_payload(payload)) if payload else bare


def read_reported(
    source: str, format: str | None = None, place: str = "MECH"
) -> tuple[kg.Mechanism, files.Report]:
    """The mechanism as the options for loading ask for it, and what its file lost."""
    request = _request(source)
    if format is None and is_example(source, place):
        mechanism, report = kg.example(source), files.Report("toml", [])
    else:
        mechanism, report = files.read(source, format, None, request.limits, request.solids)
    return _locked(mechanism, request.lock) if request.lock else mechanism, report


@renamed({"joints": "--lock", "to": "--lock"})
def _locked(source: kg.Mechanism, entries: Sequence[str]) -> kg.Mechanism:
    names = [entry for entry in entries if entry in source.joints or "=" not in entry]
    named = split_named([entry for entry in entries if entry not in names], "--lock", "A=30deg")
    at = {
        name: read_quantity(
            text,
            f"--lock {name}",
            "length" if slides(source, name) else "angle",
            lambda: source.length_unit,
        )
        for name, text in named.items()
    }
    mechanism = kg.lock(source, at) if at else source
    mechanism = kg.lock(mechanism, names) if names else mechanism
    shifted = [
        f"{name} at {before.limits[0] - joint.limits[0]:.6g}"
        for name, joint in mechanism.joints.items()
        if joint.limits and (before := source.joints[name]).limits
        if not math.isclose(before.limits[0], joint.limits[0], abs_tol=ACCURATE * source.size)
    ]
    if shifted:
        warn(f"--lock: values now count from the locked pose, which has {', '.join(shifted)}")
    return mechanism


def _request(source: str) -> _Request:
    request = _REQUEST.get(None)
    return request if request and request.source == source else _Request(source)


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


def read_as(kind: str, text: str, place: str) -> float:
    """Read a quantity of a kind in ``quantities.KINDS``, in MECH's length unit or else metres."""

    def length_unit() -> str:
        request = _REQUEST.get(None)
        return read_mechanism(request.source).length_unit if request else "m"

    return read_quantity(text, place, kind, length_unit)


def read_value(text: str, place: str, angle: bool = True) -> float:
    """Read an ``angle`` or else a length."""
    return read_as("angle" if angle else "length", text, place)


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
    measure = values.Problems().attempt(measure_of, mechanism, input)
    return measure is not None and measure.slides


def read_inputs(
    mechanism: kg.Mechanism, entries: list[str] | None, option: str, of: str = "value"
) -> dict[str, float]:
    """The value, speed, acceleration or effort of each input that an option names."""
    named = split_named(entries, option, "A=0.5" if of == "effort" else "A=30deg")
    return {
        name: read_as(units.at_joint(of, slides(mechanism, name)), text, f"{option} {name}")
        for name, text in named.items()
    }


def read_payload(entries: list[str] | None) -> dict[str, float]:
    named = split_named(entries, "--payload", "tip=0.5")
    return {name: read_as("mass", text, f"--payload {name}") for name, text in named.items()}


def read_range(text: str, place: str, angle: bool) -> list[float]:
    """Read ``LOW:HIGH``."""
    if text.count(":") != 1:
        raise kg.InputError(f"{place}: expected LOW:HIGH, got {text!r}")
    return [read_value(end, place, angle) for end in text.split(":")]
