"""Putting a spatial mechanism together from its dimensions, by a seeded search."""

from __future__ import annotations

import numpy as np

from kinegraph.model.mechanism import Mechanism
from kinegraph.solvers.assembly import Assembly
from kinegraph.solvers.continuation.sampling import scattered
from kinegraph.solvers.loops.surface import Surface
from kinegraph.solvers.loops.system import System

STARTS = 100


def searched_assemblies(mechanism: Mechanism) -> list[Assembly]:
    """Assemblies with the inputs at zero, or if none is found, with the inputs anywhere."""
    system = System(mechanism, mechanism.inputs)
    for held in dict.fromkeys([tuple(system.driven), ()]):
        surface = Surface(system.holding(held))
        states = [surface.close(system.start), *scattered(surface, STARTS, 1.0)]
        found: dict[bytes, Assembly] = {}
        for assembly in (system.assembly(state) for state in states if state is not None):
            points = np.array([assembly.points[name] for name in mechanism.joints])
            found.setdefault((np.round(points / mechanism.size, 5) + 0.0).tobytes(), assembly)
        if found:
            return list(found.values())
    return []
