"""Spring units for a planar mechanism, with the dyads and the weighted hardware that they need."""

from __future__ import annotations

from collections.abc import Sequence

import attrs

from kinegraph.balancing.balancer import Balancer
from kinegraph.balancing.equation.equation import DesignEquation
from kinegraph.balancing.equation.moments import ANCHOR, ARM
from kinegraph.balancing.hardware import Hardware, lay_out, stranded
from kinegraph.balancing.units.auxiliary import dyad_notes, with_dyads
from kinegraph.balancing.units.family import barred_groups, family_of
from kinegraph.balancing.verify import residual_along, surveyed
from kinegraph.errors import NoBalancerError
from kinegraph.kinematics.ranges import poses
from kinegraph.model.mechanism import Ranges
from kinegraph.model.spring import Spring


@attrs.frozen
class Designer:
    """The arguments of :func:`balance` that shape a design of units."""

    method: str
    size: float
    arm: float | None
    anchor: float | None
    forbid: Sequence[str] = ()
    parallelograms: bool = True
    density: float = 0.0
    over: Ranges | None = None

    @property
    def lengths(self) -> tuple[float, float]:
        return self.arm or ARM * self.size, self.anchor or ANCHOR * self.size

    def springs(self, equation: DesignEquation) -> tuple[Spring, ...]:
        arm, anchor = self.lengths
        bounds = self.forbid, self.parallelograms, self.method == "tree"
        return family_of(equation, arm, anchor, *bounds)._chosen(self.method)

    def weighed(self, equation: DesignEquation) -> tuple[DesignEquation, Hardware | None]:
        """Parallelograms weigh, which may move the springs and so call for other parallelograms."""
        if not self.density:
            return equation, None
        bare, hardware = equation.mechanism, Hardware(equation.mechanism, (), self.density)
        for attempt in range(4 + len(bare.joints)):
            kept = hardware.stages if attempt >= 3 else ()  # from then on they only grow
            needed = lay_out(bare, self.springs(equation), self.density, kept, self.over)
            if needed == hardware:
                break
            hardware, equation = needed, equation._reweighed(needed.lumped())
        return equation, hardware

    def exact(self, equation: DesignEquation) -> Balancer:
        """Springs for the mechanism as it is, with their residual."""
        equation, hardware = self.weighed(equation)
        springs = self.springs(equation)
        notes = [
            f"no row of pins leads to {spring.link}, so the machine has a weightless dyad along"
            " which parallelograms reach it"
            for spring in stranded(equation.mechanism, springs)
        ]
        balancer = Balancer(springs, 0.0, equation, False, self.over, hardware, notes=tuple(notes))
        built, units = (balancer.machine, ()) if hardware else (equation.mechanism, springs)
        return attrs.evolve(balancer, residual=residual_along(surveyed(built), units))

    def with_dyads(self, equation: DesignEquation) -> Balancer:
        """The same, with the fewest dyads that make it exact and that leave no spring stranded."""
        plain = None
        try:
            plain = self.exact(equation)
        except NoBalancerError as error:
            failure = error
        if plain and not stranded(plain.mechanism, plain.springs):
            return plain
        for larger, dyads in with_dyads(equation, self.over, self.density):
            size = max(self.size, *(dyad.length for dyad in dyads))  # for a long travel
            try:
                found = attrs.evolve(self, size=size).exact(larger)
            except NoBalancerError as error:
                failure = error
                continue
            if not stranded(found.mechanism, found.springs):
                notes = dyad_notes(larger.mechanism, dyads, self.density)
                return attrs.evolve(found, dyads=dyads, notes=notes)
        if plain:
            return plain
        raise failure


class Nearest(Designer):
    """Where nothing is exact: the springs that leave the least peak torque over the range."""

    def springs(self, equation: DesignEquation) -> tuple[Spring, ...]:
        from kinegraph.balancing.units.approximate import least_peak  # SciPy's is slow to load

        barred = barred_groups(equation, self.forbid, self.parallelograms)
        allowed = [index for index in range(len(equation._groups)) if index not in barred]
        motion = poses(equation.mechanism, self.over)
        return least_peak(equation, motion, allowed, *self.lengths)

    def approximate(self, equation: DesignEquation) -> Balancer:
        found = attrs.evolve(self.exact(equation), approximate=True)
        if not self.over:
            return found
        motion = poses(found.mechanism, self.over)
        return attrs.evolve(found, residual=residual_along(motion, found.springs))
