"""The closed forms of the dyads, against continuation."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import kinegraph as kg
from kinegraph.kinematics.input_path import InputPath
from kinegraph.kinematics.motion import solved_of
from kinegraph.solvers.continuation.branch import Branch, first_curve
from kinegraph.solvers.drive import drive_of
from kinegraph.solvers.loops.solved import Solved
from tests.builders import assert_rigid, loop, on_a_grid, quietly

DYADS = {
    "RRR": "RRRR",
    "RRP": "RRRP",
    "PRR": "RPRR",
    "RPR": "RRPR",
    "PRP": "RPRP",
    "RPP": "RRPP",
    "PPR": "RPPR",
    "pushed": "PRRR",
    "trammel": "PRRP",
    "slotted lever": ["R", "slot", "R"],
    "yoke": ["R", "slot", "P"],
    "driven slot": ["slot", "R", "R"],
}


@given(st.sampled_from(list(DYADS)), st.integers(0, 10**6))
@settings(max_examples=100)
def test_closed_forms_agree_with_the_traced_branch(kind, seed):
    random = np.random.default_rng(seed)
    joints = [(t, *random.normal(size=(1 + (t != "R"), 2))) for t in DYADS[kind]]
    mechanism = loop(*joints).build().replace(inputs=["J0"])
    drive = drive_of(mechanism)
    assert drive.plan.complete
    traced = Branch(first_curve(drive.start))
    with warnings.catch_warnings(action="ignore", category=kg.KinegraphWarning):
        fast = kg.sweep(mechanism, 20)
    assert drive.path().ends == traced.ends
    assert (fast.range is None) == (traced.range is None)
    for sign, own, other in zip((-1, 1), fast.range or (), traced.range or (), strict=False):
        if sign in traced.ends:  # each follows a slider out to its first node past 10,000 sizes
            far = kg.sweep(mechanism, values=[own]).points.values()
            assert max(np.abs(at).max() for at in far) > 700 * mechanism.size
        else:
            assert own == pytest.approx(other, abs=1e-9)
    slow = InputPath(drive, traced).at(fast.inputs["J0"])
    for name in mechanism.joints:
        assert fast.points[name][1:-1] == pytest.approx(slow.points[name][1:-1], abs=1e-9)
    for link in mechanism.links:
        assert fast.angles[link] == pytest.approx(slow.angles[link], abs=1e-6)
    assert_rigid(fast)


@settings(max_examples=60)
@given(st.integers(0, 10**6))
def test_closed_form_rates_and_angles_equal_the_general_solver_s(seed):
    mechanism = kg.random_geometry(on_a_grid(seed), seed)
    if kg.mobility(mechanism).finite != 1:
        return
    motion = quietly(kg.sweep, mechanism, 9, speed=np.linspace(-1, 2, 10), acceleration=0.7)
    general = Solved(solved_of(motion).points, solved_of(motion).coordinates)
    given_rates = np.array([[np.linspace(-1, 2, 10)], [np.full(10, 0.7)]])
    for own, other in zip(
        solved_of(motion).rates(given_rates), general.rates(given_rates), strict=True
    ):
        for arrays, expected in zip((*own, motion.angles), (*other, general.angles), strict=True):
            scale = max(1, *(np.abs(array).max() for array in expected.values()))
            for name in arrays:
                assert arrays[name] == pytest.approx(expected[name], abs=1e-8 * scale)


@pytest.mark.parametrize("unit", [1, 1000])
def test_a_slider_that_runs_off_to_infinity_stays_in_closed_form(unit):
    """A block on a turning arm is pinned to one on a rail: it is at x = tan θ."""
    rail = (0, unit), (1, 0)
    tangent = loop(("R", (0, 0)), ("P", (0, unit), (0, 1)), ("R", (0, unit)), ("P", *rail)).build()
    for driven in ("J0", "J3"):
        assert drive_of(tangent, (driven,)).closed_form().ends == {-1: "endless", 1: "endless"}
        with pytest.warns(kg.KinegraphWarning, match="no end"):
            motion = kg.sweep(tangent, input=driven)
        x = motion.points["J2"][:, 0] / unit
        assert x == pytest.approx(-np.tan(motion.value("J0")), abs=1e-9)
        assert 10 < np.abs(x[[0, -1]]).min() <= np.abs(x).max() < 15
    assert kg.sweep(tangent, values=[0]).range == pytest.approx([-np.pi / 2, np.pi / 2], abs=1e-4)
