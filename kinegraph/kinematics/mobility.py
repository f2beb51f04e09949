"""How a mechanism can move: the count, and beside it what the geometry allows."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING

import attrs

from kinegraph.errors import InputError
from kinegraph.model import values
from kinegraph.model.contact import DRAWING_TOLERANCE
from kinegraph.model.mechanism import Mechanism, checked
from kinegraph.structure import count
from kinegraph.structure.generic import generic_mobility

if TYPE_CHECKING:
    from kinegraph.solvers.loops.freedoms import Freedoms


@attrs.frozen(repr=False, slots=False)
class Mobility:
    """The Kutzbach ``count``, and the true freedoms, which are measured when first asked for.

    For a topology alone the measured fields are None.
    """

    mechanism: Mechanism
    tolerance: float

    @property
    def count(self) -> int:
        return count.kutzbach(self.mechanism)

    @property
    def kind(self) -> str:
        """What the count implies: "mechanism", "structure" or "preloaded structure"."""
        if self.count:
            return "mechanism" if self.count > 0 else "preloaded structure"
        return "structure"

    @property
    def arithmetic(self) -> str:
        return count.arithmetic(self.mechanism)

    @property
    def generic(self) -> int:
        """The freedoms that the topology has at generic dimensions."""
        return generic_mobility(self.mechanism)

    @functools.cached_property
    def _true(self) -> Freedoms | None:
        if self.mechanism.form == "topology":
            return None
        from kinegraph.solvers.loops.freedoms import true_freedoms  # loads SciPy

        return true_freedoms(self.mechanism, self.tolerance)

    @property
    def instantaneous(self) -> int | None:
        return self._true.instantaneous if self._true else None

    @property
    def finite(self) -> int | None:
        return self._true.finite if self._true else None

    @property
    def idle(self) -> int | None:
        return self._true.idle if self._true else None

    @property
    def redundant(self) -> int | None:
        return self._true.redundant if self._true else None

    @property
    def redundant_joints(self) -> tuple[str, ...]:
        return self._true.redundant_joints if self._true else ()

    @property
    def near_call(self) -> bool:
        return bool(self._true and self._true.near_call)

    @property
    def notes(self) -> tuple[str, ...]:
        return self._true.notes if self._true else ()

    def __repr__(self) -> str:
        return f"Mobility(count={self.count}, kind={self.kind!r})"

    def __str__(self) -> str:
        mechanism = self.mechanism
        pairs = count.pairs_by_freedom(mechanism).items()
        multiple = [
            f"{n} ({len(j.links) - 1} pairs)" for n, j in mechanism.joints.items() if j.links[2:]
        ]
        half = [p.joint for p in mechanism.pairs if p.freedoms == 2 and mechanism.space == "planar"]
        listed = {
            "pairs": [f"{number} with {free} freedom{'s' * (free > 1)}" for free, number in pairs],
            "multiple joints": multiple,
            "half joints": half,
            "couplings": list(mechanism.couplings),
        }
        lines = [f"links: {len(mechanism.links)}, {mechanism.space}"]
        lines += [f"{title}: {', '.join(items)}" for title, items in listed.items() if items]
        lines.append(f"count: {self.arithmetic}, a {self.kind}")
        lines.append(f"at generic dimensions: {self.generic}")
        if self._true:
            lines.append(
                f"true freedoms: {self.finite} finite ({self.idle} idle), {self.instantaneous}"
                f" instantaneous; redundant constraints: {self.redundant}"
            )
        return "\n".join([*lines, *self.notes])


def mobility(mechanism: Mechanism, tolerance: float = DRAWING_TOLERANCE) -> Mobility:
    """Count and measure the freedoms. Geometry within ``tolerance`` × size of special is special.

    >>> import kinegraph as kg
    >>> mobility(kg.example("watt"))
    Mobility(count=1, kind='mechanism')
    """
    if not 1e-9 <= values.number(tolerance, "tolerance") <= 1e-2:
        raise InputError(f"tolerance: must be between 1e-9 and 1e-2, got {tolerance:g}")
    return Mobility(checked(mechanism), tolerance)
