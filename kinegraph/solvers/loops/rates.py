"""Exact velocities and accelerations at solved poses, from the screws of the loops."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from kinegraph._core.tolerances import RANK_FOR_RATES
from kinegraph._core.types import FloatArray, IntArray
from kinegraph._core.vectors import acceleration, cross
from kinegraph.errors import Problem, SingularError
from kinegraph.solvers.loops.system import System

if TYPE_CHECKING:
    import scipy.sparse.linalg

SPARSE = 40  # more unknowns than this are solved as one sparse system


class Bridge(NamedTuple):
    """Rates at the samples in ``rows``, by a change point, are sums over regular ``states``."""

    rows: IntArray
    weights: FloatArray
    states: FloatArray


class Coordinates(NamedTuple):
    """Poses in the joint coordinates of ``system``, of which ``idle`` are not decided."""

    system: System
    states: FloatArray
    idle: int = 0
    bridge: Bridge | None = None


def singular_rates(inputs: Iterable[tuple[str, float]]) -> SingularError:
    cause = (
        f"{', '.join(f'{name} = {value:.6g}' for name, value in inputs)} is a limit or another"
        " singular pose, where rates and forces are infinite or not decided"
    )
    return SingularError(
        Problem("", cause, "singular rates", "stay clear of it with `to` or `values`")
    )


class Linearised:
    """The equations' Jacobian at each pose. Arrays have the sample first; lengths are in sizes."""

    def __init__(self, solved: Coordinates) -> None:
        self.system, self.states, self._solved = solved.system, solved.states, solved
        self.poses, self.screws = self.system.placed(self.states)
        self._free = self.system.free

    @functools.cached_property
    def meeting_points(self) -> FloatArray:
        """Where each closure is."""
        return self.system.meeting_points(self.poses)

    @functools.cached_property
    def _jacobian(self) -> scipy.sparse.csr_array:
        """One block on the diagonal for each sample."""
        import scipy.sparse  # slow to load, and points do not need it

        loops, count = self.system.loops, len(self.states)
        entries = [
            (row, column, side)
            for closure, column, side in loops.entries.tolist()
            for row in range(*loops.closures[closure, 2:])
        ]
        row, column, side = np.array(entries, dtype=int).reshape(-1, 3).T
        closure, part = loops.rows[row].T
        values = self.screws[:, column, part]
        ahead, behind, moves = (part + 1) % 3, (part + 2) % 3, part >= 3
        values += moves * self.screws[:, column, ahead] * self.meeting_points[:, closure, behind]
        values -= moves * self.screws[:, column, behind] * self.meeting_points[:, closure, ahead]
        quaternions = (loops.balls[:, 1:] + np.arange(4)).ravel()
        rows = np.concatenate([row, loops.linear[:, 0], loops.balls[:, 0].repeat(4)])
        columns = np.concatenate([column, loops.linear[:, 1], quaternions])
        weights = np.tile(loops.weights, (count, 1))
        values = np.hstack([values * (2 * side - 1), weights, self.states[:, quaternions]])
        for index, term in self.system.laws.items():
            rows = np.append(rows, [len(loops.rows) + index] * len(term.driver))
            columns = np.append(columns, [*term.driver])
            values = np.hstack([values, np.outer(term(self.states, 2)[1], [*term.driver.values()])])
        height, width, sample = len(loops.constants), len(self.system.kinds), np.arange(count)
        places = (
            (sample[:, None] * height + rows).ravel(),
            (sample[:, None] * width + columns).ravel(),
        )
        return scipy.sparse.csr_array((values.ravel(), places), (count * height, count * width))

    def residuals(self, rates: FloatArray) -> FloatArray:
        """How fast the loops open at these rates of the coordinates."""
        return np.asarray(self._jacobian @ rates.ravel()).reshape(len(rates), -1)

    def loads(self, multipliers: FloatArray) -> FloatArray:
        """The forces on the coordinates from these loads in the equations."""
        return np.asarray(multipliers.ravel() @ self._jacobian).reshape(self.states.shape)

    @functools.cached_property
    def _inverse(self) -> FloatArray | scipy.sparse.linalg.SuperLU:
        import scipy.sparse.linalg

        count, height, width = len(self.states), len(self.system.loops.constants), len(self._free)
        columns = (np.arange(count)[:, None] * len(self.system.kinds) + self._free).ravel()
        jacobian, rank = self._jacobian[:, columns.astype(int)], width - self._solved.idle
        if height == width == rank > SPARSE:
            nudge = 1e-18 * scipy.sparse.eye_array(count * width)  # no pivot may be exactly zero
            factors = scipy.sparse.linalg.splu((jacobian + nudge).tocsc())
            probe = factors.solve(np.random.default_rng(0).normal(size=count * width))
            self._refuse(1 / np.abs(probe).reshape(count, -1).max(axis=1) * width)
            return factors
        blocks, entries = np.zeros((count, height, width)), jacobian.tocoo()
        if not rank:
            return blocks.swapaxes(1, 2)
        blocks[entries.row // height, entries.row % height, entries.col % width] = entries.data
        left, singular, right = np.linalg.svd(blocks, full_matrices=False)
        self._refuse(singular[:, rank - 1])
        scaled = right[:, :rank].swapaxes(1, 2) / singular[:, None, :rank].clip(RANK_FOR_RATES)
        return np.asarray(scaled @ left[:, :, :rank].swapaxes(1, 2))

    def _refuse(self, smallest: FloatArray) -> None:
        if not smallest.min() > RANK_FOR_RATES:
            system, state = self.system, self.states[np.argmin(smallest)]
            raise singular_rates(
                zip(system.inputs, state[system.driven] * system.units, strict=True)
            )

    def cancel(self, residuals: FloatArray) -> FloatArray:
        """The least rates, with the inputs still, that undo these rates of the residuals."""
        rates = np.zeros_like(self.states)
        rates[:, self._free] = -self._apply(residuals, transposed=False)
        return rates

    def multipliers(self, forces: FloatArray) -> FloatArray:
        """The least loads in the equations that hold these forces on the free coordinates."""
        return -self._apply(forces[:, self._free], transposed=True)

    def _apply(self, vectors: FloatArray, transposed: bool) -> FloatArray:
        if isinstance(inverse := self._inverse, np.ndarray):
            matrices = inverse.swapaxes(1, 2) if transposed else inverse
            return np.asarray((matrices @ vectors[..., None])[..., 0])
        flat = inverse.solve(vectors.ravel(), "T" if transposed else "N")  # type: ignore[call-overload]
        return np.asarray(flat).reshape(vectors.shape)

    def rates(self, speeds: FloatArray) -> FloatArray:
        """The coordinates' rates for these rates of the inputs' coordinates."""
        return np.asarray(self._derivatives(speeds, None)[0])

    @functools.cached_property
    def sensitivities(self) -> dict[str, FloatArray]:
        """The coordinates' rates per unit speed of each input, in the user's units."""
        speeds = np.tile(np.diag(1 / self.system.units)[:, None], (1, len(self.states), 1))
        return dict(zip(self.system.inputs, map(self.rates, speeds), strict=True))

    def _derivatives(self, speeds: FloatArray, pushes: FloatArray | None) -> FloatArray:
        """The coordinates' rates and, given the inputs' ``pushes``, their second derivatives."""
        if bridge := self._solved.bridge:
            count, span = len(self.states), bridge.weights.shape[1]
            clear = np.setdiff1d(np.arange(count), bridge.rows)
            source = np.concatenate([clear, bridge.rows.repeat(span)])
            states = np.concatenate([self.states[clear], bridge.states])
            inner = Linearised(self._solved._replace(states=states, bridge=None))
            found = inner._derivatives(speeds[source], None if pushes is None else pushes[source])
            around = found[:, len(clear) :].reshape(len(found), -1, span, found.shape[-1])
            merged = np.empty((len(found), *self.states.shape))
            merged[:, clear] = found[:, : len(clear)]
            merged[:, bridge.rows] = np.einsum("ks,dksq->dkq", bridge.weights, around)
            return merged
        first, second = np.zeros((2, *self.states.shape))
        first[:, self.system.driven] = speeds
        first += self.cancel(self.residuals(first))
        if pushes is None:
            return np.array([first])
        second[:, self.system.driven] = pushes
        second += self.cancel(self.residuals(second) + self._bias(first))
        return np.array([first, second])

    def _bias(self, rates: FloatArray) -> FloatArray:
        """The residuals' second derivative while the coordinates' rates stay as they are."""
        loops, twists = self.system.loops, self.system.twists(self.screws, rates)
        drifts = self._drifts(twists)
        sides = [
            np.concatenate(
                [drifts[:, b, :3], acceleration(twists[:, b], drifts[:, b], self.meeting_points)],
                -1,
            )
            for b in loops.closures[:, :2].T
        ]
        bias = np.zeros((len(rates), len(loops.constants)))
        bias[:, : len(loops.rows)] = (sides[1] - sides[0])[:, loops.rows[:, 0], loops.rows[:, 1]]
        bias[:, loops.balls[:, 0]] = (rates[:, loops.balls[:, 1:] + np.arange(4)] ** 2).sum(axis=2)
        for index, term in self.system.laws.items():
            bias[:, len(loops.rows) + index] = term(self.states, 3)[2] * term.value(rates) ** 2
        return bias

    def _drifts(self, twists: FloatArray) -> FloatArray:
        """How the bodies' screws change because each joint is carried along by its parent."""
        parent, _, first = self.system.loops.edges.T
        outer, inner = twists[:, 1:], twists[:, parent]
        brackets = np.zeros_like(self.screws)
        brackets[:, first, :3] = cross(inner[..., :3], outer[..., :3])
        brackets[:, first, 3:] = cross(inner[..., :3], outer[..., 3:])
        brackets[:, first, 3:] += cross(inner[..., 3:], outer[..., :3])
        return self.system.twists(brackets, np.ones(1))

    def motion(self, speeds: FloatArray, pushes: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Every body's screw and its derivative, for the inputs' rates and accelerations."""
        first, second = self._derivatives(speeds, pushes)
        twists = self.system.twists(self.screws, first)
        return twists, self._drifts(twists) + self.system.twists(self.screws, second)
