"""The search for the real elements that leave the least peak effort.

Random settings of each option are screened on a few poses. The best are improved all at once by
damped least squares, and the best of those by SLSQP on the peak over all poses.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import NamedTuple

import attrs
import numpy as np

from kinegraph._core.progress import checkpoint
from kinegraph._core.tolerances import ACCURATE, FIT_MARGIN, GOOD_ENOUGH
from kinegraph._core.types import FloatArray, IntArray
from kinegraph.balancing.parts.elements import Effect, SpringModel
from kinegraph.balancing.parts.poseset import PoseSet

SAMPLES = 3000  # random settings of one element
POOL = 64  # trials that are improved together
POLISHED = 6
CELLS = 400_000  # efforts in one batch of trials
STEP = 1e-7  # of a finite difference
# What a unit of each costs, where the peak effort without springs costs 1. A misfit cannot be
# built, so it outweighs a missed bias. Force only decides between designs that hold equally well.
MISFIT, MISSED, OTHER_INPUTS, REGULARISATION = 1000.0, 30.0, 0.05, 1e-5


class Trials(NamedTuple):
    """``settings`` (trial, element, setting) and the options picked (trial, element)."""

    settings: FloatArray
    picks: IntArray

    def at(self, rows: IntArray | slice | list[int]) -> Trials:
        return Trials(self.settings[rows], self.picks[rows])


class Candidate(NamedTuple):
    """One trial, with its ``peak`` effort and how far it is from fitting and from the bias."""

    settings: FloatArray
    picks: IntArray
    cost: float
    peak: float
    misfit: float
    missed: float

    @property
    def met(self) -> bool:
        return not self.misfit and not self.missed

    @property
    def good(self) -> bool:
        return self.met and self.peak < GOOD_ENOUGH


def _joined(parts: Sequence[Trials], axis: int = 0) -> Trials:
    return Trials(*(np.concatenate(each, axis) for each in zip(*parts, strict=True)))


def _least(designs: Sequence[Candidate]) -> Candidate:
    """The first of those that tie, so that rounding does not choose."""
    best = min(design.cost for design in designs)
    return next(design for design in designs if design.cost <= best * (1 + 1e-5) + 1e-8)


@attrs.frozen(eq=False, slots=False)
class MountSearch:
    """``elements`` are to cancel ``base``. Where ``signs`` is not 0, the effort that is left must
    have that sign and be at least ``margin``. Both are (input, pose)."""

    samples: PoseSet
    base: FloatArray
    elements: Sequence[SpringModel]
    signs: FloatArray = attrs.Factory(lambda self: np.zeros_like(self.base), takes_self=True)
    margin: float = 0.0

    @functools.cached_property
    def _few(self) -> PoseSet:
        turns = np.flatnonzero(np.diff(self.signs).any(0))
        return self.samples.thinned(np.concatenate([turns, turns + 1]))

    @property
    def width(self) -> int:
        return max(element.width for element in self.elements)

    def _effect(self, samples: PoseSet, trials: Trials) -> Effect:
        checkpoint()
        each = [
            element.effect(samples, trials.settings[:, i], trials.picks[:, i])
            for i, element in enumerate(self.elements)
        ]
        efforts, slacks, forces = zip(*each, strict=True)
        total = self.base[:, samples.rows] + sum(efforts)
        return Effect(total, np.hstack(slacks), np.sum(forces, axis=0))

    def _jacobian(self, samples: PoseSet, trials: Trials) -> Effect:
        """The effect's derivatives, with the setting as the second axis."""
        count, _, width = trials.settings.shape
        found = []
        for i, element in enumerate(self.elements):
            steps = np.where(trials.settings[:, i] > 0.5, -STEP, STEP)
            moved = trials.settings[:, i, None] + steps[:, None] * np.eye(width + 1, width, -1)
            effect = element.effect(
                samples, moved.reshape(-1, width), trials.picks[:, i].repeat(width + 1)
            )
            tables = (part.reshape(count, width + 1, -1) for part in effect)
            found.append([(table[:, 1:] - table[:, :1]) / steps[..., None] for table in tables])
        efforts, slacks, forces = zip(*found, strict=True)
        ends = np.cumsum([0, *(block.shape[2] for block in slacks)])
        blocks = np.zeros((count, len(slacks), width, ends[-1]))
        for i, block in enumerate(slacks):
            blocks[:, i, :, ends[i] : ends[i + 1]] = block
        return Effect(np.hstack(efforts), blocks.reshape(count, -1, ends[-1]), np.hstack(forces))

    def _faults(
        self, samples: PoseSet, effect: Effect
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Each input's peak, the worst misfit, and by how much the bias is missed."""
        signs = self.signs[:, samples.rows]
        missed = (self.margin * np.abs(signs) - signs * effect.efforts).max((1, 2)).clip(0)
        return np.abs(effect.efforts).max(2), (-effect.slacks - ACCURATE).max(1).clip(0), missed

    def rated(
        self, settings: FloatArray, picks: IntArray, samples: PoseSet | None = None
    ) -> Candidate:
        effect = self._effect(
            samples := samples or self.samples, Trials(settings[None], picks[None])
        )
        peaks, misfit, missed = (each[0] for each in self._faults(samples, effect))
        cost = peaks.max() + OTHER_INPUTS * peaks.mean() + REGULARISATION * effect.force[0]
        cost += MISFIT * misfit + MISSED * missed
        return Candidate(settings, picks, *map(float, (cost, peaks.max(), misfit, missed)))

    def _batches(self, trials: Trials, copies: int) -> list[Trials]:
        size = max(CELLS // (self._few.weights.size * copies), 1)
        return [trials.at(slice(i, i + size)) for i in range(0, len(trials.picks), size)]

    def _scores(self, trials: Trials) -> FloatArray:
        """A rough cost, which forgives the small faults that a polish mends."""
        effects = (self._effect(self._few, batch) for batch in self._batches(trials, 1))
        faults = (self._faults(self._few, effect) for effect in effects)
        return np.concatenate([p.max(1) + 5 * misfit + 2 * missed for p, misfit, missed in faults])

    def _descended(self, trials: Trials, rounds: int) -> Trials:
        """Levenberg–Marquardt within the cube, on the efforts and on what is violated."""
        samples, (settings, picks) = self._few, trials
        count, root = len(picks), np.sqrt(samples.counted)
        signs = self.signs[:, samples.rows].ravel()
        biased = np.flatnonzero(signs)

        def stacked(efforts: FloatArray, slacks: FloatArray, margin: float) -> FloatArray:
            bias = signs[biased] * efforts[..., biased] - margin
            return np.concatenate([efforts / root, bias, 3 * slacks], axis=-1)

        def residuals(at: FloatArray) -> FloatArray:
            effect = self._effect(samples, Trials(at, picks))
            rows = stacked(effect.efforts.reshape(count, -1), effect.slacks, self.margin)
            rows[:, len(signs) :] = rows[:, len(signs) :].clip(None, 0)
            return rows

        left, damping = residuals(settings), np.full(count, 1e-2)
        for _ in range(rounds):
            slopes = stacked(*self._jacobian(samples, Trials(settings, picks))[:2], 0.0)
            slopes[..., len(signs) :] *= left[:, None, len(signs) :] < 0
            flat, uphill = settings.reshape(count, -1, 1), slopes @ left[..., None]
            free = np.where(uphill > 0, flat > 0, flat < 1)
            slopes *= free
            normal = slopes @ slopes.swapaxes(1, 2) + damping[:, None, None] * np.eye(flat.shape[1])
            tried = (flat - np.linalg.solve(normal, uphill * free)).clip(0, 1)
            now = residuals(tried := tried.reshape(settings.shape))
            better = (now**2).sum(1) < (left**2).sum(1)
            settings = np.where(better[:, None, None], tried, settings)
            left = np.where(better[:, None], now, left)
            damping = (damping * np.where(better, 0.25, 6)).clip(1e-9)
        return Trials(settings, picks)

    def _ranked(self, trials: Trials, rounds: int) -> Trials:
        """Improved, best first, and without those that ended alike."""
        batches = self._batches(trials, trials.settings[0].size)
        trials = _joined([self._descended(batch, rounds) for batch in batches])
        levels = np.round(100 * np.log(self._scores(trials) + 1e-4))
        order = np.unique(np.column_stack([levels, trials.picks]), axis=0, return_index=True)[1]
        return trials.at(order[:POOL])

    def pool(self, rng: np.random.Generator, width: int) -> Trials:
        """Good trials of a single element, padded to ``width`` settings."""
        options = self.elements[0].options
        each, kept = max(SAMPLES // options, 24), max(POOL // options, 2)
        picks = np.arange(options).repeat(each)[:, None]
        trials = Trials(rng.random((len(picks), 1, width)), picks)
        best = self._scores(trials).reshape(options, each).argsort(1, kind="stable")[:, :kept]
        return self._ranked(trials.at((best + each * np.arange(options)[:, None]).ravel()), 12)

    def _programme(self, samples: PoseSet, start: Candidate, rows: IntArray) -> FloatArray:
        """SLSQP with the efforts at ``rows``. After the settings, its unknowns are each input's
        peak, the greatest of those, and what the misfit and the missed bias cost."""
        from scipy.optimize import minimize  # slow to load

        shape, count, inputs = start.settings.shape, start.settings.size, len(self.base)
        signs, extra = self.signs[:, samples.rows].ravel()[rows], np.eye(inputs + 3)
        own, biased = extra[rows // len(samples.rows)], signs != 0
        prices = np.array([*[OTHER_INPUTS / inputs] * inputs, 1, 1, 1])

        def stacked(efforts: FloatArray, slacks: FloatArray, value: bool) -> FloatArray:
            chosen = efforts[..., rows]
            bias = (signs * chosen)[..., biased] - value * (self.margin + FIT_MARGIN)
            tops = np.zeros((*chosen.shape[:-1], inputs))
            return np.concatenate([chosen, -chosen, tops, bias, slacks - value * FIT_MARGIN], -1)

        @functools.lru_cache(1)
        def effect(key: bytes, slopes: bool) -> Effect:
            trial = Trials(np.frombuffer(key)[:count].reshape(1, *shape), start.picks[None])
            found = self._jacobian(samples, trial) if slopes else self._effect(samples, trial)
            return Effect(*(part[0] for part in found))

        def conditions(z: FloatArray) -> FloatArray:
            found = effect(z.tobytes(), False)
            return stacked(found.efforts.ravel(), found.slacks, True) + elastic @ z[count:]

        first = effect(start.settings.tobytes(), False)
        elastic = np.vstack(
            [
                own,
                own,
                extra[-3] - extra[:inputs],
                np.tile(extra[-1] / MISSED, (int(biased.sum()), 1)),
                np.tile(extra[-2] / MISFIT, (len(first.slacks), 1)),
            ]
        )
        tail = [*np.abs(first.efforts).max(1), start.peak, 0, 0]
        found = minimize(  # type: ignore[call-overload]
            lambda z: prices @ z[count:] + REGULARISATION * effect(z.tobytes(), False).force,
            np.concatenate([start.settings.ravel(), tail]),
            jac=lambda z: np.append(REGULARISATION * effect(z.tobytes(), True).force, prices),
            bounds=[(0, 1)] * count + [(0, None)] * len(prices),
            constraints={
                "type": "ineq",
                "fun": conditions,
                "jac": lambda z: np.hstack(
                    [stacked(*effect(z.tobytes(), True)[:2], False).T, elastic]
                ),
            },
            method="SLSQP",
            options={"maxiter": 60, "ftol": 1e-9 if len(self.elements) == 1 else 1e-7},
        )
        return np.asarray(found.x[:count].round(11).clip(0, 1).reshape(shape))

    def polished(self, settings: FloatArray, picks: IntArray, rounds: int = 5) -> Candidate:
        """The nearest optimum. Each round adds the poses that the last one left worst."""
        found, poses = [self.rated(settings, picks)], self.base.shape[1]
        starts = poses * np.flatnonzero(self.samples.weights.any(1))[:, None]
        rows = (starts + self._few.rows).ravel()
        for _ in range(rounds):
            found.append(self.rated(self._programme(self.samples, found[-1], rows), picks))
            efforts = self._effect(self.samples, Trials(found[-1].settings[None], picks[None]))[0][
                0
            ]
            against = self.margin * np.abs(self.signs) - self.signs * efforts
            beyond = np.maximum(
                np.abs(efforts) - np.abs(efforts.ravel()[rows]).max() * (1 + 1e-4) - 1e-6,
                against - against.ravel()[rows].max().clip(0),
            ).ravel()
            worst = np.argsort(-beyond, kind="stable")[:60]
            if not len(worst := worst[beyond[worst] > 0]):
                break
            rows = np.union1d(rows, worst)
        return _least(found)

    def _roughed(self, settings: FloatArray, picks: IntArray) -> Candidate:
        """The nearest optimum on the few poses."""
        samples, start = self._few, self.rated(settings, picks, self._few)
        found = self._programme(samples, start, np.flatnonzero(samples.weights))
        return _least([start, self.rated(found, picks, samples)])

    def best_of(self, trials: Trials, count: int = POLISHED) -> Candidate:
        tried = [self._roughed(*each) for each in zip(*trials.at(slice(count)), strict=True)]
        tried.sort(key=lambda design: round(design.cost, 5))
        near = [design for design in tried[1:2] if 1 + 1e-4 < design.cost / tried[0].cost < 1.1]
        return _least([self.polished(*design[:2]) for design in (tried[0], *near)])

    def alone(self, index: int, base: FloatArray, share: float = 1.0) -> MountSearch:
        """The search for one element, which is to give a ``share`` of the bias."""
        return MountSearch(
            self.samples, base, [self.elements[index]], self.signs, self.margin * share
        )

    def shared(self, rng: np.random.Generator) -> Candidate:
        """The best design, from trials in which each element does an equal share."""
        share = 1 / len(self.elements)
        each = (self.alone(i, self.base * share, share) for i in range(len(self.elements)))
        return self.together([search.pool(rng, self.width) for search in each], rng)

    def together(
        self, pools: Sequence[Trials], rng: np.random.Generator, start: Candidate | None = None
    ) -> Candidate:
        """Combine each element's good trials; then choose each anew, beside the others."""
        if len(pools) == 1 or (start and start.good):
            return start or self.best_of(pools[0])
        ranks = rng.random((len(pools), 2 * POOL)) ** 2 * (np.arange(2 * POOL) > 0)
        drawn = [p.at((r * len(p.picks)).astype(int)) for p, r in zip(pools, ranks, strict=True)]
        best = self.best_of(self._ranked(_joined(drawn, 1), 20))
        best, settled = _least([start, best]) if start else best, 0
        for index in [*range(len(pools))] * 2:
            if settled == len(pools) or best.good:
                break
            now = Trials(best.settings[None], best.picks[None])
            own = self.elements[index].effect(
                self.samples, now.settings[:, index], now.picks[:, index]
            )
            rest = self._effect(self.samples, now).efforts[0] - own.efforts[0]
            pool = self.alone(index, rest).pool(rng, self.width)
            trials = now.at(np.zeros(len(pool.picks), dtype=int))
            trials.settings[:, index], trials.picks[:, index] = (part[:, 0] for part in pool)
            found = self.best_of(self._ranked(trials, 20), 2)
            settled = 0 if found.cost < 0.98 * best.cost else settled + 1
            best = _least([best, found])
        return best
