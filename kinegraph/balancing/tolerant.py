"""The fewest units that leave at most a share of the peak holding torque over a working range."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from kinegraph._core import poses
from kinegraph._core.types import FloatArray
from kinegraph._core.vectors import spatial, unit
from kinegraph.balancing import duty
from kinegraph.balancing.balancer import Balancer
from kinegraph.balancing.equation import DesignEquation
from kinegraph.balancing.loops import Solution
from kinegraph.balancing.ranges import Over, read_over
from kinegraph.balancing.sparse import Fit, fewest_within, least_peak
from kinegraph.balancing.spatial import SpatialEquation
from kinegraph.balancing.units import unit_springs
from kinegraph.balancing.verify import residual_along
from kinegraph.errors import InputError
from kinegraph.kinematics.motion import Motion, solved_of
from kinegraph.kinematics.sweeping import sweep
from kinegraph.kinetics.forces import arm_form
from kinegraph.model.mechanism import Mechanism, measure_of
from kinegraph.model.spring import Spring
from kinegraph.solvers.drive import all_inputs

SCATTERED = 1500  # poses at which the search for the worst begins
CLIMBERS, TRIES = 40, 12  # the worst of them, and the steps that each tries at a time
STRIDES = (0.15, 0.08, 0.04, 0.02, 0.007)  # as shares of each range
NEAR_BEST = 1.05  # where the tolerance is out of reach, few units come this near to what all can do


class Outcome(NamedTuple):
    balancer: Balancer
    met: bool


def _limits(mechanism: Mechanism) -> Over:
    """The ranges of several inputs: their limits, or else a turn. One input has its whole range."""
    names, ranges = all_inputs(mechanism), {}
    for name in names if len(names) > 1 else ():
        measure = measure_of(mechanism, name)
        limits = measure.pair and mechanism.joints[measure.pair.joint].limits
        if measure.slides and not limits:
            raise InputError(f"over: {name} slides without limits; give its range, or lock it")
        ranges[name] = limits or (-math.pi, math.pi)
    return read_over(ranges)


def _templates(equation: DesignEquation, barred: Collection[int], *lengths: float) -> list[Spring]:
    """A unit of each kind that may be used, with any stiffness."""
    if isinstance(equation, SpatialEquation):
        rows = (row for index, row in enumerate(equation._terms) if index not in barred)
        return [equation._unit(row, 1, *lengths) for row in rows]
    units = [each for each in equation._solution.units if each[0] not in barred]
    ones = np.ones(len(units), complex)
    solution = Solution(units, ones, ones, 1.0, [])
    return [*unit_springs(equation.mechanism, equation._groups, solution, ones, *lengths)]


def _sized(template: Spring, moment: complex) -> Spring:
    """The unit that stores −Re(moment·exp(i·φ)) where its arm has turned by φ."""
    arm, anchor = np.linalg.norm([template.arm, template.anchor], axis=1).tolist()
    turn = poses.from_rotation_vector(np.angle(moment) * unit(template.axis))
    along = poses.rotate(turn, spatial(template.anchor))[: len(template.arm)] * arm / anchor
    return attrs.evolve(template, stiffness=abs(moment) / (arm * anchor), arm=along + 0.0)


def _torques(motion: Motion, templates: Sequence[Spring]) -> tuple[FloatArray, FloatArray]:
    """What the two parts of each moment add (pose, input, part), and gravity's (pose, input)."""
    solved = solved_of(motion)
    system, rates = solved.system, solved.linearised.sensitivities
    forms = np.reshape([arm_form(system, each) for each in templates], (-1, len(system.kinds))).T
    units = system.units[[system.inputs.index(name) for name in motion.inputs]]
    gearing = np.stack([rates[name] @ forms for name in motion.inputs], 1) * units[:, None]
    angles = ((solved.states - system.start) @ forms)[:, None]
    table = np.stack([np.sin(angles) * gearing, np.cos(angles) * gearing], -1)
    return table.reshape(*table.shape[:2], -1), duty.efforts(motion).T * units


def _worst_poses(motion: Motion, springs: Sequence[Spring], random: np.random.Generator) -> Motion:
    """The poses, within the ranges of a motion, at which a search finds the most torque left."""
    given = np.array([*motion.inputs.values()]).T
    low, high, units = given.min(0), given.max(0), solved_of(motion).system.units

    def moved(shares: FloatArray) -> Motion:
        rows = low + (high - low) * shares.reshape(-1, len(low))
        return sweep(motion.mechanism, values=dict(zip(motion.inputs, rows.T, strict=True)))

    def left(shares: FloatArray) -> FloatArray:
        peaks = np.abs(duty.efforts(moved(shares), springs).T * units).max(1)
        return np.asarray(peaks.reshape(shares.shape[:-1]))

    shares = np.clip(random.uniform(-0.2, 1.2, (SCATTERED, len(low))), 0, 1)
    shares = shares[np.argsort(-left(shares))[:CLIMBERS]]
    for stride in STRIDES:
        steps = random.normal(0, stride, (CLIMBERS, TRIES, len(low)))
        steps[:, 0] = 0
        tried = np.clip(shares[:, None] + steps, 0, 1)
        shares = tried[np.arange(CLIMBERS), left(tried).argmax(1)]
    return moved(shares)


def within(
    equation: DesignEquation,
    barred: Collection[int],
    tolerance: float,
    over: Over,
    lengths: tuple[float, float],
    notes: Sequence[str],
) -> Outcome:
    """The fewest units that meet the tolerance; or few that come near to what all together can.

    A design is made on sample poses. Then its worst poses are sought and join the samples, until
    none is found that breaks the bound.
    """
    mechanism, random = equation.mechanism, np.random.default_rng(0)
    motion = duty.poses(mechanism, over := over or _limits(mechanism))
    templates = _templates(equation, barred, *lengths)
    parts, torque = _torques(motion, templates)
    peak = float(np.abs(torque).max()) or 1.0
    table, torque = parts.reshape(torque.size, -1), torque.ravel() / peak
    bound, fit = tolerance, Fit((), np.zeros(0, complex), math.inf)
    while True:
        if not (fit.units and (fit := least_peak(table, torque, fit.units, bound)).peak <= bound):
            while not (found := bound and fewest_within(table, torque, bound, len(fit.units))):
                everything = least_peak(table, torque, (*range(len(templates)),), math.inf)
                bound = NEAR_BEST * max(bound, everything.peak, 1e-9)
            fit = found
        sized = zip(fit.units, fit.moments.tolist(), strict=True)
        springs = tuple(_sized(templates[index], peak * moment) for index, moment in sized)
        worst = _worst_poses(motion, springs, random)
        left = np.abs(duty.efforts(worst, springs).T * solved_of(worst).system.units).max() / peak
        if left <= bound * (1 + 1e-9):
            break
        parts, more = _torques(worst, templates)
        table = np.vstack([table, parts.reshape(more.size, -1)])
        torque = np.append(torque, more.ravel() / peak)
    left = max(left, fit.peak)
    share = f"{100 * left:.3g}% of the peak holding torque"
    note = f"these units leave {share}"
    if not (met := bool(left <= tolerance * (1 + 1e-9))):
        cause = equation.reason or "the units that would do better are ruled out"
        count = f"{len(springs)} unit{'s' * (len(springs) != 1)}"
        asked = f", not {100 * tolerance:g}%" * bool(tolerance)
        note = f"the best found has {count} and leaves {share}{asked}: {cause}"
    residual = residual_along(motion, springs)
    return Outcome(Balancer(springs, residual, equation, True, over, notes=(*notes, note)), met)
