"""The proof of a balancer: solve the motion, then measure heights and spring lengths."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from kinegraph.kinematics.motion import Motion
from kinegraph.kinetics.forces import Forces, explored
from kinegraph.model.mechanism import Mechanism, checked
from kinegraph.model.spring import Spring


def verify(mechanism: Mechanism, springs: Iterable[Spring] = ()) -> float:
    """The spread of total potential energy over the motion, over that of gravity's alone.

    The total includes the mechanism's own coil springs. Where gravity's energy is constant, the
    divisor is weight × size.
    """
    return residual_along(explored(checked(mechanism)), springs)


def residual_along(motion: Motion, springs: Iterable[Spring]) -> float:
    mechanism, forces = motion.mechanism, Forces(motion, springs)
    lifted, total = forces.gravity_energy, forces.gravity_energy + forces.spring_energy
    mass = sum(link.mass for link in mechanism.links.values() if link.name != mechanism.ground)
    weight = mass * float(np.linalg.norm(mechanism.gravity)) * mechanism.size
    spread = np.ptp(lifted) if np.ptp(lifted) > 1e-9 * weight else weight
    if not spread:
        return float("inf") if np.ptp(total) else 0.0
    return float(np.ptp(total) / spread)
