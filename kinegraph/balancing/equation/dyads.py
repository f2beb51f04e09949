"""Auxiliary dyads: two bars and three pins, sized and placed for a working range."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from kinegraph._core.tolerances import DRAWING
from kinegraph._core.types import ComplexArray, FloatArray, Names
from kinegraph.balancing.equation import tree as trees
from kinegraph.balancing.obstacles import Obstacles, segments
from kinegraph.balancing.ranges import with_inputs_named
from kinegraph.errors import InputError
from kinegraph.kinematics.motion import Motion, solved_of
from kinegraph.kinematics.ranges import visited
from kinegraph.model import values
from kinegraph.model.geometry import spelled_out
from kinegraph.model.mechanism import Mechanism, Ranges, geometry_of, measure_of, stops
from kinegraph.model.parts import Joint, Link

CLEAR = math.radians(30)  # by which a dyad stays away from its straight and its folded pose
SHORTEST = 0.25  # sizes; a shorter bar has no room for its spring
ENDLESS = 8  # sizes; a motion that goes farther is taken to run off, and is cut short
CONFINED = 1000  # sizes; the same, where every input has limits
WORKING = 1.5  # sizes; how far such a motion is served
# The feet that are tried, about a path of radius 1. The odd angle keeps them off the lines of a
# drawing, where dimensions would be special.
FEET = np.outer(
    [0.05, 0.2, 0.35, 0.5, 0.75, 1, 1.4, 2], np.exp(1j * (0.1 + np.arange(24) * math.tau / 24))
).ravel()
_FOOT_TERMS = np.column_stack([np.ones(len(FEET)), -2 * FEET.real, -2 * FEET.imag])


class AddedDyad(NamedTuple):
    """The arguments of :meth:`DesignEquation.add_dyad`."""

    base: str
    link: str
    pins: tuple[tuple[float, float], ...]

    @property
    def length(self) -> float:
        """The length of each of its two bars."""
        return math.dist(*self.pins[:2])


def with_dyad(
    mechanism: Mechanism, base: str, link: str, pins: Sequence[Sequence[float]], density: float
) -> Mechanism:
    """The mechanism with two more links and three more joints, all listed last."""
    if mechanism.space != "planar":
        raise InputError("mechanism: dyads are added to planar mechanisms only")
    values.choice(base, "base", "link", mechanism.links)
    values.choice(link, "link", "link", mechanism.links)
    values.non_negative(density, "density")
    points = [values.vector(pin, "pins") for pin in values.sequence(pins, "pins", "three points")]
    if [*map(len, points)] != [2, 2, 2]:
        raise InputError("pins: expected three points in the plane")
    foot, elbow, tip = (complex(*point) for point in points)
    product = (foot - elbow) * (tip - elbow).conjugate()
    if abs(product.imag) <= DRAWING * abs(product):
        raise InputError("pins: they lie in one line, where the dyad would lock the mechanism")
    geometry = geometry_of(mechanism)
    names = Names([*mechanism.links, *geometry.carriers])
    stem = next(f"dyad{n}" for n in itertools.count(1) if f"dyad{n}a" not in mechanism.links)
    chain = [base, names.fresh(f"{stem}a"), names.fresh(f"{stem}b"), link]
    pins_named = [names.fresh(f"{stem}_{role}") for role in ("foot", "elbow", "tip")]
    joints = {
        name: Joint(name, "R", ends, at)
        for name, ends, at in zip(pins_named, itertools.pairwise(chain), points, strict=True)
    }
    links = dict(mechanism.links)
    for name in (base, link):  # a new joint must not shift a mass centre that was left implied
        links[name] = spelled_out(links[name], geometry)._with(length=None)
    for bar, ends in zip(chain[1:3], itertools.pairwise(points), strict=True):
        middle = [(one + other) / 2 for one, other in zip(*ends, strict=True)]
        links[bar] = Link(bar, density * math.dist(*ends), middle)
    return with_inputs_named(mechanism)._with({**mechanism.joints, **joints}, links)


def path_of(motion: Motion, link: str, point: complex) -> ComplexArray:
    """Where a point of a drawn planar link goes."""
    lever = point - trees.mass_center(motion.mechanism, link)
    x, y = motion.mass_centers[link].T
    return np.asarray(x + 1j * y + lever * solved_of(motion).phasors[link])


def _elbow(foot: Any, tip: Any, length: float, side: Any) -> ComplexArray:
    """Where two equal bars meet, on the left (1) or right (−1) of the line from foot to tip."""
    half = (tip - foot) / 2
    rise = 1j * half / abs(half) * np.sqrt(np.maximum(length**2 - abs(half) ** 2, 0))
    return np.asarray(foot + half + side * rise)


def _bars(motion: Motion, dyad: AddedDyad) -> FloatArray:
    """A dyad's two bars at each pose, as segments."""
    foot, elbow, tip = (complex(*pin) for pin in dyad.pins)
    side = np.sign(((elbow - foot) / (tip - foot)).imag)
    ends = np.array([path_of(motion, dyad.base, foot), path_of(motion, dyad.link, tip)])
    return segments(ends, _elbow(ends[0], ends[1], dyad.length, side))


class Placer:
    """Places dyads for the poses ``over`` a range, and on the way there from the drawn pose.

    Without a range it takes the whole motion, or of one that runs off, the part near the drawing.
    """

    def __init__(
        self, mechanism: Mechanism, over: Ranges | None, obstacles: Obstacles | None = None
    ) -> None:
        self._obstacles = obstacles
        self.mechanism, self.motion = mechanism, visited(mechanism, over, from_start=True)
        at, points = trees.positions(mechanism), solved_of(self.motion).places
        far = np.abs([points[name] - at[name] for name in at]).max(axis=0)
        limited = {stop.joint: stop.high - stop.low for stop in stops(mechanism)}
        travels = [t for name, t in limited.items() if name and measure_of(mechanism, name).slides]
        scale = max([mechanism.size, *travels])
        confined = self.motion.inputs and limited.keys() >= self.motion.inputs.keys()
        runs_off = not over and far.max() > (CONFINED if confined else ENDLESS) * scale
        self._kept = far <= (WORKING * scale if runs_off else math.inf)

    def _seen_from(self, base: str, link: str, point: complex) -> ComplexArray:
        """The path of a link's point in the frame of ``base``, from where it is drawn."""
        origin = trees.mass_center(self.mechanism, base)
        moved = path_of(self.motion, link, point) - path_of(self.motion, base, origin)
        path = origin + moved * solved_of(self.motion).phasors[base].conj()
        return np.append(point, path[self._kept])

    def place(self, base: str, links: Sequence[str], to: complex | None = None) -> AddedDyad:
        """The shortest dyad from ``base`` to one of ``links``: ``to`` a point, or else to a pin."""
        mechanism, at = self.mechanism, trees.positions(self.mechanism)
        tips = {at[pin]: link for link in links for pin in trees.pins_on(mechanism)[link]}
        tips = tips if to is None else {to: links[0]}
        tips = tips or {trees.mass_center(mechanism, link): link for link in links}
        options = [
            (length, foot, tip, link)
            for tip, link in itertools.islice(tips.items(), 12)
            for length, foot in self._feet(self._seen_from(base, link, tip))
        ]
        options.sort(key=lambda each: round(each[0] / mechanism.size, 6))
        middle, dyads = np.mean([*at.values()]), []
        for length, foot, tip, link in options:  # the elbow first points away from the mechanism
            elbows = _elbow(foot, tip, length, np.array([1, -1])).tolist()
            for elbow in sorted(elbows, key=lambda point: -abs(point - middle)):
                pins = tuple((z.real + 0.0, z.imag + 0.0) for z in (foot, elbow, tip))
                dyads.append(AddedDyad(base, link, pins))
        if not (obstacles := self._obstacles):
            return dyads[0]

        def room(some: slice) -> FloatArray:
            return obstacles.room(np.array([_bars(obstacles.motion, dyad) for dyad in dyads[some]]))

        hint = "a narrower range or a smaller diameter may leave room"
        return dyads[obstacles.first_clear(room, len(dyads), f"every dyad to {links[0]}", hint)]

    def _feet(self, path: ComplexArray) -> list[tuple[float, complex]]:
        """Lengths of the two bars, each with their foot, for a tip that follows ``path``.

        Equal bars that span from d to D are equally far from straight and from folded if each is
        half of √(d² + D²) long. They are then 2·atan(d / D) away.
        """
        middle = complex(path.real.min() + path.real.max(), path.imag.min() + path.imag.max()) / 2
        radius = max(float(np.abs(path - middle).max()), SHORTEST * self.mechanism.size)
        feet, near = middle + radius * FEET, (path - middle) / radius
        squares = _FOOT_TERMS @ np.array([near.real**2 + near.imag**2, near.real, near.imag])
        bounds = np.array([squares.min(axis=1), squares.max(axis=1)]) + np.abs(FEET) ** 2
        least, most = radius * np.sqrt(np.maximum(bounds, 0))
        lengths = np.hypot(least, most) / 2
        fits = (least >= math.tan(CLEAR / 2) * most) & (lengths >= SHORTEST * self.mechanism.size)
        order = np.argsort(np.where(fits, np.round(lengths / radius, 9), math.inf), kind="stable")
        best = order[: max(1, fits.sum()) if self._obstacles else 1]  # the shortest first
        return [*zip(lengths[best].tolist(), feet[best].tolist(), strict=True)]
