"""The softest member of an affine family of first moments, and the one with fewest springs."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from kinegraph._core.types import ComplexArray, FloatArray
from kinegraph.balancing.equation.loops import NEGLIGIBLE, solve_least
from kinegraph.errors import InputError

# The search for the fewest springs is exponential; this bounds the numbers it holds at once.
SEARCH_LIMIT = 30_000_000
MOST_SOFTENED = 700  # units; each of some hundred steps solves a dense system

Affine = tuple[ComplexArray, ComplexArray]  # the members are first + second @ y, for real y


def _stacked(numbers: ComplexArray) -> FloatArray:
    return np.concatenate([numbers.real, numbers.imag])


def independent(freedom: ComplexArray) -> ComplexArray:
    """An orthonormal basis of the directions that change any moment."""
    if not freedom.size:
        return freedom[:, :0]
    basis, singular, _ = np.linalg.svd(_stacked(freedom), full_matrices=False)
    real, imaginary = np.split(basis[:, singular > NEGLIGIBLE], 2)
    return np.asarray(real + 1j * imaginary)


def without(family: Affine, units: Iterable[int]) -> Affine | None:
    """The members in which ``units`` vanish, or None if there are none."""
    moments, freedom = family
    units = list(units)
    step, free = solve_least(_stacked(freedom[units]), -_stacked(moments[units]))
    moments, freedom = moments + freedom @ step, freedom @ free
    if np.any(np.abs(moments[units]) > NEGLIGIBLE):
        return None
    moments[units] = freedom[units] = 0
    return moments, independent(freedom)


def softest(family: Affine) -> ComplexArray:
    """Minimise Σ|moment|: Newton's method on Σ√(|moment|² + ε²) as ε falls to zero."""
    moments, freedom = family
    total = float(np.abs(moments).sum())
    if not freedom.shape[1] or total <= NEGLIGIBLE:
        return moments
    if len(moments) > MOST_SOFTENED:
        raise InputError(
            f"method: 'softest' takes up to {MOST_SOFTENED} turning links, not {len(moments)}"
        )
    for smoothing in total * np.logspace(-1, -9, 9):
        moments = _smoothed_minimum(moments, freedom, smoothing)
    # Springs that the smoothing kept barely alive are cancelled exactly.
    exact = without((moments, freedom), np.flatnonzero(np.abs(moments) < 1e-6 * total).tolist())
    return moments if exact is None else exact[0]


def _smoothed_minimum(moments: ComplexArray, freedom: ComplexArray, eps: float) -> ComplexArray:
    for _ in range(50):
        sizes = np.hypot(np.abs(moments), eps)
        slopes = (np.conj(moments / sizes)[:, None] * freedom).real
        gradient = slopes.sum(axis=0)
        curvature = (freedom.conj().T / sizes @ freedom).real - slopes.T / sizes @ slopes
        step = -np.linalg.lstsq(curvature, gradient, rcond=1e-14)[0]
        if -gradient @ step < 1e-3 * eps:
            break
        trials = moments + np.outer(0.5 ** np.arange(40), freedom @ step)
        moments = trials[np.argmin(np.hypot(np.abs(trials), eps).sum(axis=1))]
    return moments


def fewest(family: Affine, carried: list[bool], grounded: list[bool]) -> ComplexArray:
    """The fewest springs; ties go to fewer that are ``carried``, then softest, then ``grounded``.

    Every unit in turn is either kept or cancelled by elimination, in all branches at once.
    """
    moments, freedom = family
    count = len(moments)
    branches = _stacked(np.column_stack([moments, freedom]))[None]
    kept = np.zeros((1, count), dtype=bool)
    bound = np.sum(np.abs(moments) > NEGLIGIBLE)
    for unit in range(count):
        if branches.size > SEARCH_LIMIT:
            raise InputError(f"method: {count} turning links are too many for 'fewest' to search")
        rows = [unit, count + unit]
        cancelled = _eliminate(_eliminate(branches, rows[0]), rows[1])
        possible = np.abs(cancelled[:, rows, 0]).max(axis=1) <= NEGLIGIBLE
        keep = (np.abs(branches[:, rows]).max(axis=(1, 2)) > NEGLIGIBLE) & (kept.sum(1) < bound)
        branches = np.concatenate([cancelled[possible], branches[keep]])
        kept = np.concatenate([kept[possible], kept[keep] | (np.arange(count) == unit)])
    rank = kept.sum(axis=1) * (count + 1) + kept @ np.array(carried, dtype=int)
    # Elimination picks the best sets; each is then solved again, stably, from the start.
    for level in np.unique(rank):
        members = [without(family, np.flatnonzero(~row).tolist()) for row in kept[rank == level]]
        if found := [softest(member) for member in members if member is not None]:
            weights = 1 - 1e-7 * np.array(grounded)
            return min(found, key=lambda member: float(np.abs(member) @ weights))
    return moments


def _eliminate(branches: FloatArray, row: int) -> FloatArray:
    """Spend one free direction of each branch, if it has one, to hold ``row`` at zero."""
    pivot = branches[:, row, 1:]
    square = np.sum(pivot**2, axis=1, keepdims=True)
    direction = pivot / np.where(square > 1e-18, square, np.inf)
    return branches - (branches[:, :, 1:] @ direction[:, :, None]) * branches[:, None, row]
