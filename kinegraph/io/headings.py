"""The columns of a spring catalogue, as vendors head them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from kinegraph.errors import InputError
from kinegraph.model import values
from kinegraph.model.units import METRES, NEWTONS


def _marked(symbols: str, *words: str) -> tuple[str, ...]:
    """Each of the words, which may have the quantity's symbol before or after it."""
    return tuple(f"({symbols})?({each})({symbols})?" for each in words)


# For each quantity, its headings without spaces and signs, the surest first.
_NUMBER = "(number|no|nr|num|code|id)"
_LISTED = "part|stock|item|catalog|catalogue|cat|order|article|art|model|product|spring"
HEADINGS = {
    "name": (
        "name|part|partnumber|partno|id|spring|item|code",
        f"sku|({_LISTED}){_NUMBER}",
        "stock|model|article|ref|reference|pn|(artikel|bestell)(nummer|nr)",
        f".+(part|stock){_NUMBER}",  # after the vendor's name
    ),
    "rate": (*_marked("[rkc]", "(spring)?(rate|stiffness)|k", "springconstant|federrate"), "r|c"),
    "free_length": _marked(
        "l[0o]?",
        "freelength|l0",
        "(unloaded|unstressed|relaxed|initial)length|lo|lengthinsidehooks|insidehooklength"
        "|ungespanntelänge|längeungespannt",
        "(overall)?length",
    ),
    "initial_tension": _marked(
        "[fp][0oi]",
        "initialtension|f0",
        "initial(force|load)|fo|pretension|preload|(innere)?vorspann(kraft|ung)",
        "minload",
    ),
    "max_extension": _marked(
        "sn|[sf]max", "maxextension", "max(deflection|travel|stroke|federweg)|federwegmax|sn"
    ),
    "extended_length": _marked(
        "ln|lmax", "(max)?extendedlength(atmaxload)?|max(loaded)?length|lengthatmaxload|ln"
    ),
    "max_load": _marked("[fp](n|max)", "max(load|force)|fn"),
}
NEEDED = ("rate", "free_length", "initial_tension", "max_extension")
REACHES = ("max_extension", "extended_length", "max_load")  # any one says how far a spring goes
_WORDS = {"maximum": "max", "greatest": "max", "minimum": "min", "defl": "deflection"}
_WORDS |= {"lg": "length", "lgth": "length", "len": "length", "init": "initial", "@": "at"}
_WORDS |= {"sugg": "", "suggested": "", "safe": "", "#": "no"}
_LENGTHS = {"inches": "in", '"': "in", "′′": "in"}
_FORCE, _LENGTH = "(?:(?:k|da)?n|lb[sf]?|k?gf)", '(?:[mc]?m|in|inch|inches|")'
_UNIT = rf"{_FORCE}\.?(?:(?:\s*/\s*|[_ ]per[_ ]|[_ ])\w+\.?)?|{_LENGTH}\.?"
_BRACKETED = re.compile(r"(.*?)[(\[]([^()\[\]]*)[)\]]")
_TRAILING = re.compile(rf"(.*?)(?:[ _,]+({_UNIT}))?")


class Column(NamedTuple):
    number: int
    unit: str | None


Columns = dict[str, list[Column]]  # several, where a quantity is given in several units


class Layout(NamedTuple):
    """A table of ``parts``. It ``needs`` one column of each group, and reads the first there is."""

    parts: str
    headings: Mapping[str, Sequence[str]]
    needs: Sequence[Sequence[str]]


SPRINGS = Layout("springs", HEADINGS, [*([key] for key in NEEDED[:3]), REACHES])


def folded(cell: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", cell).casefold().split())


def plain_unit(text: str) -> str | None:
    """``lbs./in.`` as ``lbs/in``."""
    words = re.split(r"\s*/\s*|[_ ]per[_ ]|[_ ]", text.strip("()[]-–— ").replace(".", ""))
    return "/".join(_LENGTHS.get(word, word) for word in words) or None


def columns_of(cells: Sequence[str], layout: Layout) -> Columns:
    """What a row names, if it is taken for the heading."""
    ranked: dict[str, dict[int, list[Column]]] = {}
    for number, cell in enumerate(cells):
        text = folded(cell[:200])
        parts = _BRACKETED.fullmatch(text) or _TRAILING.fullmatch(text)
        title, unit = parts.groups("") if parts else (text, "")
        word = "".join(_WORDS.get(part, part) for part in re.findall(r"[^\W_]+|[@#]", title))
        for key, spellings in layout.headings.items():
            for rank in (k for k, each in enumerate(spellings) if re.fullmatch(each, word)):
                column = Column(number, plain_unit(unit))
                ranked.setdefault(key, {}).setdefault(rank, []).append(column)
    found = {key: by_rank[min(by_rank)] for key, by_rank in ranked.items()}
    for group in layout.needs:
        for key in [key for key in group if key in found][1:]:
            del found[key]
    return found


def missing(columns: Columns, layout: Layout) -> list[str]:
    return [
        group[0].replace("_", " ") for group in layout.needs if columns.keys().isdisjoint(group)
    ]


def chosen(columns: Columns) -> dict[str, Column]:
    """One column for each quantity. Of the same in two units, the first is read."""
    for key, several in columns.items():
        if key != "name" and len({column.unit for column in several}) < len(several):
            raise InputError(f"two columns give the {key.replace('_', ' ')}")
    return {key: several[0] for key, several in columns.items()}


def factors(units: dict[str, str | None]) -> tuple[dict[str, float], str | None]:
    """What turns each column into newtons and one length unit; and that unit, if any is stated."""
    force, _, per = (units["rate"] or "").partition("/")
    forces = {key: units[key] for key in ("initial_tension", "max_load") if key in units}
    lengths = {key: unit for key, unit in units.items() if key not in forces} | {
        "rate": per or None
    }
    for names, known in (([force, *forces.values()], NEWTONS), (lengths.values(), METRES)):
        for name in filter(None, names):
            values.choice(name, "heading", "unit", known)
    if any(lengths.values()) and not all(lengths.values()):
        raise InputError("heading: give the unit of the rate and of both lengths, or of none")
    unit = lengths["free_length"]
    found = {
        k: METRES.get(name or "", 1) / METRES.get(unit or "", 1) for k, name in lengths.items()
    }
    found["rate"] = NEWTONS[force or "n"] / found["rate"]
    return found | {key: NEWTONS[name or force or "n"] for key, name in forces.items()}, unit
