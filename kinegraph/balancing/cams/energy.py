"""The energy that a cam must take up, as a function of each ground joint that could carry it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.interpolate import make_interp_spline

from kinegraph._core.progress import checkpoint
from kinegraph._core.tolerances import ROOT, SAME_POSE
from kinegraph._core.types import FloatArray, Span
from kinegraph._core.vectors import unit
from kinegraph.balancing.masses import moving_weight
from kinegraph.kinematics.input_path import InputPath, input_path
from kinegraph.kinematics.motion import Motion
from kinegraph.kinetics.forces import Forces
from kinegraph.model.mechanism import Mechanism, drivable, geometry_of, input_pair
from kinegraph.model.motion_laws import interpolated

FIRST_POSES = 49
MOST_POSES = 3000
MOST_TURNS = 0.9  # of a cam that does not go all the way round, as its edge must close
MISS = 1.5e-10  # of the stroke, by which the law may miss between its rows
LEAST_RATIO = 0.3  # of the spring's least force to its greatest; the law is fitted for that


class Energy(NamedTuple):
    """The energy over the value of one ``joint`` of the ground, at ``inputs`` along ``way``.

    ``rows`` has the joint's value, rising; the energy that the spring must hold there, from 0 to 1;
    and its first two derivatives. 0 stands for the mechanism's ``top`` energy, and 1 for ``spread``
    less. If it ``repeats``, the rows cover one turn of a crank.
    """

    joint: str
    slides: bool
    way: InputPath
    inputs: FloatArray
    rows: FloatArray
    top: float
    spread: float
    repeats: bool

    def lifts(self, ratio: float) -> FloatArray:
        """The rows of the follower's lift, from 0 to 1, if its force rises from ``ratio`` to 1."""
        value, held, slope, bend = self.rows.T
        force = _force(held, ratio)
        rate = (1 + ratio) / 2 * slope / force
        rate_of_rate = ((1 + ratio) / 2 * bend - (1 - ratio) * rate**2) / force
        return np.column_stack([value, (force - ratio) / (1 - ratio), rate, rate_of_rate])


def _force(held: FloatArray, ratio: float) -> FloatArray:
    """A linear spring's force goes as the square root of its energy."""
    return np.sqrt(np.maximum(ratio**2 + (1 - ratio**2) * held, ratio**2 / 4))


def potential(motion: Motion) -> FloatArray:
    """The energy of gravity, and of any springs that the mechanism has already."""
    forces = Forces(motion)
    return forces.gravity_energy + forces.spring_energy


def ground_joints(mechanism: Mechanism) -> list[str]:
    """The pins and sliders of the ground, named as inputs are."""
    pairs = {name: input_pair(mechanism, name) for name in drivable(mechanism)}
    return [k for k, p in pairs.items() if mechanism.ground in p[2:] and p.type in ("R", "P")]


def _values(motion: Motion, joint: str) -> FloatArray:
    """A ground joint's values. In the plane they are read off its link, which is quicker."""
    mechanism, pair = motion.mechanism, input_pair(motion.mechanism, joint)
    if mechanism.dimension == 3:
        return motion.value(joint)
    sense, link = (1, pair.second) if pair.first == mechanism.ground else (-1, pair.first)
    if not pair.slides:
        return sense * motion.angles[link]
    moved = motion.mass_centers[link] - geometry_of(mechanism).mass_centers[link]
    return np.asarray(sense * moved @ unit(mechanism.joints[pair.joint].axis)[:2])


def dead_ends(way: InputPath, span: Span, within: float = SAME_POSE) -> list[float]:
    """The ends of a span that lie ``within`` this share of it from a dead point of the input."""
    reach, near = way.path.range, within * (span[1] - span[0])
    ends = zip((-1, 1), span, reach, strict=True) if reach else ()
    return [
        end
        for sign, end, last in ends
        if abs(end - last) < near and sign not in way.hits and sign not in way.path.ends
    ]


def energies(way: InputPath, span: Span, joints: list[str]) -> Iterator[Energy]:
    """For each of the joints that moves one way throughout, its energy on a few poses.

    A crank that makes most of a turn is offered a cam for the whole turn as well.
    """
    mechanism, name, (low, high) = way.drive.mechanism, way.drive.inputs[0], span
    shares = np.linspace(0, 1, FIRST_POSES)
    if dead_ends(way, span):  # the motion goes as a square root there, and only other joints serve
        shares, joints = np.sin(math.pi / 2 * shares) ** 2, [k for k in joints if k != name]
    period, free = None, way
    if high - low > 1.5 * math.pi and not way.drive.slides:
        if way.hits:
            unlimited = [joint.replace(limits=None) for joint in mechanism.joints.values()]
            free = input_path(mechanism.replace(joints=unlimited), name, None)
        period = free.path.period
    if period:
        yield from _sampled(free, low + period * np.linspace(0, 1, FIRST_POSES), joints, True)
    if not period or high - low < period * (1 - SAME_POSE):
        yield from _sampled(way, np.minimum(low + (high - low) * shares, high), joints, False)


def many_turns(way: InputPath, span: Span, joints: list[str]) -> tuple[str, int] | None:
    """A pin that turns one way by a turn or more, and the reduction that a cam on it needs."""
    motion = way.at(np.linspace(*span, 20 * FIRST_POSES))
    cycle = abs(span[1] - span[0] - (way.path.period or 0)) < SAME_POSE
    for joint in joints if not dead_ends(way, span) else ():
        steps = np.diff(_values(motion, joint))
        turns = 0 if input_pair(motion.mechanism, joint).slides else abs(steps.sum()) / math.tau
        if turns >= MOST_TURNS and steps.min() * steps.max() > 0:
            return joint, round(turns) if cycle else math.ceil(turns / 0.8)
    return None


def _sampled(
    way: InputPath, inputs: FloatArray, joints: list[str], whole: bool
) -> Iterator[Energy]:
    motion, mechanism = way.at(inputs), way.drive.mechanism
    energy = potential(motion)
    top, spread = float(energy.max()), float(np.ptp(energy))
    for joint in joints:
        at, slides = _values(motion, joint), input_pair(mechanism, joint).slides
        turns = 0 if slides else abs(at[-1] - at[0]) / math.tau
        if not (abs(turns - 1) < SAME_POSE if whole else turns < MOST_TURNS):
            continue
        if (rows := _fitted(at, (top - energy) / spread, whole)) is not None:
            yield Energy(joint, slides, way, inputs, rows, top, spread, whole)


def _fitted(at: FloatArray, held: FloatArray, repeats: bool) -> FloatArray | None:
    """Rows of a quintic spline; None if the joint stands still or turns back."""
    if at[-1] < at[0]:
        at, held = at[::-1], held[::-1]
    if np.diff(at).min() <= 1e3 * ROOT * max(at[-1] - at[0], SAME_POSE):
        return None
    if repeats:  # the seam is fitted from both sides
        pad = FIRST_POSES // 3
        x = np.concatenate([at[-pad - 1 : -1] - math.tau, at, at[1 : pad + 1] + math.tau])
        spline = make_interp_spline(x, np.pad(held[:-1], (pad, pad + 1), "wrap"), 5)
    else:
        spline = make_interp_spline(at, held, 5)
    rows = np.column_stack([at, held, spline(at, 1), spline(at, 2)])
    if repeats:
        rows[-1] = rows[0] + [math.tau, 0, 0, 0]
    return rows


def refined(energy: Energy) -> Energy | None:
    """With more poses wherever the follower's law misses between them.

    None if it shows on them that the joint turns back.
    """
    mechanism, inputs = energy.way.drive.mechanism, energy.inputs
    noise = 10 * ROOT * moving_weight(mechanism) * mechanism.size / energy.spread
    for _ in range(8):
        checkpoint()
        marks = np.arange(len(inputs))
        motion = energy.way.at(np.interp(np.arange(2 * len(marks) - 1) / 2, marks, inputs))
        at, held = _values(motion, energy.joint), (energy.top - potential(motion)) / energy.spread
        if len(inputs) > len(energy.rows):
            if (rows := _fitted(at[::2], held[::2], energy.repeats)) is None:
                return None
            energy = energy._replace(inputs=inputs, rows=rows)
        found = interpolated(energy.lifts(LEAST_RATIO), at[1::2], 1)[0]
        wanted = (_force(held[1::2], LEAST_RATIO) - LEAST_RATIO) / (1 - LEAST_RATIO)
        misses = np.abs(found - wanted) / max(MISS, noise)
        if misses.max() <= 1:
            break
        # The miss goes as the sixth power of the step. Steps change gradually, as a spline likes.
        wide = np.pad(misses, 1, "edge")
        density = np.clip(1.3 * np.max([wide[:-2], misses, wide[2:]], axis=0) ** (1 / 6), 1, 6)
        if density.sum() > MOST_POSES:
            break
        counts = np.append(0, density.cumsum())
        inputs = np.interp(np.linspace(0, counts[-1], math.ceil(counts[-1]) + 2), counts, inputs)
    return energy
