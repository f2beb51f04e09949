"""A mechanism as a spanning tree of bodies, which joint coordinates place."""

from __future__ import annotations

import functools
from collections.abc import Callable, Container, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from kinegraph._core import poses
from kinegraph._core.poses import IDENTITY, Pose
from kinegraph._core.types import FloatArray, Indices
from kinegraph._core.vectors import ORIGIN, spatial
from kinegraph.model.joint_types import BALL, SLIDE, TURN
from kinegraph.model.mechanism import Mechanism, geometry_of, ground_of
from kinegraph.model.parts import Pair
from kinegraph.model.screws import chain_of
from kinegraph.model.spanning import both_ways, spanning_tree
from kinegraph.solvers.loops import _closure

Form = dict[int, float]  # a weighted sum of coordinates
Placer = Callable[[Indices, FloatArray, FloatArray, FloatArray, FloatArray], None]
Shifts = Mapping[tuple[str, str], FloatArray]  # by link, and joint or point


class Closure(NamedTuple):
    """A point of each of two bodies, which must agree in these ``parts`` of (rotation, position).

    The second body is then turned against the first as ``turn`` is.
    """

    first: int
    second: int
    parts: Sequence[int]
    marks: tuple[FloatArray, FloatArray]
    turn: Pose = IDENTITY


class Bodies:
    """The tree of screws from the ground, and the closures of the loops that it leaves open.

    Lengths are in sizes, and each link's origin is its mass centre. The ``worked`` joints have
    coordinates of their own even where they close a loop. ``shifts`` move joints and points in
    their links.
    """

    def __init__(
        self, mechanism: Mechanism, worked: Container[str], shifts: Shifts | None = None
    ) -> None:
        geometry, ground = geometry_of(mechanism), ground_of(mechanism)
        self.mechanism, self.size, self._worked = mechanism, geometry.size, worked
        self._shifts = shifts or {}
        self.centers = {link: spatial(at) for link, at in geometry.mass_centers.items()}
        self.origin = self.centers[ground]
        self.chains = {pair: chain_of(mechanism, pair, self.size) for pair in mechanism.pairs}
        self.body = {ground: 0}
        self.kinds: list[int] = []  # of each coordinate
        self.first: dict[Pair, int] = {}  # the first coordinate of each pair that has any
        self.crossing: dict[Pair, tuple[int, int]] = {}  # an edge of it, and its sense
        self.closing: dict[Pair, int] = {}  # the closure that stands for a ball or pin
        self.closures: list[Closure] = []
        self.edges: list[tuple[int, int, int]] = []  # parent, kind, first coordinate
        self._shapes: list[list[float]] = []
        self._contacts: dict[str, tuple[int, FloatArray]] = {}
        # Balls go last: a ball or planar pin that closes a loop needs no coordinate.
        edges = both_ways(mechanism.pairs)
        tree = spanning_tree(ground, edges, lambda edge: edges[edge].kind.ball)
        for pair in dict.fromkeys([*map(edges.__getitem__, tree.values()), *mechanism.pairs]):
            self._attach(pair)
        self.body = {link: self.body[link] for link in mechanism.links}
        self.carriers = {
            name: self._contacts.get(name) or (self.body[link], self._mark(link, name))
            for name, link in geometry.carriers.items()
        }
        bodies, levers = zip(*self.carriers.values(), strict=True)
        self.carried = np.array(bodies), np.array(levers)
        self.rows = {name: row for row, name in enumerate(self.carriers)}

    @functools.cached_property
    def tables(self) -> tuple[Indices, FloatArray]:
        """The edges and their shapes, for the kernels, once all are hung."""
        return index_table(self.edges, 3), np.array(self._shapes)

    def hang(self, parent: int, kind: int, axis: FloatArray, at: FloatArray = ORIGIN) -> int:
        """Add a massless body on a screw of its own."""
        self.edges.append((parent, kind, len(self.kinds)))
        self._shapes.append([*at, *ORIGIN, *axis, float(kind == SLIDE)])
        self.kinds += [kind] * (4 if kind == BALL else 1)
        return len(self.edges)

    def lever(self, link: str, point: FloatArray) -> FloatArray:
        """A point of a link's own frame, in the frame of its body."""
        return (point - self.centers[link]) / self.size

    def _mark(self, link: str, name: str) -> FloatArray:
        at = spatial(geometry_of(self.mechanism).frames[link][name])
        return self.lever(link, at + self._shifts.get((link, name), 0.0))

    def _attach(self, pair: Pair) -> None:
        """Hang the pair's chain on the tree, and close it if both its links are there already."""
        chain, planar = self.chains[pair], self.mechanism.space == "planar"
        sense = 1 if chain.first in self.body else -1
        near, far = (chain.first, chain.second)[::sense]
        body, marks = self.body[near], (self._mark(near, pair.joint), self._mark(far, pair.joint))
        pin = planar and pair.kind.pin and pair.joint not in self._worked
        if far in self.body and (pin or pair.kind.ball):
            self.closing[pair] = len(self.closures)
            self.closures.append(Closure(body, self.body[far], (3, 4) if pin else (3, 4, 5), marks))
            return
        self.first[pair] = len(self.kinds)
        self.crossing[pair] = len(self.edges), 1 if near == pair.first else -1
        steps = list(enumerate(chain.screws, len(self.kinds)))[::sense]
        self.kinds += [s.kind for s in chain.screws for _ in range(4 if s.kind == BALL else 1)]
        for coordinate, screw in steps:
            inner = screw.at + (marks[0] if coordinate == steps[0][0] else ORIGIN)
            outer = screw.at + (marks[1] if coordinate == steps[-1][0] else ORIGIN)
            parent, body = body, len(self.edges) + 1
            self.edges.append((parent, screw.kind, coordinate))
            self._shapes.append([*inner, *outer, *(sense * screw.axis), screw.lead])
            if pair.kind.contact and coordinate == self.first[pair]:
                self._contacts[pair.joint] = body if sense > 0 else parent, ORIGIN
        if far in self.body:
            parts = (2, 3, 4) if planar else range(6)
            self.closures.append(Closure(body, self.body[far], parts, (marks[1], marks[1])))
        self.body.setdefault(far, body)

    def value_form(self, pair: Pair, slides: bool | None = None) -> Form:
        """A joint's value as a form; by default a travel if the joint has one."""
        kind = SLIDE if (pair.slides if slides is None else slides) else TURN
        form: Form = {}
        owns = self.mechanism.joints[pair.joint].pairs
        if kind == TURN and pair.kind.pin and any(own in self.closing for own in owns):
            weights = self.turning(pair.second) - self.turning(pair.first)
            return {j: weights[j] for j in np.flatnonzero(weights).tolist()}
        for own in owns:
            sign = (own.second == pair.second) - (own.second == pair.first)
            screws = self.chains[own].screws if sign and own in self.first else []
            for index, screw in enumerate(screws):
                if screw.kind == kind or (kind == SLIDE and screw.lead):
                    form[self.first[own] + index] = sign * (screw.lead if kind == SLIDE else 1)
        return form

    def states_of(self, links: Pose) -> FloatArray:
        """The coordinates, with angles within ±π, from poses (…, link) of the links' own frames."""
        frames = geometry_of(self.mechanism).frames
        by_link = dict(zip(self.mechanism.links, np.moveaxis(links, -2, 0), strict=True))
        states = np.zeros((*links.shape[:-2], len(self.kinds)))
        for pair, first in self.first.items():
            chain = self.chains[pair]
            one, two = (
                poses.shifted(by_link[k], spatial(frames[k][pair.joint])) for k in chain[:2]
            )
            relative = poses.compose(poses.inverse(one), two)
            relative[..., 4:] /= self.size
            found = chain.coordinates(relative)
            if pair.kind.ball and self.crossing[pair][1] < 0:
                found[3] = -found[3]
            states[..., first : first + len(found)] = np.stack(found, axis=-1)
        return states

    def link_poses(self, bodies: Pose) -> Pose:
        """From poses (…, body) to poses (…, link) of the links' own frames, in the user's units."""
        links = bodies[..., [self.body[link] for link in self.mechanism.links], :]
        links[..., 4:] = self.origin + self.size * links[..., 4:]
        return poses.shifted(links, -np.array([self.centers[k] for k in self.mechanism.links]))

    def placed(
        self, states: FloatArray, kernel: Placer = _closure.place_all
    ) -> tuple[Pose, FloatArray]:
        """For each state, every body's pose and every coordinate's screw."""
        bodies = np.zeros((len(states), len(self.edges) + 1, 7))
        bodies[:, 0] = IDENTITY
        screws = np.zeros((len(states), len(self.kinds), 6))
        kernel(*self.tables, np.array(states, order="C"), bodies, screws)
        return bodies, screws

    def poses_at(self, state: FloatArray) -> Pose:
        return np.asarray(self.placed(state[None])[0][0])

    def point(self, bodies: Pose, name: str) -> FloatArray:
        """Where a joint or named point is, for poses (…, body)."""
        body, lever = self.carriers[name]
        return poses.apply(bodies[..., body, :], lever)

    def lengths(self, vectors: FloatArray) -> FloatArray:
        """Vectors (…, 3) in the user's units and dimension."""
        return vectors[..., : self.mechanism.dimension] * self.size

    def turns(self, vectors: FloatArray) -> FloatArray:
        """Angular vectors (…, 3), which in the plane are numbers."""
        return vectors[..., 2] if self.mechanism.space == "planar" else vectors

    def twists(self, screws: FloatArray, rates: FloatArray) -> FloatArray:
        """Every body's twist: the sum, from the ground, of each screw times its rate."""
        shares = screws * rates[..., None]
        twists = np.zeros((len(shares), len(self.edges) + 1, shares.shape[-1]))
        for body, (parent, kind, j) in enumerate(self.edges, 1):
            own = shares[:, j : j + 4].sum(axis=1) if kind == BALL else shares[:, j]
            twists[:, body] = twists[:, parent] + own
        return twists

    def subtree_sums(self, wrenches: FloatArray) -> FloatArray:
        """Each body's wrench, with those of all the bodies that it carries."""
        sums = wrenches.copy()
        for body in range(len(self.edges), 0, -1):
            sums[:, self.edges[body - 1][0]] += sums[:, body]
        return sums

    def turning(self, link: str) -> FloatArray:
        """The weights that make a planar link's angle out of the coordinates."""
        weights, body = np.zeros(len(self.kinds)), self.body[link]
        while body:
            spin = self._shapes[body - 1][8]
            body, _, j = self.edges[body - 1]
            weights[j] = spin
        return weights


def index_table(rows: Sequence[Sequence[int]], width: int) -> Indices:
    return np.array(rows, dtype=np.uint32).reshape(-1, width)
