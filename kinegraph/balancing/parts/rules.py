"""The arguments of :func:`place_spring`, checked and turned into models of its elements."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from kinegraph.balancing.parts.elements import AtJoint, Between, SpringModel, Stock, Stocked
from kinegraph.balancing.parts.task import Bias, HoldingTask
from kinegraph.errors import InputError
from kinegraph.geometry.regions import Region, regions
from kinegraph.model import units, values
from kinegraph.model.forces import FORCE_TYPES, force_type
from kinegraph.model.mechanism import Mechanism, input_pair, input_values
from kinegraph.model.spring import CatalogueSpring
from kinegraph.model.strut import CatalogueStrut

MOST = 6  # elements; the search grows unreliable with more
BIAS = 0.02  # the default margin of a bias, as a share of the peak effort without springs
STRUT_RATIO = 2.0  # a strut's rod must fit into its tube
DEFLECTIONS = {"extension_spring": 1.0, "compression_spring": 0.5, "torsion_spring": math.tau}
STOCKED = {"extension_spring": CatalogueSpring, "gas_strut": CatalogueStrut}


def positive(given: object, place: str, kind: str, length_unit: str = "m") -> float:
    """A positive quantity of a ``kind``; infinite if it is not given."""
    if given is None:
        return math.inf
    return values.positive(units.read(given, place, kind, length_unit), place)


class Rules(NamedTuple):
    """The arguments of :func:`place_spring` that bound every element."""

    progression: float | None
    length_ratio: float | None
    deflection: float | str | None
    reserve: float | str
    max_force: float | str | None
    side_by_side: int
    catalogue: Sequence[Stocked] | None

    def check(self, types: Sequence[str]) -> None:
        takers = {"progression": ["gas_strut"], "deflection": DEFLECTIONS, "catalogue": STOCKED}
        for key, kinds in takers.items():
            if getattr(self, key) is not None and not set(types) & set(kinds):
                raise InputError(f"{key}: applies only to {', '.join(kinds)}")
        if self.progression is not None and values.number(self.progression, "progression") < 1:
            raise InputError("progression: is the closed force over the open one, so at least 1")
        if self.length_ratio is not None and values.number(self.length_ratio, "length_ratio") <= 1:
            raise InputError("length_ratio: is the longest length over the shortest, so above 1")
        values.integer(self.side_by_side, "side_by_side", 1)
        if not all(isinstance(part, Stocked) for part in self.catalogue or ()):
            raise InputError("catalogue: expected what load_catalogue or load_struts gives")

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

    def element(self, mechanism: Mechanism, kind: str, where: object) -> SpringModel:
        seats, unit = FORCE_TYPES[kind].seats, mechanism.length_unit
        joint = where if isinstance(where, str) and "joint" in seats else None
        turns = bool(joint) and not input_pair(mechanism, str(joint), "joint").slides
        deflection = DEFLECTIONS.get(kind, 1.0)
        if self.deflection is not None and kind in DEFLECTIONS:
            deflection = positive(self.deflection, "deflection", "angle" if turns else "share")
        if kind == "compression_spring" and deflection >= 1:
            raise InputError("deflection: is a share of the free length, so less than 1")
        most = positive(self.max_force, "max_force", "torque" if turns else "force", unit)
        reserve = values.non_negative(
            units.read(self.reserve, "reserve", "length", unit), "reserve"
        )
        shared: dict[str, Any] = {"type": kind, "deflection": deflection, "max_force": most}
        shared |= {"side_by_side": self.side_by_side, "progression": self.progression or 1.0}
        if joint and kind == "torsion_spring" and not turns:
            raise InputError(f"joint: {where} slides, so it takes no torsion spring")
        if joint:
            return AtJoint(joint, **shared)
        if "ends" not in seats:
            raise InputError(f"joint: name the joint at which the {kind.replace('_', ' ')} acts")
        if len(found := read_regions(mechanism, where)) < 2:
            raise InputError("regions: give one on each of two links, or on more to choose among")
        stock = self.stock(kind, unit)
        ratio = self.length_ratio or (STRUT_RATIO if kind == "gas_strut" and not stock else None)
        pairs = [*itertools.combinations(found.items(), 2)]
        return Between(pairs, stock=stock, length_ratio=ratio, reserve=reserve, **shared)


def read_regions(mechanism: Mechanism, given: object) -> dict[str, Region]:
    converted = units.convert(given, "regions", "length", mechanism.length_unit)
    return regions(converted, "regions", mechanism.links, mechanism.dimension)


def read_elements(
    mechanism: Mechanism, type: object, regions: object, joint: object, count: int, rules: Rules
) -> list[SpringModel]:
    """``type`` and ``regions`` are each one for all elements, or a list with one for each."""
    named = [type] if isinstance(type, str) else values.sequence(type, "type", "a force type")
    types = [force_type(each, "type") for each in named]
    if idle := {"damper", "friction"} & set(types):
        raise InputError(f"type: a {min(idle)} element lifts nothing; choose a spring or a strut")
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
    rules.check(types)
    each = zip(types * (total // len(types)), places * (total // len(places)), strict=True)
    return [rules.element(mechanism, kind, where) for kind, where in each]


def read_bias(
    task: HoldingTask,
    stays_shut: bool,
    opens_past: Any,
    shut: object,
    margin: object,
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
    mechanism = task.motion.mechanism

    def read(given: object, place: str, of: str = "value") -> float:
        return values.number(input_values(mechanism, name, given, place, of), place)

    near = task.start[0] if shut is None else read(shut, "shut")
    end, way = (low, 1.0) if near - low <= high - near else (high, -1.0)
    if opens_past is not None:
        if not low <= (opens_past := read(opens_past, "opens_past")) <= high:
            raise InputError(f"opens_past: lies outside the range of {name}, {low:g} to {high:g}")
        if stays_shut and opens_past == end:
            raise InputError(f"opens_past: must lie beyond {end:g}, where it is to stay shut")
    firm = BIAS / task.weights.max() if margin is None else read(margin, "margin", "effort")
    return Bias(end, way, bool(stays_shut), opens_past, values.non_negative(firm, "margin"))
