"""Random, well-conditioned dimensions for a topology."""

from __future__ import annotations

import itertools
import math
from typing import Any

import numpy as np

from kinegraph.model import values
from kinegraph.model.contact import wheel_pivot
from kinegraph.model.mechanism import Mechanism, checked, geometry_of
from kinegraph.model.parts import Joint, Link
from kinegraph.structure.generic import generic_mobility
from kinegraph.structure.velocities import Velocities, place_as_drawn

DRAWS = 20


def random_geometry(mechanism: Mechanism, seed: int = 0, *, size: float = 1.0) -> Mechanism:
    """The same topology, drawn at random in a box of side ``size``, with masses of 0.5 to 2 kg.

    Of twenty draws, the one farthest from a singular pose and from coincident joints is kept.
    A free chain is grounded at its first link. Named points, limits, inertias and force elements
    are left out.
    """
    random = np.random.default_rng(values.integer(seed, "seed"))
    size = values.positive(size, "size")
    freedoms = generic_mobility(checked(mechanism))

    def quality(drawn: Mechanism) -> float:
        placed = {pair: place_as_drawn(drawn, pair) for pair in drawn.pairs}
        at = {pair.joint: each.at for pair, each in placed.items()}
        centers = {
            link: np.mean([at[name] for name in frame], axis=0)
            for link, frame in geometry_of(drawn).frames.items()
        }
        matrix = Velocities(drawn, placed, centers, drawn.ground).matrix
        singular = np.linalg.svd(matrix, compute_uv=False)
        gaps = [
            math.dist(first.at or (), second.at or ())
            for first, second in itertools.combinations(drawn.joints.values(), 2)
            if set(first.links).intersection(second.links)
        ]
        rank = min(len(singular), matrix.shape[1] - freedoms - _meshes(drawn))
        return float(singular[max(rank, 1) - 1]) * min(gaps, default=size)

    return max((_draw(mechanism, random, size) for _ in range(DRAWS)), key=quality)


def _meshes(mechanism: Mechanism) -> int:
    """Wheels that roll about their own pivots repeat one constraint each."""
    return sum(
        joint.kind.contact and joint.kind.freedoms == 1 for joint in mechanism.joints.values()
    )


def _draw(mechanism: Mechanism, random: np.random.Generator, size: float) -> Mechanism:
    dimension = mechanism.dimension
    at = {name: size * random.random(dimension) for name in mechanism.joints}
    joints = []
    for name, joint in mechanism.joints.items():
        axis, other = np.linalg.qr(random.normal(size=(dimension, 2)))[0].T
        pitch = size * random.uniform(0.05, 0.2)
        drawn: dict[str, Any] = {"axis": axis, "axis2": other, "normal": axis, "pitch": pitch}
        keys = {key: drawn[key] for key in getattr(joint.kind, mechanism.space)}
        if joint.kind.contact and not joint.kind.tied:
            keys = {"normal": axis, "radii": size * random.uniform(0.1, 0.3, 2)}
        elif joint.kind.contact:
            first, second = (
                at[wheel_pivot(wheel, mate, mechanism.joints, f"joints.{name}")]
                for wheel, mate in itertools.permutations(joint.links)
            )
            at[name] = first + random.uniform(0.3, 0.7) * (second - first)
        joints.append(Joint(name, joint.type, joint.links, at[name].tolist(), **keys))
    links = []
    for link in mechanism.links:
        center = np.mean([at[joint.name] for joint in joints if link in joint.links], axis=0)
        center += size * random.uniform(-0.1, 0.1, dimension)
        links.append(Link(link, random.uniform(0.5, 2), center.tolist()))
    ground = mechanism.ground or next(iter(mechanism.links))
    return mechanism.replace(joints=joints, links=links, ground=ground, springs=(), forces=())
