"""Type aliases and the read-only containers that records are built from."""

from __future__ import annotations

from collections.abc import ItemsView, Iterable, Iterator, KeysView, Mapping, ValuesView
from typing import Any, Generic, TypeVar

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

Vector = tuple[float, ...]
FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]
Indices = NDArray[np.uint32]  # unsigned, so compiled code need not allow for negative ones
ComplexArray = NDArray[np.complex128]

Arrays = Mapping[str, FloatArray]
Span = tuple[float, float]

V = TypeVar("V")


class FrozenMap(Mapping[str, V], Generic[V]):
    """An ordered mapping from names that cannot be changed, and can be hashed and pickled."""

    __slots__ = ("_items",)

    def __init__(self, items: Mapping[str, V] | Iterable[tuple[str, V]] = ()) -> None:
        self._items: dict[str, V] = dict(items)

    def __getitem__(self, name: str) -> V:
        return self._items[name]

    def __contains__(self, name: object) -> bool:
        return name in self._items

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def keys(self) -> KeysView[str]:  # the dictionary's own views are several times quicker
        return self._items.keys()

    def values(self) -> ValuesView[V]:
        return self._items.values()

    def items(self) -> ItemsView[str, V]:
        return self._items.items()

    def __hash__(self) -> int:
        return hash(frozenset(self._items.items()))

    def __repr__(self) -> str:
        return repr(self._items)


def frozen_map(items: Mapping[str, Any]) -> Mapping[str, Any]:
    """:class:`FrozenMap` as an attrs converter, whose type mypy can follow."""
    return FrozenMap(items)


def read_only(values: ArrayLike) -> FloatArray:
    """Return ``values`` as a float array that cannot be written to."""
    array = np.asarray(values, dtype=np.float64).view()
    array.flags.writeable = False
    return array


def frozen(arrays: Arrays) -> Arrays:
    return FrozenMap({name: read_only(array) for name, array in arrays.items()})


def array_field() -> Any:
    """An attrs field that holds a read-only float array and compares by value."""
    return attrs.field(converter=read_only, eq=attrs.cmp_using(eq=np.array_equal), hash=False)


def rebuilt(record: Any) -> tuple[Any, ...]:
    """A ``__reduce__`` that goes through the constructor, so that arrays stay read-only."""
    return type(record), attrs.astuple(record, recurse=False)


class Names:
    """Hands out names that differ from each other and from those ``taken``."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self._counts = dict.fromkeys(taken, 1)

    def fresh(self, wanted: str) -> str:
        name = wanted
        while name in self._counts:
            self._counts[wanted] += 1
            name = f"{wanted}_{self._counts[wanted]}"
        self._counts[name] = 1
        return name
