import csv
import math
import pickle
from collections import Counter

import attrs
import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import kinegraph as kg
from tests.balancer_cases import CASES, LENGTHS
from tests.test_assemblies import NINE_LINKS, scattered

TRUSSES = [
    nx.complete_bipartite_graph(2, 3),
    *(nx.from_graph6_bytes(code) for code in (b"FEhf?", b"FCpv?", b"F?o~_")),
    NINE_LINKS,
]


def carried(case):
    equation = kg.design_equation(kg.example(case.truss)).delete_link(case.deleted)
    for slider in case.sliders:
        equation = equation.to_slider(*slider)
    return equation.in_joint_space(case.joint_space.split()) if case.joint_space else equation


def by_row(equation, stiffnesses):
    """Keyed by the links that turn together, since a spring may be named after any of them."""
    return {next(row for row in equation.rows if link in row): k for link, k in stiffnesses}


@pytest.mark.parametrize("case", CASES.values(), ids=list(CASES))
def test_published_stiffnesses_by_propagation_and_directly(case):
    direct = kg.design_equation(case.mechanism(), case.joint_space.split() or None)
    for equation in (carried(case), direct):
        balancer = kg.balance(equation, **LENGTHS)
        found = by_row(equation, [(spring.link, spring.stiffness) for spring in balancer.springs])
        assert found == pytest.approx(by_row(equation, case.published.items()), rel=1e-3)
        assert balancer.residual < 1e-9


@pytest.mark.parametrize("case", CASES.values(), ids=list(CASES))
def test_any_spring_one_percent_off_fails(case):
    balancer = kg.balance(carried(case))
    for i, spring in enumerate(balancer.springs):
        springs = list(balancer.springs)
        springs[i] = attrs.evolve(spring, stiffness=1.01 * spring.stiffness)
        assert kg.verify(balancer.mechanism, springs) > 1e-5


@pytest.mark.parametrize(
    ("name", "pair"),
    [
        ("Stephenson slider 5", [153.723, 355.362]),
        ("Watt slider 2", [139.164, 473.270]),
        ("Watt slider 3", [197.983, 635.374]),
    ],
)
def test_published_springs_before_merging(name, pair):
    equation = carried(CASES[name])
    (merged,) = [row for row in equation.rows if len(row) == 2]
    moments = [abs(sum(equation.contributions[link].values())) for link in merged]
    assert sorted(9.80665 * m / 0.015 for m in moments) == pytest.approx(pair, rel=1e-3)


@pytest.mark.parametrize(
    ("tilt", "pair"), [(30, [220.241, 242.753]), (45, [311.468, 198.207]), (60, [381.469, 140.153])]
)
def test_cardanic_with_tilted_gravity(tilt, pair):
    def stiffness(*gravity):
        mechanism = CASES["cardanic"].mechanism().replace(gravity=gravity)
        balancer = kg.balance(mechanism, **LENGTHS)
        assert balancer.residual < 1e-9
        (spring,) = balancer.springs
        return spring.stiffness

    x, y = 9.80665 * math.sin(math.radians(tilt)), -9.80665 * math.cos(math.radians(tilt))
    assert [stiffness(x, 0), stiffness(0, y)] == pytest.approx(pair, rel=1e-3)
    assert stiffness(x, y) == pytest.approx(math.hypot(*pair), rel=1e-3)


def assert_equals_direct_design(equation):
    direct = kg.design_equation(equation.mechanism, equation.joint_space)
    assert (equation.rows, equation.reason) == (direct.rows, direct.reason)
    assert equation.J.tolist() == direct.J.tolist()
    phasors = [e.V * np.exp(1j * e.phi) for e in (equation, direct)]
    assert phasors[0] == pytest.approx(phasors[1], abs=1e-9 * direct.V.max(initial=0))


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
    for derived, _ in zip(kg.derive(truss, 2), range(30), strict=False):
        assert_equals_direct_design(derived.equation)
        assert derived.balancer.residual < 1e-9 if derived.balancer else derived.equation.reason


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


def test_commands(cli, tmp_path):
    listed = cli("derive", "truss5", "--out", tmp_path, "--json").json["mechanisms"]
    rows = list(csv.DictReader((tmp_path / "summary.csv").read_text("utf-8").splitlines()))
    assert len(rows) == len(listed) == 22
    for row, entry in zip(rows, listed, strict=True):
        assert kg.load(tmp_path / row["mechanism"]) == kg.from_dict(entry["mechanism"])
        assert (entry["springs"] is None) == ("reason" in entry) == bool(row["reason"])
    made = tmp_path / "cardanic.toml"
    slides = ["--slide", "J6:L4:0,1", "--slide", "J1:L1:1,0"]
    assert cli("transform", "truss5", *slides, "--delete", "L3", "-o", made).status == 0
    assert kg.load(made) == CASES["cardanic"].mechanism()
    assert cli("mobility", made, "--json").json["finite"] == 1
    refused = cli("transform", "truss5", "--delete", "L9", "-o", made)
    assert (refused.status, "unknown link 'L9'" in refused.err) == (2, True)
