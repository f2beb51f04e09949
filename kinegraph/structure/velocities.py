"""The velocity equations of a graph at one geometry, from its joints' screws."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from kinegraph._core.tolerances import RANK_GENERIC
from kinegraph._core.types import FloatArray
from kinegraph._core.vectors import ORIGIN, spatial
from kinegraph.errors import InputError
from kinegraph.model.mechanism import Mechanism, coupled_pairs, per_mechanism
from kinegraph.model.parts import Pair
from kinegraph.model.screws import Chain, chain

PARTS = {"planar": [2, 3, 4], "spatial": [0, 1, 2, 3, 4, 5]}  # of a twist
MOST_UNKNOWNS = 4000  # of the dense equations, whose time grows with the cube of this


class PlacedPair(NamedTuple):
    """A pair at the point ``at``. Its rows act on the second link's twist on the first, there.

    ``constraints`` are orthonormal and must vanish; ``rates`` give its coordinates' rates.
    """

    at: FloatArray
    constraints: FloatArray
    rates: FloatArray

    @classmethod
    def of(cls, at: FloatArray, screws: Chain, space: str) -> PlacedPair:
        twists = screws.twists()[:, PARTS[space]]
        left, singular, right = np.linalg.svd(twists)
        return cls(at, right[len(twists) :], left / singular @ right[: len(twists)])


def place_at_random(mechanism: Mechanism, pair: Pair) -> PlacedPair:
    """A pair at generic dimensions, which depend on its joint's place in the list alone."""
    return _random(_numbers(mechanism)[pair.joint], pair.type, mechanism.space)


@per_mechanism
def _numbers(mechanism: Mechanism) -> dict[str, int]:
    return {name: index for index, name in enumerate(mechanism.joints)}


@functools.lru_cache(maxsize=4096)
def _random(index: int, type: str, space: str) -> PlacedPair:
    random, pair = np.random.default_rng(index), Pair("", type, "", "")
    at, *axes = random.normal(size=(4, 2 if space == "planar" else 3))
    drawn = dict(zip(("axis", "axis2", "normal"), axes, strict=True))
    drawn |= {"pitch": random.uniform(0.2, 1), "radii": random.uniform(0.2, 1, 2)}
    needed = [*getattr(pair.kind, space), *pair.kind.optional]
    return PlacedPair.of(
        spatial(at), chain(pair, {k: v for k, v in drawn.items() if k in needed}), space
    )


def alike_everywhere(pair: Pair, space: str) -> bool:
    """Whether a pair has no dimensions but its place, as a planar pin or a ball has none."""
    return not getattr(pair.kind, space) and not pair.kind.contact


def shift(offset: FloatArray, width: int) -> FloatArray:
    """The matrix that takes a twist of 3 or 6 parts to a point at ``offset``."""
    x, y, z = offset.tolist()
    if width == 3:
        return np.array([[1, 0, 0], [-y, 1, 0], [x, 0, 1]])
    matrix = np.eye(6)
    matrix[3:, :3] = (0, z, -y), (-z, 0, x), (y, -x, 0)
    return matrix


def check_size(mechanism: Mechanism) -> None:
    if (most := MOST_UNKNOWNS // len(PARTS[mechanism.space])) < len(mechanism.links):
        raise InputError(f"mechanism: has {len(mechanism.links)} links; this takes up to {most}")


class Velocities:
    """The unknowns are the twists of all links but ``still``, each about its entry in ``centers``.

    ``placed`` holds the pairs that count; by default they are all there, and generic.
    Couplings count unless ``coupled`` is false; ``size`` is the unit of the lengths.
    """

    def __init__(
        self,
        mechanism: Mechanism,
        placed: Mapping[Pair, PlacedPair] | None = None,
        centers: Mapping[str, FloatArray] | None = None,
        still: str | None = None,
        coupled: bool = True,
        size: float = 1.0,
    ) -> None:
        check_size(mechanism)
        self.placed = placed or {pair: place_at_random(mechanism, pair) for pair in mechanism.pairs}
        self._parts, self._centers = PARTS[mechanism.space], centers or {}
        still = still or next(iter(mechanism.links))
        moving = [link for link in mechanism.links if link != still]
        self._columns = {link: index * len(self._parts) for index, link in enumerate(moving)}
        self._relative = {
            pair: self.twist(pair.second, at) - self.twist(pair.first, at)
            for pair, (at, _, _) in self.placed.items()
        }
        rows = [*map(self.constraints, self.placed)]
        for weights in coupled_pairs(mechanism).values() if coupled else ():
            scaled = {pair: w * (size if pair.slides else 1) for pair, w in weights.items()}
            row = sum(w * self.rates(pair)[:1] for pair, w in scaled.items())
            rows.append(np.asarray(row) / math.hypot(*scaled.values()))
        self.matrix = np.concatenate(rows)

    def twist(self, link: str, at: FloatArray) -> FloatArray:
        """The rows that give a link's angular velocity, and its velocity at a point."""
        width = len(self._parts)
        rows = np.zeros((width, width * len(self._columns)))
        if link in self._columns:
            columns = slice(self._columns[link], self._columns[link] + width)
            rows[:, columns] = shift(at - self._centers.get(link, ORIGIN), width)
        return rows

    def constraints(self, pair: Pair) -> FloatArray:
        """The rows that a pair keeps at zero."""
        return self.placed[pair].constraints @ self._relative[pair]

    def rates(self, pair: Pair) -> FloatArray:
        """The rows that give a pair's rates; the first is that of its value."""
        if pair in self.placed:
            return self.placed[pair].rates @ self._relative[pair]
        at, _, rates = next(each for own, each in self.placed.items() if own.joint == pair.joint)
        return rates @ (self.twist(pair.second, at) - self.twist(pair.first, at))

    def motions(self) -> FloatArray:
        return null_space(self.matrix)


def null_space(matrix: FloatArray) -> FloatArray:
    """Columns that span it, for a matrix at generic dimensions."""
    _, singular, right = np.linalg.svd(matrix)
    return right[int(np.sum(singular > RANK_GENERIC)) :].T
