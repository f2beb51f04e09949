"""The mountings in which a real spring does just what a unit's ideal one does.

Either mounting pulls with rate × (l − c), where l is the distance between anchor and arm. Hung
between the two, a spring has c = free length − initial tension / rate. Behind a pulley at the
anchor, the cable's length sets c, and c = 0 is exact if the spring neither goes slack nor is
overstretched.
"""

from __future__ import annotations

import math

import numpy as np

from kinegraph._core.types import FloatArray, IntArray
from kinegraph.balancing.duty import length
from kinegraph.balancing.parts.elements import InUnit
from kinegraph.model.spring import CatalogueSpring


def _exact_lengths(unit: InUnit, part: CatalogueSpring, mounting: str) -> FloatArray | None:
    """Of the (arm, anchor) with c = 0 and the ideal product, the one that stretches least.

    At either end of the range l² is arm² + anchor² less a constant, so that sum decides.
    """
    ideal, angles, arms, anchors = unit.ideal, unit.openings, unit.arms, unit.anchors
    wanted = ideal.stiffness * np.linalg.norm([ideal.arm, ideal.anchor], axis=1).prod()
    preload, product, tiny = part.initial_tension / part.rate, wanted / part.rate, 1e-12 * arms[1]
    low, high = max(arms[0], product / anchors[1]), min(arms[1], product / anchors[0])
    if low > high + tiny or (mounting == "direct" and abs(part.free_length - preload) > tiny):
        return None
    gap = math.sqrt(max(preload**2 - 4 * product * math.sin(angles[0] / 2) ** 2, 0))
    longer = (gap + math.sqrt(gap**2 + 4 * product)) / 2  # the spring is just taut at its shortest
    arm = np.clip([longer, product / longer], low, high)
    shortest, longest = (length(arm, product / arm, angle) for angle in np.array(angles))
    fitting = (shortest >= preload - tiny) & (longest <= preload + part.max_extension + tiny)
    if not fitting.any():
        return None
    best = float(arm[np.argmin(np.where(fitting, longest, np.inf) + np.array([0, tiny]))])
    return np.array([best, product / best])


def exact_choice(unit: InUnit) -> tuple[FloatArray, IntArray] | None:
    """The settings and the pick that are exact: hung directly, or else with the least force."""
    found = []
    for pick, (part, kind) in enumerate(unit.stock.items if unit.stock else ()):
        assert isinstance(part, CatalogueSpring)
        if (lengths := _exact_lengths(unit, part, kind)) is not None:
            shortest, longest = length(lengths[0], lengths[1], np.array(unit.openings))
            spare = part.max_extension - (longest - shortest)
            unused = part.max_extension - (longest - part.initial_tension / part.rate)
            share = np.clip(unused / spare, 0, 1) if spare > 0 else 0.0
            settings = np.append(unit.shares(lengths, pick), share)
            found.append((kind != "direct", part.rate * longest, pick, settings))
    return (min(found)[3][None], np.array([min(found)[2]])) if found else None
