"""The exactly special dimensions that rounded ones stand for.

An overconstrained mechanism moves only for special dimensions. With rounded ones its loops cannot
stay closed, and a simulation would gain or lose energy wherever it shifts the gap about.
"""

from __future__ import annotations

import numpy as np

from kinegraph._core.tolerances import ACCURATE, DRAWING, NEAR_CALL, ROOT
from kinegraph._core.types import FloatArray
from kinegraph.errors import warn
from kinegraph.kinematics.motion import solved_of
from kinegraph.kinetics.forces import explored
from kinegraph.model.mechanism import Mechanism, per_mechanism
from kinegraph.model.parts import Joint
from kinegraph.solvers.continuation.start import checked_size
from kinegraph.solvers.loops.freedoms import freedoms_at
from kinegraph.solvers.loops.surface import Linear, Surface
from kinegraph.solvers.loops.system import System

POSES = 24  # at which the loops are made to close
ROUNDS = 12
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


def _gaps(mechanism: Mechanism, poses: list[Linear]) -> FloatArray:
    """At each pose, the parts of the residual that no motion of the joints can close."""
    surface = Surface(System(mechanism))
    return np.concatenate([pose.stresses @ surface.linearise(pose.state)[0] for pose in poses])


def _shifts(mechanism: Mechanism, start: Linear) -> FloatArray | None:
    """The least change that closes the loops all along the motion, by Levenberg and Marquardt."""
    states, surface = solved_of(explored(mechanism)).states, Surface(start.system)
    poses = [
        surface.at(state, rank=start.rank) for state in states[:: len(states) // POSES // 2 or 1]
    ]
    poses = sorted(poses, key=lambda pose: -pose.weakest.min(initial=1))[:POSES]
    count = sum(len(_keys(joint)) for joint in mechanism.joints.values()) * mechanism.dimension
    shifts = np.zeros(count)
    for _ in range(ROUNDS):
        surface = Surface(System(moved := _moved(mechanism, shifts)))
        closed = (surface.close(pose.state, start) for pose in poses)
        poses = [surface.at(state, rank=start.rank) for state in closed if state is not None]
        if len(poses) < POSES // 2 or np.abs(shifts).max() > NEAR_CALL * DRAWING:
            return None
        if (gap := np.abs(gaps := _gaps(moved, poses)).max()) < ROOT / 100:
            return shifts
        nudged = [_gaps(_moved(mechanism, shifts + way), poses) for way in NUDGE * np.eye(count)]
        left, singular, right = np.linalg.svd((nudged - gaps).T / NUDGE, full_matrices=False)
        shifts = shifts - gaps @ left * singular / (singular**2 + max(gap, NUDGE / 100)) @ right
    return None


@per_mechanism
def _nearest(mechanism: Mechanism) -> tuple[Mechanism, float]:
    if mechanism.form != "drawn" or any(joint.kind.contact for joint in mechanism.joints.values()):
        return mechanism, 0.0
    system = checked_size(System(mechanism))
    for pose in freedoms_at(system, system.start).regular[:1]:
        rounded = pose.flaw > ROOT / 10 and pose.system is system
        if rounded and (shifts := _shifts(mechanism, pose)) is not None:
            return _moved(mechanism, shifts), float(np.abs(shifts).max())
    return mechanism, 0.0


def nominal(mechanism: Mechanism) -> Mechanism:
    """The nearest mechanism whose redundant constraints agree, if one is found; else itself."""
    found, shift = _nearest(mechanism)
    if shift > ACCURATE:
        warn(
            "the mechanism is overconstrained and its dimensions are not exactly special, so its"
            f" joints were moved by up to {shift:.0e} of its size to make them so"
        )
    return found
