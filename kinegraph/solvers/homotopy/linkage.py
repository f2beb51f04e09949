"""A system's graph with its held joints frozen, cut down to a tree and the conditions on it.

Bodies that cannot move on each other become one. A leg from a ball to a ball or a universal joint
only keeps two points apart, so it becomes one condition, and its spin drops out.

Frames are 4 × 4 matrices here, and every motion is about or along a frame's z axis.
"""

from __future__ import annotations

import functools
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from kinegraph._core import poses
from kinegraph._core.tolerances import COINCIDENT
from kinegraph._core.types import FloatArray
from kinegraph._core.vectors import ORIGIN, across, angle_about, cross, dot, whole_turns
from kinegraph.model.joint_types import BALL, TURN
from kinegraph.solvers.homotopy._screws import RIGID, SHIFT, SPAN
from kinegraph.solvers.homotopy.monodromy import WIDTHS
from kinegraph.solvers.homotopy.roots import unlisted
from kinegraph.solvers.loops.system import System

EYE, FLIP = np.eye(4), np.diag([1.0, -1, -1, 1])
ROTATION, POSITION = (0, 1, 2), (3, 4, 5)


class BodyFrame(NamedTuple):
    """A frame that a body carries."""

    body: int
    frame: FloatArray


class Edge(NamedTuple):
    """A motion of ``far`` on ``near``. Its values begin at ``column``, as in the system's state."""

    near: BodyFrame
    far: BodyFrame
    kind: int
    column: int = -1

    def reversed(self) -> Edge:
        near, far = (BodyFrame(body, frame @ FLIP) for body, frame in (self.far, self.near))
        return self._replace(near=near, far=far)

    @property
    def columns(self) -> range:
        return range(self.column, self.column + WIDTHS.get(self.kind, 0))

    def motion(self, values: FloatArray) -> FloatArray:
        """Its displacement, for values (…, column)."""
        own = values[..., self.columns]
        moved = np.zeros((*own.shape[:-1], 4, 4)) + EYE
        if self.kind == TURN:
            moved[..., 0, 0] = moved[..., 1, 1] = np.cos(own[..., 0])
            moved[..., 1, 0], moved[..., 0, 1] = np.sin(own[..., 0]), -np.sin(own[..., 0])
        elif self.kind == BALL:
            moved[..., :3, :3] = poses.matrix(own)
        else:
            moved[..., [2, 0, 1][: own.shape[-1]], 3] = own
        return moved


class FrameConstraint(NamedTuple):
    """Two marks agree in these ``parts``; or for a span, are as far apart as two further marks."""

    parts: Sequence[int]
    marks: Sequence[BodyFrame]


class Leg(NamedTuple):
    """The ``bodies`` of a span, which hang from a ball or from the two turns of a ``cross``."""

    span: FrameConstraint
    bodies: Sequence[int]
    cross: Sequence[Edge]


def frame_at(origin: FloatArray, turn: FloatArray = EYE[:3, :3]) -> FloatArray:
    frame = EYE.copy()
    frame[:3, :3], frame[:3, 3] = turn, origin
    return frame


def inverse(frame: FloatArray) -> FloatArray:
    return frame_at(-frame[:3, 3] @ frame[:3, :3], frame[:3, :3].T)


@functools.lru_cache(maxsize=1024)
def _seats_of(packed: bytes) -> tuple[FloatArray, FloatArray]:
    """The frames at the two ends of an edge of this shape, which every target needs again."""
    shape = np.frombuffer(packed)
    turn = np.array([*across(shape[6:9]), shape[6:9]]).T
    return frame_at(shape[:3], turn), frame_at(shape[3:6], turn)


class Linkage:
    """``tree`` has the edge that carries each body, parents first; other bodies stay as they are.

    ``start`` has the system's start, with the ``held`` values, and then the tree's own unknowns.
    """

    def __init__(self, system: System, held: Mapping[int, float]) -> None:
        self.system, self.start = system, system.start.copy()
        self.start[list(held)] = list(held.values())
        self._count = len(system.edges) + 1
        self.conditions: list[FrameConstraint] = []
        edges = self._fused([*self._joints(held), *self._closures()])
        self._legs: list[Leg] = []
        self.tree: dict[int, Edge] = {}
        self._hang(self._without_legs(self._on_hubs(edges)))

    def _new_body(self) -> BodyFrame:
        self._count += 1
        return BodyFrame(self._count - 1, EYE)

    def _joints(self, held: Mapping[int, float]) -> Iterator[Edge]:
        for body, (parent, kind, j) in enumerate(self.system.edges, 1):
            shape = self.system.tables[1][body - 1]
            near, far = _seats_of(shape.tobytes())
            edge = Edge(BodyFrame(parent, near), BodyFrame(body, far), kind, j)
            if j in held:
                rise = frame_at(EYE[2, :3] * held[j] * shape[9] * (kind == TURN))
                yield Edge(
                    BodyFrame(parent, near @ edge.motion(self.start) @ rise), edge.far, RIGID
                )
            elif kind == TURN and shape[9]:
                raise unlisted("has a screw joint that no input holds")
            else:
                yield edge

    def _closures(self) -> Iterator[Edge]:
        """Closures that are welds or balls are edges like any other; the rest are conditions."""
        planar, closures = self.system.mechanism.space == "planar", self.system.closures
        aimed = {c[:2]: c.turn for c in closures if tuple(c.parts) == ROTATION}
        placed = {c[:2] for c in closures if tuple(c.parts) == POSITION}
        for first, second, given, (one, two), turn in closures[::-1]:  # targets first
            parts = {*given, *(0, 1) * (planar and 2 in given)}
            parts |= {5} if planar and {3, 4} <= parts else set()
            if tuple(given) == ROTATION and (first, second) in placed:
                continue
            if tuple(given) == POSITION and (first, second) in aimed:
                parts, turn = {*ROTATION, *POSITION}, aimed[first, second]
            marks = (
                BodyFrame(first, frame_at(one)),
                BodyFrame(second, frame_at(two, poses.matrix(turn).T)),
            )
            if parts < {*ROTATION}:
                marks = _aslant(marks, parts)
            if len(parts) == 6 or (parts == {*POSITION} and not planar):
                yield Edge(*marks, RIGID if len(parts) == 6 else BALL)
            elif parts:  # they count along the axes of the body that does not turn
                self.conditions.append(FrameConstraint(sorted(parts), marks[:: -1 if first else 1]))

    def _fused(self, edges: Sequence[Edge]) -> list[Edge]:
        """The edges that move, between the first bodies of the sets that rigid edges join."""
        self._seats = [BodyFrame(body, EYE) for body in range(self._count)]
        for edge in edges:
            if edge.kind == RIGID:
                kept, gone = sorted(map(self._seated, edge[:2]), key=lambda mark: mark.body)
                if kept.body != gone.body:  # or else the system's own loops will judge it
                    shift = kept.frame @ inverse(gone.frame)
                    self._seats = [
                        BodyFrame(kept.body, shift @ seat.frame) if seat.body == gone.body else seat
                        for seat in self._seats
                    ]
        self.conditions = [
            FrameConstraint(c.parts, [*map(self._seated, c.marks)]) for c in self.conditions
        ]
        return [
            edge._replace(near=self._seated(edge.near), far=self._seated(edge.far))
            for edge in edges
            if edge.kind != RIGID
        ]

    def _seated(self, mark: BodyFrame) -> BodyFrame:
        body, frame = self._seats[mark.body]
        return BodyFrame(body, frame @ mark.frame)

    def _on_hubs(self, edges: Sequence[Edge]) -> list[Edge]:
        """Where balls share a centre, join each body to the one that is not a mere rod."""

        def same(one: BodyFrame, other: BodyFrame) -> bool:
            return (
                one.body == other.body
                and math.dist(*(m.frame[:3, 3] for m in (one, other))) < COINCIDENT
            )

        centres: list[list[BodyFrame]] = []
        for edge in (edge for edge in edges if edge.kind == BALL):
            marks = [edge.near, edge.far]
            for met in [c for c in centres if any(same(a, b) for a in c for b in edge[:2])]:
                centres = [each for each in centres if each is not met]
                marks = [*met, *(a for a in marks if not any(same(a, b) for b in met))]
            centres.append(marks)
        kept = [edge for edge in edges if edge.kind != BALL]
        degree = Counter(
            mark.body for marks in (*centres, *(e[:2] for e in kept)) for mark in marks
        )
        degree[0] += len(edges) + 2
        for marks in centres:
            hub = max(marks, key=lambda mark: degree[mark.body])
            hub = hub if len(marks) == 2 or degree[hub.body] > 2 else self._new_body()
            kept += [Edge(hub, mark, BALL) for mark in marks if mark is not hub]
        return kept

    def _without_legs(self, edges: Sequence[Edge]) -> list[Edge]:
        """The other edges; a leg's own joints go into the tree, apart from the rest."""
        chains = self.system.chains
        crosses = [
            {j, j + 1}
            for pair, j in self.system.first.items()
            if [screw.kind for screw in chains[pair].screws] == [TURN, TURN]
            and not pair.kind.contact
        ]
        leaving: dict[int, dict[int, Edge]] = defaultdict(dict)
        for index, edge in enumerate(edges):
            leaving[edge.near.body][index], leaving[edge.far.body][index] = edge, edge.reversed()
        busy = {0, *(mark.body for condition in self.conditions for mark in condition.marks)}
        used: set[int] = set()
        balls = [(i, e) for each in leaving.values() for i, e in each.items() if e.kind == BALL]
        for index, ball in balls:
            way = {index: ball}
            while (body := [*way.values()][-1].far.body) not in busy and len(leaving[body]) == 2:
                if not (onward := {i: e for i, e in leaving[body].items() if i not in way}):
                    break
                way |= onward
                path = [edge.reversed() for edge in way.values()][::-1]
                hung = 1 if path[0].kind == BALL else 2 * ({e.column for e in path[:2]} in crosses)
                if hung and used.isdisjoint(way):
                    marks = path[0].near, ball.near, path[hung - 1].far, ball.far
                    bodies = [edge.far.body for edge in path[hung - 1 : -1]]
                    self.conditions.append(span := FrameConstraint([SPAN], marks))
                    self._legs.append(Leg(span, bodies, path[:2] if hung == 2 else ()))
                    self.tree |= {edge.far.body: edge for edge in path[hung:-1]}
                    used |= set(way)
                    busy |= {*bodies, marks[0].body, marks[1].body}
                    break
        return [edge for index, edge in enumerate(edges) if index not in used]

    def _hang(self, edges: list[Edge]) -> None:
        """Grow the tree from the ground, balls last. A body that only legs hold floats freely."""
        depth = {0: 0} | {body: 0 for leg in self._legs for body in leg.bodies}

        def carry(edge: Edge) -> None:
            if edge.kind in (BALL, SHIFT):
                edge = edge._replace(column=len(self.start))
                self.start = np.append(self.start, [0.0, 0.0, 0.0, 1.0][: WIDTHS[edge.kind]])
            self.tree[edge.far.body], depth[edge.far.body] = edge, depth[edge.near.body] + 1

        while True:
            offered = [
                (edge.kind == BALL, depth[edge[side].body], index, side)  # type: ignore[union-attr]
                for index, edge in enumerate(edges)
                for side in (0, 1)
                if (edge.near, edge.far)[side].body in depth
            ]
            if offered:
                *_, index, side = min(offered)
                edge = edges.pop(index).reversed() if side else edges.pop(index)
                if edge.far.body not in depth:
                    carry(edge)
                elif edge.kind == BALL:
                    self.conditions.append(FrameConstraint(POSITION, edge[:2]))
                else:
                    carry(edge._replace(far=(end := self._new_body())))
                    self.conditions.append(FrameConstraint(ROTATION + POSITION, (edge.far, end)))
            elif loose := [m for c in self.conditions for m in c.marks if m.body not in depth]:
                carry(Edge(BodyFrame(0, EYE), (middle := self._new_body()), SHIFT))
                carry(Edge(middle, loose[0], BALL))
            else:
                return

    def states(self, values: FloatArray) -> FloatArray:
        """The system's states for rows of values, less those where a leg cannot take its place."""
        system, states = self.system, values[:, : len(self.system.kinds)].copy()
        if BALL not in system.kinds and not self._legs:
            return states
        frames = np.zeros((self._count, len(values), 4, 4)) + EYE
        for body, edge in self.tree.items():
            moved = edge.near.frame @ edge.motion(values) @ inverse(edge.far.frame)
            frames[body] = frames[edge.near.body] @ moved
        for leg in self._legs:
            self._point_leg(leg, frames, states)
        turns = [(frames[body] @ frame)[:, :3, :3] for body, frame in self._seats]
        for body, (parent, kind, j) in enumerate(system.edges, 1):
            if kind == BALL:
                relative = turns[parent].swapaxes(1, 2) @ turns[body]
                states[:, j : j + 4] = Rotation.from_matrix(relative).as_quat()
        return states

    def _point_leg(self, leg: Leg, frames: FloatArray, states: FloatArray) -> None:
        """Turn a leg, as little as will do, so that it reaches from its foot to its ball."""
        foot, ball, heel, tip = (frames[body] @ frame for body, frame in leg.span.marks)
        if leg.cross:
            first, second = leg.cross
            between = inverse(first.far.frame) @ second.near.frame
            goal, own = (
                ((end - base)[:, None, :3, 3] @ base[:, :3, :3])[:, 0]
                for base, end in ((foot, ball), (heel, tip))
            )
            # The first turn keeps the height along its axis, so the second must give it.
            z, axis = EYE[2, :3], between[2, :3]
            reach = np.hypot(*own[:, :2].T) * math.hypot(*axis[:2])
            rise = (goal[:, 2] - own[:, 2] * axis[2]) / np.maximum(reach, COINCIDENT)
            options = np.zeros((2, *states.shape)) + states
            for option, sign in zip(options, (1, -1), strict=True):
                option[:, second.column] = angle_about(z, own, axis) + sign * np.arccos(
                    rise.clip(-1, 1)
                )
                tilted = ((between @ second.motion(option))[:, :3, :3] @ own[..., None])[..., 0]
                option[:, first.column] = angle_about(z, tilted, goal)
            moves = (options - states)[..., [first.column, second.column]]
            nearer = np.argmin(((moves - whole_turns(moves)) ** 2).sum(axis=2), axis=0)
            states[:] = options[nearer, np.arange(len(states))]
            frames[first.far.body] = foot @ first.motion(states) @ inverse(first.far.frame)
            placed = foot @ first.motion(states) @ between @ second.motion(states)
            turn = placed[:, :3, :3] @ heel[:, :3, :3].swapaxes(1, 2)
        else:
            turn = _shortest_turn((tip - heel)[:, :3, 3], (ball - foot)[:, :3, 3])
        shift = np.zeros_like(foot) + EYE
        shift[:, :3, :3] = turn
        shift[:, :3, 3] = foot[:, :3, 3] - (turn @ heel[:, :3, 3:])[..., 0]
        frames[list(leg.bodies)] = shift @ frames[list(leg.bodies)]


def _aslant(marks: tuple[BodyFrame, BodyFrame], parts: set[int]) -> tuple[BodyFrame, BodyFrame]:
    """Marks that agree in the same parts of their rotation, but are no half turn apart by design.

    The Gibbs vector is infinite there. Turning both about a free axis keeps the other parts.
    Turning one mixes two parts, so that neither row vanishes by symmetry.
    """
    free = np.array([0.37, -0.29, 0.43]) * [part not in parts for part in ROTATION]
    turn = frame_at(ORIGIN, poses.matrix(poses.from_rotation_vector(free)))
    (first, one), (second, two) = marks
    return BodyFrame(first, one @ turn.T if len(parts) == 1 else one), BodyFrame(second, two @ turn)


def _shortest_turn(starts: FloatArray, ends: FloatArray) -> FloatArray:
    """The rotations that take each direction of ``starts`` to that of ``ends``."""
    axes = cross(starts, ends)
    sines = np.linalg.norm(axes, axis=1, keepdims=True)
    aside = cross(starts, np.array([0.53, -0.71, 0.37])) + COINCIDENT**2  # for a half turn
    axes = np.where(sines > COINCIDENT, axes, aside)
    angles = np.arctan2(sines, dot(starts, ends)[:, None])
    vectors = angles * axes / np.linalg.norm(axes, axis=1, keepdims=True)
    return poses.matrix(poses.from_rotation_vector(vectors, ORIGIN))
