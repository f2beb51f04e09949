"""Lists of chains, against published counts and networkx."""

from collections import Counter

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import kinegraph as kg
from kinegraph.structure.enumeration.skeletons import skeletons
from tests.builders import graph_of

# Freedoms, links: all chains, those not fractionated, planar graphs, inversions.
COUNTS = {
    (1, 4): (1, 1, 1, 1),
    (1, 6): (2, 2, 2, 5),
    (1, 8): (16, 16, 16, 71),
    (1, 10): (230, 230, 219, 1834),
    (1, 12): (6856, 6856, 5918, 75397),
    (1, 14): (318162, 318162, 221924, 4274510),
    (2, 5): (1, 1, 1, 1),
    (2, 7): (4, 3, 4, 14),
    (2, 9): (40, 35, 40, 254),
    (2, 11): (839, 753, 813, 7898),
    (3, 6): (1, 1, 1, 1),
    (3, 8): (7, 5, 7, 26),
    (3, 10): (98, 74, 98, 684),
}


def has_rigid_part(graph):
    """By the definition: try every proper subset of three or more links."""
    size = len(graph)
    subsets = np.arange((1 << size) - 1)[:, None] >> np.arange(size) & 1
    links = subsets.sum(axis=1)
    joints = sum(subsets[:, a] & subsets[:, b] for a, b in graph.edges)
    return bool(np.any((links >= 3) & (3 * (links - 1) - 2 * joints <= 0)))


def is_chain(graph, dof):
    return (
        3 * (len(graph) - 1) - 2 * graph.number_of_edges() == dof
        and min(degree for _, degree in graph.degree) >= 2
        and nx.is_connected(graph)
        and not has_rigid_part(graph)
    )


@pytest.mark.parametrize(("dof", "links"), COUNTS)
def test_known_counts(dof, links):
    selections = {}, {"fractionated": False}, {"planar": True}, {"inversions": True}
    assert tuple(kg.count_chains(links, dof, **s) for s in selections) == COUNTS[dof, links]
    every, whole, planar, inversions = COUNTS[dof, links]
    if links <= 12:
        assert kg.count_chains(links, dof, fractionated=True) == every - whole
        assert kg.count_chains(links, dof, planar=False) == every - planar
        assert len(set(kg.chains_graph6(links, dof))) == every
        assert len(set(kg.chains_graph6(links, dof, inversions=True))) == inversions


@pytest.mark.parametrize(
    ("links", "trusses", "groups"),
    [(3, 1, 1), (5, 1, 2), (7, 3, 10), (9, 28, 173), (11, 562, 5438)],
)
def test_baranov_trusses_and_assur_groups(links, trusses, groups):
    assert len({kg.canonical_key(truss) for truss in kg.trusses(links)}) == trusses
    assert sum(1 for _ in kg.assur_groups(links - 1)) == groups


def test_the_seven_link_trusses_are_the_known_ones():
    found = [nx.Graph(truss.graph) for truss in kg.trusses(7)]
    for line in ("FEhf?", "FCpv?", "F?o~_"):
        assert sum(nx.is_isomorphic(graph_of(line), graph) for graph in found) == 1


def test_chains_match_the_atlas_of_all_small_graphs():
    atlas = [graph for graph in nx.graph_atlas_g() if len(graph) >= 3]
    for links in range(3, 8):
        for dof in range(links - 3, -1, -2):
            expected = [graph for graph in atlas if len(graph) == links and is_chain(graph, dof)]
            found = [graph_of(line) for line in kg.chains_graph6(links, dof)]
            assert len(found) == len(expected)
            assert all(any(nx.is_isomorphic(e, f) for f in found) for e in expected)


@pytest.mark.parametrize(("links", "dof"), [(9, 0), (10, 1), (9, 2), (10, 3), (11, 4), (12, 7)])
def test_chains_are_valid_and_distinct_and_so_are_their_inversions(links, dof):
    chains = list(kg.chains(links, dof))
    assert len({kg.canonical_key(chain) for chain in chains}) == len(chains)
    for chain in chains:
        graph = graph_of(chain.name)
        assert is_chain(graph, dof)
        assert {frozenset(j.links) for j in chain.joints.values()} == {
            frozenset((f"L{a}", f"L{b}")) for a, b in graph.edges
        }
        assert (chain.ground, chain.form, kg.mobility(chain).count) == (None, "topology", dof)
    grounded = {kg.canonical_key(c.replace(ground=link)) for c in chains for link in c.links}
    inversions = [kg.canonical_key(m) for m in kg.chains(links, dof, inversions=True)]
    assert Counter(inversions) == Counter(grounded)


@given(st.integers(3, 5), st.integers(0, 4), st.randoms(use_true_random=False))
def test_filters_agree_with_networkx(loops, dof, random):
    links = 2 * loops + 1 + dof
    planar, fractionated = random.choice([True, False]), random.choice([True, False])
    lines = list(kg.chains_graph6(links, dof))
    line = lines[random.randrange(len(lines))]
    graph = graph_of(line)
    assert is_chain(graph, dof)
    selected = kg.chains_graph6(
        links,
        dof,
        planar=planar,
        fractionated=fractionated,
        assortment=Counter(degree for _, degree in graph.degree),
    )
    wanted = nx.is_planar(graph) == planar and nx.is_biconnected(graph) != fractionated
    assert (line in selected) == wanted


def test_eight_link_assortments():
    assortments = {2: 4, 3: 4}, {2: 5, 3: 2, 4: 1}, {2: 6, 3: 0, 4: 2}, {2: 6, 3: 1, 5: 1}
    assert [kg.count_chains(8, assortment=a) for a in assortments] == [9, 5, 2, 0]


def test_skeleton_counts():
    assert [len(skeletons(loops, 1)) for loops in range(2, 7)] == [1, 4, 17, 118, 1198]
    assert [len(skeletons(loops, 99)) for loops in range(2, 6)] == [3, 15, 111, 1076]


def test_the_order_is_fixed():
    assert list(kg.chains_graph6(6)) == ["Er`G", "ERr?"]


def test_a_skeleton_with_more_lines_than_the_first_buffer_holds():
    assortment = {2: 10, 3: 6}
    lines = list(kg.chains_graph6(16, 7, inversions=True, assortment=assortment))
    assert len(set(lines)) == len(lines) > 1 << 14
    assert len(lines) == kg.count_chains(16, 7, inversions=True, assortment=assortment)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"links": 20}, "limit of 18"),
        ({"links": 0}, "links: must be at least 1"),
        ({"links": 6.0}, "links: expected a whole number"),
        ({"dof": -1}, "dof: must be at least 0"),
        ({"dof": True}, "dof: expected a whole number"),
        ({"planar": "yes"}, "planar: expected True"),
        ({"planer": True}, "planer: unknown keyword"),
        ({"assortment": [4, 2]}, "assortment: expected a table"),
        ({"assortment": {2: 4, 3: 1}}, "holds 5 links, not 6"),
        ({"assortment": {2: 6}}, "12 joint ends"),
        ({"executor": 4}, "executor: expected"),
        ({"window": 0}, "window: must be at least 1"),
        ({"progress": True}, "progress: expected"),
    ],
)
def test_a_bad_request_is_refused_at_the_call(arguments, message):
    with pytest.raises(kg.InputError, match=message):
        kg.chains(**{"links": 6, **arguments})


@pytest.mark.parametrize("links", [3, 18])
def test_assur_groups_of_a_wrong_size(links):
    with pytest.raises(kg.InputError, match="even number"):
        kg.assur_groups(links)


@pytest.mark.parametrize(("links", "dof"), [(7, 1), (2, 1), (4, 9)])
def test_a_size_without_chains_is_empty_and_says_why(links, dof):
    with pytest.warns(kg.KinegraphWarning, match="no closed chain"):
        assert list(kg.chains(links, dof)) == []
