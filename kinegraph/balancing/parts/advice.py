"""Which bound holds a design back: each is eased in turn, and the design is improved again."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from kinegraph.balancing.parts.elements import Between, InUnit, SpringModel
from kinegraph.balancing.parts.search import Candidate, MountSearch
from kinegraph.errors import NoBalancerError
from kinegraph.geometry.regions import Box, Polygon, Region

EASED = 1.5  # by this factor
WORTH = 0.9  # advice is given if it leaves less than this share of what is left now
MOST = 3

Change = tuple[str, Callable[[SpringModel], SpringModel]]


def percent(share: float) -> str:
    return "under 0.01%" if share < 1e-4 else f"{100 * share:.{3 if share > 0.995 else 2}g}%"


def unmet(cause: str, advice: Iterable[str], best: object) -> NoBalancerError:
    """The error for a request that cannot be met; its ``best`` is what came nearest, or None."""
    return NoBalancerError("\n  ".join([cause, *advice]), best)


def _rounded(number: float) -> float:
    return float(f"{number:.3g}")


def _set(key: str, old: object, new: Any) -> Callable[[SpringModel], SpringModel]:
    return lambda e: attrs.evolve(e, **{key: new}) if getattr(e, key, None) == old else e


def _reseat(old: Region, new: Region) -> Callable[[SpringModel], SpringModel]:
    def change(element: SpringModel) -> SpringModel:
        if not isinstance(element, Between):
            return element
        pairs = [
            tuple(
                (k, new if np.array_equal([r.low, r.high], [old.low, old.high]) else r)
                for k, r in pair
            )
            for pair in element.pairs
        ]
        return attrs.evolve(element, pairs=pairs)  # type: ignore[arg-type]

    return change


def _wider(link: str, region: Region, end: np.ndarray) -> Iterator[Change]:
    """The regions that give way at the edges on which an end lies."""
    if isinstance(region, Polygon) and region.on_edge(end):
        centre = region.corners.mean(0)
        grown = Polygon(centre + EASED * (region.corners - centre))
        yield f"the region on {link} {EASED:g} times as wide", _reseat(region, grown)
    if isinstance(region, Box):
        for axis, (low, high) in enumerate(zip(region.low, region.high, strict=True)):
            for side, word in enumerate(("down", "up")):
                if low < high and abs(end[axis] - (low, high)[side]) < 1e-3 * (high - low):
                    ends = np.array([region.low, region.high])
                    ends[side, axis] += (2 * side - 1) * (EASED - 1) * (high - low)
                    text = f"{'xyz'[axis]} {word} to {ends[side, axis]:.4g} on {link}"
                    yield text, _reseat(region, Box(ends[0], ends[1], region.room))


def _changes(element: SpringModel, settings: np.ndarray, pick: int) -> Iterator[Change]:
    if isinstance(element, InUnit):
        for key, share in zip(("arms", "anchors"), settings, strict=False):
            low, high = old = getattr(element, key)
            if share < 1e-3 or low == high:
                new = _rounded(low / EASED)
                yield f"{key} down to {new:g}", _set(key, old, (new, high))
            if share > 1 - 1e-3 or low == high:
                new = _rounded(high * EASED)
                yield f"{key} up to {new:g}", _set(key, old, (low, new))
        return
    if (most := element.max_force) < math.inf:
        new = _rounded(most * EASED)
        yield f"a force of up to {new:g}", _set("max_force", most, new)
    if element.type.endswith("spring") and not element.stock:
        now = element.deflection
        new = _rounded((1 + now) / 2 if element.type == "compression_spring" else now * EASED)
        yield f"a deflection of {new:g}", _set("deflection", now, new)
    if isinstance(element, Between):
        if ratio := element.length_ratio:
            new = round(1 + (ratio - 1) * EASED, 3)
            yield f"a length ratio of {new:g}", _set("length_ratio", ratio, new)
        for seat, end in zip(element.seats(pick), element.mounts(settings, pick), strict=True):
            yield from _wider(*seat, end)


def _carried(old: SpringModel, new: SpringModel, settings: np.ndarray, pick: int) -> np.ndarray:
    """The same mounting, in the settings of an element with other bounds."""
    shares = new.shares(old.mounts(settings, pick), pick)
    return np.concatenate([shares, settings[len(shares) :]])


def eased(search: MountSearch, design: Candidate) -> list[str]:
    """Sentences on the bounds that are worth easing, best first."""
    if design.good:
        return []
    each: Sequence[tuple[SpringModel, np.ndarray, int]]
    each, found = [*zip(search.elements, design.settings, design.picks.tolist(), strict=True)], []
    for text, change in dict(pair for one in each for pair in _changes(*one)).items():
        settings = np.array([_carried(e, change(e), at, pick) for e, at, pick in each])
        other = attrs.evolve(search, elements=[*map(change, search.elements)])
        better = other.polished(settings, design.picks, 2)
        if better.met and better.peak < WORTH * (design.peak if design.met else 1):
            met = "" if design.met else "the request is met, and "
            found.append((better.peak, f"With {text}, {met}{percent(better.peak)} is left."))
    return [sentence for _, sentence in sorted(found)[:MOST]]
