"""One topology in graph6 or sparse6, with the names that :func:`kinegraph.chains` gives."""

from __future__ import annotations

import re
from typing import Any

import networkx as nx

from kinegraph.errors import InputError
from kinegraph.io import common
from kinegraph.io.common import note
from kinegraph.model.mechanism import Mechanism
from kinegraph.model.parts import Joint, Link

MOST_LINKS = 1000
_MOST_SPELLED = "".join(chr(63 + (MOST_LINKS >> shift) % 64) for shift in (12, 6, 0))


def read(text: str, lost: list[str]) -> Mechanism:
    lines = text.strip().removeprefix(">>graph6<<").removeprefix(">>sparse6<<").split()
    if len(lines) != 1:
        raise InputError(f"holds {len(lines)} graphs, and a mechanism is one; save one line alone")
    line = lines[0]
    if len(line) > 4 + (MOST_LINKS * (MOST_LINKS - 1) // 2 + 5) // 6:
        raise InputError(f"has more than the limit of {MOST_LINKS:,} links in graph6")
    if line[0] in "&;":
        raise InputError("is digraph6 or incremental sparse6; save it as graph6 or sparse6")
    sparse = line[0] == ":"
    form, body = "sparse6" if sparse else "graph6", line[sparse:]
    if odd := re.search("[^?-~]", body):
        raise InputError(f"is not valid {form}: character {odd.start() + sparse + 1} is {odd[0]!r}")
    if not body or (body[0] == "~" and len(body) < 8):
        raise InputError(f"is not valid {form}: the line is cut short")
    if sparse and body[0] == "~" and body[1:4] > _MOST_SPELLED:
        raise InputError(f"has more than the limit of {MOST_LINKS:,} links in sparse6")
    try:
        parse: Any = nx.from_sparse6_bytes if sparse else nx.from_graph6_bytes
        graph = parse(line.encode())
    except nx.NetworkXError as error:
        raise InputError(f"is not valid {form}: {error}") from error
    common.check_count(graph.number_of_edges(), "joints")
    edges = sorted((max(edge), min(edge)) for edge in graph.edges())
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
    note(lost, "welds, which become pins that move", (j.name for j in joints if j.kind.rigid))
    others = (j.name for j in joints if j.type != "R" and not j.kind.rigid)
    note(lost, "joint types other than R", others)
    note(lost, "multiple joints, which become pairs", (j.name for j in joints if j.links[2:]))
    note(lost, "inputs", mechanism.inputs)
    return text
