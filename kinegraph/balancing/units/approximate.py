"""Where no balancer is exact: the springs that leave the least peak torque over a range."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.optimize import linprog

from kinegraph.balancing.duty import efforts
from kinegraph.balancing.equation.equation import DesignEquation
from kinegraph.balancing.equation.loops import Solution
from kinegraph.balancing.equation.moments import unit_springs
from kinegraph.errors import NoBalancerError
from kinegraph.kinematics.motion import Motion, solved_of
from kinegraph.model.spring import Spring

# The peak torque that is given up to save first moment; without it, huge springs would fight
# each other for a last trace of torque.
THRIFT = 1e-4
SIDES = 32  # of the polygon that stands for a moment's size


def least_peak(
    equation: DesignEquation,
    motion: Motion,
    allowed: Sequence[int],
    arm: float | None,
    anchor: float | None,
) -> tuple[Spring, ...]:
    """Torque is linear in each group's complex first moment, so this is a linear programme."""
    mechanism, count, scale = equation.mechanism, len(allowed), equation._solution.scale

    def springs(units: Sequence[int], moments: Sequence[complex]) -> tuple[Spring, ...]:
        numbers = np.array(moments, dtype=complex)
        solution = Solution([(group, 1) for group in units], numbers, numbers, scale, [])
        return unit_springs(mechanism, equation._groups, solution, numbers, arm, anchor)

    if not count or not any(mechanism.gravity):
        return ()
    weight = scale * float(np.linalg.norm(mechanism.gravity))
    norm = (
        solved_of(motion).system.units[:, None] / weight
    )  # a force counts as a torque at one size
    base = efforts(motion)
    parts = [efforts(motion, springs([g], [part])) - base for part in (1, 1j) for g in allowed]
    effects, bare = np.array([(norm * part).ravel() for part in parts]).T, (norm * base).ravel()
    # The unknowns are the real parts, the imaginary parts, the sizes, and the peak.
    torque = np.column_stack([effects, np.zeros((len(bare), count)), np.zeros(len(bare))])
    peak = np.eye(3 * count + 1)[-1]
    turns = np.arange(SIDES) * 2 * np.pi / SIDES
    sizes = np.kron(np.column_stack([np.cos(turns), np.sin(turns), -np.ones(SIDES)]), np.eye(count))
    found = linprog(
        peak + THRIFT * np.repeat([0, 0, 1, 0], [count, count, count, 1]),
        np.vstack([torque - peak, -torque - peak, np.pad(sizes, ((0, 0), (0, 1)))]),
        np.concatenate([-bare, bare, np.zeros(len(sizes))]),
        bounds=(None, None),
    )
    if found.x is None:
        raise NoBalancerError(f"no approximate balancer: {found.message}")
    moments = found.x[:count] + 1j * found.x[count : 2 * count]
    return springs(allowed, np.where(np.abs(moments) > 1e-7, moments, 0).tolist())
