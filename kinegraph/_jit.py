"""The one way kernels are compiled. Importing this module imports Numba."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def kernel_with(**options: Any) -> Callable[[F], F]:
    """Like :func:`kernel`, with further options for ``numba.njit``."""
    compiler = numba.njit(cache=True, nogil=True, error_model="numpy", **options)
    return cast("Callable[[F], F]", compiler)


def kernel(function: F) -> F:
    """Compile on first call, cache on disk and release the GIL."""
    return kernel_with()(function)
