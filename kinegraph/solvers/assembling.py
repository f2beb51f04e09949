"""Listing a mechanism's assemblies, and choosing the one to start from."""

from __future__ import annotations

import itertools
import math
import warnings
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from scipy.linalg import svdvals

from kinegraph.errors import AssemblyError, InputError, KinegraphWarning, SingularError
from kinegraph.model import values
from kinegraph.model.mechanism import Mechanism, geometry_of, input_pair, per_mechanism
from kinegraph.solvers.assembly import Assembly, Target
from kinegraph.solvers.continuation.start import drivable
from kinegraph.solvers.dyads.path import fork_hints, hinted_assembly
from kinegraph.solvers.dyads.plan import Plan
from kinegraph.solvers.homotopy.equations import Closure
from kinegraph.solvers.homotopy.gearing import has_wheels
from kinegraph.solvers.homotopy.roots import NOT_ISOLATED, freedoms, real_roots
from kinegraph.solvers.loops.freedoms import true_freedoms
from kinegraph.solvers.numeric import STARTS, searched_assemblies

SEARCH_STEPS = 128  # input values tried for a start where zero does not assemble
MOST_LISTED = 10  # dyads; more have too many assemblies to compare, and are picked one by one


def assemblies(mechanism: Mechanism, at: Mapping[str, float] | None = None) -> tuple[Assembly, ...]:
    """All real assemblies of a planar truss, or of a mechanism with its inputs ``at`` values.

    Without ``at``, each input is held at zero. The assembly nearest to the joints' ``near``
    hints, or else to the drawn pose, comes first. Raises :class:`AssemblyError` if there is none.

    >>> import kinegraph as kg
    >>> len(assemblies(kg.example("truss5")))
    4
    """
    geometry_of(mechanism)
    if mechanism.space != "planar":
        raise InputError(
            "mechanism: all assemblies are listed for planar mechanisms only; in space, sweep to"
            " the inputs' values, or search with circuits or inverse_kinematics"
        )
    if at is not None and not isinstance(at, Mapping):
        raise InputError(f"at: expected a mapping of inputs to values, got {type(at).__name__}")
    given = {name: values.number(value, f"at.{name}") for name, value in (at or {}).items()}
    given = given or dict.fromkeys(default_inputs(mechanism), 0.0)
    if found := solve_assemblies(mechanism, given):
        return found
    where = ", ".join(f"{name} = {value:g}" for name, value in given.items())
    raise AssemblyError(
        f"no assembly{' at ' + where if where else ''}: the loop equations have no real solution,"
        " so the links cannot reach each other"
    )


def solve_assemblies(
    mechanism: Mechanism,
    given: Mapping[str, float],
    regular: bool = False,
    targets: Sequence[Target] = (),
) -> tuple[Assembly, ...]:
    pairs = {input_pair(mechanism, name, "at"): value for name, value in given.items()}
    if len(pairs) < len(given):
        raise InputError(f"at: {', '.join(given)} name one input twice")
    closure = Closure(mechanism, pairs, targets)
    if not closure.consistent:
        return ()
    if left := freedoms(closure.quadrics):
        nudged = {p: v + (0.1 if p.type == "R" else 0.1 * mechanism.size) for p, v in pairs.items()}
        shifted = [t._replace(position=t.position + 0.1 * mechanism.size) for t in targets]
        if not freedoms(Closure(mechanism, nudged, shifted).quadrics):
            # Two pivots coincide at just these values: a whole circle of poses fits, or none.
            starts = np.random.default_rng(0).normal(size=(50, closure.quadrics.left.shape[2] - 1))
            if all(closure.quadrics.polish(start / 2) is None for start in starts):
                return ()
            raise SingularError(NOT_ISOLATED)
        if targets:
            raise InputError(f"points: the target leaves {left} of the freedoms open; add to it")
        raise InputError(
            f"at: the mechanism can still move; give values for {left} more"
            f" input{'s' if left > 1 else ''}"
        )
    found = [
        Assembly(mechanism, given, closure.poses(root))
        for root in real_roots(closure.quadrics)
        if not regular or svdvals(closure.quadrics.evaluate(root)[1]).min(initial=1) > 1e-5
    ]
    return tuple(sorted(found, key=_order))


def _distance(assembly: Assembly) -> float:
    """How far the joints are from their hints, in sizes."""
    source = assembly.source
    hints = {name: joint.near for name, joint in source.joints.items() if joint.near}
    if not hints and source.form == "drawn":
        hints = {name: joint.at for name, joint in source.joints.items() if joint.at}
    points = assembly.points
    return math.hypot(*(math.dist(points[n], near) for n, near in hints.items())) / source.size


def _order(assembly: Assembly) -> tuple[float, ...]:
    return tuple(round(key, 7) for key in (_distance(assembly), *assembly.angles.values()))


def default_inputs(mechanism: Mechanism) -> Sequence[str]:
    """The named inputs; failing those, the ground joint that stops a one-freedom mechanism."""
    if mechanism.inputs:
        return mechanism.inputs
    geared = mechanism.couplings or has_wheels(mechanism)
    if not geared:
        left = freedoms(Closure(mechanism, {}).quadrics)
        if not left and mechanism.form == "drawn":  # it may still move, by its special dimensions
            left = true_freedoms(mechanism).finite
        if left != 1:
            return ()
    found = _completed(mechanism, ())
    grounded = len(found) == 1 and mechanism.ground in input_pair(mechanism, found[0])[2:]
    return found if grounded else ()


def _completed(mechanism: Mechanism, inputs: Sequence[str]) -> list[str]:
    """``inputs``, and as many more joints, ground joints first, as it takes to stop all motion."""

    def left(names: Sequence[str]) -> float:
        pairs = [input_pair(mechanism, name) for name in names]
        generic = {pair: 0.1 if pair.type == "R" else 0.1 * mechanism.size for pair in pairs}
        try:
            return freedoms(Closure(mechanism, generic).quadrics)
        except InputError:  # these joints leave gears unsettled; solving will say so if it stays
            return math.inf

    chosen, most = list(inputs), left(inputs)
    for entry in drivable(mechanism):
        if chosen and not most:
            break
        if entry not in chosen:
            now = left([*chosen, entry])
            if now < most or not now:
                chosen, most = [*chosen, entry], now
    return chosen


def _trials(mechanism: Mechanism, inputs: Sequence[str]) -> Iterator[dict[str, float]]:
    """Input values that spread out evenly from zero."""
    from scipy.stats import qmc

    reach = mechanism.size * (len(mechanism.links) - 1)
    spans = [math.pi if input_pair(mechanism, name).type == "R" else reach for name in inputs]
    for point in qmc.Halton(len(inputs), scramble=False).random(SEARCH_STEPS * len(inputs)):
        yield dict(zip(inputs, ((2 * point - 1) * np.array(spans)).tolist(), strict=True))


def regular_assemblies(mechanism: Mechanism, given: Mapping[str, float]) -> tuple[Assembly, ...]:
    """The assemblies that a motion can start from: no dead point, change point or fold."""
    try:
        return solve_assemblies(mechanism, given, regular=True)
    except SingularError:
        return ()


@per_mechanism
def start_assembly(mechanism: Mechanism) -> Assembly:
    """The pose that a mechanism by dimensions starts from.

    Its inputs are at zero if it assembles there, clear of a singular pose. Otherwise a spread of
    values is tried, and the pose nearest the ``near`` hints, or else the first found, is taken.
    """
    hinted = any(joint.near for joint in mechanism.joints.values())
    if mechanism.space == "planar":
        found = _planar_starts(mechanism, hinted)
    elif not (found := sorted(searched_assemblies(mechanism), key=_distance)):
        raise AssemblyError(
            f"no assembly: the links did not reach each other from any of {STARTS} starting poses"
        )
    if len(found) > 1 and not hinted:
        message = f"took the first of {len(found)} assemblies; give a joint `near` to choose one"
        warnings.warn(message, KinegraphWarning, stacklevel=2)
    return found[0]


def _planar_starts(mechanism: Mechanism, hinted: bool) -> Sequence[Assembly]:
    zeros = dict.fromkeys(mechanism.inputs or itertools.islice(drivable(mechanism), 1), 0.0)
    if zeros:
        driven, *held = zeros
        plan = Plan(mechanism, driven, dict.fromkeys(held, 0.0))
        unhinted = fork_hints(plan).count(None)
        direct = len(plan.forks) > MOST_LISTED or (hinted and not unhinted)
        if plan.complete and direct and (picked := hinted_assembly(plan, zeros)):
            if unhinted:
                warnings.warn(
                    f"took the first assembly of {unhinted} of the {len(plan.forks)} dyads; give"
                    " each dyad's middle pin `near` to choose",
                    KinegraphWarning,
                    stacklevel=3,
                )
            return [picked]
    inputs = default_inputs(mechanism)
    if inputs or freedoms(Closure(mechanism, {}).quadrics):
        inputs = _completed(mechanism, inputs)
    found = (
        regular_assemblies(mechanism, dict.fromkeys(inputs, 0.0))
        if inputs
        else assemblies(mechanism)
    )
    if not found:
        tried = filter(
            None, (regular_assemblies(mechanism, trial) for trial in _trials(mechanism, inputs))
        )
        found = min(tried, key=lambda a: _distance(a[0]), default=()) if hinted else next(tried, ())
    if not found:
        raise AssemblyError(
            f"no assembly: the links cannot reach each other at any of {SEARCH_STEPS * len(inputs)}"
            f" values of {', '.join(inputs)}; if the range is very narrow, start from"
            " assemblies(mechanism, at=...)[0].mechanism"
        )
    return found


@per_mechanism
def drawn_form(mechanism: Mechanism) -> Mechanism:
    """The mechanism itself if it is drawn, else drawn at its :func:`start_assembly`."""
    return mechanism if geometry_of(mechanism).drawn else start_assembly(mechanism).mechanism
