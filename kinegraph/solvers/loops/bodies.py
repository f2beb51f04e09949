"""A mechanism as a spanning tree of bodies, which joint coordinates place."""

from __future__ import annotations

from collections import deque
from collections.abc import Container, Mapping, Sequence

import numpy as np

from kinegraph._core.types import FloatArray, Indices
from kinegraph._core.vectors import rotated, spatial, turned
from kinegraph.model.mechanism import Mechanism, geometry_of, ground_of
from kinegraph.model.parts import Pair
from kinegraph.model.screws import Chain, Element, Frame, chain_of, coordinates
from kinegraph.solvers.assembly import UNTURNED
from kinegraph.solvers.loops import _closure
from kinegraph.solvers.loops._closure import BALL, SLIDE, TURN

Form = dict[int, float]  # a weighted sum of coordinates


class Bodies:
    """The tree of elements from the ground, and the closures of the loops that it leaves open.

    Lengths are in sizes, and each link's origin is its mass centre. The ``worked`` joints have
    coordinates of their own even where they close a loop.
    """

    def __init__(self, mechanism: Mechanism, worked: Container[str]) -> None:
        geometry = geometry_of(mechanism)
        self.mechanism, self.size, self._worked = mechanism, geometry.size, worked
        self.centers = {link: spatial(at) for link, at in geometry.mass_centers.items()}
        self.origin = self.centers[ground_of(mechanism)]
        self.chains = {pair: chain_of(mechanism, pair, self.centers) for pair in mechanism.pairs}
        self.body = {ground_of(mechanism): 0}
        self.kinds: list[int] = []  # of each coordinate
        self.first: dict[Pair, int] = {}  # the first coordinate of each pair that has any
        self.crossing: dict[Pair, tuple[int, int]] = {}  # an edge of it, and its sense
        self.closing: dict[Pair, int] = {}  # the closure that stands for a ball or pin
        self.carriers: dict[str, tuple[int, FloatArray]] = {}
        self._edges: list[tuple[int, int, int]] = []
        self._elements: list[Element] = []
        self._closures: list[tuple[int, int, FloatArray, Sequence[int]]] = []
        self._grow()
        self.carriers = {
            name: self.carriers.get(name)
            or (self.body[link], self.lever(link, spatial(geometry.frames[link][name])))
            for name, link in geometry.carriers.items()
        }
        bodies, levers = zip(*self.carriers.values(), strict=True)
        self.carried = np.array(bodies), np.array(levers)
        self.rows = {name: row for row, name in enumerate(self.carriers)}
        self._table, self._shapes = (
            index_table(self._edges, 3),
            np.array([[*e.inner, *e.outer, *e.axis, e.lead] for e in self._elements]),
        )

    def lever(self, link: str, point: FloatArray) -> FloatArray:
        """A point of a link's own frame, in the frame of its body."""
        return (point - self.centers[link]) / self.size

    def _grow(self) -> None:
        """Breadth first, balls last: a ball or planar pin that closes a loop has no coordinate."""
        around: dict[str, list[Pair]] = {link: [] for link in self.mechanism.links}
        for pair in self.chains:
            around[pair.first].append(pair)
            around[pair.second].append(pair)
        plain: deque[Pair] = deque()
        balls: deque[Pair] = deque()
        seen, reached = set(), ground_of(self.mechanism)
        while True:
            for pair in around.pop(reached, ()):
                if pair not in seen:
                    seen.add(pair)
                    (balls if pair.type == "S" else plain).append(pair)
            if not plain and not balls:
                return
            pair = (plain or balls).popleft()
            reached = self._attach(pair, self.chains[pair])

    def _attach(self, pair: Pair, chain: Chain) -> str:
        """Hang the chain on the tree, and close it if both its links are there already."""
        forward, end = chain.first in self.body, chain.elements[-1]
        near, far = (chain.first, chain.second) if forward else (chain.second, chain.first)
        body = self.body[near]
        planar = self.mechanism.space == "planar"
        pin = planar and pair.type == "R" and pair.joint not in self._worked
        if far in self.body and (pin or end.kind == BALL):
            self.closing[pair] = len(self._closures)
            marks = np.concatenate([end.inner, end.outer, UNTURNED])
            self._closures.append((body, self.body[far], marks, (3, 4) if pin else (3, 4, 5)))
            return far
        self.first[pair] = len(self.kinds)
        self.crossing[pair] = len(self._edges), 1 if near == pair.first else -1
        steps = list(enumerate(chain.elements, len(self.kinds)))
        self.kinds += [e.kind for e in chain.elements for _ in range(4 if e.kind == BALL else 1)]
        for coordinate, element in steps if forward else reversed(steps):
            parent, body = body, len(self._edges) + 1
            self._edges.append((parent, element.kind, coordinate))
            self._elements.append(element if forward else element.reversed())
            if chain.touch is not None and element is chain.elements[0]:
                self.carriers[pair.joint] = body if forward else parent, chain.touch
        if far in self.body:
            parts = (2, 3, 4) if planar else range(6)
            marks = np.concatenate([end.outer, end.outer, UNTURNED])
            self._closures.append((body, self.body[far], marks, parts))
        self.body.setdefault(far, body)
        return far

    def gauge(self, pair: Pair, slides: bool | None = None) -> Form:
        """A joint value as a form; by default a travel if the joint has one."""
        kind = SLIDE if (pair.slides if slides is None else slides) else TURN
        form: Form = {}
        owns = self.mechanism.joints[pair.joint].pairs
        if kind == TURN and pair.type == "R" and any(own in self.closing for own in owns):
            weights = self.turning(pair.second) - self.turning(pair.first)
            return {j: weights[j] for j in np.flatnonzero(weights).tolist()}
        for own in owns:
            sign = (own.second == pair.second) - (own.second == pair.first)
            elements = self.chains[own].elements if sign and own in self.first else []
            for index, element in enumerate(elements):
                if element.kind == kind or (kind == SLIDE and element.lead):
                    form[self.first[own] + index] = sign * (element.lead if kind == SLIDE else 1)
        return form

    def states_of(self, frames: Mapping[str, Frame]) -> FloatArray:
        """The coordinates, with angles within ±π, from the links' own frames."""
        moved = {}
        for link, (turn, origin) in frames.items():
            turn, origin = turn.reshape(-1, 3, 3), origin.reshape(-1, 3)
            moved[link] = turn, (origin + turned(turn, self.centers[link])) / self.size
        states = np.zeros((max(len(turn) for turn, _ in moved.values()), len(self.kinds)))
        for pair, first in self.first.items():
            chain = self.chains[pair]
            found = coordinates(chain, moved[chain.first], moved[chain.second])
            if pair.type == "S" and self.crossing[pair][1] < 0:
                found[3] = -found[3]
            states[:, first : first + len(found)] = np.column_stack(found)
        return states

    def placed(self, states: FloatArray) -> tuple[FloatArray, FloatArray]:
        """For each state, every body's frame and every coordinate's screw."""
        frames = np.zeros((len(states), len(self._edges) + 1, 7))
        frames[:, 0, 3] = 1
        screws = np.zeros((len(states), len(self.kinds), 6))
        states = np.array(states, order="C")
        _closure.place_all(self._table, self._shapes, states, frames, screws)
        return frames, screws

    def frames_at(self, state: FloatArray) -> FloatArray:
        return np.asarray(self.placed(state[None])[0][0])

    def carry(self, frames: FloatArray, body: int, lever: FloatArray) -> FloatArray:
        """Where a body has one of its points, in each of ``frames``."""
        return frames[:, body, 4:] + rotated(frames[:, body, :4], lever)

    def twists(self, screws: FloatArray, rates: FloatArray) -> FloatArray:
        """Every body's screw: the sum, from the ground, of each coordinate's times its rate."""
        shares = screws * rates[..., None]
        twists = np.zeros((len(shares), len(self._edges) + 1, shares.shape[-1]))
        for body, (parent, kind, j) in enumerate(self._edges, 1):
            own = shares[:, j : j + 4].sum(axis=1) if kind == BALL else shares[:, j]
            twists[:, body] = twists[:, parent] + own
        return twists

    def subtree_sums(self, wrenches: FloatArray) -> FloatArray:
        """Each body's wrench, with those of all the bodies that it carries."""
        sums = wrenches.copy()
        for body in range(len(self._edges), 0, -1):
            sums[:, self._edges[body - 1][0]] += sums[:, body]
        return sums

    def turning(self, link: str) -> FloatArray:
        """The weights that make a planar link's angle out of the coordinates."""
        weights, body = np.zeros(len(self.kinds)), self.body[link]
        while body:
            spin = self._elements[body - 1].axis[2]
            body, _, j = self._edges[body - 1]
            weights[j] = spin
        return weights


def index_table(rows: Sequence[Sequence[int]], width: int) -> Indices:
    return np.array(rows, dtype=np.uint32).reshape(-1, width)
