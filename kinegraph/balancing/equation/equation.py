"""The design equation, and the rules that carry it from one mechanism to the next."""

from __future__ import annotations

import functools
import importlib.util
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import attrs
import numpy as np
from numpy.typing import ArrayLike

from kinegraph._core.types import (
    ComplexArray,
    FloatArray,
    FrozenMap,
    IntArray,
    frozen_map,
    read_only,
)
from kinegraph.balancing.equation import tree as trees
from kinegraph.balancing.equation.dyads import with_dyad
from kinegraph.balancing.equation.loops import NEGLIGIBLE, LoopEquations, Solution
from kinegraph.balancing.equation.moments import unit_springs
from kinegraph.balancing.masses import with_masses
from kinegraph.errors import InputError, NoBalancerError
from kinegraph.model import values
from kinegraph.model.mechanism import Mechanism, geometry_of
from kinegraph.model.spanning import Tree, TreeEdge, path
from kinegraph.model.spring import Spring
from kinegraph.structure import edits
from kinegraph.structure.contacts import to_contact

if TYPE_CHECKING:
    from kinegraph.balancing.equation.formulas import Formulas

Shares = Mapping[str, Mapping[str, complex]]


def _frozen(shares: Shares) -> Shares:
    if isinstance(shares, FrozenMap):  # another equation's
        return shares
    return FrozenMap({link: FrozenMap(row) for link, row in shares.items()})


@attrs.frozen(repr=False, slots=False)
class DesignEquation:
    """``f(Θ)·V − Jᵀ·M·K = 0`` for one mechanism in one joint space.

    Gravity's energy is ``−Σ V[i]·cos(J[i]·Θ + phi[i])``, with one term for each entry of
    ``rows``. Θ holds the angles of ``columns``, each of the outer link against the inner one
    and zero at the drawn pose. :func:`design_equation` makes one.

    Attributes
    ----------
    mechanism : Mechanism
    contributions : mapping
        ``contributions[link][source]`` is the first moment, x + iy in kg times the length unit,
        that the mass of ``source`` puts on ``link``, before any terms are merged.

    Examples
    --------
    >>> import kinegraph as kg
    >>> equation = kg.design_equation(kg.example("truss5"))
    >>> len(equation.rows), len(equation.delete_link("L3").rows)
    (4, 3)
    """

    mechanism: Mechanism
    _tree: Tree = attrs.field(converter=frozen_map)
    contributions: Shares = attrs.field(converter=_frozen)

    @functools.cached_property
    def _groups(self) -> list[trees.Rotation]:
        return trees.rotations(self.mechanism, self._tree)

    @functools.cached_property
    def _loops(self) -> LoopEquations:
        moments = {link: sum(row.values(), 0j) for link, row in self.contributions.items()}
        return LoopEquations(self.mechanism, self._tree, self._groups, moments)

    @functools.cached_property
    def _solution(self) -> Solution:
        return self._loops.solve()

    def __getstate__(self) -> dict[str, object]:
        return {field.name: getattr(self, field.name) for field in attrs.fields(DesignEquation)}

    @property
    def joint_space(self) -> tuple[str, ...]:
        """The tree's joints. Others appear only where pins cannot reach a link."""
        return tuple(trees.entry_name(self.mechanism, b) for b in self._tree.values())

    @property
    def _pins(self) -> list[TreeEdge]:
        return [b for b in self._tree.values() if trees.turns(self.mechanism.joints[b.joint])]

    @property
    def columns(self) -> tuple[str, ...]:
        """The joints of the joint space that turn: the entries of Θ."""
        return tuple(trees.entry_name(self.mechanism, branch) for branch in self._pins)

    @property
    def rows(self) -> tuple[tuple[str, ...], ...]:
        """The links of each term. Links that turn together share one."""
        return tuple(self._groups[index].links for index, _ in self._solution.units)

    def _row(self, link: str) -> IntArray:
        way = set(path(self._tree, link))
        return np.array([branch in way for branch in self._pins], dtype=np.int64)

    @property
    def J(self) -> IntArray:
        """The mapping from Θ to each term's angle; a geared term's row is doubled."""
        rows = [ratio * self._row(self._groups[i].mount) for i, ratio in self._solution.units]
        return np.array(rows, dtype=np.int64).reshape(len(rows), len(self._pins))

    def _keys(self) -> list[object]:
        """What tells the terms apart, whatever the masses."""
        return list(self._solution.units)

    @property
    def _gravity(self) -> complex:
        return complex(*self.mechanism.gravity)

    @property
    def _phasors(self) -> ComplexArray:
        moments = self._solution.moments
        weight = self._gravity.conjugate() * self._solution.scale
        return np.where(np.abs(moments) > NEGLIGIBLE, moments * weight, 0)

    @property
    def V(self) -> FloatArray:
        """The size of each term: gravity times first moment."""
        return read_only(np.abs(self._phasors))

    @property
    def phi(self) -> FloatArray:
        """The phase of each term: the angle from gravity to the first moment, as drawn."""
        return read_only(np.angle(self._phasors))

    @property
    def K(self) -> FloatArray:
        """The solution: stiffness × arm × anchor for each term."""
        self._require_exact()
        return self.V

    def M(self, theta: ArrayLike) -> FloatArray:
        """``diag sin(J·Θ + φ)``.

        Parameters
        ----------
        theta : array
            The angles of the joint space's joints, in radians from the drawn pose.
        """
        angles = [values.number(a, "theta") for a in values.sequence(theta, "theta", "angles")]
        if len(angles) != len(self._pins):
            raise InputError(f"theta: expected one angle for each of {', '.join(self.columns)}")
        return np.diag(np.sin(self.J @ np.array(angles) + self.phi))

    def f(self, theta: ArrayLike) -> FloatArray:
        """The matrix that turns V into the torques that hold the tree's joints against gravity.

        Parameters
        ----------
        theta : array
            The angles of the joint space's joints, in radians from the drawn pose.
        """
        return self.J.T @ self.M(theta)

    @property
    def reason(self) -> str | None:
        """Why the equation has no solution; None where it has one.

        With special dimensions :func:`balance` may still find springs, from the solved motion.
        """
        if not (stuck := self._solution.stuck):
            return None
        return (
            f"gravity does work along the travel of {', '.join(stuck)}, and the loop equations"
            " cannot express that work through link rotations"
        )

    def _require_exact(self) -> None:
        if self.reason:
            raise NoBalancerError(f"no exact balancer: {self.reason}")

    def springs(self, arm: float | None = None, anchor: float | None = None) -> tuple[Spring, ...]:
        """The springs that solve the equation. :func:`balance` verifies them as well.

        Parameters
        ----------
        arm : float, optional
            From each pivot to the spring's moving end, in the length unit.
        anchor : float, optional
            From each pivot to the spring's upright end, in the length unit.
        """
        return self._springs(self._solution.moments, arm, anchor)

    def _springs(
        self, moments: ComplexArray, arm: float | None, anchor: float | None
    ) -> tuple[Spring, ...]:
        springs = unit_springs(self.mechanism, self._groups, self._solution, moments, arm, anchor)
        self._require_exact()
        return springs

    def formulas(self) -> Formulas:
        """The equation and the stiffnesses in symbols, and as LaTeX. It needs SymPy."""
        if importlib.util.find_spec("sympy") is None:
            raise InputError(
                'formulas: need SymPy; install the extra, as in pip install ".[symbolic]"'
            )
        from kinegraph.balancing.equation.formulas import formulas

        self._require_exact()
        rows = list(zip(self.rows, self.J.tolist(), strict=True))
        return formulas(self.mechanism, self.columns, rows, self._levers())

    def _reweighed(self, mechanism: Mechanism) -> DesignEquation:
        return planar_equation(mechanism, self._tree)

    def _levers(self) -> dict[str, ComplexArray]:
        """What each kilogram of a link adds to every term, over g; terms are linear in masses."""
        mechanism, keys, found = self.mechanism, self._keys(), {}
        for name, link in mechanism.links.items():
            if link.mass and name != mechanism.ground:
                center, extra = geometry_of(mechanism).mass_centers[name], 0.618 * link.mass
                heavier = self._reweighed(with_masses(mechanism, [(name, center, extra)]))
                terms = dict(zip(heavier._keys(), heavier._phasors, strict=True))
                if heavier.reason or terms.keys() != set(keys):
                    raise NoBalancerError(
                        "no formulas: the balancer is exact only because these very masses cancel"
                    )
                change = np.array([terms[key] for key in keys]) - self._phasors
                found[name] = change / (extra * (abs(self._gravity) or 1))
        return found

    def J_ba(self, joint_space: Sequence[str]) -> IntArray:
        """The matrix that takes this equation's Θ to the Θ of another joint space.

        Parameters
        ----------
        joint_space : list of str
            Pins that reach every link from the ground without closing a loop.
        """
        pins = self.in_joint_space(joint_space)._pins
        rows = [self._row(branch.link) - self._row(branch.parent) for branch in pins]
        return np.array(rows, dtype=np.int64).reshape(len(pins), len(self._pins))

    def in_joint_space(self, joint_space: Sequence[str]) -> DesignEquation:
        """The same energy over another spanning tree, which gives another valid set of springs.

        Parameters
        ----------
        joint_space : list of str
            Pins that reach every link from the ground without closing a loop.
        """
        return self._rerouted(trees.read_tree(self.mechanism, joint_space))

    def _rerouted(self, tree: Tree, edited: Mechanism | None = None) -> DesignEquation:
        """Add to each mass the closed loop that its new and its old way to the ground make.

        The new ``tree`` may be that of an ``edited`` mechanism, which has fewer links.
        """
        mechanism = edited or self.mechanism
        was, at = trees.positions(self.mechanism), trees.positions(mechanism)
        shares: dict[str, dict[str, complex]] = {link: {} for link in tree}
        for source in tree:
            mass = mechanism.links[source].mass
            old = trees.levers(self._tree, was, source, 0j)
            for link, lever in trees.levers(tree, at, source, 0j).items():
                before = self.contributions[link].get(source, 0j)
                shares[link][source] = before + mass * (lever - old.get(link, 0j))
        return DesignEquation(mechanism, tree, shares)

    def delete_link(self, link: str) -> DesignEquation:
        """The deletion rule: the link's row and column go, and its mass leaves every sum.

        If the tree passes through the link, the joint space is changed first.

        Parameters
        ----------
        link : str
            A link with two joints.
        """
        smaller = edits.delete_link(self.mechanism, link)
        equation = self._rerouted(trees.grow_tree(self.mechanism, self._tree, leaf=link))
        shares = {
            holder: {source: share for source, share in row.items() if source != link}
            for holder, row in equation.contributions.items()
            if holder != link
        }
        return DesignEquation(
            smaller, {holder: equation._tree[holder] for holder in shares}, shares
        )

    def to_slider(
        self, joint: str, link: str, axis: Sequence[float] | None = None
    ) -> DesignEquation:
        """The conversion rule for making ``link`` slide at ``joint``.

        A binary link shrinks to a block, and its levers with it. The slider's term merges with
        its guide's. If the tree passes through the joint, the joint space is changed.

        Parameters
        ----------
        joint : str
            The pin that becomes a slider.
        link : str
            The one of its links that slides.
        axis : (x, y), optional
            The guide's direction; by default as in :func:`to_slider`.
        """
        sliding = edits.to_slider(self.mechanism, joint, link, axis=axis)
        before, after = trees.positions(self.mechanism), trees.positions(sliding)
        if after.keys() != before.keys():
            raise InputError(f"joints.{joint}: the conversion rule needs a joint of two links")
        shift = {name: after[name] - before[name] for name in after}
        shares = {holder: dict(row.items()) for holder, row in self.contributions.items()}
        in_tree = any(branch.joint == joint for branch in self._tree.values())
        for source in self._tree if in_tree else self._tree.keys() & sliding.joints[joint].links:
            moved = trees.mass_center(sliding, source) - trees.mass_center(self.mechanism, source)
            for holder, change in trees.levers(self._tree, shift, source, moved).items():
                shares[holder][source] += self.mechanism.links[source].mass * change
        equation = DesignEquation(sliding, self._tree, shares)
        return equation._rerouted(trees.grow_tree(sliding, self._tree)) if in_tree else equation

    def to_contact(self, link: str) -> DesignEquation:
        """The rule for putting a cam pair in the place of a bar, or a slot in that of a block.

        The link's mass leaves every sum, and its row and column go, as in a deletion. The other
        links move as they did. The joint space avoids the new pair wherever it can.

        Parameters
        ----------
        link : str
            A moving link with two pins, or with a pin and a slider.
        """
        smaller = to_contact(self.mechanism, link)
        kept = {k: branch for k, branch in self._tree.items() if link not in branch[1:]}
        return self._rerouted(trees.grow_tree(smaller, kept), smaller)

    def add_dyad(
        self, base: str, link: str, pins: Sequence[Sequence[float]], density: float = 0.0
    ) -> DesignEquation:
        """The rule for adding two bars and three pins, which change no freedom.

        Each bar brings a row and a column, and its mass enters the sums on its way to the ground.
        Where the bars offer a way round a slider, the joint space is then changed to take it.

        Parameters
        ----------
        base, link : str
            The two links that the dyad joins.
        pins : three points
            Where it is pinned to ``base``, where its bars meet, and where it is pinned to ``link``.
        density : float
            The bars' mass per length, in kg per length unit.

        Returns
        -------
        DesignEquation

        Raises
        ------
        InputError
            If a link is unknown, the pins lie in one line, or the mechanism is not planar.

        Examples
        --------
        >>> import kinegraph as kg
        >>> lift = kg.Builder().joint("S", "P", "ground", "car", at=(0, 0), axis=(0, 1))
        >>> equation = kg.design_equation(lift.link("car", mass=1).build())
        >>> equation.add_dyad("ground", "car", [(2, 0), (1, 1), (0, 0)]).J.tolist()
        [[1, 0, 0], [1, 1, 0]]
        """
        larger = with_dyad(self.mechanism, base, link, pins, density)
        at, tree = trees.positions(larger), dict(self._tree)
        shares = {holder: dict(row.items()) for holder, row in self.contributions.items()}
        for joint in [*larger.joints.values()][-3:-1]:
            parent, bar = joint.links
            tree[bar], shares[bar] = TreeEdge(joint.name, parent, bar), {}
            for holder, lever in trees.levers(
                tree, at, bar, trees.mass_center(larger, bar)
            ).items():
                shares[holder][bar] = larger.links[bar].mass * lever
        return DesignEquation(larger, tree, shares)._rerouted(trees.grow_tree(larger, self._tree))

    def __repr__(self) -> str:
        return f"DesignEquation({len(self.rows)} terms over {', '.join(self.joint_space)})"

    def __str__(self) -> str:
        table = [["links", *self.columns, "φ (rad)", "V"]]
        for links, row, phase, size in zip(self.rows, self.J, self.phi, self.V, strict=True):
            table.append([" + ".join(links), *map(str, row), f"{phase:.4f}", f"{size:.6g}"])
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines = ["  ".join(map(str.rjust, row, widths)) for row in table]
        return "\n".join(
            [
                "f(Θ)·V − Jᵀ·M·K = 0, with M = diag sin(J·Θ + φ) and f(Θ) = Jᵀ·M",
                f"Θ = ({', '.join(self.columns)}); the rows of J, φ and V:",
                *lines,
                f"No solution: {self.reason}" if self.reason else "K = k·b·h = V",
            ]
        )


def planar_equation(mechanism: Mechanism, tree: Tree) -> DesignEquation:
    at = trees.positions(mechanism)
    shares: dict[str, dict[str, complex]] = {link: {} for link in tree}
    for source in tree:
        center = trees.mass_center(mechanism, source)
        for link, lever in trees.levers(tree, at, source, center).items():
            shares[link][source] = mechanism.links[source].mass * lever
    return DesignEquation(mechanism, tree, shares)
