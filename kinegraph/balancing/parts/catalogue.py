"""Choosing real springs from a catalogue, in place of a balancer's ideal ones."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from kinegraph._core.progress import Progress, metered
from kinegraph._core.tolerances import GOOD_ENOUGH
from kinegraph._core.types import Span
from kinegraph.balancing import duty
from kinegraph.balancing.balancer import Balancer
from kinegraph.balancing.duty import Holding
from kinegraph.balancing.parts.advice import eased, percent, unmet
from kinegraph.balancing.parts.elements import Between, InUnit, SpringModel, Stock
from kinegraph.balancing.parts.mounting import exact_choice
from kinegraph.balancing.parts.recovering import as_balancer
from kinegraph.balancing.parts.results import PartsList, SpringChoice
from kinegraph.balancing.parts.rules import positive, read_regions
from kinegraph.balancing.parts.substitutes import refitted, substitute
from kinegraph.balancing.parts.task import HoldingTask
from kinegraph.errors import InputError, warn
from kinegraph.geometry.regions import Box
from kinegraph.kinematics.ranges import poses
from kinegraph.model import units, values
from kinegraph.model.mechanism import Over, Ranges
from kinegraph.model.result import MechanismLike
from kinegraph.model.spring import CatalogueSpring

MOUNTINGS = ("direct", "cable")
MISS = 0.05  # a greater share of the peak effort is more than the scatter of stock springs
SHIFT = 0.1  # sizes, by which a direct spring's end may move along each axis
WISHES = 3  # ideal parts that the advice describes
CABLES = "On cables, the catalogue's parts do just what the ideal springs do."
SHORTER = "A balancer with a smaller reach, or with regions, has stiffer springs of less travel."


def _bounds(given: object, place: str, unit: str) -> Span:
    if given is None:
        raise InputError(
            f"{place}: is needed, as the least and the greatest length there is room for"
        )
    ends = values.array(units.convert(given, place, "length", unit), place)
    if len(ends) != 2 or not 0 < ends[0] <= ends[1]:
        raise InputError(f"{place}: expected the least and the greatest length, both positive")
    return float(ends[0]), float(ends[1])


def _models(
    balancer: Balancer,
    stock: Stock,
    arms: object,
    anchors: object,
    regions: object,
    over: Ranges | None,
) -> list[SpringModel]:
    """For each ideal spring, the parts and mounts that may take its place."""
    mechanism, unit = balancer.mechanism, balancer.mechanism.length_unit
    if not balancer.direct:
        if regions is not None:
            raise InputError(
                "regions: are for direct springs; units take arm_range and anchor_range"
            )
        bounds = _bounds(arms, "arm_range", unit), _bounds(anchors, "anchor_range", unit)
        reach = poses(mechanism, over, inside=False)
        return [InUnit(s, duty.openings(reach, s), *bounds, stock=stock) for s in balancer._units]
    if arms is not None or anchors is not None:
        raise InputError("arm_range: direct springs have no arm or anchor; give regions")
    room, shift, models = read_regions(mechanism, regions or {}), SHIFT * mechanism.size, []
    for spring in balancer._mounted:
        first, second = (
            (link, room.get(link) or Box(end - shift, end + shift, balancer._room.get(link)))
            for link, end in zip(spring.links, spring.ends, strict=True)
        )
        models.append(Between([(first, second)], stock=stock))
    return [*models]


def _name(ideal: Any) -> str:
    return (
        f"{ideal.name}, from {ideal.link}"
        if hasattr(ideal, "name")
        else f"the unit on {ideal.link}"
    )


def _wish(ideal: Any, choice: SpringChoice, unit: str) -> str:
    """The part that would do just what an ideal spring does."""
    rate, where, span = ideal.stiffness, "at the balancer's own mounts", ideal
    if choice.arm and choice.anchor:
        rate *= (
            np.linalg.norm([ideal.arm, ideal.anchor], axis=1).prod() / choice.arm / choice.anchor
        )
        where, span = f"at arm {choice.arm:.4g} and anchor {choice.anchor:.4g}", choice.duty
    return (
        f"The ideal part for {_name(ideal)}, {where}, has {rate:.4g} N/{unit}, an initial tension"
        f" of at most {rate * span.shortest:.3g} N, and bears {rate * span.longest:.3g} N; it needs"
        " a cable, unless its initial tension is its rate × its free length."
    )


def _exact_on_cables(model: SpringModel) -> bool:
    cables = Stock([(part, "cable") for part, _ in model.stock.items]) if model.stock else None
    return isinstance(model, InUnit) and bool(exact_choice(attrs.evolve(model, stock=cables)))


def choose_springs(
    balancer: MechanismLike,
    catalogue: Iterable[CatalogueSpring],
    *,
    arm_range: Sequence[float | str] | None = None,
    anchor_range: Sequence[float | str] | None = None,
    mounting: str | None = None,
    over: Over = None,
    regions: Mapping[str, Any] | None = None,
    tolerance: float | str | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> PartsList:
    """Choose real springs and their mounts, together, so that the least peak effort is left.

    No spring goes slack or past its greatest extension. Among exact choices, a direct mounting is
    preferred, then the lower peak force.

    Parameters
    ----------
    balancer : Balancer
        Or a Derivation that has one, or a balancer's machine that was saved and loaded again.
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
    progress : function of (done, total), optional
        It cancels the call by raising an exception.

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
    balancer = as_balancer(balancer)
    parts = values.sequence(catalogue, "catalogue", "a list of CatalogueSpring records")
    if not parts or not all(isinstance(part, CatalogueSpring) for part in parts):
        raise InputError("catalogue: expected CatalogueSpring records, as load_catalogue gives")
    mechanism, rng = balancer.mechanism, np.random.default_rng(values.integer(seed, "seed"))
    if mounting is not None:
        values.choice(mounting, "mounting", "mounting", MOUNTINGS)
    parts = [part.converted(mechanism.length_unit) for part in parts]
    stock = Stock([(p, kind) for kind in MOUNTINGS if mounting in (None, kind) for p in parts])
    allowed, ranges = positive(tolerance, "tolerance", "share"), balancer._ranged(over)
    models = _models(balancer, stock, arm_range, anchor_range, regions, ranges)
    task = HoldingTask(mechanism, ranges, still=not balancer.approximate)
    before = duty.peaks(task.motion, task.before)
    if not models:
        return PartsList((), Holding(before, before), task.left(task.before), (), balancer)
    with metered(progress, 2) as meter:
        _, balanced, ideals = balancer._efforts(over)
        search, ideal_left = task.search(models), task.left(balanced)
        found = substitute(search, np.array(ideals) * task.weights, rng)
        meter.advance()
        design = found.design
        if not found.misfits:
            search, design = task.settled(search, design)
        real, choices = refitted(balancer, search, design, ranges)
        wishes = [
            _wish(ideal, choice, mechanism.length_unit)
            for ideal, choice in zip(balancer.springs, choices, strict=True)
        ]
        for index in found.misfits[:1]:
            cause = f"no spring of the catalogue suits {_name(balancer.springs[index])}"
            hints = [wishes[index], *[SHORTER] * balancer.direct]
            raise unmet(f"{cause}: each goes slack or is overstretched", hints, None)
        after = duty.efforts(task.poses_of(real._moved), real._units)
        left, advice = task.left(after), []
        if left > ideal_left + GOOD_ENOUGH and found.outcome:
            wishes = [wishes[index] for index in found.worst[:WISHES]]
            advice = eased(*found.outcome) + (
                [CABLES] if all(map(_exact_on_cables, models)) else wishes
            )
    holding = Holding(before, duty.peaks(task.motion, after))
    best = PartsList(choices, holding, left, tuple(advice), real)
    leave = f"the best parts leave {percent(left)} of the peak effort"
    if left >= 1 and found.useless:
        name = _name(balancer.springs[found.useless[0]])
        raise unmet(f"no spring of the catalogue suits {name}: {leave}", advice, best)
    if left > allowed:
        ideal = f", and the ideal springs {percent(ideal_left)}" * balancer.approximate
        raise unmet(f"{leave}{ideal}; the tolerance is {percent(allowed)}", advice, best)
    if tolerance is None and left > ideal_left + MISS:
        warn(" ".join([f"{leave}.", *advice[:1]]))
    return best
