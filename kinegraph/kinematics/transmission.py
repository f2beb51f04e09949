"""The transmission angle: at one joint, and at every dyad of a linkage."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Protocol

import numpy as np

from kinegraph._core.tolerances import COINCIDENT
from kinegraph._core.types import Arrays, ComplexArray, FloatArray
from kinegraph.errors import InputError
from kinegraph.model import values
from kinegraph.model.joint_types import SLIDE
from kinegraph.model.mechanism import Mechanism, measure_of
from kinegraph.model.parts import Pair
from kinegraph.solvers.loops.reactions import Reactions, regularised, unit_force
from kinegraph.solvers.loops.solved import Solved


class Moving(Protocol):
    """What this module reads of a ``Motion``."""

    @property
    def mechanism(self) -> Mechanism: ...
    @property
    def points(self) -> Arrays: ...
    @property
    def angles(self) -> Arrays: ...
    @property
    def rotations(self) -> Arrays: ...
    @property
    def _solved(self) -> Solved: ...


def _ends(mechanism: Mechanism, joint: str) -> list[str]:
    """The joint that each of the two links hangs on: its only other one, or its nearest ground."""
    import networkx as nx  # slow to load, and a sweep does not need it

    links, found = mechanism.joints[joint].links, []
    for link in links if len(links) == 2 else ():
        others = [j for j in mechanism.joints.values() if link in j.links and j.name != joint]
        if len(others) > 1:
            rest = nx.restricted_view(mechanism.graph, links, [])
            depth = (
                {} if mechanism.ground in links else nx.shortest_path_length(rest, mechanism.ground)
            )
            levels = {j.name: min(depth.get(k, math.inf) for k in j.links) for j in others}
            others = [j for j in others if levels[j.name] == min(levels.values())]
        found += [others[0].name] if len(others) == 1 else []
    if len(found) != 2:
        raise InputError(
            f"ends: it is not clear between which lines at {joint} the angle lies; name a joint or"
            " point on each of its two links"
        )
    return found


def transmission(motion: Moving, joint: str, ends: Sequence[str] | None) -> FloatArray:
    """See :meth:`Motion.transmission_angle`."""
    mechanism, points = motion.mechanism, motion.points
    at = points[values.choice(joint, "joint", "joint", mechanism.joints)]
    if ends is None and mechanism.joints[joint].kind.pattern == (SLIDE,):
        raise InputError(f"joint: {joint} slides; a transmission angle lies at a pin or ball")
    names = _ends(mechanism, joint) if ends is None else values.names(ends, "ends")
    if len(names) != 2:
        raise InputError(f"ends: expected two names, got {len(names)}")
    rods, guides = [], []
    for name in names:
        end = mechanism.joints.get(values.choice(name, "ends", "point", points))
        if end and end.kind.pattern == (SLIDE,):
            guides.append(motion.rotations[end.links[0]] @ values.unit(end.axis or ()))
        else:
            length = np.linalg.norm(points[name] - at, axis=1, keepdims=True)
            if length.min() < COINCIDENT * mechanism.size:
                raise InputError(f"ends: {name} lies on {joint}, so it gives no direction")
            rods.append((points[name] - at) / length)
    if mechanism.space == "planar":
        return _between(*rods, *(guide[:, ::-1] * [-1, 1] for guide in guides))
    angle = _between(*rods, *guides)
    return np.abs(angle - math.pi / 2) if len(guides) == 1 else angle


def _between(first: FloatArray, second: FloatArray) -> FloatArray:
    """The angle between unit vectors, accurate near 0 and π too."""
    apart, together = (np.linalg.norm(first + sign * second, axis=1) for sign in (-1, 1))
    return np.asarray(2 * np.arctan2(apart, together))


def transmission_sines(motion: Moving, mechanism: Mechanism, driven: str) -> Iterator[FloatArray]:
    """The sine of the transmission angle of each dyad of a planar mechanism, in the order in which
    they close from the input ``driven``. The motion may have further links.
    """
    first = measure_of(mechanism, driven).pair
    if first is None or mechanism.ground not in (first.first, first.second):
        return
    placed = {first.first, first.second}

    def held(link: str, beside: str = "") -> Pair | None:
        joints = (joint for name, joint in mechanism.joints.items() if name != beside)
        found = (j for j in joints if link in j.links and placed.intersection(j.links))
        return next((joint.pairs[0] for joint in found), None)

    waiting = list(mechanism.pairs)
    while len(placed) < len(mechanism.links):
        for middle in waiting:
            loose = {middle.first, middle.second} - placed
            if (
                middle.type == "slot"
                and len(loose) == 1
                and (one := held(min(loose), middle.joint))
            ):
                arm = _point(motion, one) - _point(motion, middle)  # a slot is half a dyad
                yield _sine(_across(motion, middle), _across(motion, one) if one.slides else arm)
                placed |= loose
                break
            if not placed & {middle.first, middle.second}:
                one, other = held(middle.first), held(middle.second)
                if one and other:
                    yield _dyad_sine(motion, one, middle, other)
                    placed |= {middle.first, middle.second}
                    break
        else:
            yield from _group_sines(motion, mechanism, placed)
            return


def _point(motion: Moving, pair: Pair) -> ComplexArray:
    return np.asarray(motion.points[pair.joint] @ [1, 1j])


def _across(motion: Moving, pair: Pair) -> ComplexArray:
    """The direction in which a slider presses on its guide."""
    axis = complex(*motion.mechanism.joints[pair.joint].axis or ())
    return np.asarray(1j * axis * np.exp(1j * motion.angles[pair.first]))


def _sine(first: ComplexArray, second: ComplexArray) -> FloatArray:
    product = first * second.conj()
    return np.asarray(np.abs(product.imag) / np.maximum(np.abs(product), 1e-300))


def _line(motion: Moving, one: Pair, other: Pair) -> ComplexArray:
    """The direction of the force that a link passes between two joints, one of them a pin."""
    if one.slides or other.slides:
        return _across(motion, one if one.slides else other)
    return _point(motion, one) - _point(motion, other)


def _dyad_sine(motion: Moving, one: Pair, middle: Pair, other: Pair) -> FloatArray:
    if middle.slides:
        return _sine(_across(motion, middle), _line(motion, one, other))
    return _sine(_line(motion, one, middle), _line(motion, other, middle))


def _group_sines(motion: Moving, mechanism: Mechanism, placed: set[str]) -> Iterator[FloatArray]:
    """In a group larger than a dyad, the angle at which each bar pushes the link that it drives.

    With the bar taken out and the input held, that link has one way to move. By virtual work, each
    part of that motion is the bar's load under a unit force along that part.
    """
    solved = regularised(motion._solved)
    for link in () if solved.idle else sorted(mechanism.links.keys() - placed):
        ends = [pair for pair in mechanism.pairs if link in pair[2:]]
        for pin, other in (ends, ends[::-1]) if len(ends) == 2 else ():
            (driven,) = {*pin[2:]} - {link}
            if not pin.slides and driven not in placed:
                line, body = _line(motion, pin, other), solved.system.body[driven]
                pushes = (unit_force(solved, body, pin.joint, axis) for axis in (0, 1))
                loads = (Reactions(solved, each).pairs[pin][:, 3:5] @ (1, 1j) for each in pushes)
                x, y = ((load * line.conj()).real for load in loads)
                yield _sine(1j * line, x + 1j * y)
