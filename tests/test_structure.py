import itertools
import random

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import kinegraph as kg
from tests.test_freedoms import CASES


def topology(text, **settings):
    """``"ab bcd cd:P"``: one word per joint, one letter per link."""
    words = [(*word.split(":"), "R") for word in text.split()]
    return kg.Mechanism(
        [kg.Joint(f"J{i}", w[1], list(w[0])) for i, w in enumerate(words)], **settings
    )


FOUR_BAR, WATT, STEPHENSON = "ab bc cd da", "ab bc cd da de ef fa", "ab bc cd da ce ef fa"


@pytest.mark.parametrize(
    ("text", "count", "kind"),
    [
        # An excavator arm: a boom, a stick and a bucket linkage, each worked by a cylinder.
        ("ab bc cd ce ef fd ag gh:P hb bi ij:P jc ck kl:P le", 3, "mechanism"),
        ("ab bc cde da ef fgh ga hb", 1, "mechanism"),
        ("ab bc cd da de ef fa ce:cam", 0, "structure"),
        ("ab ab", -1, "preloaded structure"),
    ],
)
def test_counts(text, count, kind):
    result = kg.mobility(topology(text, ground="a"))
    assert (result.count, result.kind, result.finite) == (count, kind, None)
    assert result.arithmetic.endswith(f"= {count}")
    assert (
        kg.mobility(kg.random_geometry(result.mechanism)).finite == result.generic == max(count, 0)
    )


@pytest.mark.parametrize(
    ("name", "count"),
    {
        "two-link arm": 2, "three-link arm": 3, "parallel cranks": 0, "cylinders": 0,
        "straight bars": 0, "Stewart UCU": 6, "Stewart SPS": 12, "RSSR": 2,
        "spherical four-bar": -2, "Bennett": -2, "Sarrus": 0, "Delta": -9,
    }.items(),
)  # fmt: skip
def test_count_beside_true_mobility(name, count):
    builder, _, finite, *_ = CASES[name]
    result = kg.mobility(builder.build())
    assert (result.count, result.finite, result.generic) == (count, finite, max(count, 0))
    assert result.notes or count == finite


def test_generic_mobility_sees_what_the_count_misses():
    for text in ("ab:P bc:P ca:P", "ab ab bc"):
        result = kg.mobility(topology(text))
        assert (result.count, result.generic) == (0, 1)


def connected_graph(seed):
    chance = random.Random(seed)
    graph = nx.random_labeled_tree(chance.randint(4, 8), seed=seed)
    spare = sorted(nx.non_edges(graph))
    graph.add_edges_from(chance.sample(spare, chance.randint(1, min(4, len(spare)))))
    return graph


@given(st.integers(0, 10**6))
def test_pebble_game_agrees_with_counting_every_subchain(seed):
    graph = connected_graph(seed)
    chain = kg.from_networkx(graph)
    subsets = (s for n in range(3, len(graph)) for s in itertools.combinations(graph, n))
    expected = any(3 * (len(s) - 1) <= 2 * graph.subgraph(s).size() for s in subsets)
    assert kg.is_degenerate(chain) == expected
    for group in kg.rigid_subchains(chain):
        assert kg.mobility(kg.from_networkx(graph.subgraph(map(int, group)))).generic == 0


def test_rigid_subchains_through_multiple_joints():
    assert kg.rigid_subchains(topology("xab bc ca xy yz zc")) == (("a", "b", "c"),)
    assert not kg.is_degenerate(kg.example("truss7"))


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
    classes = kg.symmetry(topology(FOUR_BAR, ground="a"))
    assert (classes.links, classes.joints) == (
        (("a",), ("b", "d"), ("c",)),
        (("J0", "J3"), ("J1", "J2")),
    )


@pytest.mark.parametrize(
    ("text", "grounds", "chains", "grounded"),
    [(FOUR_BAR, 1, 4, 7), (WATT, 2, 25, 103), (STEPHENSON, 3, 27, 131)],
)
def test_inversions_and_slider_variants(text, grounds, chains, grounded):
    assert len(list(kg.inversions(topology(text, ground="b")))) == grounds
    variants = list(kg.slider_variants(topology(text)))
    assert len(variants) == chains
    assert sum(len(list(kg.inversions(variant))) for variant in variants) == grounded


def test_inputs_and_fractionation():
    both = topology(FOUR_BAR + " ce ef fg ga", ground="a")
    assert kg.valid_inputs(both, ["J0", "J7"])
    assert not kg.valid_inputs(both, ["J0", "J3"])
    assert not kg.valid_inputs(both, ["J0"])
    assert kg.valid_inputs(CASES["RSSR"][0].build(), ["J0"])
    assert not kg.valid_inputs(CASES["RSSR"][0].build(), [])
    assert not kg.fractionation(both)
    assert kg.fractionation(topology(FOUR_BAR + " ce ef fg gc")) == kg.Fractionation(("c",), ())
    assert kg.fractionation(topology(FOUR_BAR + " ce")).joints == ("J4",)


def test_assur_groups_in_solving_order():
    expected = (("b",), ("c", "d"), ("e", "f"))
    assert kg.assur_decomposition(topology(WATT, ground="a"), "J0") == expected
    assert kg.assur_decomposition(topology("ab bc ecd da ef fa", ground="a"), "J0") == expected
    assert len(kg.assur_decomposition(kg.example("truss7"))) == 1
    with pytest.raises(kg.InputError, match="inputs: none"):
        kg.assur_decomposition(topology(WATT, ground="a"))


@pytest.mark.parametrize("seed", range(3))
def test_random_geometry_can_be_solved_and_balanced(seed):
    mechanism = kg.random_geometry(topology(STEPHENSON), seed, size=250)
    assert mechanism == kg.random_geometry(topology(STEPHENSON), seed, size=250)
    assert not kg.mobility(mechanism).near_call
    assert kg.balance(mechanism).residual < 1e-9


@pytest.mark.parametrize(
    ("text", "space", "finite"),
    [
        ("ab bc:gear ca", "planar", 1),
        ("ab bc:rolling ca", "planar", 1),
        ("ab bc:slot ca:P", "planar", 1),
        ("ab:H bc:U cd:C de:E ea:S", "spatial", 5),
    ],
)
def test_random_geometry_of_every_joint_type(text, space, finite):
    assert kg.mobility(kg.random_geometry(topology(text, space=space))).finite == finite
