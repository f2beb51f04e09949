"""Sketches and graphs of planar chains have no crossings."""

import itertools

import networkx as nx
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import kinegraph as kg
from kinegraph.plot.drawing import graph_picture
from kinegraph.plot.subject import read_subject, still_picture


def check_clear(picture):
    """No link or edge meets another, once each has drawn back a little from its joints."""
    bodies = []
    for shape in picture.scene.shapes:
        if shape.style in ("bar", "plate", "ground"):
            points = picture.poses.outline(shape)[0]
            points = points if shape.style == "plate" else points[[0, -1]]
            bodies.append(points + 0.02 * (points.mean(axis=0) - points))
    assert len(bodies) > 1
    for a, b in itertools.combinations(bodies, 2):
        sides = np.vstack([body - np.roll(body, 1, axis=0) for body in (a, b)])
        ways = np.vstack([sides, sides[:, ::-1] * (1, -1)]).T  # convex bodies part along one
        one, other = a @ ways, b @ ways
        assert np.any((one.max(0) < other.min(0)) | (other.max(0) < one.min(0)))


def test_every_eight_link_chain_has_a_clear_sketch_and_graph():
    for chain in kg.chains(links=8, dof=1):
        check_clear(graph_picture(chain))
        check_clear(picture := still_picture(read_subject(chain)))
        pins = [shape.places[0].at for shape in picture.scene.shapes if shape.style == "pin"]
        gaps = [np.hypot(*np.subtract(a, b)) for a, b in itertools.combinations(pins, 2)]
        assert len(pins) == 10
        assert min(gaps) > 0.12 * max(gaps)


@settings(max_examples=15)
@given(st.integers(3, 12), st.integers(0, 5), st.integers(0, 10**6))
def test_any_planar_graph_is_drawn_without_crossings(links, loops, seed):
    graph = nx.random_labeled_tree(links, seed=seed)
    graph.add_edges_from(nx.gnm_random_graph(links, loops, seed=seed).edges)
    assume(nx.is_planar(graph))
    check_clear(graph_picture(kg.from_networkx(graph)))


@pytest.mark.parametrize(
    "graph", [nx.ladder_graph(30), nx.wheel_graph(45)], ids=["ladder", "wheel"]
)
def test_a_large_planar_graph_has_no_crossings(graph):
    check_clear(graph_picture(kg.from_networkx(graph)))


def test_a_chain_that_is_not_planar_still_has_its_joints_apart():
    picture = still_picture(read_subject(kg.from_networkx(nx.complete_bipartite_graph(3, 3))))
    pins = [shape.places[0].at for shape in picture.scene.shapes if shape.style == "pin"]
    gaps = [np.hypot(*np.subtract(a, b)) for a, b in itertools.combinations(pins, 2)]
    assert min(gaps) > 0.1 * max(gaps)
