"""GraphML: links are nodes and pairs are edges, with a mechanism file's keys as their data.

GraphML has no lists or tables, so those are written as JSON text, and nothing is lost.
"""

from __future__ import annotations

from collections.abc import Mapping
from json import dumps
from typing import Any
from xml.etree.ElementTree import Element, SubElement

import attrs
import networkx as nx

from kinegraph.errors import InputError
from kinegraph.io import json, xml
from kinegraph.io.common import check_count, note, read_number
from kinegraph.model import values
from kinegraph.model.graph import from_networkx
from kinegraph.model.mechanism import Mechanism
from kinegraph.model.parts import Joint, Link
from kinegraph.model.plain import GRAPH_KEYS

NAMESPACE = "http://graphml.graphdrawing.org/xmlns"
_KEYS = {
    "graph": {*GRAPH_KEYS, "joints"},
    "node": set(attrs.fields_dict(Link)) - {"name"},
    "edge": set(attrs.fields_dict(Joint)),
}
_TEXTS = ("name", "ground", "space", "length_unit", "type")
_NUMBERS = ("mass", "length", "pitch")


def write(mechanism: Mechanism, lost: list[str]) -> str:
    root, graph = Element("graphml", xmlns=NAMESPACE), Element("graph", edgedefault="undirected")
    declared = set()

    def describe(element: Element, data: Mapping[str, Any]) -> None:
        for name, value in data.items():
            key = f"{element.tag}.{name}"
            if key not in declared:
                declared.add(key)
                kind = "double" if name in _NUMBERS else "string"
                attributes = {"id": key, "for": element.tag, "attr.name": name, "attr.type": kind}
                SubElement(root, "key", attributes)
            text = value if name in _TEXTS else dumps(value, ensure_ascii=False)
            SubElement(element, "data", key=key).text = text

    source = mechanism.graph
    describe(graph, source.graph)
    for link, data in source.nodes(data=True):
        describe(SubElement(graph, "node", id=link), data)
    for joint, _, first, second in mechanism.pairs:
        edge = SubElement(graph, "edge", source=first, target=second)
        describe(edge, {"name": joint, **source.edges[first, second, joint]})
    root.append(graph)
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + xml.dumps(root)


def _value(name: str, text: str, place: str) -> Any:
    if name in _TEXTS:
        return values.text(text, place)
    if name in _NUMBERS:
        return read_number(text, place)
    try:
        value = json.parse(text)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    return list(values.names(value, place)) if name in ("links", "joints") else value


class _Data:
    """Reads an element's data by the file's key declarations."""

    def __init__(self, root: Element) -> None:
        self.problems, self.unread = values.Problems(), list[str]()
        self.names: dict[str, str] = {}
        self.defaults: dict[str, dict[str, str]] = {tag: {} for tag in _KEYS}
        for key in root.findall("key"):
            name = key.get("attr.name", key.get("yfiles.type", key.get("id", ""))).casefold()
            self.names[key.get("id", "")] = name
            for tag, known in _KEYS.items():
                if key.get("for", "all") in (tag, "all") and (text := key.findtext("default")):
                    if name in known:
                        self.defaults[tag][name] = text
                    else:
                        self.unread.append(name)

    def of(self, element: Element, place: str) -> dict[str, Any]:
        texts = {}
        for data in element.findall("data"):
            name = self.names.get(data.get("key", ""))
            if name is None:
                self.problems.add(place, f"no <key> declares {data.get('key')!r}")
            elif name in texts:
                self.problems.add(place, f"{name} is given twice")
            elif name not in _KEYS[element.tag]:
                self.unread.append(name)
            elif data.text:
                texts[name] = data.text
        return {
            name: self.problems.attempt(_value, name, text, f"{place}.{name}")
            for name, text in (self.defaults[element.tag] | texts).items()
        }


def read(text: str, lost: list[str]) -> Mechanism:
    root = xml.parse(text)
    xml.simplify(root)
    found = root.findall(".//graph")
    if root.tag != "graphml" or len(found) != 1:
        raise InputError(f"expected <graphml> with one <graph>, got <{root.tag}> with {len(found)}")
    if root.find(".//hyperedge") is not None:
        raise InputError("has a hyperedge; write a multiple joint as edges that list its `links`")
    nodes, edges, data = found[0].findall("node"), found[0].findall("edge"), _Data(root)
    check_count(len(nodes), "nodes")
    check_count(len(edges), "edges")
    problems = data.problems
    graph: nx.MultiDiGraph[str] = nx.MultiDiGraph()  # an edge's source is a slider's guide
    graph.graph.update(data.of(found[0], "graph"))
    for number, node in enumerate(nodes, 1):
        if name := problems.attempt(values.text, node.get("id"), f"node {number}.id"):
            if name in graph:
                problems.add(f"links.{name}", "two nodes have this id")
            graph.add_node(name, **data.of(node, f"links.{name}"))
    for number, edge in enumerate(edges, 1):
        place = f"edge {number}"
        source, target = (
            problems.attempt(values.choice, edge.get(end), f"{place}.{end}", "node", graph)
            for end in ("source", "target")
        )
        if source and target:
            graph.add_edge(source, target, **data.of(edge, place))
    problems.raise_any()
    note(lost, "other attributes", data.unread)
    note(lost, "edge ids", (edge.attrib["id"] for edge in edges if "id" in edge.attrib))
    return from_networkx(graph)
