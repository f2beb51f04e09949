"""The closed forms of the dyads, against continuation."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import kinegraph as kg
from kinegraph.kinematics.motion import solved_of
from kinegraph.kinematics.sweeping import Course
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
    assert (fast.range or ()) == pytest.approx(traced.range or (), abs=1e-9)
    slow = Course(drive, traced).at(fast.inputs["J0"])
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
