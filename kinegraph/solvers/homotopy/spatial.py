"""Every closed pose of a system of lower pairs, group of loops by group."""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import scipy.linalg

from kinegraph._core import poses
from kinegraph._core.tolerances import COINCIDENT, RANK_ALGEBRAIC, RANK_AT_POSE
from kinegraph._core.types import FloatArray
from kinegraph.model.joint_types import BALL
from kinegraph.solvers.homotopy._screws import NORM, POINT, RIGID, SPAN
from kinegraph.solvers.homotopy.linkage import (
    EYE,
    BodyFrame,
    FrameConstraint,
    Linkage,
    frame_at,
    inverse,
)
from kinegraph.solvers.homotopy.monodromy import Table, group_of
from kinegraph.solvers.homotopy.roots import MOST_ROOTS, unlisted
from kinegraph.solvers.loops.system import System

MOST_FREEDOMS = 8  # of the joints in one group of loops; a ball has few roots, and counts as two
FAMILY_POINTS = 4
# Redundant rows are chosen along axes that no mechanism has.
ASKEW = frame_at(
    np.zeros(3), poses.matrix(poses.from_rotation_vector(np.array([0.61, -0.83, 0.47])))
)


class Written(NamedTuple):
    """Conditions as the kernels take them, with lengths in ``unit``s."""

    steps: Table
    rows: Table
    dimensions: FloatArray
    columns: list[int]  # of the unknowns, among the linkage's values
    unit: float


def closed_states(system: System, held: Mapping[int, float]) -> tuple[FloatArray, bool]:
    """States that may close the loops with ``held`` coordinates, and whether none is missing.

    Every isolated one is among them, and points of any family that these values give rise to.
    Redundant conditions are checked only roughly. Raises the error ``"not listed"`` where the
    equations are too large or not algebraic, or leave a freedom whatever the values.
    """
    linkage = Linkage(system, _settled(system, held))
    values, complete = linkage.start[None], True
    groups = _groups(linkage)
    needs = [
        {body for c in conditions for m in c.marks for body in _ancestors(linkage, m.body)} - bodies
        for bodies, conditions in groups
    ]
    for (bodies, conditions), above in zip(groups, needs, strict=True):
        known = [j for body in above for j in linkage.tree[body].columns]
        built_on = any(bodies & later for later in needs)
        solved: dict[bytes, tuple[list[int], FloatArray]] = {}
        grown = []
        for row in values:
            if (key := row[known].tobytes()) not in solved:
                written = _write(linkage, bodies, conditions, row)
                roots, sure = _solve(written, built_on)
                solved[key], complete = (written.columns, roots), complete and sure
            columns, roots = solved[key]
            grown.append(np.tile(row, (len(roots), 1)))
            grown[-1][:, columns] = roots
        if len(values := np.concatenate(grown)) > MOST_ROOTS:
            raise unlisted(f"has more than {MOST_ROOTS} assemblies to look through")
        if not len(values):
            return values[:, : len(system.kinds)], complete
    return linkage.states(values), complete


def _settled(system: System, held: Mapping[int, float]) -> dict[int, float]:
    """The held coordinates, and those that welds and couplings settle with them."""
    if not system.forms:
        return dict(held)
    matrix = np.zeros((len(system.forms) + len(held), len(system.kinds)))
    for row, form in zip(matrix, [*system.forms, *({j: 1.0} for j in held)], strict=True):
        row[list(form)] = list(form.values())
    shifts = [0.0] * len(system.forms) + [value - system.start[j] for j, value in held.items()]
    state = system.start
    for _ in range(len(system.laws) + 1):  # each round settles the driver of one more law
        for index, term in system.laws.items():
            shifts[index] = float(term(system.start, 1)[0] - term(state, 1)[0])
        state = system.start + np.linalg.lstsq(matrix, shifts, rcond=RANK_ALGEBRAIC)[0]
    free = scipy.linalg.null_space(matrix, rcond=RANK_ALGEBRAIC)
    moving = np.abs(free).max(axis=1, initial=0) > RANK_AT_POSE
    loose = any(moving[[*term.driver]].any() for term in system.laws.values())
    if loose or np.sum(moving & (system.moved_bodies > 0)) > free.shape[1]:
        raise unlisted("has gears or couplings that no input holds")
    return {j: float(state[j]) for j in np.flatnonzero(~moving).tolist()} | dict(held)


def _ancestors(linkage: Linkage, body: int) -> set[int]:
    """The bodies, itself included, whose edges lead to a body."""
    edge = linkage.tree.get(body)
    return {body} | _ancestors(linkage, edge.near.body) if edge else set()


def _groups(linkage: Linkage) -> list[tuple[frozenset[int], list[FrameConstraint]]]:
    """The smallest sets of edges that conditions settle, in solving order: the Assur groups."""
    conditions, tree = linkage.conditions, linkage.tree
    loops = []
    for condition in conditions:
        ways = [_ancestors(linkage, mark.body) for mark in condition.marks]
        loops.append(
            frozenset().union(*(a ^ b for a, b in zip(ways[::2], ways[1::2], strict=True)))
        )
    if not (bodies := frozenset().union(*loops)):
        return []
    written = _write(linkage, bodies, conditions, linkage.start)
    jacobian = _jacobian(written)[: sum(len(c.parts) for c in conditions)]
    owners = np.repeat(np.arange(len(conditions)), [len(c.parts) for c in conditions])
    columns = {body: [written.columns.index(j) for j in tree[body].columns] for body in bodies}
    # An edge that moves nothing, such as the spin of a ball's own pin, stays as it starts.
    felt = np.abs(jacobian) > RANK_AT_POSE
    moved = [felt[owners == index].any(axis=0).tolist() for index in range(len(loops))]
    loops = [
        frozenset(body for body in loop if any(moves[j] for j in columns[body]))
        for moves, loop in zip(moved, loops, strict=True)
    ]

    def freedoms(edges: frozenset[int]) -> int:
        return sum(len(columns[body]) - (tree[body].kind == BALL) for body in edges)

    def size(edges: frozenset[int]) -> int:
        return freedoms(edges) - sum(tree[body].kind == BALL for body in edges)

    def settled(edges: frozenset[int]) -> list[int]:
        """The conditions on these edges alone, if they leave no freedom."""
        own = [index for index, loop in enumerate(loops) if loop and loop <= edges]
        block = jacobian[[owner in own for owner in owners.tolist()]][
            :, [j for body in edges for j in columns[body]]
        ]
        return own if _rank(block) >= freedoms(edges) else []

    groups = []
    while any(loops):
        queue = sorted((size(loop), sorted(loop)) for loop in set(loops) if loop)
        seen = set(loops)
        while queue and queue[0][0] <= MOST_FREEDOMS:
            if own := settled(edges := frozenset(heapq.heappop(queue)[1])):
                break
            for wider in {edges | loop for loop in loops if loop & edges} - seen:
                seen.add(wider)
                heapq.heappush(queue, (size(wider), sorted(wider)))
        else:
            if not settled(frozenset().union(*loops)):
                raise unlisted("has links that can still move or spin")
            raise unlisted(
                f"has a group of loops with more than {MOST_FREEDOMS} joint freedoms to be solved"
                " together"
            )
        groups.append((edges, [conditions[index] for index in own]))
        loops = [loop - edges for loop in loops]
    return groups


def _rank(matrix: FloatArray) -> int:
    return int(np.sum(np.linalg.svd(matrix, compute_uv=False) > RANK_AT_POSE))


def _jacobian(written: Written) -> FloatArray:
    """The Jacobian of the equations at a generic point."""
    group = group_of(written.steps, written.rows)
    several = group.linearise(written.dimensions, group.anywhere[:4])
    return np.asarray(several[np.argmin(np.abs(several[..., -1]).max(axis=1)), :, :-1])


def _solve(written: Written, built_on: bool) -> tuple[FloatArray, bool]:
    """The real roots. Of redundant rows, those on rotation are tried first: they have fewer.

    Where further groups are ``built_on`` a family, they may close at any of its points, or at just
    a few. Only some points are kept then, and solutions may be missing.
    """
    steps, rows, dimensions, columns, unit = written
    whole, found, complete = group_of(steps, rows), [], False
    for kept in dict.fromkeys(_square(written) if len(rows) > len(columns) else [rows]):
        roots, complete = group_of(steps, kept).real_roots(dimensions, whole)
        found.append(roots)
        if complete:
            break
    roots = np.concatenate(found)
    roots = roots[whole.distinct(roots)] if len(found) > 1 else roots
    if built_on and (loose := whole.loose(dimensions, roots)).any():
        roots, complete = roots[~loose | (np.cumsum(loose) <= FAMILY_POINTS)], False
    return roots * np.where(whole.travels, unit, 1), complete


def _square(written: Written) -> Iterator[Table]:
    """Choices of as many independent rows as there are unknowns."""
    rows, jacobian = written.rows, _jacobian(written)
    for turning in (True, False):
        kept: list[int] = []
        order = sorted(
            range(len(rows)), key=lambda i: (rows[i][0] != NORM, (rows[i][0] < 3) != turning)
        )
        for least, index in itertools.product((1e-2, RANK_AT_POSE), order):  # weak rows go last
            if len(kept) < len(written.columns) and index not in kept:
                weakest = np.linalg.svd(jacobian[[*kept, index]], compute_uv=False)[-1]
                kept += [index] * bool(weakest > least)
        if len(kept) < len(written.columns):
            raise unlisted("has links that can still move or spin")
        yield tuple(rows[index] for index in sorted(kept))


def _write(
    linkage: Linkage,
    bodies: frozenset[int],
    conditions: Sequence[FrameConstraint],
    values: FloatArray,
) -> Written:
    """The equations for the edges of ``bodies``, with all other edges at ``values``."""
    steps: list[tuple[int, ...]] = []
    shapes: list[FloatArray] = []
    columns: list[int] = []
    reached: dict[int, tuple[int, FloatArray]] = {}

    def step(mark: BodyFrame, kind: int) -> int:
        parent, offset = place(mark.body)
        steps.append((parent, kind, len(columns)))
        shapes.append(offset @ mark.frame)
        return len(steps)

    def place(body: int) -> tuple[int, FloatArray]:
        """The last frame on the way to a body, and where the body is from there."""
        if not (edge := linkage.tree.get(body)):
            return 0, EYE
        if body in bodies and body not in reached:
            reached[body] = step(edge.near, edge.kind), inverse(edge.far.frame)
            columns.extend(edge.columns)
        elif body not in reached:
            parent, offset = place(edge.near.body)
            moved = edge.near.frame @ edge.motion(values) @ inverse(edge.far.frame)
            reached[body] = parent, offset @ moved
        return reached[body]

    rows: list[tuple[int, ...]] = []
    for parts, marks in conditions:
        turn = (
            ASKEW
            if len(parts) in (3, 6) and parts[0] % 3 == 0 and parts[2] == parts[0] + 2
            else EYE
        )
        kinds = [POINT] * 4 if parts[0] == SPAN else [RIGID, RIGID if parts[0] < 3 else POINT]
        ends = [
            step(BodyFrame(b, f @ turn), kind) for (b, f), kind in zip(marks, kinds, strict=True)
        ]
        rows += [(part, *ends, 0, 0)[:5] for part in parts]
    rows += [(NORM, j, 0, 0, 0) for _, kind, j in steps if kind == BALL]
    back = inverse(shapes[0])  # so that a target moves only the ends of its loops
    shapes = [shape if step[0] else back @ shape for step, shape in zip(steps, shapes, strict=True)]
    dimensions = np.array([[*shape[:3, 3], *_euler_angles(shape.tolist())] for shape in shapes])
    unit = float(np.abs(dimensions[[bool(step[0]) for step in steps], :3]).max(initial=0))
    unit = max(unit, float(np.abs(dimensions[:, :3]).max()) / 10)
    unit = 2.0 ** round(math.log2(unit)) if unit > COINCIDENT else 1.0
    dimensions[:, :3] /= unit
    return Written(tuple(steps), tuple(rows), dimensions.ravel(), columns, unit)


def _euler_angles(m: Sequence[Sequence[float]]) -> Iterator[float]:
    """Turns about z, x and z. The last makes up for the first, where that is not determined."""
    yield (first := math.atan2(m[0][2], -m[1][2]))
    cos, sin = math.cos(first), math.sin(first)
    yield math.atan2(sin * m[0][2] - cos * m[1][2], m[2][2])
    yield math.atan2(-cos * m[0][1] - sin * m[1][1], cos * m[0][0] + sin * m[1][0])
