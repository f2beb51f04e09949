"""The search for few springs, and then for compact mounts and low forces."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import numpy as np

from kinegraph._core.types import FloatArray, IntArray
from kinegraph.balancing.direct.cone import SOLVED
from kinegraph.balancing.direct.fitting import Problem, Sets, joined, sets_of

STARTS = 240  # for each number of springs in a small mechanism
WORK = 2e6  # bounds starts × unknowns² × equations, in a large one
FEWEST_STARTS = 6
FINALISTS = 16
EXACT = 2e-11  # of gravity's energy: what the standard deviation of the total may be


class Search:
    """Sets of one spring more at a time, from seeded starts and from the best sets before."""

    def __init__(self, problem: Problem) -> None:
        self.plain, self.problem = problem, problem._replace(forms=problem.forms.levelled())
        self.random, forms = np.random.default_rng(0), self.problem.forms
        self.size = float(np.linalg.norm(forms.gravity))
        self.goal = SOLVED * self.size
        flat = forms.tensors.reshape(*forms.tensors.shape[:2], -1)
        self._grams = flat @ flat.swapaxes(1, 2)

    def _starts(self, springs: int) -> int:
        _, equations, width, _ = self.problem.forms.tensors.shape
        return int(np.clip(WORK / (springs * width) ** 2 / equations, FEWEST_STARTS, STARTS))

    def _scattered(self, pairs: IntArray, share: float = 1.0) -> Sets:
        """Random springs on these pairs, each about as strong as ``share`` of gravity."""
        points = self.problem.mounts.scattered(self.problem.forms.pairs[pairs], self.random)
        sets = sets_of(pairs, np.ones(pairs.shape), points)
        effects = (self.problem.unbalance(sets)[1] @ sets.x[..., None])[..., 0] / 2
        roots = np.sqrt(share * self.size / (np.linalg.norm(effects, axis=-1) + 1e-9))
        return sets_of(pairs, roots, points)

    def _choices(self, springs: int, count: int) -> IntArray:
        """Choices of link pairs whose equations can span gravity's at all."""
        pairs, gravity = len(self._grams), self.problem.forms.gravity
        if math.comb(pairs + springs - 1, springs) <= 4 * count:
            choices = np.array([*itertools.combinations_with_replacement(range(pairs), springs)])
        else:
            choices = self.random.integers(pairs, size=(4 * count, springs))
        ridge = 1e-10
        grams = self._grams[choices].sum(1) + ridge * np.eye(len(gravity))
        missed = ridge * np.linalg.norm(np.linalg.solve(grams, gravity[:, None]), axis=(1, 2))
        choices = self.random.permutation(choices[missed < 1e-4 * self.size])
        return np.resize(choices, (min(count, 16 * len(choices)), springs))

    def _ranked(self, sets: Sets) -> tuple[Sets, FloatArray]:
        sets, left = self.problem.fit(sets, 12, self.goal)
        order = np.argsort(np.round(np.log(np.maximum(left, self.goal)), 3), kind="stable")
        return sets.take(order), left[order]

    def _extended(self, sets: Sets, count: int) -> Sets:
        """The first sets, each several times over with one more spring."""
        parents = sets.take(np.arange(count) % min(len(sets.x), max(2, count // 8)))
        pairs = self.random.integers(len(self._grams), size=(count, 24))
        tried = self._scattered(pairs, 0.05)
        effects = self.problem.unbalance(tried)[1] @ tried.x[..., None]
        best = (self.problem.unbalance(parents)[0][:, None, None] @ effects)[..., 0, 0].argmin(1)
        new = Sets(*(part[np.arange(count), best][:, None] for part in tried))
        return joined([parents, new], axis=1)

    def _thinned(self, sets: Sets, count: int) -> Sets:
        """The sets, each several times over without one spring, the weakest first."""
        springs, turn = sets.pairs.shape[1], np.arange(count)
        parents = sets.take(turn % len(sets.x))
        effects = self.problem.unbalance(parents)[1] @ parents.x[..., None]
        order = np.argsort(np.linalg.norm(effects, axis=(2, 3)).round(9), axis=1, kind="stable")
        kept = np.arange(springs) != order[turn, turn // len(sets.x) % springs][:, None]
        pairs = parents.pairs[kept].reshape(count, -1)
        return Sets(pairs, parents.x[kept].reshape(*pairs.shape, -1))

    def _grown(self, most: int) -> Iterator[tuple[Sets, FloatArray]]:
        """For one spring, two and so on: fitted sets, best first, and what each leaves."""
        sets = Sets(np.zeros((1, 0), int), np.zeros((1, 0, self.problem.forms.tensors.shape[-1])))
        for springs in range(1, most + 1):
            count = self._starts(springs)
            fresh = (
                self._choices(springs, count)
                if count > FEWEST_STARTS
                else np.zeros((0, springs), int)
            )
            starts = [self._extended(sets, max(FEWEST_STARTS, count // 4)), self._scattered(fresh)]
            sets, left = self._ranked(joined(starts))
            if left[0] > self.goal and len(fresh):  # again, on the pairs that came nearest
                pairs = np.resize(sets.pairs[: max(2, count // 12)], (count // 2, springs))
                sets, left = self._ranked(
                    joined([sets.take(slice(count // 8 + 1)), self._scattered(pairs)])
                )
            yield sets, left

    def _exact(self, sets: Sets) -> Sets:
        """Those of the sets that can be polished until only rounding is left."""
        goal = EXACT * float(np.linalg.norm(self.plain.forms.gravity))
        sets = self.problem.fit(sets, 8, goal / 100)[0]
        sets = self.plain.clamped(self.plain.fit(sets, 3, goal / 100)[0])
        rounding = np.finfo(float).eps * (sets.x**2).sum(axis=(1, 2))
        left = np.linalg.norm(self.plain.unbalance(sets)[0], axis=1) + rounding
        return sets.take(np.flatnonzero(left <= goal))

    def _cheapest(self, sets: Sets, count: int) -> Sets:
        costs = np.round(np.log(self.problem.cost(sets)), 3) if len(sets.x) else np.zeros(0)
        return sets.take(np.argsort(costs, kind="stable")[:count])

    def _finished(self, sets: Sets) -> Sets:
        """The most compact exact set that these solutions lead to, if any."""
        sets = tidied = self._cheapest(sets, min(FINALISTS, self._starts(sets.x.shape[1]) // 2))
        for thrift in (0.1, 0.02, 0.003):
            tidied = self.problem.fit(tidied, 3, 0.0, thrift * self.size, headway=0.99)[0]
        return self._cheapest(self._exact(joined([tidied, sets])), 1)

    def fewest(self, many: Sets) -> Sets | None:
        """One exact set, with no more springs than the set ``many``, which balances."""
        found = [many]
        for sets, left in self._grown(many.pairs.shape[1]):
            if (solved := np.flatnonzero(left <= self.goal)).size:
                if sets.pairs.shape[1] > 2:
                    found.append(sets.take(solved))
                    break
                if len((best := self._finished(sets.take(solved))).x):
                    return best
        while (springs := found[-1].pairs.shape[1]) > 1:
            count = min(self._starts(springs) * 2, springs * len(found[-1].x), STARTS // 4)
            sets, left = self._ranked(
                self._thinned(found[-1].take(slice(count // springs + 1)), count)
            )
            if left[0] > self.goal:
                break
            found.append(sets.take(np.flatnonzero(left <= self.goal)))
        return next((best for best in map(self._finished, found[::-1]) if len(best.x)), None)

    def nearest(self, most: int) -> Sets:
        """The set of up to ``most`` springs that leaves the energy most nearly constant."""
        self.problem, self.size = self.plain, float(np.linalg.norm(self.plain.forms.gravity))
        sets = best = Sets(
            np.zeros((1, 0), int), np.zeros((1, 0, self.plain.forms.tensors.shape[-1]))
        )
        least = self.size
        for _ in range(most):
            sets = self.plain.fit(self._extended(sets, 16), 4, 0.0, 0.002 * self.size)[0]
            sets = self.plain.clamped(sets)
            left = np.linalg.norm(self.plain.unbalance(sets)[0], axis=1)
            sets = sets.take(np.argsort(np.round(left / self.size, 6), kind="stable"))
            if left.min() > 0.9 * least:  # one more spring is not worth it
                break
            best, least = sets.take(slice(1)), left.min()
        return best
