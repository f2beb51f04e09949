"""A mechanism's tree as JSON."""

from __future__ import annotations

import json
from collections import Counter
from typing import Any

from kinegraph.errors import InputError
from kinegraph.io.common import TOO_DEEP, check_tree
from kinegraph.model.mechanism import Mechanism
from kinegraph.model.serialisation import from_dict, to_dict


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """JSON would let the last of two equal keys win silently."""
    table = dict(pairs)
    if len(table) < len(pairs):
        twice = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise ValueError(f"the key {twice!r} is given twice in one object")
    return table


def parse(text: str) -> Any:
    try:
        tree = json.loads(text, object_pairs_hook=_unique)
    except ValueError as error:
        raise InputError(f"is not valid JSON: {error}") from error
    except RecursionError:
        raise InputError(TOO_DEEP) from None
    check_tree(tree)
    return tree


def folded_keys(value: object, place: str) -> dict[str, Any]:
    """An object with its keys in lower case, for the tools that read them in any."""
    if not isinstance(value, dict):
        raise InputError(f"{place}: expected an object, got {type(value).__name__}")
    table = {key.strip().casefold(): item for key, item in value.items()}
    if len(table) < len(value):
        raise InputError(f"{place}: a key is given twice, in different letter case")
    return table


def dumps(tree: object, *, ascii: bool = False) -> str:
    return json.dumps(tree, indent=2, ensure_ascii=ascii) + "\n"


def dialect(text: str) -> str:
    """Whose JSON this is: PMKS and pylinkage keep their joints in a list."""
    tree = parse(text)
    tables = {key.casefold(): value for key, value in tree.items()} if type(tree) is dict else {}
    match tables.get("joints"):
        case [dict(first), *_] if "TypeOfJoint" in first:
            return "pmks"
        case [dict(first), *_] if "links" not in first:
            return "pylinkage"
    return "json"


def read(text: str, lost: list[str]) -> Mechanism:
    return from_dict(parse(text))


def write(mechanism: Mechanism, lost: list[str]) -> str:
    return dumps(to_dict(mechanism))
