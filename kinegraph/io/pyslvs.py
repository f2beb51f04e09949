"""Pyslvs mechanism expressions: ``M[J[R, P[0, 0], L[ground, crank]], ...]``.

Pyslvs numbers its points from P0. A slider's angle is in degrees, and its first link has the slot.
A project is YAML, with the expression as its ``mechanism`` and pairs of points as its ``input``.
"""

from __future__ import annotations

import math
import re
import reprlib
from typing import Any

import yaml

from kinegraph._core.types import Names
from kinegraph.errors import InputError
from kinegraph.io import common
from kinegraph.io.common import NUMBER, note
from kinegraph.io.sketch import Mark, build, direction, marks_of
from kinegraph.model import values
from kinegraph.model.mechanism import Mechanism, ground_of

TYPES = {"R": "R", "P": "P", "RP": "slot"}
_PROJECT = re.compile(r"""^[^#\n]*?\b(?:mechanism|pyslvs_ver)["']?:""", re.MULTILINE)
_TOKEN = re.compile(r"#[^\n]*|[^\s\[\](),#]+|\S")


class _Tokens:
    """The expression's words and signs, without its comments."""

    def __init__(self, text: str) -> None:
        # As in Pyslvs, a block comment runs from the first `#[` to the last `#]`.
        start = next((m.start() for m in re.finditer("#.*", text) if m[0][:2] == "#["), None)
        if start is not None and (end := text.rfind("#]")) > start:
            text = text[:start] + "\n" * text.count("\n", start, end) + text[end:]
        self._text, self._found = text, _TOKEN.finditer(text)
        self._line, self._position, self.next = 1, 0, ""
        self.take()

    @property
    def place(self) -> str:
        return f"line {self._line}"

    def take(self) -> str:
        found = next((match for match in self._found if match[0][0] != "#"), None)
        if found:
            self._line += self._text.count("\n", self._position, found.start())
            self._position = found.start()
        taken, self.next = self.next, found[0] if found else ""
        return taken

    def fault(self, wanted: str) -> InputError:
        got = reprlib.repr(self.next) if self.next else "the end of the file"
        return InputError(f"{self.place}: expected {wanted}, got {got}")

    def accept(self, word: str) -> bool:
        return self.next.casefold() == word.casefold() and bool(self.take())

    def expect(self, *words: str) -> None:
        for word in words:
            if not self.accept(word):
                raise self.fault(f"`{word}`")

    def word(self, pattern: str, wanted: str) -> str:
        if not re.fullmatch(pattern, self.next, re.IGNORECASE):
            raise self.fault(wanted)
        return self.take()

    def number(self) -> float:
        place = self.place
        return common.read_number(self.word(NUMBER, "a number"), place)

    def more(self, first: bool) -> bool:
        """Whether a list goes on. It may end in a comma."""
        if not first and self.next != "]":
            self.expect(",")
        return not self.accept("]")


def _joint(tokens: _Tokens, name: str, colored: list[str]) -> Mark:
    tokens.expect("J", "[")
    kind = TYPES[tokens.word("R|P|RP", "a joint type: R, P or RP").upper()]
    tokens.expect(",")
    axis = None
    if kind != "R":
        tokens.expect("A", "[")
        axis = direction(tokens.number())
        tokens.expect("]", ",")
    if tokens.accept("color"):
        colored.append(name)
        tokens.expect("[")
        if tokens.accept("("):
            for sign in ",,)":
                tokens.number()
                tokens.expect(sign)
        else:
            tokens.word(r"[\w-]+", "a colour")
        tokens.expect("]", ",")
    tokens.expect("P", "[")
    x = tokens.number()
    tokens.expect(",")
    y = tokens.number()
    tokens.expect("]", ",", "L", "[")
    links: list[str] = []
    while tokens.more(not links):
        links.append(tokens.word(r"[^\[\](),]+", "a link's name"))
        common.check_count(len(links), "links at one joint")
    tokens.expect("]")
    return Mark(name, kind, tuple(links), (x, y), axis)


def _project(text: str) -> dict[str, Any]:
    """The project's tree, with every value as text. Nothing is constructed from its tags."""
    loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)  # the C one is not in every build
    try:
        depth = 0
        for event in yaml.parse(text, loader):
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            if depth > common.MOST_DEPTH:
                raise InputError(common.TOO_DEEP)
        tree = yaml.load(text, loader)
    except (yaml.YAMLError, UnicodeError) as error:
        raise InputError(f"is not valid YAML: {' '.join(str(error).split())}") from error
    if not isinstance(tree, dict) or not isinstance(tree.get("mechanism"), str):
        raise InputError("mechanism: a Pyslvs project needs its expression, M[J[...]], here")
    return tree


def _input(entry: object, marks: dict[str, Mark]) -> str:
    """Pyslvs turns the link from one point to another about the first; a slider names one twice."""
    pair = values.sequence(entry, "input", "pairs of points' numbers")
    if len(pair) != 2 or not all(isinstance(number, str) for number in pair):
        raise InputError("input: expected pairs of points' numbers")
    base, tip = (marks[values.choice(f"P{number}", "input", "point", marks)] for number in pair)
    shared = [link for link in base.links if link in tip.links and link != "ground"]
    if len(base.links) < 2 or not shared:
        raise InputError(f"input: {base.name} is no joint that moves {tip.name}")
    if base.type != "R" or base.links[1:] == (shared[0],):
        return base.name
    return f"{base.name}:{shared[0]}"


def read(text: str, lost: list[str]) -> Mechanism:
    if not _PROJECT.search(text):
        return build(_marks(text, lost))
    tree = _project(text)
    try:
        marks = {mark.name: mark for mark in _marks(tree["mechanism"], lost)}
    except InputError as error:
        raise InputError(*(problem.within("mechanism") for problem in error.problems)) from None
    entries = values.sequence(tree.get("input", []), "input", "pairs of points' numbers")
    read = ("mechanism", "input", "links", "pyslvs_ver", "file_type")
    note(lost, "the rest of the project", (key for key in tree if key not in read))
    return build(marks.values(), inputs=[_input(entry, marks) for entry in entries])


def _marks(text: str, lost: list[str]) -> list[Mark]:
    tokens, problems = _Tokens(text), values.Problems()
    marks: list[Mark] = []
    colored: list[str] = []
    tokens.expect("M", "[")
    while tokens.more(not marks):
        place = tokens.place
        marks.append(mark := _joint(tokens, f"P{len(marks)}", colored))
        common.check_count(len(marks), "joints")
        if mark.type == "P" and len(mark.links) > 2:
            problems.add(place, "a P joint joins two links; use RP to pin several to a slider")
    if tokens.next:
        raise tokens.fault("nothing after the expression")
    if not any("ground" in mark.links for mark in marks):
        problems.add("links", "none is called `ground`, which is the fixed link in Pyslvs")
    problems.raise_any()
    note(lost, "colours", colored)
    empty = [mark.name for mark in marks if mark.type != "R" and len(mark.links) < 2]
    note(lost, "slots that guide no link", empty)
    return [mark._replace(links=mark.links or ("ground",)) for mark in marks]


def _link_names(mechanism: Mechanism) -> dict[str, str]:
    """Pyslvs takes ASCII identifiers, and calls the fixed link ``ground``."""
    fit = {k for k in mechanism.links if k.isascii() and k.isidentifier() and k != "ground"}
    names = Names([*fit, "ground"])
    table = {
        link: link if link in fit else names.fresh(f"L{index}")
        for index, link in enumerate(mechanism.links)
    }
    return table | {ground_of(mechanism): "ground"}


def write(mechanism: Mechanism, lost: list[str]) -> str:
    common.check_planar(mechanism, TYPES.values(), "Pyslvs")
    mechanism = common.drawn(mechanism, lost)
    marks, names = marks_of(mechanism), _link_names(mechanism)
    lines = [f"# {mechanism.name}"] if mechanism.name else []
    lines.append("M[")
    for mark in marks:
        kind = "RP" if mark.type == "slot" else mark.type
        if mark.axis:
            kind += f", A[{math.degrees(math.atan2(mark.axis[1], mark.axis[0]))!r}]"
        links = ", ".join(names[link] for link in mark.links)
        lines.append(
            f"    J[{kind}, P[{mark.at[0]!r}, {mark.at[1]!r}], L[{links}]],  # {mark.name}"
        )
    note(lost, "inputs", mechanism.inputs)
    note(lost, "links' names", (f"{old} is {new}" for old, new in names.items() if old != new))
    renamed = [mark.name for index, mark in enumerate(marks) if mark.name != f"P{index}"]
    note(lost, "names, kept only as comments", filter(None, [mechanism.name, *renamed]))
    return "\n".join([*lines, "]", ""])
