"""What the heading of a column says: a quantity, and perhaps its unit."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from kinegraph.model.units import METRES, RADIANS

_WORDS = {"maximum": "max", "greatest": "max", "minimum": "min", "defl": "deflection"}
_WORDS |= {"lg": "length", "lgth": "length", "len": "length", "init": "initial", "@": "at"}
_WORDS |= {"sugg": "", "suggested": "", "safe": "", "approx": "", "ca": "", "#": "no"}
_SPELLED = {"degree": "deg", "degrees": "deg", "°": "deg", "radian": "rad", "radians": "rad"}
_SPELLED |= {"inches": "in", "inch": "in", '"': "in", "′′": "in", "”": "in", "feet": "ft"}
_SPELLED |= {"percent": "%", "px": "", "pixel": "", "pixels": "", "zoll": "in", "grad": "deg"}
_SPELLED |= {
    prefix + word: f"{prefix[:1]}m"
    for prefix in ("", "centi", "milli")
    for word in ("metre", "metres", "meter", "meters")
}
_FORCE, _OTHER = "(?:(?:k|da)?n|lb[sf]?|k?gf)", "|".join([*METRES, *RADIANS, *_SPELLED, "%"])
UNIT = rf"{_FORCE}\.?(?:(?:\s*/\s*|[_ ]per[_ ]|[_ ])\w+\.?)?|(?:{_OTHER})\.?"
_HEADING = re.compile(rf"(.*?)(?:(?: in )?[(\[]([^()\[\]]*)[)\]]|[ _,/]+(?:in )?({UNIT})|([°%]))?$")


class TableSchema(NamedTuple):
    """What a table of ``parts`` holds.

    ``headings`` has patterns for each quantity, the surest first. The first set of ``needs`` that
    is complete is read, and so are the ``optional`` quantities. ``advice`` goes with the
    warning about columns that are left out.
    """

    parts: str
    headings: Mapping[str, Sequence[str]]
    needs: Sequence[Sequence[str]]
    optional: Sequence[str]
    advice: str = ""

    def nearest(self, found: Collection[str]) -> Sequence[str]:
        """The set of needs of which the fewest are not ``found``."""
        return min(self.needs, key=lambda keys: len({*keys} - {*found}))

    def missing(self, found: Collection[str]) -> list[str]:
        return [key.replace("_", " ") for key in self.nearest(found) if key not in found]


def folded(cell: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", cell).casefold().replace("−", "-").split())


def plain_unit(text: str) -> str | None:
    """A unit as the tables of units spell it: ``lbs./in.`` is ``lbs/in``."""
    words = re.split(r"\s*/\s*|[_ ]per[_ ]|[_ ]", text.strip("()[]-–— ").replace(".", ""))
    return "/".join(_SPELLED.get(word, word) for word in words) or None


def is_unit(cell: str) -> bool:
    return bool(re.fullmatch(UNIT, folded(cell).strip("()[] ")))


def split(heading: str) -> tuple[list[str], str | None]:
    """A heading's words, with abbreviations written out, and its unit."""
    title, *unit = _HEADING.findall(
        folded(heading[:200]).lstrip("/").removeprefix("#" * (len(heading) > 1))
    )[0]
    words = (_WORDS.get(word, word) for word in re.findall(r"[^\W_]+|[@#]", title))
    return [*filter(None, words)], plain_unit("".join(unit))


def columns_of(cells: Sequence[str], layout: TableSchema) -> dict[str, list[int]]:
    """The columns that give each quantity, if this row is taken for the heading.

    A pattern may fit the words with spaces between them, or without.
    """
    ranked: dict[str, dict[int, list[int]]] = {}
    for number, cell in enumerate(cells):
        words = split(cell)[0]
        for key, patterns in layout.headings.items():
            for rank, pattern in enumerate(patterns):
                if any(re.fullmatch(pattern, gap.join(words)) for gap in ("", " ")):
                    ranked.setdefault(key, {}).setdefault(rank, []).append(number)
    return {key: by_rank[min(by_rank)] for key, by_rank in ranked.items()}
