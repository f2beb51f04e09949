"""Motions that start at, pause at or turn back at a singular pose."""

import cmath
import math

import numpy as np
import pytest

import kinegraph as kg
from kinegraph.solvers.continuation.branch import Branch, first_track
from kinegraph.solvers.drive import drive_of
from tests.test_freedoms import loop, pins
from tests.test_sweep import drawn, elbow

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
    assert kg.sweep(drawn(1, 1, 2, 2, angle), input="J0").period == pytest.approx(2 * math.tau)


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
    assert kg.sweep(drawn(4, 1, 3, 2 + flaw)).period == pytest.approx(2 * math.tau)
    motion = kg.sweep(drawn(3, 1, 3, 1 + flaw), 12, input="J1")
    assert motion.angles["L2"] == pytest.approx(0, abs=1e-9)


def test_rates_are_bridged_over_a_change_point_that_rounding_has_blurred():
    for seed in range(40):
        flaw = np.random.default_rng(seed).uniform(-3e-11, 3e-11)
        mechanism, crossing = drawn(3, 1, 3, 1 + flaw), math.pi - 1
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


@pytest.mark.parametrize("seed", range(40))
def test_toggles_that_follow_each_other_do_not_hide_one_another(seed):
    """Dyads on one crank each come near a toggle; the traced branch must be the closed form's."""
    random, pin = np.random.default_rng(seed), 0.4 + 0j
    builder = kg.Builder(inputs=["O"]).joint("O", "R", "ground", "crank", at=(0, 0))
    for i, bearing in enumerate(np.cumsum(random.uniform(0.1, 0.8, 5))):
        reach = random.uniform(2, 4)
        pivot, rod = (reach - 0.4) * np.exp(1j * bearing), reach * random.uniform(0.4, 0.6)
        knee = elbow(pin, pivot, rod, reach - rod + 10 ** random.uniform(-8, -2))
        builder.joint(f"B{i}", "R", "crank", f"c{i}", at=(pin.real, pin.imag))
        builder.joint(f"C{i}", "R", f"c{i}", f"r{i}", at=(knee.real, knee.imag))
        builder.joint(f"D{i}", "R", "ground", f"r{i}", at=(pivot.real, pivot.imag))
    drive, turns = drive_of(builder.build()), np.linspace(0, math.tau, 12)
    exact, traced = drive.closed_form(), Branch(first_track(drive.start))
    assert traced.period == math.tau
    for name, path in exact.solve(turns).points.items():
        assert traced.solve(turns).points[name] == pytest.approx(path, abs=1e-8)
