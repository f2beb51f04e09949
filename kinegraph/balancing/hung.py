"""Balancers whose springs hang straight between links, in a machine that a designer has drawn."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

import attrs
import numpy as np

from kinegraph._core.types import FloatArray, array_field, rebuilt
from kinegraph.balancing import duty
from kinegraph.balancing.balancer import Balancer
from kinegraph.balancing.duty import Duty, Holding, Sensitivity
from kinegraph.balancing.verify import residual_along, verify
from kinegraph.geometry.regions import Region
from kinegraph.kinematics.motion import Motion
from kinegraph.kinematics.ranges import poses
from kinegraph.kinetics.forces import Load
from kinegraph.model.mechanism import Mechanism, Over, Ranges, geometry_of


@attrs.frozen(repr=False)
class HungSpring:
    """The coil spring ``name`` of a machine, between two ``links``.

    ``ends`` has a row for each link: where the spring holds it, in the drawn pose.
    """

    name: str
    links: tuple[str, str]
    stiffness: float
    ends: FloatArray = array_field()
    free_length: float = 0.0

    ratio: ClassVar[float] = 1
    parallelogram: ClassVar[bool] = False

    __reduce__ = rebuilt

    @property
    def link(self) -> str:
        """Both links, as one label."""
        return " to ".join(self.links)

    def __repr__(self) -> str:
        return f"HungSpring(links={self.links!r}, stiffness={self.stiffness:.6g})"

    def to_dict(self) -> dict[str, Any]:
        """The spring as plain numbers and lists."""
        plain = {"name": self.name, "links": [*self.links], "stiffness": self.stiffness}
        plain |= {"ends": self.ends.tolist(), "ratio": 1, "parallelogram": False}
        return plain | ({"free_length": self.free_length} if self.free_length else {})


@attrs.frozen(repr=False, slots=False)
class HungBalancer(Balancer):
    """A balancer that is read off its ``machine``. :func:`hung` makes one."""

    springs: tuple[HungSpring, ...] = attrs.field(kw_only=True)  # type: ignore[assignment]
    equation: None = attrs.field(default=None, kw_only=True)  # type: ignore[assignment]
    _bare: Mechanism = attrs.field(kw_only=True)
    _machine: Mechanism = attrs.field(kw_only=True)
    _room: Mapping[str, Region] = attrs.field(factory=dict, kw_only=True, eq=False)

    direct: ClassVar[bool] = True

    @property
    def mechanism(self) -> Mechanism:
        return self._bare

    @functools.cached_property
    def machine(self) -> Mechanism:
        return self._machine

    def _spans(self, motion: Motion) -> list[FloatArray]:
        """From each spring's first end to its second, at every sample."""
        ends = (self._machine.springs[spring.name].ends for spring in self.springs)
        return [motion.points[second] - motion.points[first] for first, second in ends]

    def _shares(self, motion: Motion, nominal: FloatArray) -> list[FloatArray]:
        """What each spring adds to the holding efforts."""
        shares = []
        for spring, span in zip(self.springs, self._spans(motion), strict=True):
            coil, length = self._machine.springs[spring.name], np.linalg.norm(span, axis=1)
            push = span * (coil.law.effort(length) / np.maximum(length, 1e-300))[:, None]
            loads = [Load(coil.ends[0], force=-push), Load(coil.ends[1], force=push)]
            shares.append(duty.efforts(motion, loads=loads) - nominal)
        return shares

    def duties(self, over: Over = None) -> tuple[Duty, ...]:
        motion, found = poses(self._machine, self._ranged(over), inside=False), []
        for spring, span in zip(self.springs, self._spans(motion), strict=True):
            lengths = np.linalg.norm(span, axis=1)
            pull = -self._machine.springs[spring.name].law.effort(lengths)
            shortest, longest, peak = map(float, (lengths.min(), lengths.max(), pull.max()))
            found.append(Duty(spring, shortest, longest, peak))  # type: ignore[arg-type]
        return tuple(found)

    def holding(self, over: Over = None) -> Holding:
        motion = poses(self._machine, self._ranged(over))
        after = duty.efforts(motion)
        return Holding(
            duty.peaks(motion, after - sum(self._shares(motion, after))), duty.peaks(motion, after)
        )

    def sensitivity(
        self, mass: float | Mapping[str, float] = 0.0, stiffness: float = 0.0, over: Over = None
    ) -> Sensitivity:
        motion = poses(self._machine, self._ranged(over))
        nominal = duty.efforts(motion)
        return duty.sensitivity(motion, nominal, self._shares(motion, nominal), mass, stiffness)

    def table(self) -> dict[str, list[Any]]:
        columns: dict[str, list[Any]] = {
            "name": [spring.name for spring in self.springs],
            "stiffness": [spring.stiffness for spring in self.springs],
        }
        for end, label in enumerate(("first", "second")):
            columns[f"{label} link"] = [spring.links[end] for spring in self.springs]
            for index, axis in enumerate("xyz"[: self._bare.dimension]):
                columns[f"{label}.{axis}"] = [float(s.ends[end, index]) for s in self.springs]
        return columns


def hung(
    mechanism: Mechanism,
    machine: Mechanism,
    *,
    over: Ranges | None = None,
    approximate: bool = False,
    notes: Iterable[str] = (),
    room: Mapping[str, Region] | None = None,
) -> HungBalancer:
    """The balancer of a drawn ``mechanism`` whose ``machine`` is given.

    The machine is the mechanism with named points and with more ``springs`` between them. The
    residual is measured here: on the whole motion, or if ``approximate`` on the range ``over``.
    ``room`` is where the ends were allowed to go, by link.
    """
    geometry, springs = geometry_of(machine), []
    for name, coil in machine.springs.items():
        if name not in mechanism.springs:
            first, second = (geometry.carriers[end] for end in coil.ends)
            ends = [geometry.frames[geometry.carriers[end]][end] for end in coil.ends]
            springs.append(
                HungSpring(name, (first, second), coil.stiffness, np.array(ends), coil.free_length)
            )
    ranged = approximate and over
    return HungBalancer(
        residual_along(poses(machine, over), ()) if ranged else verify(machine),
        approximate,
        over,
        springs=tuple(springs),
        notes=tuple(notes),
        bare=mechanism,
        machine=machine,
        room=room or {},
    )
