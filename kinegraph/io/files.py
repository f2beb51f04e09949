"""Loading and saving mechanisms; the format follows the file's extension."""

from __future__ import annotations

import json
import os
import tomllib
from collections import Counter
from pathlib import Path
from typing import Any

from kinegraph._atomic import PathLike, write_atomically
from kinegraph.errors import InputError
from kinegraph.io import toml
from kinegraph.io.text import read_text
from kinegraph.model.mechanism import Mechanism
from kinegraph.model.tree import from_dict, to_dict


def _format(path: PathLike) -> str:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path: expected a file's path, got {type(path).__name__}")
    if "\0" in str(path):
        raise InputError(f"path: {str(path)!r} holds a NUL character")
    suffix = Path(path).suffix.casefold()
    if suffix not in (".toml", ".json"):
        raise InputError(f"{path}: a mechanism file's name ends in .toml or .json")
    return suffix[1:].upper()


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """JSON would let the last of two equal keys win silently."""
    if twice := [key for key, count in Counter(key for key, _ in pairs).items() if count > 1]:
        raise ValueError(f"the key {twice[0]!r} is given twice in one object")
    return dict(pairs)


def _parse(text: str, kind: str) -> Any:
    try:
        return (
            tomllib.loads(text) if kind == "TOML" else json.loads(text, object_pairs_hook=_unique)
        )
    except ValueError as error:
        raise InputError(f"is not valid {kind}: {error}") from error
    except RecursionError:
        raise InputError("is nested hundreds deep; a mechanism needs five levels") from None


def load(path: PathLike, *, encoding: str | None = None) -> Mechanism:
    """Read a TOML or JSON mechanism file. All its faults are raised together, with their places.

    UTF-8, UTF-16 and UTF-32 are detected. A code page has to be named as ``encoding``.
    """
    kind = _format(path)
    try:
        return from_dict(_parse(read_text(path, encoding), kind))
    except InputError as error:
        raise InputError(*(f"{path}: {problem}" for problem in error.problems)) from None


def save(mechanism: Mechanism, path: PathLike) -> None:
    """Write a mechanism as TOML or JSON, atomically. :func:`load` gives back an equal one."""
    tree = to_dict(mechanism)
    if _format(path) == "TOML":
        write_atomically(path, toml.dumps(tree))
    else:
        write_atomically(path, json.dumps(tree, indent=2, ensure_ascii=False) + "\n")
