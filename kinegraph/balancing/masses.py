"""Adding point masses to links."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from kinegraph.errors import InputError
from kinegraph.model import values
from kinegraph.model.mechanism import Mechanism, geometry_of

PointMass = tuple[str, Sequence[float], float]  # a link, a place in its frame, and the mass


def with_masses(mechanism: Mechanism, masses: Iterable[PointMass]) -> Mechanism:
    links, centers = {**mechanism.links}, geometry_of(mechanism).mass_centers
    for name, at, mass in masses:
        if total := (link := links[name]).mass + mass:
            moment = link.mass * np.array(link.com or centers[name]) + mass * np.array(at)
            links[name] = link.replace(mass=total, com=(moment / total).tolist())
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
        kilograms = values.non_negative(mass, f"payload.{point}")
        masses.append((link, geometry.frames[link][point], kilograms))
    return with_masses(mechanism, masses)
