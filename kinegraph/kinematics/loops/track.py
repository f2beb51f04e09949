"""A stretch of motion over which the inputs move one way along a straight line."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence

import numpy as np

from kinegraph._types import FloatArray
from kinegraph.errors import KinegraphWarning, SingularError
from kinegraph.kinematics.loops import _curve
from kinegraph.kinematics.loops.local import CLOSED
from kinegraph.kinematics.loops.start import Start
from kinegraph.kinematics.solved import Bridge, Coordinates, Points, Solved

FARTHEST = 1e4  # sizes; a slider that runs off to infinity is followed no further
CHUNK = 256
MOST_NODES = 200_000
GAP = 4e-3  # poses this near a change point are ill-conditioned, and are bridged
STENCIL = np.array([-3.0, -2, -1, 1, 2, 3])


class Track:
    """Traced nodes, in the order of s, where the inputs' coordinates are ``base + gain * s``.

    ``ends[1]`` and ``ends[-1]`` say why tracing stopped upwards and downwards.
    """

    def __init__(
        self,
        start: Start,
        base: FloatArray,
        gain: FloatArray,
        state: FloatArray,
        heading: FloatArray,
    ) -> None:
        system = start.system
        self.start, self.base, self.gain, self._free = start, base, gain, system.free
        unknowns, work = system.unknowns(base, gain), system.work(len(self._free) + 1)
        self._solver = system.loops, unknowns, work, start.pose.rank, start.pose.allowed
        self.sliding = system.sliding[[*self._free, system.driven[0]]]
        self.sliding[-1] = system.sliding[system.driven][gain != 0].min()
        self.nodes = np.append(state[self._free], (state[system.driven] - base) @ gain)[None]
        heading = np.append(heading[self._free], heading[system.driven] @ gain)
        self.tangents = heading[None] / math.sqrt(heading @ heading)
        self.ends = {1: _curve.REACHED, -1: _curve.REACHED}
        self.crossings: list[tuple[float, float]] = []  # s, and how far GAP takes it

    @property
    def span(self) -> tuple[float, float]:
        return float(self.nodes[0, -1]), float(self.nodes[-1, -1])

    def extend(self, sign: int, goal: float) -> bool:
        """Trace upwards or downwards, and say whether s gets to ``goal``."""
        end = -(sign > 0)
        if self.ends[sign] == _curve.REACHED and sign * self.nodes[end, -1] < sign * goal:
            parts = [(self.nodes[[end]], sign * self.tangents[[end]], np.ones(1))]
            for _ in range((MOST_NODES - len(self.nodes)) // CHUNK + 1):
                nodes, tangents = np.empty((2, CHUNK, self.nodes.shape[1]))
                nodes[0], tangents[0], pivots = parts[-1][0][-1], parts[-1][1][-1], np.empty(CHUNK)
                filled, self.ends[sign] = _curve.trace(
                    self._solver, self.sliding, nodes, tangents, pivots, sign, sign * goal, FARTHEST
                )
                parts += [(nodes[1:filled], tangents[1:filled], pivots[1:filled])] * (filled > 1)
                if self.ends[sign] != _curve.FULL:
                    break
            nodes, tangents, pivots = map(np.concatenate, zip(*parts, strict=True))
            kept = self._bridged(nodes, tangents, pivots) if pivots.min() < 1e-4 else slice(1, None)
            self.nodes = np.concatenate([self.nodes[::sign], nodes[kept]])[::sign].copy()
            self.tangents = np.concatenate([self.tangents[::sign], sign * tangents[kept]])
            self.tangents = self.tangents[::sign].copy()
        return bool(sign * self.nodes[end, -1] >= sign * goal)

    def _bridged(self, nodes: FloatArray, tangents: FloatArray, pivots: FloatArray) -> list[int]:
        """Note the change points that were crossed, and return the nodes that are clear of them."""
        arc = np.append(0, np.linalg.norm(np.diff(nodes, axis=0), axis=1).cumsum())
        kept = np.arange(len(nodes)) > 0
        low = (pivots[1:-1] < 1e-4) & (pivots[1:-1] <= np.minimum(pivots[:-2], pivots[2:]))
        for k in np.flatnonzero(low) + 1:
            before, after = np.searchsorted(arc, [arc[k] - GAP, arc[k] + GAP]) - [1, 0]
            before, after = max(before, 0), min(after, len(nodes) - 1)
            straight = tangents[[before, k]] @ tangents[after] > 0.99
            if kept[k] and straight.all() and pivots[[before, after]].min() > 20 * pivots[k]:
                kept[before + 1 : after] = False
                self.crossings.append((nodes[k, -1], GAP * abs(tangents[before, -1])))
        return np.flatnonzero(kept).tolist()

    def cross(self, sign: int, goal: float) -> bool:
        """Like :meth:`extend`, but far enough past ``goal`` to bridge a change point there."""
        self.extend(sign, goal + sign * 4 * GAP)
        return bool(sign * (self.span[sign > 0] - goal) >= -1e-12)

    def state(self, node: FloatArray, rate: bool = False) -> FloatArray:
        """The joint coordinates of a node, or their rates along a tangent."""
        unknowns = self._solver[1]
        return np.asarray(unknowns.gain * node[..., unknowns.column] + (not rate) * unknowns.base)

    def solve(self, wanted: FloatArray) -> Solved:
        system = self.start.system
        states, points = self._sample(wanted)
        points = points[:, : system.mechanism.dimension]
        points *= system.size
        points += system.origin[: points.shape[1], None]
        bridge = self._bridge(wanted) if self.crossings else None
        coordinates = Coordinates(system, states, self.start.idle, bridge)
        return Solved(Points(system.rows, points), coordinates)

    def _sample(self, wanted: FloatArray) -> tuple[FloatArray, FloatArray]:
        system, inputs = self.start.system, self.nodes[:, -1]
        nodes, tangents = self.nodes, self.tangents
        if len(nodes) == 1:
            nodes, tangents = nodes.repeat(2, axis=0), tangents.repeat(2, axis=0)
        wanted = np.minimum(np.maximum(wanted, inputs[0]), inputs[-1])
        after = inputs[1:-1].searchsorted(wanted) + 1
        bodies, levers = system.carried
        states = np.empty((len(wanted), len(system.kinds)))
        points = np.empty((len(bodies), 3, len(wanted)))
        scratch = np.empty(nodes.shape[1])
        gap = _curve.sample(
            self._solver, nodes, tangents, after, wanted, scratch, states, bodies, levers, points
        )
        if gap > self.start.pose.allowed:
            raise SingularError(
                f"the loops do not stay closed as {', '.join(system.inputs)} moves: a gap of"
                f" {gap:.1e} of the mechanism's size remains"
            )
        if gap > 2 * CLOSED:
            warnings.warn(
                "the mechanism is overconstrained and its dimensions are not exactly special, so"
                f" the loops stay open by up to {gap:.0e} of its size; give more digits",
                KinegraphWarning,
                stacklevel=2,
            )
        return states, points

    def _bridge(self, wanted: FloatArray) -> Bridge | None:
        centers, widths = np.array(self.crossings).T
        nearest = np.abs(wanted[:, None] - centers).argmin(axis=1)
        offsets = (wanted - centers[nearest]) / widths[nearest]
        rows = np.flatnonzero(np.abs(offsets) < 1)
        if not len(rows):
            return None
        around = centers[nearest[rows], None] + widths[nearest[rows], None] * STENCIL
        weights = np.vander(offsets[rows], len(STENCIL)) @ np.linalg.inv(np.vander(STENCIL))
        return Bridge(rows, weights, self._sample(around.ravel())[0])


def heading_of(start: Start, motions: FloatArray, gain: FloatArray) -> FloatArray:
    """The least motion that moves the inputs' coordinates by ``gain``."""
    return np.asarray(np.linalg.lstsq(motions[:, start.system.driven].T, gain)[0] @ motions)


def alike(start: Start, states: Sequence[FloatArray] | FloatArray, other: FloatArray) -> list[bool]:
    """Whether each state puts the links where ``other`` does, idle spins aside."""
    frames = start.system.placed(np.array([other, *states]))[0][:, start.steady]
    turns, shifts = frames[..., :4], np.abs(frames[1:, :, 4:] - frames[0, :, 4:])
    apart = np.minimum(*(np.abs(turns[1:] + sign * turns[0]).max(axis=2) for sign in (1, -1)))
    worst = np.maximum(apart.max(axis=1), shifts.max(axis=(1, 2)))
    return [bool(gap < max(1e-6, start.pose.allowed)) for gap in worst]
