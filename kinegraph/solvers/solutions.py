"""From the algebraic solver's or a search's states to a list of solutions that means something.

They are closed, counted once, turned to lie within their limits, and told from points of a family.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np

from kinegraph._core.tolerances import CLOSED, DRAWING, RANK_AT_POSE, SAME_POSE, STILL
from kinegraph._core.types import FloatArray
from kinegraph._core.vectors import whole_turns
from kinegraph.errors import warn
from kinegraph.model.joint_types import TURN
from kinegraph.model.mechanism import geometry_of, stops
from kinegraph.solvers.assembly import Assembly
from kinegraph.solvers.loops.freedoms import freedoms_at
from kinegraph.solvers.loops.idle import working_joints
from kinegraph.solvers.loops.stops import violated_stop
from kinegraph.solvers.loops.surface import Linear, Surface
from kinegraph.solvers.loops.system import System
from kinegraph.solvers.reach import joint_places, periodic


def closed(surface: Surface, guesses: Iterable[FloatArray], free: System) -> list[FloatArray]:
    """Those that close, as well as the loops of ``free`` do along its own motion."""
    found, start, widest = [], None, 0.0
    for guess in guesses:
        if (state := surface.close(guess, most=8)) is None and geometry_of(free.mechanism).drawn:
            start = start or Surface(free).at(free.start, DRAWING)
            if start.allowed > CLOSED and len(start.stresses):
                state = surface.close(guess, surface.at(guess, DRAWING)._replace(flaw=start.flaw))
                if state is not None:
                    widest = max(widest, float(np.linalg.norm(surface.linearise(state)[0])))
        found += [] if state is None else [state]
    if widest > 2 * CLOSED:
        warn(
            "the mechanism is overconstrained and its dimensions are not exactly special, so the"
            f" loops stay open by up to {widest:.0e} of its size; give more digits"
        )
    return found


def turned_home(system: System, states: FloatArray, held: Sequence[int] = ()) -> FloatArray:
    """The same poses, with each angle in the turn nearest the start that its limits allow."""
    states, turns = states.copy(), [j for j in periodic(system) if j not in held]
    before = states.copy()
    states[:, turns] -= whole_turns((states - system.start)[:, turns])
    for stop in stops(system.mechanism):
        if stop.joint and stop.angular:
            form = system.value_form(pair := system.counted[stop.joint])
            if (j := next(iter(form))) in turns:
                value = system.value(states, pair)
                least = np.ceil((stop.low - SAME_POSE - value) / math.tau)
                most = np.floor((stop.high + SAME_POSE - value) / math.tau)
                nearest = whole_turns((stop.low + stop.high) / 2 - value)
                fitting = math.tau * np.clip(0, least, most)
                states[:, j] += form[j] * np.where(least <= most, fitting, nearest)
    for form in system.forms:  # an input that is a sum of coordinates follows them
        *terms, last = form
        if not system.moved_bodies[last] and last not in held:
            states[:, last] += (states - before)[:, terms] @ [form[j] for j in terms]
    return states


def distinct(system: System, states: FloatArray, passive: bool) -> FloatArray:
    """The first of the states that have the same inputs and the same places for their joints.

    With ``passive``, any joint's value tells two states apart.
    """
    columns = [*system.driven, *(j for p, j in system.first.items() if passive and p.kind.valued)]
    turns = np.equal(system.kinds, TURN)[columns]
    values = np.where(turns, np.exp(1j * states[:, columns]), states[:, columns])
    marks = np.hstack([values.real, values.imag, joint_places(system, states)])
    kept: list[int] = []
    for index, mark in enumerate(marks):
        if np.abs(marks[kept] - mark).max(axis=1).min(initial=1) > STILL:
            kept.append(index)
    return states[kept]


def family_through(system: System, state: FloatArray) -> Linear | None:
    """A pose of the motion that the equations still allow here, unless it only spins links."""
    left = freedoms_at(system, state, RANK_AT_POSE)
    pose = left.regular[0] if left.finite else None
    return pose if pose and working_joints(pose, pose.motions) else None


def beyond_stop(assembly: Assembly) -> str:
    """What keeps an assembly that lies outside the limits from being used."""
    stop = violated_stop(assembly)
    assert stop
    if stop.ends:
        length = math.dist(*map(assembly.points.__getitem__, stop.ends))
        return f"needs {stop.name} to be {length:.6g} long, but {stop.cause(length > stop.high)}"
    return (
        f"needs {stop.name} = {stop.shown(assembly.value(stop.name))}, outside its limits of"
        f" {stop.shown(stop.low)} to {stop.shown(stop.high)}"
    )
