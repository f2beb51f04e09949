"""Every inverse solution in space, against Denavit–Hartenberg products and closed forms."""

import contextlib
import itertools
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

import kinegraph as kg
from tests.builders import X, Y, Z, five_link_suspension, loop
from tests.spatial_cases import (
    QUARTER,
    ROD,
    Arm,
    delta_angles,
    delta_robot,
    linear_delta,
    miss,
    parallel_axes_arm,
    sixteen_solution_arm,
    spokes,
    tilting_platform,
    wrist_arm,
)

pytestmark = pytest.mark.filterwarnings("error::kinegraph.KinegraphWarning")


def test_an_arm_with_sixteen_solutions():
    arm, values = sixteen_solution_arm()
    rows = arm.solve(values)
    assert len(np.unique(rows.round(5), axis=0)) == len(rows) == 16
    assert (np.diff(np.linalg.norm(rows, axis=1)) > 0).all()


def test_a_nearly_special_arm_has_eight():
    twists = 1.5707964 * np.array([-1, -1, 1, -1, -1, 1])
    rises = [0, 0.11531961, 0.45735025, 0.16493249, 0, 0.7245597]
    arm, values = (
        Arm(twists, [0, 0.00508904, 0, 0, 0, 0.8681647], rises),
        [0.8, -1.4, -2.8, -2.9, 1.9, 2.5],
    )
    rows = arm.solve(values)
    assert len(rows) == 8
    assert miss(rows, values) < 1e-9


def drawn_arm(kind, random):
    quarter = random.choice([QUARTER, 3.14159 / 2, 1.5708])
    if kind == "general":
        return Arm(*random.uniform(-2, 2, (3, 6)), slides=random.choice(12, 2).tolist())
    if kind == "grid":  # no two axes coincide, no three are parallel, and no four meet
        twists = quarter * np.array([1, random.integers(2), 1, random.integers(2), -1, 0])
        offsets = random.integers(0, 2, (2, 6)) * random.integers(1, 4, (2, 6)) / 4
        offsets[0, [1, 3]] += 0.25
        return Arm(twists, *offsets)
    return {"wrist": wrist_arm, "parallel": parallel_axes_arm}[kind](quarter)


@pytest.mark.parametrize("kind", ["general", "grid", "wrist", "parallel"])
@settings(max_examples=12)
@given(seed=st.integers(0, 2**32))
def test_the_pose_that_made_a_target_is_among_its_solutions(kind, seed):
    random = np.random.default_rng(seed)
    arm, values = drawn_arm(kind, random), random.uniform(-np.pi, np.pi, 6)
    rows = arm.solve(values)
    assert miss(rows, values) < 1e-7
    assert len(rows) % 2 == 0  # complex ones come in pairs


def test_a_wrist_at_its_singularity_shares_the_turn():
    with pytest.warns(kg.KinegraphWarning, match="q3, q5 can still move"):
        rows = wrist_arm().solve([0.3, 0.5, -0.4, 0.9, 0, 0.3])
    assert rows[0] == pytest.approx([0.3, 0.5, -0.4, 0.6, 0, 0.6], abs=1e-6)
    assert len(rows) == 7  # three other postures, each with a wrist that flips


@pytest.mark.parametrize("bend", [1e-3, 1e-5, 1e-7])
def test_a_wrist_beside_its_singularity(bend):
    rows = wrist_arm().solve(values := [0.3, 0.5, -0.4, 0.9, bend, 0.3])
    assert len(rows) == 8
    assert miss(rows, values) < 1e-7


@pytest.mark.parametrize("make", [wrist_arm, parallel_axes_arm])
@settings(max_examples=8)
@given(quarters=st.lists(st.integers(-1, 2), min_size=6, max_size=6))
def test_singular_targets_on_a_grid_have_each_solution_once(make, quarters):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "at the target")
        rows = make().solve(QUARTER * np.array(quarters))
    assert all(miss(np.delete(rows, k, 0), rows[k]) > 1e-3 for k in range(1, len(rows)))
    assert len(rows) <= 8


def test_a_straight_wrist_keeps_within_narrow_limits():
    arm = wrist_arm(limits=[None] * 3 + [(-0.1, 0.1), (-2, 2), (-3, 3)])
    with pytest.warns(kg.KinegraphWarning, match="q3, q5 can still move"):
        rows = arm.solve([0.3, 0.5, -0.4, 0.05, 0, 2.9])
    assert miss(rows, [0.3, 0.5, -0.4, 0.1, 0, 2.85]) < 1e-8


@pytest.mark.parametrize(("stretch", "count"), [(-1e-7, 8), (0, 4), (1e-7, 0)])
def test_the_edge_of_reach(stretch, count):
    arm = Arm(QUARTER * np.array([1, 0, -1, 1, -1, 0]), [0, 4, 0, 0, 0, 0], [0, 0, 1, 3, 0, 0])
    points, angles = arm.target([0.3, 0.5, -QUARTER, 0.4, 0.7, 0.2])
    points = {"tip": points["tip"] * (1 + stretch)}
    if count:
        assert len(kg.inverse_kinematics(arm.mechanism, points, angles)) == count
    else:
        with pytest.raises(kg.RangeError, match=r"out of reach.* to 7\.07107"):
            kg.inverse_kinematics(arm.mechanism, points, angles)


def test_a_scara_with_a_rounded_half_turn_has_both_elbows():
    arm = Arm([0, 3.14159, 0, 0], [325, 275, 0, 0], [387, 0, 100, 50], slides=[2])
    with pytest.warns(kg.KinegraphWarning, match="miss it by up to .e-06"):
        found = kg.inverse_kinematics(arm.mechanism, {"tip": (300, 200, 100)}, {"hand": 0.5 * Z})
    bend = np.arccos((300**2 + 200**2 - 325**2 - 275**2) / (2 * 325 * 275))
    assert sorted(pose.inputs["q1"] for pose in found) == pytest.approx([-bend, bend], abs=1e-4)


@pytest.mark.parametrize("bearing", [0, 3, np.pi])
def test_a_palletiser_keeps_its_tool_upright_at_any_bearing(bearing):
    arm = Arm([QUARTER, 0, 0, QUARTER], [0, 0.3, 0.3, 0.1], [0.2, 0, 0, 0])
    points, _ = arm.target([bearing, 0.4, -0.9, 0.5])
    found = kg.inverse_kinematics(arm.mechanism, points, {"hand": (0, 0, None)})
    rows = np.array([[*pose.inputs.values()] for pose in found])
    assert len(rows) == 2  # bent over backwards, the wrist would be too far
    assert max(miss(rows, [bearing, *q]) for q in [(0.4, -0.9, 0.5), (-0.5, 0.9, -0.4)]) < 1e-9


def test_limits_leave_solutions_out_and_may_lie_a_turn_away():
    values = [-2.5, 0.5, -0.4, 0.9, 0.7, 0.3]
    every = wrist_arm().solve(values)
    rows = wrist_arm(limits=[(-0.1, 6), None, None, None, (0, 3), None]).solve(values)
    every[:, 0] += 2 * np.pi * (every[:, 0] < -0.1)
    expected = every[(every[:, 0] < 6) & (every[:, 4] > 0) & (every[:, 4] < 3)]
    assert sorted(rows.round(7).tolist()) == sorted(expected.round(7).tolist())
    assert rows[:, 0].max() > np.pi
    with pytest.raises(kg.RangeError, match=r"within the limits: a solution needs q\d = "):
        wrist_arm(limits=[(-0.01, 0.01)] * 6).solve(values)


@pytest.mark.parametrize("elbow", [(-3, 3), (-0.7, 0)])
def test_a_redundant_arm_gets_the_nearest_solution(elbow):
    limits = [(-3, 3)] * 3 + [elbow] + [(-3, 3)] * 3
    twists, rises = QUARTER * np.array([-1, 1, 1, -1, -1, 1, 0]), [0.3, 0, 0.4, 0, 0.4, 0, 0.1]
    arm, values = (
        Arm(twists, [0, 0, 0.08, -0.08, 0, 0.09, 0], rises, limits=limits),
        [0.5, 0.6, 0.7, -0.65, 0.3, 0.4, 0.2],
    )
    with pytest.warns(kg.KinegraphWarning, match="one of a family"):
        (row,) = arm.solve(values)
    goal = arm.frames(values)[-1]

    def gap(q):
        apart = np.linalg.solve(goal, arm.frames(q)[-1])
        return [*apart[:3, 3], *(apart - apart.T)[[0, 0, 1], [1, 2, 2]]]

    best = minimize(
        lambda q: q @ q, values, bounds=limits, constraints={"type": "eq", "fun": gap}, tol=1e-12
    )
    assert row @ row <= best.fun + 1e-7
    assert elbow[0] - 1e-8 <= row[3] <= elbow[1] + 1e-8


def test_a_leg_drawn_straight():
    leg = loop(("R", 0 * X, X), ("R", -5 * Y, Y), ("R", -5 * Y - 20 * Z, Y), last="shin")
    leg = leg.link("shin", points={"foot": (0, -5, -40)}).build()
    hip = np.arccos(0.75)
    for starts in (0, 200):
        pose = kg.inverse_kinematics(leg, {"foot": (0, -5, -30)}, starts=starts)[0]
        assert np.abs([*pose.inputs.values()]) == pytest.approx([0, hip, 2 * hip], abs=1e-9)
    stretched = kg.inverse_kinematics(leg, {"foot": (0, -5, -40)})
    assert len(stretched) == 2
    assert [*stretched[0].inputs.values()] == pytest.approx([0, 0, 0], abs=1e-6)


def test_a_delta_robot_with_a_level_plate_has_eight():
    found = kg.inverse_kinematics(delta_robot(), {"tip": (0.3, 0.5, -1.1)}, {"plate": (0, 0, 0)})
    rows = np.array([[*pose.inputs.values()] for pose in found])
    assert len(rows) == 8
    assert (
        max(miss(rows, each) for each in itertools.product(*delta_angles((0.3, 0.5, -1.1)))) < 1e-9
    )


def test_a_delta_robot_keeps_its_plate_level():
    robot = delta_robot()
    found = kg.inverse_kinematics(robot, {"tip": (0.3, 0.5, -1.1)})
    assert np.degrees([*found[0].inputs.values()]) == pytest.approx(
        [47.504, -11.569, 21.378], abs=1e-3
    )
    level = [bool(np.abs(pose.angles["plate"]).max() < 1e-9) for pose in found]
    assert [pose.reachable for pose in found] == level == [True] * 8 + [False] * (len(found) - 8)
    assert kg.workspace(robot, "tip").bounds[:, 0] == pytest.approx([-ROD, ROD], abs=1e-5)


@pytest.mark.parametrize("angles", [None, {"plate": (0, 0, 0)}])
def test_a_delta_robot_on_universal_joints(angles):
    tip = np.array([10, 20, 30])
    with contextlib.nullcontext() if angles else pytest.warns(match="may be incomplete"):
        found = kg.inverse_kinematics(linear_delta(), {"tip": tip}, angles)
    rises = [(110**2 + 200**2 - ((110 * out - tip)[:2] ** 2).sum()) ** 0.5 for out, _ in spokes()]
    expected = itertools.product(*((30 - 200 - rise, 30 - 200 + rise) for rise in rises))
    rows = sorted([*np.round([*pose.inputs.values()], 6)] for pose in found if pose.reachable)
    assert np.array(rows) == pytest.approx(np.array([*expected]), abs=1e-5)


def test_endless_rails_leave_the_width_of_a_workspace_finite():
    half = np.sqrt(110**2 + 200**2 - 0.75 * 110**2)
    bounds = kg.workspace(linear_delta(), "tip").bounds
    assert bounds[:, 0] == pytest.approx([110 - np.hypot(110, 200), half - 55], abs=1e-4)
    assert bounds[:, 2].tolist() == [-np.inf, np.inf]


def test_a_free_yaw():
    machine, target = tilting_platform(), ({"c": (None, None, 0.11)}, {"plate": (0.15, 0.1, None)})
    (pose,) = kg.inverse_kinematics(machine, *target, starts=0)
    assert [*pose.inputs.values()] == pytest.approx([0.018094, 0.233605, 0.028525], abs=1e-6)


def test_the_given_parts_of_a_rotation_vector_are_met():
    arm = Arm([QUARTER, 0, 0, QUARTER, 0], [0, 0.4, 0.3, 0, 0], [0.2, 0, 0, 0, 0.1])
    points, angles = arm.target(values := [0.7, 0.4, -0.9, 0.2, 0.5])
    with pytest.warns(kg.KinegraphWarning, match="may be incomplete"):
        found = kg.inverse_kinematics(
            arm.mechanism, points, {"hand": [*angles["hand"][:2], None]}, starts=30
        )
    assert miss(np.array([[*pose.inputs.values()] for pose in found]), values) < 1e-9
    for pose in found:
        assert pose.angles["hand"][:2] == pytest.approx(angles["hand"][:2], abs=1e-10)


def test_a_failed_search_is_not_out_of_reach():
    arm = loop(("H", 0 * X, {"axis": Z, "pitch": 0.1}), ("R", X, Z), last="hand")
    arm = arm.link("hand", points={"tip": 2 * X}).build()
    with pytest.raises(kg.RangeError, match="found no solution, but one may exist") as caught:
        kg.inverse_kinematics(arm, {"tip": (-2, 0, 0)}, starts=5)
    assert "out of reach" not in str(caught.value)


def test_only_a_sum_of_lengths_shows_a_redundant_arm_to_be_short():
    arm = Arm([QUARTER, 0, 0, 0], [0, 1, 1, 1], [0] * 4, limits=[(-1, 1)] * 4).mechanism
    with pytest.raises(kg.RangeError, match="is out of reach"):
        kg.inverse_kinematics(arm, {"tip": (3.01, 0, 0)}, starts=10)
    with pytest.raises(kg.RangeError, match=r"one may exist.*reaches from 2\.0806 to 3$"):
        kg.inverse_kinematics(arm, {"tip": (1, 0, 0)}, starts=10)


def test_a_suspension_has_no_joint_to_drive():
    axle = five_link_suspension()
    found = kg.inverse_kinematics(axle, {"hub": (None, None, 366)})
    assert found[0].points["hub"] == pytest.approx([1.169988, 870.717254, 366], abs=1e-6)
    assert found[0].reachable
    assert kg.workspace(axle, "hub").bounds[1, 2] > 366
