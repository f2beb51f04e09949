"""The mechanism record."""

import attrs
import networkx as nx
import pytest

import kinegraph as kg


def test_models_are_frozen():
    truss = kg.example("truss5")
    with pytest.raises(attrs.exceptions.FrozenInstanceError):
        truss.ground = "L1"
    with pytest.raises(TypeError):
        truss.joints["J1"] = None
    with pytest.raises(nx.NetworkXError):
        truss.graph.remove_node("L1")
