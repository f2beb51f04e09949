"""The Gauss–Newton method, for equations that may be redundant, too few or singular."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[Any]


def shortest_step(
    residuals: Numbers, jacobian: Numbers, cutoff: float, rank: int | None = None
) -> Numbers:
    """The least change that cancels the residuals, along up to ``rank`` singular values."""
    left, singular, right = np.linalg.svd(jacobian, full_matrices=False)
    kept = slice(np.count_nonzero(singular[:rank] > cutoff))
    return np.asarray(-((residuals.conj() @ left[:, kept] / singular[kept]) @ right[kept]).conj())


def gauss_newton(
    linearise: Callable[[Numbers], tuple[Numbers, Numbers]],
    x: Numbers,
    cutoff: float,
    longest: float = math.inf,
    rank: int | None = None,
) -> Iterator[tuple[Numbers, Numbers, Numbers]]:
    """Yield each iterate with its residuals and their Jacobian, until the caller stops.

    ``linearise`` gives those two. Singular values below ``cutoff`` count as zero, and a step is cut
    to ``longest``.
    """
    while True:
        residuals, jacobian = linearise(x)
        yield x, residuals, jacobian
        step = shortest_step(residuals, jacobian, cutoff, rank)
        x = x + (step if longest == math.inf else step / max(1, np.linalg.norm(step) / longest))
