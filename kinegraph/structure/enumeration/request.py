"""What to enumerate, checked."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TypedDict

import attrs

from kinegraph.errors import InputError, warn
from kinegraph.model.values import integer

MAX_LINKS = 18  # eight loops, so skeletons of up to 14 vertices, which the kernels' keys can hold


class Selection(TypedDict, total=False):
    """The keywords that select chains; ``chains`` describes them."""

    planar: bool | None
    fractionated: bool | None
    assortment: Mapping[int, int] | None
    inversions: bool


@attrs.frozen
class ChainRequest:
    """``assortment`` is the sorted numbers of joints on all the links."""

    links: int
    dof: int
    planar: bool | None
    fractionated: bool | None
    assortment: tuple[int, ...] | None
    inversions: bool

    @property
    def loops(self) -> int:
        """The number of independent loops, or 0 where no closed chain has this size."""
        twice = self.links - 1 - self.dof
        return twice // 2 if twice > 0 and twice % 2 == 0 else 0

    @property
    def line_length(self) -> int:
        """The bytes in one graph6 line, with its line feed."""
        return 2 + (self.links * (self.links - 1) // 2 + 5) // 6


def _flag(value: object, place: str) -> bool | None:
    if value is None or isinstance(value, bool):
        return value
    raise InputError(f"{place}: expected True, False or None, got {value!r}")


def _degrees(assortment: object, links: int, dof: int) -> tuple[int, ...] | None:
    if assortment is None:
        return None
    if not isinstance(assortment, Mapping):
        raise InputError(
            "assortment: expected a table from joints per link to the number of such links,"
            f" like {{2: 4, 3: 2}}, got {assortment!r}"
        )
    table = {
        integer(degree, "assortment: joints per link", 2): integer(count, f"assortment.{degree}", 0)
        for degree, count in assortment.items()
    }
    if sum(table.values()) != links:
        raise InputError(f"assortment: holds {sum(table.values())} links, not {links}")
    ends, needed = sum(degree * count for degree, count in table.items()), 3 * (links - 1) - dof
    if ends != needed:
        raise InputError(
            f"assortment: its links carry {ends} joint ends, but {links} links with"
            f" dof={dof} need {needed}"
        )
    return tuple(degree for degree in sorted(table) for _ in range(table[degree]))


def checked_request(links: int, dof: int, selection: Selection) -> ChainRequest:
    """Check a public call's arguments, and warn if no chain has this size."""
    for key in selection:
        if key not in Selection.__annotations__:
            known = ", ".join(Selection.__annotations__)
            raise InputError(f"{key}: unknown keyword; chains are selected by {known}")
    links, dof = integer(links, "links", 1), integer(dof, "dof", 0)
    if links > MAX_LINKS:
        raise InputError(f"links: {links} is past the limit of {MAX_LINKS} for enumeration")
    request = ChainRequest(
        links,
        dof,
        _flag(selection.get("planar"), "planar"),
        _flag(selection.get("fractionated"), "fractionated"),
        _degrees(selection.get("assortment"), links, dof),
        bool(_flag(selection.get("inversions"), "inversions")),
    )
    if not request.loops:
        warn(
            f"no closed chain has {links} links and dof={dof}: that takes {dof + 3},"
            f" {dof + 5}, {dof + 7}, ... links"
        )
    return request
