"""Masses and inertias, in the units that make forces come out in N."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kinegraph._core.types import FloatArray
from kinegraph.model import inertia, units
from kinegraph.model.mechanism import Mechanism, geometry_of, per_mechanism


class Masses(NamedTuple):
    """The moving ``links`` that have any mass or inertia, with both times the metres in a unit.

    So a mass times an acceleration in length units is in N, and energies and torques are in N
    times the length unit. An inertia is a matrix in the link's frame.
    """

    links: list[str]
    masses: FloatArray
    inertias: FloatArray


@per_mechanism
def masses_of(mechanism: Mechanism) -> Masses:
    """An error if the length unit is not known."""
    given, metres = geometry_of(mechanism).inertias, units.metres(mechanism.length_unit, "dynamics")
    moving = {name: link for name, link in mechanism.links.items() if name != mechanism.ground}
    links = [name for name, link in moving.items() if link.mass or np.any(given.get(name, 0.0))]
    tensors = np.reshape([inertia.tensor(given.get(name, 0.0)) for name in links], (-1, 3, 3))
    masses = np.array([moving[name].mass for name in links])
    return Masses(links, metres * masses, metres * (tensors + tensors.swapaxes(1, 2)) / 2)
