"""What :func:`place_spring` is asked for, checked: its elements, and the poses that they serve."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from kinegraph.balancing.parts.elements import AtJoint, Between, Stock
from kinegraph.balancing.parts.task import Bias, Task
from kinegraph.errors import InputError
from kinegraph.geometry.regions import regions as read_regions
from kinegraph.model import units, values
from kinegraph.model.forces import FORCE_TYPES, force_type
from kinegraph.model.mechanism import Mechanism, input_pair, measure_of
from kinegraph.model.spring import CatalogueSpring
from kinegraph.model.strut import CatalogueStrut

MOST = 6  # elements; the search grows unreliable with more
BIAS = 0.02  # the default margin of a bias, as a share of the peak effort without springs
STRUT_RATIO = 2.0  # a strut's rod must fit into its tube
DEFLECTIONS = {"extension_spring": 1.0, "compression_spring": 0.5, "torsion_spring": math.tau}
STOCKED = {"extension_spring": CatalogueSpring, "gas_strut": CatalogueStrut}

Placed = Between | AtJoint


class Rules(NamedTuple):
    """The arguments of :func:`place_spring` that bound every element."""

    progression: float | None
    length_ratio: float | None
    deflection: float | None
    reserve: float
    max_force: float | None
    side_by_side: int
    catalogue: Iterable[CatalogueSpring | CatalogueStrut] | None

    def checked(self, types: Sequence[str]) -> Rules:
        for key, takers in (("progression", {"gas_strut"}), ("deflection", DEFLECTIONS)):
            if getattr(self, key) is not None and not set(types) & set(takers):
                raise InputError(f"{key}: applies only to {', '.join(takers)}")
        if self.progression is not None and values.number(self.progression, "progression") < 1:
            raise InputError("progression: is the closed force over the open one, so at least 1")
        if self.length_ratio is not None and values.number(self.length_ratio, "length_ratio") <= 1:
            raise InputError("length_ratio: is the longest length over the shortest, so above 1")
        if self.deflection is not None:
            values.positive(self.deflection, "deflection")
            if "compression_spring" in types and self.deflection >= 1:
                raise InputError("deflection: is a share of the free length, so less than 1")
        values.non_negative(self.reserve, "reserve")
        values.integer(self.side_by_side, "side_by_side", 1)
        most = self.max_force
        if most is not None:
            most = values.positive(units.force(most, "max_force"), "max_force")
        if self.catalogue is None:
            return self._replace(max_force=most)
        parts = values.sequence(self.catalogue, "catalogue", "a list of springs or struts")
        if not all(isinstance(part, CatalogueSpring | CatalogueStrut) for part in parts):
            raise InputError("catalogue: expected what load_catalogue or load_struts gives")
        if not set(types) & set(STOCKED):
            raise InputError(f"catalogue: applies only to {', '.join(STOCKED)}")
        return self._replace(max_force=most, catalogue=parts)

    def stock(self, kind: str, length_unit: str) -> Stock | None:
        if self.catalogue is None or kind not in STOCKED:
            return None
        parts = [p.converted(length_unit) for p in self.catalogue if isinstance(p, STOCKED[kind])]
        if not parts:
            raise InputError(f"catalogue: holds no {kind.replace('_', ' ')}")
        for index, part in enumerate(parts):
            if isinstance(part, CatalogueStrut) and part.progression is None:
                if self.progression is None:
                    raise InputError(f"progression: is needed, as {part.name} states none")
                parts[index] = attrs.evolve(part, progression=self.progression)
        return Stock([(part, "direct") for part in parts])


def _element(mechanism: Mechanism, kind: str, where: object, rules: Rules) -> Placed:
    seats, most = FORCE_TYPES[kind].seats, rules.max_force or math.inf
    deflection = rules.deflection or DEFLECTIONS.get(kind, 1.0)
    if isinstance(where, str) and "joint" in seats:
        if input_pair(mechanism, where, "joint").slides and kind == "torsion_spring":
            raise InputError(f"joint: {where} slides, so it takes no torsion spring")
        return AtJoint(kind, where, deflection, most, rules.side_by_side)
    if "ends" not in seats:
        raise InputError(f"joint: name the joint at which the {kind.replace('_', ' ')} acts")
    found = read_regions(where, "regions", mechanism.links, mechanism.dimension)
    if len(found) < 2:
        raise InputError("regions: give one on each of two links, or on more to choose among")
    stock = rules.stock(kind, mechanism.length_unit)
    ratio = rules.length_ratio or (STRUT_RATIO if kind == "gas_strut" and not stock else None)
    pairs = [*itertools.combinations(found.items(), 2)]
    limits = ratio, deflection, rules.reserve, most, rules.side_by_side
    return Between(kind, pairs, stock, rules.progression or 1.0, *limits)


def read_elements(
    mechanism: Mechanism, type: object, regions: object, joint: object, count: int, rules: Rules
) -> list[Placed]:
    """``type`` and ``regions`` are each one for all elements, or a list with one for each."""
    named = [type] if isinstance(type, str) else values.sequence(type, "type", "a force type")
    types = [force_type(each, "type") for each in named]
    if "damper" in types:
        raise InputError("type: a damper holds nothing at rest")
    if (regions is None) == (joint is None):
        raise InputError("regions: give either regions on two links, or a joint")
    given = regions if joint is None else joint
    single = isinstance(given, Mapping | str)
    places = (
        [given] if single else values.sequence(given, "regions", "a mapping of links to regions")
    )
    total = max(values.integer(count, "count", 1), len(types), len(places))
    if not {count, len(types), len(places)} <= {1, total}:
        raise InputError("count: give one type and one place for all elements, or one for each")
    if total > MOST:
        raise InputError(f"count: at most {MOST} elements are placed together")
    rules = rules.checked(types)
    each = zip(types * (total // len(types)), places * (total // len(places)), strict=True)
    return [_element(mechanism, kind, where, rules) for kind, where in each]


def read_bias(
    task: Task, stays_shut: bool, opens_past: float | None, shut: float | None, margin: float | None
) -> Bias | None:
    if not isinstance(stays_shut, bool | np.bool_):
        raise InputError("stays_shut: is True or False; for how firmly, give a margin")
    if not stays_shut and opens_past is None:
        if margin is not None or shut is not None:
            place = "shut" if margin is None else "margin"
            raise InputError(f"{place}: applies only where it is to stay shut or open by itself")
        return None
    if len(task.ranges) > 1:
        raise InputError("over: a bias needs one input that moves; give the range of one")
    ((name, (low, high)),) = task.ranges.items()
    read = values.number if measure_of(task.motion.mechanism, name).slides else units.angle
    near = task.start[0] if shut is None else read(shut, "shut")
    end, way = (low, 1.0) if near - low <= high - near else (high, -1.0)
    if opens_past is not None:
        if not low <= (opens_past := read(opens_past, "opens_past")) <= high:
            raise InputError(f"opens_past: lies outside the range of {name}, {low:g} to {high:g}")
        if stays_shut and opens_past == end:
            raise InputError(f"opens_past: must lie beyond {end:g}, where it is to stay shut")
    firm = BIAS / task.weights.max() if margin is None else values.non_negative(margin, "margin")
    return Bias(end, way, bool(stays_shut), opens_past, float(firm))
