"""Kernels for skeletons: connected multigraphs, loops allowed, with no degree under three.

A skeleton is a sorted array with a number for each edge: 16 × the higher end + the lower end.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from kinegraph._core.jit import kernel

Bytes = NDArray[np.uint8]
Ints = NDArray[np.int64]

SIDE = 16  # vertices that a half byte can name; ``_best_orders`` packs up to 14 in a key
PADDING = 255


@kernel
def _join(matrix: Ints, a: int, b: int, change: int) -> None:
    matrix[a, b] += change
    if a != b:
        matrix[b, a] += change


@kernel
def adjacency(edges: Ints) -> tuple[Ints, int]:
    """The edge multiplicities, with loops on the diagonal, and the number of vertices."""
    matrix = np.zeros((SIDE, SIDE), np.int64)
    for edge in edges:
        _join(matrix, edge >> 4, edge & 15, 1)
    return matrix, (edges[-1] >> 4) + 1


@kernel
def _blocks(matrix: Ints, size: int) -> int:
    """The number of blocks; a loop or a bridge is one."""
    near = np.zeros(size, np.int64)
    for a in range(size):
        for b in range(size):
            if matrix[a, b]:
                near[a] |= 1 << b
    blocks = 1
    for cut in range(size):
        blocks += matrix[cut, cut] - 1
        left = (1 << size) - 1 - (1 << cut)
        while left:
            reached, before = left & -left, 0
            while reached != before:
                before = reached
                for a in range(size):
                    if reached >> a & 1:
                        reached |= near[a] & left
            left ^= reached
            blocks += 1
    return blocks


@kernel
def block_count(edges: Ints) -> int:
    matrix, size = adjacency(edges)
    return _blocks(matrix, size)


@kernel
def _best_orders(matrix: Ints, size: int, orders: Ints) -> int:
    """Find the vertex orders that give the greatest matrix. They differ by automorphisms.

    A vertex's key holds its edges to the vertices placed so far, then its degree and loops.
    Returns how many orders there are, and stores as many as fit.
    """
    work = np.zeros((size + 3, size), np.int64)
    keys, order, best, greatest = work[:size], work[size], work[size + 1], work[size + 2]
    for a in range(size):
        for b in range(size):
            keys[0, a] += matrix[a, b] << 4
        keys[0, a] += matrix[a, a]
        greatest[0] = max(greatest[0], keys[0, a])
    order[0] = -1
    best[0] = greatest[0]
    found = depth = 0
    while depth >= 0:
        chosen = order[depth] + 1
        while chosen < size and keys[depth, chosen] != greatest[depth]:
            chosen += 1
        if chosen == size:
            depth -= 1
            continue
        order[depth] = chosen
        if depth == size - 1:
            if found < len(orders):
                for a in range(size):
                    orders[found, a] = order[a]
            found += 1
            continue
        top = 0
        for a in range(size):
            key = keys[depth, a]
            if key and a != chosen:
                key = (key >> 8 << 12) | (matrix[chosen, a] << 8) | (key & 255)
                top = max(top, key)
            else:
                key = 0
            keys[depth + 1, a] = key
        if top < best[depth + 1]:
            continue
        depth += 1
        if top > best[depth]:
            found = 0
            for later in range(depth, size):
                best[later] = 0
            best[depth] = top
        greatest[depth] = top
        order[depth] = -1
    return found


@kernel
def automorphisms(edges: Ints) -> Ints:
    """Every vertex permutation that maps the skeleton to itself, one in a row."""
    matrix, size = adjacency(edges)
    orders = np.empty((_best_orders(matrix, size, np.empty((0, SIDE), np.int64)), SIDE), np.int64)
    _best_orders(matrix, size, orders)
    images = np.empty((len(orders), size), np.int64)
    for row in range(len(orders)):
        for place in range(size):
            images[row, orders[0, place]] = orders[row, place]
    return images


@kernel
def _split(matrix: Ints, edge: int, middle: int, change: int) -> None:
    """Put the vertex ``middle`` on an edge, or with a change of −1 take it off again."""
    _join(matrix, edge >> 4, edge & 15, -change)
    _join(matrix, edge >> 4, middle, change)
    _join(matrix, edge & 15, middle, change)


@kernel
def _record(matrix: Ints, size: int, max_blocks: int, order: Ints, row: Bytes) -> int:
    """Write the canonical form into ``row`` and return 1, or return 0 to reject the graph."""
    degree = matrix[0, 0]
    for a in range(size):
        degree += matrix[0, a]
    # Only the single loop, from which all skeletons grow, can leave a vertex of degree two.
    if degree < 3 or (max_blocks > 1 and _blocks(matrix, size) > max_blocks):
        return 0
    _best_orders(matrix, size, order)
    length = 0
    for a in range(size):
        for b in range(a + 1):
            for _ in range(matrix[order[0, a], order[0, b]]):
                row[length] = a << 4 | b
                length += 1
    for rest in range(length, len(row)):
        row[rest] = PADDING
    return 1


@kernel
def children(edges: Ints, max_blocks: int) -> Bytes:
    """The skeletons with one more loop, canonical and padded, with repeats.

    A new edge joins two sites, a site being a vertex or the middle of an edge. Where several
    blocks are allowed, a site may also take a loop, directly or on a stalk.
    """
    matrix, size = adjacency(edges)
    sites = size + len(edges)
    rows = np.empty((sites * (sites + 7) // 2, len(edges) + 3), np.uint8)
    order = np.empty((1, SIDE), np.int64)
    count = 0
    for first in range(sites):
        a, used, edge = first, size, 0
        if first >= size:
            if first > size and edges[first - size] == edges[first - size - 1]:
                continue
            a, used, edge = size, size + 1, edges[first - size]
            _split(matrix, edge, a, 1)
        for b in range(min(first + (max_blocks > 1), size)):
            _join(matrix, a, b, 1)
            count += _record(matrix, used, max_blocks, order, rows[count])
            _join(matrix, a, b, -1)
        if first >= size:
            for second in range(first - size, len(edges)):
                other = edges[second] if second > first - size else a << 4 | edge & 15
                _split(matrix, other, used, 1)
                _join(matrix, a, used, 1)
                count += _record(matrix, used + 1, max_blocks, order, rows[count])
                _join(matrix, a, used, -1)
                _split(matrix, other, used, -1)
        if max_blocks > 1:
            if first >= size:
                _join(matrix, a, a, 1)
                count += _record(matrix, used, max_blocks, order, rows[count])
                _join(matrix, a, a, -1)
            _join(matrix, a, used, 1)
            _join(matrix, used, used, 1)
            count += _record(matrix, used + 1, max_blocks, order, rows[count])
            _join(matrix, used, used, -1)
            _join(matrix, a, used, -1)
        if first >= size:
            _split(matrix, edge, a, -1)
    return rows[:count]
