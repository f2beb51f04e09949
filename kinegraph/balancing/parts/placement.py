"""What :func:`place_spring` gives."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import attrs

from kinegraph._core.types import Span
from kinegraph.balancing.duty import Holding
from kinegraph.balancing.mounted import PlacedSpring
from kinegraph.balancing.parts.advice import percent
from kinegraph.model.mechanism import Mechanism
from kinegraph.model.result import Result


@attrs.frozen(repr=False)
class Placement(Result):
    """Springs or struts, sized and mounted. :func:`place_spring` makes one.

    Parameters
    ----------
    machine : Mechanism
        The mechanism with the mounts as named points, and the elements in its ``forces``.
    springs : tuple of PlacedSpring
    holding : Holding
        Each input's peak effort without and with them, as :func:`statics` gives it.
    left : float
        The greatest of those peaks with them, as a share of the greatest without.
    over : mapping
        The (low, high) of each input that moves.
    advice : tuple of str
        Sentences on what bound or part would do better.

    Examples
    --------
    >>> import kinegraph as kg
    >>> lid = kg.Builder().joint("A", "R", "ground", "lid", at=(0, 0), limits=(0, "80deg"))
    >>> lid = lid.link("lid", mass=2, com=(0.3, 0)).build()
    >>> found = kg.place_spring(lid, "torsion_spring", joint="A")
    >>> round(found.holding.before["A"], 2), found.left < 0.1
    (5.88, True)
    """

    machine: Mechanism
    springs: tuple[PlacedSpring, ...]
    holding: Holding
    left: float
    over: Mapping[str, Span]
    advice: tuple[str, ...] = ()

    @property
    def notes(self) -> tuple[str, ...]:
        return self.advice

    def __repr__(self) -> str:
        names = ", ".join(s.part.name if s.part else s.force.name for s in self.springs)
        return f"Placement({percent(self.left)} of the peak effort left; {names})"

    def table(self) -> dict[str, list[Any]]:
        """Columns by heading, one row an element, ready for ``pandas.DataFrame``."""
        rows = [
            {"name": spring.name, "type": spring.type}
            | ({"part": spring.part.name} if spring.part else {})
            | {"quantity": spring.side_by_side, **spring.sizes(), **spring._columns()}
            | {key: getattr(spring, key) for key in ("shortest", "longest", "peak_force")}
            for spring in self.springs
        ]
        return {key: [row.get(key) for row in rows] for each in rows for key in each}
