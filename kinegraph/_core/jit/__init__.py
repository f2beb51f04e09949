"""The one way kernels are compiled. Numba is imported only when one is compiled or loaded."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

from kinegraph._core.jit.source import Source

F = TypeVar("F", bound=Callable[..., Any])


class Kernel(Source):
    """A function that Python may call."""

    # As a slot, ``__call__`` can be the compiled function itself, with no Python frame between.
    __slots__ = ("__call__",)

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        super().__init__(function, nogil=True, no_cfunc_wrapper=True, **options)
        self.__call__ = self._compile

    def _compile(self, *arguments: Any, **keywords: Any) -> Any:
        from kinegraph._core.jit.compiler import compiled  # loads Numba

        self.__call__ = compiled(self)
        return self.__call__(*arguments, **keywords)


def kernel(function: F) -> F:
    """Compile on first call, cache on disk and release the GIL."""
    return cast("F", Kernel(function))


def lean_kernel(function: F) -> F:
    """A kernel that allocates nothing, so that it need not count references to its arrays."""
    return cast("F", Kernel(function, _nrt=False))


_PART: dict[str, Any] = {"_nrt": False, "fastmath": {"contract"}}
_UNWRAPPED: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def part(function: F) -> F:
    """A lean piece of kernels. Only they can call it, which halves the time to compile it."""
    return cast("F", Source(function, forceinline=False, **_UNWRAPPED, **_PART))


def inlined(function: F) -> F:
    """A :func:`part` whose arguments would cost more to pass than its work."""
    return cast("F", Source(function, forceinline=True, **_UNWRAPPED, **_PART))


def small(function: F) -> F:
    """An inlined part that takes whole constants; :func:`part` would compile once for each."""
    return cast("F", Source(function, generic=True, forceinline=True, **_PART))
