"""What the joints carry, where given forces act on the links.

A wrench is a moment about the system's origin, then a force times the mechanism's size.
"""

from __future__ import annotations

import numpy as np

from kinegraph._core.types import FloatArray
from kinegraph._core.vectors import cross, dot
from kinegraph.solvers.loops.rates import Linearised
from kinegraph.solvers.loops.solved import Solved


def generalised(solved: Solved, wrenches: FloatArray, direct: FloatArray | float = 0) -> FloatArray:
    """The force on each joint coordinate, from wrenches on bodies and ``direct`` forces."""
    carried = solved.system.subtree_sums(wrenches)[:, solved.system.moved_bodies]
    return direct + dot(solved.linearised.screws, carried)


def unit_force(solved: Solved, body: int, point: str, axis: int) -> FloatArray:
    """The wrenches on all bodies from a force on one of them, at a point and along a world axis."""
    placed, along = solved.linearised.poses, np.eye(3)[axis]
    wrenches = np.zeros((*placed.shape[:2], 6))
    wrenches[:, body, :3] = cross(solved.system.point(placed, point), along)
    wrenches[:, body, 3:] = along
    return wrenches


class Reactions:
    """What holds ``wrenches`` on the bodies and ``direct`` forces on the coordinates.

    ``pairs`` has the wrench that each puts on its second link. A ``stress`` in the loop equations
    is added to the least loads that hold the rest.
    """

    def __init__(
        self,
        solved: Solved,
        wrenches: FloatArray,
        direct: FloatArray | float = 0,
        stress: FloatArray | float = 0,
    ) -> None:
        self._solved, linear = solved, solved.linearised
        self._multipliers = stress + linear.multipliers(generalised(solved, wrenches, direct))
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


class _Regularised(Linearised):
    def _refuse(self, smallest: FloatArray) -> None:
        """Go on with the least singular value that counts as regular."""


def regularised(solved: Solved) -> Solved:
    """The same poses, where the loads at a singular one are those right beside it, not an error."""
    found = Solved(solved.points, solved.coordinates)
    found.linearised = _Regularised(solved.coordinates)
    return found


def overconstrained(solved: Solved) -> bool:
    return len(solved.system.loops.constants) > len(solved.system.free) - solved.idle


def self_stress(solved: Solved) -> Reactions:
    """Loads of about unit size that the joints can carry with nothing applied.

    Rigid links do not decide such a part of a reaction. Without overconstraint, all are zero.
    """
    linear, rows = solved.linearised, len(solved.system.loops.constants)
    stress = np.tile(np.random.default_rng(0).normal(size=rows), (len(solved.states), 1))
    stress *= overconstrained(solved)
    return Reactions(solved, np.zeros((*linear.poses.shape[:2], 6)), linear.loads(stress), stress)


def idle_motions(solved: Solved) -> FloatArray:
    """Orthonormal rates of the coordinates, with the inputs still: (motion, sample, coordinate)."""
    linear, free = solved.linearised, solved.system.free
    idle = np.zeros((solved.idle, *solved.states.shape))
    idle[..., free] = np.random.default_rng(0).normal(size=(solved.idle, 1, len(free)))
    idle += [linear.cancel(linear.residuals(each)) for each in idle]
    return np.asarray(np.linalg.qr(idle.transpose(1, 2, 0)).Q.transpose(2, 0, 1))
