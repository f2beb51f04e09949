"""Which Windows code pages make words of a file's bytes.

A mechanism file has too few words for statistics, so this only rules pages out: by bytes that they
lack, and by words that mix scripts, letter cases or symbols as no language does.
"""

from __future__ import annotations

import itertools
import re
import unicodedata

PAGES = [f"cp{n}" for n in (1252, 1250, 1251, *range(1253, 1259), 874, 932, 936, 949, 950)]
_SIGNS = "°±²³·×÷–—‘’“”„«»…€£©®™§µ\xa0、。，：（）・ー\u3000"
_HAN = ("CJK", "HIRAGANA", "KATAKANA", "HANGUL")
_SAMPLE = 2**16


def _script(letter: str) -> str:
    script = unicodedata.name(letter, "?").split()[0]
    return "CJK" if script in _HAN else script


def _is_word(word: str) -> bool:
    scripts = set(map(_script, word))
    if len(scripts) > 1 or any(unicodedata.category(letter)[0] not in "LM" for letter in word):
        return False
    if any(
        a.islower() and b.isupper() and not (a + b).isascii() for a, b in itertools.pairwise(word)
    ):
        return False
    if scripts == {"LATIN"}:
        return not re.search("[^a-zA-Z]{4}|^[^a-zA-Z]{2,}$", word)
    return scripts == {"CJK"} or (len(word) > 1 and scripts != {"HALFWIDTH"})


def plausible_readings(data: bytes) -> dict[str, str]:
    """The first page for each distinct reading, with a word that tells it from the others."""
    lines = (line for line in data.splitlines() if not line.isascii())
    sample = b"\n".join(itertools.islice(lines, 1000))[:_SAMPLE]
    readings: dict[tuple[str, ...], str] = {}
    for page in PAGES:
        text = sample.decode(page, "replace")
        phrases = [p for p in re.findall("[a-zA-Z\x80-\U0010ffff]+", text) if not p.isascii()]
        words = (word for phrase in phrases for word in re.split(f"[{_SIGNS}]", phrase))
        if all(word.isascii() or _is_word(word) for word in words):
            readings.setdefault(tuple(phrases), page)
    shared = set.intersection(*map(set, readings)) if readings else set()
    return {
        page: next((p for p in phrases if p not in shared), phrases[0])[:30]
        for phrases, page in readings.items()
        if phrases
    }
