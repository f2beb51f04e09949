"""Real parts for a balancer's springs: first each for its own spring, then several together."""

from __future__ import annotations

from typing import NamedTuple

import attrs
import numpy as np

from kinegraph._core.tolerances import ACCURATE, BALANCED, GOOD_ENOUGH
from kinegraph._core.types import FloatArray
from kinegraph.balancing.balancer import Balancer, read_off
from kinegraph.balancing.duty import Duty
from kinegraph.balancing.masses import with_coils
from kinegraph.balancing.parts.elements import InUnit
from kinegraph.balancing.parts.mounting import exact_choice
from kinegraph.balancing.parts.poseset import PoseSet
from kinegraph.balancing.parts.results import SpringChoice
from kinegraph.balancing.parts.search import Candidate, MountSearch
from kinegraph.balancing.verify import residual_along
from kinegraph.model.mechanism import Ranges
from kinegraph.model.spring import CatalogueSpring

TOGETHER = 6  # springs; of more, those that err most


class Substitution(NamedTuple):
    """A ``design`` with a part for every spring, and the ``outcome`` of those chosen together.

    The others list springs by their index: ``worst`` those that are not exact, the worst first;
    ``useless`` those whose part is no better than none; ``misfits`` those that no part fits.
    """

    design: Candidate
    outcome: tuple[MountSearch, Candidate] | None
    worst: list[int]
    useless: list[int]
    misfits: list[int]


def substitute(whole: MountSearch, ideals: FloatArray, rng: np.random.Generator) -> Substitution:
    """``ideals`` (spring, input, pose) are the efforts that the ideal springs give."""
    samples, sizes = whole.samples, np.maximum(np.abs(ideals).max((1, 2)), ACCURATE)
    alone = [
        MountSearch(PoseSet(samples.motion, samples.weights / size), -ideal / size, [element])
        for element, ideal, size in zip(whole.elements, ideals, sizes, strict=True)
    ]
    exact = [isinstance(element, InUnit) and exact_choice(element) for element in whole.elements]
    pools = {i: each.pool(rng, whole.width) for i, each in enumerate(alone) if not exact[i]}
    designs = [
        each.rated(*fit) if fit else each.best_of(pools[i], 3)
        for i, (each, fit) in enumerate(zip(alone, exact, strict=True))
    ]
    settings, picks = (np.concatenate([design[k] for design in designs]) for k in (0, 1))
    errors = sizes * [design.peak for design in designs]
    order = np.argsort(-errors.round(9), kind="stable").tolist()
    misfits, outcome = [i for i in pools if designs[i].misfit], None
    if pools and not misfits:
        free = sorted(order[:TOGETHER])
        held = (
            whole.elements[i].effect(samples, settings[[i]], picks[[i]]).efforts[0]
            for i in order[TOGETHER:]
        )
        search = MountSearch(samples, whole.base + sum(held), [whole.elements[i] for i in free])
        start = search.polished(settings[free], picks[free])
        each_pool = [pools[i] if i in pools else alone[i].pool(rng, whole.width) for i in free]
        best = search.together(each_pool, rng, start)
        (settings[free], picks[free]), outcome = best[:2], (search, best)
    return Substitution(
        whole.rated(settings, picks),
        outcome,
        [i for i in order if errors[i] > GOOD_ENOUGH / len(order)],
        [i for i in order if designs[i].peak >= 1],
        misfits,
    )


def refitted(
    balancer: Balancer, search: MountSearch, design: Candidate, over: Ranges | None
) -> tuple[Balancer, tuple[SpringChoice, ...]]:
    """The balancer with the parts of a design in it, and those parts."""
    springs, coils, chosen = [], [], []
    for ideal, element, settings, pick in zip(
        balancer.springs, search.elements, *design[:2], strict=True
    ):
        travel, sizes, _ = element.tried(search.samples, settings[None], pick[None])
        (part, mounting), mounts = element.part(pick) or (None, ""), element.mounts(settings, pick)
        assert isinstance(part, CatalogueSpring)
        (low, high), slack = np.ravel(travel[2:]).tolist(), float(sizes.low[0])
        free = slack - part.initial_tension / part.rate
        free *= abs(free) > ACCURATE * high
        if balancer.direct:
            coils.append((ideal.name, ideal.links, mounts, part.rate, free))
        else:
            arm, anchor = mounts[:, None] * [
                way / np.linalg.norm(way) for way in (ideal.arm, ideal.anchor)
            ]
            springs.append(
                attrs.evolve(ideal, stiffness=part.rate, arm=arm, anchor=anchor, free_length=free)
            )
        lengths = (None, None) if balancer.direct else mounts.tolist()
        done = Duty(ideal, low, high, part.rate * (high - free))
        stretch = max(low - slack, 0.0), high - slack
        chosen.append(SpringChoice(part, mounting, lengths[0], lengths[1], stretch, done))
    if balancer.direct:
        bare, notes = balancer.mechanism, balancer.notes
        real = read_off(bare, with_coils(bare, coils), over=over, approximate=True, notes=notes)
    else:
        residual = residual_along(search.samples.motion, springs)
        inexact = balancer.approximate or design.peak > BALANCED
        real = attrs.evolve(
            balancer, springs=tuple(springs), residual=residual, approximate=inexact, over=over
        )
    return real, tuple(
        attrs.evolve(choice, duty=attrs.evolve(choice.duty, spring=spring))
        for spring, choice in zip(real.springs, chosen, strict=True)
    )
