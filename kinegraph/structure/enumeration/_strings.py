"""Kernels that deal binary links onto a skeleton's edges, once per isomorphism class.

With w binary links on each edge, the sub-chain on a set U of vertices and some edges among them
has the count 3(|U| − 1) + Σ(w − 2). It is least when just the edges with w < 2 are taken, so
nothing is rigid exactly when Σ min(w, 2) ≥ 2·edges(U) − 3|U| + 4 for every U, and w ≥ 3 on loops.
An edge owns two bits of a word, min(w, 2) of them set, which makes each sum one bit count.
"""

from __future__ import annotations

import numpy as np

from kinegraph._core.jit import kernel
from kinegraph.structure.enumeration._skeletons import Bytes, Ints


@kernel
def _bit_count(word: int) -> int:
    bits = np.uint64(word)
    bits -= bits >> np.uint64(1) & np.uint64(0x5555555555555555)
    pairs = np.uint64(0x3333333333333333)
    bits = (bits & pairs) + (bits >> np.uint64(2) & pairs)
    bits = (bits + (bits >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return np.int64(bits * np.uint64(0x0101010101010101) >> np.uint64(56))  # type: ignore[return-value]


@kernel
def _demands(edges: Ints, size: int, truss: bool) -> tuple[Ints, Ints, Ints]:
    """The inequalities as rows (edge bits, least sum), grouped by their last edge.

    Also gives how many rows each edge has, and the fewest links that edges from each one on need.
    """
    touching = np.zeros(size, np.int64)
    for index in range(len(edges)):
        high, low = edges[index] >> 4, edges[index] & 15
        if high != low:
            touching[high] |= 3 << 2 * index
            touching[low] |= 3 << 2 * index
    rows = np.empty((len(edges), 1 << size, 2), np.int64)
    counts = np.zeros(len(edges), np.int64)
    reserve = np.zeros(len(edges) + 1, np.int64)
    touched = np.zeros(1 << size, np.int64)
    inside = np.zeros(1 << size, np.int64)
    for newest in range(size):
        for rest in range(1 << newest):
            subset = rest | 1 << newest
            touched[subset] = touched[rest] | touching[newest]
            word = inside[subset] = inside[rest] | touched[rest] & touching[newest]
            need = _bit_count(word) - 3 * _bit_count(subset) + 4
            if need <= 0 or rest == 0 or (truss and subset == (1 << size) - 1):
                continue
            # A set with a dangling vertex demands no more than the set without it.
            for vertex in range(newest + 1):
                if subset >> vertex & 1 and _bit_count(word & touching[vertex]) < 4:
                    need = 0
            if need == 0:
                continue
            last = len(edges) - 1
            while word >> 2 * last == 0:
                last -= 1
            rows[last, counts[last], 0] = word
            rows[last, counts[last], 1] = need
            counts[last] += 1
            for index in range(last + 1):
                reserve[index] = max(reserve[index], need)
                need -= 2 * (word >> 2 * index & 1)
    return rows, counts, reserve


@kernel
def _edge_images(edges: Ints, symmetries: Ints) -> Ints:
    """Where each automorphism sends each edge. Parallel edges keep their order."""
    first = np.empty(256, np.int64)
    for index in range(len(edges) - 1, -1, -1):
        first[edges[index]] = index
    images = np.empty((len(symmetries), len(edges)), np.int64)
    for row in range(len(symmetries)):
        for index in range(len(edges)):
            a, b = symmetries[row, edges[index] >> 4], symmetries[row, edges[index] & 15]
            images[row, index] = first[max(a, b) << 4 | min(a, b)] + index - first[edges[index]]
    return images


@kernel
def _grounds(edges: Ints, symmetries: Ints, images: Ints, lengths: Ints, every: bool) -> int:
    """0 unless these lengths are the greatest of their class. Else the links to fix, as bits.

    These are the first of each symmetry class if ``every``, and otherwise link 0 alone.
    """
    size = symmetries.shape[1]
    vertices, repeated, mirrored = (1 << size) - 1, 0, 0
    for row in range(1, len(images)):
        difference = 0
        for index in range(len(edges)):
            difference = lengths[images[row, index]] - lengths[index]
            if difference:
                break
        if difference > 0:
            return 0
        if difference == 0 and every:
            for vertex in range(size):
                if symmetries[row, vertex] < vertex:
                    vertices &= ~(1 << vertex)
            for index in range(len(edges)):
                high = edges[index] >> 4
                if images[row, index] < index:
                    repeated |= 1 << index
                elif images[row, index] == index and symmetries[row, high] != high:
                    mirrored |= 1 << index
    if not every or len(edges) == 1:
        return 1
    grounds: int = vertices
    link = size
    for index in range(len(edges)):
        length = lengths[index]
        twin = index > 0 and edges[index] == edges[index - 1] and length == lengths[index - 1]
        if not (twin or repeated >> index & 1):
            halved = mirrored >> index & 1 or edges[index] >> 4 == edges[index] & 15
            grounds |= ((1 << ((length + 1) // 2 if halved else length)) - 1) << link
        link += length
    return int(grounds)


@kernel
def _write_graph6(edges: Ints, lengths: Ints, links: int, ground: int, line: Bytes) -> None:
    """One line of text. The vertices come first, then the strings; ``ground`` swaps with 0."""
    for place in range(len(line)):
        line[place] = 63
    line[0] += links
    line[-1] = 10
    fresh = (edges[-1] >> 4) + 1
    for index in range(len(edges)):
        previous = edges[index] & 15
        for step in range(lengths[index] + 1):
            following = fresh + step if step < lengths[index] else edges[index] >> 4
            a = 0 if previous == ground else ground if previous == 0 else previous
            b = 0 if following == ground else ground if following == 0 else following
            bit = max(a, b) * (max(a, b) - 1) // 2 + min(a, b)
            line[1 + bit // 6] += 32 >> bit % 6
            previous = following
        fresh += lengths[index]


@kernel
def deal(
    edges: Ints, symmetries: Ints, links: int, dof: int, inversions: bool, lines: Bytes
) -> int:
    """Count a skeleton's chains, and write as many as fit into the rows of ``lines``."""
    size, last = symmetries.shape[1], len(edges) - 1
    demands, counts, reserve = _demands(edges, size, dof == 0)
    images = _edge_images(edges, symmetries)
    # Taking out a string of w links leaves the count dof − (w − 2), which must stay positive.
    # So a truss has w ≤ 1, and in other chains the strings' excess over two is under dof.
    plain = 1 if dof == 0 and size > 1 else 2
    state = np.zeros((5, last + 2), np.int64)
    lengths, shortest, words, left, excess = state[0], state[1], state[2], state[3], state[4]
    left[0] = links - size
    excess[0] = dof if size == 1 else max(dof - 1, 0)
    total = index = 0
    entering = True
    while index >= 0:
        if entering:
            low = max(0, left[index] - plain * (last - index) - excess[index])
            high = min(left[index] - reserve[index + 1], plain + excess[index])
            if index == last:
                low = left[index]
            if last > 0 and edges[index] >> 4 == edges[index] & 15:
                low = max(low, 3)
            if index > 0 and edges[index] == edges[index - 1]:
                high = min(high, lengths[index - 1])
            lacking, word = 0, words[index]
            if low <= high:
                for row in range(counts[index]):
                    have = _bit_count(word & demands[index, row, 0])
                    lacking = max(lacking, demands[index, row, 1] - have)
            shortest[index] = max(low, lacking)
            lengths[index] = high + 1 if lacking <= 2 else 0
        lengths[index] -= 1
        length = lengths[index]
        entering = False
        if length < shortest[index]:
            index -= 1
        elif index < last:
            words[index + 1] = words[index] | ((1 << min(length, 2)) - 1) << 2 * index
            left[index + 1] = left[index] - length
            excess[index + 1] = excess[index] - max(length - 2, 0)
            index += 1
            entering = True
        else:
            grounds = _grounds(edges, symmetries, images, lengths, inversions)
            while grounds and total < len(lines):
                ground = _bit_count((grounds & -grounds) - 1)
                _write_graph6(edges, lengths, links, ground, lines[total])
                grounds &= grounds - 1
                total += 1
            total += _bit_count(grounds)
    return total
