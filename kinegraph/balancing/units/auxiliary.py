"""Which dyads make a balancer exact: the fewest first."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence

from kinegraph.balancing.equation import tree as trees
from kinegraph.balancing.equation.dyads import AddedDyad, Placer
from kinegraph.balancing.equation.equation import DesignEquation
from kinegraph.balancing.request import Request
from kinegraph.errors import InputError
from kinegraph.kinematics.input_path import input_path
from kinegraph.kinematics.ranges import closed_form_path
from kinegraph.model.mechanism import Mechanism, ground_of
from kinegraph.solvers.drive import all_inputs

MOST_ISLANDS = 40  # groups of links that no row of pins joins to the ground
MOST_TRIALS = 500  # sets of dyads of one size; past that, needless dyads are dropped one by one
MOST_BUILT = 4  # sets of one size that are placed, if the first ones fail on other grounds

Bridge = tuple[str, str]  # a link, and one of the island to which a dyad leads from it


def _bridges(mechanism: Mechanism) -> tuple[list[Bridge], list[Bridge]]:
    """Those from the ground to each island, and those between two islands."""
    island, ground = trees.islands(mechanism), ground_of(mechanism)
    far = [head for head in dict.fromkeys(island.values()) if head != island[ground]]
    if len(far) > MOST_ISLANDS:
        raise InputError(
            f"auxiliary: pins lead from the ground to none of {len(far)} groups of links; dyads"
            f" are sought for up to {MOST_ISLANDS}"
        )
    sliding = {frozenset((island[p.first], island[p.second])): p for p in mechanism.pairs}
    between = []
    for ends in itertools.combinations(far, 2):
        pair = sliding.get(frozenset(ends))
        between.append((pair.first, pair.second) if pair else ends)
    return [(ground, head) for head in far], between


def _sets(equation: DesignEquation) -> Iterator[tuple[Bridge, ...]]:
    """Sets that cancel every travel: small ones first, then those without gears, then grounded."""
    grounded, between = _bridges(equation.mechanism)

    def of_size(count: int) -> Iterator[tuple[Bridge, ...]]:
        options = itertools.combinations([*grounded, *between], count)
        left = []
        for bridges in sorted(options, key=lambda each: sum(b in between for b in each)):
            if equation._loops.solve(bridges, gears=False).stuck:
                left.append(bridges)
            else:
                yield bridges
        yield from (bridges for bridges in left if not equation._loops.solve(bridges).stuck)

    for count in range(1, len(grounded)):
        if math.comb(len(grounded) + len(between), count) > MOST_TRIALS:
            needed = list(grounded)
            for bridge in grounded:
                if not equation._loops.solve(rest := [b for b in needed if b != bridge]).stuck:
                    needed = rest
            yield tuple(needed)
            break
        yield from itertools.islice(of_size(count), MOST_BUILT)
    if grounded:
        yield tuple(grounded)


def with_dyads(
    equation: DesignEquation, request: Request
) -> Iterator[tuple[DesignEquation, tuple[AddedDyad, ...]]]:
    """The equation with each promising set of dyads. With the last, pins reach every link."""
    mechanism, placer = equation.mechanism, None
    island = trees.islands(mechanism)
    for bridges in _sets(equation):
        placer = placer or Placer(mechanism, request.over, request.obstacles(mechanism))
        larger = equation
        dyads = []
        for base, far in bridges:
            dyads.append(placer.place(base, [k for k in island if island[k] == island[far]]))
            larger = larger.add_dyad(*dyads[-1], request.density)
        yield larger, tuple(dyads)


def dyad_notes(mechanism: Mechanism, dyads: Sequence[AddedDyad], density: float) -> tuple[str, ...]:
    """What was added to make ``mechanism``, and the range that it leaves."""
    unit, notes = mechanism.length_unit, []
    for dyad in dyads:
        mass = f"{density * dyad.length:.4g} kg each" if density else "weightless without a density"
        notes.append(
            f"a dyad joins {dyad.base} to {dyad.link}; its bars are {dyad.length:.4g} {unit} long,"
            f" and {mass}"
        )
    closed = closed_form_path(mechanism)
    if len(inputs := closed.drive.inputs if closed else all_inputs(mechanism)) == 1:
        added, moves = "the dyad" + "s" * (len(dyads) > 1), "can still turn fully"
        way = closed or input_path(mechanism, None, None)
        if reach := way.path.range:
            measure = unit if way.drive.slides else "rad"
            moves = f"can go from {reach[0]:.4g} to {reach[1]:.4g} {measure}"
        notes.append(f"with {added}, {inputs[0]} {moves}")
    return tuple(notes)
