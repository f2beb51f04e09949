"""A drawn planar mechanism as the plain arrays that the compiled solver takes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kinegraph._types import FloatArray, IntArray
from kinegraph.model import values
from kinegraph.model.mechanism import Mechanism, geometry_of, ground_of
from kinegraph.model.parts import Pair


class Layout(NamedTuple):
    """See ``_walk``. Each link's origin is its mass centre, and lengths are in sizes."""

    links: list[str]
    ends: IntArray
    shapes: FloatArray
    start: FloatArray


def layout(mechanism: Mechanism, gauges: Sequence[Pair] = ()) -> Layout:
    """Two rows for each pair, then two for each of ``gauges``: its travel and its angle."""
    geometry, ground = geometry_of(mechanism), ground_of(mechanism)
    links = [ground, *(link for link in mechanism.links if link != ground)]
    centers = np.array([geometry.mass_centers[link] for link in links])
    pairs = [*mechanism.pairs, *gauges]
    ends = np.array([[links.index(link) for link in pair[2:]] for pair in pairs])
    shapes = np.zeros((len(pairs), 6))
    for row, pair in enumerate(pairs):
        at = geometry.frames[pair.first][pair.joint]
        shapes[row, :4] = (np.array(at) - centers[ends[row]]).ravel() / geometry.size
        x, y = values.unit(mechanism.joints[pair.joint].axis or (1, 0))
        if row >= len(mechanism.pairs):
            shapes[row, 4:] = x, y
        elif pair.type != "R":
            shapes[row, 4:] = -y, x
    start = np.column_stack([(centers - centers[0]) / geometry.size, np.zeros(len(links))])
    return Layout(links, ends, shapes, start)
