"""Balancers for arms in space."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import kinegraph as kg
from tests.builders import GRAVITY, X, Y, Z, loop


def arm(*joints):
    mechanism = loop(*joints, ("R", Z + X, Y), ("R", Z + 2 * X, X + Z), last="hand").build()
    links = [kg.Link(name, 1, (i, 0.3, 1.2)) for i, name in enumerate(mechanism.links)]
    return mechanism.replace(links=links)


@pytest.mark.parametrize("base", [[("P", Z, X)], [("R", Y, Z), ("P", Z, X + Y)]])
def test_a_level_slide_needs_nothing(base):
    mechanism = arm(*base)
    balancer = kg.balance(mechanism)
    assert max(balancer.residual, kg.counterbalance(mechanism).residual) < 1e-9
    equation, pose = (
        balancer.equation,
        dict(zip(mechanism.joints, [0.4, -0.9, 0.7, 2], strict=False)),
    )
    held = kg.statics(mechanism, values={name: [x] for name, x in pose.items()}).efforts
    torques = equation.f([pose[name] for name in equation.columns]) @ equation.V
    assert torques == pytest.approx([held[name][0] for name in equation.columns], abs=1e-9)


@pytest.mark.parametrize("base", [[("R", Y, Z), ("P", Z, Z)], [("R", Y, Y), ("P", Z, X)]])
@pytest.mark.parametrize("design", [kg.balance, kg.counterbalance])
def test_a_slide_that_lifts_is_named(base, design):
    with pytest.raises(kg.NoBalancerError, match="travel of J1"):
        design(arm(*base))


@pytest.mark.parametrize("order", list(itertools.permutations(["a", "b", "c"])))
def test_the_order_of_a_pins_links_does_not_matter(order):
    def balanced(links):
        joints = [kg.Joint("A", "R", ["ground", "a"], Z, X), kg.Joint("B", "R", links, Y, Y + Z)]
        masses = [kg.Link(name, 1, (i, 2, 3)) for i, name in enumerate("abc")]
        return kg.balance(kg.Mechanism(joints, masses))

    found = balanced(order)
    assert found.residual < 1e-9
    assert found.total_stiffness == pytest.approx(balanced(["a", "b", "c"]).total_stiffness)


def test_a_roll_pitch_arm_gives_the_sum_and_the_difference():
    equation = kg.design_equation(kg.example("roll-pitch-arm"))
    assert equation.J.tolist() == [[1, 1], [1, -1]]
    assert equation.V.tolist() == pytest.approx([2 * GRAVITY * 0.3 / 2] * 2)
    balancer = kg.balance(equation)
    assert balancer.residual < 1e-9
    assert kg.verify(balancer.mechanism, balancer.springs[:1]) > 0.1
    held = kg.statics(equation.mechanism, values={"roll": [0.4], "pitch": [-0.9]}).efforts
    assert equation.f([0.4, -0.9]) @ equation.V == pytest.approx(np.ravel([*held.values()]))


@given(st.integers(0, 10**6), st.integers(1, 5))
def test_any_revolute_tree_is_balanced_in_space(seed, count):
    random = np.random.default_rng(seed)
    builder = kg.Builder(gravity=random.normal(size=3) * 9)
    links = ["ground", *(f"L{i}" for i in range(count))]
    for i, link in enumerate(links[1:]):
        ends = random.permutation([links[random.integers(i + 1)], link]).tolist()
        builder.joint(f"J{i}", "R", *ends, at=random.normal(size=3), axis=random.normal(size=3))
        builder.link(link, mass=random.uniform(0.5, 2), com=random.normal(size=3))
    balancer = kg.balance(builder.build())
    assert max(balancer.residual, kg.counterbalance(builder.build()).residual) < 1e-9
    assert max(balancer.holding({"J0": (0, 2)} if count == 1 else None).after.values()) < 1e-9


def test_a_vertical_axis_needs_nothing():
    arm = loop(("R", 0 * X, Z), ("R", Z, Y), ("R", Z + X, Y), last="hand")
    arm = arm.link("hand", mass=1, com=Z + 1.5 * X).build()
    assert kg.design_equation(arm).J.tolist() == [[0, 1, 0], [0, 1, 1]]
    assert [weight.link for weight in kg.counterbalance(arm).weights] == ["L2", "hand"]
