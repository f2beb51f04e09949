"""What is asked of a balancer: the arguments of ``balance``, checked and in the library's units."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from kinegraph.balancing.equation.moments import lever
from kinegraph.geometry.regions import regions
from kinegraph.model import units, values
from kinegraph.model.mechanism import Mechanism, Ranges

UNIT_METHODS = ("tree", "fewest", "softest")
METHODS = (*UNIT_METHODS, "direct")
# The kind of quantity of each argument that may be text with a unit.
KINDS = dict.fromkeys(("arm", "anchor", "reach", "regions"), "length")
KINDS |= {"density": "mass per length", "tolerance": "share"}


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

    @classmethod
    def read(cls, mechanism: Mechanism, **given: Any) -> Request:
        """From a user's arguments, whose quantities may have units."""
        for name in KINDS.keys() & given:
            given[name] = units.convert(given[name], name, KINDS[name], mechanism.length_unit)
        forbid = given.pop("forbid", ())
        forbid = values.names([forbid] if isinstance(forbid, str) else forbid, "forbid")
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
        for name in ("arm", "anchor", "reach"):
            if getattr(self, name) is not None:
                problems.attempt(lever, getattr(self, name), name)
        if self.tolerance is not None:
            share = problems.attempt(values.non_negative, self.tolerance, "tolerance")
            if share and share >= 1:
                problems.add("tolerance", f"is a share below 1, such as 0.01 for 1%; got {share:g}")
        problems.raise_any()
        for name in ("arm", "anchor", "joint_space") if direct else ("reach", "regions"):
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
