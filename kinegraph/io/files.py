"""Loading and saving mechanisms; the format follows the file's extension."""

from __future__ import annotations

import json
import tomllib
from pathlib import Path

import tomli_w

from kinegraph._atomic import PathLike, write_atomically
from kinegraph.model.mechanism import Mechanism
from kinegraph.model.tree import from_dict, to_dict


def load(path: PathLike) -> Mechanism:
    """Read a mechanism from a TOML or JSON file."""
    text = Path(path).read_text(encoding="utf-8")
    return from_dict(json.loads(text) if Path(path).suffix == ".json" else tomllib.loads(text))


def save(mechanism: Mechanism, path: PathLike) -> None:
    """Write a mechanism as TOML or JSON."""
    tree = to_dict(mechanism)
    as_json = Path(path).suffix == ".json"
    write_atomically(path, json.dumps(tree, indent=2) if as_json else tomli_w.dumps(tree))
