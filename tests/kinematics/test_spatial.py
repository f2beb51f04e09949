"""Spatial mechanisms, against their closed forms."""

import math

import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import kinegraph as kg
from tests.builders import (
    MOBILITY_CASES,
    X,
    Z,
    assert_equilibrium,
    assert_rates,
    assert_rigid,
    bennett,
    redrawn,
    stewart,
)


def circle(mechanism, pivot, point, angles):
    joint = mechanism.joints[pivot]
    turns = Rotation.from_rotvec(np.outer(angles, joint.axis) / np.linalg.norm(joint.axis))
    return joint.at + turns.apply(np.subtract(mechanism.joints[point].at, joint.at))


def follower(mechanism, b):
    """The follower's angle that keeps |BC|, on the drawn branch: α cos + β sin = γ."""
    start, quarter, half = circle(mechanism, "D", "C", [0, math.pi / 2, math.pi])
    center = (start + half) / 2
    rod = math.dist(mechanism.joints["B"].at, mechanism.joints["C"].at)
    to_b = np.vstack([mechanism.joints["B"].at, b]) - center
    alpha, beta = to_b @ (start - center), to_b @ (quarter - center)
    gamma = ((to_b**2).sum(axis=1) + (start - center) @ (start - center) - rod**2) / 2
    both = np.arctan2(beta, alpha) + np.outer([1, -1], np.arccos(gamma / np.hypot(alpha, beta)))
    return both[np.argmin(np.abs(np.sin(both[:, 0] / 2))), 1:]


@pytest.mark.parametrize("name", ["rssr", "spherical-four-bar"])
def test_four_bars_match_the_closed_form(name):
    mechanism = kg.example(name)
    motion = kg.sweep(mechanism, 50, speed=1)
    expected = follower(mechanism, circle(mechanism, "A", "B", motion.inputs["A"]))
    assert np.exp(1j * motion.value("D")) == pytest.approx(np.exp(1j * expected), abs=1e-10)
    assert_rigid(motion)
    assert_rates(mechanism, 0.7)
    assert kg.stroke(mechanism, "D") >= np.ptp(motion.value("D"))


def test_rssrr_matches_the_closed_form_with_both_inputs_moving():
    mechanism = kg.example("rssrr")
    motion = kg.sweep(mechanism, 20, to={"A": 0.8, "E": -0.6})
    back = Rotation.from_rotvec(np.outer(-motion.inputs["E"], X))
    expected = follower(mechanism, back.apply(circle(mechanism, "A", "B", motion.inputs["A"])))
    assert np.exp(-1j * motion.value("D")) == pytest.approx(np.exp(1j * expected), abs=1e-10)


def test_bennett_keeps_its_half_angle_relation():
    motion = kg.sweep(kg.example("bennett"), 90, speed=1)
    ratio = math.sin(0.9) / math.sin(0.2)
    first = (1.2 + motion.inputs["A"]) / 2
    second = math.atan(ratio / math.tan(0.6)) + motion.value("B") / 2
    balance = np.sin(first) * np.sin(second) - ratio * np.cos(first) * np.cos(second)
    assert balance == pytest.approx(0, abs=1e-10)
    assert motion.period == pytest.approx(math.tau)
    assert_rates(kg.example("bennett"), 2.0)


def test_overconstraint_that_is_rounded_warns_and_that_is_wrong_is_refused():
    rounded = redrawn(bennett().build(), 1, 1000, digits=6).replace(inputs=["J0"])
    with pytest.warns(kg.KinegraphWarning, match="loops stay open by up to"):
        motion = kg.sweep(rounded, 30)
    assert motion.value("J1") == pytest.approx(
        kg.sweep(bennett().build(), 30).value("J1"), abs=1e-3
    )
    with pytest.raises(kg.InputError, match="rigid"):
        kg.sweep(bennett(0.01).build(), input="J0")


def test_sarrus_moves_its_plate_on_a_line():
    motion = kg.sweep(kg.example("sarrus"), 40)
    assert motion.angles["plate"] == pytest.approx(0, abs=1e-6)
    assert np.ptp(motion.points["C"][1:-1, :2], axis=0) == pytest.approx(0, abs=1e-10)


def test_hookes_joint_and_a_screw():
    motion = kg.sweep(MOBILITY_CASES["Hooke's joint"][0].build(), 24, speed=1)
    cos, angle = 2 / math.sqrt(5), motion.inputs["J0"]
    expected = cos / (1 - (1 - cos**2) * np.cos(angle) ** 2)
    assert np.linalg.norm(motion.angular_velocities["L2"], axis=1) == pytest.approx(expected)
    jack = MOBILITY_CASES["screw jack"][0].build()
    motion = kg.sweep(jack, 5, to=500)
    assert motion.value("J1", "travel") == pytest.approx(-0.1 * motion.inputs["J0"])
    assert (motion.range, motion.period) == (None, None)
    lifted = kg.statics(jack, 2, loads=[kg.Load("L2", force=(50, 0, 0))])
    assert lifted.efforts["J0"] == pytest.approx(5)


def legs(mechanism, turn, shift):
    """The extensions that put the platform at a pose, in closed form."""
    ends = np.array([[mechanism.joints[f"{k}{i}"].at for i in range(1, 7)] for k in "US"])
    tops = Rotation.from_rotvec(turn).apply(ends[1] - [0, 0, 1.7]) + shift
    return np.linalg.norm(tops - ends[0], axis=1) - np.linalg.norm(ends[1] - ends[0], axis=1)


@given(st.integers(0, 10**6))
def test_stewart_platform_in_both_directions(seed):
    mechanism, random = kg.example("stewart"), np.random.default_rng(seed)
    turn, place = random.uniform(-0.2, 0.2, 3), random.uniform(-0.3, 0.3, 3) + 1.7 * Z
    extensions = dict(zip(mechanism.inputs, legs(mechanism, turn, place), strict=True))
    pose = kg.inverse_kinematics(mechanism, {"center": place}, {"platform": turn}, starts=0)[0]
    assert dict(pose.inputs) == pytest.approx(extensions, abs=1e-10)
    motion = kg.sweep(mechanism, 1, to=extensions)
    assert motion.points["center"][-1] == pytest.approx(place, abs=1e-10)
    assert motion.angles["platform"][-1] == pytest.approx(turn, abs=1e-10)
    twist = kg.jacobian(pose, "center", angular=True)
    moved = legs(mechanism, turn, place + 1e-6 * X) - legs(mechanism, turn, place - 1e-6 * X)
    assert twist @ moved / 2e-6 == pytest.approx([1, 0, 0, 0, 0, 0], abs=1e-7)


@pytest.mark.parametrize("kind", ["UCU", "SPS"])
def test_other_legs_and_their_idle_spins(kind):
    mechanism = stewart(kind).build()
    motion = kg.sweep(mechanism, 4, to={f"l{i}J1": 0.05 * i for i in range(6)})
    length = motion.distance("l5J0", "l5J2")
    assert length - length[0] == pytest.approx(motion.inputs["l5J1"])
    with pytest.raises(kg.InputError, match="can still move"):
        kg.sweep(mechanism, to={f"l{i}J1": 0.1 for i in range(5)})


def test_the_delta_robots_plate_stays_level():
    motion = kg.sweep(
        MOBILITY_CASES["Delta"][0].build(), 6, to={"a0J0": 0.3, "a1J0": -0.2, "a2J0": 0.1}
    )
    assert motion.angles["plate"] == pytest.approx(0, abs=1e-9)
    assert_rigid(motion)


LOOPS = ["RCCC", "RSCR", "RUSR", "RSPRR", "RRRRRRR", "RHCUP", "RSEP", "RUPUR"]


@given(st.sampled_from(LOOPS), st.integers(0, 10**6), st.sampled_from([1e-3, 1e3]))
@pytest.mark.filterwarnings("ignore::kinegraph.KinegraphWarning")
def test_any_loop_has_true_rates_and_forces_at_any_scale(kinds, seed, scale):
    chain = kg.Builder(space="spatial")
    links = ["ground", *(f"L{i}" for i in range(1, len(kinds))), "ground"]
    for i, kind in enumerate(kinds):
        chain.joint(f"J{i}", kind, *links[i : i + 2])
    mechanism = kg.random_geometry(chain.build(), seed % 30).replace(inputs=["J0"])
    motion = kg.sweep(mechanism, values=[0])
    value = np.mean(motion.range or 0.5)
    if kinds != "RSEP":  # whose puck spins idly
        if not motion.range or np.ptp(motion.range) > 0.2:
            assert_rates(mechanism, value)
        assert_equilibrium(kg.statics(mechanism, values=[value]))
    pitched = [
        attrs.evolve(j, pitch=j.pitch and j.pitch * scale) for j in mechanism.joints.values()
    ]
    other = redrawn(mechanism.replace(joints=pitched, links=[]), seed, scale)
    near, far = (kg.sweep(m, values=[value]).distance("J0", "J1") for m in (mechanism, other))
    assert far / scale == pytest.approx(near)
