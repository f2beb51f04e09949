"""What :func:`place_spring` gives."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import attrs

from kinegraph._core.types import Span, Vector
from kinegraph.balancing.duty import Holding
from kinegraph.balancing.parts.advice import percent
from kinegraph.model.forces import Force
from kinegraph.model.mechanism import Mechanism
from kinegraph.model.result import Result
from kinegraph.model.spring import CatalogueSpring
from kinegraph.model.strut import CatalogueStrut


@attrs.frozen
class PlacedSpring:
    """One element of a :class:`Placement`.

    Parameters
    ----------
    force : Force
        Its entry in the machine's ``forces``. It stands for all those ``side_by_side``.
    links, ends : tuple
        The two links, and its end on each in the drawn pose. Both are empty at a joint.
    shortest, longest : float
        Its least and greatest length, in the length unit; at a joint, that joint's values.
    peak_force : float
        The greatest on any one of them, in N; at a pin, in N times the length unit.
    side_by_side : int
    part : CatalogueSpring or CatalogueStrut, optional

    Examples
    --------
    >>> import kinegraph as kg
    >>> lid = kg.Builder().joint("A", "R", "ground", "lid", at=(0, 0), limits=(0, "80deg"))
    >>> lid = lid.link("lid", mass=2, com=(0.3, 0)).build()
    >>> found = kg.place_spring(lid, "torsion_spring", joint="A")
    >>> sorted(found.springs[0].sizes())
    ['rest', 'stiffness']
    """

    force: Force
    links: tuple[str, ...]
    ends: tuple[Vector, ...]
    shortest: float
    longest: float
    peak_force: float
    side_by_side: int = 1
    part: CatalogueSpring | CatalogueStrut | None = None

    def sizes(self) -> dict[str, float]:
        """The figures to order one by, under their keys in ``[forces]``."""
        shared = ("force", "stiffness", "initial_tension")
        own = ("free_length", "length", "stroke", "progression", "rest")
        found = {key: getattr(self.force, key) for key in (*shared, *own)}
        return {
            key: value / (self.side_by_side if key in shared else 1)
            for key, value in found.items()
            if value is not None
        }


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
        rows = []
        for spring in self.springs:
            row: dict[str, Any] = {"name": spring.force.name, "type": spring.force.type}
            row |= {"part": spring.part.name} if spring.part else {}
            row |= {"quantity": spring.side_by_side, **spring.sizes()}
            row |= {"joint": spring.force.joint} if spring.force.joint else {}
            for label, link, end in zip(
                ("first", "second"), spring.links, spring.ends, strict=False
            ):
                row[f"{label} link"] = link
                row |= {f"{label}.{axis}": at for axis, at in zip("xyz", end, strict=False)}
            rows.append(
                row | {k: getattr(spring, k) for k in ("shortest", "longest", "peak_force")}
            )
        return {key: [row.get(key) for row in rows] for each in rows for key in each}
