"""Every exact balancer, from the loop equations.

With each link's rotation a unit complex number z, the first moment of all masses is linear in
the z and in the slider travels s·z, and so is each loop. A multiple of a loop is zero and can be
added freely. Multiples that cancel every travel leave terms in z alone, one spring each. Where
none do, z² times a conjugate loop may, and leaves a term in z² for a geared spring.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from kinegraph._core.types import ComplexArray, FloatArray
from kinegraph.balancing.equation.tree import Rotation, levers, positions, shifts, sliding_joints
from kinegraph.model import values
from kinegraph.model.mechanism import Mechanism
from kinegraph.model.spanning import Tree, TreeEdge, path

# Quantities are scaled by total mass and size, so this is a relative tolerance.
NEGLIGIBLE = 1e-11
MOST_REFLECTED = 1500  # conjugate loops; with more, the search for geared springs takes minutes

# A travel (or None), and the sorted (rotation index, power) of the z that multiply it.
Monomial = tuple[str | None, tuple[tuple[int, int], ...]]
Form = dict[Monomial, complex]
ANY_WAY = ((-1, 1),)  # a rotation that no link has, for a travel whose direction is not known


class Solution(NamedTuple):
    """The first moments ``moments + freedom @ y`` of ``units`` (rotation index, ratio).

    ``stuck`` names the joints whose travel no multiple of the loops cancels. Moments are in
    units of ``scale``.
    """

    units: list[tuple[int, int]]
    moments: ComplexArray
    freedom: ComplexArray
    scale: float
    stuck: list[str]


class LoopEquations:
    """A mechanism's energy and loops, as sums of monomials."""

    def __init__(
        self,
        mechanism: Mechanism,
        tree: Tree,
        groups: Sequence[Rotation],
        moments: Mapping[str, complex],
    ) -> None:
        self._forms = forms = _Forms(mechanism, tree, groups)
        mass = sum(mechanism.links[link].mass for link in tree) or 1.0
        self._scale = mass * mechanism.size
        self._energy: Form = defaultdict(complex)
        for link in tree:
            self._energy[None, forms.turn(link)] += moments[link] / self._scale
            forms.add_travels(self._energy, link, mechanism.links[link].mass / mass)
        self._loops, gravity = forms.loops(), complex(*mechanism.gravity)
        self._down = gravity / abs(gravity) if gravity else 0j
        self._units = [(index, 1) for index in range(len(groups))]

    def solve(self, bridges: Iterable[tuple[str, str]] = (), gears: bool = True) -> Solution:
        """Cancel the travels by the smallest multiples of the loops, with gears only if needed.

        With ``bridges``, only ``stuck`` and ``units`` mean anything: they say what a dyad between
        each two links would leave. The loop that it closes has the travels between those links.
        """
        added: list[Form] = []
        for ends in bridges:
            added.append(defaultdict(complex))
            for link, sign in zip(ends, (-1, 1), strict=True):
                self._forms.add_travels(added[-1], link, sign)
        loops, units = self._loops, self._units
        plain = _cancel(self._energy, loops + added, units, self._down, self._scale)
        if not (plain.stuck and gears):
            return plain
        guides = sorted({turn[0][0] for loop in loops for s, turn in loop if s and turn} - {-1})
        if not guides or len(guides) * len(loops) > MOST_REFLECTED:
            return plain
        added += [_reflected(loop, guide) for guide in guides for loop in loops]
        units = units + [(guide, 2) for guide in guides]
        geared = _cancel(self._energy, loops + added, units, self._down, self._scale)
        return plain if geared.stuck else geared


class _Forms:
    """Writes positions and loops as sums of monomials, in units of the mechanism's size."""

    def __init__(self, mechanism: Mechanism, tree: Tree, groups: Sequence[Rotation]) -> None:
        self.mechanism, self.tree = mechanism, tree
        self.index = {link: i for i, group in enumerate(groups) for link in group.links}
        self._sliding = {*sliding_joints(mechanism, tree)}

    def turn(self, link: str) -> tuple[tuple[int, int], ...]:
        return ((self.index[link], 1),) if link in self.index else ()

    def add_travel(self, form: Form, edge: TreeEdge, weight: float) -> None:
        """Add the shift of an edge's link against its parent. At a contact it may be any."""
        joint = self.mechanism.joints[edge.joint]
        if joint.kind.contact:
            form[edge.joint, ANY_WAY] += weight
        elif shifts(joint, edge.parent, edge.link):
            guide, axis = joint.links[0], complex(*values.unit(joint.axis or ()))
            form[edge.joint, self.turn(guide)] += (
                weight if edge.parent == guide else -weight
            ) * axis

    def add_travels(self, form: Form, link: str, weight: float) -> None:
        for branch in path(self.tree, link) if self._sliding else ():
            if branch.joint in self._sliding:
                self.add_travel(form, branch, weight)

    def loops(self) -> list[Form]:
        """One loop for each pair: the way to it through one link, less that through the other."""
        at = positions(self.mechanism)
        loops, branches, size = [], {*self.tree.values()}, self.mechanism.size
        for pair in self.mechanism.pairs:
            joint, _, first, second = pair
            if (joint, first, second) in branches or (joint, second, first) in branches:
                continue  # a branch of the tree closes no loop
            if pair.kind.contact:  # it only restricts a motion on which the other loops hold
                continue
            loop: Form = defaultdict(complex)
            for link, sign in ((pair.first, 1), (pair.second, -1)):
                for holder, lever in levers(self.tree, at, link, at[pair.joint]).items():
                    loop[None, self.turn(holder)] += sign * lever / size
                self.add_travels(loop, link, sign)
            self.add_travel(loop, TreeEdge(pair.joint, pair.first, pair.second), 1)
            # At the drawn pose every z is 1 and every travel 0, which fixes the constant.
            loop[None, ()] -= sum(value for (travel, _), value in loop.items() if not travel)
            if any(abs(value) > NEGLIGIBLE for value in loop.values()):
                loops.append(loop)
        return loops


def _reflected(loop: Form, guide: int) -> Form:
    """The conjugate of a loop, times the square of a guide's rotation."""
    reflected = {}
    for (travel, turn), value in loop.items():
        powers = {index: -power for index, power in turn}
        powers[guide] = powers.get(guide, 0) + 2
        reflected[travel, tuple(sorted(powers.items()))] = value.conjugate()
    return reflected


def _cancel(
    energy: Form, loops: list[Form], units: list[tuple[int, int]], down: complex, scale: float
) -> Solution:
    """Add multiples of the loops so that only the monomials of ``units`` remain."""

    index: dict[Monomial, int] = {}
    forms, width = (energy, *loops), 1 + 2 * len(loops)
    cells = [
        index.setdefault(key, len(index)) * width + column
        for column, form in enumerate(forms)
        for key in form
    ]
    table = np.zeros((len(index) + 1, width), complex)  # the last row stays zero
    table.put(cells, [value for form in forms for value in form.values()])
    table[:, 1 + len(loops) :] = 1j * table[:, 1 : 1 + len(loops)]

    wanted: list[Monomial] = [(None, (unit,)) for unit in units]
    conditions, owners = [], []
    kept = set(wanted)
    for monomial, row in index.items():
        travel, turn = monomial
        if monomial not in kept and (travel or turn):
            # On a guide that does not turn, only the part along gravity does work.
            conditions += [2 * row, 2 * row + 1] if turn else [2 * row]
            owners += [travel, travel] if turn else [travel]
    along = table * down.conjugate()
    system = np.concatenate([along.real, along.imag], axis=1).reshape(-1, width)[conditions]
    multiples, free = solve_least(system[:, 1:], -system[:, 0])
    left = (system[:, 0] + system[:, 1:] @ multiples).tolist()
    unmet = [owner for owner, value in zip(owners, left, strict=True) if abs(value) > NEGLIGIBLE]
    rows = table[[index.get(monomial, -1) for monomial in wanted]]
    stuck = list(dict.fromkeys(owner or "a loop" for owner in unmet))
    moments = np.asarray(rows[:, 0] + rows[:, 1:] @ multiples, dtype=complex)
    return Solution(units, moments, np.asarray(rows[:, 1:] @ free, dtype=complex), scale, stuck)


def solve_least(matrix: FloatArray, target: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The shortest least-squares solution, and an orthonormal basis of the null space."""
    if not matrix.size:
        return np.zeros(matrix.shape[1]), np.eye(matrix.shape[1])
    left, singular, right = np.linalg.svd(matrix)
    rank = np.count_nonzero(singular > NEGLIGIBLE)
    return right[:rank].T @ (left[:, :rank].T @ target / singular[:rank]), right[rank:].T
