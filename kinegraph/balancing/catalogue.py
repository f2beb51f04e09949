"""Choosing real springs from a catalogue, and where to mount them.

Either mounting pulls with rate × (l − c), where l is the distance between anchor and arm. Hung
between the two, a spring has c = free length − initial tension / rate. Behind a pulley at the
anchor, the cable's length sets c, and c = 0 is exact if the spring neither goes slack nor is
overstretched. Where no part allows that, the cable's length is chosen with the other two.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from kinegraph._types import FloatArray
from kinegraph.balancing.balancer import Balancer
from kinegraph.balancing.duty import Duty, Holding, duty_of, holding, length, openings, poses
from kinegraph.balancing.ranges import Over, read_over
from kinegraph.errors import InputError, NoBalancerError
from kinegraph.model import values
from kinegraph.model.spring import CatalogueSpring, Spring

MOUNTINGS = ("direct", "cable")
GRID = 15

Bounds = tuple[float, float]


@attrs.frozen(repr=False)
class SpringChoice:
    """A catalogue's ``part`` in one unit; ``duty.spring`` is the unit as it is then built.

    ``extension`` is the least and the greatest by which the part is stretched.
    """

    part: CatalogueSpring
    mounting: str
    arm: float
    anchor: float
    extension: Bounds
    duty: Duty

    def __repr__(self) -> str:
        return (
            f"SpringChoice({self.duty.spring.link}: {self.part.name!r}, {self.mounting},"
            f" arm={self.arm:.4g}, anchor={self.anchor:.4g})"
        )


@attrs.frozen(repr=False)
class PartsList:
    """One choice for each unit, and the ``holding`` torque that remains with them."""

    choices: tuple[SpringChoice, ...]
    holding: Holding

    def __repr__(self) -> str:
        parts = ", ".join(f"{c.duty.spring.link}: {c.part.name!r}" for c in self.choices[:12])
        return f"PartsList({parts or 'no springs'}{', …' * (len(self.choices) > 12)})"

    @property
    def springs(self) -> tuple[Spring, ...]:
        """The units as they are built, for :func:`statics`."""
        return tuple(choice.duty.spring for choice in self.choices)

    def table(self) -> dict[str, list[Any]]:
        """Columns by heading, one row a spring, ready for ``pandas.DataFrame``."""
        headings = "link part mounting rate arm anchor"
        headings += " least_extension greatest_extension travel peak_force"
        rows = [
            [
                c.duty.spring.link,
                c.part.name,
                c.mounting,
                c.part.rate,
                c.arm,
                c.anchor,
                *c.extension,
                c.duty.travel,
                c.duty.peak_force,
            ]
            for c in self.choices
        ]
        return {heading: [row[i] for row in rows] for i, heading in enumerate(headings.split())}


class _Fit(NamedTuple):
    """``error`` is the unit's peak torque error over its ideal amplitude; the spring begins to
    stretch at l = ``slack``."""

    error: float
    arm: float
    anchor: float
    slack: float


def _exact(
    part: CatalogueSpring,
    mounting: str,
    wanted: float,
    angles: FloatArray,
    arms: Bounds,
    anchors: Bounds,
) -> _Fit | None:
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
    return _Fit(0.0, best, product / best, preload)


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


def _fit(
    part: CatalogueSpring,
    mounting: str,
    wanted: float,
    angles: FloatArray,
    arms: Bounds,
    anchors: Bounds,
) -> _Fit:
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
    return _Fit(
        error, min(max(arm, arms[0]), arms[1]), min(max(height, anchors[0]), anchors[1]), slack
    )


def _bounds(given: Sequence[float], place: str) -> Bounds:
    ends = values.array(given, place)
    if len(ends) != 2 or not 0 < ends[0] <= ends[1]:
        raise InputError(f"{place}: expected the least and the greatest length, both positive")
    return float(ends[0]), float(ends[1])


def choose_springs(
    balancer: Balancer,
    catalogue: Iterable[CatalogueSpring],
    *,
    arm: Sequence[float],
    anchor: Sequence[float],
    mounting: str | None = None,
    over: Over = None,
) -> PartsList:
    """For each unit, the part and the lengths, within their (low, high), that err least in torque.

    ``mounting`` is "direct" or "cable"; by default either. Ties go to a direct mounting, then to
    the lower peak force. No spring goes slack or past its greatest extension ``over`` the range.
    """
    if not isinstance(balancer, Balancer):
        raise InputError(f"balancer: expected a Balancer, got {type(balancer).__name__}")
    parts = values.sequence(catalogue, "catalogue", "a list of CatalogueSpring records")
    if not parts or not all(isinstance(part, CatalogueSpring) for part in parts):
        raise InputError("catalogue: expected CatalogueSpring records, as load_catalogue gives")
    parts = [part.converted(balancer.mechanism.length_unit) for part in parts]
    kinds = (
        MOUNTINGS
        if mounting is None
        else [values.choice(mounting, "mounting", "mounting", MOUNTINGS)]
    )
    bounds = _bounds(arm, "arm"), _bounds(anchor, "anchor")
    over = read_over(over, balancer._over)
    whole, choices = poses(balancer.mechanism, over, inside=False), []
    for ideal in balancer.springs:
        b, h = np.linalg.norm([ideal.arm, ideal.anchor], axis=1)
        wanted, angles = ideal.stiffness * b * h, np.linspace(*openings(whole, ideal), 25)
        options = list(itertools.product(kinds, parts))
        fits = [
            (fit, kind, part)
            for kind, part in options
            if (fit := _exact(part, kind, wanted, angles, *bounds))
        ] or [(_fit(part, kind, wanted, angles, *bounds), kind, part) for kind, part in options]
        least = min(fit.error for fit, _, _ in fits)
        if least >= np.sin(angles).max():
            raise NoBalancerError(
                f"no spring of the catalogue suits the unit on {ideal.link}, which needs rate × arm"
                f" × anchor = {wanted:.4g}: each goes slack, is overstretched or makes it worse"
            )
        found = []
        for fit, kind, part in (each for each in fits if each[0].error <= least + 1e-9):
            built = attrs.evolve(
                ideal,
                stiffness=part.rate,
                arm=ideal.arm * fit.arm / b,
                anchor=ideal.anchor * fit.anchor / h,
                free_length=fit.slack - part.initial_tension / part.rate,
            )
            duty = duty_of(whole, built)
            stretch = max(duty.shortest - fit.slack, 0.0), duty.longest - fit.slack
            found.append(SpringChoice(part, kind, fit.arm, fit.anchor, stretch, duty))
        choices.append(min(found, key=lambda c: (c.mounting != "direct", c.duty.peak_force)))
    springs = [choice.duty.spring for choice in choices]
    return PartsList(tuple(choices), holding(poses(balancer.mechanism, over), springs))
