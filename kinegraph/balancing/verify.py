"""The proof of a balancer: solve the motion, then measure heights and spring lengths."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from kinegraph.errors import InputError, NoSolutionError, collected_warnings
from kinegraph.kinematics.course import course
from kinegraph.kinematics.motion import Motion
from kinegraph.kinetics.forces import Forces, explored
from kinegraph.model.mechanism import Mechanism, drivable, per_mechanism
from kinegraph.model.result import MechanismLike, as_mechanism
from kinegraph.model.spring import Spring
from kinegraph.solvers.continuation.start import MOST_COORDINATES
from kinegraph.solvers.drive import drive_of

POSES = 90  # along a motion that is known in closed form


@per_mechanism
def surveyed(mechanism: Mechanism) -> Motion:
    """Poses all over the motion: in closed form where dyads place every link, else by walks."""
    first = mechanism.inputs or (next(drivable(mechanism), ""),)
    if mechanism.space == "planar" and len(first) == 1 and first[0]:
        try:
            closed = drive_of(mechanism, first).closed_form()
        except (InputError, NoSolutionError):  # this input cannot drive it; walks need none
            closed = None
        if closed:
            way = course(mechanism, first[0], None)
            with collected_warnings():
                low, high = way.span(None)  # any part of an endless motion will do
            if way.path.ends and way.drive.slides:  # far out, little changes any more
                start, size = way.drive.zero[first[0]], mechanism.size
                low, high = np.arcsinh((np.array([low, high]) - start) / size)
                return way.at(start + size * np.sinh(np.linspace(low, high, POSES + 2)[1:-1]))
            shares = (np.arange(POSES) + 0.5) / POSES
            if way.path.range:  # beside a dead point, the motion goes as a square root
                shares = np.sin(np.pi / 2 * shares) ** 2
            if high > low:
                return way.at(low + (high - low) * shares)
    return explored(mechanism)


def verify(mechanism: MechanismLike, springs: Iterable[Spring] = ()) -> float:
    """Solve the motion, and measure how far the total potential energy is from constant.

    Parameters
    ----------
    mechanism : Mechanism
        Its own springs count too. It may have up to 600 joint coordinates, or any number if one
        input drives it and dyads place all its links.
    springs : sequence of Spring
        A balancer's units. To check springs that hang between links, pass their ``machine`` alone.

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
    >>> kg.verify(balancer.mechanism), kg.verify(balancer.machine) < 1e-9
    (1.0, True)
    """
    mechanism = as_mechanism(mechanism)
    small = sum(len(pair.kind.motions) for pair in mechanism.pairs) <= MOST_COORDINATES
    return residual_along((explored if small else surveyed)(mechanism), springs)


def residual_along(motion: Motion, springs: Iterable[Spring]) -> float:
    mechanism, forces = motion.mechanism, Forces(motion, springs)
    lifted, total = forces.gravity_energy, forces.gravity_energy + forces.spring_energy
    mass = sum(link.mass for link in mechanism.links.values() if link.name != mechanism.ground)
    weight = mass * float(np.linalg.norm(mechanism.gravity)) * mechanism.size
    spread = np.ptp(lifted) if np.ptp(lifted) > 1e-9 * weight else weight
    if not spread:
        return float("inf") if np.ptp(total) else 0.0
    return float(np.ptp(total) / spread)
