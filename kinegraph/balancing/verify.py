"""The proof of a balancer: solve the motion, then measure heights and spring lengths."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from kinegraph.errors import InputError
from kinegraph.model import values
from kinegraph.model.mechanism import Mechanism, checked
from kinegraph.model.spring import Spring


def verify(mechanism: Mechanism, springs: Iterable[Spring]) -> float:
    """The spread of total potential energy over the motion, over that of gravity's alone.

    Where gravity's energy is constant, the divisor is weight × size.
    """
    from kinegraph.kinematics.explore import explore  # loads Numba

    poses = explore(checked(mechanism))
    gravity = complex(*mechanism.gravity)
    moving = [link for link in mechanism.links.values() if link.name != mechanism.ground]
    lifted = np.sum(
        [-k.mass * (poses.shifts[k.name] * gravity.conjugate()).real for k in moving], axis=0
    )
    total = lifted.copy()
    for spring in values.sequence(springs, "springs", "a list of Spring records"):
        if not isinstance(spring, Spring):
            raise InputError(f"springs: expected Spring records, got {type(spring).__name__}")
        angle = poses.angles[values.choice(spring.link, "springs", "link", mechanism.links)]
        arm = complex(*spring.arm) * np.exp(1j * spring.ratio * angle)
        total += spring.stiffness / 2 * np.abs(complex(*spring.anchor) - arm) ** 2
    weight = sum(link.mass for link in moving) * abs(gravity) * mechanism.size
    spread = np.ptp(lifted) if np.ptp(lifted) > 1e-9 * weight else weight
    if not spread:
        return float("inf") if np.ptp(total) else 0.0
    return float(np.ptp(total) / spread)
