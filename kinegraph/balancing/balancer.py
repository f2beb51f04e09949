"""A designed balancer, and what an engineer asks of it next."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import Any, ClassVar

import attrs

from kinegraph._core.columns import record_columns
from kinegraph._core.tolerances import BALANCED
from kinegraph._core.types import FrozenMap, Span
from kinegraph.balancing import duty
from kinegraph.balancing.duty import Duty, Holding, Sensitivity
from kinegraph.balancing.equation.dyads import Dyad
from kinegraph.balancing.equation.equation import DesignEquation
from kinegraph.balancing.hardware import Hardware, lay_out, with_carriers
from kinegraph.balancing.ranges import counted_from
from kinegraph.errors import warn
from kinegraph.kinematics.course import course
from kinegraph.kinematics.ranges import poses, working_range
from kinegraph.model.mechanism import Mechanism, Over, Ranges, read_over
from kinegraph.model.result import Result
from kinegraph.model.spring import Spring


@attrs.frozen(repr=False, slots=False)
class Balancer(Result):
    """Springs that cancel gravity, with the ``residual`` measured along the solved motion.

    :func:`balance` makes one. In the methods, ``over`` maps inputs to the (low, high) between
    which they move. It defaults to the range given to :func:`balance`; else to one input's whole
    range, or to the limits or a turn of each of several.

    A designer of spring units builds ``Balancer(springs, residual, equation, approximate, over,
    notes=...)``. A designer of springs that hang between links calls ``balancing.hung.hung`` with
    the machine that it has drawn.

    Parameters
    ----------
    springs : tuple of Spring
        Where ``direct`` is true, each has ``links`` and ``ends``, and no pivot, anchor or arm.
    residual : float
        The spread of the total energy over the motion, as a share of that of gravity's alone.
    equation : DesignEquation
        What the springs solve. It is None where ``direct`` is true.
    approximate : bool
        Whether a holding torque is left: see :meth:`holding`.
    over, hardware, start
        The design's working range, its parallelograms, and the inputs' values where it is drawn.
    notes : tuple of str
        Sentences on what the design assumed or added, such as an axis taken as vertical.
    dyads : tuple
        The dyads that ``mechanism`` has gained, each with ``base``, ``link`` and ``pins``.

    Examples
    --------
    >>> import kinegraph as kg
    >>> balancer = kg.balance(kg.example("four-bar"), "fewest")
    >>> len(balancer.springs), balancer.residual < 1e-9, balancer.direct
    (2, True, False)
    """

    springs: tuple[Spring, ...]
    residual: float
    equation: DesignEquation
    approximate: bool = False
    _over: Ranges | None = attrs.field(default=None, eq=False)
    _hardware: Hardware | None = attrs.field(default=None, eq=False)
    notes: tuple[str, ...] = attrs.field(default=(), kw_only=True)
    dyads: tuple[Dyad, ...] = attrs.field(default=(), kw_only=True)
    _start: Mapping[str, float] = attrs.field(default=FrozenMap(), kw_only=True, eq=False)

    direct: ClassVar[bool] = False  # whether the springs hang straight between links

    @property
    def mechanism(self) -> Mechanism:
        """What is balanced, with any payload and dyads, and the parallelograms' masses."""
        return self.equation.mechanism

    @property
    def over(self) -> Ranges:
        """The range given to :func:`balance`, or else one that the machine can work over."""
        return self._over or working_range(self.mechanism)

    @property
    def total_stiffness(self) -> float:
        return sum((spring.stiffness for spring in self.springs), 0.0)

    @property
    def range(self) -> Span | None:
        """The (low, high) that the first input can reach, with any dyads; None for a crank."""
        return course(self.mechanism, None, None).path.range

    @functools.cached_property
    def machine(self) -> Mechanism:
        """The planar mechanism with its parallelograms as links and its springs as coil springs."""
        return self._layout.machine(self.springs)

    @functools.cached_property
    def _layout(self) -> Hardware:
        if self._hardware:
            return self._hardware
        carrying = with_carriers(self.mechanism, self.springs, self._over)
        return lay_out(carrying, self.springs, over=self._over)

    def _ranged(self, over: Over) -> Ranges | None:
        """A range, given as to :func:`balance`, in the values of ``mechanism``; or the design's."""
        return counted_from(read_over(self.mechanism, over), self._start) if over else self._over

    def duties(self, over: Over = None) -> tuple[Duty, ...]:
        """How far each spring is stretched, and how hard it pulls.

        Parameters
        ----------
        over : mapping, optional
            (low, high) by input, in radians or the length unit. By default the design's own range.
        """
        return duty.duties(self.mechanism, self.springs, self._ranged(over))

    def holding(self, over: Over = None) -> Holding:
        """The peak torque or force at each input, without and with the springs.

        Parameters
        ----------
        over : mapping, optional
            (low, high) by input, in radians or the length unit. By default the design's own range.
        """
        return duty.holding(poses(self.mechanism, self._ranged(over)), self.springs)

    def sensitivity(
        self,
        mass: float | Mapping[str, float] = 0.0,
        stiffness: float = 0.0,
        over: Over = None,
    ) -> Sensitivity:
        """The holding torque left where masses and stiffnesses are off by these shares.

        ``mass`` may map links to their own tolerances; 0.05 is ±5%.

        Parameters
        ----------
        mass : float or mapping
            The share by which every mass may be off, or a share by link; 0.05 is ±5%.
        stiffness : float
            The share by which every spring's stiffness may be off.
        over : mapping, optional
            (low, high) by input, in radians or the length unit. By default the design's own range.
        """
        motion = poses(self.mechanism, self._ranged(over))
        bare = duty.efforts(motion)
        shares = [duty.efforts(motion, [spring]) - bare for spring in self.springs]
        return duty.sensitivity(motion, duty.efforts(motion, self.springs), shares, mass, stiffness)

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


def shortfall(balancer: Balancer) -> str | None:
    """Why springs that should be exact are not to be trusted; None if they passed their check."""
    if balancer.approximate or balancer.residual < BALANCED:
        return None
    return (
        f"the springs fail verification, with a residual of {balancer.residual:.1e}; rounding"
        " does this where arm and anchor differ hugely, or gravity does almost no work, and so"
        " does a linkage that leaves its branch at a change point"
    )


def vouched(balancer: Balancer) -> Balancer:
    """The balancer, with a warning if it misses."""
    if cause := shortfall(balancer):
        warn(cause)
    return balancer
