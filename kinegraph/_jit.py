"""The one way kernels are compiled. Importing this module imports Numba."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba.extending

F = TypeVar("F", bound=Callable[..., Any])


def kernel_with(**options: Any) -> Callable[[F], F]:
    """Like :func:`kernel`, with further options for ``numba.njit``."""
    compiler = numba.njit(cache=True, nogil=True, error_model="numpy", **options)
    return cast("Callable[[F], F]", compiler)


def kernel(function: F) -> F:
    """Compile on first call, cache on disk and release the GIL."""
    return kernel_with()(function)


def lean_kernel(function: F) -> F:
    """A kernel that allocates nothing, so that it need not count references to its arrays."""
    return kernel_with(_nrt=False)(function)


def part(function: F, inline: bool = False) -> F:
    """A piece of kernels that allocates nothing. It compiles faster, but is slow from Python."""
    options = {"_nrt": False, "error_model": "numpy", "fastmath": {"contract"}}
    register = numba.extending.register_jitable(forceinline=inline, **options)
    return cast("F", register(function))


def inlined(function: F) -> F:
    """A :func:`part` whose arguments would cost more to pass than its work."""
    return part(function, inline=True)
