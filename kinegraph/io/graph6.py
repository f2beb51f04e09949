"""One topology in graph6, with links and joints named as :func:`kinegraph.chains` names them."""

from __future__ import annotations

import re

import networkx as nx

from kinegraph.errors import InputError
from kinegraph.io import common
from kinegraph.io.common import note
from kinegraph.model.mechanism import Mechanism
from kinegraph.model.parts import Joint, Link

MOST_LINKS = 1000


def read(text: str, lost: list[str]) -> Mechanism:
    lines = text.strip().removeprefix(">>graph6<<").split()
    if len(lines) != 1:
        raise InputError(f"holds {len(lines)} graphs, and a mechanism is one; save one line alone")
    line = lines[0]
    if len(line) > 4 + (MOST_LINKS * (MOST_LINKS - 1) // 2 + 5) // 6:
        raise InputError(f"has more than the limit of {MOST_LINKS:,} links in graph6")
    if odd := re.search("[^?-~]", line):
        raise InputError(f"is not valid graph6: character {odd.start() + 1} is {odd[0]!r}")
    if line[0] == "~" and len(line) < 8:
        raise InputError("is not valid graph6: the line is cut short")
    try:
        graph = nx.from_graph6_bytes(line.encode())
    except nx.NetworkXError as error:
        raise InputError(f"is not valid graph6: {error}") from error
    common.check_count(graph.number_of_edges(), "joints")
    edges = sorted((max(edge), min(edge)) for edge in graph.edges)
    joints = [Joint(f"J{i}", "R", [f"L{a}", f"L{b}"]) for i, (b, a) in enumerate(edges, 1)]
    return Mechanism(joints, [Link(f"L{node}") for node in graph], name=line)


def write(mechanism: Mechanism, lost: list[str]) -> str:
    links = sorted(mechanism.links, key=lambda link: link != mechanism.ground)
    if len(links) > MOST_LINKS:
        raise InputError(f"has more than the limit of {MOST_LINKS:,} links in graph6")
    numbered = [f"L{index}" for index in range(len(links))]
    if set(links) == set(numbered) and mechanism.ground in (None, "L0"):
        links = numbered
    graph: nx.Graph[str] = nx.Graph()
    graph.add_nodes_from(links)
    for pair in mechanism.pairs:
        if graph.has_edge(pair.first, pair.second):
            raise InputError(
                f"joints.{pair.joint}: graph6 cannot join {pair.first} and {pair.second} twice;"
                " use GraphML"
            )
        graph.add_edge(pair.first, pair.second)
    text: str = nx.to_graph6_bytes(graph, header=False).decode()

    joints, plain = mechanism.joints.values(), read(text, [])
    if (
        links != numbered
        or mechanism.name not in (None, plain.name)
        or {joint.name: set(joint.links) for joint in joints}
        != {joint.name: set(joint.links) for joint in plain.joints.values()}
    ):
        lost.append("names")
    if mechanism.ground:
        lost.append(f"which link is the ground ({mechanism.ground} is vertex 0)")
    if mechanism.form != "topology":
        lost.append("geometry")
    if mechanism.space != "planar":
        lost.append("that it is spatial")
    note(lost, "joint types other than R", (j.name for j in joints if j.type != "R"))
    note(lost, "multiple joints, which become pairs", (j.name for j in joints if j.links[2:]))
    note(lost, "inputs", mechanism.inputs)
    note(lost, "couplings", mechanism.couplings)
    common.note_physics(mechanism, lost)
    return text
