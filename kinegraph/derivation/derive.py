"""Truss → linkage → slider mechanisms, with the design equation carried along."""

from __future__ import annotations

import contextlib
import functools
import json
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

import attrs

from kinegraph._core.atomic import PathLike
from kinegraph._core.jit.families import expect_much
from kinegraph._core.progress import Progress, Runner, checkpoint
from kinegraph.balancing.balancer import Balancer, shortfall
from kinegraph.balancing.design import designed
from kinegraph.balancing.equation.equation import DesignEquation
from kinegraph.balancing.equation.formulation import design_equation
from kinegraph.balancing.request import Request
from kinegraph.derivation import store
from kinegraph.derivation.plan import Recipe, check_listable, deletions, recipes
from kinegraph.derivation.result import RANKS, Derivation, DyadStep, Step, cost
from kinegraph.derivation.singular import regular_drawing, singularity
from kinegraph.errors import InputError, NoSolutionError, collected_warnings
from kinegraph.model import values
from kinegraph.model.mechanism import Mechanism, tree_of
from kinegraph.model.result import MechanismLike, as_mechanism
from kinegraph.solvers.starting import drawn_form
from kinegraph.structure.edits import default_slider, delete_link, to_slider
from kinegraph.structure.sliders import warn_of_kept_pins

__all__ = ["Derivation", "Step", "cost", "derivation_of", "derive", "linkages"]

PART = 16  # mechanisms in one task of an executor, and in one file of a directory
WINDOW = 32  # tasks under way at once
MANY = 100  # mechanisms, which are worth compiling for
REMEMBERED = 30_000  # joints, of the mechanisms from which others derive by one more slider

State = tuple[tuple[Step, ...], Mechanism, DesignEquation | None]


def _detached(equation: DesignEquation) -> DesignEquation:
    """A copy to design on, so that the remembered one does not keep the solved motions alive."""
    return attrs.evolve(equation, mechanism=equation.mechanism._copy())


class _Deriver:
    """Follows recipes from one drawn mechanism or topology, sharing the steps that they share."""

    def __init__(self, source: Mechanism, request: Request) -> None:
        self.source, self.request = source, request
        room = max(128, REMEMBERED // len(source.joints))
        self.state: Callable[[Recipe], State] = functools.lru_cache(room)(self._state)

    def __reduce__(self) -> tuple[type[_Deriver], tuple[Mechanism, Request]]:
        return _Deriver, (self.source, self.request)

    def _state(self, recipe: Recipe) -> State:
        deleted, sliders = recipe
        if not (deleted or sliders):
            drawn = self.source.form != "topology"
            return (), self.source, design_equation(self.source) if drawn else None
        steps, mechanism, equation = self.state(Recipe(deleted if sliders else None, sliders[:-1]))
        if sliders:
            step = Step(default_slider(mechanism, sliders[-1]), sliders[-1])
            equation = equation and equation.to_slider(sliders[-1], step.link)
            mechanism = (
                equation.mechanism if equation else to_slider(mechanism, sliders[-1], step.link)
            )
        else:
            step = Step(str(deleted))
            equation = equation and equation.delete_link(step.link)
            mechanism = equation.mechanism if equation else delete_link(mechanism, step.link)
        return (*steps, step), mechanism, equation

    def derived(self, recipe: Recipe) -> Derivation:
        steps, mechanism, equation = self.state(recipe)
        if equation is None:
            return Derivation(steps, mechanism, None, None, "a topology has no geometry to balance")
        equation = _detached(equation)
        if flaw := singularity(equation.mechanism):
            return self._singular(steps, equation, flaw)
        return self._designed(steps, equation)

    def _singular(self, steps: tuple[Step, ...], equation: DesignEquation, flaw: str) -> Derivation:
        """Drawn again a little way along its motion, if that mends the ``flaw``."""
        if not (moved := regular_drawing(equation.mechanism)):
            return Derivation(steps, equation.mechanism, equation, None, flaw)
        found = self._designed(steps, design_equation(moved, equation.joint_space))
        note = f"{flaw}, so it is drawn a little way along one of its branches"
        if not found.balancer:
            return attrs.evolve(found, reason=f"{found.reason}; {note}")
        return attrs.evolve(
            found, balancer=attrs.evolve(found.balancer, notes=(*found.notes, note))
        )

    def _designed(self, steps: tuple[Step, ...], equation: DesignEquation) -> Derivation:
        mechanism, request = equation.mechanism, self.request
        if request.regions:
            kept = {link: each for link, each in request.regions.items() if link in mechanism.links}
            request = attrs.evolve(request, regions=kept or None)
        # What is said of one cam among many is its note, and no warning.
        quiet = collected_warnings() if request.method == "cam" else contextlib.nullcontext(())
        try:
            with quiet as caught:
                balancer = designed(equation.mechanism, equation, request)
        except NoSolutionError as error:
            plain = not request.auxiliary and request.exact_units and equation.reason
            return Derivation(steps, mechanism, equation, None, plain or str(error))
        balancer = attrs.evolve(balancer, notes=(*balancer.notes, *caught)) if caught else balancer
        if reason := shortfall(balancer):
            return Derivation(steps, mechanism, equation, None, reason)
        return self._balanced(steps, equation, balancer)

    def _balanced(
        self, steps: tuple[Step, ...], equation: DesignEquation, found: Balancer
    ) -> Derivation:
        bare = equation.mechanism
        for dyad in found.dyads:
            steps += (DyadStep(dyad.link, base=dyad.base),)
            equation = (
                equation.add_dyad(*dyad, self.request.density) if not found.equation else equation
            )
        equation = found.equation or equation
        return Derivation(steps, equation.mechanism, equation, found, None, described=bare)

    def part(self, described: bool, part: Sequence[Recipe]) -> list[Derivation]:
        """One task: these derivations, with their traits worked out if they are ``described``."""
        found = map(self.derived, part)
        return [attrs.evolve(each, described=each.traits) if described else each for each in found]

    def revived(self, recipe: Recipe, record: store.Record) -> Derivation:
        steps, mechanism, equation = self.state(recipe)
        equation = equation and _detached(equation)
        if equation and singularity(equation.mechanism):  # its springs belong to another drawing
            return self.derived(recipe)
        if self.request.method == "cam":  # designing one again is as quick as reading it
            return attrs.evolve(self.derived(recipe), described=store.traits_in(record))
        found = Derivation(steps, mechanism, equation, None, record["reason"])
        if equation and not found.reason:
            balancer = store.balancer_in(record, equation, self.request.density)
            found = self._balanced(steps, equation, balancer)
        return attrs.evolve(found, described=store.traits_in(record))


def _in_parts(
    deriver: _Deriver, listed: list[Recipe], runner: Runner, kept: store.Store | None
) -> Iterator[Derivation]:
    """In order, each part from its file if it has one, and else from the runner."""
    parts = [listed[start : start + PART] for start in range(0, len(listed), PART)]
    stored = {index for index in range(len(parts)) if kept and kept.file(index).exists()}
    wanted: Any = [tuple(part) for index, part in enumerate(parts) if index not in stored]
    work: Any = functools.partial(deriver.part, kept is not None)
    with contextlib.closing(runner.run(work, wanted, ordered=True)) as fresh:
        for index, part in enumerate(parts):
            if kept and index in stored and (records := kept.read(index)):
                yield from map(deriver.revived, part, records)
                continue
            found = work(part) if index in stored else next(fresh)[1]
            if kept:
                kept.write(index, found)
            yield from found


def derive(
    mechanism: MechanismLike,
    max_sliders: int | None = None,
    *,
    distinct: bool = False,
    method: str = "tree",
    arm: float | None = None,
    anchor: float | None = None,
    rank: str | None = None,
    auxiliary: bool = False,
    density: float = 0.0,
    tolerance: float | None = None,
    reach: float | None = None,
    regions: Mapping[str, object] | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    directory: PathLike | None = None,
) -> Iterator[Derivation]:
    """Lazily list the mechanisms that derive from a planar truss or linkage, each balanced.

    A truss loses each binary moving link in turn. The linkage that is left, or the one given,
    then takes every valid set of new sliders. A mechanism given by dimensions is assembled first.
    A pin that has limits stays a pin, with a warning. One that comes out at a singular pose, as
    in a truss drawn on a grid, is moved off it, and its ``notes`` say so.

    Parameters
    ----------
    mechanism : Mechanism
        Of up to 2,000 pins and sliders. With ``rank``, ``executor``, ``progress`` or ``directory``
        the results are counted first, and there may be up to a million sets of sliders to judge.
    max_sliders : int, optional
        At most this many new sliders.
    distinct : bool
        Keep only the first of each isomorphism class.
    method, arm, anchor, auxiliary, density, tolerance, reach, regions
        As for :func:`balance`.
    rank : {"springs", "moment", "stiffness"}, optional
        Find them all first, and give those with the least of it first. The moment is the sum of
        stiffness × arm × anchor; stiffnesses compare only if ``arm`` and ``anchor`` are given.
    executor : concurrent.futures.Executor, optional
        Does the work, a bounded number of tasks ahead, and leaves the order as it is.
    progress : callable, optional
        Is called with the number of mechanisms done, and their total.
    directory : path, optional
        Keeps each finished part. The same request, made again, goes on from what is there.

    Returns
    -------
    iterator of Derivation

    Raises
    ------
    InputError
        At the call itself, if the mechanism or an argument does not suit.

    Examples
    --------
    >>> import kinegraph as kg
    >>> [str(d.steps[-1]) for d in kg.derive(kg.example("truss5"), 1, distinct=True)]
    ['delete L2', 'slide J1:L1', 'slide J3:L3']
    """
    mechanism = as_mechanism(mechanism)
    problems = values.Problems()
    wanted: dict[str, Any] = {"method": method, "arm": arm, "anchor": anchor, "reach": reach}
    wanted |= {"auxiliary": auxiliary, "density": density, "tolerance": tolerance}
    wanted["regions"] = regions
    request = problems.attempt(lambda: Request.read(mechanism, **wanted)) or Request()
    if rank is not None:
        problems.attempt(values.choice, rank, "rank", "ranking", RANKS)
    if max_sliders is not None:
        problems.attempt(values.integer, max_sliders, "max_sliders")
    problems.attempt(Runner, executor, WINDOW, progress)
    if directory is not None and not isinstance(directory, str | os.PathLike):
        problems.add("directory", f"expected a folder's path, got {directory!r}")
    problems.raise_any()
    if mechanism.space != "planar" or {p.type for p in mechanism.pairs} - {"R", "P"}:
        raise InputError("mechanism: derive takes planar mechanisms of R and P joints")
    for part in ("couplings", "springs", "forces"):
        if getattr(mechanism, part):
            raise InputError(f"{part}: derive takes mechanisms without {part}; leave them out")
    deletions(mechanism)
    if counted := bool(rank or executor or progress or directory):
        check_listable(mechanism, max_sliders)
    warn_of_kept_pins(mechanism, max_sliders)
    source = drawn_form(mechanism)
    deriver, kept = _Deriver(source, request), None
    if directory is not None:
        asked = max_sliders, distinct, PART, request
        kept = store.Store(Path(os.fsdecode(directory)), f"{asked} {json.dumps(tree_of(source))}")

    def derivations() -> Iterator[Derivation]:
        if not counted:
            yield from map(deriver.derived, recipes(source, max_sliders, distinct))
            return
        listed = list(recipes(source, max_sliders, distinct))
        if len(listed) > MANY:
            expect_much("dyads")
        found: Iterator[Derivation] = map(deriver.derived, listed)
        if executor or kept:
            found = _in_parts(deriver, listed, Runner(executor, WINDOW, None), kept)
        report = progress or (lambda done, total: checkpoint())
        report(0, len(listed))
        for done, derived in enumerate(found, 1):
            report(done, len(listed))
            yield derived

    return (
        derivations() if rank is None else iter(sorted(derivations(), key=lambda d: cost(d, rank)))
    )


def linkages(mechanism: Mechanism) -> list[tuple[Step, ...]]:
    """The deletions that lead to each linkage; none for a mechanism that is one already."""
    return [(Step(link),) if link else () for link in deletions(mechanism)]


def derivation_of(
    truss: Mechanism, deletion: Step, joints: Sequence[str], method: str
) -> Derivation:
    """One of the derivations of a drawn truss, without those before it."""
    return _Deriver(truss, Request(method=method)).derived(Recipe(deletion.link, tuple(joints)))
