"""The arm, anchor and cable length with which one real spring serves one unit best.

Either mounting pulls with rate × (l − c), where l is the distance between anchor and arm. Hung
between the two, a spring has c = free length − initial tension / rate. Behind a pulley at the
anchor, the cable's length sets c, and c = 0 is exact if the spring neither goes slack nor is
overstretched. Where no part allows that, the cable's length is chosen with the other two.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from kinegraph._core.types import FloatArray
from kinegraph.balancing.duty import length
from kinegraph.model.spring import CatalogueSpring

GRID = 15

Bounds = tuple[float, float]


class Fit(NamedTuple):
    """``error`` is the unit's peak torque error over its ideal amplitude; the spring begins to
    stretch at l = ``slack``."""

    error: float
    arm: float
    anchor: float
    slack: float


def exact_fit(
    part: CatalogueSpring,
    mounting: str,
    wanted: float,
    angles: FloatArray,
    arms: Bounds,
    anchors: Bounds,
) -> Fit | None:
    """Of the mountings with c = 0 and the ideal product of lengths, the one that stretches least.

    At either end of the range l² is arm² + anchor² less a constant, so that sum decides.
    """
    preload, product, tiny = part.initial_tension / part.rate, wanted / part.rate, 1e-12 * arms[1]
    low, high = max(arms[0], product / anchors[1]), min(arms[1], product / anchors[0])
    if low > high + tiny or (mounting == "direct" and abs(part.free_length - preload) > tiny):
        return None
    gap = math.sqrt(max(preload**2 - 4 * product * math.sin(angles[0] / 2) ** 2, 0))
    longer = (gap + math.sqrt(gap**2 + 4 * product)) / 2  # the spring is just taut at its shortest
    arm = np.clip([longer, product / longer], low, high)
    shortest, longest = (length(arm, product / arm, angle) for angle in angles[[0, -1]])
    fitting = (shortest >= preload - tiny) & (longest <= preload + part.max_extension + tiny)
    if not fitting.any():
        return None
    best = float(arm[np.argmin(np.where(fitting, longest, np.inf) + np.array([0, tiny]))])
    return Fit(0.0, best, product / best, preload)


def _evened(errors: FloatArray, effects: FloatArray) -> FloatArray:
    """The c for which the peak of |errors − c·effects| is least, along the last axis."""
    c = (errors * effects).sum(-1, keepdims=True) / ((effects**2).sum(-1, keepdims=True) + 1e-300)
    for _ in range(2):  # from the least squares, level the highest with the lowest
        left = errors - c * effects
        worst = np.stack([left.argmax(-1), left.argmin(-1)], axis=-1)
        error, effect = (
            np.take_along_axis(each, worst, -1).sum(-1, keepdims=True) for each in (errors, effects)
        )
        c = error / (effect + 1e-300)
    return np.asarray(c[..., 0])


def best_fit(
    part: CatalogueSpring,
    mounting: str,
    wanted: float,
    angles: FloatArray,
    arms: Bounds,
    anchors: Bounds,
) -> Fit:
    """Zoom in on the ratio of the two lengths, and for each ratio on their product."""
    preload, sines = part.initial_tension / part.rate, np.sin(angles)

    def rated(arm: FloatArray, anchor: FloatArray) -> FloatArray:
        """The fields of a fit; a spring out of its range errs by over 1e6."""
        spans = np.maximum(length(arm[..., None], anchor[..., None], angles), 1e-9 * arms[0])
        shortest, longest = spans[..., 0], spans[..., -1]
        torques = (part.rate / wanted * arm * anchor)[..., None] * sines
        errors, effects = torques - sines, torques / spans
        if mounting == "direct":
            slack = np.full_like(arm, part.free_length)
        else:
            least = longest - part.max_extension * (1 - 1e-12)
            slack = np.minimum(np.maximum(preload + _evened(errors, effects), least), shortest)
        error = np.abs(errors - (slack - preload)[..., None] * effects).max(-1)
        beyond = np.maximum(slack - shortest, longest - slack - part.max_extension)
        error = np.where(beyond > 0, 1e6 * (1 + beyond / arms[1]), error)
        return np.array([error, arm, anchor, slack])

    rows, shares = np.arange(GRID), np.linspace(0, 1, GRID)
    low, high = math.log(arms[0] / anchors[1]), math.log(arms[1] / anchors[0])
    for _ in range(3):
        ratio = np.exp(np.linspace(low, high, GRID))[:, None]
        first = np.maximum(anchors[0], arms[0] / ratio)
        last = np.minimum(anchors[1], arms[1] / ratio)
        ideal = np.clip(np.sqrt(wanted / part.rate / ratio), first, last)
        for _ in range(4):
            anchor = np.hstack([first + (last - first) * shares, ideal])
            tried = rated(anchor * ratio, anchor)
            best, step = tried[:, rows, tried[0].argmin(axis=1)], (last - first) / (GRID - 1)
            ideal = best[2, :, None]
            first, last = np.maximum(first, ideal - step), np.minimum(last, ideal + step)
        index = int(best[0].argmin())
        low, high = np.log(ratio[[max(index - 1, 0), min(index + 1, GRID - 1)], 0])
    error, arm, height, slack = best[:, index].tolist()
    return Fit(
        error, min(max(arm, arms[0]), arms[1]), min(max(height, anchors[0]), anchors[1]), slack
    )
