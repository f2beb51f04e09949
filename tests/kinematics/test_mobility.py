"""The freedoms that a mechanism's geometry really leaves."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import kinegraph as kg
from tests.builders import MOBILITY_CASES, bennett, parallel_cranks, pins, redrawn


def numbers(mechanism, **options):
    found = kg.mobility(mechanism, **options)
    return [found.instantaneous, found.finite, found.idle, found.redundant]


@pytest.mark.parametrize("name", MOBILITY_CASES)
def test_known_mechanisms_exact_and_read_off_a_drawing(name):
    builder, *expected = MOBILITY_CASES[name]
    assert numbers(builder.build()) == expected
    assert numbers(redrawn(builder.build(), 1, 1000, digits=5)) == expected


@given(
    st.sampled_from(list(MOBILITY_CASES)), st.integers(0, 10**6), st.sampled_from([1e-3, 1, 1e3])
)
def test_rigid_motion_scale_and_order_change_nothing(name, seed, scale):
    builder, *expected = MOBILITY_CASES[name]
    assert numbers(redrawn(builder.build(), seed, scale, digits=6)) == expected


def test_tolerance_decides_and_a_near_call_is_reported():
    almost = bennett(1e-3).build()
    assert kg.mobility(almost).near_call
    assert numbers(almost, tolerance=1e-6)[1] == 0
    assert numbers(almost, tolerance=2e-3)[1] == 1
    assert not kg.mobility(bennett().build()).near_call


def test_only_the_joints_involved_are_named():
    builder = pins((2, 1), (2, 3), (4, 3), builder=parallel_cranks(), prefix="x", first="bar")
    found = kg.mobility(builder.build())
    assert found.redundant_joints == ("c0J0", "c0J1", "c1J0", "c1J1", "c2J0", "c2J1")
    assert "c2J1" in found.notes[0]


def test_a_coupling_takes_a_freedom():
    five_bar = pins((0, 0), (0, 1), (1, 2), (2, 1.2), (2, 0)).build()
    assert numbers(five_bar.replace(couplings=[kg.Coupling("belt", "J0", "J4", 2)])) == [1, 1, 0, 0]


@pytest.mark.parametrize("seed", range(8))
def test_rounding_does_not_free_a_crank_that_differs(seed):
    assert kg.mobility(redrawn(parallel_cranks(1.05).build(), seed, 1, digits=5)).finite == 0
