"""Skeletons: what is left of a chain when each string of binary links becomes one edge."""

from __future__ import annotations

import functools
from collections import Counter

import numpy as np
from numpy.typing import NDArray

from kinegraph.structure.enumeration._skeletons import PADDING, block_count, children
from kinegraph.structure.enumeration.request import ChainRequest

SINGLE_LOOP = b"\x00"


def edge_array(skeleton: bytes) -> NDArray[np.int64]:
    """A skeleton as the kernels take it."""
    return np.frombuffer(skeleton, np.uint8).astype(np.int64)


@functools.lru_cache(maxsize=16)
def skeletons(loops: int, max_blocks: int) -> tuple[bytes, ...]:
    """One skeleton per isomorphism class, fewest edges first.

    Taking the last ear off an end block leaves a skeleton with one loop fewer and no more
    blocks, so growing each level from the one before misses none.
    """
    if loops <= 1:
        return (SINGLE_LOOP,) * loops
    found: set[bytes] = set()
    padding = bytes([PADDING])
    for parent in skeletons(loops - 1, max_blocks):
        rows = children(edge_array(parent), max_blocks)
        distinct = set(rows.view(f"V{rows.shape[1]}").ravel().tolist())
        found.update(row.rstrip(padding) for row in distinct)
    return tuple(sorted(found, key=lambda skeleton: (len(skeleton), skeleton)))


def candidates(request: ChainRequest) -> tuple[bytes, ...]:
    """The skeletons to search. Each block of a chain that moves has a freedom of its own."""
    whole = request.fractionated is False or request.dof <= 1
    return skeletons(request.loops, 1 if whole else request.dof)


def is_selected(skeleton: bytes, request: ChainRequest) -> bool:
    """Apply the filters, all of which are decided by the skeleton alone."""
    if request.assortment is not None:
        degrees = Counter(end for edge in skeleton for end in divmod(edge, 16)).values()
        if (2,) * (request.links - len(degrees)) + tuple(sorted(degrees)) != request.assortment:
            return False
    if request.fractionated and block_count(edge_array(skeleton)) == 1:
        return False
    if request.planar is not None:
        import networkx as nx

        return nx.is_planar(nx.Graph([divmod(edge, 16) for edge in skeleton])) == request.planar
    return True
