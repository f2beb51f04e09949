"""The family of exact balancers, and its optima."""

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
from tests.builders import GRAVITY, pins, reweighed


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


def test_a_link_that_a_parallelogram_keeps_level_takes_no_spring():
    builder = pins((0, 0), (1, 0.5), (1, 0.7), (0, 0.2)).link("L2", mass=3, com=(1.4, 0.9))
    balancer = kg.balance(builder.link("L1", mass=1).build(), "fewest", arm=1, anchor=1)
    assert [s.stiffness for s in balancer.springs] == pytest.approx(
        [3.5 * GRAVITY * math.hypot(1, 0.5)]
    )
    assert balancer.residual < 1e-9
