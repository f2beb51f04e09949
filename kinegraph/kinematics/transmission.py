"""The transmission angle: at one joint, and at every dyad of a linkage."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Protocol

import numpy as np

from kinegraph._core.tolerances import COINCIDENT, STILL
from kinegraph._core.types import Arrays, ComplexArray, FloatArray
from kinegraph.errors import InputError
from kinegraph.model import values
from kinegraph.model.joint_types import SLIDE, TURN
from kinegraph.model.mechanism import Mechanism, measure_of
from kinegraph.model.parts import Joint, Pair
from kinegraph.model.spanning import both_ways, path, spanning_tree
from kinegraph.solvers.loops.solved import Solved
from kinegraph.structure.velocities import null_space


class Moving(Protocol):
    """What this module reads of a ``Motion``."""

    @property
    def mechanism(self) -> Mechanism: ...
    @property
    def points(self) -> Arrays: ...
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
        for joint in joints_on[link]:
            if joint.name != beside and not placed.isdisjoint(joint.links):
                return joint.pairs[0]
        return None

    joints_on: dict[str, list[Joint]] = {link: [] for link in mechanism.links}
    for joint in mechanism.joints.values():
        for link in joint.links:
            joints_on[link].append(joint)
    while len(placed) < len(mechanism.links):
        for middle in mechanism.pairs:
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
            if len(loose) == 2 and (one := held(middle.first)) and (other := held(middle.second)):
                yield _dyad_sine(motion, one, middle, other)
                placed |= loose
                break
        else:
            yield from _group_sines(motion, mechanism, first, placed)
            return


def _point(motion: Moving, pair: Pair) -> ComplexArray:
    return motion._solved.places[pair.joint]


def _across(motion: Moving, pair: Pair) -> ComplexArray:
    """The direction in which a slider presses on its guide."""
    axis = complex(*motion.mechanism.joints[pair.joint].axis or ())
    return 1j * axis / abs(axis) * motion._solved.phasors[pair.first]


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


def _group_sines(
    motion: Moving, mechanism: Mechanism, held: Pair, placed: set[str]
) -> Iterator[FloatArray]:
    """In a group larger than a dyad, the angle at which each bar pushes the link that it drives.

    With the input ``held``, let the bar grow along its line of force. The loops then leave that
    link one way to move, and the angle lies between that way and the normal to the line.
    """
    pushes = []  # a bar's pin, its line of force, and the link that it drives there
    for link in () if motion._solved.idle else sorted(mechanism.links.keys() - placed):
        ends = [pair for pair in mechanism.pairs if link in pair[2:]]
        for pin, other in (ends, ends[::-1]) if len(ends) == 2 else ():
            (driven,) = {*pin[2:]} - {link}
            if not pin.slides and driven not in placed:
                pushes.append((pin, _line(motion, pin, other), driven))
    if not pushes:
        return
    ways, loops = _signed_pairs(mechanism)
    index = {pair: k for k, pair in enumerate(mechanism.pairs)}
    # Each freedom has a turning rate, and gives the point at ``origin`` a velocity.
    origin = _point(motion, held)[0]
    still = {p for p in index if p.kind.rigid or {*p[2:]} == {*held[2:]}}
    free = [(p, kind) for p in index for kind in p.kind.pattern[p in still :]]
    columns, spins = [index[p] for p, _ in free], np.array([kind == TURN for _, kind in free])
    drifts = -1j * np.array(
        [_point(motion, p) - origin if kind == TURN else _across(motion, p) for p, kind in free]
    )
    basis = null_space(loops[:, columns] * spins)  # the rates whose turns add up round each loop
    gaps = np.tensordot(drifts, loops[:, columns].T[:, :, None] * basis[:, None], (0, 0))
    growth = np.stack([np.outer(line, loops[:, index[pin]]) for pin, line, _ in pushes], axis=-1)
    matrix, wanted = (np.concatenate([each.real, each.imag], axis=1) for each in (gaps, -growth))
    try:
        rates = np.linalg.solve(matrix, wanted)
    except np.linalg.LinAlgError:  # a pose is singular, or a constraint repeats others
        rates = np.linalg.pinv(matrix) @ wanted
    for k, (pin, line, driven) in enumerate(pushes):
        weights = rates[..., k] @ basis.T * ways[driven][columns]
        turning = 1j * (_point(motion, pin) - origin) * (weights @ spins)
        velocity = (weights * drifts.T).sum(axis=1) + turning + ways[driven][index[pin]] * line
        # A bar that only hangs on the group does not move it.
        if 2 * np.count_nonzero(np.abs(velocity) > STILL * np.abs(line)) > len(line):
            yield _sine(1j * line, velocity)


def _signed_pairs(mechanism: Mechanism) -> tuple[dict[str, FloatArray], FloatArray]:
    """The pairs on each link's way from the ground, and round each loop: 1 forwards, −1 back."""
    edges, pairs = both_ways(mechanism.pairs), mechanism.pairs
    tree, ways = spanning_tree(str(mechanism.ground), edges), {}
    for link in mechanism.links:
        signs = {edges[e]: 1.0 if edges[e].second == e.link else -1.0 for e in path(tree, link)}
        ways[link] = np.array([signs.get(pair, 0.0) for pair in pairs])
    loops = np.eye(len(pairs)) + [ways[pair.first] - ways[pair.second] for pair in pairs]
    return ways, loops[loops.any(axis=1)]
