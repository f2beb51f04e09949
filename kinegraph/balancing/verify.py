"""The proof of a balancer: solve the motion, then measure heights and spring lengths."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from typing import Any

import numpy as np

from kinegraph._core.types import FloatArray
from kinegraph.balancing.masses import moving_weight, with_points
from kinegraph.balancing.mounted import PlacedSpring
from kinegraph.kinematics.motion import Motion, solved_of
from kinegraph.kinematics.ranges import explored, poses, unseen
from kinegraph.kinetics.forces import Forces, checked_springs
from kinegraph.model import values
from kinegraph.model.forces import CoilSpring
from kinegraph.model.mechanism import Mechanism, cam_pairs
from kinegraph.model.result import MechanismLike, Result, as_mechanism
from kinegraph.model.spring import Spring
from kinegraph.solvers.continuation.start import MOST_COORDINATES
from kinegraph.solvers.starting import drawn_form


def _with_spring(mechanism: Mechanism, spring: PlacedSpring) -> Mechanism:
    """The mechanism with a spring mounted, in the place of any that has the same name."""
    links = [values.choice(link, "springs", "link", mechanism.links) for link in spring.links]
    ends = zip(links, spring.force.ends or (), np.array(spring.ends).tolist(), strict=True)
    section = "springs" if isinstance(spring.force, CoilSpring) else "forces"
    elements = {**getattr(mechanism, section), spring.name: spring.force}
    return with_points(drawn_form(mechanism), ends).replace(**{section: elements})


def verify(mechanism: MechanismLike, springs: Iterable[Spring | PlacedSpring] = ()) -> float:
    """Solve the motion, and measure how far the total potential energy is from constant.

    Parameters
    ----------
    mechanism : Mechanism or a design's result
        Its own springs count too. One with a cam is checked over its working range only.
        It may have up to 600 joint coordinates, or any number if one
        input drives it and dyads place all its links.
    springs : sequence of Spring
        A balancer's springs, of any kind, if the mechanism does not have them yet.

    Returns
    -------
    float
        The spread of the total energy, over that of gravity's alone. Where gravity's is constant,
        the divisor is weight × size.

    Raises
    ------
    NoSolutionError
        If the mechanism cannot move.
    InputError
        If a spring does not fit the mechanism, or the mechanism is too large.

    Examples
    --------
    >>> import kinegraph as kg
    >>> balancer = kg.balance(kg.example("four-bar"))
    >>> kg.verify(balancer.mechanism), kg.verify(balancer) < 1e-9
    (1.0, True)
    """
    listed = values.sequence(springs, "springs", "a list of Spring records")
    own = getattr(mechanism, "springs", ()) if isinstance(mechanism, Result) else ()
    own = () if callable(own) else own  # an Adjustment has springs for each payload
    listed = [spring for spring in listed if spring not in own]
    if own and isinstance(own[0], Spring) and own[0].mapping:  # units in space have no machine
        balancer: Any = getattr(mechanism, "balancer", mechanism)
        mechanism, listed = balancer.mechanism, [*own, *listed]
    mechanism = as_mechanism(mechanism)
    if placed := [spring for spring in listed if isinstance(spring, PlacedSpring)]:
        mechanism = functools.reduce(_with_spring, placed, mechanism)
    units = [spring for spring in listed if not isinstance(spring, PlacedSpring)]
    if mechanism.over and cam_pairs(mechanism):  # a cam is cut for its range alone
        return residual_along(poses(mechanism, mechanism.over, inside=False), units)
    small = sum(len(pair.kind.motions) for pair in mechanism.pairs) <= MOST_COORDINATES
    return residual_along((explored if small else unseen)(mechanism), units)


def residual_along(motion: Motion, springs: Iterable[Spring]) -> float:
    """What :func:`verify` measures, on the poses of one motion."""
    mechanism, units = motion.mechanism, checked_springs(springs, motion.mechanism)
    flat = (mechanism.space, mechanism.form) == ("planar", "drawn")
    flat = flat and all(unit.ratio in (1, 2) and not (unit.mapping or unit.axis) for unit in units)
    forces = Forces(motion, () if flat else units)
    lifted, total = forces.gravity_energy, forces.gravity_energy + forces.spring_energy
    if flat and units:
        total += _planar_energy(motion, units)
    weight, raised = moving_weight(mechanism) * mechanism.size, lifted.max() - lifted.min()
    spread, left = raised if raised > 1e-9 * weight else weight, total.max() - total.min()
    if not spread:
        return float("inf") if left else 0.0
    return float(left / spread)


def _planar_energy(motion: Motion, units: list[Spring]) -> FloatArray:
    """The energy in all of a planar mechanism's units at once, from their springs' lengths."""
    phasors = solved_of(motion).phasors
    turns = np.array([phasors[u.link] if u.ratio == 1 else phasors[u.link] ** 2 for u in units])
    anchors, arms = np.array([(u.anchor, u.arm) for u in units]).view(complex).transpose(1, 0, 2)
    stiffness, free = np.array([(u.stiffness, u.free_length) for u in units]).T
    return np.asarray(stiffness @ np.square(np.abs(anchors - arms * turns) - free[:, None]) / 2)
