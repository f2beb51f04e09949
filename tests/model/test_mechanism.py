"""The mechanism record."""

import attrs
import networkx as nx
import pytest

import kinegraph as kg
from tests.builders import four_bar_by_dimensions


def test_models_are_frozen():
    truss = kg.example("truss5")
    with pytest.raises(attrs.exceptions.FrozenInstanceError):
        truss.ground = "L1"
    with pytest.raises(TypeError):
        truss.joints["J1"] = None
    with pytest.raises(nx.NetworkXError):
        truss.graph.remove_node("L1")


def test_an_edit_of_the_graph_does_not_stay():
    four_bar = kg.example("four-bar")
    four_bar.graph.nodes["crank"]["mass"] = 99
    assert kg.from_networkx(four_bar.graph) == four_bar


def test_a_warning_points_at_the_caller():
    with pytest.warns(kg.KinegraphWarning, match="first of 2 assemblies") as caught:
        kg.statics(four_bar_by_dimensions(1, 0.3, 1.1, 0.8), 2)
    assert caught[0].filename == __file__
