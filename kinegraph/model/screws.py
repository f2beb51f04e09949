"""Every kind of pair as a chain of elementary turns, slides and balls, in three dimensions.

Between two elements lies a massless body, so a cam is a rod between the centres of its circles.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from kinegraph._core.types import FloatArray
from kinegraph._core.vectors import (
    ORIGIN,
    Z,
    across,
    angle_about,
    cross,
    dot,
    spatial,
    turned,
    unit,
)
from kinegraph.errors import InputError
from kinegraph.model.mechanism import Mechanism, geometry_of
from kinegraph.model.parts import Pair
from kinegraph.solvers.loops._closure import BALL, SLIDE, TURN

Frame = tuple[FloatArray, FloatArray]  # rotation matrices and origins, for many samples


class Element(NamedTuple):
    """One freedom (a ball: three) at ``inner`` on the body before and ``outer`` on the next.

    ``lead`` is the travel per unit of the coordinate. A turn that is not last in its chain turns
    ``aim`` towards the next element.
    """

    kind: int
    inner: FloatArray
    outer: FloatArray
    axis: FloatArray
    lead: float = 0.0
    aim: FloatArray = ORIGIN

    def reversed(self) -> Element:
        return self._replace(inner=self.outer, outer=self.inner, axis=-self.axis)


class Chain(NamedTuple):
    """The elements from ``first`` to ``second``.

    ``slip`` weighs their coordinates into what rolling holds at zero. ``touch`` is the point of
    contact on the body after the first element.
    """

    first: str
    second: str
    elements: list[Element]
    slip: Sequence[float] = ()
    touch: FloatArray | None = None


def chain_of(mechanism: Mechanism, pair: Pair, centers: dict[str, FloatArray]) -> Chain:
    """A pair's chain, in sizes, with each link's origin moved to its entry in ``centers``."""
    geometry, joint = geometry_of(mechanism), mechanism.joints[pair.joint]
    inner, outer = (
        (spatial(geometry.frames[link][pair.joint]) - centers[link]) / geometry.size
        for link in pair[2:]
    )
    if joint.kind.contact:
        return _contact(mechanism, pair, inner, outer)
    planar_pin = pair.type == "R" and mechanism.space == "planar"
    axis = Z if planar_pin else unit(joint.axis or joint.normal)
    if pair.type == "U":
        second = unit(joint.axis2)
        elements = [_turn(axis)._replace(aim=second), _turn(second)]
    elif pair.type == "E":
        elements = [*map(_slide, across(axis)), _turn(axis)]
    elif pair.type in ("C", "slot"):
        elements = [_slide(axis), _turn(axis if pair.type == "C" else Z)]
    elif pair.type == "S":
        elements = [Element(BALL, ORIGIN, ORIGIN, Z)]
    elif pair.type == "P":
        elements = [_slide(axis)]
    else:
        elements = [_turn(axis)._replace(lead=(joint.pitch or 0.0) / geometry.size)]
    elements[0] = elements[0]._replace(inner=inner)
    elements[-1] = elements[-1]._replace(outer=outer)
    return Chain(pair.first, pair.second, elements)


def _turn(axis: FloatArray) -> Element:
    return Element(TURN, ORIGIN, ORIGIN, axis)


def _slide(axis: FloatArray) -> Element:
    return Element(SLIDE, ORIGIN, ORIGIN, axis, 1.0)


def _contact(mechanism: Mechanism, pair: Pair, inner: FloatArray, outer: FloatArray) -> Chain:
    contact = geometry_of(mechanism).contacts[pair.joint]
    if contact.radii is None:
        raise InputError(f"joints.{pair.joint}: moving a cam needs its radii or centers")
    normal, (first, second) = spatial(contact.normal), np.divide(contact.radii, mechanism.size)
    links = pair.first, pair.second
    if math.isinf(second):
        links, normal, first, second = links[::-1], -normal, second, first
        inner, outer = outer, inner
    if math.isinf(first):
        start = _slide(cross(Z, normal))._replace(inner=inner)
        touch, rolled = ORIGIN, 1.0
    else:
        aim = normal * math.copysign(1, first + second)
        start = Element(TURN, inner - first * normal, ORIGIN, Z, aim=aim)
        touch, rolled = first * normal, first
    end = Element(TURN, touch + second * normal, outer + second * normal, Z)
    if pair.type == "gear":  # teeth leave the centre distance free
        return Chain(*links, [start, _slide(normal), end], (rolled, 0, -second), touch)
    return Chain(*links, [start, end], (rolled, -second) if pair.type == "rolling" else (), touch)


def coordinates(chain: Chain, first: Frame, second: Frame) -> list[FloatArray]:
    """The chain's coordinates, with angles within ±π, where its links have these frames."""
    back = first[0].swapaxes(-1, -2)
    turn = back @ second[0]
    reach = turned(back, second[1] - first[1]) + turned(turn, chain.elements[-1].outer)
    found: list[FloatArray] = []
    for element in chain.elements:
        reach, axis, last = reach - element.inner, element.axis, element is chain.elements[-1]
        if element.kind == BALL:
            found += [*Rotation.from_matrix(turn).as_quat().T]
        elif element.lead:
            travel = dot(reach if last else reach - chain.elements[-1].inner, axis)
            found.append(travel / element.lead)
            reach = reach - travel[:, None] * axis
        elif last:
            found.append(angle_about(axis, hand := across(axis)[0], turned(turn, hand)))
        else:
            target = turned(turn, element.aim) if chain.touch is None else reach
            found.append(angle_about(axis, element.aim, target))
            back = Rotation.from_rotvec(-found[-1][:, None] * axis).as_matrix()
            turn, reach = back @ turn, turned(back, reach)
    return found
