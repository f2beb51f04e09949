"""The search over roles: each gets a few starts, and the better ones get ever more."""

from __future__ import annotations

import collections
import functools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from kinegraph._core.progress import Progress, Runner, metered
from kinegraph._core.types import ComplexArray
from kinegraph.errors import InputError, NoSolutionError, Problem
from kinegraph.synthesis._frames import FIRST
from kinegraph.synthesis.designs import Design, UnmetError, alike, different, outline
from kinegraph.synthesis.fitting import BATCH, EXACT, Fit, Fitter, best_of
from kinegraph.synthesis.layout import layout_of
from kinegraph.synthesis.task import Task, pins_of
from kinegraph.synthesis.topologies import Role, Variant

T = TypeVar("T")
R = TypeVar("R")

JOBS = {4: 12, 6: 48, 8: 80}  # in each round, by the number of links
FEW, FEWER = 1 / 4, 1 / 12  # of those, to refine a mechanism; to follow one
CLOSE = 0.004  # of the targets' extent
ROUNDS = 4
STARTS = 16, 8  # of a job; of one that is followed
FEWEST_SLIDING = 6  # variants that are tried however small the effort: those of a four-bar
SPARE = 3  # fits beyond the designs that are wanted, as some fail the proof or turn out alike


class Group(NamedTuple):
    """Variants of one size, which are listed only when their turn comes."""

    links: int
    variants: Callable[[], Sequence[Variant]]
    share: float = 1.0  # of the usual number of starts
    again: bool = False  # a second search, for when the first has not come close


class Job(NamedTuple):
    variant: Variant
    seed: tuple[int, ...]
    fits: Sequence[Fit]
    own: bool  # whether to start from the mechanism's own dimensions


def _fitter(variant: Variant, task: Task, fine: bool = False) -> Fitter | None:
    layout = layout_of(variant.role(), variant.followed)
    if layout is None or not task.demands.suits(layout.role.mechanism):
        return None
    if task.demands.transmission and not layout.dyadic:
        return None
    return Fitter(layout, task, fine)


def _explore(task: Task, job: Job) -> list[Fit]:
    """New fits: from fresh shapes, some at the timing of a known fit, and from shaken ones."""
    if not (fitter := _fitter(job.variant, task)):
        return []
    random, known = np.random.default_rng(job.seed), job.fits
    own, starts = fitter.own_shapes() if job.own else None, []

    def pick() -> Fit:
        return known[int(len(known) * random.uniform() ** 2)]

    for batch in range(STARTS[job.variant.followed] // BATCH):
        if known and batch == 0 and not job.own:
            starts += [fitter.shaken(pick(), random) for _ in range(BATCH)]
        else:
            starts += fitter.starts(random, own, pick() if known and batch % 2 else None)
    return best_of(fitter, starts)


def _finish(task: Task, found: tuple[Variant, Fit]) -> Design | str:
    """The design, or the demand that it fails."""
    fitter = _fitter(found[0], task, fine=True)
    assert fitter
    try:
        return fitter.finished(found[1])
    except UnmetError as error:
        return str(error)


def _merged(variant: Variant, fits: Iterable[Fit], most: int) -> list[Fit]:
    """The best fits that differ from each other."""
    count = len(pins_of(variant.pinned.mechanism)) - len(variant.sliding)
    kept: list[tuple[Fit, ComplexArray]] = []
    for fit in sorted(fits, key=lambda fit: fit.cost):
        pins = outline(
            fit.shape[FIRST : FIRST + 2 * count].view(complex), bool(variant.pinned.output)
        )
        if len(kept) < most and not any(alike(pins, other) for _, other in kept):
            kept.append((fit, pins))
    return [fit for fit, _ in kept]


class Search:
    """The result does not depend on the executor."""

    def __init__(
        self,
        task: Task,
        runner: Runner,
        progress: Progress | None,
        seed: int,
        effort: float,
        refine: bool,
    ) -> None:
        self.task, self.runner, self.progress = task, runner, progress
        self.seed, self.effort, self.refine = seed, effort, refine
        self.unmet: collections.Counter[str] = collections.Counter()

    def _map(self, work: Callable[[Task, T], R], items: Sequence[T]) -> Iterator[R]:
        done = self.runner.run(functools.partial(work, self.task), items, ordered=True)
        return (result for _, result in done)

    def _jobs(self, group: Group) -> int:
        size = min(8, max(4, group.links + group.links % 2))
        return math.ceil(self.effort * group.share * JOBS[size])

    def _rounds(
        self, group: Group, variants: Sequence[Variant], count: int
    ) -> dict[int, list[Fit]]:
        """The fits of each variant, by its index."""
        jobs = self._jobs(group)
        fits: dict[int, list[Fit]] = collections.defaultdict(list)
        # Where there are many, sliders wait a round, and those of the best roles go first.
        later = [
            k for k, variant in enumerate(variants) if variant.sliding and len(variants) > jobs
        ]
        chosen = sorted({*range(len(variants))} - {*later})
        for stage in range(ROUNDS):
            planned = [chosen[k % len(chosen)] for k in range(max(jobs, len(chosen)))]
            listed = [
                Job(
                    variants[k],
                    (self.seed, group.links + group.again, stage, number),
                    fits[k],
                    variants[k].pinned.mechanism.form != "topology"
                    and (self.refine or (stage == 0 and number // len(chosen) % 2 == 0)),
                )
                for number, k in enumerate(planned)
            ]
            for k, found in zip(planned, self._map(_explore, listed), strict=True):
                fits[k] = _merged(variants[k], [*fits[k], *found], count + SPARE)
            self._meter.advance()
            if sum(fit.cost < EXACT**2 for each in fits.values() for fit in each) >= 3 * count:
                break
            ranking = sorted((k for k in fits if fits[k]), key=lambda k: fits[k][0].cost)
            chosen = ranking[: max(3, min(len(chosen) // 2, jobs >> stage + 1))] or chosen
            if stage == 0:
                places = {id(variants[k].pinned): place for place, k in enumerate(ranking)}
                later.sort(key=lambda k: places.get(id(variants[k].pinned), len(places)))
                chosen += later[: max(jobs, FEWEST_SLIDING)]
        return fits

    def _designs(self, group: Group, count: int) -> list[Design]:
        """Finish the best fits, until enough different ones have stood the proof."""
        variants = group.variants()
        fits = self._rounds(group, variants, count)
        waiting = [(variants[k], fit) for k, each in fits.items() for fit in each]
        waiting.sort(key=lambda found: (max(found[1].cost, EXACT**2), len(found[0].sliding)))
        designs: list[Design] = []
        for first in range(0, min(len(waiting), 10 * (count + SPARE)), count + SPARE):
            for result in self._map(_finish, waiting[first : first + count + SPARE]):
                if isinstance(result, Design):
                    designs.append(result)
                else:
                    self.unmet[result] += 1
            if len(designs := different(designs)) >= count:
                break
        return designs

    def run(self, groups: Sequence[Group], count: int) -> list[Design]:
        """The best ``count`` designs. Larger ones are not sought once that many are exact."""
        designs: list[Design] = []
        with metered(self.progress, ROUNDS * len(groups)) as self._meter:
            for group in groups:
                if group.again and designs and designs[0].rms <= CLOSE * self.task.scale:
                    continue
                designs = different([*designs, *self._designs(group, count)])[:count]
                if len(designs) == count and designs[-1].rms <= EXACT * self.task.scale:
                    break
        if not designs:
            raise NoSolutionError(self._failure())
        return designs

    def _failure(self) -> Problem:
        demands = [name for name, _ in self.unmet.most_common() if name not in ("order", "branch")]
        if not demands:
            cause = "no mechanism was found that passes the targets in order, on one branch"
            return Problem("", cause, "no design", "allow more links, or raise the effort")
        cause = (
            f"no design was found that meets the demands; the nearest fail on {', '.join(demands)}"
        )
        return Problem("", cause, "no design", "loosen those, or raise the effort")


def given_groups(roles: Sequence[Role], task: Task, refine: bool) -> list[Group]:
    """A user's roles. Those that are not made of dyads are followed, at fewer starts.

    Where another pin drives dyads, that quick search comes first. It finds only designs in which
    this pin does not turn back, so it is of no use in refining given dimensions.
    """
    roles = [role for role in roles if task.demands.suits(role.mechanism)]
    if not roles:
        raise InputError("pivots: no topology has a pin for each of them")
    dyadic = {role: bool((layout := layout_of(role)) and layout.dyadic) for role in roles}
    quick = [Variant(role) for role in roles if dyadic[role] or not refine]
    slow = [Variant(role, followed=True) for role in roles if not dyadic[role]]
    links, groups = max(len(role.mechanism.links) for role in roles), []
    for variants, share in ((quick, FEW if refine else 1.0), (slow, FEWER)):
        if kept := [variant for variant in variants if _fitter(variant, task)]:
            groups.append(Group(links, kept.copy, share))
    if not groups:
        raise InputError(
            "min_transmission: the topology is not made of dyads from its input on, so it has no"
            " transmission angles"
        )
    return groups
