"""Finding a free place for each label. All lengths are in points on the page."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kinegraph._core.types import FloatArray

GAPS = np.array([0, 4, 6, 9, 13, 18, 25, 34, 46, 62, 85, 120.0])  # from a point to its label's edge
HEADINGS = np.array([(math.cos(a), math.sin(a)) for a in np.radians(np.arange(45, 405, 22.5))])
SHARES = np.array([0.5, 0.38, 0.62, 0.26, 0.74])  # along the line that a label names
MARGIN = 2.2  # kept clear round the text
CELL = 1.0
FAR = 12  # a label farther than this from its point gets a leader line

# Costs, against one for each point of distance.
INK = 6.0  # for each cell of linework under the label
CLASH = 1e5
OUTSIDE = 1e4
MOVED = 10.0  # for leaving the place it had in the frame before
AMBIGUOUS = 2.0  # for each point by which another label's target is nearer than its own


class Spot(NamedTuple):
    """The chosen one of a label's candidates."""

    choice: int
    target: FloatArray
    center: FloatArray
    far: bool


class _Linework:
    """Counts the inked cells in boxes, from a summed-area table."""

    def __init__(self, lines: Sequence[FloatArray], page: FloatArray) -> None:
        self.corner = page[0]
        self.cell = max(CELL, float(np.max(page[1] - page[0])) / 2000)
        self.shape = np.ceil((page[1] - page[0]) / self.cell).astype(int) + 1
        starts = np.concatenate([line[:-1] for line in lines])
        spans = np.concatenate([np.diff(line, axis=0) for line in lines])
        counts = np.clip(np.hypot(*spans.T) / self.cell, 0, 4000).astype(int) + 2
        which = np.repeat(np.arange(len(counts)), counts)
        shares = (np.arange(len(which)) - (np.cumsum(counts) - counts)[which]) / (counts[which] - 1)
        cells = (starts[which] + shares[:, None] * spans[which] - self.corner) / self.cell
        cells = cells[np.all((cells >= 0) & (cells < self.shape - 1), axis=1)].astype(int) + 1
        inked = np.zeros(self.shape, dtype=np.int32)
        inked[cells[:, 0], cells[:, 1]] = 1
        self.table = inked.cumsum(axis=0).cumsum(axis=1)

    def under(self, low: FloatArray, high: FloatArray) -> FloatArray:
        (x0, y0), (x1, y1) = (
            np.clip((corner - self.corner) / self.cell + extra, 0, self.shape - 1).astype(int).T
            for corner, extra in ((low, 0), (high, 1))
        )
        table = self.table
        return np.array(table[x1, y1] - table[x0, y1] - table[x1, y0] + table[x0, y0], dtype=float)


def _candidates(ends: FloatArray, half: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Each candidate's target, centre and gap."""
    shares = SHARES[:1] if np.array_equal(*ends) else SHARES
    reach = np.min(half / np.maximum(np.abs(HEADINGS), 1e-9), axis=1, keepdims=True) * HEADINGS
    offsets = (reach * (GAPS > 0)[:, None, None] + GAPS[:, None, None] * HEADINGS).reshape(-1, 2)
    targets = np.repeat(ends[0] + np.outer(shares, ends[1] - ends[0]), len(offsets), axis=0)
    gaps = np.tile(np.repeat(GAPS, len(HEADINGS)), len(shares))
    return targets, targets + np.tile(offsets, (len(shares), 1)), gaps


def _distances(centers: FloatArray, half: FloatArray, points: FloatArray) -> FloatArray:
    """From boxes to points, broadcast over the leading axes."""
    return np.asarray(np.linalg.norm(np.maximum(np.abs(points - centers) - half, 0), axis=-1))


def place_labels(
    ends: FloatArray,
    sizes: FloatArray,
    lines: Sequence[FloatArray],
    page: FloatArray,
    before: Sequence[Spot] = (),
) -> list[Spot]:
    """Put boxes of ``sizes`` near the lines ``ends``, clear of each other and of ``lines``.

    ``page`` holds the low and the high corner of the room. Labels stay where they were
    ``before`` unless another place is clearly better.
    """
    linework, halves = _Linework(lines, page), sizes / 2 + MARGIN
    pointed = np.all(ends[:, 0] == ends[:, 1], axis=1)
    options, costs = [], []
    for index, half in enumerate(halves):
        targets, centers, gaps = _candidates(ends[index], half - MARGIN)
        low, high = centers - half, centers + half
        cost = gaps + INK * linework.under(low, high) + 8 * (gaps > FAR)
        cost += 0.1 * np.linalg.norm(targets - targets[0], axis=1)
        cost += OUTSIDE * np.any((low < page[0]) | (high > page[1]), axis=1)
        if pointed[index]:
            nearest = _distances(centers[:, None], half, ends[pointed, 0]).min(axis=1)
            cost += AMBIGUOUS * (_distances(centers, half, targets) - nearest)
        if before:
            cost += MOVED * (np.arange(len(cost)) != before[index].choice)
        options.append((targets, centers, gaps))
        costs.append(cost)

    placed = np.full((len(halves), 2), np.inf)
    choices = [0] * len(halves)
    # Labels of points have the fewest places to go, so they choose first.
    for index in np.argsort(~pointed, kind="stable").tolist() * 2:
        placed[index] = np.inf
        centers, room = options[index][1], halves[index] + halves
        near = np.all((placed + room > centers.min(0)) & (placed - room < centers.max(0)), axis=1)
        clashes = np.all(np.abs(centers[:, None] - placed[near]) < room[near], axis=2).sum(axis=1)
        choices[index] = int(np.argmin(costs[index] + CLASH * clashes))
        placed[index] = centers[choices[index]]
    return [
        Spot(choice, targets[choice], centers[choice], bool(gaps[choice] > FAR))
        for choice, (targets, centers, gaps) in zip(choices, options, strict=True)
    ]
