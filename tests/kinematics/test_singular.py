"""Motions that start at, pass through or turn back at a singular pose."""

import cmath
import math

import numpy as np
import pytest

import kinegraph as kg
from tests.builders import (
    assert_rates,
    complex_path,
    drawn_four_bar,
    elbow,
    loop,
    parallel_cranks,
    pins,
)

pytestmark = pytest.mark.filterwarnings("ignore:the mechanism starts at a")


def xy(z):
    return z.real, z.imag


def pantograph(angle):
    b = cmath.rect(2, angle)
    return (
        kg.Builder(inputs=["O:a", "O:b"])
        .joint("O", "R", "ground", "a", "b", at=(0, 0))
        .joint("A", "R", "a", "c", at=(1, 0))
        .joint("B", "R", "b", "d", at=xy(b))
        .joint("C", "R", "c", "d", at=xy(1 + b))
        .build()
    )


@pytest.mark.parametrize("angle", [1e-7, 1e-8, 1e-9, 1e-10, 1e-11])
def test_a_start_a_hair_from_a_change_point_moves(angle):
    b = cmath.rect(1, angle)
    motion = kg.sweep(pins((0, 0), xy(b), xy(b + 3), (3, 0)).build(), 12)
    assert motion.period == math.tau
    assert motion.angles["L2"] == pytest.approx(0, abs=1e-9)
    assert kg.sweep(drawn_four_bar(1, 1, 2, 2, angle), input="J0").period == pytest.approx(
        2 * math.tau
    )


@pytest.mark.parametrize("offset", [1e3, 1e4, 1e5])
def test_a_flat_parallelogram_moves_far_from_the_origin(offset):
    places = (xy(offset * (1 + 2j) + cmath.rect(x, 0.7)) for x in (0, 1, 4, 3))
    assert kg.sweep(pins(*places).build(), values=[-2, 1, 2, 4, 8]).angles["L2"] == pytest.approx(
        0, abs=1e-9
    )


def test_held_inputs_stay_put_when_the_start_is_singular():
    motion = kg.sweep(pantograph(0), 12)
    assert motion.points["B"] @ [1, 1j] == pytest.approx(2, abs=1e-10)
    assert motion.angles["d"] == pytest.approx(motion.inputs["O:a"], abs=1e-9)
    stretched = pins((0, 0), (0, 1), (1, 1.5), (3, 2.5), (3, 0)).build()
    motion = kg.sweep(stretched.replace(inputs=["J0", "J4"]), 12)
    assert motion.points["J3"] @ [1, 1j] == pytest.approx(3 + 2.5j, abs=1e-10)
    assert motion.range[1] == pytest.approx(0, abs=1e-10)


@pytest.mark.parametrize("other", [0, -1, 0.5])
def test_values_of_several_inputs_may_fall_on_a_change_point(other):
    turn = np.linspace(0, math.tau, 13).repeat(2)
    motion = kg.sweep(pantograph(math.pi / 2), values={"O:a": turn, "O:b": other * turn})
    assert motion.angles["d"] == pytest.approx(turn, abs=1e-9)


def test_a_way_too_long_to_follow_is_not_called_singular():
    with pytest.raises(kg.RangeError, match="as far as can be followed"):
        kg.sweep(kg.example("two-link-arm"), to={"shoulder": 1e6, "elbow": 1})


def peaucellier(angle):
    b = 1 + cmath.rect(1, angle)
    c = elbow(0, b, 3, 1.5)
    d = (c / b).conjugate() * b
    return (
        kg.Builder(inputs=["Q"])
        .joint("O", "R", "ground", "l1", "l2", at=(0, 0))
        .joint("Q", "R", "ground", "crank", at=(1, 0))
        .joint("B", "R", "crank", "a", "b", at=xy(b))
        .joint("C", "R", "l1", "a", "c", at=xy(c))
        .joint("D", "R", "l2", "b", "d", at=xy(d))
        .joint("P", "R", "c", "d", at=xy(c + d - b))
        .build()
    )


@pytest.mark.parametrize("angle", [0.1, 0.3, 0.5, 1.0])
def test_peaucelliers_line_holds_at_and_past_its_limits(angle):
    mechanism, limit = peaucellier(angle), 2 * math.acos(0.75)
    motion, circuit = kg.sweep(mechanism), kg.follow_circuit(mechanism)
    assert motion.range == pytest.approx((-limit - angle, limit - angle), abs=1e-10)
    assert (circuit.closed, len(circuit.dead_points)) == (True, 2)
    for each in (motion, circuit.motion):
        assert each.points["P"][:, 0] == pytest.approx(3.375, abs=1e-9)
    batch = kg.sweep_batch(mechanism, at={"Q": [(1, 0)]})
    assert batch.points["P"][0, :, 0] == pytest.approx(3.375, abs=1e-9)


@pytest.mark.parametrize("flaw", [-3e-11, -1e-11, -3e-12, 3e-12, 1e-11, 3e-11])
def test_rounding_does_not_stop_a_change_point_mechanism(flaw):
    assert kg.sweep(drawn_four_bar(4, 1, 3, 2 + flaw)).period == pytest.approx(2 * math.tau)
    motion = kg.sweep(drawn_four_bar(3, 1, 3, 1 + flaw), 12, input="J1")
    assert motion.angles["L2"] == pytest.approx(0, abs=1e-9)


def test_rates_are_bridged_over_a_change_point_that_rounding_has_blurred():
    for seed in range(40):
        flaw = np.random.default_rng(seed).uniform(-3e-11, 3e-11)
        mechanism, crossing = drawn_four_bar(3, 1, 3, 1 + flaw), math.pi - 1
        motion = kg.sweep(mechanism, values=[-crossing], input="J1", speed=1)
        assert motion.angular_velocities["L2"] == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize("digits", [6, 8, 9, 10])
def test_a_circuit_closes_though_its_limits_are_ill_conditioned(digits):
    """A Whitworth mechanism whose crank pin all but meets the lever's pivot."""
    pin, axis, pivot = (
        np.round(xy(z * cmath.rect(1, 0.4)), digits) for z in (0.6 + 0.8j, 0.6 + 1.8j, -1j)
    )
    whitworth = loop(("R", (0, 0)), ("R", pin), ("P", pin, axis), ("R", pivot))
    assert kg.follow_circuit(whitworth.build()).closed


def test_parallelograms_keep_their_form():
    for builder, link in [
        (pins((0, 0), (0.6, 0.8), (3.6, 0.8), (3, 0)), "L2"),
        (parallel_cranks(), "bar"),
    ]:
        assert kg.sweep(builder.build(), values=[-9, 1, 2.5, 4, 6]).angles[link] == pytest.approx(
            0, abs=1e-9
        )


def test_a_kite_needs_two_turns():
    assert kg.sweep(drawn_four_bar(1, 1, 2, 2)).period == pytest.approx(2 * math.tau)


def test_a_parallelogram_has_exact_rates_at_its_change_points():
    parallelogram = pins((0, 0), (0, 1), (3, 1), (3, 0)).build()
    motion = kg.sweep(parallelogram, 360, speed=2)
    assert motion.angles["L2"] == pytest.approx(0, abs=1e-10)
    assert motion.velocities["J2"] == pytest.approx(motion.velocities["J1"], abs=1e-8)
    assert motion.accelerations["J2"] == pytest.approx(motion.accelerations["J1"], abs=1e-6)


def test_an_antiparallelogram_and_a_kite_keep_their_forms():
    crossed = kg.assemblies(pins((0, 0), (0, 1), (3, 1), (3, 0)).build())[1].mechanism
    motion = kg.sweep(crossed, 360, speed=1)
    a, b, c, d = (complex_path(motion, f"J{i}") for i in range(4))
    assert ((c - a) * np.conj(d - b)).imag == pytest.approx(0, abs=1e-9)  # a trapezium
    assert_rates(crossed, math.pi / 2)
    kite = kg.sweep(drawn_four_bar(1, 1, 2, 2, angle=math.pi / 2), 720)
    half = np.exp(0.5j * (kite.inputs["J0"] + math.pi / 2))
    assert (complex_path(kite, "J2") / half).imag == pytest.approx(0, abs=1e-9)


def test_a_start_at_a_change_point_takes_the_straight_branch_and_says_so():
    with pytest.warns(kg.KinegraphWarning, match="change point"):
        motion = kg.sweep(pins((0, 0), (1, 0), (4, 0), (3, 0)).build())
    assert motion.angles["L2"] == pytest.approx(0, abs=1e-9)
    assert motion.inputs["J0"][[0, -1]] == pytest.approx([0, math.tau])


def in_line(**keys):
    return loop(("R", (0, 0)), ("R", (1, 0), keys), ("R", (4, 0)), ("P", (4, 0), (1, 0))).build()


def test_an_in_line_slider_crank_moves_from_its_dead_centre():
    assert kg.sweep(in_line(), 2, speed=1).points["J2"][:, 0] == pytest.approx([4, 2, 4])
    with pytest.warns(kg.KinegraphWarning, match="dead point of J3"):
        assert kg.sweep(in_line(), input="J3").range == pytest.approx((0, 2), abs=1e-10)
    for side in (1, -1):
        motion = kg.sweep(in_line(near=(0, side)), 4, input="J3", to=1)
        assert np.all(side * motion.points["J1"][1:, 1] > 0)


def test_three_collinear_pins_do_not_stop_the_solver():
    """A coupler built of three bars in a line is rigid, though not to first order."""
    b, c, middle = (0.6, 0.8), (3.6, 2.8), (1.6, 0.8 + 2 / 3)
    builder = kg.Builder().joint("A", "R", "ground", "crank", at=(0, 0))
    builder.joint("B", "R", "crank", "long", "left", at=b).joint(
        "M", "R", "left", "right", at=middle
    )
    builder.joint("C", "R", "rocker", "long", "right", at=c)
    mechanism = builder.joint("D", "R", "ground", "rocker", at=(4, 0)).build()
    motion = kg.sweep(mechanism, speed=1)
    for arrays in (motion.points, motion.velocities):
        assert arrays["M"] == pytest.approx((2 * arrays["B"] + arrays["C"]) / 3, abs=1e-7)
