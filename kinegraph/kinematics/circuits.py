"""Circuits: the separate motions that a mechanism has without being taken apart."""

from __future__ import annotations

import math
from collections.abc import Iterator

import attrs
import numpy as np
from scipy.interpolate import CubicHermiteSpline

from kinegraph._core.tolerances import COINCIDENT
from kinegraph._core.types import FloatArray, frozen
from kinegraph.errors import InputError, NoSolutionError, SingularError
from kinegraph.kinematics.motion import Motion
from kinegraph.kinematics.sweeping import checked_count
from kinegraph.model import values
from kinegraph.model.mechanism import Mechanism, has_wheels
from kinegraph.solvers.assembling import starting_assemblies
from kinegraph.solvers.assembly import Assembly
from kinegraph.solvers.continuation import _curve
from kinegraph.solvers.continuation.branch import SHOWN, TURNS, Branch, first_curve
from kinegraph.solvers.continuation.curve import Curve, arc_lengths
from kinegraph.solvers.continuation.sampling import sample_poses
from kinegraph.solvers.continuation.start import Start, start_of
from kinegraph.solvers.drive import Drive, single_drive
from kinegraph.solvers.loops.solved import Solved
from kinegraph.solvers.loops.surface import Surface
from kinegraph.solvers.loops.system import System

MOST_PIECES = 256
LEVELS = 12  # input values at which every planar assembly is found
STARTS = 400

Piece = tuple[Curve, float, float]  # and the input's coordinate at its beginning and its end


@attrs.frozen(repr=False, eq=False)
class Circuit:
    """A ``motion`` that passes its ``dead_points``, the input values at which the input reverses.

    It is ``closed`` if it comes back to its first pose, and open if a slider runs off to infinity.
    """

    motion: Motion
    dead_points: tuple[float, ...]
    closed: bool

    def __repr__(self) -> str:
        return (
            f"Circuit({'closed' if self.closed else 'open'}, {len(self.dead_points)} dead points)"
        )


class _Traced:
    """The pieces of the circuit through a start."""

    def __init__(self, start: Start) -> None:
        self.start, self.branch = start, (branch := Branch(first_curve(start)))
        curve, system = branch.curve, start.system
        self._turn = 0.0 if curve.sliding[-1] else math.tau
        first = min(max(float(system.start[system.driven[0]]), curve.span[0]), curve.span[1])
        self.closed = bool(branch.period)
        self.pieces: list[Piece] = [(curve, first, first + (branch.period or math.tau))]
        if branch.range:
            self.pieces = [(curve, first, curve.span[1]), *self._onwards(curve, 1)]
            if self.closed:
                last, _, end = self.pieces[-1]
                final = self._reversed(last, -1)
                self.pieces.append((final, end, min(end + first - curve.span[0], final.span[1])))
            else:
                behind = [(t, end, begin) for t, begin, end in self._onwards(curve, -1)]
                self.pieces = [*behind[::-1], (curve, *curve.span), *self.pieces[1:]]

    def _reversed(self, curve: Curve, sign: int) -> Curve:
        """The curve that goes on from the limit at one end of ``curve``."""
        node, tangent = curve.nodes[-(sign > 0)], curve.tangents[-(sign > 0)]
        heading = -curve.state(tangent, rate=True)
        onward = Curve(self.start, curve.base, curve.gain, curve.state(node), heading)
        onward.extend(-sign, node[-1] - sign * (TURNS * self._turn or math.inf))
        return onward

    def _onwards(self, curve: Curve, sign: int) -> Iterator[Piece]:
        # A limit's pose is ill-conditioned, so home is the middle of the first piece.
        home = curve.solve(np.array([sum(curve.span) / 2])).states[0]
        for _ in range(MOST_PIECES):
            if curve.ends[sign] == _curve.STUCK:
                raise SingularError("the circuit cannot be followed past a singular pose")
            if curve.ends[sign] != _curve.LIMIT:
                return
            curve, sign = self._reversed(curve, sign), -sign
            if sign > 0 and self._passes(curve, home):
                self.closed = True
                return
            yield curve, curve.span[sign < 0], curve.span[sign > 0]
        raise NoSolutionError(f"the circuit does not close within {MOST_PIECES} dead points")

    def _passes(self, curve: Curve, state: FloatArray) -> bool:
        value, poses = state[self.start.system.driven[0]], self.start.system.poses_at(state)
        low, high = curve.span[0] - COINCIDENT, curve.span[1] + COINCIDENT
        same = np.arange(low + (value - low) % math.tau, high, math.tau) if self._turn else [value]
        return any(low <= s <= high and curve.is_at(s, poses) for s in same)

    def holds(self, state: FloatArray) -> bool:
        return any(self._passes(curve, state) for curve, _, _ in self.pieces)

    def circuit(self, steps: int) -> Circuit:
        system, unit = self.start.system, float(self.start.system.units[0])
        if self.branch.range:
            solved = Solved.at(system, self._spread(steps), self.start.idle)
            ends = [end * unit for _, *both in self.pieces for end in both]
            reach, dead = (min(ends), max(ends)), tuple(ends[1:-1:2])
        else:
            solved = self.branch.solve(np.linspace(*self.pieces[0][1:], steps + 1))
            reach, dead = None, ()
        columns = (solved.states[:, system.driven] * system.units).T
        inputs = frozen(dict(zip(system.inputs, columns, strict=True)))
        motion = Motion(system.mechanism, inputs, reach, self.branch.period, solved)
        return Circuit(motion, dead, self.closed)

    def _spread(self, steps: int) -> FloatArray:
        """States at even distances along the pieces."""
        splines, covered = [], 0.0
        for curve, begin, end in self.pieces:
            near = np.abs(curve.nodes * curve.sliding).max(axis=1) <= SHOWN
            nodes = curve.nodes[near]
            arc = arc_lengths(nodes)
            kept = np.append(True, np.diff(arc) > 0)
            if kept.sum() > 1:
                spline = CubicHermiteSpline(
                    arc[kept], nodes[kept, -1], curve.tangents[near][kept, -1]
                )
                first, last = np.interp([begin, end], nodes[:, -1], arc)
                splines.append((curve, spline, covered, first, last, begin, end))
                covered += abs(last - first)
        places = np.linspace(0, covered, steps + 1)
        owners = np.searchsorted([each[2] for each in splines], places, side="right") - 1
        states = np.empty((steps + 1, len(self.start.system.kinds)))
        for index, (curve, spline, before, first, last, begin, end) in enumerate(splines):
            if (own := owners == index).any():
                wanted = spline(first + np.sign(last - first) * (places[own] - before))
                if self.closed:  # it begins and ends at the very start
                    wanted[places[own] == 0], wanted[places[own] == covered] = begin, end
                states[own] = curve.solve(wanted).states
        return states


def _prepared(mechanism: Mechanism, steps: int, input: str | None) -> Drive:
    drive = single_drive(mechanism, input)
    checked_count(values.integer(steps, "steps", 1), mechanism, "steps")
    drive.start.warn()
    return drive


def follow_circuit(mechanism: Mechanism, steps: int = 360, *, input: str | None = None) -> Circuit:
    """The circuit of the starting pose, followed through its dead points.

    Samples are spread evenly along the motion of all joints, or over a crank's period.

    >>> import kinegraph as kg
    >>> follow_circuit(kg.example("four-bar"), input="D")
    Circuit(closed, 2 dead points)
    """
    return _Traced(_prepared(mechanism, steps, input).start).circuit(steps)


def _candidates(drive: Drive) -> Iterator[tuple[FloatArray, Assembly | None]]:
    mechanism, system, name = drive.mechanism, drive.system, drive.inputs[0]
    span = mechanism.size * len(mechanism.links) if drive.slides else math.tau
    isolated = mechanism.space == "planar" and not drive.start.idle  # a roller spins freely
    for level in range(LEVELS if isolated else 0):
        given = {**drive.zero, name: drive.zero[name] + span * ((level * 0.382 + 0.5) % 1 - 0.5)}
        for assembly in starting_assemblies(mechanism, given):
            yield system.state_at(assembly), assembly
    if not has_wheels(mechanism):  # or teeth would jump
        held = system.holding(system.driven[1:])
        yield from ((state, None) for state in sample_poses(Surface(held), STARTS, 1.0))


def circuits(
    mechanism: Mechanism, steps: int = 360, *, input: str | None = None
) -> tuple[Circuit, ...]:
    """Every circuit that a seeded search finds, that of the starting pose first.

    Branches that cross at a change point count as separate circuits.
    """
    drive = _prepared(mechanism, steps, input)
    found = [_Traced(drive.start)]
    for state, assembly in _candidates(drive):
        far = np.abs(state * found[0].start.system.sliding).max() > SHOWN
        if not far and not any(traced.holds(state) for traced in found):
            system = System(mechanism, drive.inputs, assembly or drive.system.assembly(state))
            try:
                start = start_of(system)
            except (InputError, SingularError):
                continue  # the input does not drive the motion through this pose
            if start.pose.state is system.start:
                found.append(_Traced(start))
    return tuple(traced.circuit(steps) for traced in found)
