"""The one place where a mechanism that is given by dimensions is put together."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence

import attrs
import numpy as np

from kinegraph._core.tolerances import CLOSED
from kinegraph.errors import AssemblyError, Problem, warn
from kinegraph.model.mechanism import (
    Mechanism,
    drivable,
    input_pair,
    joint_inputs,
    stops,
)
from kinegraph.solvers.assembly import Assembly
from kinegraph.solvers.continuation.sampling import sample_poses
from kinegraph.solvers.dyads.path import fork_hints, hinted_assembly
from kinegraph.solvers.dyads.plan import Plan
from kinegraph.solvers.loops.manifold import Manifold
from kinegraph.solvers.loops.stops import violated_stop
from kinegraph.solvers.loops.system import System
from kinegraph.solvers.position_analysis import (
    all_assemblies,
    completed_inputs,
    distance_from_hints,
    no_assembly,
    starting_assemblies,
)

SEARCH_STEPS = 128  # input values tried for a start where zero does not assemble
MOST_LISTED = 10  # dyads; more have too many assemblies to compare, and are picked one by one
STARTS = 100  # of the search in space


def first_pose(mechanism: Mechanism) -> Assembly:
    """The pose that a mechanism by dimensions starts from.

    Its inputs are at zero, or the nearest limit, if it assembles there, within its stops and
    clear of a singular pose. Otherwise a spread of values is tried, and the pose nearest the
    ``near`` hints, or else the first found, is taken.
    """
    if (driven := joint_inputs(mechanism)) != [*mechanism.inputs]:  # a coordinate has no zero
        return attrs.evolve(first_pose(mechanism.replace(inputs=driven)), source=mechanism)
    hinted = any(joint.near for joint in mechanism.joints.values())
    if mechanism.space == "planar":
        found = _by_dyads(mechanism, hinted) or _by_homotopy(mechanism, hinted)
    elif not (found := sorted(_by_search(mechanism), key=distance_from_hints)):
        raise AssemblyError(
            f"no assembly: the links did not reach each other from any of {STARTS} starting poses"
        )
    if len(found) > 1 and not hinted:
        warn(f"took the first of {len(found)} assemblies; give a joint `near` to choose one")
    return found[0]


def _zeros(mechanism: Mechanism, inputs: Sequence[str]) -> dict[str, float]:
    limits = {stop.joint: (stop.low, stop.high) for stop in stops(mechanism)}
    return {name: float(np.clip(0.0, *limits.get(name, (0.0, 0.0)))) for name in inputs}


def _within_stops(mechanism: Mechanism, given: Mapping[str, float]) -> Sequence[Assembly]:
    found = starting_assemblies(mechanism, given, nearest=not stops(mechanism))
    return [each for each in found if not violated_stop(each)]


def _by_dyads(mechanism: Mechanism, hinted: bool) -> Sequence[Assembly]:
    zeros = _zeros(mechanism, mechanism.inputs or [*itertools.islice(drivable(mechanism), 1)])
    if not zeros:
        return ()
    driven, *held = zeros
    plan = Plan(mechanism, driven, {name: zeros[name] for name in held})
    unhinted = fork_hints(plan).count(None)
    direct = len(plan.forks) > MOST_LISTED or (hinted and not unhinted)
    if not (plan.complete and direct and (picked := hinted_assembly(plan, zeros))):
        return ()
    if violated_stop(picked):
        return ()
    if plan.redundant:  # the constraints that the plan did not use must hold too
        system = System(mechanism, list(zeros), picked)
        if np.linalg.norm(Manifold(system).linearise(system.start)[0]) > CLOSED:
            return ()
    if unhinted:
        warn(
            f"took the first assembly of {unhinted} of the {len(plan.forks)} dyads; give each"
            " dyad's middle pin `near` to choose"
        )
    return [picked]


def _by_homotopy(mechanism: Mechanism, hinted: bool) -> Sequence[Assembly]:
    found: Sequence[Assembly]
    if not (inputs := completed_inputs(mechanism)):
        if not (found := all_assemblies(mechanism, {})):
            raise no_assembly({})
        return found
    if found := _within_stops(mechanism, _zeros(mechanism, inputs)):
        return found
    trials = _trials(mechanism, inputs)
    tried = filter(None, (_within_stops(mechanism, at) for at in trials))
    if hinted:
        found = min(tried, key=lambda each: distance_from_hints(each[0]), default=())
    if found := found or next(tried, ()):
        return found
    cause = (
        f"the links cannot reach each other at any of {SEARCH_STEPS * len(inputs)} values of"
        f" {', '.join(inputs)}{' within the limits' * bool(stops(mechanism))}"
    )
    hint = "if the range is very narrow, start from assemblies(mechanism, at=...)[0].mechanism"
    raise AssemblyError(Problem("", f"no assembly: {cause}", "narrow range", hint))


def _trials(mechanism: Mechanism, inputs: Sequence[str]) -> Iterator[dict[str, float]]:
    """Input values that spread out evenly from zero."""
    from scipy.stats import qmc  # slow to load

    reach = mechanism.size * (len(mechanism.links) - 1)
    limits = {stop.joint: (stop.low, stop.high) for stop in stops(mechanism)}
    spans = [reach if input_pair(mechanism, name).slides else math.pi for name in inputs]
    low, high = np.array([limits.get(n, (-s, s)) for n, s in zip(inputs, spans, strict=True)]).T
    for point in qmc.Halton(len(inputs), scramble=False).random(SEARCH_STEPS * len(inputs)):
        yield dict(zip(inputs, (low + point * (high - low)).tolist(), strict=True))


def _by_search(mechanism: Mechanism) -> list[Assembly]:
    """Assemblies with the inputs at zero, or if none is found, with the inputs anywhere."""
    system = System(mechanism, mechanism.inputs)
    system.start[system.driven] = [*_zeros(mechanism, mechanism.inputs).values()] / system.units
    for held in dict.fromkeys([tuple(system.driven), ()]):
        manifold = Manifold(system.holding(held))
        states = [manifold.close(system.start), *sample_poses(manifold, STARTS, 1.0)]
        found: dict[bytes, Assembly] = {}
        for assembly in (system.assembly(state) for state in states if state is not None):
            if violated_stop(assembly := attrs.evolve(assembly, values={})):
                continue
            points = assembly.points
            places = np.array([points[name] for name in mechanism.joints]) / mechanism.size
            found.setdefault((np.round(places, 5) + 0.0).tobytes(), assembly)
        if found:
            return list(found.values())
    return []
