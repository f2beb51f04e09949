"""Outputs that stand still, idle rollers, and arguments of the wrong kind."""

import numpy as np
import pytest

import kinegraph as kg
from tests.test_freedoms import CASES, loop, pins


def test_rounding_is_not_taken_for_a_stroke():
    rhombus = pins((0, 0), (0.6, 0.8), (1.6, 0.8), (1, 0)).build()
    assert kg.extrema(rhombus, "L2").stationary.shape == (0, 2)
    assert kg.stroke(rhombus, "L2") == pytest.approx(0, abs=1e-10)
    with pytest.raises(kg.NoSolutionError, match="does not move"):
        kg.time_ratio(rhombus, "L2")


def test_a_pin_between_two_guides_has_a_value():
    wedge = (
        kg.Builder()
        .joint("A", "P", "ground", "a", at=(0, 0), axis=(1, 0))
        .joint("B", "P", "ground", "b", at=(2, 0), axis=(1, 0))
        .joint("C", "R", "a", "b", at=(1, 1))
        .build()
    )
    assert kg.sweep(wedge, 3, to=1).value("C") == pytest.approx([0] * 4)


def test_a_roller_follower_has_circuits():
    found = kg.circuits(CASES["roller follower"][0].build())
    assert [circuit.closed for circuit in found] == [True, True]


def test_a_slider_has_no_transmission_angle():
    yoke = loop(("R", (0, 0)), ("R", (1, 1)), ("P", (1, 1), (0, 1)), ("P", (2, 0), (1, 0)))
    with pytest.raises(kg.InputError, match="J2 slides"):
        kg.transmission_angle(yoke.build())


@pytest.mark.parametrize(("angular", "rows"), [(np.True_, 3), (2, 3), (None, 2)])
def test_angular_is_a_flag(angular, rows):
    assert len(kg.jacobian(kg.example("four-bar"), "tip", angular=angular)) == rows


@pytest.mark.parametrize(
    "keys",
    [
        {"measure": 3},
        {"measure": lambda points: "a"},
        {"lengths": {"crank": np.array([0.1 + 1j])}},
        {"lengths": {"crank": [10**400]}},
    ],
)
def test_a_batch_refuses_what_is_not_a_number(keys):
    with pytest.raises(kg.InputError, match="expected a"):
        kg.sweep_batch(kg.example("four-bar"), **{"lengths": {"crank": [0.1]}, **keys})
