"""Compiled Newton steps that follow a linkage which dyads do not place.

Every turn and every slide is one row of a ``tree``: (the frame that it hangs from, its variable,
whether it slides, its sense, its column in the loop equations). Row j makes frame j + 1; frame 0
is the ground. A row of ``loops`` names two frames that must coincide, then each row's part in that
loop as 1, −1 or 0. The input has the last column. All values are zero in the drawn pose.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from kinegraph._core.jit import part
from kinegraph._core.tolerances import ROOT, SAME_POSE
from kinegraph._core.types import ComplexArray, FloatArray, IntArray
from kinegraph.solvers.dyads._steps import TURNED, VALUE

PARENT, VARIABLE, SLIDES, SENSE, COLUMN = range(5)
TURN, ORIGIN, PIN = range(3)  # the registers of a frame
STRIDE = 0.3  # the most that any joint moves in one step
MOST_STEPS = 24  # from one sample to the next
MOST_CORRECTIONS = 7


class Trail(NamedTuple):
    values: FloatArray  # of the joints, by column
    frames: ComplexArray
    system: (
        FloatArray  # the Jacobian and the residuals; then the solutions for its last two columns
    )
    variables: ComplexArray  # of the last call
    known: FloatArray  # its values at each sample


def trail_for(rows: int, variables: int, samples: int) -> Trail:
    return Trail(
        np.zeros(rows),
        np.zeros((rows + 1, 3), complex),
        np.zeros((max(0, rows - 1), rows + 1)),
        np.zeros(variables, complex),
        np.zeros((samples, rows)),
    )


def register(frame: int, what: int) -> int:
    return TURNED + 1 + 3 * frame + what


@part
def _linearise(tree: IntArray, loops: IntArray, variables: ComplexArray, trail: Trail) -> None:
    values, frames, system = trail.values, trail.frames, trail.system
    frames[0, TURN] = 1.0
    for j in range(len(tree)):
        parent, sense, column = tree[j, PARENT], tree[j, SENSE], tree[j, COLUMN]
        z, p, own = frames[parent, TURN], frames[parent, ORIGIN], variables[tree[j, VARIABLE]]
        value = sense * values[column]
        if tree[j, SLIDES]:
            spin, flow = 0.0, z * own
            p += flow * value
        else:
            frames[j + 1, PIN] = pin = p + z * own
            spin, flow = 1.0, complex(pin.imag, -pin.real)
            z *= complex(math.cos(value), math.sin(value))
            p = pin - z * own
        frames[j + 1, TURN], frames[j + 1, ORIGIN] = z, p
        for k in range(len(loops)):
            share = sense * loops[k, 2 + j]
            system[3 * k, column] = share * spin
            system[3 * k + 1, column] = share * flow.real
            system[3 * k + 2, column] = share * flow.imag
    for k in range(len(loops)):
        a, b = loops[k, 0], loops[k, 1]
        turn = frames[a, TURN] * frames[b, TURN].conjugate()
        gap = frames[a, ORIGIN] - turn * frames[b, ORIGIN]
        system[3 * k, -1] = turn.imag
        system[3 * k + 1, -1], system[3 * k + 2, -1] = gap.real, gap.imag


@part
def _eliminate(system: FloatArray) -> float:
    """Gauss–Jordan in place; returns the determinant."""
    size, width, determinant = system.shape[0], system.shape[1], 1.0
    for c in range(size):
        best = c
        for r in range(c + 1, size):
            if abs(system[r, c]) > abs(system[best, c]):
                best = r
        pivot = system[best, c]
        determinant, inverse = determinant * (pivot if best == c else -pivot), 1 / pivot
        for a in range(c, width):
            entry = system[best, a]
            system[best, a] = system[c, a]
            system[c, a] = entry * inverse
        for r in range(size):
            factor = system[r, c]
            if r != c and factor != 0:
                for a in range(c + 1, width):
                    system[r, a] -= factor * system[c, a]
    return determinant


@part
def _correct(tree: IntArray, loops: IntArray, variables: ComplexArray, trail: Trail) -> float:
    """Close the loops. The sign of the result tells the branch; it is zero if they do not close."""
    for _ in range(MOST_CORRECTIONS):
        _linearise(tree, loops, variables, trail)
        determinant, square = _eliminate(trail.system), 0.0
        for c in range(len(trail.system)):
            trail.values[c] -= trail.system[c, -1]
            square += trail.system[c, -1] ** 2
        if square < ROOT**2:
            return determinant
        if not square < STRIDE**2:
            break
    return 0.0


@part
def _speed(system: FloatArray) -> float:
    """Of the fastest joint, against the input's."""
    fastest = 1.0
    for c in range(len(system)):
        fastest = max(fastest, abs(system[c, -2]))
    return fastest


@part
def follow(
    tree: IntArray,
    loops: IntArray,
    variables: ComplexArray,
    trail: Trail,
    work: FloatArray,
    margin: FloatArray,
) -> None:
    """Fill the frames' registers for each value of the input, starting afresh at each zero.

    The margin is one over the squared speed, which like a dyad's falls to zero at a limit. Beyond
    one it is negative, and the pose stays as it last was. A call that is nearly the last one, as
    for a difference, starts from that one's poses.
    """
    values, branch, lost, change = trail.values, 0.0, False, 0.0
    for v in range(len(trail.variables)):
        change += abs(variables[v] - trail.variables[v])
        trail.variables[v] = variables[v]
    for i in range(len(margin)):
        goal = work[VALUE, 0, i]
        if goal == 0:
            for c in range(len(values)):
                values[c] = 0.0
            branch = _correct(tree, loops, variables, trail)
            lost = not branch
        elif not lost and margin[i] > 0 and change + abs(goal - trail.known[i, -1]) < SAME_POSE:
            for c in range(len(values)):
                values[c] = trail.known[i, c]
            values[-1] = goal
            lost = not _correct(tree, loops, variables, trail)
        for _ in range(MOST_STEPS):
            if lost or values[-1] == goal:
                break
            most = STRIDE / _speed(trail.system)
            reached = min(max(goal, values[-1] - most), values[-1] + most)
            for c in range(len(trail.system)):
                values[c] -= trail.system[c, -2] * (reached - values[-1])
            values[-1] = reached
            lost = not branch * _correct(tree, loops, variables, trail) > 0
        lost = lost or values[-1] != goal
        margin[i] = -1.0 if lost else 1 / _speed(trail.system) ** 2
        for c in range(len(values)):
            trail.known[i, c] = values[c]
        for r in range(TURNED + 1, len(work)):
            entry = trail.frames[(r - TURNED - 1) // 3, (r - TURNED - 1) % 3]
            if lost and goal != 0:
                entry = complex(work[r, 0, i - 1], work[r, 1, i - 1])
            work[r, 0, i], work[r, 1, i] = entry.real, entry.imag
