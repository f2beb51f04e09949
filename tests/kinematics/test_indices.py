"""Design figures: stroke, time ratio, transmission angle and Grashof's rule."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import kinegraph as kg
from tests.builders import assert_rigid, drawn_four_bar, four_bar_by_dimensions, loop, pins


def test_rounding_is_not_taken_for_a_stroke():
    rhombus = pins((0, 0), (0.6, 0.8), (1.6, 0.8), (1, 0)).build()
    assert kg.extrema(rhombus, "L2").stationary.shape == (0, 2)
    assert kg.stroke(rhombus, "L2") == pytest.approx(0, abs=1e-10)
    with pytest.raises(kg.NoSolutionError, match="does not move"):
        kg.time_ratio(rhombus, "L2")


def test_a_slider_has_no_transmission_angle():
    yoke = loop(("R", (0, 0)), ("R", (1, 1)), ("P", (1, 1), (0, 1)), ("P", (2, 0), (1, 0)))
    with pytest.raises(kg.InputError, match="J2 slides"):
        kg.transmission_angle(yoke.build())


def opposite(a, b, c):
    """The angle between sides a and b of a triangle."""
    return math.acos((a * a + b * b - c * c) / (2 * a * b))


def test_crank_rocker_figures_match_the_cosine_rule():
    mechanism = drawn_four_bar(4, 1, 3.5, 3)
    gamma = kg.transmission_angle(mechanism)
    assert (gamma.min, gamma.max) == pytest.approx([opposite(3.5, 3, d) for d in (3, 5)], abs=1e-12)
    assert (gamma.argmin, gamma.argmax) == pytest.approx((math.tau - 1, math.pi - 1), abs=1e-9)
    assert len(gamma.stationary) == 2
    swing = opposite(4, 3, 4.5) - opposite(4, 3, 2.5)
    assert kg.stroke(mechanism, "L3") == pytest.approx(swing, abs=1e-12)
    lead = abs(opposite(4, 2.5, 3) - opposite(4, 4.5, 3))
    expected = (math.pi + lead) / (math.pi - lead)
    assert kg.time_ratio(mechanism, "J3") == pytest.approx(expected, abs=1e-9)


def test_offset_slider_crank_figures():
    mechanism = loop(("R", (0, 0)), ("R", (0, 1)), ("R", (4, 1)), ("P", (4, 1), (1, 0))).build()
    assert kg.stroke(mechanism, "J2.x") == pytest.approx(24**0.5 - 8**0.5, abs=1e-12)
    lead = math.asin(1 / 3) - math.asin(1 / 5)
    assert kg.time_ratio(mechanism, "J3") == pytest.approx((math.pi + lead) / (math.pi - lead))
    gamma = kg.transmission_angle(mechanism)
    assert np.sin([gamma.min, gamma.max]).min() == pytest.approx(math.sqrt(3) / 2)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda m: kg.stroke(m, "crank"), kg.NoSolutionError, "advances"),
        (lambda m: kg.time_ratio(m, "A", input="D"), kg.NoSolutionError, "not a crank"),
        (lambda m: kg.extrema(m, "tip"), kg.InputError, "did you mean 'tip"),
        (lambda m: kg.extrema(m, lambda motion: 1.0), kg.InputError, "expected"),
        (lambda m: kg.extrema(m, lambda motion: [[1], [1, 2]]), kg.InputError, "expected"),
        (lambda m: kg.grashof(kg.example("watt")), kg.InputError, "four pins"),
        (lambda m: kg.transmission_angle(kg.example("watt")), kg.InputError, "name the joint"),
        (lambda m: kg.is_crank(kg.example("slider-crank"), "D"), kg.InputError, "slides"),
    ],
)
def test_figures_that_do_not_exist(call, error, message):
    with pytest.raises(error, match=message):
        call(kg.example("four-bar"))


@given(st.integers(0, 10**6))
def test_grashof_agrees_with_the_solver_and_the_circuits(seed):
    mechanism = pins(*np.random.default_rng(seed).normal(size=(4, 2))).build()
    found = kg.grashof(mechanism)
    turning = [
        link for link, joint in (("L1", "J0"), ("L3", "J3")) if kg.is_crank(mechanism, joint)
    ]
    assert list(found.cranks) == turning
    circuits = kg.circuits(mechanism, 40)
    assert len(circuits) == (1 if found.kind == "triple-rocker" else 2)
    for circuit in circuits:
        assert circuit.closed
        assert len(circuit.dead_points) == (0 if "L1" in turning else 2)
        assert circuit.motion.points["J2"][0] == pytest.approx(circuit.motion.points["J2"][-1])
        assert_rigid(circuit.motion)


def test_grashof_kinds():
    kinds = {
        (4, 1, 3.5, 3): "crank-rocker",
        (1, 3, 3.5, 3): "double-crank",
        (4, 3, 1, 3.5): "double-rocker",
        (4, 3, 3.1, 3): "triple-rocker",
        (3, 1, 3, 1): "change-point",
    }
    assert {
        lengths: kg.grashof(four_bar_by_dimensions(*lengths)).kind for lengths in kinds
    } == kinds
