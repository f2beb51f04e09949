"""A serial arm: recognising one, and choosing the quickest way to all of its solutions.

These ways only answer where they are sure. The rest is for the general solver.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from kinegraph._core import poses
from kinegraph._core.tolerances import DRAWING, PLUMB, ROOT, SAME_POSE
from kinegraph._core.types import ComplexArray, FloatArray, IntArray
from kinegraph._core.vectors import cross
from kinegraph.model.joint_types import BALL, SLIDE
from kinegraph.model.mechanism import input_pair, stops
from kinegraph.solvers.arms import _closed_forms, _elimination
from kinegraph.solvers.arms._chain import (
    MOST_SOLUTIONS,
    UNSURE,
    ArmTables,
    place_links,
    scratch_for,
)
from kinegraph.solvers.arms._closed_forms import ClosedForm
from kinegraph.solvers.assembly import Assembly
from kinegraph.solvers.loops.system import System

LARGEST = 1e8  # gain of a companion matrix whose eigenvalues are trusted
NOISE = 1e-12  # bounds the rounding of the equations, generously
NEARLY_REAL, FAR_FROM_REAL = 1e-3, 0.5  # a root's imaginary part, in radians
TRIALS = 6  # poses on which an order of elimination is tried

Ordering = tuple[IntArray, float]  # the joints, and the sense in which they go round the loop


def serial_arm(
    system: System, place: tuple[str, FloatArray] | None, turned: str | None
) -> SerialArm | None:
    """The arm that carries a target, if it has a quick way to its solutions.

    The target has a ``place`` for a point of a link, a rotation for the link ``turned``, or both.
    """
    mechanism = system.mechanism
    if system.closures or mechanism.couplings or any(stop.ends for stop in stops(mechanism)):
        return None
    forms = [system.value_form(input_pair(mechanism, name)) for name in system.inputs]
    if any([*map(abs, form.values())] != [1] for form in forms):
        return None
    inputs = {j: k for k, form in enumerate(forms) for j in form}
    welded = {j for form in system.forms if len(form) == 1 for j in form}
    if len(inputs) < len(forms) or any(
        kind == BALL or (j not in inputs and j not in welded) for _, kind, j in system.edges
    ):
        return None

    def carriers(link: str) -> tuple[int, ...]:
        found, body = [], system.body[link]
        while body:
            body, _, j = system.edges[body - 1]
            found += [inputs[j]] if j in inputs else []
        return tuple(found[::-1])

    chain, *others = {carriers(link) for link in (place and place[0], turned) if link}
    if others or not 2 <= len(chain) <= 6:
        return None
    if any(mechanism.joints[input_pair(mechanism, system.inputs[k]).joint].pitch for k in chain):
        return None
    arm = SerialArm(system, chain, place, turned)
    return arm if arm.form or arm.orderings else None


class SerialArm:
    """The inputs ``chain``, from the base, which lead to a target. Any others stay as they are."""

    def __init__(
        self,
        system: System,
        chain: Sequence[int],
        place: tuple[str, FloatArray] | None,
        turned: str | None,
    ) -> None:
        self.system, self.chain = system, list(chain)
        self.idle = [name for k, name in enumerate(system.inputs) if k not in chain]
        (bodies,), (screws,) = system.placed(system.start[None])
        self._link, self._lever = turned, np.zeros(3)
        if place:
            self._link, self._lever = place[0], system.lever(*place)
        self._body = system.body[str(self._link)]
        self._tip = poses.apply(bodies[self._body], self._lever)
        self._home = bodies[system.body[turned]] * np.repeat([1, 0], [4, 3]) if turned else None
        # What a unit of each joint's value adds to the system's coordinates.
        self.shifts, axes = np.zeros((len(chain), len(system.kinds))), []
        limits = np.tile([-math.inf, math.inf], (len(chain), 1))
        for row, k in enumerate(chain):
            pair = input_pair(system.mechanism, system.inputs[k])
            ((j, sign),) = system.value_form(pair).items()
            self.shifts[row, j], self.shifts[row, system.driven[k]] = sign, 1
            spin, speed = np.split(sign * screws[j], 2)
            at = cross(spin, speed + cross(spin, self._tip))
            axes.append([*speed, *at, 1] if system.kinds[j] == SLIDE else [*spin, *at, 0])
            for stop in stops(system.mechanism):
                if own := system.value_form(system.counted[str(stop.joint)]).get(j):
                    ends = own * sign * np.array([stop.low, stop.high]) / system.units[k]
                    limits[row] = np.sort(ends) - system.start[system.driven[k]]
        table = np.array(axes)
        for row in range(len(table) - 2, -1, -1):  # short links keep the error bounds tight
            h, at, following = table[row, :3], table[row, 3:6], table[row + 1, 3:6]
            at += h * (h @ (following - at)) + (following - at) * table[row, 6]
        links = np.diff(table[:, 3:6], axis=0, append=0)
        extent = max(1.0, float(np.linalg.norm(links, axis=1).sum()))
        self.tables = ArmTables(table, limits, float(bool(place)), float(bool(turned)), extent)
        self.form = min(
            _closed_forms_of(self.tables), key=lambda f: max(f.flaw, ROOT), default=None
        )

    def solve(self, targets: FloatArray) -> tuple[FloatArray, IntArray]:
        """For poses (target, 7), the moves (target, solution, joint) from the start, and counts.

        Moves are in radians and sizes. A count may also be ``UNSURE`` or ``BEYOND_LIMITS``.
        """
        system, goals = self.system, np.array(targets, order="C")
        goals[:, 4:] = (targets[:, 4:] - system.origin) / system.size - self._tip
        if self._home is not None and self._home[:3].any():
            goals[:, :4] = poses.compose(targets, poses.inverse(self._home))[:, :4]
        joints, exact = len(self.chain), self.form and self.form.flaw < ROOT
        moves = np.full((len(goals), 8 if exact else MOST_SOLUTIONS, joints), np.nan)
        counts = np.full(len(goals), UNSURE, np.int64)
        if self.form:
            _closed_forms.solve(self.tables, self.form, goals, scratch_for(joints), moves, counts)
        for ordering in () if exact or UNSURE not in counts else self.orderings:
            if (left := counts == UNSURE).any():
                moves[left], counts[left] = _eliminated(self.tables, ordering, goals[left])
        return moves, counts

    def assemblies(self, moves: FloatArray) -> list[Assembly]:
        """The poses of one target's solutions. An open arm can move to each of them."""
        states = self.system.start + moves @ self.shifts
        return self.system.assemblies(states, True, self.system.placed(states, place_links)[0])

    @functools.cached_property
    def orderings(self) -> list[Ordering]:
        """The orders of elimination that find trial poses again, the best conditioned first.

        Special axes make some of the twelve orders degenerate.
        """
        tables, system = self.tables, self.system
        if len(self.chain) < 6 or tables.axes[:, 6].any() or not tables.placed * tables.turned:
            return []
        trials = np.random.default_rng(0).uniform(-3, 3, (TRIALS, 6))
        states = system.start + np.vstack([np.zeros(6), trials]) @ self.shifts
        ends = poses.shifted(system.placed(states)[0][:, self._body], self._lever)
        goals = poses.compose(ends[1:], poses.inverse(ends[0]))
        goals[:, 4:] = ends[1:, 4:] - ends[0, 4:]
        free = tables._replace(limits=np.tile([-math.inf, math.inf], (6, 1)))
        orders = [((k + way * np.arange(6)) % 6, float(way)) for way in (1, -1) for k in range(6)]
        gains = [np.median(_companions(free, order, goals)[1]) for order in orders]
        kept = []
        for k in np.argsort(gains):
            moves, counts = _eliminated(free, orders[k], goals)
            found = np.any(np.abs(moves - trials[:, None]).max(axis=2) < SAME_POSE, axis=1)
            if (found | (counts == UNSURE)).all() and 2 * found.sum() >= TRIALS:
                kept.append(orders[k])
        return kept


def _companions(
    arm: ArmTables, ordering: Ordering, goals: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The matrices, and how much each magnifies rounding."""
    matrices, gains = np.zeros((len(goals), 24, 24)), np.empty(len(goals))
    _elimination.companions(
        arm, *ordering, goals, scratch_for(6), np.empty((12, 38)), matrices, gains
    )
    return matrices, gains


def _eliminated(
    arm: ArmTables, ordering: Ordering, goals: FloatArray
) -> tuple[FloatArray, IntArray]:
    matrices, gains = _companions(arm, ordering, goals)
    matrices[gains > LARGEST] = 0
    roots, vectors = (np.ascontiguousarray(part, complex) for part in np.linalg.eig(matrices))
    moves = np.full((len(goals), MOST_SOLUTIONS, 6), np.nan)
    counts = np.where((gains > LARGEST) | _maybe_real(roots, vectors, gains), UNSURE, 0)
    _elimination.solve(arm, *ordering, goals, roots, vectors, scratch_for(6), moves, counts)
    counts[np.linalg.norm(goals[:, 4:], axis=1) > 2 * arm.extent + DRAWING] = 0
    return moves, counts


def _maybe_real(roots: ComplexArray, vectors: ComplexArray, gains: FloatArray) -> NDArray[np.bool_]:
    """For each matrix, whether a complex root may be a real one that rounding has moved.

    An eigenvalue's error goes with the length of its left eigenvector.
    """
    try:
        errors = NOISE * gains[:, None] * np.abs(np.linalg.inv(vectors)).max(axis=2)
    except np.linalg.LinAlgError:
        return np.ones(len(roots), dtype=bool)
    as_angle = 2 / (1 + np.abs(roots) ** 2)
    margins = NEARLY_REAL + np.fmin(errors * as_angle, FAR_FROM_REAL)
    return np.asarray(((roots.imag > 0) & (roots.imag * as_angle < margins)).any(axis=1))


def _closed_forms_of(arm: ArmTables) -> Iterator[ClosedForm]:
    """Those that the axes allow, to the digits with which arms are described."""
    axes, origin, flaw = arm.axes, np.zeros(3), _splay(arm.axes)
    turning, sliding = np.flatnonzero(axes[:, 6] == 0), np.flatnonzero(axes[:, 6])
    if arm.placed and len(turning) == 2 + arm.turned and len(sliding) < 2 and flaw < ROOT:
        yield ClosedForm(turning, 0, True, origin, flaw, int(sliding.max(initial=-1)))
    if len(sliding):
        return
    if len(axes) == 3 and arm.placed != arm.turned:
        yield ClosedForm(turning, 3 * int(arm.placed), False, origin, 0.0, -1)
    for first in range(3, -1, -1) if len(axes) == 6 and arm.placed and arm.turned else ():
        three, order = axes[first : first + 3], (first + 3 + np.arange(6)) % 6
        across = np.eye(3) - three[:, :3, None] * three[:, None, :3]
        levels = across @ three[:, 3:6, None]
        center = np.linalg.lstsq(across.reshape(9, 3), levels.ravel(), rcond=None)[0]
        apart = float(np.linalg.norm(across @ center - levels[..., 0], axis=1).sum())
        if (splay := _splay(three)) < 2 * PLUMB:
            yield ClosedForm(order, 3, True, origin, 2 * splay * arm.extent, -1)
        elif apart < 2 * PLUMB and np.linalg.norm(center) < 2 * arm.extent:
            yield ClosedForm(order, 3, False, center.astype(float), 2 * apart, -1)


def _splay(axes: FloatArray) -> float:
    """The sum of the angles by which neighbouring axes miss being parallel."""
    return float(np.linalg.norm(cross(axes[1:, :3], axes[:-1, :3]), axis=1).sum())
