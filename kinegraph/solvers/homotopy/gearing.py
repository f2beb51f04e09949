"""Gears, rolling wheels and couplings as linear relations among joint values."""

from __future__ import annotations

import math

from kinegraph._core.tolerances import DRAWING
from kinegraph.errors import InputError
from kinegraph.model import values
from kinegraph.model.joint_types import SLIDE
from kinegraph.model.mechanism import Mechanism, coupled_pairs, geometry_of
from kinegraph.model.parts import Pair


def gear_trains(mechanism: Mechanism) -> dict[str, dict[Pair, float]]:
    """For each mesh and coupling, by its place, the weights with Σ weight·value = 0."""
    trains = {f"couplings.{name}": weights for name, weights in coupled_pairs(mechanism).items()}
    for pair in mechanism.pairs:
        if pair.kind.contact and pair.kind.tied:
            trains[f"joints.{pair.joint}"] = _mesh(mechanism, pair)
    return trains


def _mesh(mechanism: Mechanism, mesh: Pair) -> dict[Pair, float]:
    """No slip between two wheels, or a wheel and a rack, on one carrier: Σ weight·value = 0."""
    geometry = geometry_of(mechanism)
    contact = geometry.contacts[mesh.joint]
    normal = complex(*contact.normal)
    mounts: list[dict[str, dict[Pair, float]]] = []
    for link, mark, radius, side in zip(
        mesh[2:], contact.marks, contact.radii or (), (1, -1), strict=True
    ):
        mounts.append({})
        for name, joint in mechanism.joints.items():
            if link not in joint.links:
                continue
            if joint.kind.pattern == (SLIDE,) and math.isinf(radius):
                weight = side * (complex(*values.unit(joint.axis or ())) / (1j * normal)).real
            elif joint.kind.pin and math.isfinite(radius):
                off_center = complex(*mark) - side * radius * normal
                if (
                    abs(off_center - complex(*geometry.frames[link][name]))
                    > DRAWING * geometry.size
                ):
                    continue
                weight = radius
            else:
                continue
            by_link = {pair.second: pair for pair in joint.pairs}
            for carrier in joint.links:
                ends = ((link, weight), (carrier, -weight))
                if carrier != link:
                    mounts[-1][carrier] = {by_link[k]: w for k, w in ends if k in by_link}
    for carrier, first in mounts[0].items():
        if second := mounts[1].get(carrier):
            return {pair: first.get(pair, 0) + second.get(pair, 0) for pair in (*first, *second)}
    raise InputError(
        f"joints.{mesh.joint}: gears are solved only where one link carries both wheels"
    )
