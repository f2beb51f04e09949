"""Rigid subchains, valid inputs, fractionation and Assur groups."""

import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st

import kinegraph as kg
from tests.builders import FOUR_BAR_CHAIN, MOBILITY_CASES, WATT_CHAIN, connected_graph, topology


@given(st.integers(0, 10**6))
def test_pebble_game_agrees_with_counting_every_subchain(seed):
    graph = connected_graph(seed)
    chain = kg.from_networkx(graph)
    subsets = (s for n in range(3, len(graph)) for s in itertools.combinations(graph, n))
    expected = any(3 * (len(s) - 1) <= 2 * graph.subgraph(s).size() for s in subsets)
    assert kg.is_degenerate(chain) == bool(kg.rigid_subchains(chain)) == expected
    for group in kg.rigid_subchains(chain):
        assert kg.mobility(kg.from_networkx(graph.subgraph(map(int, group)))).generic == 0


def test_rigid_subchains_through_multiple_joints():
    assert kg.rigid_subchains(topology("xab bc ca xy yz zc")) == (("a", "b", "c"),)
    assert not kg.is_degenerate(kg.example("truss7"))


def test_inputs_and_fractionation():
    both = topology(FOUR_BAR_CHAIN + " ce ef fg ga", ground="a")
    assert kg.valid_inputs(both, ["J0", "J7"])
    assert not kg.valid_inputs(both, ["J0", "J3"])
    assert not kg.valid_inputs(both, ["J0"])
    assert kg.valid_inputs(MOBILITY_CASES["RSSR"][0].build(), ["J0"])
    assert not kg.valid_inputs(MOBILITY_CASES["RSSR"][0].build(), [])
    assert not kg.fractionation(both)
    assert kg.fractionation(topology(FOUR_BAR_CHAIN + " ce ef fg gc")) == kg.Fractionation(
        ("c",), ()
    )
    assert kg.fractionation(topology(FOUR_BAR_CHAIN + " ce")).joints == ("J4",)


def test_assur_groups_in_solving_order():
    expected = (("b",), ("c", "d"), ("e", "f"))
    assert kg.assur_decomposition(topology(WATT_CHAIN, ground="a"), "J0") == expected
    assert kg.assur_decomposition(topology("ab bc ecd da ef fa", ground="a"), "J0") == expected
    assert len(kg.assur_decomposition(kg.example("truss7"))) == 1
    with pytest.raises(kg.InputError, match="inputs: none"):
        kg.assur_decomposition(topology(WATT_CHAIN, ground="a"))
