"""Levenberg and Marquardt's method on many sets of springs at once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kinegraph._core.progress import checkpoint
from kinegraph._core.types import FloatArray, IntArray
from kinegraph.balancing.direct.constraints import Constraints
from kinegraph.balancing.direct.forms import Forms
from kinegraph.balancing.direct.mounts import MountRegions

NUDGE = 1e-7  # sizes; the step that finds which way a mount's edge runs
ROUND = 6  # steps, after which the sets that make no headway are set aside
FORCE = 3.0  # a peak force of this many weights is as bad as a mount one size from home


class SpringSets(NamedTuple):
    """Sets of springs: ``pairs`` is (set, spring), and ``x`` is (set, spring, x)."""

    pairs: IntArray
    x: FloatArray

    def take(self, chosen: IntArray | slice) -> SpringSets:
        return SpringSets(self.pairs[chosen], self.x[chosen])

    @property
    def points(self) -> FloatArray:
        """The springs' ends, as an array (set, spring, end, dimension)."""
        root = self.x[..., :1]
        points = self.x[..., 1:] / np.where(np.abs(root) < 1e-100, 1e-100, root)
        return points.reshape(*self.pairs.shape, 2, (self.x.shape[-1] - 1) // 2)


def sets_of(pairs: IntArray, roots: FloatArray, points: FloatArray) -> SpringSets:
    flat = points.reshape(*pairs.shape, points.shape[-2] * points.shape[-1])
    return SpringSets(
        pairs, roots[..., None] * np.concatenate([np.ones_like(flat[..., :1]), flat], -1)
    )


def joined(parts: list[SpringSets], axis: int = 0) -> SpringSets:
    return SpringSets(*(np.concatenate(column, axis) for column in zip(*parts, strict=True)))


class SpringFit(NamedTuple):
    """The equations, the allowed ``mounts``, and the :func:`spans` over the working range."""

    forms: Forms
    mounts: MountRegions
    working: FloatArray
    constraints: Constraints | None = None

    def among(self, chosen: IntArray) -> SpringFit:
        return self._replace(forms=self.forms.among(chosen), working=self.working[chosen])

    def clamped(self, sets: SpringSets) -> SpringSets:
        points = self.mounts.nearest(self.forms.pairs[sets.pairs], sets.points)
        return sets_of(sets.pairs, sets.x[..., 0], points)

    def residuals(self, sets: SpringSets) -> tuple[FloatArray, FloatArray]:
        """The equations' residuals (set, equation) and derivatives (set, spring, equation, x)."""
        tensors, x = self.forms.tensors, sets.x[..., None]
        rows = tensors.reshape(len(tensors), -1, x.shape[-2])[sets.pairs] @ x
        rows = rows.reshape(*sets.pairs.shape, *tensors.shape[1:3])
        return self.forms.gravity + (rows @ x).sum(axis=(1, 3)) / 2, rows

    def violation(self, sets: SpringSets) -> tuple[FloatArray, FloatArray]:
        """s times the way from its mount to each end, and the derivatives (…, row, x) of that."""
        points, links = sets.points, self.forms.pairs[sets.pairs]
        dimension = points.shape[-1]
        beyond = points - self.mounts.nearest(links, points)
        rows = np.zeros((*points.shape, sets.x.shape[-1]))
        for end in (0, 1):
            out = np.nonzero(np.abs(beyond[:, :, end]).max(-1) > 1e-14)
            at, off = points[:, :, end][out], beyond[:, :, end][out]
            nudged = at[:, None] + NUDGE * np.eye(dimension)
            moved = nudged - self.mounts.nearest(links[:, :, end][out][:, None], nudged)
            jacobian = (moved - off[:, None]).swapaxes(1, 2) / NUDGE
            rows[(*out, end, slice(None), 0)] = off - (jacobian @ at[..., None])[..., 0]
            rows[
                (*out, end, slice(None), slice(1 + end * dimension, 1 + (end + 1) * dimension))
            ] = jacobian
        shape = (*sets.pairs.shape, 2 * dimension)
        return sets.x[..., :1] * beyond.reshape(shape), rows.reshape(*shape, -1)

    def regularisation(self, sets: SpringSets) -> tuple[FloatArray, FloatArray]:
        """Each end's way from home and each spring's peak force, and their derivatives."""
        root, matrices = sets.x[..., :1], self.working[sets.pairs]
        points = sets.points.reshape(*sets.pairs.shape, -1)
        away = points - self.mounts.homes[self.forms.pairs[sets.pairs]].reshape(points.shape)
        eye = np.broadcast_to(np.eye(points.shape[-1]), (*points.shape, points.shape[-1]))
        rows = np.concatenate([-points[..., None], eye], -1) / (root[..., None] + 1e-100)
        flat = matrices.reshape(*sets.pairs.shape, -1, matrices.shape[-1])
        vectors = (flat @ sets.x[..., None]).reshape(matrices.shape[:-1])
        squares = (vectors * vectors).sum(-1) + 1e-60
        # A high mean stands for the peak, which has corners.
        top = squares.max(-1, keepdims=True)
        powers = (squares / top) ** 3
        mean = (powers * squares / top).mean(-1, keepdims=True)
        length = np.sqrt(top) * mean**0.125
        pull = (powers[..., None] * vectors).reshape(*sets.pairs.shape, 1, -1) @ flat
        slope = root * pull[..., 0, :] * length / (top * mean * squares.shape[-1])
        slope[..., :1] += length
        residuals = np.concatenate([away, root * length / FORCE], -1)
        return residuals, np.concatenate([rows, slope[..., None, :] / FORCE], -2)

    def cost(self, sets: SpringSets) -> FloatArray:
        return np.asarray((self.regularisation(sets)[0] ** 2).sum(axis=(1, 2)))

    def _linearised(self, sets: SpringSets, weight: float) -> list[FloatArray]:
        """The sum of squares, with half its gradient and Gauss's half Hessian."""
        count, springs, width = sets.x.shape
        (residuals, rows), (own, own_rows) = self.residuals(sets), self.violation(sets)
        if weight:
            more, more_rows = self.regularisation(sets)
            own = np.concatenate([own, weight * more], -1)
            own_rows = np.concatenate([own_rows, weight * more_rows], -2)
        columns = rows.swapaxes(2, 3).reshape(count, springs * width, -1)
        hessian, turned = columns @ columns.swapaxes(1, 2), own_rows.swapaxes(2, 3)
        blocks = np.einsum("siaib->siab", hessian.reshape(count, springs, width, springs, width))
        blocks += turned @ own_rows
        gradient = columns @ residuals[..., None] + (turned @ own[..., None]).reshape(count, -1, 1)
        squares = (residuals**2).sum(1) + (own**2).sum(axis=(1, 2))
        if self.constraints:
            grams = self.constraints.normal_equations(self.forms.pairs[sets.pairs], sets.x)
            blocks += grams[..., 1:, 1:]
            gradient += grams[..., 1:, 0].reshape(gradient.shape)
            squares += grams[..., 0, 0].sum(1)
        return [squares, gradient, hessian]

    def fit(
        self, sets: SpringSets, rounds: int, goal: float, weight: float = 0.0, headway: float = 0.8
    ) -> tuple[SpringSets, FloatArray]:
        """The sets nearer to balance, and the size of what each leaves.

        A set stops at ``goal``, or after a round that leaves more than ``headway`` of its sum of
        squares. ``weight`` is the weight of its :meth:`regularisation`.
        """
        fitted, live = SpringSets(sets.pairs, sets.x.copy()), np.arange(len(sets.x))
        state = self._linearised(sets, weight)
        left, damping = state[0].copy(), np.full(len(live), 0.3)
        eye = np.eye(state[1].shape[1])
        for _ in range(rounds):
            checkpoint()
            pairs, x = fitted.take(live)
            for _ in range(ROUND):
                squares, gradient, hessian = state
                ridge = damping * np.sqrt(squares) + 1e-15 * np.einsum("sii->s", hessian) + 1e-100
                step = np.linalg.solve(hessian + ridge[:, None, None] * eye, gradient)
                tried = x - step.reshape(x.shape)
                reached = self._linearised(SpringSets(pairs, tried), weight)
                worse = ~(reached[0] < squares)
                for new, old in zip([tried, *reached], [x, *state], strict=True):
                    new[worse] = old[worse]
                x, state, damping = tried, reached, damping * np.where(worse, 5, 1 / 3)
            going = (state[0] > goal**2) & (state[0] < headway * left[live])
            fitted.x[live], left[live] = x, state[0]
            live, damping, state = live[going], damping[going], [part[going] for part in state]
            if not len(live):
                break
        return fitted, np.sqrt(left)
