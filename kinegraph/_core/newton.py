"""The Gauss–Newton method, for equations that may be redundant, too few or singular."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[Any]


def gauss_newton(
    linearise: Callable[[Numbers], tuple[Numbers, Numbers]],
    x: Numbers,
    cutoff: float,
    longest: float = math.inf,
    rank: int | None = None,
) -> Iterator[tuple[Numbers, Numbers, Numbers]]:
    """Yield each iterate, its residuals and its full step, until the caller stops.

    ``linearise`` gives the residuals and their Jacobian. A step is the shortest that cancels the
    residuals along up to ``rank`` singular values above ``cutoff``. It is cut to ``longest``.
    """
    while True:
        residuals, jacobian = linearise(x)
        left, singular, right = np.linalg.svd(jacobian, full_matrices=False)
        kept = slice(np.count_nonzero(singular[:rank] > cutoff))
        step = -((residuals.conj() @ left[:, kept] / singular[kept]) @ right[kept]).conj()
        yield x, residuals, step
        x = x + step / max(1, np.linalg.norm(step) / longest)
