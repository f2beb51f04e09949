"""What special dimensions allow beyond the loop equations, read off the solved motion.

In a kite or a scissor the links' rotations obey further linear relations, and some links never
turn. Each unit's energy is linear in its first moment, so these show as a null space of samples.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kinegraph._core.tolerances import ACCURATE, BALANCED
from kinegraph._core.types import ComplexArray, FloatArray
from kinegraph.balancing.equation.equation import DesignEquation
from kinegraph.balancing.equation.loops import Solution
from kinegraph.errors import NoSolutionError
from kinegraph.kinematics.motion import Motion, solved_of
from kinegraph.kinematics.ranges import surveyed, unstopped

# A relation counts only if it holds to the solver's accuracy, and all others miss by far more.
# Over a short motion the misses fall off steadily, and then none is trusted.
HOLDS = 2e-11
MISSES = 1e-6
SAMPLES_EACH = 2  # at least, for each unknown


class Samples(NamedTuple):
    """Each group's ``turns`` as cos + i·sin, and the energy ``lifted``, in weight × size."""

    turns: ComplexArray
    lifted: FloatArray
    down: complex

    def energies(self, units: list[tuple[int, int]]) -> FloatArray:
        """Each unit's energy about its mean, for a moment of 1 and then for one of i."""
        groups, ratios = np.array(units, dtype=int).reshape(-1, 2).T
        phases = self.turns[:, groups] ** ratios * self.down.conjugate()
        table = np.concatenate([phases.real, -phases.imag], axis=1)
        return np.asarray(table - table.sum(axis=0) / len(table))

    def balanced(self, units: list[tuple[int, int]], moments: ComplexArray) -> bool:
        """Whether these moments pass, with room to spare, the check that every design gets."""
        total = self.energies(units) @ np.concatenate([moments.real, moments.imag]) + self.lifted
        spread = np.ptp(self.lifted)
        return bool(np.ptp(total) <= BALANCED / 10 * (spread if spread > HOLDS else 1))

    def without_idle_units(
        self, units: list[tuple[int, int]], moments: ComplexArray
    ) -> ComplexArray:
        """The moments, but none on a link that never turns, or where nothing is lifted."""
        turning = np.abs(self.turns - self.turns[0]).max(axis=0) > ACCURATE
        lifts = self.lifted.max() - self.lifted.min() > HOLDS
        return np.asarray(moments * (turning[[group for group, _ in units]] & lifts))


def _samples(equation: DesignEquation, motion: Motion) -> Samples:
    mechanism, gravity = equation.mechanism, equation._gravity
    down, solved = gravity / abs(gravity), solved_of(motion)
    masses = {name: link.mass for name, link in mechanism.links.items()}
    centers = solved.centers.gathered(masses)
    weights = np.array([*masses.values()])[:, None] * (down.real, down.imag)
    lifted = -weights.ravel() @ (centers - centers[..., :1]).reshape(weights.size, -1)
    turns = np.array([solved.phasors[group.mount] for group in equation._groups])
    seen = slice(None, None, 1 if motion.inputs else 2)  # a walk's other poses verify the fit
    turns, lifted = turns.reshape(-1, len(lifted)).T[seen], lifted[seen]
    return Samples(turns, (lifted - lifted.sum() / len(lifted)) / equation._solution.scale, down)


def samples_of(equation: DesignEquation) -> Samples | None:
    """Of the motion without its limits. None in space, without gravity, and for a structure."""
    if equation.mechanism.space != "planar" or not equation._gravity:
        return None
    try:
        return _samples(equation, surveyed(unstopped(equation.mechanism)))
    except NoSolutionError:
        return None


def _fitted(samples: Samples, units: list[tuple[int, int]], scale: float) -> Solution | None:
    count = len(samples.lifted)
    if SAMPLES_EACH * 2 * len(units) > count:
        return None
    left, singular, right = np.linalg.svd(samples.energies(units), full_matrices=False)
    rank = int(np.sum(singular > HOLDS * count**0.5))
    if np.any(singular[:rank] < MISSES * count**0.5):
        return None
    found = right[:rank].T @ (left[:, :rank].T @ -samples.lifted / singular[:rank])
    columns = np.column_stack([found, right[rank:].T])
    real, imaginary = np.split(columns, 2)
    table = real + 1j * imaginary
    table[np.abs(table[:, 0]) < HOLDS, 0] = 0
    table[np.abs(table[:, 1:]).max(axis=1, initial=0) < HOLDS / MISSES, 1:] = 0
    exact = samples.balanced(units, table[:, 0])
    return Solution(units, table[:, 0], table[:, 1:], scale, []) if exact else None


def measured_solution(equation: DesignEquation, samples: Samples) -> Solution | None:
    """Every exact set of units on this motion, with gears only if needed; None if none shows."""
    known, groups = equation._solution, range(len(equation._groups))
    plain = [(group, 1) for group in groups]
    if np.ptp(samples.lifted) <= HOLDS and known.stuck:
        nothing = np.zeros((len(plain), 1), complex)
        return Solution(plain, nothing[:, 0], nothing[:, 1:], known.scale, [])
    found = _fitted(samples, plain, known.scale)
    if found or (not known.stuck and known.units == plain):
        return found
    geared = plain + [(group, 2) for group in groups] if known.stuck else known.units
    return _fitted(samples, geared, known.scale)
