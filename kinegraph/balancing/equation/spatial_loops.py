"""The design equation of closed loops in space.

The expansion over a spanning tree still holds, but the loops tie its terms together: a row's angle
may be constant, or equal to another's, and some sums of terms may vanish. Those ties are read off
the solved motion, so any joint may close a loop.
"""

from __future__ import annotations

import functools
from collections import defaultdict

import attrs
import numpy as np

from kinegraph._core.tolerances import ACCURATE, ROOT, SAME_POSE
from kinegraph._core.types import ComplexArray, FloatArray
from kinegraph.balancing.equation.loops import NEGLIGIBLE, Solution
from kinegraph.balancing.equation.spatial import (
    Row,
    SpatialEquation,
    expandable,
    is_closed,
    lifting,
    spatial_tree,
)
from kinegraph.kinematics.ranges import scattered
from kinegraph.kinetics.forces import Forces, arm_angle
from kinegraph.model.mechanism import Mechanism, geometry_of
from kinegraph.model.spanning import path


@attrs.frozen(repr=False, slots=False)
class LoopEquation(SpatialEquation):
    """A :class:`SpatialEquation` with one row for each angle that differs on the motion."""

    @functools.cached_property
    def _tied(self) -> tuple[list[Row], Solution]:
        mechanism, tree = self.mechanism, self._tree
        joints, centers = mechanism.joints, geometry_of(mechanism).mass_centers
        reached = {k: all(expandable(joints[b.joint]) for b in path(tree, k)) for k in centers}
        own = self._expanded({k: mechanism.links[k].mass * reached[k] for k in centers}, centers)
        # The loops can move weight to any link, so take the rows that any masses would have.
        random, typical = np.random.default_rng(0), self._scale / mechanism.size
        strewn = {k: [*(at + mechanism.size * random.normal(size=3))] for k, at in centers.items()}
        possible = self._expanded({k: typical * reached[k] for k in centers}, strewn) | own
        motion = scattered(mechanism, 200 + 6 * len(possible))
        turns = {b.link: arm_angle(motion, self._unit(((b.link, 1),), 1, 1, 1)) for b in self._pins}
        angles: dict[Row, FloatArray] = {}
        merged: dict[Row, complex] = defaultdict(complex)
        for row in sorted(possible, key=lambda row: (len(_moving(row, turns)), row not in own)):
            if short := _moving(row, turns):
                angle, term = np.sum([entry * turns[k] for k, entry in short], 0), own.get(row, 0j)
                for known, sign in [(known, sign) for known in angles for sign in (1, -1)]:
                    if np.abs(angle - sign * angles[known]).max() < SAME_POSE:
                        merged[known] += term if sign > 0 else term.conjugate()
                        break
                else:
                    angles[short], merged[short] = angle, term
        energy = Forces(motion).gravity_energy / (self._scale * abs(self._gravity) or 1.0)
        waves = np.exp(1j * np.reshape([*angles.values()], (len(angles), len(energy)))).T
        moments, freedom, exact = _fitted(waves, np.array([*merged.values()], complex), energy)
        used = np.flatnonzero(np.abs(np.column_stack([moments, freedom])).max(1) > NEGLIGIBLE)
        odd = [b.joint for b in tree.values() if not expandable(joints[b.joint])]
        stuck = [] if exact else [*lifting(mechanism, tree), *odd] or [*self.joint_space]
        units = [(index, 1) for index in range(len(used))]
        solution = Solution(units, moments[used], freedom[used], self._scale, stuck)
        return [[*angles][index] for index in used], solution

    @functools.cached_property
    def _terms(self) -> dict[Row, complex]:
        return dict(zip(self._tied[0], self._solution.moments.tolist(), strict=True))

    @functools.cached_property
    def _solution(self) -> Solution:
        return self._tied[1]

    @property
    def reason(self) -> str | None:
        if not (stuck := self._solution.stuck):
            return None
        return (
            f"gravity does work through {', '.join(stuck)}, and the loops cannot express that work"
            " by the angles of R joints; the method 'direct' or a tolerance may serve"
        )


def _moving(row: Row, turns: dict[str, FloatArray]) -> Row:
    """The row without its first joints, as far as their angles cancel, as a parallelogram's do."""
    sums = np.cumsum([entry * turns[link] for link, entry in row], axis=0)
    still = np.flatnonzero(np.abs(sums).max(axis=1) < SAME_POSE)
    return row[still.max(initial=-1) + 1 :]


def _fitted(
    waves: ComplexArray, moments: ComplexArray, energy: FloatArray
) -> tuple[ComplexArray, ComplexArray, bool]:
    """Moments near these whose terms cancel the energy, their freedom, and whether they do."""
    table = np.column_stack([waves.real, -waves.imag])
    table -= table.mean(axis=0)
    left = energy + (waves @ moments).real
    left -= left.mean()
    basis, singular, rows = np.linalg.svd(table, full_matrices=False)
    rank = int(np.sum(singular > ROOT * singular.max(initial=0)))
    directions = (rows[:, : len(moments)] + 1j * rows[:, len(moments) :]).T
    if np.abs(left).max() > ROOT:
        parts = basis[:, :rank].T @ left
        moments = moments - directions[:, :rank] @ (parts / singular[:rank])
        left = left - basis[:, :rank] @ parts
    exact = bool(np.abs(left).max() <= ACCURATE)
    return moments, directions[:, rank:], exact


def spatial_equation(mechanism: Mechanism) -> SpatialEquation:
    """The equation of a drawn mechanism in space, open or closed."""
    tree = spatial_tree(mechanism)
    tied = is_closed(mechanism) or (mechanism.couplings and lifting(mechanism, tree))
    return (LoopEquation if tied else SpatialEquation)(mechanism, tree, {})
