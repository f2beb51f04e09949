"""A mechanism's loop equations in joint coordinates, laid out for the compiled solver."""

from __future__ import annotations

import copy
import itertools
import math
from collections import deque
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from kinegraph._types import FloatArray, Indices
from kinegraph.kinematics.assembly.record import UNTURNED, Assembly, Pose, Target
from kinegraph.kinematics.loops import _closure
from kinegraph.kinematics.loops._closure import BALL, SLIDE, TURN, Loops, Unknowns, Work
from kinegraph.kinematics.loops.screws import Chain, Element, Frame, chain_of, coordinates
from kinegraph.kinematics.solved import Coordinates, Points, Solved
from kinegraph.kinematics.vectors import rotated, spatial, turned
from kinegraph.model.mechanism import Mechanism, geometry_of, ground_of, input_pair
from kinegraph.model.parts import Pair

Form = dict[int, float]  # a weighted sum of coordinates


class System:
    """A spanning tree of elements, the closures of its loops, and linear rows for gearing.

    Lengths are in sizes, and each link's origin is its mass centre. Each of ``inputs`` has a
    coordinate of its own, in ``driven``. ``start`` holds the coordinates at the given assembly,
    or else where all frames are parallel.
    """

    def __init__(
        self,
        mechanism: Mechanism,
        inputs: Sequence[str] = (),
        assembly: Assembly | None = None,
        targets: Sequence[Target] = (),
    ) -> None:
        geometry = geometry_of(mechanism)
        self.mechanism, self.size, self.inputs = mechanism, geometry.size, tuple(inputs)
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
        coupled = [end for c in mechanism.couplings.values() for end in (c.driver, c.driven)]
        self._worked = {input_pair(mechanism, name).joint for name in (*inputs, *coupled)}
        self._grow()
        for link, parts, point, position, rotation in targets:
            marks = [
                (position - self.origin) / self.size,
                self.lever(link, point),
                np.array(rotation),
            ]
            self._closures.append((0, self.body[link], np.concatenate(marks), parts))
        self.carriers = {
            name: self.carriers.get(name)
            or (self.body[link], self.lever(link, spatial(geometry.frames[link][name])))
            for name, link in geometry.carriers.items()
        }
        forms = [*self._gearing(), *self._flat_triangles()]
        pairs = [input_pair(mechanism, name) for name in inputs]
        self.units = np.array([self.size if pair.slides else 1.0 for pair in pairs])
        self.driven = [self._coordinate(self.gauge(pair), pair, forms) for pair in pairs]
        self.free = [j for j in range(len(self.kinds)) if j not in self.driven]
        bodies, levers = zip(*self.carriers.values(), strict=True)
        self.carried = np.array(bodies), np.array(levers)
        self.rows = {name: row for row, name in enumerate(self.carriers)}
        self.sliding = np.equal(self.kinds, SLIDE).astype(np.int64)
        self.start = np.zeros(len(self.kinds)) if assembly is None else self.state_at(assembly)
        if assembly is None:
            self.start[[j + 3 for _, kind, j in self._edges if kind == BALL]] = 1
        self.moved_bodies = np.zeros(len(self.kinds), dtype=np.int64)  # by each coordinate
        for body, (_, kind, j) in enumerate(self._edges, 1):
            self.moved_bodies[j : j + (4 if kind == BALL else 1)] = body
        self._forms, self.loops = forms, self._loops(forms)

    def holding(self, coordinates: Sequence[int]) -> System:
        """The same system, with further rows that keep ``coordinates`` at their start."""
        held = copy.copy(self)
        held.loops = self._loops(self._forms + [{j: 1.0} for j in coordinates])
        return held

    @property
    def geared(self) -> bool:
        """Whether a whole turn of one joint can leave another link elsewhere."""
        kinds = {pair.type for pair in self.chains}
        return bool(self.mechanism.couplings or kinds & {"gear", "rolling", "H"})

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
            for index, element in enumerate(
                self.chains[own].elements if sign and own in self.first else ()
            ):
                if element.kind == kind or (kind == SLIDE and element.lead):
                    form[self.first[own] + index] = sign * (element.lead if kind == SLIDE else 1)
        return form

    def _gearing(self) -> Iterator[Form]:
        for pair, chain in self.chains.items():
            if chain.slip:
                yield dict(enumerate(chain.slip, self.first[pair]))
        for coupling in self.mechanism.couplings.values():
            form: Form = {}
            for name, weight in ((coupling.driver, coupling.ratio), (coupling.driven, -1)):
                pair = input_pair(self.mechanism, name)
                for j, share in self.gauge(pair).items():
                    form[j] = form.get(j, 0) + share * weight * (self.size if pair.slides else 1)
            yield form

    def _flat_triangles(self) -> Iterator[Form]:
        """Lock three bars pinned in a line: they are rigid, but not to first order."""
        if self.mechanism.space != "planar":
            return
        frames = geometry_of(self.mechanism).frames
        pins: dict[str, dict[str, str]] = {link: {} for link in self.mechanism.links}
        for name, joint in self.mechanism.joints.items():
            for one, other in itertools.permutations(joint.links if joint.type == "R" else (), 2):
                pins[one][other] = name
        for a, b in [(one, other) for one in pins for other in pins[one] if one < other]:
            for c in pins[a].keys() & pins[b].keys():
                corners = {a: (b, c), b: (a, c), c: (a, b)}
                short, middle, long = sorted(
                    math.dist(frames[k][pins[k][one]], frames[k][pins[k][other]])
                    for k, (one, other) in corners.items()
                )
                if c > b and short > 0 and abs(short + middle - long) < 1e-12 * self.size:
                    yield self.gauge(Pair(pins[a][b], "R", a, b))
                    yield self.gauge(Pair(pins[a][c], "R", a, c))

    def _coordinate(self, form: Form, pair: Pair, forms: list[Form]) -> int:
        if list(form.values()) == [1]:
            return next(iter(form))
        self.kinds.append(SLIDE if pair.slides else TURN)
        forms.append({**form, len(self.kinds) - 1: -1})
        return len(self.kinds) - 1

    def state_at(self, assembly: Assembly) -> FloatArray:
        state: FloatArray = self.states_of({link: assembly._frame(link) for link in self.body})[0]
        state[self.driven] = [assembly.value(name) for name in self.inputs] / self.units
        return state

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

    def _loops(self, forms: Sequence[Form]) -> Loops:
        rows: list[tuple[int, int]] = []
        entries, closures = [], []
        for index, (first, second, _, parts) in enumerate(self._closures):
            ends = [first, second]
            while ends[0] != ends[1]:  # a child comes after its parent
                side = int(ends[1] > ends[0])
                ends[side], kind, j = self._edges[ends[side] - 1]
                entries += [(index, j + k, side) for k in range(4 if kind == BALL else 1)]
            closures.append((first, second, len(rows), len(rows) + len(parts)))
            rows += [(index, part) for part in parts]
        linear, weights, constants = [], [], [0.0] * len(rows)
        for form in forms:
            scale = max(map(abs, form.values())) or 1.0
            linear += [(len(constants), j) for j in form]
            weights += [weight / scale for weight in form.values()]
            constants.append(-sum(w * self.start[j] for j, w in form.items()) / scale)
        balls = [j for _, kind, j in self._edges if kind == BALL]
        return Loops(
            _table(self._edges, 3),
            np.array([[*e.inner, *e.outer, *e.axis, e.lead] for e in self._elements]),
            _table(closures, 4),
            np.array([closure[2] for closure in self._closures]).reshape(-1, 10),
            _table(rows, 2),
            _table(entries, 3),
            _table(linear, 2),
            np.array(weights, dtype=float),
            np.array(constants + [-0.5] * len(balls)),
            _table(list(enumerate(balls, len(constants))), 2),
        )

    def unknowns(self, base: FloatArray | None = None, gain: FloatArray | None = None) -> Unknowns:
        """All coordinates; or the others, then one that moves the inputs from ``base``."""
        count = len(self.kinds)
        column, gains, bases = np.arange(count), np.ones(count), np.zeros(count)
        if base is not None:
            column[self.free] = np.arange(len(self.free))
            column[self.driven], gains[self.driven], bases[self.driven] = len(self.free), gain, base
        return Unknowns(column.astype(np.uint32), gains, bases)

    def work(self, width: int) -> Work:
        frames = np.zeros((len(self._edges) + 1, 7))
        frames[0, 3] = 1
        count, rows = len(self.kinds), len(self.loops.constants)
        return Work(
            np.empty(count),
            frames,
            np.zeros((count, 6)),
            np.empty((len(self._closures), 18)),
            np.empty(rows),
            np.empty((rows, width)),
        )

    def placed(self, states: FloatArray) -> tuple[FloatArray, FloatArray]:
        """For each state, every body's frame and every coordinate's screw."""
        frames = np.zeros((len(states), len(self._edges) + 1, 7))
        frames[:, 0, 3] = 1
        screws = np.zeros((len(states), len(self.kinds), 6))
        states = np.array(states, order="C")
        _closure.place_all(self.loops.edges, self.loops.shapes, states, frames, screws)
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

    def solved(self, states: FloatArray, idle: int = 0) -> Solved:
        frames, (bodies, levers) = self.placed(states)[0], self.carried
        points = frames[:, bodies, 4:] + rotated(frames[:, bodies, :4], levers)
        points = (self.origin + self.size * points)[..., : self.mechanism.dimension]
        return Solved(Points(self.rows, points.transpose(1, 2, 0)), Coordinates(self, states, idle))

    def assembly(self, state: FloatArray) -> Assembly:
        frames = self.frames_at(state)
        poses = {}
        for link in self.mechanism.links:
            frame = frames[self.body[link]]
            turn = Rotation.from_quat(frame[:4]).as_matrix()
            poses[link] = Pose.of(
                turn, self.origin + self.size * frame[4:] - turn @ self.centers[link]
            )
        values = (state[self.driven] * self.units).tolist()
        return Assembly(self.mechanism, dict(zip(self.inputs, values, strict=True)), poses)


def _table(rows: Sequence[Sequence[int]], width: int) -> Indices:
    return np.array(rows, dtype=np.uint32).reshape(-1, width)
