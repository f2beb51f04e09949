"""Units that are not exact: the fewest that leave at most a share of the peak holding torque."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Sequence

import attrs
import numpy as np

from kinegraph._core import poses
from kinegraph._core.progress import checkpoint
from kinegraph._core.tolerances import BALANCED, ROOT
from kinegraph._core.types import FloatArray
from kinegraph._core.vectors import spatial, unit
from kinegraph.balancing import duty
from kinegraph.balancing.equation.equation import DesignEquation
from kinegraph.balancing.equation.loops import Solution
from kinegraph.balancing.equation.moments import unit_lengths, unit_springs
from kinegraph.balancing.equation.spatial import SpatialEquation
from kinegraph.balancing.request import Request
from kinegraph.balancing.units.family import barred_groups
from kinegraph.balancing.units.sparse import UnitFit, fewest_within, least_peak
from kinegraph.kinematics import ranges
from kinegraph.kinematics.motion import Motion, solved_of
from kinegraph.kinetics.forces import arm_form
from kinegraph.model.spring import Spring

MARGIN = 0.94  # after three misses, each design aims this much lower, so that the search ends
NEAR_BEST = 1.05  # where the tolerance is out of reach, few units come this near to what all can do
BEST = 1.002  # the same, where the least peak is asked for and one input moves


def _templates(equation: DesignEquation, request: Request) -> list[Spring]:
    """A unit of each kind that may be used, with any stiffness."""
    barred = barred_groups(equation, request.forbid, request.parallelograms)
    lengths = unit_lengths(equation.mechanism, request.arm, request.anchor, request.size)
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
    units = duty.input_scales(motion)
    gearing = np.stack([rates[name] @ forms for name in motion.inputs], 1) * units[:, None]
    angles = ((solved.states - system.start) @ forms)[:, None]
    table = np.stack([np.sin(angles) * gearing, np.cos(angles) * gearing], -1)
    return table.reshape(*table.shape[:2], -1), duty.torques(motion).T


def _left(templates: Sequence[Spring], fit: UnitFit, peak: float, motion: Motion) -> FloatArray:
    """The share of the peak torque that a fit leaves at each pose."""
    parts, torque = _torques(motion, [templates[index] for index in fit.units])
    moments = np.column_stack([fit.moments.real, fit.moments.imag]).ravel()
    return np.asarray(np.abs(torque / peak + parts @ moments).max(axis=1))


def units_within(
    equation: DesignEquation, request: Request, rival: float = math.inf
) -> tuple[tuple[Spring, ...], float]:
    """The fewest units that meet the tolerance, and the share of the peak torque that they leave.

    Where none do, or there is no tolerance, these are few that come near to what all together can.
    A design is made on sample poses. Then its worst poses are sought and join the samples, until
    none is found that breaks the bound. The search gives up, and leaves all the torque, where it
    would take as many units as a ``rival`` design has.
    """
    tolerance, random = request.tolerance or 0.0, np.random.default_rng(0)
    motion = ranges.poses(equation.mechanism, request.over)
    templates = _templates(equation, request)
    parts, torque = _torques(motion, templates)
    peak = float(np.abs(torque).max()) or 1.0
    table, torque = parts.reshape(torque.size, -1), torque.ravel() / peak
    everything = (*range(len(templates)),)
    bound, fit = tolerance, UnitFit((), np.zeros(0, complex), math.inf)
    for attempt in itertools.count():
        checkpoint()
        margin = MARGIN ** max(0, attempt - 2)
        if attempt:
            fit = least_peak(table, torque, fit.units, bound)
        if fit.peak > bound * margin:
            found = fewest_within(table, torque, bound * margin, len(fit.units)) if bound else None
            if not (fit := found or least_peak(table, torque, everything, math.inf)).peak <= bound:
                bound = (NEAR_BEST if tolerance or len(motion.inputs) > 1 else BEST) * max(
                    fit.peak, BALANCED
                )
                fit = fewest_within(table, torque, bound) or fit
        if len(fit.units) >= rival:
            return (), 1.0
        measure = functools.partial(_left, templates, fit, peak)
        if measure(worst := duty.worst_poses(motion, measure, random)).max() <= bound * (1 + ROOT):
            break
        parts, more = _torques(worst, templates)
        table = np.vstack([table, parts.reshape(more.size, -1)])
        torque = np.append(torque, more.ravel() / peak)
    sized = zip(fit.units, fit.moments.tolist(), strict=True)
    springs = tuple(_sized(templates[index], peak * moment) for index, moment in sized)
    return springs, float(np.abs(duty.torques(worst, springs)).max() / peak)
