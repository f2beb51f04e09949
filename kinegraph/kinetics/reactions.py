"""What the joints carry, where given forces act on the links.

A wrench is a moment about the system's origin, then a force times the mechanism's size.
"""

from __future__ import annotations

import numpy as np

from kinegraph._core.tolerances import RANK_FOR_RATES
from kinegraph._core.types import FloatArray
from kinegraph.kinetics.forces import generalised
from kinegraph.model.parts import Pair
from kinegraph.solvers.loops.rates import Linearised
from kinegraph.solvers.loops.solved import Solved


class Reactions:
    """What holds ``wrenches`` on the bodies and ``direct`` forces on the coordinates.

    ``pairs`` has the wrench that each puts on its second link.
    """

    def __init__(self, solved: Solved, wrenches: FloatArray, direct: FloatArray) -> None:
        self._solved, linear = solved, solved.linearised
        self._multipliers = linear.multipliers(generalised(solved, wrenches, direct))
        self.pairs = solved.system.joint_wrenches(
            linear.poses, self._multipliers, wrenches, solved.states
        )

    @property
    def cams(self) -> dict[str, dict[str, FloatArray]]:
        """By cam with a shape, and by link, the wrench of the contact."""
        solved = self._solved
        return solved.system.cam_wrenches(solved.states, solved.linearised.poses, self._multipliers)

    def by_link(self) -> dict[str, dict[str, FloatArray]]:
        """By joint or cam, and by link, the wrench that the link receives there."""
        found: dict[str, dict[str, FloatArray]] = {pair.joint: {} for pair in self.pairs}
        for pair, wrench in self.pairs.items():
            for link, sign in ((pair.first, -1), (pair.second, 1)):
                found[pair.joint][link] = found[pair.joint].get(link, 0) + sign * wrench
        return found | self.cams


class _BesideChangePoints(Linearised):
    def _refuse(self, smallest: FloatArray) -> None:
        """Go on with the least singular value that counts as regular."""


def through_change_points(solved: Solved) -> Solved:
    """The same poses, where the loads at a change point are those right beside it, not an error."""
    if not solved.coordinates.bridge:
        return solved
    found = Solved(solved.points, solved.coordinates)
    found.linearised = _BesideChangePoints(solved.coordinates)
    return found


def overconstrained(solved: Solved) -> bool:
    return len(solved.system.loops.constants) > len(solved.system.free) - solved.idle


def self_stress(solved: Solved) -> dict[Pair, FloatArray]:
    """Wrenches of about unit size that the pairs can carry with no load at all.

    Rigid links do not decide such a part of a reaction. Pairs without one are left out.
    """
    if not overconstrained(solved):
        return {}
    linear, rows = solved.linearised, len(solved.system.loops.constants)
    stress = np.tile(np.random.default_rng(0).normal(size=rows), (len(solved.states), 1))
    stress += linear.multipliers(linear.loads(stress))
    unloaded = np.zeros((*linear.poses.shape[:2], 6))
    found = solved.system.joint_wrenches(linear.poses, stress, unloaded, solved.states)
    return {pair: w for pair, w in found.items() if np.abs(w).max() > RANK_FOR_RATES}
