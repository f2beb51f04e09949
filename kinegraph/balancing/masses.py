"""Adding point masses to links."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from kinegraph._core.vectors import spatial
from kinegraph.errors import InputError
from kinegraph.model import inertia, units, values
from kinegraph.model.geometry import spelled_out
from kinegraph.model.mechanism import Mechanism, geometry_of

PointMass = tuple[str, Sequence[float], float]  # a link, a place in its frame, and the mass


def with_masses(mechanism: Mechanism, masses: Iterable[PointMass]) -> Mechanism:
    links, geometry = {**mechanism.links}, geometry_of(mechanism)
    for name, at, mass in masses:
        link = links[name] = spelled_out(links[name], geometry) if mass else links[name]
        if mass:
            total, apart = link.mass + mass, np.subtract(at, link.com or ())
            spread = inertia.tensor(link.inertia or 0.0)
            spread += inertia.of_point(link.mass * mass / total, spatial(apart))
            links[name] = link.replace(
                mass=total,
                com=(at - apart * link.mass / total).tolist(),
                inertia=inertia.as_key(spread, mechanism.dimension)
                if spread.any()
                else link.inertia,
            )
    return mechanism.replace(links=links)


def with_payload(mechanism: Mechanism, payload: Mapping[str, float]) -> Mechanism:
    """The mechanism with masses, in kg, added at named points or joints.

    >>> import kinegraph as kg
    >>> with_payload(kg.example("two-link-arm"), {"tip": 0.5}).links["forearm"].mass
    1.5
    """
    geometry = geometry_of(mechanism)
    if not isinstance(payload, Mapping):
        raise InputError("payload: expected a mapping of points to masses")
    masses = []
    for point, mass in payload.items():
        link = geometry.carriers[values.choice(point, "payload", "point", geometry.carriers)]
        kilograms = units.mass(mass, f"payload.{point}")
        masses.append((link, geometry.frames[link][point], kilograms))
    return with_masses(mechanism, masses)
