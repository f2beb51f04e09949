"""Mechanisms as the plain tree of tables and lists that TOML and JSON files hold."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

import attrs

from kinegraph.errors import InputError
from kinegraph.model import values
from kinegraph.model.forces import CoilSpring
from kinegraph.model.joint_types import type_name
from kinegraph.model.mechanism import Mechanism, checked, default_gravity
from kinegraph.model.parts import Coupling, Joint, Link, given, joined_links

FORMAT = 1
SETTINGS = ("name", "ground", "space", "gravity", "length_unit", "inputs")
_TABLES: dict[str, Any] = {kind.section: kind for kind in (Joint, Link, Coupling, CoilSpring)}


def known_keys(
    table: object, keys: Collection[str], place: str, problems: values.Problems
) -> dict[str, Any]:
    """The entries of ``table`` under ``keys``, read in any letter case; the rest are faults."""
    if not isinstance(table, Mapping):
        problems.add(place or "top level", f"expected a table, got {type(table).__name__}")
        return {}
    found = {}
    for key, value in table.items():
        folded, here = str(key).strip().casefold(), f"{place}.{key}" if place else str(key)
        if folded not in keys:
            problems.add(here, values.unknown("key", key, keys))
        elif folded in found:
            problems.add(here, f"{folded} is given twice")
        else:
            found[folded] = value
    return found


def from_dict(tree: Mapping[str, Any]) -> Mechanism:
    """Build a mechanism from a file's tree. All faults are raised together, with their places.

    >>> from_dict({"joints": {"A": {"type": "R", "links": ["ground", "arm"]}}})
    Mechanism(2 links, 1 R, planar, topology)
    """
    problems = values.Problems()
    top = known_keys(tree, ("format", *SETTINGS, *_TABLES), "", problems)
    stated = top.pop("format", FORMAT)
    if isinstance(stated, float) and stated.is_integer():  # some JSON writers know only floats
        stated = int(stated)
    version = problems.attempt(values.integer, stated, "format", 1)
    if version is not None and version > FORMAT:
        raise InputError(f"format: {version} needs a later kinegraph; this one reads {FORMAT}")
    stand_ins: list[str] = []
    for section in _TABLES:
        table = top.get(section, {})
        if not isinstance(table, Mapping):
            problems.add(section, f"expected a table of names, got {type(table).__name__}")
            table = {}
        top[section] = _read_parts(section, table, problems, stand_ins)
        if section == "joints" and len(top[section]) < max(1, len(table)):
            problems.raise_any()  # without every joint's links, other checks would mislead
    whole = values.Problems()
    mechanism = whole.attempt(Mechanism, **top)
    # A stand-in lacks its keys, so what is said about it, or about positions, may be untrue.
    problems.found += [
        fault
        for fault in whole.found
        if not any(f"{fault.place}.".startswith(f"{place}.") for place in stand_ins)
        and not (stand_ins and fault.code in ("no position", "unknown point"))
    ]
    problems.raise_any()
    assert mechanism is not None
    return mechanism


def _read_parts(
    section: str, table: Mapping[Any, Any], problems: values.Problems, stand_ins: list[str]
) -> list[Any]:
    """One section's records. A faulty joint or link gets a bare stand-in, so checks go on."""
    kind = _TABLES[section]
    fields = {field.name: field for field in attrs.fields(kind)[1:]}
    parts = []
    for name, entry in table.items():
        place = f"{section}.{name}"
        found = known_keys(entry, fields, place, problems)
        missing = [k for k, f in fields.items() if f.default is attrs.NOTHING and k not in found]
        if missing and isinstance(entry, Mapping):
            problems.add(place, "needs " + " and ".join(f"`{key}`" for key in missing))
        part = None if missing else problems.attempt(kind, name, **found)
        if part is None or len(found) < len(entry if isinstance(entry, Mapping) else ()):
            stand_ins.append(place)
        if part is None:
            part = values.Problems().attempt(_stand_in, section, name, found)
        if part is not None:
            parts.append(part)
    return parts


def _stand_in(section: str, name: str, found: Mapping[str, Any]) -> Joint | Link | None:
    if section != "joints":
        return Link(name) if section == "links" else None
    links = joined_links(found.get("links"), "")
    kind = values.Problems().attempt(type_name, found.get("type"), "") if len(links) == 2 else None
    return Joint(name, kind or "R", links)


def to_dict(mechanism: Mechanism) -> dict[str, Any]:
    """The tree that :func:`from_dict` reads back to an equal mechanism."""
    tree: dict[str, Any] = {"format": FORMAT, **settings_of(checked(mechanism))}
    for section in _TABLES:
        table = {name: entry_of(part) for name, part in getattr(mechanism, section).items()}
        if table := {name: entry for name, entry in table.items() if entry}:
            tree[section] = table
    return tree


def settings_of(mechanism: Mechanism) -> dict[str, Any]:
    """The top-level keys of the tree, without those that are absent or implied."""
    settings = {key: _plain(getattr(mechanism, key)) for key in SETTINGS}
    if mechanism.form == "topology":
        if mechanism.gravity == default_gravity(mechanism.dimension):
            del settings["gravity"]
    else:
        del settings["space"]
    return {key: value for key, value in settings.items() if value}


def entry_of(part: object) -> dict[str, Any]:
    """A part's entry in its table."""
    return {key: _plain(value) for key, value in given(part).items() if key != "name"}


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, tuple) else value
