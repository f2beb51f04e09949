"""Places for the nodes of a graph, without crossings wherever that is possible.

Nodes come in groups: the joints of a link, or the two ends of an edge. Tutte's barycentric layout
of a planar embedding has no crossings and makes each group convex. It is then relaxed towards even
lengths, in steps so short that no node passes through an edge.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import shortest_path
from scipy.sparse.linalg import spsolve

from kinegraph._core.types import ComplexArray, FloatArray
from kinegraph.errors import InputError

MOST_NODES = 2000
FEW = 40  # nodes; up to here, several layouts are compared
CLEAR = 0.65  # a node nearer than this to an edge, in edge lengths, is pushed away
WORK = 2e7  # steps of relaxation, times nodes, times edges


def layout(count: int, groups: Sequence[Sequence[int]], outer: set[int]) -> ComplexArray:
    """Centred points with edges of about unit length; ``outer`` ones outside, if they can be."""
    if count > MOST_NODES:
        raise InputError(
            f"mechanism: a sketch or graph takes at most {MOST_NODES} nodes, and this has {count}"
        )
    if count < 3:
        return np.asarray(np.arange(count) - (count - 1) / 2, complex)
    groups = list({frozenset(group): group for group in groups if len(group) > 1}.values())
    graph = _Graph(count, groups)
    starts = [] if count <= FEW else [graph.stressed(0)]
    if not starts or graph.crossings(starts[0]):
        planar = itertools.islice(_barycentric(count, groups, outer), 3 if count <= FEW else 1)
        starts = list(planar) or starts or [min(map(graph.stressed, range(8)), key=graph.crossings)]
        starts = [min(map(graph.relaxed, starts), key=lambda found: found[0])[1]]
    return np.asarray(starts[0] - starts[0].mean())


def _matrix(edges: Any, count: int) -> Any:
    half = sparse.coo_array((np.ones(len(edges)), tuple(np.transpose(edges))), (count, count))
    return (half + half.T).tocsr()


def _barycentric(
    count: int, groups: Sequence[Sequence[int]], outer: set[int]
) -> Iterator[ComplexArray]:
    """One layout for each face that can be the outside, the likeliest first; none if not planar."""
    ties = [(node, count + index) for index, group in enumerate(groups) for node in group]
    embedding: Any
    planar, embedding = nx.check_planarity(nx.Graph(ties))
    if not planar:
        return
    seen: set[tuple[int, int]] = set()
    faces = [
        [node for node in embedding.traverse_face(*tie, seen) if node < count]
        for tie in ties
        if tie not in seen
    ]
    edges: list[tuple[int, int]] = []
    rings, total = [], count
    for index in range(len(groups)):
        corners = list(embedding.neighbors_cw_order(count + index))
        edges += zip(corners, np.roll(corners, 1), strict=True)
    for face in faces:  # a ring of extra nodes holds each face open
        ring = np.arange(total, total := total + len(face))
        for others in (face, np.roll(face, 1), np.roll(ring, 1)):
            edges += zip(ring, others, strict=True)
        rings.append((len(face) + 2 * len(outer.intersection(face)), ring))
    adjacency = _matrix(edges, total)
    laplacian = (sparse.diags_array(adjacency.sum(axis=1)) - adjacency).tocsr()
    for _, ring in sorted(rings, key=lambda ranked: -ranked[0]):
        if len(ring) > 2:
            free = np.setdiff1d(np.arange(total), ring)
            circle = np.exp(2j * np.pi * np.arange(len(ring)) / len(ring))
            rows = laplacian[free]
            yield spsolve(rows[:, free].astype(complex), -rows[:, ring] @ circle)[:count]


class _Graph:
    """Every two nodes of a group make an edge, so a group that is convex stays so."""

    def __init__(self, count: int, groups: Sequence[Sequence[int]]) -> None:
        # Of a large group, as a ground with many pins is, a row of edges stands for all.
        pairs = [
            (first, second, index)
            for index, group in enumerate(groups)
            for first, second in (
                itertools.combinations(group, 2) if len(group) < 12 else itertools.pairwise(group)
            )
        ]
        self.first, self.second, self.group = np.array(pairs).T
        self.distances: FloatArray = shortest_path(
            _matrix([pair[:2] for pair in pairs], count), unweighted=True
        )
        self.weights = 1 / np.where(self.distances, self.distances, np.inf) ** 2

    def _scaled(self, points: ComplexArray) -> ComplexArray:
        return np.asarray(points / np.abs(points[self.first] - points[self.second]).mean())

    def _pull(self, points: ComplexArray) -> tuple[ComplexArray, float]:
        """The step of each node towards its graph distances from the others, and the stress."""
        gaps = points[:, None] - points
        lengths = np.abs(gaps) + 1e-12
        strains = self.weights * (self.distances - lengths)
        step = np.sum(strains / lengths * gaps, axis=1) / self.weights.sum(axis=1)
        return step, float(np.sum(strains * (self.distances - lengths)))

    def stressed(self, seed: int) -> ComplexArray:
        """A layout that minds lengths alone. It starts from the distances to far-apart nodes."""
        random, pivots = np.random.default_rng(seed), [seed % len(self.distances)]
        for _ in range(20):
            pivots.append(int(self.distances[pivots].min(axis=0).argmax()))
        squares = self.distances[:, pivots] ** 2
        squares -= squares.mean(axis=0) + squares.mean(axis=1, keepdims=True) - squares.mean()
        axes, spread, _ = np.linalg.svd(squares, full_matrices=False)
        points = self._scaled(axes[:, :2] * np.sqrt(spread[:2]) @ [1, 1j])
        points += random.normal(0, 1 if seed else 0.1, (len(points), 2)) @ [1, 1j]
        for _ in range(int(np.clip(WORK / len(points) ** 2, 10, 100))):
            points += 0.8 * self._pull(points)[0]
        return self._scaled(points)

    def _local(self, points: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        """Each node as each edge sees it, running from 0 to 1; and the edges."""
        spans = (points[self.second] - points[self.first] + 1e-15)[:, None]
        return (points - points[self.first, None]) / spans, spans

    def crossings(self, points: ComplexArray) -> int:
        sides = self._local(points)[0].imag
        straddles = sides[:, self.first] * sides[:, self.second] < -1e-9
        return int(np.sum(straddles & straddles.T & (self.group[:, None] != self.group)) // 2)

    def relaxed(self, points: ComplexArray) -> tuple[float, ComplexArray]:
        """How uneven and cramped the layout stays, and its points."""
        points, edges = self._scaled(points), np.arange(len(self.first))
        ends = np.zeros((2, len(points), len(edges)))
        ends[0, self.first, edges] = ends[1, self.second, edges] = 1
        own = np.where(ends.sum(axis=0).T, np.inf, 0)
        steps = int(np.clip(WORK / own.size, 10, 120))
        for left in np.linspace(1, 0.1, steps):
            local, spans = self._local(points)
            shares = np.clip(local.real, 0, 1)
            away = (local - shares) * spans
            gaps = np.abs(away) + own + 1e-15
            cramp = np.maximum(CLEAR / gaps - 1, 0)
            push = 0.5 * np.minimum(cramp, 20) * away / gaps
            step, stress = self._pull(points)
            step += push.sum(axis=0) - ends[1] @ np.sum(push * shares, axis=1)
            step -= ends[0] @ np.sum(push * (1 - shares), axis=1)
            room = gaps.min(axis=0)
            for end in (self.first, self.second):
                np.minimum.at(room, end, gaps.min(axis=1))
            points = points + step * np.minimum(0.5 * left, 0.3 * room / (np.abs(step) + 1e-15))
        return stress + 4 * float(cramp.sum()), self._scaled(points)
