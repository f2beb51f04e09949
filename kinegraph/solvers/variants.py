"""One drive with other dimensions put in, without building each variant as a mechanism."""

from __future__ import annotations

import copy
from collections.abc import Sequence

import numpy as np

from kinegraph._core.tolerances import NEAR_BIFURCATION, ROOT
from kinegraph._core.types import FloatArray, IntArray
from kinegraph.model.mechanism import geometry_of, stops
from kinegraph.solvers.continuation._variants import NEAREST, sweep_all
from kinegraph.solvers.continuation.branch import Branch, first_curve
from kinegraph.solvers.drive import Drive
from kinegraph.solvers.loops.manifold import Manifold, decided
from kinegraph.solvers.loops.solved import FARTHEST, Path
from kinegraph.solvers.loops.stops import Stopped, find_stops
from kinegraph.solvers.loops.system import System

MOST_NODES = 1024  # of a variant in a compiled sweep; a longer motion is followed on its own


def _numbers(system: System) -> list[FloatArray]:
    return [system.loops.shapes, system.loops.marks, system.carried[1], system.start]


class Variants:
    """The general solver's tables are linear in where each link has its joints and points."""

    def __init__(self, drive: Drive, slots: Sequence[tuple[str, str]]) -> None:
        self._drive, self._start, mechanism = drive, drive.start, drive.mechanism
        system, step = drive.system, mechanism.size / 64
        self._held = system.holding(system.driven)
        # Contacts have their points worked out, and a singular start needs a closer look.
        regular = self._start.system is system and self._start.pose.state is system.start
        self.usable = regular and not geometry_of(mechanism).contacts
        shifts = [
            {slot: step * axis} for slot in slots for axis in np.eye(3)[: mechanism.dimension]
        ]
        moved = [
            _numbers(System(mechanism, drive.inputs, drive.assembly, shifts=shift))
            for shift in (shifts if self.usable else ())
        ]
        self._gradients = [
            (np.array([each[k] for each in moved]) - own) / step
            for k, own in enumerate(_numbers(system) if moved else ())
        ]

    def _shifted(self, shifts: FloatArray) -> list[FloatArray]:
        """The tables for shifts (…, coordinate)."""
        tables = zip(_numbers(self._drive.system), self._gradients, strict=True)
        return [own + np.tensordot(shifts, gradient, 1) for own, gradient in tables]

    def points(
        self, shifts: FloatArray, values: FloatArray, names: Sequence[str]
    ) -> tuple[FloatArray, IntArray]:
        """Points (variant, name, coordinate, sample), and which variants have them.

        These come in one compiled pass, which knows no stops. The others need a :meth:`path`.
        """
        system, curve = self._drive.system, first_curve(self._start)
        shapes, marks, levers, starts = self._shifted(shifts)
        rows, width = [system.rows[name] for name in names], curve.nodes.shape[1]
        found = np.zeros((len(shifts), len(rows), 3, len(values)))
        done = np.zeros(len(shifts), np.int64)
        nodes, tangents = np.empty((2, MOST_NODES, width))
        if np.abs(starts - system.start).max() < ROOT:  # a coordinate's start moves with its point
            sweep_all(
                curve.solver,
                (shapes, marks, np.ascontiguousarray(levers[:, rows])),
                curve.nodes[0],
                curve.tangents[0],
                curve.sliding,
                FARTHEST,
                values / system.units[0],
                system.carried[0][rows],
                (nodes, tangents, np.empty(MOST_NODES)),
                (np.empty((len(values), width)), np.empty((len(values), len(system.kinds)))),
                found,
                done,
            )
        size = system.mechanism.dimension
        return found[:, :, :size] * system.size + system.origin[:size, None], done

    def path(self, shifts: FloatArray) -> Path | None:
        """The motion with the slots shifted so; None where the variant needs a sweep of its own."""
        template, pose = self._drive.system, self._start.pose
        shapes, marks, levers, start = self._shifted(shifts)
        system = copy.copy(template)
        system.tables, system.carried = (template.tables[0], shapes), (template.carried[0], levers)
        system.carriers = dict(zip(template.rows, zip(*system.carried, strict=True), strict=True))
        system.loops, system.start = template.loops._replace(shapes=shapes, marks=marks), start
        manifold = Manifold(system)
        if manifold.close(start, most=0) is None:
            held = copy.copy(system)
            held.loops = self._held.loops._replace(shapes=shapes, marks=marks)
            closed = Manifold(held).close(start, most=12)
            if closed is None or np.abs(closed - start).max() > NEAREST:
                return None
            system.start = closed
        here = manifold.at(system.start, rank=pose.rank)
        if here.flaw > ROOT or here.weakest.min(initial=1) < NEAR_BIFURCATION or not decided(here):
            return None
        path = Branch(first_curve(self._start._replace(pose=here)))
        if path.ends:
            return None
        first = float(system.start[system.driven[0]] * system.units[0])
        hits = find_stops(path, system, first) if stops(system.mechanism) else None
        return Stopped(path, hits) if hits else path
