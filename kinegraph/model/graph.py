"""Mechanisms to and from networkx graphs."""

from __future__ import annotations

import itertools
from typing import Any

import attrs
import networkx as nx

from kinegraph.errors import InputError
from kinegraph.model.mechanism import Mechanism
from kinegraph.model.parts import Joint, Link
from kinegraph.model.plain import GRAPH_KEYS, graph_of
from kinegraph.model.result import MechanismLike, as_mechanism
from kinegraph.model.serialisation import from_dict, to_dict


def to_networkx(mechanism: MechanismLike) -> nx.MultiGraph[str]:
    """An editable multigraph that holds everything :func:`from_networkx` needs.

    Nodes carry their link's keys, and edges their joint's, with the joint's name as edge key.
    A joint of k links gives k − 1 edges, each with the whole joint's keys. ``graph["joints"]``
    keeps the order of the joints, which a graph would lose.

    Parameters
    ----------
    mechanism : Mechanism

    Returns
    -------
    networkx.MultiGraph

    Raises
    ------
    InputError
        If the argument is not a mechanism.

    Examples
    --------
    >>> import kinegraph as kg
    >>> list(kg.to_networkx(kg.example("four-bar")))
    ['ground', 'crank', 'coupler', 'rocker']
    """
    mechanism = as_mechanism(mechanism)
    return graph_of(to_dict(mechanism), mechanism.links, mechanism.pairs)


def from_networkx(graph: nx.Graph[Any], **settings: Any) -> Mechanism:
    """Make a mechanism of any networkx graph; ``settings`` are a file's top-level keys.

    Nodes become links, named by ``str(node)``. An edge is a revolute joint unless its ``type``
    says otherwise, and is named by its ``name``, else its key if that is text, else J1, J2, ….
    Edges that share a name and list their ``links`` form one multiple joint. Attributes that
    are no keys of a mechanism file, such as weights and colours, are not read.

    Parameters
    ----------
    graph : networkx.Graph
    **settings
        They replace the graph's own attributes.

    Returns
    -------
    Mechanism

    Raises
    ------
    InputError
        With every fault and its place.

    Examples
    --------
    >>> import networkx as nx
    >>> import kinegraph as kg
    >>> kg.from_networkx(nx.cycle_graph(4), ground=0)
    Mechanism(4 links, 4 R, planar, topology)
    """
    if not isinstance(graph, nx.Graph):
        raise InputError(f"graph: expected a networkx graph, got {type(graph).__name__}")
    if len({str(node) for node in graph}) < len(graph):
        raise InputError("graph: two nodes have the same name when written as text")
    tree = {key: graph.graph[key] for key in GRAPH_KEYS if graph.graph.get(key, "") != ""}
    tree.update(settings)
    if tree.get("ground") is not None:
        tree["ground"] = str(tree["ground"])
    tree["links"] = {str(node): _keys_of(Link, data) for node, data in graph.nodes(data=True)}
    joints = _joints(graph)
    order = graph.graph.get("joints")
    listed = [name for name in order if name in joints] if isinstance(order, list) else []
    tree["joints"] = {name: joints[name] for name in (*listed, *joints)}
    return from_dict(tree)


def _keys_of(kind: type, data: dict[str, Any]) -> dict[str, Any]:
    return {f.name: data[f.name] for f in attrs.fields(kind)[1:] if f.name in data}


def _joints(graph: nx.Graph[Any]) -> dict[str, dict[str, Any]]:
    multi: nx.MultiGraph[Any] = (
        nx.MultiDiGraph(graph) if graph.is_directed() else nx.MultiGraph(graph)
    )
    edges = [
        (u, v, data.get("name", key if isinstance(key, str) else None), data)
        for u, v, key, data in multi.edges(keys=True, data=True)
    ]
    taken = {name for _, _, name, _ in edges}
    fresh = (name for i in itertools.count(1) if (name := f"J{i}") not in taken)
    joints: dict[str, dict[str, Any]] = {}
    touched: dict[str, dict[str, None]] = {}
    for u, v, given, data in edges:
        name = next(fresh) if given is None else given
        if name in joints and "links" not in data:
            raise InputError(f"joints.{name}: two edges have this name but list no `links`")
        joints.setdefault(name, {"type": "R", "links": [str(u), str(v)], **_keys_of(Joint, data)})
        touched.setdefault(name, {}).update({str(u): None, str(v): None})
    for name, joint in joints.items():
        # The edges say which links are joined; `links` only orders them, as a guide needs.
        stated = joint["links"] if isinstance(joint["links"], list | tuple) else []
        stated = [str(link) for link in stated]
        ordered = set(stated) >= touched[name].keys()
        if not ordered and joint["type"] not in ("R", "S") and len(joint) > 2:
            raise InputError(
                f"joints.{name}.links: lists {', '.join(stated)}, but the edges join"
                f" {', '.join(touched[name])}; after relabelling nodes, relabel `links` too"
            )
        joint["links"] = [k for k in stated if k in touched[name]] if ordered else [*touched[name]]
    return joints
