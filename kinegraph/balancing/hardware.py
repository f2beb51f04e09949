"""The auxiliary parallelograms as real links, and the springs as coils between named points.

A parallelogram carries the ground's direction along one link, from a pin that has a level link
to the next pin. It adds a level link there, and a rod beside the link.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import attrs
import networkx as nx
import numpy as np

from kinegraph._core.types import FloatArray, Names, Vector
from kinegraph.balancing import tree as trees
from kinegraph.balancing.duty import poses
from kinegraph.balancing.masses import with_masses
from kinegraph.balancing.ranges import Over
from kinegraph.errors import InputError, NoBalancerError
from kinegraph.kinetics.forces import explored
from kinegraph.model.forces import CoilSpring
from kinegraph.model.geometry import spelled_out
from kinegraph.model.mechanism import Mechanism, geometry_of, input_pair
from kinegraph.model.parts import Coupling, Joint, Link
from kinegraph.model.spanning import TreeEdge
from kinegraph.model.spring import Spring

OPEN = 0.2  # the sine of a parallelogram's angle, below which it is nearly flat


def _vector(number: complex) -> Vector:
    return number.real + 0.0, number.imag + 0.0


class Stage(NamedTuple):
    """One parallelogram: along ``link`` from pin ``start`` to pin ``end``, at ``offset``."""

    start: str
    link: str
    end: str
    offset: complex


def _level_links(mechanism: Mechanism) -> dict[str, str]:
    """For each pin that has one, a link there that does not turn."""
    turning = {k for g in trees.rotations(mechanism, trees.grow_tree(mechanism)) for k in g.links}
    pins = [joint for joint in mechanism.joints.values() if joint.type == "R"]
    return {joint.name: link for joint in pins for link in joint.links if link not in turning}


def _pivot(mechanism: Mechanism, spring: Spring, level: Iterable[str]) -> str:
    at, pivot = trees.positions(mechanism), complex(*spring.pivot)
    pins = [
        name
        for name, joint in mechanism.joints.items()
        if joint.type == "R" and spring.link in joint.links and at[name] == pivot
    ]
    if not pins:
        raise NoBalancerError(f"no hardware: the spring on {spring.link} does not sit on a pin")
    return max(pins, key=lambda name: name in level)


def _geared_hub(mechanism: Mechanism, joint: Joint, branch: TreeEdge) -> Joint:
    """The pin, with its links so ordered that one of its values is the branch's turn."""
    if joint.links[0] in branch[1:]:
        return joint
    coupled = [end for each in mechanism.couplings.values() for end in (each.driver, each.driven)]
    if any(input_pair(mechanism, n).joint == joint.name for n in (*mechanism.inputs, *coupled)):
        raise InputError(
            f"joints.{joint.name}: is driven and takes gears; list {branch.parent} first among its"
            " links"
        )
    return joint.replace(links=sorted(joint.links, key=lambda link: link != branch.parent))


@attrs.frozen
class Hardware:
    """Parallelograms for ``mechanism``, whose bars weigh ``density`` per unit of length."""

    mechanism: Mechanism
    stages: tuple[Stage, ...]
    density: float = 0.0

    def lumped(self) -> Mechanism:
        """The mechanism with the bars' masses at its pins, where they lift just the same."""
        at, masses = trees.positions(self.mechanism), []
        for start, link, end, offset in self.stages:
            rod, post = self.density * abs(at[end] - at[start]), self.density * abs(offset)
            masses += [
                (link, _vector(at[start]), rod / 2),
                (link, _vector(at[end]), rod / 2 + post),
            ]
        return with_masses(self.mechanism, masses)

    def machine(self, springs: Sequence[Spring]) -> Mechanism:
        source = self.mechanism
        at, level = trees.positions(source), _level_links(source)
        names = Names(
            [
                *source.links,
                *geometry_of(source).carriers,
                *source.springs,
                *source.forces,
                *source.couplings,
            ]
        )
        joints, links = {**source.joints}, {**source.links}
        coils, couplings = [*source.springs.values()], [*source.couplings.values()]

        def pin(name: str, first: str, second: str, place: complex) -> str:
            joint = Joint(names.fresh(name), "R", [first, second], _vector(place))
            joints[joint.name] = joint
            return joint.name

        def bar(name: str, start: complex, end: complex, density: float) -> str:
            link = Link(names.fresh(name), density * abs(end - start), _vector((start + end) / 2))
            links[link.name] = link
            return link.name

        def point(name: str, link: str, place: complex) -> str:
            name = names.fresh(name)
            links[link] = links[link].replace(points={**links[link].points, name: _vector(place)})
            return name

        links = {name: spelled_out(link, geometry_of(source)) for name, link in links.items()}
        pivots = [_pivot(source, spring, level) for spring in springs]
        geared = {p: s.link for p, s in zip(pivots, springs, strict=True) if s.ratio != 1}
        hubs = {name: name for name in level}
        for start, link, end, offset in self.stages:
            level[end] = bar(f"level {end}", at[end], at[end] + offset, self.density)
            rod = bar(f"rod {end}", at[start] + offset, at[end] + offset, self.density)
            hubs[end] = pin(f"{end} hub", level[end], geared.get(end, link), at[end])
            pin(f"{end} a", level[start], rod, at[start] + offset)
            pin(f"{end} b", level[end], rod, at[end] + offset)
        for number, (spring, pivot) in enumerate(zip(springs, pivots, strict=True), 1):
            name, carrier, center = names.fresh(f"k{number}"), spring.link, at[pivot]
            if spring.ratio != 1:
                carrier = bar(f"{name} wheel", center, center + complex(*spring.arm), 0)
                axle = pin(f"{name} axle", level[pivot], carrier, center)
                branch = TreeEdge(hubs[pivot], level[pivot], spring.link)
                joints[branch.joint] = hub = _geared_hub(source, joints[branch.joint], branch)
                ((driver, sign),) = trees.driving(hub, branch).items()
                couplings.append(
                    Coupling(names.fresh(f"{name} gears"), driver, axle, sign * spring.ratio)
                )
            fixed = point(f"{name} anchor", level[pivot], center + complex(*spring.anchor))
            moving = point(f"{name} arm", carrier, center + complex(*spring.arm))
            slack, pull = max(spring.free_length, 0), max(-spring.free_length, 0) * spring.stiffness
            coils.append(CoilSpring(name, [fixed, moving], spring.stiffness, slack, pull))
        return source.replace(joints=joints, links=links, springs=coils, couplings=couplings)


def _offset(anchor: complex, along: complex, turns: FloatArray) -> complex:
    """Where a rod goes, beside a link that is drawn ``along`` and makes these ``turns``.

    It follows the anchor if the parallelogram then stays well open. Otherwise it goes where that
    stays most open; and if it must fold flat on the way, where it is open as drawn.
    """
    options = anchor * np.exp(1j * np.radians(np.arange(-90, 90, 15)))
    sines = np.sin(np.angle(along / options)[:, None] + turns)
    clear = np.maximum(sines.min(axis=1), -sines.max(axis=1))
    if clear[len(options) // 2] >= OPEN:
        return anchor
    if clear.max() > 0:
        return complex(options[clear.argmax()])
    return anchor if abs((along / anchor).imag) >= OPEN * abs(along / anchor) else anchor * 1j


def _turns(mechanism: Mechanism, over: Over) -> Mapping[str, FloatArray]:
    return (poses(mechanism, over) if over else explored(mechanism)).angles


def lay_out(
    mechanism: Mechanism,
    springs: Sequence[Spring],
    density: float = 0.0,
    kept: Sequence[Stage] = (),
    over: Over = None,
) -> Hardware:
    """The ``kept`` parallelograms, and the fewest more that give each spring a level link.

    Where they can, they stay open ``over`` the range, which defaults to the whole motion.
    """
    if mechanism.space != "planar":
        raise InputError("mechanism: hardware is laid out for planar mechanisms only")
    at, stages = trees.positions(mechanism), list(kept)
    level = [*_level_links(mechanism), *(stage.end for stage in kept)]
    spans: nx.Graph[str] = nx.Graph()
    spans.add_nodes_from(at)
    for link in mechanism.links:
        pins = [
            n for n, joint in mechanism.joints.items() if joint.type == "R" and link in joint.links
        ]
        for first, second in itertools.combinations(pins, 2):
            if length := abs(at[first] - at[second]) / mechanism.size:
                spans.add_edge(first, second, link=link, weight=1 + 0.01 * length)
    turns: Mapping[str, FloatArray] = {}
    for spring in springs:
        pivot = _pivot(mechanism, spring, level)
        if not any(nx.has_path(spans, pin, pivot) for pin in level):
            raise NoBalancerError(
                f"no hardware: no row of pins leads from the ground to {pivot}, so parallelograms"
                f" cannot carry the anchor of the spring on {spring.link}"
            )
        way = nx.multi_source_dijkstra(spans, level, pivot)[1]
        for start, end in itertools.pairwise(way):
            link, turns = spans[start][end]["link"], turns or _turns(mechanism, over)
            offset = _offset(complex(*spring.anchor), at[end] - at[start], turns[link])
            stages.append(Stage(start, link, end, offset))
            level.append(end)
    return Hardware(mechanism, tuple(stages), density)
