"""The mechanisms that `derive` lists, checked by independent means."""

import itertools
import math
import pickle
from collections import Counter

import attrs
import networkx as nx
import numpy as np
import pytest

import kinegraph as kg
from kinegraph.derivation import derive as deriving
from tests.builders import (
    TRUSSES,
    assert_equals_direct_design,
    four_bar_by_dimensions,
    row_of_four_bars,
    weighted_truss,
)


@pytest.mark.parametrize(
    ("name", "counts", "distinct", "ungeared"),
    [
        ("truss5", [2, 8, 12], [1, 2, 4], 16),
        ("truss7", [2, 14, 42, 57, 21], [2, 11, 33, 43, 15], 77),
    ],
)
def test_counts_and_residuals(name, counts, distinct, ungeared):
    def by_sliders(found):
        return [n for _, n in sorted(Counter(len(d.steps) for d in found).items())]

    found = list(kg.derive(kg.example(name)))
    assert by_sliders(found) == counts
    assert by_sliders(kg.derive(kg.example(name), distinct=True)) == distinct
    balancers = [d.balancer for d in found if d.balancer]
    assert sum(all(s.ratio == 1 for s in b.springs) for b in balancers) == ungeared
    assert max(b.residual for b in balancers) < 1e-9
    assert all("travel of J" in d.reason for d in found if not d.balancer)
    assert {kg.mobility(d.mechanism).instantaneous for d in found} == {1}
    assert pickle.loads(pickle.dumps(found[3])) == found[3]


@pytest.mark.parametrize(("name", "count"), [("four-bar", 11), ("slider-crank", 4)])
def test_a_linkage_gets_sliders_only(name, count):
    found = list(kg.derive(kg.example(name)))
    assert len(found) == count
    assert found[0].steps == ()
    assert all(step.joint for derived in found for step in derived.steps)


def test_a_topology_derives_without_balancers():
    found = list(kg.derive(kg.from_networkx(TRUSSES[0], ground=2)))
    assert len(found) == 22
    assert {d.reason for d in found} == {"a topology has no geometry to balance"}


def test_requests_are_checked_before_the_first_result():
    with pytest.raises(
        kg.InputError, match=r"(?s)method: unknown.*max_sliders: must be at least 0"
    ):
        kg.derive(kg.example("truss5"), -1, method="best")
    with pytest.raises(kg.NoSolutionError, match="cannot move"):
        kg.balance(kg.example("truss5"))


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


def sliding(derived):
    return frozenset(step.joint for step in derived.steps if step.joint)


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
    calls, design = [], deriving.designed

    def counted(*arguments):
        calls.append(arguments)
        return design(*arguments)

    monkeypatch.setattr(deriving, "designed", counted)
    derivations = kg.derive(weighted_truss(TRUSSES[-1], 0))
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
    found = [[derived.balancer for derived in row] for row in zip(*runs, strict=True)]
    assert sum(map(all, found)) == 18
    for tree, fewest, softest in found:
        assert bool(tree) == bool(fewest) == bool(softest)
        if tree:
            assert len(fewest.springs) <= len(tree.springs)
            assert softest.total_stiffness <= tree.total_stiffness * (1 + 1e-6)


def test_a_mechanism_by_dimensions_is_assembled_first():
    found = list(kg.derive(four_bar_by_dimensions(4, 1, 3.5, 3, near=(3, 3)), arm=0.1, anchor=0.1))
    assert len(found) == 11
    assert {derived.mechanism.form for derived in found} == {"drawn"}
    assert found[0].mechanism.joints["C"].at[1] > 0
    assert found[0].balancer.total_stiffness == pytest.approx(9.80665 * 0.5 / 0.01)
    with pytest.raises(kg.AssemblyError):
        kg.derive(four_bar_by_dimensions(10, 1, 2, 3))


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


def test_derive_ranks():
    ranked = list(kg.derive(kg.example("truss5"), method="softest", rank="stiffness"))
    totals = [d.balancer.total_stiffness if d.balancer else math.inf for d in ranked]
    assert (len(totals), totals) == (22, sorted(totals))


def test_moments_rank_as_stiffnesses_do_at_common_lengths():
    truss = kg.example("truss5")
    rows = [d.row() for d in kg.derive(truss, rank="moment") if d.balancer]
    alike = kg.derive(truss, rank="stiffness", arm=0.2, anchor=0.1)
    assert [row["spring_moment"] for row in rows] == pytest.approx(
        [0.02 * d.balancer.total_stiffness for d in alike if d.balancer]
    )


def test_too_many_to_list_are_refused_at_once_but_may_be_streamed():
    large = row_of_four_bars(10)
    with pytest.raises(kg.InputError, match=r"max_sliders: 31 pins.*at most 6"):
        kg.derive(large, rank="springs")
    assert next(kg.derive(large)).balancer.residual < 1e-9


@pytest.mark.parametrize("listing", [kg.derive, kg.slider_variants])
def test_a_pin_with_limits_stays_a_pin(listing):
    free = kg.example("four-bar")
    limited = free.replace(joints={**free.joints, "A": free.joints["A"].replace(limits=(-0.3, 1))})
    with pytest.warns(kg.KinegraphWarning, match="no slider is made of A, .* joints.A.limits"):
        listed = [getattr(each, "mechanism", each) for each in listing(limited, distinct=False)]
    assert len(listed) == 1 + 3 + 3  # none, one or two of B, C and D
    assert {each.joints["A"] for each in listed} == {limited.joints["A"]}


@pytest.mark.parametrize(
    "cells",
    [(8, 9, 13, 10, 12, 11), (0, 6, 1, 7, 3, 2), (0, 5, 3, 9, 1, 2), (1, 2, 9, 6, 1, 9)],
    ids=["flat", "flat parallelogram", "folded", "pins that coincide"],
)
def test_a_truss_on_a_coarse_grid_gives_no_singular_pose_in_silence(cells, tmp_path):
    truss = kg.example("truss5")
    places = [(0.1 * (cell % 4), 0.1 * (cell // 4)) for cell in cells]
    truss = kg.Mechanism(
        [joint.replace(at=at) for joint, at in zip(truss.joints.values(), places, strict=True)],
        [kg.Link(name, mass=1) for name in truss.links],
        ground=truss.ground,
    )
    found = list(kg.derive(truss, directory=tmp_path))
    assert any("singular pose" in note for derived in found for note in derived.notes)
    for derived in found:
        moves = kg.mobility(derived.mechanism)
        if moves.finite:
            assert moves.instantaneous == moves.finite
        else:
            assert "locked" in derived.reason
        assert not derived.balancer or kg.verify(derived) < 1e-8
    assert list(kg.derive(truss, directory=tmp_path)) == found
