"""Truss → linkage → slider mechanisms, with the design equation carried along."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Sequence

import attrs

from kinegraph._core.display import Displayable
from kinegraph.balancing.balancer import Balancer
from kinegraph.balancing.design import balance
from kinegraph.balancing.equation import DesignEquation
from kinegraph.balancing.family import METHODS
from kinegraph.balancing.formulation import design_equation
from kinegraph.derivation.traits import Traits, traits_of
from kinegraph.errors import InputError, NoSolutionError
from kinegraph.model import values
from kinegraph.model.mechanism import Mechanism, checked, ground_of
from kinegraph.solvers.starting import drawn_form
from kinegraph.structure.canonical import canonical_key
from kinegraph.structure.count import kutzbach
from kinegraph.structure.edits import default_slider, delete_link, joint_types_on, to_slider
from kinegraph.structure.sliders import slider_sets

RANKS = ("springs", "stiffness")
VERIFIED = 1e-9  # a balancer is handed out only with a residual under this


@attrs.frozen
class Step:
    """Delete ``link``, or, with a ``joint``, make ``link`` slide there."""

    link: str
    joint: str | None = None

    def __str__(self) -> str:
        return f"slide {self.joint}:{self.link}" if self.joint else f"delete {self.link}"


@attrs.frozen(repr=False)
class Derivation(Displayable):
    """A derived mechanism and the ``steps`` that lead to it.

    ``balancer`` is None where there is no exact, verified one; ``reason`` then says why.
    """

    steps: tuple[Step, ...]
    mechanism: Mechanism
    equation: DesignEquation | None
    balancer: Balancer | None
    reason: str | None

    @property
    def traits(self) -> Traits:
        """Its textbook name, input, range, cranks, worst transmission angle and travels."""
        return traits_of(self.mechanism)

    def row(self) -> dict[str, object]:
        """The steps and the balancer's figures by heading: one row of a ``pandas.DataFrame``."""
        found = self.balancer
        return {
            "steps": ", ".join(map(str, self.steps)),
            "sliders": sum(step.joint is not None for step in self.steps),
            "springs": found and len(found.springs),
            "parallelograms": found and sum(spring.parallelogram for spring in found.springs),
            "total_stiffness": found and found.total_stiffness,
            "residual": found and found.residual,
            "reason": self.reason,
            **self.traits.row(),
        }

    def __repr__(self) -> str:
        steps = ", ".join(map(str, self.steps)) or "as given"
        return f"Derivation({steps}: {self.balancer or 'no exact balancer'})"


def derive(
    mechanism: Mechanism,
    max_sliders: int | None = None,
    *,
    distinct: bool = False,
    method: str = "tree",
    arm: float | None = None,
    anchor: float | None = None,
    rank: str | None = None,
) -> Iterator[Derivation]:
    """Lazily list the mechanisms that derive from a planar truss or linkage, each balanced.

    A truss loses each binary moving link in turn. The linkage that is left, or the one given,
    then takes every valid set of up to ``max_sliders`` new sliders. ``distinct`` keeps the first
    of each isomorphism class. ``method``, ``arm`` and ``anchor`` are those of :func:`balance`.
    ``rank`` finds them all first, and orders them by their "springs" or total "stiffness".
    A mechanism given by dimensions is assembled first.

    >>> import kinegraph as kg
    >>> [str(d.steps[-1]) for d in derive(kg.example("truss5"), 1, distinct=True)]
    ['delete L2', 'slide J1:L1', 'slide J3:L3']
    """
    problems = values.Problems()
    problems.attempt(values.choice, method, "method", "method", METHODS)
    if rank is not None:
        problems.attempt(values.choice, rank, "rank", "ranking", RANKS)
    if max_sliders is not None:
        problems.attempt(values.integer, max_sliders, "max_sliders")
    for name, length in (("arm", arm), ("anchor", anchor)):
        if length is not None:
            problems.attempt(values.positive, length, name)
    problems.raise_any()
    if checked(mechanism).space != "planar" or {p.type for p in mechanism.pairs} - {"R", "P"}:
        raise InputError("mechanism: derive takes planar mechanisms of R and P joints")
    for part in ("couplings", "springs", "forces"):
        if getattr(mechanism, part):
            raise InputError(f"{part}: derive takes mechanisms without {part}; leave them out")
    deletions = linkages(mechanism)
    mechanism = drawn_form(mechanism)
    root = None if mechanism.form == "topology" else design_equation(mechanism)

    def derivations() -> Iterator[Derivation]:
        seen: set[Hashable] = set()
        for first in deletions:
            linkage = _apply(root or mechanism, first)
            reached: dict[tuple[str, ...], tuple[tuple[Step, ...], DesignEquation | Mechanism]] = {}
            for joints in slider_sets(_mechanism(linkage), max_sliders):
                steps, state = reached[joints[:-1]] if joints else (first, linkage)
                if joints:
                    step = Step(default_slider(_mechanism(state), joints[-1]), joints[-1])
                    steps, state = (*steps, step), _apply(state, (step,))
                reached[joints] = steps, state
                if distinct:
                    if (key := canonical_key(_mechanism(state))) in seen:
                        continue
                    seen.add(key)
                yield _balanced(steps, state, method, arm, anchor)

    return (
        derivations() if rank is None else iter(sorted(derivations(), key=lambda d: cost(d, rank)))
    )


def cost(derived: Derivation, rank: str) -> tuple[float, ...]:
    """The key that ranks derivations; those without a balancer come last."""
    if derived.balancer is None:
        return (math.inf,)
    springs, stiffness = derived.balancer.springs, derived.balancer.total_stiffness
    carried = sum(spring.parallelogram for spring in springs)
    return (len(springs), carried, stiffness) if rank == "springs" else (stiffness,)


def derivation_of(
    truss: Mechanism, deletion: Step, joints: Sequence[str], method: str
) -> Derivation:
    """One of the derivations of a drawn truss, without those before it."""
    steps, state = [deletion], _apply(design_equation(truss), (deletion,))
    for joint in joints:
        steps.append(Step(default_slider(_mechanism(state), joint), joint))
        state = _apply(state, (steps[-1],))
    return _balanced(tuple(steps), state, method, None, None)


def _mechanism(state: DesignEquation | Mechanism) -> Mechanism:
    return state if isinstance(state, Mechanism) else state.mechanism


def _apply(
    state: DesignEquation | Mechanism, steps: tuple[Step, ...]
) -> DesignEquation | Mechanism:
    for link, joint in map(attrs.astuple, steps):
        if isinstance(state, Mechanism):
            state = to_slider(state, joint, link) if joint else delete_link(state, link)
        else:
            state = state.to_slider(joint, link) if joint else state.delete_link(link)
    return state


def linkages(mechanism: Mechanism) -> list[tuple[Step, ...]]:
    """The deletions that lead to each linkage; none for a mechanism that is one already."""
    ground, count = ground_of(mechanism), kutzbach(mechanism)
    if count > 0:
        return [()]
    if count < 0:
        raise InputError(f"mechanism: its count is {count}; derive needs a truss (0) or a linkage")
    bars = [k for k in mechanism.links if k != ground and len(joint_types_on(mechanism, k)) == 2]
    if not bars:
        raise InputError("mechanism: this truss has no binary moving link to delete")
    return [(Step(link),) for link in bars]


def _balanced(
    steps: tuple[Step, ...],
    state: DesignEquation | Mechanism,
    method: str,
    arm: float | None,
    anchor: float | None,
) -> Derivation:
    if isinstance(state, Mechanism):
        return Derivation(steps, state, None, None, "a topology has no geometry to balance")
    try:
        balancer = balance(state, method, arm=arm, anchor=anchor)
    except NoSolutionError as error:
        return Derivation(steps, state.mechanism, state, None, state.reason or str(error))
    if not balancer.residual < VERIFIED:
        reason = (
            f"the springs fail verification, with a residual of {balancer.residual:.1e}; rounding"
            " does this where arm and anchor differ hugely, or gravity does almost no work"
        )
        return Derivation(steps, state.mechanism, state, None, reason)
    return Derivation(steps, state.mechanism, state, balancer, None)
