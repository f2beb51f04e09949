"""Handing kernels to Numba. This is the only module that imports it."""

from __future__ import annotations

import logging
import pickle
import threading
from collections.abc import Callable
from types import FunctionType
from typing import Any

import numba.extending
import numpy as np
from numba.core import caching, compiler, serialize, types
from numba.core.runtime import rtsys

from kinegraph._core.jit import cache
from kinegraph._core.jit.families import family_of
from kinegraph._core.jit.source import Source, digest

_LOG = logging.getLogger("kinegraph.compilation")
_LOCK = threading.RLock()
_MADE: dict[Source, Callable[..., Any]] = {}
_SETTINGS = ("BOUNDSCHECK", "DEBUGINFO_DEFAULT", "LOOP_VECTORIZE", "OPT", "SLP_VECTORIZE")


def compiled(source: Source) -> Callable[..., Any]:
    """Numba's function, which loads or compiles itself for each new signature."""
    with _LOCK:
        if source not in _MADE:
            function = source.function
            names = {"__name__": function.__module__}
            twin = FunctionType(function.__code__, names, None, function.__defaults__)
            if source.generic:
                _MADE[source] = numba.extending.register_jitable(**source.options)(twin)
            else:
                _MADE[source] = dispatcher = numba.njit(**source.options)(twin)
                if callable(source):
                    dispatcher._cache = _Cache(source)
            names |= source.namespace(lambda v: compiled(v) if isinstance(v, Source) else v)
        return _MADE[source]


class _Cache(caching.NullCache):  # type: ignore[misc]
    """In place of Numba's own, which overlooks changes in any other file than the kernel's."""

    def __init__(self, source: Source) -> None:
        self.source = source

    def load_overload(self, signature: Any, context: Any) -> Any:
        content = cache.read(self.source.key, _variant(signature, context))
        if content is None:
            family = family_of(self.source.__module__)
            if not family.announced:
                family.announced = True
                _LOG.info("compiling %s, once; about %d s", family.title, family.seconds)
            return None
        # Loading needs the allocator alone. All that compiling needs takes longer to import.
        rtsys.initialize(context)
        return compiler.CompileResult._rebuild(context, *pickle.loads(content))

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:
            raise TypeError(f"{self.source.name}: pass a large array as an argument, not a global")
        variant = _variant(signature, result.target_context)
        cache.write(self.source.key, variant, serialize.dumps(result._reduce()))


def _variant(signature: Any, context: Any) -> str:
    """A digest of what else shapes the code: argument types, processor, versions and settings."""
    settings = [getattr(numba.config, name) for name in _SETTINGS]
    tools = numba.__version__, np.__version__, context.codegen().magic_tuple(), settings
    return digest(repr((_layout(signature), tools)).encode())


def _layout(kind: Any) -> object:
    """A type in full: Numba's name for a named tuple leaves its fields out."""
    if isinstance(kind, types.BaseNamedTuple):
        return repr(kind.instance_class), kind.fields, _layout(kind.types)
    if isinstance(kind, tuple | list | types.BaseTuple):
        return [_layout(member) for member in kind]
    return str(kind)
