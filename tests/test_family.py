import cmath
import itertools
import math

import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import kinegraph as kg
from tests.balancer_cases import CASES, LENGTHS


def reweighed(name, seed):
    random = np.random.default_rng(seed)
    mechanism = kg.example(name)
    links = [kg.Link(k, random.uniform(0, 2), random.uniform(-1, 1, 2)) for k in mechanism.links]
    return mechanism.replace(links=links, gravity=random.normal(size=2) * 9)


def spanning_trees(mechanism):
    for joints in itertools.combinations(mechanism.joints, len(mechanism.links) - 1):
        try:
            yield kg.design_equation(mechanism, joints)
        except kg.InputError:
            continue


@pytest.mark.parametrize("case", CASES.values(), ids=list(CASES))
def test_reference_optima(case):
    family = kg.balancer_family(case.mechanism(), **LENGTHS)
    fewest, softest = family.fewest(), family.softest()
    assert len(fewest.springs) == case.fewest
    assert softest.total_stiffness == pytest.approx(case.softest, rel=1e-4)
    assert max(fewest.residual, softest.residual) < 1e-9


@given(st.sampled_from(["four-bar", "slider-crank", "watt", "stephenson"]), st.integers(0, 10**6))
def test_every_member_balances_and_no_tree_beats_an_optimum(name, seed):
    mechanism = reweighed(name, seed)
    family = kg.balancer_family(mechanism)
    assert family.dimension > 0
    member = family.member(np.random.default_rng(seed).normal(size=family.dimension))
    assert member.residual < 1e-9
    trees = [equation.springs() for equation in spanning_trees(mechanism)]
    assert len(family.fewest().springs) <= min(map(len, trees))
    least = min(sum(spring.stiffness for spring in springs) for springs in trees)
    assert family.softest().total_stiffness <= least * (1 + 1e-7)


def test_four_bar_needs_no_parallelogram():
    four_bar = CASES["four-bar"].mechanism()
    for balancer in (
        kg.balance(four_bar, "fewest"),
        kg.balance(four_bar, "softest", parallelograms=False),
        kg.balance(four_bar, "softest", forbid=["L2"]),
    ):
        assert [(s.link, s.parallelogram) for s in balancer.springs] == [
            ("L1", False),
            ("L4", False),
        ]


def test_impossible_restrictions_are_explained():
    four_bar = kg.example("four-bar")
    with pytest.raises(kg.NoBalancerError, match="crank, coupler"):
        kg.balance(four_bar, "fewest", forbid=["crank"], parallelograms=False)
    with pytest.raises(kg.InputError, match="did you mean 'crank'"):
        kg.balance(four_bar, "fewest", forbid=["crnk"])
    with pytest.raises(kg.InputError, match="fewest or softest"):
        kg.balance(four_bar, forbid=["crank"])


def test_oldham_coupling_takes_a_geared_spring():
    oldham = (
        kg.Builder()
        .joint("A", "R", "ground", "left", at=(0, 0))
        .joint("B", "P", "left", "disc", at=(0.3, 0.1), axis=(1, 0))
        .joint("C", "P", "right", "disc", at=(0.3, 0.1), axis=(0, 1))
        .joint("D", "R", "ground", "right", at=(0.3, 0.4))
        .link("disc", mass=2, com=(0.3, 0))
        .build()
    )
    balancer = kg.balance(oldham, arm=0.1, anchor=0.1)
    # The disc's centre runs twice per turn round a circle whose diameter is AD.
    (spring,) = balancer.springs
    assert spring.ratio == 2
    assert spring.stiffness == pytest.approx(2 * 9.80665 * 0.25 / 0.01)
    assert balancer.residual < 1e-9


@given(st.integers(0, 10**6), st.sampled_from([1e-3, 1e3]), st.sampled_from(["fewest", "softest"]))
def test_optima_follow_scale_and_rigid_motion(seed, scale, method):
    mechanism = reweighed("stephenson", seed)
    turn = cmath.rect(1, seed)

    def moved(point):
        point = scale * (turn * complex(*point) + 3)
        return point.real, point.imag

    gravity = turn * complex(*mechanism.gravity)
    other = mechanism.replace(
        joints=[attrs.evolve(j, at=moved(j.at)) for j in reversed([*mechanism.joints.values()])],
        links=[attrs.evolve(link, com=moved(link.com)) for link in mechanism.links.values()],
        gravity=(gravity.real, gravity.imag),
    )
    expected = kg.balance(mechanism, method).total_stiffness / scale
    assert kg.balance(other, method).total_stiffness == pytest.approx(expected, rel=1e-6)


def test_equation_gives_the_torques_of_a_two_link_arm():
    arm = (
        kg.Builder(gravity=(0, -10))
        .joint("A", "R", "ground", "upper", at=(0, 0))
        .joint("B", "R", "upper", "fore", at=(2, 0))
        .link("upper", mass=3, com=(1, 0))
        .link("fore", mass=1, com=(2.5, 0))
        .build()
    )
    equation, theta = kg.design_equation(arm), [0.3, 0.8]
    elbow = 10 * 0.5 * math.cos(1.1)
    assert equation.f(theta) @ equation.V == pytest.approx([50 * math.cos(0.3) + elbow, elbow])
    assert equation.J.T @ equation.M(theta) @ equation.K == pytest.approx(
        [50 * math.cos(0.3) + elbow, elbow]
    )
    assert "upper  1  0   1.5708  50" in str(equation)
    assert kg.balance(arm).residual < 1e-9


def test_change_of_joint_space():
    first = kg.design_equation(kg.example("four-bar"), ["A", "B", "D"])
    second = first.in_joint_space(["A", "B", "C"])
    mapping = first.J_ba(["A", "B", "C"])
    assert mapping.tolist() == [[1, 0, 0], [0, 1, 0], [-1, -1, 1]]
    assert (second.J @ mapping == first.J).all()


@pytest.mark.parametrize(
    ("name", "joints", "cause"),
    [
        ("four-bar", ["A", "B"], "does not join rocker"),
        ("four-bar", ["A", "B", "C", "D"], "closes a loop"),
        ("four-bar", ["A", "B", "B"], "B is named twice"),
        ("four-bar", ["A", "B", "X"], "unknown joint 'X'"),
        ("slider-crank", ["A", "B", "D"], "D is prismatic"),
    ],
)
def test_bad_joint_space(name, joints, cause):
    with pytest.raises(kg.InputError, match=f"joint_space: .*{cause}"):
        kg.design_equation(kg.example(name), joints)
