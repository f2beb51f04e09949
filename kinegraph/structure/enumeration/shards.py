"""Independent pieces of an enumeration."""

from __future__ import annotations

from collections.abc import Iterator

import attrs
import numpy as np

from kinegraph.structure.enumeration._skeletons import automorphisms
from kinegraph.structure.enumeration._strings import deal
from kinegraph.structure.enumeration.request import ChainRequest
from kinegraph.structure.enumeration.skeletons import candidates, edge_array, is_selected


@attrs.frozen
class Shard:
    """Some skeletons and the request. It pickles small, and a worker needs nothing else."""

    index: int
    request: ChainRequest
    skeletons: tuple[bytes, ...] = attrs.field(repr=False)

    def _selected(self) -> Iterator[bytes]:
        return (skeleton for skeleton in self.skeletons if is_selected(skeleton, self.request))

    def _deal(self, skeleton: bytes, room: int) -> tuple[int, bytes]:
        """The skeleton's number of chains, and the lines of the first ``room`` of them."""
        request = self.request
        edges = edge_array(skeleton)
        lines = np.empty((room, request.line_length), np.uint8)
        symmetries = automorphisms(edges)
        count = deal(edges, symmetries, request.links, request.dof, request.inversions, lines)
        return count, lines[:count].tobytes()

    def count(self) -> int:
        return sum(self._deal(skeleton, 0)[0] for skeleton in self._selected())

    def graph6(self) -> bytes:
        """The shard's chains, one on a line."""
        room = 1 << 14
        blocks = []
        for skeleton in self._selected():
            count, block = self._deal(skeleton, room)
            if count > room:
                room = 2 * count
                count, block = self._deal(skeleton, room)
            blocks.append(block)
        return b"".join(blocks)


def split(request: ChainRequest) -> list[Shard]:
    """Cut the work up, in a way that depends on the request alone.

    Skeletons of larger requests yield more lines each, so fewer of them make a shard.
    """
    size = (64 if request.links <= 16 else 16) // (8 if request.inversions else 1)
    listed = candidates(request)
    starts = range(0, len(listed), size)
    return [Shard(i, request, listed[start : start + size]) for i, start in enumerate(starts)]
