"""Real springs and struts as the search sees them: many trial mountings at once."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import attrs
import numpy as np

from kinegraph._core.tolerances import FIT_MARGIN
from kinegraph._core.types import FloatArray, IntArray, Span
from kinegraph.balancing.duty import length
from kinegraph.balancing.parts.minimax import Effect
from kinegraph.balancing.parts.rig import Rig
from kinegraph.geometry.regions import Region
from kinegraph.model.mechanism import input_pair
from kinegraph.model.spring import CatalogueSpring, Spring
from kinegraph.model.strut import CatalogueStrut

STRONGEST = 2.5  # the greatest r.m.s. effort of one element, over the peak that is to be held
LEAST_LEVER = 1e-4  # sizes; this bounds the force of a mounting that has no leverage
SHORTEST = 1e-3  # sizes; ends that meet have no direction between them

Seat = tuple[str, Region]


class Laws(NamedTuple):
    """Each trial pushes with ``preload − stiffness · (x − rest)``, from x = ``low`` to ``high``."""

    preload: FloatArray
    stiffness: FloatArray
    rest: FloatArray
    low: FloatArray
    high: FloatArray

    def pushes(self, x: FloatArray) -> FloatArray:
        return self.preload[:, None] - self.stiffness[:, None] * (x - self.rest[:, None])

    def times(self, factor: FloatArray | float) -> Laws:
        return self._replace(preload=self.preload * factor, stiffness=self.stiffness * factor)

    def sized(
        self, rig: Rig, x: FloatArray, rates: FloatArray, share: FloatArray, unit: float
    ) -> Laws:
        """Scaled to a ``share`` of the strongest effort, which a move of the mounts then keeps.

        ``unit`` is a typical change of x: the size for a length, and 1 for an angle.
        """
        pushes = self.pushes(x)
        squares = ((pushes[:, None] * rates) ** 2).sum((1, 2)) / np.count_nonzero(rig.weights)
        least = LEAST_LEVER * np.abs(pushes).max(1) * unit * rig.scale
        return self.times(STRONGEST * share / (np.sqrt(squares) + least + 1e-200))


class Stock:
    """A catalogue's parts, each with its mounting: "direct", or for a spring also "cable"."""

    def __init__(self, items: Sequence[tuple[CatalogueSpring | CatalogueStrut, str]]) -> None:
        self.items, self._cables = items, np.array([kind == "cable" for _, kind in items])
        self._table = np.array([self._row(part) for part, _ in items]).T

    @staticmethod
    def _row(part: CatalogueSpring | CatalogueStrut) -> list[float]:
        if isinstance(part, CatalogueStrut):
            rise = part.force * ((part.progression or 1) - 1) / part.stroke
            return [part.force, rise, part.length, part.length - part.stroke, part.length]
        free = part.free_length
        return [-part.initial_tension, part.rate, free, free, free + part.max_extension]

    def laws(
        self, picks: IntArray, share: FloatArray, shortest: FloatArray, longest: FloatArray
    ) -> Laws:
        """``share`` sets a cable, from the shortest that the spring bears to where it is slack."""
        preload, stiffness, rest, low, high = self._table[:, picks]
        shift = self._cables[picks] * _between(longest - high, shortest - low, share)
        return Laws(preload, stiffness, rest + shift, low + shift, high + shift)


def _between(low: FloatArray | float, high: FloatArray | float, share: FloatArray) -> FloatArray:
    return low + share * (high - low)


class Tried(NamedTuple):
    """The ``laws`` of trials, with their lengths or values ``x`` and the rates of those."""

    laws: Laws
    x: FloatArray
    rates: FloatArray


@attrs.frozen(eq=False)
class Between:
    """An element of a ``type`` between the two seats of one of ``pairs``.

    Without a ``stock`` it is made to measure. Its settings are its two ends, its strength, and its
    free length or its cable's length, each between the least and the greatest that are allowed.
    """

    type: str
    pairs: Sequence[tuple[Seat, Seat]]
    stock: Stock | None = None
    progression: float = 1.0
    length_ratio: float | None = None
    deflection: float = 1.0
    reserve: float = 0.0
    max_force: float = math.inf
    side_by_side: int = 1

    @property
    def options(self) -> int:
        return len(self.pairs) * (len(self.stock.items) if self.stock else 1)

    @property
    def width(self) -> int:
        return 2 * len(self.pairs[0][0][1].low) + 2

    def seats(self, pick: int) -> tuple[Seat, Seat]:
        return self.pairs[pick % len(self.pairs)]

    def part(self, pick: int) -> tuple[CatalogueSpring | CatalogueStrut, str] | None:
        return self.stock.items[pick // len(self.pairs)] if self.stock else None

    def ends(self, settings: FloatArray, pick: int) -> FloatArray:
        """(…, end, coordinate)."""
        (_, first), (_, second), d = *self.seats(pick), self.width // 2 - 1
        ends = first.from_unit(settings[..., :d]), second.from_unit(settings[..., d : 2 * d])
        return np.stack(ends, axis=-2)

    def settings_for(self, ends: FloatArray, settings: FloatArray, pick: int) -> FloatArray:
        """``settings`` with the ends at given places."""
        low, high = np.array([(seat.low, seat.high) for _, seat in self.seats(pick)]).swapaxes(0, 1)
        shares = (ends - low) / np.where(high > low, high - low, 1)
        return np.concatenate([shares.ravel().clip(0, 1), settings[ends.size :]])

    def _to_measure(self, share: FloatArray, low: FloatArray, high: FloatArray) -> Laws:
        zero, one = np.zeros_like(share), np.ones_like(share)
        if self.type == "extension_spring":
            free = _between(high / (1 + self.deflection), low, share)
            return Laws(zero, one, free, free, free * (1 + self.deflection))
        if self.type == "compression_spring":
            free = _between(high, low / (1 - self.deflection), share)
            return Laws(zero, one, free, free * (1 - self.deflection), free)
        if self.type == "gas_strut":
            return Laws(one, (self.progression - 1) / (high - low), high, low, high)
        return Laws(-one, zero, zero, low, high)

    def tried(self, rig: Rig, settings: FloatArray, picks: IntArray) -> Tried:
        x, rates = (np.empty((len(picks), *rig.weights.shape[i:])) for i in (1, 0))
        for pick, ((first, _), (second, _)) in enumerate(self.pairs):
            if (rows := picks % len(self.pairs) == pick).any():
                x[rows], rates[rows] = rig.spans((first, second), self.ends(settings[rows], pick))
        strength, share = settings[:, self.width - 2 : self.width].T
        low, high = x.min(1) - self.reserve, x.max(1) + self.reserve
        if self.stock:
            laws = self.stock.laws(picks // len(self.pairs), share, low, high)
            return Tried(laws.times(self.side_by_side), x, rates)
        clear = 2 * FIT_MARGIN * rig.size
        laws = self._to_measure(share, low - clear, high + clear)
        return Tried(laws.sized(rig, x, rates, strength, rig.size), x, rates)

    def effect(self, rig: Rig, settings: FloatArray, picks: IntArray) -> Effect:
        laws, x, rates = self.tried(rig, settings, picks)
        pushes, low, high = laws.pushes(x), x.min(1) - self.reserve, x.max(1) + self.reserve
        force, ratio = np.abs(pushes).max(1), self.length_ratio
        slacks = [
            (low - laws.low) / rig.size,
            (laws.high - high) / rig.size,
            (low - high / ratio if ratio else low - SHORTEST * rig.size) / rig.size,
            1 - force / (self.side_by_side * self.max_force),
        ]
        return Effect(-pushes[:, None] * rates, np.array(slacks).T, force * rig.size * rig.scale)


@attrs.frozen(eq=False)
class AtJoint:
    """A torsion spring or a constant effort at a ``joint``. Its two options are the ways to push.

    Its settings are its strength, and its rest between the two that wind it up by ``deflection``.
    """

    type: str
    joint: str
    deflection: float = math.tau
    max_force: float = math.inf
    side_by_side: int = 1
    width = options = 2

    def tried(self, rig: Rig, settings: FloatArray, picks: IntArray) -> Tried:
        x, rates = (each[None] for each in rig.joint(self.joint))
        low, high, way = x.min(1), x.max(1), np.where(picks, -1.0, 1.0)
        if self.type == "constant":
            laws = Laws(way, 0 * way, 0 * way, low - way**2, high + way**2)
        else:
            spare = self.deflection - (high - low) / 2 - 2 * FIT_MARGIN
            rest = (low + high) / 2 + way * settings[:, 1] * spare
            laws = Laws(0 * way, way**2, rest, rest - self.deflection, rest + self.deflection)
        unit = rig.size if input_pair(rig.motion.mechanism, self.joint).slides else 1.0
        return Tried(laws.sized(rig, x, rates, settings[:, 0], unit), x, rates)

    def effect(self, rig: Rig, settings: FloatArray, picks: IntArray) -> Effect:
        laws, x, rates = self.tried(rig, settings, picks)
        pushes = laws.pushes(x)
        force = np.abs(pushes).max(1)
        slacks = [
            x.min(1) - laws.low,
            laws.high - x.max(1),
            1 - force / (self.side_by_side * self.max_force),
        ]
        efforts = -pushes[:, None] * rates
        return Effect(efforts, np.array(slacks).T, np.abs(efforts).max((1, 2)))


@attrs.frozen(eq=False)
class InUnit:
    """A part of ``stock`` in place of a unit's ``ideal`` spring, which opens by ``openings``.

    Its settings are its arm and anchor, on a logarithmic scale, and its cable's length.
    """

    ideal: Spring
    openings: Span
    stock: Stock
    arms: Span
    anchors: Span
    width = 3

    @property
    def options(self) -> int:
        return len(self.stock.items)

    def lengths(self, settings: FloatArray) -> FloatArray:
        """(…, arm or anchor)."""
        low, high = np.array([self.arms, self.anchors]).T
        return np.asarray(np.minimum(low * (high / low) ** settings[..., :2], high))

    def settings_for(self, lengths: FloatArray, share: float) -> FloatArray:
        low, high = np.array([self.arms, self.anchors]).T
        shares = np.log(lengths / low) / np.where(high > low, np.log(high / low), 1)
        return np.append(shares, share).clip(0, 1)

    def laws(self, settings: FloatArray, picks: IntArray) -> tuple[Laws, FloatArray]:
        """With the shortest and the longest distance from anchor to arm."""
        arm, anchor = self.lengths(settings).T
        spans = length(arm, anchor, np.array(self.openings)[:, None])
        return self.stock.laws(picks, settings[:, 2], *spans), spans

    def effect(self, rig: Rig, settings: FloatArray, picks: IntArray) -> Effect:
        (laws, spans), (angles, rates) = self.laws(settings, picks), rig.opening(self.ideal)
        arm, anchor = self.lengths(settings).T[..., None]
        x = length(arm, anchor, angles) + 1e-14 * rig.size
        torques = laws.pushes(x) * arm * anchor * np.sin(angles) / x
        slacks = np.array([spans[0] - laws.low, laws.high - spans[1]]).T / self.arms[1]
        force = -laws.pushes(spans.T)[:, 1] * rig.size * rig.scale
        return Effect(-torques[:, None] * rates, slacks, force)
