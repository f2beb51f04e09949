"""Choosing real springs from a catalogue, in place of a balancer's ideal ones."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from kinegraph._core.tolerances import GOOD_ENOUGH
from kinegraph._core.types import Span
from kinegraph.balancing import duty
from kinegraph.balancing.balancer import Balancer
from kinegraph.balancing.duty import Duty, Holding
from kinegraph.balancing.mounted import PlacedSpring
from kinegraph.balancing.parts.advice import eased, percent, unmet
from kinegraph.balancing.parts.elements import Stock
from kinegraph.balancing.parts.substitutes import Fitted, for_hung, for_units
from kinegraph.balancing.parts.task import Task
from kinegraph.errors import InputError, warn
from kinegraph.geometry.regions import regions as read_regions
from kinegraph.model import values
from kinegraph.model.mechanism import Mechanism, Over, Ranges
from kinegraph.model.result import Result
from kinegraph.model.spring import CatalogueSpring, Spring

MOUNTINGS = ("direct", "cable")
MISS = 0.05  # a greater share of the peak effort is more than the scatter of stock springs
SHIFT = 0.1  # sizes, by which a direct spring's end may move along each axis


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
            for label, end in zip(("first", "second"), spring.ends.tolist(), strict=True):
                row |= {f"{label}.{axis}": at for axis, at in zip("xyz", end, strict=False)}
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
        plain = "link part mounting rate arm anchor least_extension greatest_extension travel"
        headings = rows[0] if rows else [*plain.split(), "peak_force"]
        return {heading: [row[heading] for row in rows] for heading in headings}


def _bounds(given: Sequence[float] | None, place: str) -> Span:
    if given is None:
        raise InputError(
            f"{place}: is needed, as the least and the greatest length there is room for"
        )
    ends = values.array(given, place)
    if len(ends) != 2 or not 0 < ends[0] <= ends[1]:
        raise InputError(f"{place}: expected the least and the greatest length, both positive")
    return float(ends[0]), float(ends[1])


def _choice(fitted: Fitted) -> SpringChoice:
    stretch = max(fitted.duty.shortest - fitted.slack, 0.0), fitted.duty.longest - fitted.slack
    return SpringChoice(fitted.part, fitted.mounting, *fitted.lengths, stretch, fitted.duty)


def choose_springs(
    balancer: Balancer,
    catalogue: Iterable[CatalogueSpring],
    *,
    arm_range: Sequence[float] | None = None,
    anchor_range: Sequence[float] | None = None,
    mounting: str | None = None,
    over: Over = None,
    regions: Mapping[str, Any] | None = None,
    tolerance: float | None = None,
    seed: int = 0,
) -> PartsList:
    """Choose real springs and their mounts, together, so that the least peak effort is left.

    No spring goes slack or past its greatest extension. Among exact choices, a direct mounting is
    preferred, then the lower peak force.

    Parameters
    ----------
    balancer : Balancer
    catalogue : list of CatalogueSpring
    arm_range, anchor_range : (low, high)
        The lengths that a unit's arm and anchor may have. Direct springs have neither.
    mounting : "direct" or "cable", optional
        By default either.
    over : mapping of inputs to (low, high), optional
        The working range; by default the balancer's.
    regions : mapping of links to boxes or polygons, optional
        Where the ends of direct springs may go, in the drawn pose. On other links an end may move
        by a tenth of the mechanism's size along each axis, within the balancer's reach or regions.
    tolerance : float, optional
        The greatest share of the peak effort that may be left. Without it, a
        :class:`KinegraphWarning` is given where the parts leave 5% more than the ideal springs.
    seed : int
        Of the search, which is not certain to find the very best.

    Returns
    -------
    PartsList

    Raises
    ------
    NoBalancerError
        If no part suits a spring, or the tolerance is missed. The message says what would do
        better, and ``best`` is the nearest :class:`PartsList` that can be built, or None.
    InputError
        If an argument is wrong.

    Examples
    --------
    >>> import kinegraph as kg
    >>> balancer = kg.balance(kg.example("two-link-arm"))
    >>> stock = [kg.CatalogueSpring("A", 500, 0.05, 0, 0.6)]
    >>> kg.choose_springs(balancer, stock, arm_range=(0.02, 0.2), anchor_range=(0.02, 0.2))
    PartsList(under 0.01% of the peak effort left; upper arm: 'A', forearm: 'A')
    """
    if not isinstance(balancer, Balancer):
        raise InputError(f"balancer: expected a Balancer, got {type(balancer).__name__}")
    parts = values.sequence(catalogue, "catalogue", "a list of CatalogueSpring records")
    if not parts or not all(isinstance(part, CatalogueSpring) for part in parts):
        raise InputError("catalogue: expected CatalogueSpring records, as load_catalogue gives")
    mechanism, rng = balancer.mechanism, np.random.default_rng(values.integer(seed, "seed"))
    if mounting is not None:
        values.choice(mounting, "mounting", "mounting", MOUNTINGS)
    parts = [part.converted(mechanism.length_unit) for part in parts]
    stock = Stock([(p, kind) for kind in MOUNTINGS if mounting in (None, kind) for p in parts])
    allowed = np.inf if tolerance is None else values.positive(tolerance, "tolerance")
    over = balancer._ranged(over)
    if balancer.direct:
        if arm_range is not None or anchor_range is not None:
            raise InputError("arm_range: direct springs have no arm or anchor; give regions")
        room = read_regions(regions or {}, "regions", mechanism.links, mechanism.dimension)
        task = Task(mechanism, over, still=not balancer.approximate)
        found = for_hung(balancer, task, stock, room, SHIFT * mechanism.size, over, rng)
        after = duty.efforts(task.poses_of(found.balancer.machine))
    else:
        if regions is not None:
            raise InputError(
                "regions: are for direct springs; units take arm_range and anchor_range"
            )
        bounds = _bounds(arm_range, "arm_range"), _bounds(anchor_range, "anchor_range")
        task = Task(mechanism, over, still=not balancer.approximate)
        found = for_units(balancer, task, stock, *bounds, over, rng)
        after = duty.efforts(task.motion, found.balancer.springs)
    left, advice = task.left(after), []
    if left > found.ideal + GOOD_ENOUGH and found.outcome:
        advice = [*eased(*found.outcome), *found.wishes]
    holding = Holding(duty.peaks(task.motion, task.before), duty.peaks(task.motion, after))
    best = PartsList(
        tuple(map(_choice, found.fitted)), holding, left, tuple(advice), found.balancer
    )
    leave = f"the best parts leave {percent(left)} of the peak effort"
    if left >= 1 and found.useless:
        raise unmet(f"no spring of the catalogue suits {found.useless}: {leave}", advice, best)
    if left > allowed:
        ideal = f", and the ideal springs {percent(found.ideal)}" * balancer.approximate
        raise unmet(f"{leave}{ideal}; the tolerance is {percent(allowed)}", advice, best)
    if tolerance is None and left > found.ideal + MISS:
        warn(" ".join([f"{leave}.", *advice[:1]]))
    return best
