"""What :func:`place_spring` and :func:`choose_springs` give."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import attrs

from kinegraph._core.columns import as_rows
from kinegraph._core.types import Span
from kinegraph.balancing.balancer import Balancer
from kinegraph.balancing.duty import Duty, Holding
from kinegraph.balancing.mounted import PlacedSpring
from kinegraph.balancing.parts.advice import percent
from kinegraph.errors import InputError
from kinegraph.model.mechanism import Mechanism, Ranges
from kinegraph.model.plain import plain
from kinegraph.model.result import Result
from kinegraph.model.spring import CatalogueSpring, Spring


def _outcome(result: Placement | PartsList) -> dict[str, Any]:
    """The figures that say how well real parts do."""
    return {"left": result.left, "holding": attrs.asdict(result.holding), "advice": result.advice}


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

    def _figures(self) -> dict[str, Any]:
        unit = self.machine.length_unit
        return {"springs": as_rows(self.table()), **_outcome(self), "length_unit": unit}


@attrs.frozen(repr=False)
class SpringChoice:
    """A catalogue's part in place of one ideal spring.

    Parameters
    ----------
    part : CatalogueSpring
    mounting : str
        "direct" or "cable".
    arm, anchor : float or None
        A unit's two lengths. They are None for a spring that hangs between links.
    extension : (float, float)
        The least and the greatest by which the part is stretched, in the length unit.
    duty : Duty
        ``duty.spring`` is the unit, or the spring with its ``ends``, as it is then built.

    Examples
    --------
    >>> import kinegraph as kg
    >>> balancer = kg.balance(kg.example("two-link-arm"), arm=0.1, anchor=0.1)
    >>> stock = [kg.CatalogueSpring(f"E{k}", k, 0.1, 0, 0.3) for k in (200, 500, 1000)]
    >>> room = {"arm_range": (0.05, 0.2), "anchor_range": (0.05, 0.2)}
    >>> parts = kg.choose_springs(balancer, stock, **room, mounting="cable")
    >>> [(choice.mounting, 0.05 <= choice.arm <= 0.2) for choice in parts.choices]
    [('cable', True), ('cable', True)]
    """

    part: CatalogueSpring
    mounting: str
    arm: float | None
    anchor: float | None
    extension: Span
    duty: Duty

    def __repr__(self) -> str:
        lengths = f", arm={self.arm:.4g}, anchor={self.anchor:.4g}" if self.arm else ""
        return (
            f"SpringChoice({self.duty.spring.link}: {self.part.name!r}, {self.mounting}{lengths})"
        )

    def _row(self) -> dict[str, Any]:
        spring, row = self.duty.spring, dict[str, Any](link=self.duty.spring.link)
        row |= {"part": self.part.name, "mounting": self.mounting, "rate": self.part.rate}
        if isinstance(spring, PlacedSpring):
            row |= {key: at for key, at in spring._columns().items() if "." in key}
        else:
            row |= {"arm": self.arm, "anchor": self.anchor}
        row |= {"least_extension": self.extension[0], "greatest_extension": self.extension[1]}
        return row | {"travel": self.duty.travel, "peak_force": self.duty.peak_force}


def _left(holding: Holding) -> float:
    return max(holding.after.values(), default=0) / (max(holding.before.values(), default=0) or 1)


@attrs.frozen(repr=False)
class PartsList(Result):
    """Real springs for a balancer. :func:`choose_springs` makes one.

    Parameters
    ----------
    choices : tuple of SpringChoice
        One for each ideal spring.
    holding : Holding
        Each input's peak effort without and with the parts, as :func:`statics` gives it.
    left : float
        The greatest of those peaks with the parts, as a share of the greatest without.
    advice : tuple of str
        Sentences on what bound or part would do better.
    balancer : Balancer
        The balancer with the real springs in it.

    Examples
    --------
    >>> import kinegraph as kg
    >>> balancer = kg.balance(kg.example("two-link-arm"), arm=0.1, anchor=0.1)
    >>> stock = [kg.CatalogueSpring(f"E{k}", k, 0.1, 0, 0.3) for k in (200, 500, 1000)]
    >>> room = {"arm_range": (0.05, 0.2), "anchor_range": (0.05, 0.2)}
    >>> parts = kg.choose_springs(balancer, stock, **room, mounting="cable")
    >>> len(parts.choices), parts.left < 0.01
    (2, True)
    """

    choices: tuple[SpringChoice, ...]
    holding: Holding
    left: float = attrs.Factory(lambda self: _left(self.holding), takes_self=True)
    advice: tuple[str, ...] = ()
    _balancer: Balancer | None = None

    def __repr__(self) -> str:
        parts = ", ".join(f"{c.duty.spring.link}: {c.part.name!r}" for c in self.choices[:12])
        parts += ", …" * (len(self.choices) > 12)
        return f"PartsList({percent(self.left)} of the peak effort left; {parts or 'no springs'})"

    @property
    def springs(self) -> tuple[Spring, ...]:
        """The springs as they are built. Units can be given to :func:`statics`."""
        return tuple(choice.duty.spring for choice in self.choices)

    @property
    def balancer(self) -> Balancer:
        """The balancer with the real springs in it."""
        if self._balancer is None:
            raise InputError("balancer: this list has none, as choose_springs did not make it")
        return self._balancer

    @property
    def machine(self) -> Mechanism:
        """The mechanism with the real springs on it."""
        return self.balancer.machine

    @property
    def over(self) -> Ranges:
        return self.balancer.over

    @property
    def notes(self) -> tuple[str, ...]:
        return (*self.balancer.notes, *self.advice)

    def table(self) -> dict[str, list[Any]]:
        """Columns by heading, one row a spring, ready for ``pandas.DataFrame``."""
        rows = [choice._row() for choice in self.choices]
        usual = "link part mounting rate arm anchor least_extension greatest_extension travel"
        headings = rows[0] if rows else [*usual.split(), "peak_force"]
        return {heading: [row[heading] for row in rows] for heading in headings}

    def to_dict(self) -> dict[str, Any]:
        """The balancer's own dictionary, with the ``parts`` and what they leave."""
        return self.balancer.to_dict() | dict(plain({"notes": self.notes} | self._figures()))

    def _figures(self) -> dict[str, Any]:
        return {"parts": as_rows(self.table()), **_outcome(self)}
