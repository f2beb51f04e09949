"""Deriving from inputs other than the reference trusses, checked by independent means."""

import itertools

import attrs
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import kinegraph as kg
from tests.test_assemblies import four_bar, scattered
from tests.test_derive import TRUSSES, assert_equals_direct_design


def pinned(*joints, **options):
    """Unit masses on revolute joints, each given as (name, links, position)."""
    records = [kg.Joint(name, "R", links.split(), at) for name, links, at in joints]
    moving = sorted({link for joint in records for link in joint.links} - {"ground"})
    return kg.Mechanism(records, [kg.Link(link, 1) for link in moving], **options)


TRIANGLE = pinned(("A", "ground a", (0, 0)), ("B", "a b", (1, 1)), ("C", "b ground", (2, 0)))
TRIPLE_JOINT = pinned(
    ("A", "ground a", (0, 0)),
    ("B", "a b d", (1, 1)),
    ("C", "b c", (2.5, 1.4)),
    ("D", "c ground", (3, 0)),
    ("E", "d ground", (1.7, -0.2)),
)
FIVE_BAR = pinned(
    ("A", "ground a", (0, 0)),
    ("B", "a b", (0.1, 1)),
    ("C", "b c", (1, 2)),
    ("D", "c d", (2.2, 1.1)),
    ("E", "d ground", (2, 0)),
)


def weighted(graph, seed):
    random = np.random.default_rng(seed)
    truss = scattered(graph, seed, seed % len(graph))
    links = [kg.Link(k, random.uniform(0, 2), random.normal(size=2)) for k in truss.links]
    return truss.replace(links=links, gravity=random.normal(size=2))


def sliding(derived):
    return frozenset(step.joint for step in derived.steps if step.joint)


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

    truss = weighted(graph, seed)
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


def test_distinct_keeps_the_first_of_each_class_that_networkx_finds():
    def coloured(mechanism):
        graph = nx.Graph()
        graph.add_nodes_from((k, {"ground": k == mechanism.ground}) for k in mechanism.links)
        graph.add_edges_from((p.first, p.second, {"type": p.type}) for p in mechanism.pairs)
        return graph

    truss = kg.from_networkx(nx.Graph(kg.example("truss7").graph.edges()), ground="L7")
    firsts = {}
    for derived in kg.derive(truss):
        graph = coloured(derived.mechanism)
        if not any(nx.is_isomorphic(graph, g, dict.__eq__, dict.__eq__) for g in firsts.values()):
            firsts[derived.steps] = graph
    assert [derived.steps for derived in kg.derive(truss, distinct=True)] == list(firsts)
    assert len(firsts) == 104


@pytest.mark.parametrize(("mechanism", "most"), [(kg.example("four-bar"), 2), (FIVE_BAR, 3)])
def test_a_single_loop_keeps_at_least_two_pins(mechanism, most):
    expected = [
        frozenset(joints)
        for size in range(most + 1)
        for joints in itertools.combinations(mechanism.joints, size)
    ]
    assert [sliding(derived) for derived in kg.derive(mechanism)] == expected


@pytest.mark.parametrize(("most", "count"), [(0, 2), (1, 10), (2, 22), (50, 22)])
def test_max_sliders(most, count):
    assert len(list(kg.derive(kg.example("truss5"), most))) == count


def test_the_first_result_costs_one_balancer(monkeypatch):
    calls = []

    def counted(*arguments, **options):
        calls.append(arguments)
        return kg.balance(*arguments, **options)

    monkeypatch.setattr("kinegraph.derivation.balance", counted)
    derivations = kg.derive(weighted(TRUSSES[-1], 0))
    assert not calls
    assert next(derivations).balancer.residual < 1e-9
    assert len(calls) == 1


def test_a_triangle_leaves_pendulums():
    found = list(kg.derive(TRIANGLE, 0, arm=0.5, anchor=0.25))
    assert [str(derived.steps[0]) for derived in found] == ["delete a", "delete b"]
    for derived in found:
        (spring,) = derived.balancer.springs
        assert spring.stiffness == pytest.approx(9.80665 * 0.5**0.5 / (0.5 * 0.25))


def test_a_joint_of_three_links_slides_only_once_it_has_two():
    found = list(kg.derive(TRIPLE_JOINT))
    assert {str(d.steps[0]) for d in found if "B" in sliding(d)} == {
        "delete a",
        "delete b",
        "delete d",
    }
    for derived in found:
        assert kg.mobility(derived.mechanism).count == 1
        assert_equals_direct_design(derived.equation)
        assert derived.balancer or "travel" in derived.reason


@pytest.mark.parametrize("change", [{"links": []}, {"gravity": [0, 0]}])
def test_without_weight_no_springs_are_needed(change):
    found = list(kg.derive(kg.example("truss5").replace(**change)))
    assert [derived.balancer.springs for derived in found] == [()] * 22


def test_results_do_not_depend_on_where_the_truss_is_drawn():
    truss = kg.example("truss5")
    far = truss.replace(
        joints=[attrs.evolve(j, at=np.add(j.at, 1e3)) for j in truss.joints.values()],
        links=[attrs.evolve(k, com=k.com and np.add(k.com, 1e3)) for k in truss.links.values()],
    )
    for here, there in zip(kg.derive(truss), kg.derive(far), strict=True):
        assert (here.steps, here.reason) == (there.steps, there.reason)
        if here.balancer:
            assert there.balancer.total_stiffness == pytest.approx(here.balancer.total_stiffness)


def test_optima_are_no_worse_than_the_tree():
    runs = [kg.derive(kg.example("truss5"), method=m) for m in ("tree", "fewest", "softest")]
    for derivations in zip(*runs, strict=True):
        tree, fewest, softest = (derived.balancer for derived in derivations)
        assert bool(tree) == bool(fewest) == bool(softest)
        if tree:
            assert len(fewest.springs) <= len(tree.springs)
            assert softest.total_stiffness <= tree.total_stiffness * (1 + 1e-6)


def test_a_mechanism_by_dimensions_is_assembled_first():
    found = list(kg.derive(four_bar(4, 1, 3.5, 3, near=(3, 3)), arm=0.1, anchor=0.1))
    assert len(found) == 11
    assert {derived.mechanism.form for derived in found} == {"drawn"}
    assert found[0].mechanism.joints["C"].at[1] > 0
    assert found[0].balancer.total_stiffness == pytest.approx(9.80665 * 0.5 / 0.01)
    with pytest.raises(kg.AssemblyError):
        kg.derive(four_bar(10, 1, 2, 3))


def test_springs_that_fail_verification_are_not_handed_out():
    (derived,) = kg.derive(kg.example("four-bar"), 0, arm=1e9, anchor=1e-3)
    assert derived.balancer is None
    assert "fail verification" in derived.reason


@pytest.mark.parametrize(
    ("mechanism", "options", "message"),
    [
        ("truss5", {}, "mechanism: expected a Mechanism, got str"),
        (TRIANGLE, {"arm": float("nan")}, "arm: must be a finite number"),
        (TRIANGLE, {"anchor": 0}, "anchor: must be positive"),
        (TRIANGLE, {"max_sliders": 1.5}, "max_sliders: expected a whole number"),
        (kg.from_networkx(TRUSSES[0]), {}, "ground: this chain has none"),
        (kg.from_networkx(nx.complete_graph(4), ground=0), {}, "mechanism: its count is -3"),
        (kg.Mechanism([kg.Joint("A", "slot", ["ground", "a"])]), {}, "R and P joints"),
        (FIVE_BAR.replace(couplings=[kg.Coupling("belt", "A", "E", 2)]), {}, "couplings: "),
    ],
)
def test_a_bad_request_is_refused_by_the_call_itself(mechanism, options, message):
    with pytest.raises(kg.InputError, match=message):
        kg.derive(mechanism, **options)
