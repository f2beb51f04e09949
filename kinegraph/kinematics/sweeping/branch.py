"""The branch through the drawn pose: how far its input goes, and its poses on the way."""

from __future__ import annotations

import math

import numpy as np
import scipy.linalg

from kinegraph._types import FloatArray
from kinegraph.errors import InputError, SingularError
from kinegraph.kinematics.gearing import gear_trains
from kinegraph.kinematics.layout import layout
from kinegraph.kinematics.sweeping import _curve
from kinegraph.model.mechanism import Mechanism
from kinegraph.model.parts import Pair

MOST_TURNS = 64
RANK = 1e-9


class Branch:
    """One input's motion with the ``held`` ones still. Values count from the drawn pose.

    ``range`` is None where the input turns fully; ``period`` is then the turn that brings the
    mechanism home, if there is one within 64 turns.
    """

    def __init__(self, mechanism: Mechanism, driven: Pair, held: list[Pair]) -> None:
        self.name, self.unit = driven.joint, 1.0 if driven.type == "R" else mechanism.size
        trains = gear_trains(mechanism).values()
        gauges = [driven, *held, *(pair for train in trains for pair in train)]
        self.layout = layout(mechanism, gauges)
        rows = np.eye(2 * len(self.layout.ends))

        def value(pair: Pair) -> FloatArray:
            first = 2 * (len(mechanism.pairs) + gauges.index(pair))
            return np.asarray(rows[first + 1] if pair.type == "R" else rows[first] * mechanism.size)

        kept = {"R": 2, "P": 2, "slot": 1, "gear": 0, "rolling": 0}
        mixed = [
            rows[2 * k + i] for k, p in enumerate(mechanism.pairs) for i in range(kept[p.type])
        ]
        mixed += [sum((w * value(p) for p, w in train.items()), 0 * rows[0]) for train in trains]
        every = np.array([*mixed, *map(value, held), value(driven)])
        every /= np.abs(every).max(axis=1, keepdims=True)
        self._every = self.layout.ends, self.layout.shapes, every
        start = self.layout.start.ravel()
        slopes = _curve.evaluate(self._every, start)[1]
        triangle, order = scipy.linalg.qr(slopes[:-1].T, mode="r", pivoting=True)
        rank = int(np.sum(np.abs(triangle.diagonal()) > RANK))
        self._check_freedoms(len(start) - 3 - rank)
        self.model = self.layout.ends, self.layout.shapes, every[[*sorted(order[:rank]), -1]]
        tangent = np.append(np.zeros(3), np.linalg.svd(slopes[:-1, 3:])[2][-1])
        rate = slopes[-1] @ tangent
        self._trace_both_ways(start, tangent if rate >= 0 else -tangent, abs(rate) < RANK, driven)

    def _check_freedoms(self, freedoms: int) -> None:
        if freedoms < 1:
            raise InputError(f"input: {self.name} cannot move: the mechanism is rigid as drawn")
        if freedoms > 1:
            raise InputError(
                f"inputs: with {self.name} set, {freedoms - 1} more freedom remains at the drawn"
                " pose; name further inputs, or draw the mechanism away from a singular pose"
            )

    def _trace(
        self, start: FloatArray, heading: FloatArray, sign: int, goal: float
    ) -> tuple[FloatArray, FloatArray, int]:
        """The nodes from ``start`` on, their inputs times ``sign``, and why they end."""
        ends, shapes, mix = self.model
        model = ends, shapes, np.vstack([mix[:-1], sign * mix[-1]])
        parts, inputs = [start[None]], [_curve.evaluate(model, start)[0][-1:]]
        for _ in range(200):
            nodes, values = np.tile(parts[-1][-1], (2000, 1)), np.empty(2000)
            filled, why = _curve.trace(model, nodes, values, heading, goal)
            parts.append(nodes[1:filled])
            inputs.append(values[1:filled])
            if why != _curve.FULL:
                break
        if why in (_curve.STUCK, _curve.FULL):
            raise SingularError(
                f"the motion of {self.name} cannot be followed past a singular pose"
            )
        return np.concatenate(parts), np.concatenate(inputs), why

    def _trace_both_ways(
        self, start: FloatArray, tangent: FloatArray, dead: bool, driven: Pair
    ) -> None:
        if dead:
            raise SingularError(
                f"{self.name} is drawn at a dead point, where it does not decide the motion; drive"
                " another joint, or draw another pose"
            )
        self.period: float | None = None
        self.range: tuple[float, float] | None = None
        self._nodes, self._inputs, heading = start[None], np.zeros(1), tangent.copy()
        for turns in range(1, MOST_TURNS + 1):
            goal = turns * math.tau if driven.type == "R" else math.inf
            nodes, inputs, why = self._trace(self._nodes[-1], heading, 1, goal)
            self._nodes = np.concatenate([self._nodes, nodes[1:]])
            self._inputs = np.concatenate([self._inputs, inputs[1:]])
            if why != _curve.REACHED:
                break
            moved = (self.states(np.array([goal]))[0] - start).reshape(-1, 3)
            if max(np.abs(moved[:, :2]).max(), np.abs(np.sin(moved[:, 2] / 2)).max()) < 1e-6:
                self.period = goal
                self._lap = (math.tau * np.round(moved / math.tau)).ravel()
                return
        goal = MOST_TURNS * math.tau if driven.type == "R" else math.inf
        nodes, inputs, back = self._trace(start, -tangent, -1, goal)
        self._nodes = np.concatenate([nodes[:0:-1], self._nodes])
        self._inputs = np.concatenate([-inputs[:0:-1], self._inputs])
        self.range = float(self._inputs[0] * self.unit), float(self._inputs[-1] * self.unit)
        self.bounded = why == back == _curve.LIMIT

    def states(self, values: FloatArray) -> FloatArray:
        """The poses at input values that are within range."""
        wanted = values / self.unit
        laps = np.zeros_like(wanted)
        if self.period:
            laps, wanted = np.divmod(wanted, self.period)
        wanted = np.clip(wanted, self._inputs[0], self._inputs[-1])
        after = np.clip(np.searchsorted(self._inputs, wanted), 1, len(self._inputs) - 1)
        states = _curve.sample(self.model, self._nodes, self._inputs, after, wanted)
        checked = states if len(self._every[2]) > len(self.model[2]) else ()
        if np.isnan(states).any() or any(
            np.abs(_curve.evaluate(self._every, q)[0][:-1]).max() > 1e-10 for q in checked
        ):
            raise SingularError(
                f"the loops do not stay closed as {self.name} moves: a constraint that is redundant"
                " as drawn binds elsewhere, so the dimensions are not exactly special"
            )
        return states + laps[:, None] * self._lap if self.period else states

    def rates(self, states: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The exact first and second derivatives of ``states`` with respect to the input."""
        ends, shapes, mix = self.model
        slopes = np.array([_curve.evaluate(self.model, q)[1][:, 3:] for q in states])
        if (singular := np.linalg.svd(slopes, compute_uv=False)[:, -1] < 1e-6).any():
            raise SingularError(
                f"sample {np.argmax(singular)} is a limit or change point of {self.name}, where the"
                " input does not decide the speeds; stay between such points with `to` or `values`"
            )
        inverse = np.pad(np.linalg.inv(slopes), ((0, 0), (3, 0), (0, 0)))
        first = inverse[:, :, -1] / self.unit
        pose, rate = (part.reshape(len(states), -1, 3)[:, ends] for part in (states, first))
        turn, spin = np.exp(1j * pose[..., 2]), rate[..., 2]
        lever = turn * (shapes[:, 0:4:2] + 1j * shapes[:, 1:4:2])
        gap = np.diff(pose[..., 0] + 1j * pose[..., 1] + lever)[..., 0]
        slip = np.diff(rate[..., 0] + 1j * rate[..., 1] + 1j * spin * lever)[..., 0]
        pull = np.diff(-(spin**2) * lever)[..., 0]
        normal, guide = turn[..., 0] * (shapes[:, 4] + 1j * shapes[:, 5]), spin[..., 0]
        along = (normal.conj() * (pull - 2j * guide * slip - guide**2 * gap)).real
        bias = np.ascontiguousarray(np.where(normal == 0, pull, along)).view(float) @ mix.T
        return first, -np.einsum("sij,sj->si", inverse, bias)
