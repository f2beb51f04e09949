"""Two deleted bars, and higher pairs for links, against a brute-force enumeration."""

import itertools
from collections import Counter

import networkx as nx
import numpy as np
import pytest

import kinegraph as kg
from tests.builders import TRUSSES, assert_equals_direct_design, weighted_truss


def graph_of(mechanism):
    graph = nx.MultiGraph()
    for name, joint in mechanism.joints.items():
        graph.add_edge(*joint.links, name=name, type=joint.type)
    nx.set_node_attributes(graph, {mechanism.ground: True}, "ground")
    return graph


def behaviour(graph):
    """The freedoms at random dimensions and the joints that move, from the loops' twists."""
    random, edges = np.random.default_rng(1), list(graph.edges(data="type"))
    twists = [[kind == "R", *random.normal(size=2)] for _, _, kind in edges]
    links = list(graph)
    matrix = np.zeros((3 * len(edges), 3 * len(links) + len(edges)))
    for k, (first, second, _) in enumerate(edges):
        rows = slice(3 * k, 3 * k + 3)
        matrix[rows, 3 * len(links) + k] = twists[k]
        for link, sign in ((first, 1), (second, -1)):
            matrix[rows, 3 * links.index(link) : 3 * links.index(link) + 3] = sign * np.eye(3)
    _, singular, right = np.linalg.svd(matrix[:, 3:])
    motions = right[np.sum(singular > 1e-9) :, -len(edges) :]
    return len(motions), (np.abs(motions).max(axis=0) > 1e-9).tolist()


def subsets(items, most):
    return [s for size in range(most + 1) for s in itertools.combinations(sorted(items), size)]


def brute_force(truss, freedoms, max_sliders, max_contacts):
    """Every (deleted, sliding, replaced), tried one by one, with the graph that it leaves."""
    whole = graph_of(truss)

    def bars(graph):
        return [k for k in graph if graph.degree(k) == 2 and k != truss.ground]

    for deleted in itertools.combinations(sorted(bars(whole)), freedoms):
        linkage = nx.MultiGraph(whole.subgraph(set(whole) - set(deleted)))
        if not nx.is_connected(linkage) or behaviour(linkage)[0] != freedoms:
            continue
        for sliding in subsets([name for *_, name in linkage.edges(data="name")], max_sliders):
            slid = linkage.copy()
            for *_, data in slid.edges(data=True):
                data["type"] = "P" if data["name"] in sliding else "R"
            if behaviour(slid) != behaviour(linkage.copy()):
                continue
            for replaced in subsets(bars(slid), max_contacts):
                if (left := with_contacts(slid, replaced)) is not None:
                    yield tuple(map(frozenset, (deleted, sliding, replaced))), left


def with_contacts(graph, links):
    graph = graph.copy()
    for link in links:
        ends = sorted((kind, other) for _, other, kind in graph.edges(link, data="type"))
        kind = {"RR": "cam", "PR": "slot"}.get("".join(kind for kind, _ in ends))
        if not kind:
            return None
        graph.remove_node(link)
        graph.add_edge(ends[0][1], ends[1][1], type=kind, guide=ends[0][1])
    return graph


def count_classes(graphs):
    """Up to isomorphism, with a node for each joint; a slot's edge to its guide is marked."""
    classes = {}
    for graph in graphs:
        plain = nx.Graph()
        plain.add_nodes_from((k, {"is": str(fixed)}) for k, fixed in graph.nodes(data="ground"))
        for k, (*ends, data) in enumerate(graph.edges(data=True)):
            plain.add_node(k, **{"is": data["type"]})
            for end in ends:
                plain.add_edge(k, end, to=str(data["type"] == "slot" and end == data["guide"]))
        alike = classes.setdefault(nx.weisfeiler_lehman_graph_hash(plain, "to", "is"), [])
        if not any(nx.is_isomorphic(plain, each, dict.__eq__, dict.__eq__) for each in alike):
            alike.append(plain)
    return sum(map(len, classes.values()))


def recipe(derived):
    words = [str(step).split()[0] for step in derived.steps]
    steps = list(zip(words, derived.steps, strict=True))
    return (
        frozenset(step.link for word, step in steps if word == "delete"),
        frozenset(step.joint for word, step in steps if word == "slide"),
        frozenset(step.link for word, step in steps if word in ("cam", "slot")),
    )


@pytest.mark.parametrize(
    ("truss", "ground", "freedoms", "max_sliders", "max_contacts"),
    [(0, 2, 1, 4, 3), (0, 0, 2, 2, 1), (1, 0, 1, 1, 2), (2, 1, 2, 2, 0), (3, 3, 2, 1, 1)],
)
def test_the_lists_are_those_of_a_brute_force(truss, ground, freedoms, max_sliders, max_contacts):
    topology = kg.from_networkx(TRUSSES[truss], ground=ground)
    expected = dict(brute_force(topology, freedoms, max_sliders, max_contacts))
    asked = {"max_sliders": max_sliders, "freedoms": freedoms, "max_contacts": max_contacts}
    found = list(kg.derive(topology, **asked))
    assert Counter(map(recipe, found)) == Counter(expected.keys())
    assert {d.row()["freedoms"] for d in found} == {freedoms}
    assert len([*kg.derive(topology, distinct=True, **asked)]) == count_classes(expected.values())


@pytest.mark.parametrize(("truss", "freedoms", "most"), [(0, 1, 2), (1, 2, 1), (2, 1, 1)])
def test_the_equation_is_carried_and_its_springs_hold(truss, freedoms, most):
    source = weighted_truss(TRUSSES[truss], truss + 1)
    found = kg.derive(source, 1, freedoms=freedoms, max_contacts=most, auxiliary=True)
    for derived in itertools.islice(found, 0, 60, 1 + 2 * bool(truss)):
        assert_equals_direct_design(derived.equation)
        assert kg.mobility(derived.mechanism).finite == freedoms
        assert len(derived.over) == freedoms
        assert kg.verify(derived.mechanism, derived.balancer.springs) < 1e-9


def test_the_links_that_remain_move_as_they_did():
    found = {d.steps: d for d in kg.derive(kg.example("truss7"), 1, max_contacts=1)}
    kinds = Counter()
    for steps, derived in [*found.items()][::3]:
        parent, name = found.get(steps[:-1]), derived.traits.input
        if not derived.row()["contacts"] or name != parent.traits.input:
            continue
        values = np.linspace(*parent.over[name], 9)
        old, new = (kg.sweep(d.mechanism, name, values=values) for d in (parent, derived))
        for link in derived.mechanism.links:
            assert new.angles[link] == pytest.approx(old.angles[link], abs=1e-8)
            assert new.mass_centers[link] == pytest.approx(old.mass_centers[link], abs=1e-8)
        kinds[steps[-1].kind] += 1
    assert min(kinds["cam"], kinds["slot"]) > 1


@pytest.mark.parametrize(
    ("name", "step"), [("four-bar", "cam for coupler"), ("slider-crank", "slot for block")]
)
def test_a_higher_pair_has_the_figures_of_the_link_that_it_stands_for(name, step):
    given, *others = kg.derive(kg.example(name), 0, max_contacts=1)
    (derived,) = (d for d in others if str(d.steps[0]) == step)
    assert derived.traits.cranks == given.traits.cranks
    assert derived.traits.transmission_angle == pytest.approx(given.traits.transmission_angle)
    assert dict(derived.traits.travels) == pytest.approx(dict(given.traits.travels))


def test_a_slot_that_is_the_input_pushes_as_its_block_did():
    engine = kg.example("slider-crank").replace(inputs="D")
    given, *_, slotted = kg.derive(engine, 0, max_contacts=1)
    assert slotted.mechanism.joints[slotted.traits.input].type == "slot"
    assert slotted.traits.range == pytest.approx(given.traits.range)
    assert slotted.traits.transmission_angle == pytest.approx(given.traits.transmission_angle)


def test_a_run_with_both_steps_resumes_and_is_kept_apart_from_others(tmp_path):
    def rows(**asked):
        found = kg.derive(kg.example("truss7"), 0, auxiliary=True, directory=tmp_path, **asked)
        return [(d.row(), d.mechanism) for d in found]

    assert len(rows()) == 2
    first = rows(freedoms=2, max_contacts=1)
    assert len(first) > 2
    assert rows(freedoms=2, max_contacts=1) == first


@pytest.mark.parametrize(
    ("name", "asked", "cause"),
    [
        ("truss5", {"freedoms": 0}, "freedoms"),
        ("truss5", {"freedoms": 3}, "3 bars would have to go"),
        ("truss5", {"max_contacts": -1}, "max_contacts"),
        ("truss7", {"freedoms": 2, "method": "cam"}, "a cam balances one freedom"),
        ("two-link-arm", {"freedoms": 1}, "has 2 already"),
        ("four-bar", {"freedoms": 4}, "leave a connected linkage"),
    ],
)
def test_what_cannot_be_derived_is_refused_at_the_call(name, asked, cause):
    with pytest.raises(kg.InputError, match=cause):
        kg.derive(kg.example(name), **asked)
