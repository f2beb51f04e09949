"""Springs that touch, part and close during a simulation."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

import kinegraph as kg
from tests.builders import GRAVITY, quietly


def dropped(stiffness, free_length, height=500, mass=1):
    builder = kg.Builder(length_unit="mm").link("ground", points={"seat": (0, 0)})
    builder.joint("S", "P", "ground", "weight", at=(0, height), axis=(0, 1))
    builder.link("weight", mass=mass)
    keys = {"ends": ("seat", "S"), "stiffness": stiffness, "free_length": free_length}
    return builder.force("buffer", "compression_spring", **keys).build()


def hanging(initial_tension=20, free_length=0.2):
    builder = kg.Builder().joint("S", "P", "ground", "weight", at=(0, 0), axis=(0, 1))
    builder.link("weight", mass=1).link("ground", points={"hook": (0, 0.2)})
    keys = {"stiffness": 200, "free_length": free_length, "initial_tension": initial_tension}
    return builder.force("coil", "extension_spring", ends=("hook", "S"), **keys)


def test_a_weight_bounces_on_a_short_spring():
    run = kg.simulate(dropped(60, 50), np.linspace(0, 1, 2001))
    assert run.points["S"][:, 1].min() == pytest.approx(37.7, abs=0.05)
    assert np.ptp(run.energy) < 1e-7 * run.kinetic_energy.max()


@given(st.floats(1, 6), st.floats(2, 100), st.floats(150, 2000), st.floats(0.1, 10))
def test_a_dropped_weight_turns_where_its_energy_says(power, length, height, mass):
    stiffness, weight = 10**power, mass * GRAVITY
    sag, fall = weight / stiffness, height - length
    swing = math.sqrt(sag**2 + 2 * sag * fall)
    touch, rate = math.sqrt(2 * fall / (1000 * GRAVITY)), math.sqrt(1000 * stiffness / mass)
    turn = touch + (math.pi / 2 + math.asin(sag / swing)) / rate
    run = quietly(kg.simulate, dropped(stiffness, length, height, mass), [turn, 2 * turn, 6 * turn])
    if sag + swing > length:
        assert "buffer bottoms out" in run.stop.cause
    elif not run.stop:
        assert run.points["S"][:, 1] == pytest.approx(
            [length - sag - swing, *[height] * 2], abs=1e-6 * height
        )
    assert bool(run.stop) == (length - sag - swing < 1e-4 * run.mechanism.size)


@given(st.floats(2, 5), st.floats(20, 120), st.floats(0.4, 1.4))
def test_a_falling_lid_turns_where_its_energy_says(power, length, start):
    builder = kg.Builder(length_unit="mm").joint("A", "R", "ground", "lid", at=(0, 0))
    builder.link("lid", mass=1, com=(300, 0), points={"pad": (600, 0)})
    builder.link("ground", points={"seat": (600, -150)})
    keys = {"ends": ("seat", "pad"), "stiffness": 10**power, "free_length": length + 40}
    machine = builder.force("buffer", "compression_spring", **keys).build()

    def left(angle):
        gap = math.dist((600, -150), (600 * math.cos(angle), 600 * math.sin(angle)))
        stored = 10**power / 2 * max(length + 40 - gap, 0) ** 2
        return 300 * GRAVITY * (math.sin(start) - math.sin(angle)) - stored

    lowest = brentq(left, -math.atan(150 / 600), 0.3)
    coarse = kg.simulate(machine, np.linspace(0, 0.7, 141), start={"A": start})
    turn = np.argmax(coarse.speeds["A"] > 0)
    fine = kg.simulate(machine, np.linspace(*coarse.times[turn - 1 :][:2], 400), start={"A": start})
    assert fine.inputs["A"].min() == pytest.approx(lowest, abs=(0.005 / 400) ** 2 * 1e7)
    assert fine.inputs["A"].min() > lowest - 1e-8
    assert np.ptp(coarse.energy) < 1e-7 * 300 * GRAVITY


def test_a_spring_that_is_squeezed_flat_ends_the_run():
    with pytest.warns(kg.KinegraphWarning, match="buffer bottoms out"):
        run = kg.simulate(dropped(1, 50), [1])
    flat = run.points["S"][-1, 1]
    assert flat < 0.2
    left = 2 * (GRAVITY * (500 - flat) - (50 - flat) ** 2 / 2) * 1000
    assert run.stop.speed == pytest.approx(-math.sqrt(left))


def test_a_light_weight_rests_on_a_closed_spring():
    run = kg.simulate(hanging().build(), [0, 1, 1000])
    assert not run.inputs["S"].any()
    assert kg.dynamics(run).reactions["S"]["weight"] == pytest.approx(0, abs=1e-12)


def test_a_damped_weight_comes_to_rest_on_a_closed_spring():
    machine = hanging(free_length=0.22).force("oil", "damper", joint="S", coefficient=20)
    run = kg.simulate(machine.build(), [0, 2, 100])
    assert run.inputs["S"][1:] == pytest.approx(-0.02, abs=1e-10)
    assert not run.speeds["S"].any()
    assert run.heat[1:] == pytest.approx(0.02 * GRAVITY, rel=1e-7)


def test_a_closed_spring_opens_when_the_pull_passes_its_tension():
    opens, rate = (20 - GRAVITY) / 10, math.sqrt(200)
    late = np.array([-0.5, -1e-6, 0.1, 0.7])
    run = kg.simulate(hanging().build(), opens + late, efforts={"S": lambda time: -10 * time})
    exact = -(late - np.sin(rate * late) / rate) / 20 * (late > 0)
    assert run.inputs["S"] == pytest.approx(exact, abs=1e-9)


def test_a_rotor_briefly_stretches_a_spring_at_each_turn():
    builder = kg.Builder(gravity=(0, 0)).joint("A", "R", "ground", "rotor", at=(0, 0))
    builder.link("rotor", inertia=1, points={"pin": (1, 0)}).link("ground", points={"post": (2, 0)})
    builder.force("k", "extension_spring", ends=("post", "pin"), stiffness=1e9, free_length=2.9999)
    assert kg.simulate(builder.build(), [2], speeds={"A": 3}).speeds["A"] == pytest.approx(-3)
    assert kg.simulate(builder.build(), [2], speeds={"A": 3.3}).speeds["A"] == pytest.approx(3.3)


@pytest.mark.parametrize(("way", "sign"), [("up", -1), ("down", 1)])
def test_a_one_way_spring_is_picked_up_late(way, sign):
    builder = kg.Builder().joint("A", "R", "ground", "door", at=(0, 0)).link("door", inertia=2)
    builder.force("late", "torsion_spring", joint="A", stiffness=800, rest=sign / 2, one_way=way)
    run = kg.simulate(builder.build(), [0.5 + math.pi / 40, 2 + math.pi / 20], speeds={"A": sign})
    assert run.inputs["A"] == pytest.approx([sign * 0.55, -sign], abs=1e-8)
