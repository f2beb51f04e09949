"""The mountings in which a real spring does just what a unit's ideal one does.

Either mounting pulls with rate × (l − c), where l is the distance between anchor and arm. Hung
between the two, a spring has c = free length − initial tension / rate. Behind a pulley at the
anchor, the cable's length sets c, and c = 0 is exact if the spring neither goes slack nor is
overstretched.
"""

from __future__ import annotations

import math

import numpy as np

from kinegraph._core.types import FloatArray, Span
from kinegraph.balancing.duty import length
from kinegraph.model.spring import CatalogueSpring


def exact_fit(
    part: CatalogueSpring, mounting: str, wanted: float, angles: Span, arms: Span, anchors: Span
) -> FloatArray | None:
    """Of the mountings with c = 0 and the ideal product of lengths, the one that stretches least.

    It is returned as (arm, anchor). ``wanted`` is rate × arm × anchor, and ``angles`` the openings.
    At either end of the range l² is arm² + anchor² less a constant, so that sum decides.
    """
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
