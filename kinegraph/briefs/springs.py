"""Placing one kind of spring on a scheme, with as little force as will do."""

from __future__ import annotations

import itertools
import math

import attrs
import numpy as np

from kinegraph._core.types import ComplexArray, FloatArray
from kinegraph.balancing.parts.elements import Between
from kinegraph.balancing.parts.preferences import PRICE
from kinegraph.balancing.parts.problem import PlacingProblem
from kinegraph.balancing.parts.requirements import FIRMLY
from kinegraph.balancing.parts.results import Placement, placement
from kinegraph.balancing.parts.room import KeepOut
from kinegraph.balancing.parts.rules import PartRules, read_elements
from kinegraph.balancing.parts.settling import settled
from kinegraph.briefs.brief import Brief
from kinegraph.briefs.checking import requirements
from kinegraph.briefs.schemes import Scheme, mount_regions
from kinegraph.geometry.regions import Box, Region
from kinegraph.model.mechanism import Mechanism, geometry_of
from kinegraph.synthesis.targets import plane, xy

PROGRESSION = 1.3  # of a gas strut that is made to measure
RESERVE = 3.0  # mm of a strut's stroke that stay unused at each end
# The kit's masses come after the spring. So it is asked for this share of the hand's force, and to
# stay this many times as firmly.
HAND, FIRMER = 0.93, 1.75


class Strip(Region):
    """The rectangle along the longest chord of some points, which holds them with a ``rim``."""

    def __init__(self, points: ComplexArray, rim: float) -> None:
        chords = (points - points[:, None]).ravel()
        self._way = np.exp(1j * np.angle(chords[abs(chords).argmax()]))
        along = xy(points / self._way)
        self._box = Box(along.min(0) - rim, along.max(0) + rim)
        corners = self.from_unit(np.array([*itertools.product((0.0, 1.0), repeat=2)]))
        self.low, self.high = corners.min(0), corners.max(0)

    def nearest(self, points: FloatArray) -> FloatArray:
        return xy(plane(self._box.nearest(xy(plane(points) / self._way))) * self._way)

    def from_unit(self, shares: FloatArray) -> FloatArray:
        return xy(plane(self._box.from_unit(shares)) * self._way)


def _regions(brief: Brief, scheme: Scheme, width: float) -> dict[str, Region]:
    """Where a spring may end: within the brief's mounts, or else on or near a link's own bar."""
    machine, found = scheme.machine, dict[str, Region]()
    for link, frame in geometry_of(machine).frames.items():
        points = plane(np.array([*frame.values()]))
        spread = max(machine.size, brief.size) / 3 if link == machine.ground else width
        found[link] = Strip(points, spread)
    mounts = zip((machine.ground, str(scheme.link)), mount_regions(brief), strict=True)
    return found | {link: region for link, region in mounts if region}


def placed(
    brief: Brief,
    scheme: Scheme,
    machine: Mechanism,
    kind: str,
    seed: int,
    width: float,
    room: KeepOut,
    max_force: float,
) -> Placement | None:
    """One search of :func:`place_spring`, with a spring for each input; None if none helps."""
    parts, inputs, strut = brief.parts, [*(machine.over or ())], kind == "gas_strut"
    rules = PartRules(
        progression=PROGRESSION if strut else None,
        length_ratio=None,
        deflection=None,
        reserve=RESERVE * brief.millimetre * strut,
        max_force=max_force if max_force < math.inf else None,
        side_by_side=1,
        catalogue={"gas_strut": parts.struts, "extension_spring": parts.springs}.get(kind) or None,
        friction=parts.strut_friction * strut,
        room=room,
    )
    if kind == "torsion_spring":
        elements = read_elements(machine, kind, None, inputs, 1, rules)
    else:
        regions = [*_regions(brief, scheme, width).items()]
        ends = itertools.combinations(regions, 2)
        pairs = [p for p in ends if len(inputs) > 1 or machine.ground in dict(p)]
        boxes = {link: np.column_stack([r.low, r.high]) for link, r in pairs[0]}
        listed = read_elements(machine, kind, boxes, None, len(inputs), rules)
        elements = [attrs.evolve(e, pairs=pairs) for e in listed if isinstance(e, Between)]
    wanted = attrs.evolve(requirements(brief, scheme), max_hand_force=HAND * brief.hand_limit)
    task = (problem := PlacingProblem(machine, machine.over, wanted, elements, seed)).task()
    if wanted.opens_or_shuts:
        wanted = attrs.evolve(wanted, margin=FIRMER * FIRMLY / task.shares.max())
        problem, task = attrs.evolve(problem, wanted=wanted), task.asking(wanted)
    search = task.search(elements, PRICE)
    found = settled(task, search, problem.proposed(search), problem._fitted)
    result = placement(problem, found) if found.fits else None
    return result if result and result.springs else None
