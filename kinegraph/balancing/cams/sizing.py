"""The stroke, offset and spring that give a cam the least force, within its size and its angle."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq

from kinegraph._core.types import FloatArray
from kinegraph.balancing.cams.energy import LEAST_RATIO, Energy
from kinegraph.model.envelopes import Mounting, along, cable_touch, roller_touch
from kinegraph.model.motion_laws import interpolated
from kinegraph.model.spring import CatalogueSpring

RATIO = 0.5  # a spring made to order doubles its force over the stroke
RATIOS = tuple(np.linspace(LEAST_RATIO, 0.96, 23).tolist())  # tried for those that are bought
SPIRAL_RATIOS = (LEAST_RATIO, RATIO, 0.75)  # tried for a pulley, which is convex with only some
OFFSETS = (0.0, 0.3, -0.3, 0.6, -0.6, 0.85, -0.85)  # as shares of the most that the angle allows
OFFSET_GAIN = 1.1  # how much longer a stroke must get, for the follower to be offset
HUB = 0.25  # of the reach; the least radius of a disc
THINNEST = 0.1  # of the reach; the least arm of a cable
SHARPEST = 1.5  # roller radii; the least convex radius of the roller's path
RUN_OUT = 2.5  # roller radii, over which the follower comes to rest beyond the range
IDLER = 2.5  # reaches, from a pulley's axis to its idler
SAMPLING = 0.998  # of the limits, for what lies between the samples
TAUT = 0.03  # of its greatest extension, which a bought spring always keeps


class Bounds(NamedTuple):
    """What a cam must keep to. ``weight`` is that of the follower, against its lift."""

    spiral: bool
    reach: float
    roller: float
    pressure_angle: float
    weight: float = 0.0
    catalogue: Sequence[CatalogueSpring] = ()
    offsets: Sequence[float] = OFFSETS
    ratios: Sequence[float] = ()


class Sized(NamedTuple):
    """A cam whose follower lifts by ``stroke`` times the ``rows``, against ``force`` at the most.

    ``offset`` is one of OFFSETS, and ``ratio`` the least force over the greatest. ``lowest`` and
    ``highest`` bound the rows' lift, beyond the working range too.
    """

    energy: Energy
    bounds: Bounds
    rows: FloatArray
    lowest: float
    highest: float
    offset: float
    ratio: float
    stroke: float
    part: CatalogueSpring | None = None

    @property
    def force(self) -> float:
        return 2 * self.energy.spread / (self.stroke * (1 + self.ratio))

    @property
    def stiffness(self) -> float:
        return self.part.rate if self.part else self.force * (1 - self.ratio) / self.stroke

    @property
    def shift(self) -> float:
        """The offset as a length, to the side that a disc's rising value turns the follower to."""
        return self.offset * self.bounds.reach * math.sin(self.bounds.pressure_angle)


def _closed(energy: Energy, ratio: float, bounds: Bounds) -> FloatArray:
    """The rows of the lift, with a short run-out at each end. A disc's then return to the start."""
    rows = energy.lifts(ratio)
    if energy.repeats:
        return rows
    gap = math.tau - np.ptp(rows[:, 0])
    step = max(RUN_OUT * bounds.roller, bounds.reach / 10)
    step = step if energy.slides else 0.02 if bounds.spiral else min(step / bounds.reach, gap / 4)
    (value, lift, slope, bend), steps = rows[[0, -1]].T, np.array([-step, step])
    if bounds.spiral:  # it goes on as it is
        ends = [lift + (slope + bend * steps / 2) * steps, slope + bend * steps, bend]
    else:  # it comes to rest
        ends = [lift + (slope / 2 + bend * steps / 12) * steps, 0 * steps, 0 * steps]
    first, last = np.column_stack([value + steps, *ends])
    if energy.slides:  # a wedge also reaches to the drawn pose
        before = [[-step, *first[1:]]] * bool(first[0] > -step / 2)
        return np.vstack(
            [*before, first, rows, last, *[[step, *last[1:]]] * bool(last[0] < step / 2)]
        )
    return np.vstack(
        [first, rows, last, *[np.add(first, [math.tau, 0, 0, 0])] * (not bounds.spiral)]
    )


def _longest(energy: Energy, ratio: float, bounds: Bounds) -> Sized | None:
    """The longest stroke that the bounds allow."""
    rows, (first, last) = _closed(energy, ratio, bounds), energy.rows[[0, -1], 0]
    counts = np.where((first <= rows[:-1, 0]) & (rows[:-1, 0] < last), max(3, 300 // len(rows)), 32)
    at = np.interp(np.arange(counts.sum() + 1), np.append(0, counts.cumsum()), rows[:, 0])
    lifts = interpolated(rows, at[:-1], 3 + bounds.spiral)
    works = (first <= at[:-1]) & (at[:-1] <= last)
    if bounds.spiral:
        offset, stroke = 0.0, _spiral_stroke(at[:-1], lifts, bounds)
    else:
        offset, stroke = _roller_stroke(lifts, works, energy.slides, bounds)
    lowest, highest = float(lifts[0].min()), float(lifts[0].max())
    return Sized(energy, bounds, rows, lowest, highest, offset, ratio, stroke) if stroke else None


def _roller_stroke(
    lifts: FloatArray, works: NDArray[np.bool_], wedge: bool, bounds: Bounds
) -> tuple[float, float]:
    """The best offset and its stroke. The pressure angle counts only where the cam ``works``."""
    reach, steepest = bounds.reach, SAMPLING * math.tan(bounds.pressure_angle)
    drop, slope = lifts[0].max() - lifts[0], lifts[1, works]
    offsets = np.array([0.0] if wedge else bounds.offsets)
    shifts = offsets[:, None] * reach * math.sin(bounds.pressure_angle)
    farthest = np.sqrt(reach**2 - shifts**2)
    if wedge:
        strokes = np.array([min(steepest / np.abs(slope).max(), reach / drop.max())])
    else:
        # The angle's tangent is (stroke · slope + shift) / (farthest − stroke · drop).
        rises = [(sign * slope + steepest * drop[works]).max() for sign in (1, -1)]
        hub = np.sqrt(np.maximum((HUB * reach + bounds.roller) ** 2 - shifts**2, (reach / 5) ** 2))
        limits = [(farthest - hub) / drop.max()]
        limits += [
            (steepest * farthest - k * shifts) / x
            for k, x in zip((1, -1), rises, strict=True)
            if x > 0
        ]
        strokes = np.min(limits, axis=0)[:, 0].clip(0)
    gains = np.where(offsets == 0, OFFSET_GAIN, 1)

    def sharp(stroke: float, k: int) -> float:
        """Above zero where the roller's path bends too tightly."""
        center = farthest[k] - stroke * lifts[0].max() + 1j * shifts[k]
        cam = Mounting(slide=1j) if wedge else Mounting(spin=1)
        bend = roller_touch(cam, Mounting(slide=1), center, 0, 1, stroke * lifts).curvature
        return float(bend.max()) * SHARPEST * bounds.roller - SAMPLING

    checked = set()
    while (best := int((strokes * gains).argmax())) not in checked:
        checked.add(best)
        if strokes[best] and sharp(strokes[best], best) > 0:
            blunt = sharp(0.0, best) < 0
            strokes[best] = blunt and brentq(sharp, 0, strokes[best], (best,), 1e-7 * reach)
    return float(offsets[best]), float(strokes[best])


def idler_side(slope: float) -> float:
    """The side, as in :attr:`Sized.shift`, to which a cable leaves its idler: past the pulley."""
    return math.copysign(1, slope)


def _spiral_stroke(at: FloatArray, lifts: FloatArray, bounds: Bounds) -> float:
    """The stroke of a convex pulley whose cable runs clear of it; zero if there is none."""
    arms = lifts[1] * math.copysign(1, lifts[1, 0])
    if arms.min() < THINNEST * arms.max():
        return 0.0
    stroke, cam = bounds.reach / float(arms.max()), Mounting(spin=1)
    follower = Mounting(slide=-1j * idler_side(lifts[1, 0]))
    for _ in range(3):  # the point of contact lies farther out than the arm is long
        touch = cable_touch(cam, follower, IDLER * bounds.reach, bounds.roller, stroke * lifts)
        if not touch.curvature.min() > 0:
            return 0.0
        stroke *= bounds.reach / float(np.abs(touch.point).max())
    every = slice(None, None, len(at) // 60 + 1)
    points, cables = (cam.moved(x, -at)[every] for x in (touch.point, touch.force))
    inwards = 1j * cables * np.sign(along(-points, 1j * cables))
    apart = points - points[:, None]
    crossed = along(apart, inwards[:, None]) < -1e-6 * bounds.reach
    return 0.0 if crossed.any() else SAMPLING * stroke


def _bought(longest: Sized) -> Sized | None:
    """With the catalogue's spring that needs the least force, at this ratio of forces."""
    parts, ratio, weight = longest.bounds.catalogue, longest.ratio, longest.bounds.weight
    rate, least, most = np.array([(p.rate, p.initial_tension, p.max_extension) for p in parts]).T
    force = np.sqrt(2 * rate * longest.energy.spread / (1 - ratio**2))
    stroke = force * (1 - ratio) / rate
    first = (ratio * force - weight - least) / rate
    fits = (stroke <= longest.stroke) & (first >= TAUT * most) & (first + stroke <= SAMPLING * most)
    if longest.bounds.spiral:  # a much smaller pulley has another shape
        fits &= stroke >= longest.stroke / 3
    best = int(np.where(fits, force, np.inf).argmin())
    return longest._replace(stroke=float(stroke[best]), part=parts[best]) if fits[best] else None


def sized(energy: Energy, bounds: Bounds) -> Sized | None:
    """The cam with the least force; None if none keeps to the bounds."""
    if bounds.spiral and (energy.slides or energy.repeats):
        return None
    if bounds.catalogue:
        longest = filter(None, (_longest(energy, k, bounds) for k in bounds.ratios or RATIOS))
        return min(filter(None, map(_bought, longest)), key=lambda s: s.force, default=None)
    if bounds.spiral and energy.rows[:, 2].min() * energy.rows[:, 2].max() <= 0:
        return None
    ratios = bounds.ratios or (SPIRAL_RATIOS if bounds.spiral else [RATIO])
    longest = filter(None, (_longest(energy, ratio, bounds) for ratio in ratios))
    found = min(longest, key=lambda cam: cam.force, default=None)
    # The spring must still pull where a heavy follower does most of its work.
    return found if found and bounds.weight < 0.8 * found.ratio * found.force else None
