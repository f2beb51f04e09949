"""The exactly special dimensions that rounded ones stand for.

An overconstrained mechanism moves only for special dimensions. With rounded ones its loops cannot
stay closed, and a simulation would gain or lose energy wherever it shifts the gap about.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kinegraph._core.tolerances import ACCURATE, CONVERGED, DRAWING, NEAR_CALL, ROOT
from kinegraph._core.types import FloatArray
from kinegraph.errors import warn
from kinegraph.kinematics.motion import solved_of
from kinegraph.kinematics.ranges import explored
from kinegraph.model.mechanism import Mechanism, per_mechanism
from kinegraph.model.parts import Joint
from kinegraph.solvers.continuation.start import checked_size
from kinegraph.solvers.loops.freedoms import freedoms_at
from kinegraph.solvers.loops.manifold import Linear, Manifold
from kinegraph.solvers.loops.system import System

POSES = 24  # at which the loops are made to close
ROUNDS = 12
LEEWAY = 1e-7  # a wider gap is not bridged at a change point, as that would show in the energy
NUDGE = 1e-7  # for derivatives by differences


def _moved(mechanism: Mechanism, shifts: FloatArray) -> Mechanism:
    """With the joints' places, in sizes, and their unit axes changed by ``shifts``."""
    joints, rows = [], iter(shifts.reshape(-1, mechanism.dimension))
    for joint in mechanism.joints.values():
        changes = {}
        for key in _keys(joint):
            given = np.array(getattr(joint, key))
            unit = mechanism.size if key == "at" else np.linalg.norm(given)
            changes[key] = (given + unit * next(rows)).tolist()
        joints.append(joint.replace(**changes))
    return mechanism.replace(joints=joints)


def _keys(joint: Joint) -> list[str]:
    return [key for key in ("at", "axis", "axis2", "normal") if getattr(joint, key)]


def _manifold(mechanism: Mechanism, start: Linear) -> Manifold:
    """With the rows that lock a shaky part at ``start``, if there are any."""
    system = System(mechanism)
    locks = start.system.forms[len(system.forms) :]
    return Manifold(system.keeping(locks) if locks else system)


def _residuals(manifold: Manifold, poses: list[Linear]) -> FloatArray:
    """At each pose, the parts of the residual that no motion of the joints can close."""
    return np.concatenate([pose.stresses @ manifold.linearise(pose.state)[0] for pose in poses])


def _shifts(mechanism: Mechanism, start: Linear) -> FloatArray | None:
    """The least change that closes the loops all along the motion, by Levenberg and Marquardt."""
    states, manifold = solved_of(explored(mechanism)).states, Manifold(start.system)
    stride = len(states) // (2 * POSES) or 1
    poses = [manifold.at(state, rank=start.rank) for state in states[::stride]]
    poses = sorted(poses, key=lambda pose: -pose.weakest.min(initial=1))[:POSES]
    count = sum(len(_keys(joint)) for joint in mechanism.joints.values()) * mechanism.dimension
    shifts, gap = np.zeros(count), np.inf
    for _ in range(ROUNDS):
        manifold = _manifold(_moved(mechanism, shifts), start)
        closed = (manifold.close(pose.state, start) for pose in poses)
        poses = [manifold.at(state, rank=start.rank) for state in closed if state is not None]
        if len(poses) < POSES // 2 or np.abs(shifts).max() > NEAR_CALL * DRAWING:
            return None
        before, gap = gap, np.abs(residuals := _residuals(manifold, poses)).max()
        if gap < CONVERGED or before / 2 < gap < ROOT:
            return shifts
        nudged = (_moved(mechanism, shifts + way) for way in NUDGE * np.eye(count))
        jacobian = (
            [_residuals(_manifold(each, start), poses) for each in nudged] - residuals
        ).T / NUDGE
        left, singular, right = np.linalg.svd(jacobian, full_matrices=False)
        shifts = (
            shifts - residuals @ left * singular / (singular**2 + max(gap, NUDGE / 100)) @ right
        )
    return None


class Nominal(NamedTuple):
    """A ``mechanism`` that was changed by up to ``shift``, in sizes.

    ``allowed`` is the gap that the rounding accounts for. Branches as near as that still cross.
    """

    mechanism: Mechanism
    shift: float = 0.0
    allowed: float = 0.0

    def warn(self) -> None:
        if self.shift > ACCURATE:
            warn(
                "the mechanism is overconstrained and its dimensions are not exactly special, so"
                f" its joints were moved by up to {self.shift:.0e} of its size to make them so"
            )


@per_mechanism
def nominal(mechanism: Mechanism) -> Nominal:
    """The nearest mechanism whose redundant constraints agree, if one is found; else itself."""
    if mechanism.form != "drawn" or any(joint.kind.contact for joint in mechanism.joints.values()):
        return Nominal(mechanism)
    system = checked_size(System(mechanism))
    for pose in freedoms_at(system, system.start).regular[:1]:
        if pose.flaw > ROOT / 10 and (shifts := _shifts(mechanism, pose)) is not None:
            allowed = min(pose.allowed, LEEWAY)
            return Nominal(_moved(mechanism, shifts), float(np.abs(shifts).max()), allowed)
    return Nominal(mechanism)
