"""An equation carried through deletions and sliders equals the one designed directly."""

import itertools

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import kinegraph as kg
from tests.builders import TRUSSES, assert_equals_direct_design, scattered, weighted_truss


def test_three_deletions_leave_a_four_bar():
    equation = kg.design_equation(kg.example("truss7"))
    for link in ("L4", "L5", "L6"):
        equation = equation.delete_link(link)
    assert list(equation.mechanism.joints) == ["J1", "J2", "J3", "J8"]
    assert_equals_direct_design(equation)
    assert kg.balance(equation).residual < 1e-9


@given(st.sampled_from(TRUSSES), st.integers(0, 10**6), st.sampled_from([1e-3, 1, 1e3]))
def test_propagated_equals_direct_on_random_trusses(graph, seed, scale):
    random = np.random.default_rng(seed)
    truss = scattered(graph, seed, seed % len(graph), lambda z: scale * z)
    links = [kg.Link(k, random.uniform(0, 2), scale * random.normal(size=2)) for k in truss.links]
    truss = truss.replace(links=links, gravity=random.normal(size=2))
    found = list(itertools.islice(kg.derive(truss, 2), 30))
    assert found[0].balancer  # without sliders there always is one
    for derived in found:
        assert_equals_direct_design(derived.equation)
        assert derived.balancer.residual < 1e-9 if derived.balancer else derived.equation.reason


@pytest.mark.parametrize("graph", TRUSSES, ids=["5", "7a", "7b", "7c", "9"])
@settings(max_examples=10)
@given(seed=st.integers(0, 10**6), data=st.data())
def test_any_walk_of_rules_and_joint_spaces_equals_direct_design(graph, seed, data):
    """Either link may slide, along any axis, and the tree is redrawn before every step."""
    random = np.random.default_rng(seed)

    def rerouted(equation):
        weights = nx.Graph()
        for pair in equation.mechanism.pairs:
            weight = random.uniform() + (pair.type == "P")
            weights.add_edge(pair.first, pair.second, weight=weight, joint=pair.joint)
        tree = nx.minimum_spanning_tree(weights)
        return equation.in_joint_space([joint for *_, joint in tree.edges(data="joint")])

    truss = weighted_truss(graph, seed)
    bars = [link for link, degree in truss.graph.degree if degree == 2 and link != truss.ground]
    equation = rerouted(kg.design_equation(truss)).delete_link(data.draw(st.sampled_from(bars)))
    assert_equals_direct_design(equation)
    pins = st.sampled_from(list(equation.mechanism.joints))
    for joint in data.draw(st.lists(pins, min_size=1, max_size=2, unique=True)):
        links = [link for link in truss.joints[joint].links if link != truss.ground]
        link = data.draw(st.sampled_from(links))
        equation = rerouted(equation).to_slider(joint, link, random.normal(size=2))
        assert_equals_direct_design(equation)


@pytest.mark.parametrize("name", ["truss5", "truss7"])
def test_steps_replay_to_the_same_mechanism_and_equation(name):
    for derived in kg.derive(kg.example(name)):
        mechanism = kg.example(name)
        for step in derived.steps:
            if step.joint:
                mechanism = kg.to_slider(mechanism, step.joint, step.link)
            else:
                mechanism = kg.delete_link(mechanism, step.link)
        assert mechanism == derived.mechanism == derived.equation.mechanism
        assert_equals_direct_design(derived.equation)
