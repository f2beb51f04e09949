"""Isomorphism, symmetry and distinct variants."""

import itertools
import random

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import kinegraph as kg
from tests.builders import FOUR_BAR_CHAIN, STEPHENSON_CHAIN, WATT_CHAIN, connected_graph, topology


def typed(graph, chance, ground):
    graph = graph.copy()
    nx.set_edge_attributes(graph, {e: chance.choice("RRP") for e in graph.edges}, "type")
    nx.set_node_attributes(graph, {node: node == ground for node in graph}, "fixed")
    return graph


@given(st.integers(0, 10**6))
def test_isomorphism_agrees_with_networkx_under_random_permutations(seed):
    chance = random.Random(seed)
    base = nx.cycle_graph(4) if seed % 2 else connected_graph(seed)
    graphs = [typed(base, chance, chance.randrange(4)) for _ in range(4)]
    shuffled = nx.Graph()
    names = chance.sample(range(len(base)), len(base))
    shuffled.add_nodes_from(sorted((names[n], data) for n, data in graphs[0].nodes(data=True)))
    shuffled.add_edges_from((names[u], names[v], data) for u, v, data in graphs[0].edges(data=True))
    for pair in itertools.combinations([*graphs, shuffled], 2):
        made = [kg.from_networkx(g, ground=next(n for n, f in g.nodes("fixed") if f)) for g in pair]
        assert kg.is_isomorphic(*made) == nx.is_isomorphic(*pair, dict.__eq__, dict.__eq__)


def test_roles_at_joints():
    assert kg.is_isomorphic(topology("abc cd da"), topology("cba cd da"))
    assert not kg.is_isomorphic(
        topology("ab:slot bc", ground="a"), topology("ba:slot bc", ground="a")
    )


def test_symmetry():
    classes = kg.symmetry(topology(FOUR_BAR_CHAIN, ground="a"))
    assert (classes.links, classes.joints) == (
        (("a",), ("b", "d"), ("c",)),
        (("J0", "J3"), ("J1", "J2")),
    )


@pytest.mark.parametrize(
    ("text", "grounds", "chains", "grounded"),
    [(FOUR_BAR_CHAIN, 1, 4, 7), (WATT_CHAIN, 2, 25, 103), (STEPHENSON_CHAIN, 3, 27, 131)],
)
def test_inversions_and_slider_variants(text, grounds, chains, grounded):
    assert len(list(kg.inversions(topology(text, ground="b")))) == grounds
    variants = list(kg.slider_variants(topology(text)))
    assert len(variants) == chains
    assert sum(len(list(kg.inversions(variant))) for variant in variants) == grounded
