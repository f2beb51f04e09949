"""graph6 and GraphML."""

import networkx as nx
import pytest

import kinegraph as kg
from tests.builders import MECHANISMS, round_trip


@pytest.mark.filterwarnings("error")
def test_enumerated_chains_pass_through_graph6_whole(tmp_path):
    for chain in kg.chains(8):
        kg.save(chain, tmp_path / "m.g6")
        assert (tmp_path / "m.g6").read_text() == f"{chain.name}\n"
        assert kg.load(tmp_path / "m.g6") == chain


def test_graph6_puts_the_ground_first_and_reports_the_rest(tmp_path):
    mechanism = kg.example("slider-crank").replace(ground="rod")
    with pytest.warns(kg.KinegraphWarning, match="names.*vertex 0.*geometry.*R \\(D\\).*masses"):
        kg.save(mechanism, tmp_path / "m.g6")
    assert nx.is_isomorphic(nx.read_graph6(tmp_path / "m.g6"), nx.cycle_graph(4))
    watt = kg.example("watt").replace(ground="coupler")
    assert kg.is_isomorphic(round_trip(watt, tmp_path / "m.g6").replace(ground="L0"), watt)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("mechanism", MECHANISMS.values(), ids=list(MECHANISMS))
def test_graphml_loses_nothing_and_networkx_reads_it(mechanism, tmp_path):
    kg.save(mechanism, tmp_path / "m.graphml")
    copy = kg.load(tmp_path / "m.graphml")
    assert (copy, copy.pairs) == (mechanism, mechanism.pairs)
    graph = nx.read_graphml(tmp_path / "m.graphml", force_multigraph=True)
    assert dict(graph.degree) == dict(mechanism.graph.degree)


def test_graphml_from_networkx(tmp_path):
    graph = nx.cycle_graph(4)
    graph.graph["ground"] = 0
    graph.add_edge(0, 1, type="prismatic", weight=2.0)
    graph.add_node(2, mass=1.5)
    nx.write_graphml(graph, tmp_path / "m.graphml")
    with pytest.warns(kg.KinegraphWarning, match=r"other attributes \(weight\)$"):
        assert kg.load(tmp_path / "m.graphml") == kg.from_networkx(graph)
