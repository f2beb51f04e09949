import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import kinegraph as kg
from tests.builders import drawn_four_bar, loop, on_a_grid, quietly
from tests.kinetics.machines import in_millimetres, massive


def shaking(machine, **request):
    return np.abs(quietly(kg.dynamics, machine, 36, speed=100, **request).shaking_force).max()


def test_a_four_bar_gets_the_moments_of_berkof_and_lowen():
    machine = drawn_four_bar(0.4, 0.1, 0.35, 0.3)
    a, b, c, d = (complex(*joint.at) for joint in machine.joints.values())
    com = b + (0.15 + 0.05j) * (c - b) / 0.35
    machine = machine.replace(links=[kg.Link("L2", 1.2, (com.real, com.imag), inertia=0.01)])
    found = kg.force_balance(machine, distance={"L1": 0.05})
    crank, rocker = found.weights
    for weight, pivot, pin, moment in [
        (crank, a, b, -0.06857142857142856 + 0.017142857142857144j),
        (rocker, d, c, -0.1542857142857143 - 0.05142857142857143j),
    ]:
        lever = (complex(*weight.at) - pivot) * abs(pin - pivot) / (pin - pivot)
        assert weight.mass * lever == pytest.approx(moment, abs=1e-12)
    assert np.linalg.norm(crank.at) == pytest.approx(0.05)
    assert shaking(found.mechanism) < 1e-12 * shaking(machine)
    assert found.residual < 1e-12
    assert kg.verify(found.mechanism.replace(gravity=(3, 4))) < 1e-12


def test_a_piston_is_balanced_through_its_rod():
    """The rod's weight holds the piston and the rod at the crank pin; the crank's holds all."""
    found = kg.force_balance(kg.example("slider-crank"), distance=0.1)
    rod = (0.4 * 0.26 + 0.5 * 0.13) / 0.1
    assert found.table()["mass"] == pytest.approx([0.1 + 0.9 + rod, rod])
    assert shaking(found.mechanism) < 1e-9


@pytest.mark.parametrize(
    "name",
    ["watt", "stephenson", "two-link-arm", "roll-pitch-arm", "rssr", "bennett", "sarrus"],
)
def test_nothing_shakes(name):
    machine = massive(kg.example(name))
    found = quietly(kg.force_balance, machine, distance=machine.size)
    for joint in machine.inputs:
        assert shaking(found.mechanism, input=joint) < 1e-9 * shaking(machine, input=joint)
    assert found.residual < 1e-9
    scaled = quietly(kg.force_balance, in_millimetres(machine), distance=1e3 * machine.size)
    assert scaled.table()["mass"] == pytest.approx(found.table()["mass"])


@settings(max_examples=12)
@given(st.integers(0, 10**6))
def test_pins_on_a_grid_are_balanced_on_every_branch(seed):
    machine = on_a_grid(seed)
    machine = machine.replace(
        joints=[j.replace(type="R", axis=None) for j in machine.joints.values()]
    )
    machine = massive(machine, seed)
    if quietly(kg.mobility, machine).finite:
        found = quietly(kg.force_balance, machine, distance=2 * machine.size)
        run = quietly(kg.simulate, found.mechanism, np.linspace(0, 1, 5))
        assert run.kinetic_energy.max() < 1e-12


def test_other_links_may_carry_the_weights():
    machine = massive(kg.example("four-bar"))
    found = kg.force_balance(machine, ["crank", "coupler"])
    assert [weight.link for weight in found.weights] == ["crank", "coupler"]
    assert shaking(found.mechanism) < 1e-10 * shaking(machine)
    with pytest.raises(kg.NoBalancerError, match=r"these links .* rocker, coupler"):
        kg.force_balance(machine, "crank")
    with pytest.raises(kg.InputError, match="links"):
        kg.force_balance(machine, ["ground"])


def test_a_yoke_needs_a_wheel_that_turns_the_other_way():
    yoke = loop(("R", (0, 0)), ("R", (1, 1)), ("P", (1, 1), (0, 1)), ("P", (2, 0), (1, 0)))
    yoke = yoke.link("L3", mass=3).build()
    with pytest.raises(kg.NoBalancerError, match="L3: it slides"):
        kg.force_balance(yoke)
    geared = yoke.replace(
        joints={**yoke.joints, "W": kg.Joint("W", "R", ["ground", "wheel"], at=(-2, 0))},
        couplings=[kg.Coupling("gears", "J0", "W", -1)],
    )
    found = kg.force_balance(geared, distance=2**0.5)
    assert found.table()["mass"] == pytest.approx([1.5, 1.5])


def test_what_is_balanced_or_has_no_mass_needs_nothing():
    wheel = loop(("R", (0, 0)), last="wheel")
    for machine in (wheel.build(), wheel.link("wheel", mass=3).build()):
        with warnings.catch_warnings(record=True, action="always") as heard:
            assert kg.force_balance(machine).weights == ()
        assert len(heard) == (not any(link.mass for link in machine.links.values()))


@pytest.mark.parametrize("distance", [0.05, 0.1, 0.11, None])
@pytest.mark.parametrize("links", [None, ["post", "boom"]])
def test_a_boom_beside_its_swivel_takes_a_weight_on_each(distance, links):
    crane = (
        kg.Builder()
        .joint("swivel", "R", "ground", "post", at=(0, 0, 0), axis=(0, 0, 1))
        .joint("hinge", "R", "post", "boom", at=(0, 0.1, 0.3), axis=(0, 1, 0))
        .link("post", mass=3, com=(0, 0, 0.15))
        .link("boom", mass=2, com=(0.3, 0.1, 0.3))
        .build()
    )
    found = kg.force_balance(crane, links, distance=distance)
    arm = distance or crane.size / 4
    tail = 2 * 0.3 / arm
    by_hand = tail + (2 + tail) * 0.1 / arm
    assert found.total_mass <= by_hand / 0.75
    if distance == 0.05:
        assert [weight.mass for weight in found.weights] == pytest.approx([28, 12])
    moved = kg.dynamics(
        found.mechanism, 8, to={"swivel": 3, "hinge": 2}, speed={"swivel": 5, "hinge": 3}
    )
    assert abs(moved.shaking_force).max() < 1e-7
