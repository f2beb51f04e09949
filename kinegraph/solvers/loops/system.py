"""A mechanism's loop equations in joint coordinates, laid out for the compiled solver."""

from __future__ import annotations

import copy
import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from kinegraph._core.types import FloatArray
from kinegraph._core.vectors import rotated
from kinegraph.model.mechanism import Mechanism, geometry_of, input_pair
from kinegraph.model.parts import Pair
from kinegraph.solvers.assembly import Assembly, Pose, Target
from kinegraph.solvers.loops._closure import BALL, SLIDE, TURN, Loops, Unknowns, Work
from kinegraph.solvers.loops.bodies import Bodies, Form, index_table
from kinegraph.solvers.loops.solved import Coordinates, Points, Solved


class System(Bodies):
    """Rows for the closures of the loops, for gearing, and for any ``targets``.

    Each of ``inputs`` has a coordinate of its own, in ``driven``. ``start`` holds the coordinates
    at the given assembly, or else where all frames are parallel.
    """

    def __init__(
        self,
        mechanism: Mechanism,
        inputs: Sequence[str] = (),
        assembly: Assembly | None = None,
        targets: Sequence[Target] = (),
    ) -> None:
        coupled = [end for c in mechanism.couplings.values() for end in (c.driver, c.driven)]
        super().__init__(mechanism, {input_pair(mechanism, n).joint for n in (*inputs, *coupled)})
        self.inputs = tuple(inputs)
        for link, parts, point, position, rotation in targets:
            marks = [
                (position - self.origin) / self.size,
                self.lever(link, point),
                np.array(rotation),
            ]
            self._closures.append((0, self.body[link], np.concatenate(marks), parts))
        forms = [*self._gearing(), *self._flat_triangles()]
        pairs = [input_pair(mechanism, name) for name in inputs]
        self.units = np.array([self.size if pair.slides else 1.0 for pair in pairs])
        self.driven = [self._coordinate(self.gauge(pair), pair, forms) for pair in pairs]
        self.free = [j for j in range(len(self.kinds)) if j not in self.driven]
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
            self._table,
            self._shapes,
            index_table(closures, 4),
            np.array([closure[2] for closure in self._closures]).reshape(-1, 10),
            index_table(rows, 2),
            index_table(entries, 3),
            index_table(linear, 2),
            np.array(weights, dtype=float),
            np.array(constants + [-0.5] * len(balls)),
            index_table(list(enumerate(balls, len(constants))), 2),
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
            np.ones((2, rows)),
        )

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
