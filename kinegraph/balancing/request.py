"""What is asked of a balancer: the arguments of ``balance``, checked and in the library's units."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from kinegraph.balancing.equation.moments import lever
from kinegraph.errors import InputError
from kinegraph.geometry.regions import regions
from kinegraph.model import units, values
from kinegraph.model.cams import pressure_limit
from kinegraph.model.mechanism import Mechanism, Ranges
from kinegraph.model.spring import CatalogueSpring

UNIT_METHODS = ("tree", "fewest", "softest")
METHODS = (*UNIT_METHODS, "direct", "cam")
# The arguments that only the method "cam" takes, and those that it does not take.
CAM_ONLY = (
    "joint",
    "direction",
    "roller",
    "follower_mass",
    "max_pressure_angle",
    "catalogue",
    "spiral",
)
NOT_FOR_CAMS = ("arm", "anchor", "joint_space", "regions", "tolerance", "density", "auxiliary")
# The kind of quantity of each argument that may be text with a unit.
KINDS = dict.fromkeys(
    ("arm", "anchor", "reach", "regions", "roller", "diameter", "clearance"), "length"
)
KINDS |= {"density": "mass per length", "tolerance": "share"}
KINDS |= {"follower_mass": "mass", "max_pressure_angle": "angle"}


def _springs(catalogue: object, length_unit: str) -> tuple[CatalogueSpring, ...]:
    parts = values.sequence(catalogue, "catalogue", "a list of CatalogueSpring records")
    if not parts or not all(isinstance(part, CatalogueSpring) for part in parts):
        raise InputError("catalogue: expected CatalogueSpring records, as load_catalogue gives")
    return tuple(part.converted(length_unit) for part in parts)


@attrs.frozen(kw_only=True)
class Request:
    """The arguments of :func:`balance`, checked against each other.

    The ``repr`` names the files from which ``derive`` resumes, so a new field has ``repr=False``.
    """

    method: str = "tree"
    arm: float | None = None
    anchor: float | None = None
    forbid: Sequence[str] = ()
    parallelograms: bool = True
    density: float = 0.0
    approximate: bool = False
    over: Ranges | None = None
    auxiliary: bool = False
    tolerance: float | None = None
    reach: float | None = None
    regions: Mapping[str, object] | None = None
    size: float | None = None  # which gives the default arm and anchor; else the mechanism's
    joint_space: Sequence[str] | None = attrs.field(default=None, repr=False)
    diameter: float | None = attrs.field(default=None, repr=False)
    clearance: float = attrs.field(default=0.0, repr=False)
    joint: str | None = attrs.field(default=None, repr=False)
    direction: Sequence[float] | None = attrs.field(default=None, repr=False)
    roller: float | None = attrs.field(default=None, repr=False)
    follower_mass: float | None = attrs.field(default=None, repr=False)
    max_pressure_angle: float | None = attrs.field(default=None, repr=False)
    catalogue: Sequence[CatalogueSpring] | None = attrs.field(default=None, repr=False)
    spiral: bool = attrs.field(default=False, repr=False)

    @classmethod
    def read(cls, mechanism: Mechanism, **given: Any) -> Request:
        """From a user's arguments, whose quantities may have units."""
        for name in KINDS.keys() & given:
            given[name] = units.convert(given[name], name, KINDS[name], mechanism.length_unit)
        forbid = given.pop("forbid", ())
        forbid = values.names([forbid] if isinstance(forbid, str) else forbid, "forbid")
        if given.get("catalogue") is not None:
            given["catalogue"] = _springs(given["catalogue"], mechanism.length_unit)
        if given.get("direction") is not None:
            given["direction"] = values.direction(given["direction"], "direction")
            if len(given["direction"]) != mechanism.dimension:
                raise InputError(f"direction: expected {mechanism.dimension} numbers")
        request = cls(forbid=tuple(forbid), **given)
        for link in request.forbid:
            values.choice(link, "forbid", "link", mechanism.links)
        if request.regions is not None:
            regions(request.regions, "regions", mechanism.links, mechanism.dimension)
        return request

    def __attrs_post_init__(self) -> None:
        problems, direct = values.Problems(), self.method == "direct"
        problems.attempt(values.choice, self.method, "method", "method", METHODS)
        problems.attempt(values.non_negative, self.density, "density")
        for name in ("arm", "anchor", "reach", "roller"):
            if getattr(self, name) is not None:
                problems.attempt(lever, getattr(self, name), name)
        for name in ("diameter", "clearance", "follower_mass"):
            problems.attempt(values.non_negative, getattr(self, name) or 0.0, name)
        problems.attempt(values.flag, self.spiral, "spiral")
        if self.max_pressure_angle is not None:
            problems.attempt(pressure_limit, self.max_pressure_angle)
        if self.tolerance is not None:
            share = problems.attempt(values.non_negative, self.tolerance, "tolerance")
            if share and share >= 1:
                problems.add("tolerance", f"is a share below 1, such as 0.01 for 1%; got {share:g}")
        problems.raise_any()
        cam = self.method == "cam"
        for name in NOT_FOR_CAMS if cam else CAM_ONLY:
            if getattr(self, name) not in (None, 0):
                problems.add(name, f"{'does not apply to' if cam else 'needs'} the method cam")
        for name in (
            ("arm", "anchor", "joint_space") if direct else ("reach", "regions") * (not cam)
        ):
            if getattr(self, name) is not None:
                problems.add(
                    name, f"{'does not apply to' if direct else 'needs'} the method direct"
                )
        if self.tolerance is not None and self.density:
            problems.add("density", "is counted in exact designs only; leave out the tolerance")
        bounded = self.forbid or not self.parallelograms
        if bounded and self.method == "tree" and self.tolerance is None:
            problems.add(
                "method", "a tree fixes every spring; to forbid some, use fewest or softest"
            )
        problems.raise_any()

    @property
    def exact_units(self) -> bool:
        """Whether the design equation gives the answer, so that nothing is searched for."""
        return self.method in UNIT_METHODS and self.tolerance is None
