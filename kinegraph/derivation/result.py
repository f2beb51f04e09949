"""A derived mechanism, the steps that lead to it, and how it ranks among others."""

from __future__ import annotations

import copy
import functools
import math
from typing import Any

import attrs

from kinegraph._core.types import FrozenMap
from kinegraph.balancing.balancer import Balancer
from kinegraph.balancing.equation.equation import DesignEquation
from kinegraph.derivation.traits import Traits, traits_of
from kinegraph.kinematics.ranges import working_range
from kinegraph.model.mechanism import Mechanism, Ranges, tree_of
from kinegraph.model.result import Result
from kinegraph.structure.count import kutzbach

RANKS = ("springs", "moment", "stiffness")


@attrs.frozen
class Step:
    """One step of a :class:`Derivation`: a link is deleted, made to slide, or replaced.

    Attributes
    ----------
    link : str
    joint : str or None
        The pin that becomes a slider; None for any other step.

    Examples
    --------
    >>> import kinegraph as kg
    >>> first = next(iter(kg.derive(kg.example("truss5"))))
    >>> first.steps
    (Step(link='L2', joint=None),)
    """

    link: str
    joint: str | None = None

    def __str__(self) -> str:
        return f"slide {self.joint}:{self.link}" if self.joint else f"delete {self.link}"


@attrs.frozen
class DyadStep(Step):
    """Add a dyad from ``base`` to ``link``."""

    base: str = attrs.field(kw_only=True)

    def __str__(self) -> str:
        return f"dyad {self.base} to {self.link}"


@attrs.frozen
class ContactStep(Step):
    """Put a higher pair of the type ``kind``, "cam" or "slot", in the place of ``link``."""

    kind: str = attrs.field(kw_only=True)

    def __str__(self) -> str:
        return f"{self.kind} for {self.link}"


@attrs.frozen(repr=False)
class Derivation(Result):
    """A derived mechanism with its balancer, as :func:`derive` gives it.

    Parameters
    ----------
    steps : tuple of Step
        What leads to it: deletions, new sliders, higher pairs, and any auxiliary dyads.
    mechanism : Mechanism
        The result of all the steps.
    equation : DesignEquation or None
        The truss's, carried through the steps. A topology has none.
    balancer : Balancer or None
        None where there is no exact, verified one.
    reason : str or None
        Why there is none.

    Examples
    --------
    >>> import kinegraph as kg
    >>> row = next(kg.derive(kg.example("slider-crank"))).row()
    >>> row["textbook_name"], row["crank"], round(row["travel"], 6)
    ('slider-crank', True, 0.2)
    """

    steps: tuple[Step, ...]
    mechanism: Mechanism
    equation: DesignEquation | None
    balancer: Balancer | None
    reason: str | None
    # The traits, or the mechanism before any dyads, from which they are worked out when asked for.
    _described: Traits | Mechanism | None = attrs.field(default=None, eq=False, kw_only=True)

    @property
    def machine(self) -> Mechanism:
        """The balancer's machine; without a balancer, the bare mechanism."""
        return self.balancer.machine if self.balancer else self.mechanism

    @property
    def over(self) -> Ranges:
        """A range that the machine can work over. A topology has none."""
        if self.mechanism.form == "topology":
            return FrozenMap()
        return self.balancer.over if self.balancer else working_range(self.mechanism)

    @property
    def notes(self) -> tuple[str, ...]:
        return self.balancer.notes if self.balancer else (self.reason,) if self.reason else ()

    @functools.cached_property
    def traits(self) -> Traits:
        """The textbook name, input, range, cranks, worst transmission angle and sliders' travels.

        Auxiliary dyads may shorten the range, but do not count for the name or the angle.
        """
        known = self._described or self.mechanism
        return known if isinstance(known, Traits) else traits_of(self.mechanism, known)

    def row(self) -> dict[str, object]:
        """The steps and figures by heading: one row of a ``pandas.DataFrame``.

        ``spring_moment`` is the sum of stiffness × arm × anchor, which does not depend on the
        lengths chosen. Angles are in radians. docs/atlas.md explains every heading.
        """
        found = self.balancer
        return {
            "steps": ", ".join(map(str, self.steps)),
            "sliders": sum(step.joint is not None for step in self.steps),
            "springs": found and len(found.springs),
            "parallelograms": found and sum(spring.parallelogram for spring in found.springs),
            "total_stiffness": found and found.total_stiffness,
            "residual": found and found.residual,
            "reason": self.reason,
            "dyads": found and len(found.dyads),
            "spring_moment": found and spring_moment(found),
            **self.traits.row(),
            "freedoms": kutzbach(self.mechanism),
            "contacts": sum(isinstance(step, ContactStep) for step in self.steps),
        }

    def _figures(self) -> dict[str, Any]:
        figures = {"steps": [*map(str, self.steps)], "mechanism": tree_of(self.mechanism)}
        figures |= self.traits.to_dict()
        if not (found := self.balancer):
            return {**figures, "springs": None, "reason": self.reason}
        return {
            **figures,
            "springs": [spring.to_dict() for spring in found.springs],
            "residual": found.residual,
            "dyads": len(found.dyads),
            "spring_moment": spring_moment(found),
            "approximate": found.approximate,
            "notes": found.notes,
        }

    def _summary(self, traits: bool) -> Derivation:
        """A copy for its figures alone, which lets go of the far larger equation and motion.

        Unless the ``traits`` are wanted now, they wait until they are.
        """
        bare, found = self.mechanism._copy(), self.balancer
        found = found and attrs.evolve(found, equation=None, hardware=None, drawn=(bare,))
        described = self.traits if traits else copy.copy(self._described)
        return Derivation(self.steps, bare, None, found, self.reason, described=described)

    def __repr__(self) -> str:
        steps = ", ".join(map(str, self.steps)) or "as given"
        return f"Derivation({steps}: {self.balancer or 'no exact balancer'})"


def spring_moment(balancer: Balancer) -> float | None:
    """Σ stiffness × arm × anchor: the peak torques of the units. Direct springs have none."""
    moments = (s.stiffness * math.hypot(*s.arm) * math.hypot(*s.anchor) for s in balancer._units)
    return None if balancer._mounted else math.fsum(moments)


def cost(derived: Derivation, rank: str) -> tuple[float, ...]:
    """The key that ranks derivations; those without a balancer come last."""
    if (found := derived.balancer) is None:
        return (math.inf,)
    size = spring_moment(found) or found.total_stiffness  # direct springs have no arms
    if found.cams and rank != "stiffness":  # each has one spring, so its force decides
        return (1, 0, 0, found.springs[0].peak_force)
    if rank != "springs":
        return (size if rank == "moment" else found.total_stiffness,)
    carried = sum(spring.parallelogram for spring in found.springs)
    return len(found.springs), len(found.dyads), carried, size
