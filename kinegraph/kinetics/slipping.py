"""The joints that have friction, laid out for the compiled stages of a simulation."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from kinegraph._core import poses
from kinegraph._core.tolerances import RANK_AT_POSE
from kinegraph._core.types import FloatArray
from kinegraph._core.vectors import cross
from kinegraph.kinetics import _friction
from kinegraph.kinetics._stages import EFFORT
from kinegraph.kinetics.equations import EquationsOfMotion, Term
from kinegraph.kinetics.friction import Bearing
from kinegraph.model.forces import Law
from kinegraph.model.mechanism import cam_pairs
from kinegraph.model.parts import Pair
from kinegraph.solvers.loops.solved import Solved
from kinegraph.solvers.loops.system import System


def _slips(system: System, pair: Pair) -> tuple[Bearing, FloatArray, FloatArray]:
    """A pair's bearing at the start, the directions in which it can slip, and how fast it does.

    That is for each direction, in sizes per unit of each coordinate.
    """
    solved, first = Solved.at(system, system.start[None]), system.first[pair]
    own = np.eye(len(system.kinds))[first : first + len(system.chains[pair].screws)]
    bearing, twists = Bearing(solved, pair), np.zeros((len(own), len(system.edges) + 1, 6))
    twists[:, bearing.bodies[1]] = system.crossing[pair][1] * own @ solved.linearised.screws[0]
    slips = bearing.slip(twists).reshape(-1, 6)
    _, singular, directions = np.linalg.svd(slips, full_matrices=False)
    directions = directions[singular > RANK_AT_POSE * singular[0]]
    return bearing, directions.reshape(-1, 2, 3), directions @ slips.T @ own


def slip_terms(system: System, pair: Pair) -> list[Term]:
    """Terms whose rates are the speed at which a pair's surfaces slip; a C joint has two."""
    forms, place = system.size * _slips(system, pair)[2], f"joints.{pair.joint}.friction"
    return [Term(place, Law(), float(np.abs(forms).max()), form) for form in forms]


def _table(system: System, pair: Pair, frame: int) -> FloatArray:
    """The law of ``Bearing.grips``, for a wrench in a body's ``frame`` and for its own friction."""
    (bearing, directions, _), bodies = _slips(system, pair), system.poses_at(system.start)
    axes, at = poses.matrix(bodies[frame]).T, system.point(bodies, pair.joint)
    units = np.block([[axes, 0 * axes], [cross(at, axes), axes]])
    own = -system.crossing[pair][1] * system.size * bearing.drag(directions[:1])
    return bearing.grips(np.vstack([units, own])).reshape(7, 6).T / system.size


class BearingLoads:
    """Finds what the ``pairs`` carry. Each one's friction is the effort of one of ``terms``."""

    def __init__(
        self, equations: EquationsOfMotion, pairs: Sequence[Pair], terms: Sequence[int]
    ) -> None:
        self._equations, system = equations, equations.system
        bodies, levers, tables = [], [], []
        for pair, term in zip(pairs, terms, strict=True):
            carrier, lever = system.carriers[pair.joint]
            frame = carrier if pair.kind.contact else system.body[pair.first]
            bodies.append((system.crossing[pair][0] + 1, frame, carrier, term))
            levers.append(lever)
            tables.append(_table(system, pair, frame))
        self._cams, couplings = cam_pairs(system.mechanism), [*system.mechanism.couplings]
        rows = [len(system.loops.rows) + couplings.index(cam.name) for cam in self._cams]
        self._bearings = _friction.Bearings(
            np.array(bodies),
            np.array(levers),
            np.array(tables, order="C"),
            np.array(rows, dtype=np.int64),
            np.zeros((len(rows), len(system.edges) + 1, 6)),
        )

    def __call__(self, row: int, ways: FloatArray) -> FloatArray:
        """The loads at the row that was filled last, then those of a unit effort along each way."""
        equations, rows, system = self._equations, self._equations.rows, self._equations.system
        if self._cams:
            ones = np.ones((1, len(system.loops.constants)))
            found = system.cam_wrenches(rows.states[row, :1], equations.work.poses[None], ones)
            for table, wrenches in zip(self._bearings.cam_wrenches, found.values(), strict=True):
                table[[system.body[link] for link in wrenches]] = np.vstack([*wrenches.values()])
        efforts = np.zeros((len(ways) + 1, rows.measures.shape[2]))
        efforts[0], efforts[1:, : ways.shape[1]] = rows.measures[row, EFFORT], ways
        accelerations = efforts[:, : ways.shape[1]] @ rows.responses[row]
        accelerations[0] = rows.derivatives[row, 1]
        chart = equations.chart
        return _friction.bearing_loads(
            system.loops,
            equations.work,
            chart.columns[: len(chart.factors)],
            chart.twists[0],
            equations.model,
            equations.scratch.wrenches,
            self._bearings,
            efforts,
            accelerations,
        )
