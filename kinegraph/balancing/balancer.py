"""A designed balancer, and what an engineer asks of it next."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import Any

import attrs

from kinegraph._core.columns import record_columns
from kinegraph._core.display import Displayable
from kinegraph.balancing import duty
from kinegraph.balancing.duty import Duty, Holding, Sensitivity
from kinegraph.balancing.equation import DesignEquation
from kinegraph.balancing.hardware import Hardware, lay_out
from kinegraph.balancing.ranges import Over, read_over
from kinegraph.model.mechanism import Mechanism
from kinegraph.model.spring import Spring


@attrs.frozen(repr=False, slots=False)
class Balancer(Displayable):
    """Springs, with the ``residual`` that :func:`verify` measured along the solved motion.

    ``mechanism`` includes any payload, and the parallelograms' masses at their joints. An
    ``approximate`` balancer leaves a holding torque: see :meth:`holding`.

    Below, ``over`` maps inputs to the (low, high) between which they move. It defaults to the
    range given to :func:`balance`; else to one input's whole range, or a turn of each of several.
    """

    springs: tuple[Spring, ...]
    residual: float
    equation: DesignEquation
    approximate: bool = False
    _over: Over = attrs.field(default=None, eq=False)
    _hardware: Hardware | None = attrs.field(default=None, eq=False)

    @property
    def mechanism(self) -> Mechanism:
        return self.equation.mechanism

    @property
    def total_stiffness(self) -> float:
        return sum((spring.stiffness for spring in self.springs), 0.0)

    @functools.cached_property
    def machine(self) -> Mechanism:
        """The planar mechanism with its parallelograms as links and its springs as coil springs."""
        hardware = self._hardware or lay_out(self.mechanism, self.springs, over=self._over)
        return hardware.machine(self.springs)

    def duties(self, over: Over = None) -> tuple[Duty, ...]:
        """How far each spring is stretched, and how hard it pulls."""
        return duty.duties(self.mechanism, self.springs, read_over(over, self._over))

    def holding(self, over: Over = None) -> Holding:
        """The peak torque or force at each input, without and with the springs."""
        return duty.holding(duty.poses(self.mechanism, read_over(over, self._over)), self.springs)

    def sensitivity(
        self,
        mass: float | Mapping[str, float] = 0.0,
        stiffness: float = 0.0,
        over: Over = None,
    ) -> Sensitivity:
        """The holding torque left where masses and stiffnesses are off by these shares.

        ``mass`` may map links to their own tolerances; 0.05 is ±5%.
        """
        motion = duty.poses(self.mechanism, read_over(over, self._over))
        return duty.sensitivity(motion, self.springs, mass, stiffness)

    def table(self) -> dict[str, list[Any]]:
        """Columns by heading, one row a spring, ready for ``pandas.DataFrame``."""
        keys = ("link", "stiffness", "ratio", "parallelogram")
        return record_columns(
            self.springs, keys, ("pivot", "anchor", "arm"), self.mechanism.dimension
        )

    def __repr__(self) -> str:
        springs = ", ".join(
            f"{spring.link}: {spring.stiffness:.6g}" for spring in self.springs[:12]
        )
        springs += ", …" * (len(self.springs) > 12)
        kind = "approximate, " * self.approximate
        return f"Balancer({springs or 'no springs'}; {kind}residual={self.residual:.1e})"
