"""The whole family of exact balancers, as an object to explore."""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import numpy as np
from numpy.typing import ArrayLike

from kinegraph._types import ComplexArray
from kinegraph.balancing import optima
from kinegraph.balancing.equation import DesignEquation, design_equation
from kinegraph.balancing.verify import verify
from kinegraph.errors import InputError, NoBalancerError
from kinegraph.model import values
from kinegraph.model.mechanism import Mechanism
from kinegraph.model.spring import Spring

METHODS = ("tree", "fewest", "softest")


@attrs.frozen(repr=False)
class Balancer:
    """Springs, with the ``residual`` that :func:`verify` measured along the solved motion."""

    springs: tuple[Spring, ...]
    residual: float
    equation: DesignEquation

    @property
    def mechanism(self) -> Mechanism:
        return self.equation.mechanism

    @property
    def total_stiffness(self) -> float:
        return sum((spring.stiffness for spring in self.springs), 0.0)

    def __repr__(self) -> str:
        springs = ", ".join(f"{spring.link}: {spring.stiffness:.6g}" for spring in self.springs)
        return f"Balancer({springs or 'no springs'}; residual={self.residual:.1e})"


@attrs.frozen(repr=False, eq=False)
class BalancerFamily:
    """Every exact balancer of a mechanism: an affine space of ``dimension`` real parameters."""

    equation: DesignEquation
    _members: optima.Affine
    _arm: float | None
    _anchor: float | None

    @property
    def dimension(self) -> int:
        return int(self._members[1].shape[1])

    def member(self, parameters: ArrayLike) -> Balancer:
        """One member. A unit step shifts first moments by total mass × size."""
        listed = values.sequence(parameters, "parameters", "a list of numbers")
        if len(listed) != self.dimension:
            raise InputError(f"parameters: expected {self.dimension} numbers, got {len(listed)}")
        step = np.array([values.number(value, "parameters") for value in listed])
        return self._balancer(self._members[0] + self._members[1] @ step)

    def softest(self) -> Balancer:
        """The member with the least total stiffness."""
        return self._balancer(optima.softest(self._members))

    def fewest(self) -> Balancer:
        """The member with the fewest springs, then fewest parallelograms, then least stiffness."""
        groups, units = self.equation._groups, self.equation._solution.units
        carried = [groups[index].parallelogram for index, _ in units]
        return self._balancer(optima.fewest(self._members, carried))

    def _balancer(self, moments: ComplexArray) -> Balancer:
        springs = self.equation._springs(moments, self._arm, self._anchor)
        return Balancer(springs, verify(self.equation.mechanism, springs), self.equation)

    def __repr__(self) -> str:
        return f"BalancerFamily(dimension={self.dimension})"


def balancer_family(
    mechanism: Mechanism | DesignEquation,
    *,
    arm: float | None = None,
    anchor: float | None = None,
    forbid: Sequence[str] = (),
    parallelograms: bool = True,
) -> BalancerFamily:
    """All exact balancers with no spring on the links in ``forbid``.

    Forbidding a link also forbids those that turn with it. With ``parallelograms=False`` only
    links pinned to one that does not turn take springs. Raises :class:`NoBalancerError` if no
    balancer is left.
    """
    equation = mechanism if isinstance(mechanism, DesignEquation) else design_equation(mechanism)
    links = equation.mechanism.links
    listed = values.names([forbid] if isinstance(forbid, str) else forbid, "forbid")
    barred = {values.choice(link, "forbid", "link", links) for link in listed}
    equation.springs(arm, anchor)  # raises for bad lengths, and where nothing is exact
    solution = equation._solution
    groups = [equation._groups[index] for index, _ in solution.units]
    empty = [
        unit
        for unit, group in enumerate(groups)
        if barred.intersection(group.links) or (group.parallelogram and not parallelograms)
    ]
    weighed = solution.moments * any(equation.mechanism.gravity)
    members = optima.without((weighed, solution.freedom), empty)
    if members is None:
        bare = ", ".join(dict.fromkeys(link for unit in empty for link in groups[unit].links))
        why = "are forbidden" if parallelograms else "are forbidden or would need parallelograms"
        raise NoBalancerError(
            f"no exact balancer: the loops cannot cancel the weight on all of {bare}, where"
            f" springs {why}"
        )
    return BalancerFamily(equation, members, arm, anchor)


def balance(
    mechanism: Mechanism | DesignEquation,
    method: str = "tree",
    *,
    joint_space: Sequence[str] | None = None,
    arm: float | None = None,
    anchor: float | None = None,
    forbid: Sequence[str] = (),
    parallelograms: bool = True,
) -> Balancer:
    """Design a spring gravity balancer and verify it by solving the motion.

    ``"tree"`` solves the design equation in ``joint_space``; ``"fewest"`` and ``"softest"`` are
    optima over :func:`balancer_family`, and accept its restrictions. ``arm`` and ``anchor`` are
    the two lengths of every unit, by default 0.15 and 0.10 of the mechanism's size. Raises
    :class:`NoBalancerError`, with the reason, where no balancer is exact.
    """
    values.choice(method, "method", "method", METHODS)
    if method == "tree" and (forbid or not parallelograms):
        raise InputError("method: a tree fixes every spring; to forbid some, use fewest or softest")
    equation = mechanism if isinstance(mechanism, DesignEquation) else design_equation(mechanism)
    if joint_space is not None:
        equation = equation.in_joint_space(joint_space)
    family = balancer_family(
        equation, arm=arm, anchor=anchor, forbid=forbid, parallelograms=parallelograms
    )
    if method == "tree":
        return family.member(np.zeros(family.dimension))
    return family.fewest() if method == "fewest" else family.softest()
