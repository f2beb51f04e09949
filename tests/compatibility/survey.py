"""What a program can see of the installed kinegraph, as plain data.

record.py stores this for a release, and the tests compare today's with it.
"""

import contextlib
import glob
import inspect
import io
import json
import re
import shlex
import typing
import warnings
from collections.abc import Mapping
from pathlib import Path

import attrs
import numpy as np
import pytest
import typer

import kinegraph as kg
from kinegraph import cli, strategies

RELEASES = Path(__file__).parent / "releases"
PROTOCOLS = ("__bool__", "__call__", "__contains__", "__getitem__", "__iter__", "__len__")


def recorded(subject):
    """(release's folder, name, entry) for every entry of every release's ``subject``.json."""
    return [
        (path.parent, name, entry)
        for path in sorted(RELEASES.glob(f"*/{subject}.json"))
        for name, entry in json.loads(path.read_text(encoding="utf-8")).items()
    ]


def cases(subject):
    """The entries as a test's parameters. What several releases recorded alike is tested once."""
    distinct = {}
    for release, name, entry in recorded(subject):
        read = [release / "files" / word for word in (*name.split(), f"saved/{name}")]
        read += sorted(release.glob(f"{subject}/{glob.escape(name)}/*"))
        inputs = [path.read_bytes() for path in read if path.is_file()]
        distinct.setdefault((name, json.dumps(entry), *inputs), (release, name, entry))
    return [pytest.param(*row, id=f"{row[0].name} {row[1]}") for row in distinct.values()]


def plain(value):
    if attrs.has(type(value)):
        names = [field.name for field in attrs.fields(type(value)) if field.name[0] != "_"]
        return {name: plain(getattr(value, name)) for name in names}
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray):
        return value.tolist()
    return [plain(item) for item in value] if isinstance(value, tuple | list) else value


def parameters(function):
    """[name, kind] or [name, kind, default] of each; ``**keys: Unpack[...]`` is spelled out."""
    listed = []
    for parameter in inspect.signature(function).parameters.values():
        entry = [parameter.name, parameter.kind.name.lower()]
        if parameter.default is not parameter.empty:
            made_anew = parameter.default is attrs.NOTHING
            entry.append("<factory>" if made_anew else plain(parameter.default))
        if keys := re.fullmatch(r"Unpack\[(\w+)\]", str(parameter.annotation)):
            table = inspect.unwrap(function).__globals__[keys[1]]
            listed += [[key, "keyword_only", "<any>"] for key in typing.get_type_hints(table)]
        else:
            listed.append(entry)
    return listed


def _members(cls):
    own = [base for base in cls.__mro__ if base.__module__.startswith("kinegraph")]
    names = {name for base in own for name in (*vars(base), *inspect.get_annotations(base))}
    for name in sorted(names):
        if name[0] != "_" or name in PROTOCOLS:
            member = getattr(cls, name, None)
            yield name, {"parameters": parameters(member)} if callable(member) else {}


def names():
    """Every public function, class, method and attribute, by its dotted name."""
    public = {name: getattr(kg, name) for name in kg.__all__}
    public |= {f"strategies.{name}": getattr(strategies, name) for name in strategies.__all__}
    found = {}
    for name, thing in public.items():
        inherited = inspect.isclass(thing) and not inspect.isfunction(thing.__init__)
        found[name] = {"parameters": parameters(thing)} if callable(thing) and not inherited else {}
        if inspect.isclass(thing):
            found |= {f"{name}.{member}": entry for member, entry in _members(thing)}
            if issubclass(thing, Exception):
                found[name]["bases"] = [base.__name__ for base in thing.__mro__[1:-2]]
    return found


def _unexported():
    """One of each record that a public call returns, but whose class is not exported."""
    four_bar = kg.example("four-bar")
    direct = kg.balance(kg.example("two-link-arm"), "direct")
    derived = next(d for d in kg.derive(four_bar, auxiliary=True) if d.balancer.dyads)
    return {
        "direct balancer": direct,
        "direct spring": direct.springs[0],
        "dyad": derived.balancer.dyads[0],
        "dyad step": derived.steps[-1],
        "traits": derived.traits,
        "formulas": kg.design_equation(four_bar).formulas(),
        "force law": kg.Force("F", "constant", joint="A", force=1).law,
        "joint type": four_bar.joints["A"].kind,
        "player": kg.animate(kg.sweep(four_bar, 4)),
    }


def returned():
    """The members of those records, the order in which they unpack, and their tables' keys."""
    found = {}
    for label, record in _unexported().items():
        found[label] = {
            "members": dict(_members(type(record))),
            "order": [*getattr(record, "_fields", ())],
            "keys": {
                method: [*getattr(record, method)()]
                for method in ("row", "table", "to_dict")
                if hasattr(record, method)
            },
        }
    return found


def flags():
    """Each command's options by their spelling, and its arguments by their place."""
    program = typer.main.get_command(cli._app([]))
    found = {}
    for name, command in {"kinegraph": program, **program.commands}.items():
        found[name] = {}
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        for p in command.params:
            entry = {"required": p.required, "default": p.default, "repeats": p.multiple}
            if p in arguments:
                found[name][f"argument {arguments.index(p) + 1}"] = entry
            else:
                entry["takes a value"] = not p.is_flag
                found[name] |= dict.fromkeys([*p.opts, *p.secondary_opts], entry)
    return found


def _keys(value, path=""):
    if isinstance(value, dict):
        return {key for name, item in value.items() for key in _keys(item, f"{path}.{name}")}
    if isinstance(value, list):
        return {key for item in value for key in _keys(item, f"{path}[]")}
    kind = {bool: "boolean", str: "text", type(None): "null"}.get(type(value), "number")
    return {f"{path}: {kind}"}


def _with_containers(value):
    """The leaves' paths with their types, and the top-level keys even if they hold nothing."""
    return sorted(_keys(value) | {f".{key}" for key in value})


def run(line):
    """A command's exit status, JSON keys, and new files with their CSV columns. It runs here."""
    before, out = set(Path().rglob("*")), io.StringIO()
    status = 0
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(io.StringIO()):
        try:
            cli.main(shlex.split(line))
        except SystemExit as stop:
            status = stop.code
    answered = "--json" in line and out.getvalue()
    return {
        "status": status,
        "keys": _with_containers(json.loads(out.getvalue())) if answered else [],
        "files": {
            path.as_posix(): path.read_text(encoding="utf-8").splitlines()[0].split(",")
            if path.suffix == ".csv"
            else []
            for path in sorted(set(Path().rglob("*")) - before)
        },
    }


def opened(path):
    """Every field of the mechanism in a file, the warnings, and a few results."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", kg.KinegraphWarning)
        mechanism = kg.load(path)
    return {
        "content": plain(mechanism),
        "order": [list(mechanism.joints), list(mechanism.links)],
        "warnings": sum(issubclass(w.category, kg.KinegraphWarning) for w in caught),
        "results": _results(mechanism),
    }


def _results(mechanism):
    results = {"form": mechanism.form, "count": kg.mobility(mechanism).count}
    if mechanism.form != "topology" and mechanism.inputs:
        held = kg.statics(mechanism, values={name: [0.05] for name in mechanism.inputs})
        results |= {"points": plain(held.motion.points), "efforts": plain(held.efforts)}
    return results
