"""Writing a mechanism's tree as TOML, with one line per joint and link."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import tomli_w


def dumps(tree: Mapping[str, Any]) -> str:
    """tomli-w quotes the keys and values; it would spread each vector over several lines."""
    lines = [_entry(key, value) for key, value in tree.items() if not isinstance(value, dict)]
    for section, table in tree.items():
        if isinstance(table, dict):
            lines += ["", f"[{section}]", *(_entry(*item) for item in table.items())]
    return "\n".join(lines) + "\n"


def _entry(key: str, value: Any) -> str:
    return tomli_w.dumps({key: 0}).removesuffix("0\n") + _inline(value)


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(_entry(*item) for item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return tomli_w.dumps({"v": value}).removeprefix("v = ").removesuffix("\n")
