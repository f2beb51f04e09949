"""Several inputs that move together, along straight lines between given values."""

from __future__ import annotations

import numpy as np

from kinegraph._core.types import FloatArray
from kinegraph.errors import RangeError, SingularError
from kinegraph.solvers.continuation import _curve
from kinegraph.solvers.continuation.curve import GAP, Track, heading_of
from kinegraph.solvers.continuation.start import Start
from kinegraph.solvers.loops.solved import Solved, Span
from kinegraph.solvers.loops.surface import Surface, still

CAUSES = {
    _curve.LIMIT: "comes to a limit",
    _curve.STUCK: "comes to a singular pose",
    _curve.RUNAWAY: "has a slider too far out to follow",
    _curve.FULL: "has moved as far as can be followed",
}


def _leg(
    start: Start, surface: Surface, state: FloatArray, goal: FloatArray
) -> tuple[Track, float]:
    """The track from a pose to the inputs' coordinates ``goal``, and its length."""
    system = start.system
    base = state[system.driven]
    length = float(np.linalg.norm(goal - base))
    gain = (goal - base) / length if length else np.eye(len(goal))[0]
    motions = np.linalg.svd(surface.slopes(state))[2][start.pose.rank :]

    def shown(inputs: FloatArray) -> str:
        pairs = zip(system.inputs, inputs * system.units, strict=True)
        return ", ".join(f"{name} = {value:.6g}" for name, value in pairs)

    if len(still(motions, system.driven)) > start.idle:
        raise SingularError(f"at {shown(base)} the inputs do not decide which way the links go on")
    track = Track(start, base, gain, state, heading_of(start, motions, gain))
    if length and not track.cross(1, length):
        end = base + gain * track.span[1]
        index = int(np.argmax(np.abs(gain)))
        reach = sorted(float(at[index] * system.units[index]) for at in (base, end))
        cause = CAUSES[track.ends[1]]
        raise RangeError(
            f"the inputs cannot reach {shown(goal)}: on the straight way from {shown(base)} the"
            f" mechanism {cause} at {shown(end)}",
            (reach[0], reach[1]),
        )
    return track, length


class Line:
    """A :class:`Path` from the start, at 0, to the input values ``goal``, at 1."""

    range: Span | None = (0.0, 1.0)
    period: float | None = None

    def __init__(self, start: Start, goal: FloatArray) -> None:
        system, surface, state = start.system, Surface(start.system), start.pose.state
        if state is not system.start:
            raise SingularError(
                f"the mechanism starts at a singular pose, where {', '.join(system.inputs)} do not"
                " decide the motion; draw it elsewhere"
            )
        self._track, self._length = _leg(start, surface, state, goal / system.units)

    def whole(self) -> Span:
        return 0.0, 1.0

    def nodes(self) -> FloatArray:
        return self._track.nodes[:, -1] / (self._length or 1.0)

    def solve(self, values: FloatArray) -> Solved:
        return self._track.solve(values * self._length)


def through(start: Start, waypoints: FloatArray) -> Solved:
    """The poses at each row of input values, reached one from the other."""
    system, surface, state = start.system, Surface(start.system), start.pose.state
    states = []
    for goal in waypoints / system.units:
        track, length = _leg(start, surface, state, goal)
        state = track.solve(np.array([length])).coordinates.states[0]
        states.append(state)
        singular = np.linalg.svd(surface.slopes(state), compute_uv=False)[: start.pose.rank]
        if singular.min(initial=1) < _curve.SHORTEST:  # a change point does not show the branch
            state = track.solve(np.array([max(0, length - GAP)])).coordinates.states[0]
    return system.solved(np.array(states), start.idle)
