"""Real parts for a balancer's springs: first each for its own spring, then several together."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from kinegraph._core.tolerances import ACCURATE, GOOD_ENOUGH
from kinegraph._core.types import FloatArray, Span
from kinegraph.balancing import duty
from kinegraph.balancing.balancer import Balancer, read_off
from kinegraph.balancing.duty import Duty
from kinegraph.balancing.masses import with_coils
from kinegraph.balancing.parts.advice import unmet
from kinegraph.balancing.parts.elements import Between, InUnit, Stock
from kinegraph.balancing.parts.minimax import Design, Search
from kinegraph.balancing.parts.mounting import exact_fit
from kinegraph.balancing.parts.rig import Rig
from kinegraph.balancing.parts.task import Task
from kinegraph.balancing.verify import residual_along
from kinegraph.geometry.regions import Box, Region
from kinegraph.kinematics.ranges import poses
from kinegraph.model.mechanism import Ranges
from kinegraph.model.spring import CatalogueSpring

TOGETHER = 6  # springs; of more, those that err most
WISHES = 3


class Fitted(NamedTuple):
    """A part, which begins to stretch where its mounts are ``slack`` apart."""

    part: CatalogueSpring
    mounting: str
    lengths: tuple[float | None, float | None]
    slack: float
    duty: Duty


class Substitution(NamedTuple):
    """The ``balancer`` with real parts, where the ideal springs left the share ``ideal``.

    ``outcome`` is the search for those that were chosen together. ``wishes`` describe better parts,
    and ``useless`` names a spring whose part is no better than none.
    """

    balancer: Balancer
    fitted: Sequence[Fitted]
    ideal: float
    outcome: tuple[Search, Design] | None
    wishes: Sequence[str]
    useless: str | None


class _Chosen(NamedTuple):
    """A design for every spring; ``worst`` lists those that are not exact, the worst first."""

    design: Design
    outcome: tuple[Search, Design] | None
    worst: list[int]
    useless: list[int]
    misfits: list[int]


def _choose(
    whole: Search,
    ideals: FloatArray,
    exact: Mapping[int, tuple[FloatArray, int]],
    rng: np.random.Generator,
) -> _Chosen:
    """``ideals`` (spring, input, pose) are the efforts to give, and ``exact`` what gives some."""
    rig, sizes = whole.rig, np.maximum(np.abs(ideals).max((1, 2)), ACCURATE)
    alone = [
        Search(Rig(rig.motion, rig.weights / size), -ideal / size, [element])
        for element, ideal, size in zip(whole.elements, ideals, sizes, strict=True)
    ]
    pools = {i: each.pool(rng, whole.width) for i, each in enumerate(alone) if i not in exact}
    designs = [
        each.best_of(pools[i], 3)
        if i in pools
        else each.rated(exact[i][0][None], np.array([exact[i][1]]))
        for i, each in enumerate(alone)
    ]
    settings, picks = (np.concatenate([design[k] for design in designs]) for k in (0, 1))
    errors = sizes * [design.peak for design in designs]
    order = np.argsort(-errors.round(9), kind="stable").tolist()
    misfits, outcome = [i for i in pools if designs[i].misfit], None
    if pools and not misfits:
        free = sorted(order[:TOGETHER])
        held = (
            whole.elements[i].effect(rig, settings[[i]], picks[[i]]).efforts[0]
            for i in order[TOGETHER:]
        )
        search = Search(rig, whole.base + sum(held), [whole.elements[i] for i in free])
        start = search.polished(settings[free], picks[free])
        each_pool = [pools[i] if i in pools else alone[i].pool(rng, whole.width) for i in free]
        best = search.together(each_pool, rng, start)
        (settings[free], picks[free]), outcome = best[:2], (search, best)
    return _Chosen(
        whole.rated(settings, picks),
        outcome,
        [i for i in order if errors[i] > GOOD_ENOUGH / len(order)],
        [i for i in order if designs[i].peak >= 1],
        misfits,
    )


def _wish(what: str, rate: float, shortest: float, longest: float, unit: str) -> str:
    return (
        f"The ideal part {what} has {rate:.4g} N/{unit}, an initial tension of at most"
        f" {rate * shortest:.3g} N, and bears {rate * longest:.3g} N; it needs a cable, unless"
        " its initial tension is its rate × its free length."
    )


def _refuse(
    names: Sequence[str], wishes: Sequence[str], misfits: Sequence[int], *hints: str
) -> None:
    if misfits:
        cause = f"no spring of the catalogue suits {names[misfits[0]]}"
        raise unmet(
            f"{cause}: each goes slack or is overstretched", [wishes[misfits[0]], *hints], None
        )


def _exact(unit: InUnit, items: Sequence[tuple[object, str]]) -> tuple[FloatArray, int] | None:
    """The settings and the part that are exact: hung directly, or else with the least force."""
    wanted = (
        unit.ideal.stiffness * np.linalg.norm([unit.ideal.arm, unit.ideal.anchor], axis=1).prod()
    )
    found = []
    for pick, (part, kind) in enumerate(items):
        assert isinstance(part, CatalogueSpring)
        lengths = exact_fit(part, kind, wanted, unit.openings, unit.arms, unit.anchors)
        if lengths is not None:
            shortest, longest = duty.length(lengths[0], lengths[1], np.array(unit.openings))
            spare = part.max_extension - (longest - shortest)
            unused = part.max_extension - (longest - part.initial_tension / part.rate)
            settings = unit.settings_for(lengths, unused / spare if spare > 0 else 0.0)
            found.append((kind != "direct", part.rate * longest, pick, settings))
    return (min(found)[3], min(found)[2]) if found else None


def for_units(
    balancer: Balancer,
    task: Task,
    stock: Stock,
    arms: Span,
    anchors: Span,
    over: Ranges | None,
    rng: np.random.Generator,
) -> Substitution:
    if not balancer.springs:
        return Substitution(balancer, (), task.left(task.before), None, (), None)
    reach = poses(balancer.mechanism, over, inside=False)
    units = [InUnit(s, duty.openings(reach, s), stock, arms, anchors) for s in balancer.springs]
    ideals = np.array([duty.efforts(task.motion, [s]) - task.before for s in balancer.springs])
    exact = {i: fit for i, unit in enumerate(units) if (fit := _exact(unit, stock.items))}
    chosen = _choose(task.search(units), ideals * task.weights, exact, rng)
    fitted, wishes, names = [], [], [f"the unit on {unit.ideal.link}" for unit in units]
    for unit, name, settings, pick in zip(units, names, *chosen.design[:2], strict=True):
        (part, kind), ideal = stock.items[pick], unit.ideal
        assert isinstance(part, CatalogueSpring)
        arm, anchor = unit.lengths(settings).tolist()
        slack = float(unit.laws(settings[None], pick[None])[0].rest[0])
        b, h = np.linalg.norm([ideal.arm, ideal.anchor], axis=1)
        free = slack - part.initial_tension / part.rate
        built = attrs.evolve(
            ideal,
            stiffness=part.rate,
            arm=ideal.arm * arm / b,
            anchor=ideal.anchor * anchor / h,
            free_length=free if abs(free) > ACCURATE * arm else 0.0,
        )
        fitted.append(Fitted(part, kind, (arm, anchor), slack, done := duty.duty_of(reach, built)))
        rate, what = ideal.stiffness * b * h / (arm * anchor), f"for {name}"
        what += f", at arm {arm:.4g} and anchor {anchor:.4g},"
        wishes.append(_wish(what, rate, done.shortest, done.longest, reach.mechanism.length_unit))
    _refuse(names, wishes, chosen.misfits)
    wishes = [wishes[i] for i in chosen.worst[:WISHES]]
    cables = [(part, "cable") for part, _ in stock.items]
    if len(exact) < len(units) and all(_exact(unit, cables) for unit in units):
        wishes = ["On cables, the catalogue's parts do just what the ideal springs do."]
    springs = tuple(each.duty.spring for each in fitted)
    real = attrs.evolve(
        balancer,
        springs=springs,
        residual=residual_along(task.motion, springs),
        approximate=balancer.approximate or len(exact) < len(units),
        over=over,
    )
    useless = next((names[i] for i in chosen.useless), None)
    ideal_left = task.left(task.before + ideals.sum(0))
    return Substitution(real, fitted, ideal_left, chosen.outcome, wishes, useless)


def for_hung(
    balancer: Balancer,
    task: Task,
    stock: Stock,
    room: Mapping[str, Region],
    shift: float,
    over: Ranges | None,
    rng: np.random.Generator,
) -> Substitution:
    if not balancer.springs:
        return Substitution(balancer, (), task.left(task.before), None, (), None)
    mechanism, elements = balancer.mechanism, []
    for spring in balancer.springs:
        first, second = (
            (link, room.get(link) or Box(end - shift, end + shift, balancer._room.get(link)))
            for link, end in zip(spring.links, spring.ends, strict=True)
        )
        elements.append(Between("extension_spring", [(first, second)], stock))
    search, ideals, wishes = task.search(elements), [], []
    names = [f"{s.name}, from {s.link}" for s in balancer.springs]
    for spring in balancer.springs:
        (x,), (rates,) = search.rig.spans(spring.links, spring.ends[None])
        ideals.append(spring.stiffness * (x - spring.free_length) * rates)
        what = f"for {spring.name}, at the balancer's own mounts,"
        wishes.append(_wish(what, spring.stiffness, x.min(), x.max(), mechanism.length_unit))
    ideal_left = float(np.abs(search.base + sum(ideals)).max())
    chosen = _choose(search, np.array(ideals), {}, rng)
    shorter = (
        "A balancer with a smaller reach, or with regions, has stiffer springs of less travel."
    )
    _refuse(names, wishes, chosen.misfits, shorter)
    search, design = task.settled(search, chosen.design)
    coils, mounted = [], []
    for spring, element, settings, pick in zip(
        balancer.springs, elements, *design[:2], strict=True
    ):
        laws, x, _ = element.tried(search.rig, settings[None], pick[None])
        (part, kind), slack = stock.items[pick], float(laws.rest[0])
        assert isinstance(part, CatalogueSpring)
        free = slack - part.initial_tension / part.rate
        ends = element.ends(settings, pick)
        coils.append((spring.name, spring.links, ends, part.rate, free))
        mounted.append((part, kind, slack, float(x.min()), float(x.max()), free))
    machine = with_coils(mechanism, coils)
    real = read_off(mechanism, machine, over=over, approximate=True, notes=balancer.notes)
    fitted = [
        Fitted(part, kind, (None, None), slack, Duty(built, low, high, part.rate * (high - free)))
        for built, (part, kind, slack, low, high, free) in zip(real.springs, mounted, strict=True)
    ]
    useless = next((names[i] for i in chosen.useless), None)
    wishes = [wishes[i] for i in chosen.worst[:WISHES]]
    return Substitution(real, fitted, ideal_left, chosen.outcome, wishes, useless)
