"""Arms in space, with slides and with pins of several links."""

import itertools

import numpy as np
import pytest

import kinegraph as kg
from tests.test_freedoms import X, Y, Z, loop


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


def test_gears_fit_a_pin_that_lists_another_link_first():
    found = (d.balancer for d in kg.derive(kg.example("truss5")) if d.balancer)
    mechanism, spring = next((b.mechanism, s) for b in found for s in b.springs if s.ratio == 2)
    pins = (j for j in mechanism.joints.values() if j.type == "R" and spring.link in j.links)
    pin = next(j for j in pins if np.allclose(j.at, spring.pivot))
    joints = {**mechanism.joints, pin.name: kg.Joint(pin.name, "R", ["x", *pin.links], pin.at)}
    assert kg.verify(kg.balance(mechanism.replace(joints=joints, inputs=())).machine) < 1e-9
