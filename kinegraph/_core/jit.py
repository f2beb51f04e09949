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
    return kernel_with(_nrt=False, no_cfunc_wrapper=True)(function)


_PART: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "fastmath": {"contract"}}


def part(function: F, inline: bool = False) -> F:
    """A lean piece of kernels. Only they can call it, which halves the time to compile it."""
    wrappers = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast("F", numba.njit(forceinline=inline, **wrappers, **_PART)(function))


def inlined(function: F) -> F:
    """A :func:`part` whose arguments would cost more to pass than its work."""
    return part(function, inline=True)


def small(function: F) -> F:
    """An inlined part that takes whole constants; :func:`part` would compile once for each."""
    return cast("F", numba.extending.register_jitable(forceinline=True, **_PART)(function))
