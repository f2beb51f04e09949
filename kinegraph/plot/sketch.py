"""Positions for what has none: a topology as a linkage, or as a graph."""

from __future__ import annotations

import cmath
import itertools
import math
from collections import Counter

import networkx as nx
import numpy as np

from kinegraph._core.types import ComplexArray
from kinegraph.errors import InputError
from kinegraph.model.mechanism import Mechanism
from kinegraph.model.parts import Joint
from kinegraph.plot.scene import Place, Scene

MOST_NODES = 500
TRIES = 12
NODE = 0.014  # a node's radius, as a fraction of the graph's width
GRAPH = "graph"  # the one frame that a graph is drawn in


def _tangle(points: ComplexArray, edges: list[tuple[int, int]]) -> float:
    """The number of crossings, plus a penalty for a node that is close to another's edge."""
    first, second = np.array(edges).T
    local = (points - points[first, None]) / (points[second] - points[first] + 1e-12)[:, None]
    straddles = local.imag[:, first] * local.imag[:, second] < -1e-9
    gaps = np.abs(local - np.clip(local.real, 0, 1))
    for ends in (first, second):
        gaps[np.arange(len(edges)), ends] = np.inf
    return float(np.sum(straddles & straddles.T) / 2 + np.sum(np.clip(1 - gaps / 0.3, 0, 1)) * 2)


def _layout(names: list[str], pairs: list[tuple[str, str]]) -> dict[str, complex]:
    """The least tangled of several stress layouts, with edges of about unit length."""
    if len(names) > MOST_NODES:
        raise InputError(f"mechanism: a layout takes at most {MOST_NODES} links or joints")
    number = {name: index for index, name in enumerate(names)}
    graph = nx.Graph((number[first], number[second]) for first, second in pairs)
    if not graph:
        return dict.fromkeys(names, 0j)
    edges, random = list(graph.edges), np.random.default_rng(0)
    layouts: list[tuple[float, ComplexArray]] = []
    for _ in range(TRIES if len(names) <= 40 else 1):
        start = dict(enumerate(random.normal(size=(len(names), 2))))
        found = nx.kamada_kawai_layout(graph, pos=start if layouts else None)
        points = np.array([complex(*found[index]) for index in range(len(names))])
        layouts.append((_tangle(points, edges), points))
        if layouts[-1][0] == 0:
            break
    points = min(layouts, key=lambda layout: layout[0])[1]
    points /= np.mean([abs(points[first] - points[second]) for first, second in edges])
    return dict(zip(names, points.tolist(), strict=True))


def _upright(at: dict[str, complex], low: list[str]) -> dict[str, complex]:
    """Turn a centred layout so that the nodes in ``low`` are at the bottom, level if two."""
    down = sum(at[name] for name in low)
    if len(low) == 2:
        normal = 1j * (at[low[0]] - at[low[1]])
        down = normal if (down * normal.conjugate()).real > 0 else -normal
    turn = cmath.rect(1, -math.pi / 2 - cmath.phase(down))
    return {name: point * turn for name, point in at.items()}


def sketch(topology: Mechanism) -> Mechanism:
    """A planar drawing with the same links. Joints other than P and slot become pins."""
    on = {k: [j.name for j in topology.joints.values() if k in j.links] for k in topology.links}
    ground = topology.ground or next(iter(on))
    pairs = [pair for joints in on.values() for pair in itertools.combinations(joints, 2)]
    at = _upright(_layout(list(topology.joints), pairs), on[ground])
    joints = []
    for name, joint in topology.joints.items():
        point = at[name].real, at[name].imag
        if joint.type in ("P", "slot"):
            others = [at[other] for other in on[joint.links[0]] if other != name]
            along = 1 if joint.links[0] == topology.ground or not others else at[name] - others[0]
            joints.append(Joint(name, joint.type, joint.links, point, (along.real, along.imag)))
        else:
            joints.append(Joint(name, "R", joint.links, point))
    return Mechanism(joints, ground=ground, name=topology.name, springs=topology.springs)


def graph_scene(mechanism: Mechanism) -> Scene:
    """Links as nodes and pairs as edges. The ground is the square node."""
    pairs = mechanism.pairs
    at = _layout(list(mechanism.links), [(pair.first, pair.second) for pair in pairs])
    at = _upright(at, [mechanism.ground or next(iter(at))])
    scene = Scene(min(2 * max(map(abs, at.values())), 8))

    def place(point: complex) -> Place:
        return Place(GRAPH, (point.real, point.imag))

    for link, point in at.items():
        if link == mechanism.ground:
            corners = [point + NODE * scene.size * (1 + 1j) * 1j**turn for turn in range(4)]
            scene.line("point", GRAPH, [place(corner).at for corner in corners])
        else:
            scene.circle("block", place(point), NODE)
        scene.label(link, "link", place(point))
    parallel = Counter(frozenset(pair[2:]) for pair in pairs)
    drawn: Counter[frozenset[str]] = Counter()
    share = np.linspace(0, 1, 21)
    for pair in pairs:
        ends = frozenset(pair[2:])
        start, end = (at[link] for link in sorted(ends))
        bow = drawn[ends] - (parallel[ends] - 1) / 2
        drawn[ends] += 1
        curve = (start + (end - start) * (share + 1.2j * bow * share * (1 - share))).tolist()
        scene.line("ground", GRAPH, [place(point).at for point in curve])
        scene.label(f"{pair.joint} ({pair.type})", "joint", place(curve[6]), place(curve[14]))
    return scene
