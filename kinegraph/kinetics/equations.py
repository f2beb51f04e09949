"""A mechanism's equations of motion, laid out for the compiled stages."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kinegraph._core import poses
from kinegraph._core.tolerances import CLOSED, DRAWING, RANK_FOR_RATES, STILL, WEIGHTLESS
from kinegraph._core.types import FloatArray, Indices
from kinegraph._core.vectors import ORIGIN, Z, spatial, velocity
from kinegraph.errors import InputError, SingularError, warn
from kinegraph.kinetics import _stages
from kinegraph.kinetics._chart import Chart
from kinegraph.kinetics._stages import END, SAMPLES, Model, Rows
from kinegraph.kinetics.forces import Action, seat_on
from kinegraph.kinetics.masses import masses_of
from kinegraph.model.forces import Law
from kinegraph.solvers.loops.idle import working_joints
from kinegraph.solvers.loops.manifold import Linear
from kinegraph.solvers.loops.system import System

BATCH = 33  # samples that are interpolated at one call


class Term(NamedTuple):
    """A ``law`` on the distance between ``ends``, or else on a ``form`` of the coordinates."""

    place: str
    law: Law
    form: FloatArray | float = 0.0
    ends: Sequence[str] | None = None


@functools.cache
def _method() -> tuple[FloatArray, FloatArray]:
    """The tableau and nodes of Dormand and Prince's method of order 8, as ``Rows`` has them.

    SciPy does not promise to keep them. Without them they are zero, and every step is implicit.
    """
    from scipy.integrate import DOP853  # slow to load

    if not all(hasattr(DOP853, k) for k in ("A", "B", "C", "D", "E3", "E5", "A_EXTRA", "C_EXTRA")):
        warn("this SciPy hides the coefficients of DOP853, so simulations use Radau and are slower")
        return np.zeros((SAMPLES + 9, SAMPLES)), np.zeros(SAMPLES + BATCH)

    def padded(weights: FloatArray) -> FloatArray:
        return np.pad(np.atleast_2d(weights), ((0, 0), (0, SAMPLES - weights.shape[-1])))

    whole, (first, last) = padded(DOP853.B), np.eye(SAMPLES)[[0, END]]
    stages = DOP853.A, whole, DOP853.A_EXTRA, DOP853.E5, DOP853.E3
    between = whole, first - whole, 2 * whole - first - last, DOP853.D
    nodes = np.concatenate([DOP853.C, [1.0], DOP853.C_EXTRA, np.zeros(BATCH)])
    return np.vstack([*map(padded, (*stages, *between))]), nodes


def _loads(system: System, loads: Sequence[Action]) -> tuple[Indices, FloatArray]:
    found = []
    for load in loads:
        for seat, (force,) in load.forces:
            body, lever = seat_on(system, seat)
            found.append([body, *lever, *spatial(force) * system.size, *ORIGIN])
        for link, (torque,) in load.torques:
            found.append(
                [system.body[link], *ORIGIN, *ORIGIN, *(torque if torque.ndim else torque * Z)]
            )
    table = np.reshape(found, (-1, 10))
    return table[:, 0].astype(np.uint32), table[:, 1:].copy()


def _model(system: System, elements: Sequence[Term], loads: Sequence[Action]) -> Model:
    mechanism, size, count = system.mechanism, system.size, len(elements)
    masses = np.zeros((len(system.edges) + 1, 13))
    for link, mass, inertia in zip(*masses_of(mechanism), strict=True):
        weight = mechanism.links[link].mass * size * spatial(mechanism.gravity)
        masses[system.body[link]] = mass * size**2, *weight, *inertia.ravel()
    ends, levers = np.zeros((count, 2), dtype=np.uint32), np.zeros((count, 7))
    forms, laws = np.zeros((count, len(system.kinds))), [element.law for element in elements]
    for e, element in enumerate(elements):
        forms[e] = element.form
        if element.ends:
            ends[e], points = zip(*(system.carriers[end] for end in element.ends), strict=True)
            levers[e] = *points[0], *points[1], size
    linear = [(law.preload + law.stiffness * law.rest, law.stiffness, law.damping) for law in laws]
    tables = (
        *np.reshape(linear, (-1, 3)).T.copy(),
        np.reshape([law.engaged for law in laws], (-1, 2)),
    )
    return Model(masses, ends, levers, forms, *tables, *_loads(system, loads))


class EquationsOfMotion:
    """The motion of the branch through ``pose``, from the start of its system.

    The efforts of the first ``steered`` elements are left to the caller. Loops may stay as open as
    ``allowed``. ``spins`` counts the freedoms that have no inertia and need none.
    """

    def __init__(
        self,
        pose: Linear,
        elements: Sequence[Term],
        steered: int,
        loads: Sequence[Action],
        allowed: float,
    ) -> None:
        self.pose, self.system, self.elements, self.spins = pose, pose.system, elements, 0
        system, rank, count = pose.system, pose.rank, len(pose.motions)
        width, height = len(system.kinds), len(system.loops.constants)
        bodies, rows = len(system.edges) + 1, SAMPLES + BATCH
        self._chart = Chart(
            np.arange(height, dtype=np.uint32),
            np.arange(width, dtype=np.uint32),
            np.zeros((rank, rank)),
            np.zeros(rank, dtype=np.uint32),
            np.zeros((count + 2, width)),
            np.zeros((count + 2, width)),
            np.zeros((count + 2, width)),
            np.zeros(width),
            np.zeros((2, bodies, 6)),
            np.zeros(width),
            np.zeros(width),
        )
        self._scratch = _stages.Scratch(
            np.zeros((count, 2 * count + 2 + steered)),
            np.zeros((count, count)),
            np.zeros(count, dtype=np.uint32),
            np.zeros((count, bodies, 6)),
            np.zeros((count, 6)),
        )
        self.rows = Rows(
            _method()[0],
            _method()[1].copy(),
            np.zeros((rows, 2, width)),
            np.zeros((rows, 2, width)),
            np.zeros((rows, steered, width)),
            np.zeros((rows, 2, len(elements))),
            np.zeros((rows, bodies, 6)),
            np.zeros((rows, width)),
            np.zeros(rows),
        )
        self.rows.states[0, 0], self.rows.anchors[0] = system.start, pose.state
        solver = system.loops, system.unknowns(), system.work(width), self._chart
        self._model = _model(system, elements, loads)
        self._parts = solver, self._model, self._scratch, self.rows
        self._allowed = max(pose.allowed, allowed, CLOSED)
        if self.fill(0, 1, 1.0, 1.0)[0]:
            raise SingularError("the mechanism starts at a singular pose that no motion passes")
        self._heaviest = float(self._modes()[0][-1])
        self._find_spins()

    def fill(self, first: int, last: int, step: float, speed_scale: float) -> tuple[float, float]:
        """See :func:`_stages.fill`."""
        return _stages.fill(*self._parts, first, last, step, self.spins, self._allowed, speed_scale)

    def freedoms(self) -> tuple[Indices, FloatArray]:
        """At the row that was filled last: the independent coordinates, and each one's motion."""
        free = self._chart.columns[len(self._chart.factors) :]
        return np.sort(free), self._chart.local[free.argsort()]

    def _modes(self) -> tuple[FloatArray, FloatArray]:
        """At the row that was filled last: principal inertias, rising, and their unit motions."""
        tangents = self._chart.local[:-2]
        unit = np.linalg.inv(np.linalg.cholesky(tangents @ tangents.T))
        inertias, mixes = np.linalg.eigh(unit @ self._scratch.table[:, : len(unit)] @ unit.T)
        return inertias, mixes.T @ unit @ tangents

    def _twists(self, motions: FloatArray) -> FloatArray:
        return self.system.twists(self.system.placed(self.system.start[None])[1], motions)

    def _find_spins(self) -> None:
        system, here = self.system, self.pose._replace(state=self.system.start)
        inertias, motions = self._modes()
        # A rod's centre may be rounded off its axis.
        light = inertias <= DRAWING**2 * self._heaviest
        idle = np.array([not working_joints(here, motion[None]) for motion in motions])
        empty = (inertias <= WEIGHTLESS * self._heaviest) & ~idle
        if empty.any() or not self._heaviest:
            raise InputError(
                f"links: {self._weightless(motions[empty] if empty.any() else motions)}"
            )
        spins = motions[light & idle]
        self.spins, twists, bodies = len(spins), self._twists(spins), system.poses_at(system.start)
        for body in system.body.values() if len(spins) > 1 else ():
            if np.linalg.matrix_rank(twists[:, body, :3], STILL) > 1:  # it swings, too
                raise InputError(f"links: {self._weightless(spins)}")
        moved = [
            name
            for name, (body, _) in system.carriers.items()
            if np.abs(velocity(twists[:, body], system.point(bodies, name))).max(initial=0) > STILL
        ]
        for element in self.elements:
            turned = np.abs(spins * element.form).max(initial=0) > STILL * np.max(
                np.abs(element.form)
            )
            acts = element.law.stores_energy or element.law.damping
            acts = acts or element.place in ("efforts", "springs")
            if acts and (turned or set(element.ends or ()) & set(moved)):
                raise InputError(f"{element.place}: {self._weightless(spins)}")
        for body, load in zip(self._model.loaded, self._model.loads, strict=True):
            at = poses.apply(bodies[body], load[:3])
            work = velocity(twists[:, body], at) @ load[3:6] + twists[:, body, :3] @ load[6:]
            if np.abs(work).max(initial=0) > STILL * np.abs(load[3:]).max():
                raise InputError(f"loads: {self._weightless(spins)}")
        if moved:
            warn(f"a spin without inertia can move {', '.join(moved)}; it is taken to stay at rest")

    def _weightless(self, motions: FloatArray) -> str:
        speeds = np.abs(self._twists(motions)).max(axis=(0, 2))
        links = [
            link
            for link, body in self.system.body.items()
            if speeds[body] > 1e3 * STILL * speeds.max()
        ]
        links.sort(key=lambda link: not self.system.mechanism.links[link].mass)
        return (
            f"a freedom that moves {', '.join(links[:8])} has no inertia, so its acceleration is"
            " not decided; give a link there a `mass` off its axis, or an `inertia`"
        )

    def why_stuck(self) -> str:
        """What keeps the motion from going on from row 0."""
        spins, self.spins = self.spins, 0
        if not self.fill(0, 1, 1.0, 1.0)[0]:
            inertias, motions = self._modes()
            if inertias[spins] < RANK_FOR_RATES * self._heaviest:
                return self._weightless(motions[spins : spins + 1])
        return (
            "the mechanism comes to a singular pose that no motion passes, a redundant constraint"
            " binds, or an effort grows without bound"
        )

    def launch(self, given: dict[str, tuple[int, float]], resting: Sequence[int]) -> None:
        """Set the starting rates, from the coordinates and rates that are ``given`` by name.

        Where freedoms remain, the coordinates in ``resting`` are still, first ones first. What
        remains then takes the least energy, and no link spins needlessly.
        """
        spins, self.spins = self.spins, 0
        self.fill(0, 1, 1.0, 1.0)
        self.spins, (inertias, motions) = spins, self._modes()
        momenta = np.sqrt(inertias.clip(0) / self._heaviest)[:, None] * motions
        turns = self._twists(motions)[..., :3].reshape(len(motions), -1).T @ motions
        unit, rates = np.eye(motions.shape[1]), np.zeros(motions.shape[1])
        wishes = [(unit[[j]], rate) for j, rate in (*given.values(), *((j, 0.0) for j in resting))]
        for rows, rate in (
            *wishes,
            (momenta[inertias > DRAWING**2 * self._heaviest], 0.0),
            (turns, 0.0),
        ):
            if len(motions) and len(rows):
                left, singular, right = np.linalg.svd(rows @ motions.T)
                rank = int(np.sum(singular > RANK_FOR_RATES))
                mix = (rate - rows @ rates) @ left[:, :rank] / singular[:rank] @ right[:rank]
                rates, motions = rates + mix @ motions, right[rank:] @ motions
        fastest = max((abs(rate) for _, rate in given.values()), default=0.0)
        for name, (j, rate) in given.items():
            if abs(rates[j] - rate) > DRAWING * fastest:
                cause = "is at a dead point, or its speed follows from the others that are given"
                raise InputError(f"speeds: {name} cannot start at that speed: it {cause}")
        self.rows.states[0, 1] = rates
