"""Balancers as they are built, with parallelograms and gears."""

import numpy as np
import pytest
from hypothesis import given

import kinegraph as kg
from kinegraph import strategies
from tests.balancer_cases import CASES, LENGTHS
from tests.builders import ANY_METHOD


@pytest.mark.parametrize("case", CASES.values(), ids=list(CASES))
def test_the_machine_with_weighted_parallelograms_is_balanced(case):
    mechanism = case.mechanism()
    light, heavy = (kg.balance(mechanism, density=density, **LENGTHS) for density in (0, 0.8))
    assert max(kg.verify(light.machine), kg.verify(heavy.machine), heavy.residual) < 1e-9
    assert kg.mobility(heavy.machine).finite == 1
    if any(spring.parallelogram for spring in light.springs):
        assert kg.verify(heavy.machine.replace(springs=light.machine.springs)) > 1e-3


@given(strategies.mechanisms(8), ANY_METHOD)
def test_any_machine_is_balanced_and_has_the_same_motion(mechanism, method):
    balancer = kg.balance(mechanism, method, density=0.5)
    assert balancer.residual < 1e-9
    bare, built = (kg.sweep(each, 6) for each in (mechanism, balancer.machine))
    assert (built.range or ()) == pytest.approx(bare.range or (), abs=1e-7)


def test_a_geared_unit_is_built_with_a_wheel():
    found = [d.balancer for d in kg.derive(kg.example("truss5")) if d.balancer]
    geared = [b for b in found if any(spring.ratio == 2 for spring in b.springs)]
    assert len(geared) == 2
    for balancer in geared:
        assert [abs(coupling.ratio) for coupling in balancer.machine.couplings.values()] == [2]
        assert kg.verify(balancer.machine) < 1e-9


def openness(machine, end, pins="ab", **how):
    """The sine of the angle of the parallelogram that ends at a pin."""
    points = kg.sweep(machine, **how).points
    rod, post = (points[f"{end} {pins[1]}"] - points[k] for k in (f"{end} {pins[0]}", end))
    return np.sin(np.angle((rod @ [1, 1j]) / (post @ [1, 1j])))


@pytest.mark.parametrize("density", [0, 0.1])
def test_a_parallelogram_that_can_stay_open_does(density):
    watt = kg.balance(kg.example("watt"), density=density)
    assert np.abs(openness(watt.machine, "E")).min() > 0.8
    lamp = kg.balance(kg.load("examples/lamp.toml"), density=density, over={"shoulder": (0, 1)})
    assert np.abs(openness(lamp.machine, "elbow", to=1)).min() > 0.8


def test_a_link_that_turns_fully_gets_two_rods_whose_mass_counts():
    watt = kg.example("watt")
    machine = kg.balance(watt, density=0.3, anchor=0.05).machine
    assert {"rod B", "second rod B", "rod E"} == {k for k in machine.links if "rod " in k}
    assert machine.links["second rod B"].mass == pytest.approx(0.3 * 0.1)
    assert machine.links["level B"].mass == pytest.approx(2 * 0.3 * 0.05)
    assert kg.verify(machine) < 1e-9
    assert np.hypot(openness(machine, "B"), openness(machine, "B", "cd")) == pytest.approx(1)


@pytest.mark.parametrize(("swing", "rods"), [(1.0, 1), (2.7, 1), (2.8, 2), (6.0, 2)])
def test_the_limits_or_the_range_decide_how_many_rods(swing, rods):
    arm = kg.example("two-link-arm")
    joints = [joint.replace(limits=(0, swing)) for joint in arm.joints.values()]
    ranged = kg.balance(arm, over={"shoulder": (swing / 2, swing), "elbow": (0, 1)})
    for machine in (kg.balance(arm.replace(joints=joints)).machine, ranged.machine):
        assert sum("rod " in link for link in machine.links) == rods
        assert rods == 2 or np.abs(openness(machine, "elbow", to=swing)).min() >= 0.2


def test_gears_fit_a_pin_that_lists_another_link_first():
    found = (d.balancer for d in kg.derive(kg.example("truss5")) if d.balancer)
    mechanism, spring = next((b.mechanism, s) for b in found for s in b.springs if s.ratio == 2)
    pins = (j for j in mechanism.joints.values() if j.type == "R" and spring.link in j.links)
    pin = next(j for j in pins if np.allclose(j.at, spring.pivot))
    joints = {**mechanism.joints, pin.name: kg.Joint(pin.name, "R", ["x", *pin.links], pin.at)}
    assert kg.verify(kg.balance(mechanism.replace(joints=joints, inputs=())).machine) < 1e-9
