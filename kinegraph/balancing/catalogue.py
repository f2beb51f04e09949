"""Choosing real springs from a catalogue."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from typing import Any

import attrs
import numpy as np

from kinegraph.balancing.balancer import Balancer
from kinegraph.balancing.duty import Duty, Holding, duty_of, holding, openings, poses
from kinegraph.balancing.mounting import Bounds, best_fit, exact_fit
from kinegraph.balancing.ranges import Over, read_over
from kinegraph.errors import InputError, NoBalancerError
from kinegraph.model import values
from kinegraph.model.spring import CatalogueSpring, Spring

MOUNTINGS = ("direct", "cable")


@attrs.frozen(repr=False)
class SpringChoice:
    """A catalogue's ``part`` in one unit; ``duty.spring`` is the unit as it is then built.

    ``extension`` is the least and the greatest by which the part is stretched.
    """

    part: CatalogueSpring
    mounting: str
    arm: float
    anchor: float
    extension: Bounds
    duty: Duty

    def __repr__(self) -> str:
        return (
            f"SpringChoice({self.duty.spring.link}: {self.part.name!r}, {self.mounting},"
            f" arm={self.arm:.4g}, anchor={self.anchor:.4g})"
        )


@attrs.frozen(repr=False)
class PartsList:
    """One choice for each unit, and the ``holding`` torque that remains with them."""

    choices: tuple[SpringChoice, ...]
    holding: Holding

    def __repr__(self) -> str:
        parts = ", ".join(f"{c.duty.spring.link}: {c.part.name!r}" for c in self.choices[:12])
        return f"PartsList({parts or 'no springs'}{', …' * (len(self.choices) > 12)})"

    @property
    def springs(self) -> tuple[Spring, ...]:
        """The units as they are built, for :func:`statics`."""
        return tuple(choice.duty.spring for choice in self.choices)

    def table(self) -> dict[str, list[Any]]:
        """Columns by heading, one row a spring, ready for ``pandas.DataFrame``."""
        headings = "link part mounting rate arm anchor"
        headings += " least_extension greatest_extension travel peak_force"
        rows = [
            [
                c.duty.spring.link,
                c.part.name,
                c.mounting,
                c.part.rate,
                c.arm,
                c.anchor,
                *c.extension,
                c.duty.travel,
                c.duty.peak_force,
            ]
            for c in self.choices
        ]
        return {heading: [row[i] for row in rows] for i, heading in enumerate(headings.split())}


def _bounds(given: Sequence[float], place: str) -> Bounds:
    ends = values.array(given, place)
    if len(ends) != 2 or not 0 < ends[0] <= ends[1]:
        raise InputError(f"{place}: expected the least and the greatest length, both positive")
    return float(ends[0]), float(ends[1])


def choose_springs(
    balancer: Balancer,
    catalogue: Iterable[CatalogueSpring],
    *,
    arm_range: Sequence[float],
    anchor_range: Sequence[float],
    mounting: str | None = None,
    over: Over = None,
) -> PartsList:
    """For each unit, the part and the lengths, within their (low, high), that err least in torque.

    ``mounting`` is "direct" or "cable"; by default either. Ties go to a direct mounting, then to
    the lower peak force. No spring goes slack or past its greatest extension ``over`` the range.
    """
    if not isinstance(balancer, Balancer):
        raise InputError(f"balancer: expected a Balancer, got {type(balancer).__name__}")
    parts = values.sequence(catalogue, "catalogue", "a list of CatalogueSpring records")
    if not parts or not all(isinstance(part, CatalogueSpring) for part in parts):
        raise InputError("catalogue: expected CatalogueSpring records, as load_catalogue gives")
    parts = [part.converted(balancer.mechanism.length_unit) for part in parts]
    kinds = (
        MOUNTINGS
        if mounting is None
        else [values.choice(mounting, "mounting", "mounting", MOUNTINGS)]
    )
    bounds = _bounds(arm_range, "arm_range"), _bounds(anchor_range, "anchor_range")
    over = read_over(over, balancer._over)
    whole, choices = poses(balancer.mechanism, over, inside=False), []
    for ideal in balancer.springs:
        b, h = np.linalg.norm([ideal.arm, ideal.anchor], axis=1)
        wanted, angles = ideal.stiffness * b * h, np.linspace(*openings(whole, ideal), 25)
        options = list(itertools.product(kinds, parts))
        fits = [
            (fit, kind, part)
            for kind, part in options
            if (fit := exact_fit(part, kind, wanted, angles, *bounds))
        ] or [(best_fit(part, kind, wanted, angles, *bounds), kind, part) for kind, part in options]
        least = min(fit.error for fit, _, _ in fits)
        if least >= np.sin(angles).max():
            raise NoBalancerError(
                f"no spring of the catalogue suits the unit on {ideal.link}, which needs rate × arm"
                f" × anchor = {wanted:.4g}: each goes slack, is overstretched or makes it worse"
            )
        found = []
        for fit, kind, part in (each for each in fits if each[0].error <= least + 1e-9):
            built = attrs.evolve(
                ideal,
                stiffness=part.rate,
                arm=ideal.arm * fit.arm / b,
                anchor=ideal.anchor * fit.anchor / h,
                free_length=fit.slack - part.initial_tension / part.rate,
            )
            duty = duty_of(whole, built)
            stretch = max(duty.shortest - fit.slack, 0.0), duty.longest - fit.slack
            found.append(SpringChoice(part, kind, fit.arm, fit.anchor, stretch, duty))
        choices.append(min(found, key=lambda c: (c.mounting != "direct", c.duty.peak_force)))
    springs = [choice.duty.spring for choice in choices]
    return PartsList(tuple(choices), holding(poses(balancer.mechanism, over), springs))
