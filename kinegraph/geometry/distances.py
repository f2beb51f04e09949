"""Distances from many trial shapes to a solid, for the searches that must keep clear of it."""

from __future__ import annotations

import numpy as np

from kinegraph._core.types import FloatArray
from kinegraph.geometry._distances import least_distances
from kinegraph.geometry.shapes import convex_pieces
from kinegraph.model.solids import Solid


def distances_to(solid: Solid, shapes: FloatArray) -> FloatArray:
    """The signed distance to each convex shape (…, corner, coordinate), in the solid's own frame.

    Two corners are a segment, such as a spring's axis. An overlap counts as negative.
    """
    count, dimension = shapes.shape[-2:]
    pieces, flat = convex_pieces(solid), shapes.reshape(-1, count, dimension)
    ends = np.cumsum([count, *map(len, pieces)])
    corners = np.empty((len(flat), ends[-1], dimension))
    corners[:, :count], corners[:, count:] = flat, np.concatenate(pieces)
    pairs = np.array([(0, 0, count, *ends[k : k + 2]) for k in range(len(pieces))], np.int64)
    least_distances(corners, pairs, found := np.full((len(flat), 1), np.inf))
    return np.asarray(found.reshape(shapes.shape[:-2]) - (solid.radius or 0.0))
