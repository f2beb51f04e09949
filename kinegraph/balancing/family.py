"""The whole family of exact balancers, as an object to explore."""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import numpy as np
from numpy.typing import ArrayLike

from kinegraph._core.types import ComplexArray
from kinegraph.balancing import optima
from kinegraph.balancing.balancer import Balancer
from kinegraph.balancing.equation import DesignEquation
from kinegraph.balancing.formulation import design_equation
from kinegraph.balancing.verify import verify
from kinegraph.errors import InputError, NoBalancerError
from kinegraph.model import values
from kinegraph.model.mechanism import Mechanism, force_elements
from kinegraph.model.spring import Spring

METHODS = ("tree", "fewest", "softest")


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
        return self._balancer(self._springs(self._members[0] + self._members[1] @ step))

    def softest(self) -> Balancer:
        """The member with the least total stiffness."""
        return self._balancer(self._chosen("softest"))

    def fewest(self) -> Balancer:
        """The member with the fewest springs, then fewest parallelograms, then least stiffness."""
        return self._balancer(self._chosen("fewest"))

    def _chosen(self, method: str) -> tuple[Spring, ...]:
        if method == "tree" or not self.dimension:
            return self._springs(self._members[0])
        if method == "softest":
            return self._springs(optima.softest(self._members))
        groups, units = self.equation._groups, self.equation._solution.units
        carried = [groups[index].parallelogram for index, _ in units]
        return self._springs(optima.fewest(self._members, carried))

    def _springs(self, moments: ComplexArray) -> tuple[Spring, ...]:
        return self.equation._springs(moments, self._arm, self._anchor)

    def _balancer(self, springs: tuple[Spring, ...]) -> Balancer:
        return Balancer(springs, verify(self.equation.mechanism, springs), self.equation)

    def __repr__(self) -> str:
        return f"BalancerFamily(dimension={self.dimension})"


def barred_groups(
    equation: DesignEquation, forbid: Sequence[str], parallelograms: bool
) -> set[int]:
    """The groups of links that may take no spring."""
    listed = values.names([forbid] if isinstance(forbid, str) else forbid, "forbid")
    barred = {values.choice(link, "forbid", "link", equation.mechanism.links) for link in listed}
    return {
        index
        for index, group in enumerate(equation._groups)
        if barred.intersection(group.links) or (group.parallelogram and not parallelograms)
    }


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
    if own := [each for each in force_elements(equation.mechanism) if not each.law.damping]:
        cause = "balancers are designed for a mechanism without springs of its own"
        raise InputError(f"{own[0].section}: {cause}")
    barred = barred_groups(equation, forbid, parallelograms)
    equation.springs(arm, anchor)  # raises for bad lengths, and where nothing is exact
    solution = equation._solution
    groups = [equation._groups[index] for index, _ in solution.units]
    empty = [unit for unit, (index, _) in enumerate(solution.units) if index in barred]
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
