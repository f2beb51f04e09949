"""A call of the library, which can be both made and shown as Python."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import kinegraph as kg
from kinegraph._core.progress import Progress
from kinegraph.editor.file import short_numbers
from kinegraph.model.parts import Part, given
from kinegraph.model.plain import plain
from kinegraph.model.result import MechanismLike

WIDTH = 88  # of a line


class LibraryCall(NamedTuple):
    """``kg.function(*arguments, **options)``. A mechanism or a result is written ``machine``."""

    function: str
    arguments: Sequence[Any]
    options: Mapping[str, Any]

    def run(self, progress: Progress) -> Any:
        return getattr(kg, self.function)(*self.arguments, **self.options, progress=progress)

    @property
    def takes_machine(self) -> bool:
        first = self.arguments[0]
        return isinstance(first.get("task") if isinstance(first, dict) else first, MechanismLike)

    def source(self, indent: str = "") -> str:
        inner = indent + "    "
        items = [source_of(value, inner) for value in self.arguments]
        items += [f"{key}={source_of(value, inner)}" for key, value in self.options.items()]
        return _enclosed(f"kg.{self.function}(", items, ")", indent)


def source_of(value: Any, indent: str = "") -> str:
    """Python that gives this value."""
    inner = indent + "    "
    if isinstance(value, MechanismLike):
        return "machine"
    if isinstance(value, Part):
        return LibraryCall(type(value).__name__, (), plain(given(value))).source(indent)
    if isinstance(value, Mapping):
        items = [f"{source_of(key)}: {source_of(item, inner)}" for key, item in value.items()]
        return _enclosed("{", items, "}", indent)
    if isinstance(value, list | tuple):
        return _enclosed("[", [source_of(item, inner) for item in value], "]", indent)
    if isinstance(value, str) and value.isprintable():
        return json.dumps(value, ensure_ascii=False)
    return repr(short_numbers(value))


def _enclosed(opening: str, items: Sequence[str], closing: str, indent: str) -> str:
    line = opening + ", ".join(items) + closing
    if "\n" not in line and len(indent + line) <= WIDTH:
        return line
    return "\n".join([opening, *(f"{indent}    {item}," for item in items), indent + closing])
