"""Driving by a coordinate, a link's angle or a distance."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import kinegraph as kg
from tests.builders import five_link_suspension, four_bar_by_dimensions, quietly


@pytest.mark.parametrize("shift", [0, 5e4])
def test_a_suspension_of_ball_joints_is_driven_by_its_hub(shift):
    axle = five_link_suspension(shift)
    motion = kg.sweep(axle, 10, input="hub.z", to=366 + shift, speed=1)
    assert motion.inputs["hub.z"][0] == pytest.approx(316 + shift)
    assert motion.points["hub"][-1] - shift == pytest.approx((1.169988, 870.717254, 366), abs=1e-6)
    assert motion.velocities["hub"][:, 2] == pytest.approx(1)
    assert motion.accelerations["hub"][:, 2] == pytest.approx(0, abs=1e-12)


def test_without_a_joint_to_drive_the_liveliest_coordinate_is_taken():
    axle = five_link_suspension()
    assert list(kg.sweep(axle, 4).inputs) == ["hub.z"]
    assert kg.extrema(axle, "hub.y", to=366).min == pytest.approx(870.717254, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "input"),
    [
        ("four-bar", "tip.y"),
        ("four-bar", "coupler"),
        ("four-bar", ("B", "D")),
        ("slider-crank", "C.x"),
        ("watt", "F.y"),
        ("rssr", "C.z"),
        ("rssr", ("A", "C")),
        ("spherical-four-bar", "coupler.yaw"),
    ],
)
def test_any_input_gives_the_motion_and_the_work_of_the_joint(name, input):
    mechanism = kg.with_payload(kg.example(name), {"C": 1})
    by_joint = kg.sweep(mechanism, 5, to=0.05, speed=1)
    values = by_joint.value(input)
    motion = kg.sweep(mechanism, input=input, values=values, speed=1)
    for point, path in by_joint.points.items():
        assert motion.points[point] == pytest.approx(path, abs=1e-9)
    (joint,), (driven,) = by_joint.inputs, motion.inputs
    ahead, behind = (kg.sweep(mechanism, values=by_joint.inputs[joint] + h) for h in (1e-5, -1e-5))
    rate = (ahead.value(input) - behind.value(input)) / 2e-5
    assert motion.velocities["C"] * rate[:, None] == pytest.approx(
        by_joint.velocities["C"], abs=1e-6
    )
    effort, torque = (quietly(kg.statics, each).efforts for each in (motion, by_joint))
    assert effort[driven] * rate == pytest.approx(torque[joint], abs=1e-6)
    assert motion.assembly(-1).value(driven) == pytest.approx(values[-1])


def test_a_jack_carries_the_load_and_the_pins_no_moment():
    lever = kg.Builder().joint("A", "R", "ground", "bar", at=(0, 0))
    lever = lever.link("bar", mass=1, com=(3, 0), points={"lug": (1, 0)}).build()
    found = kg.statics(lever, input="lug.y", values=[0])
    assert found.efforts["lug.y"] == pytest.approx(3 * 9.80665)
    assert found.reactions["A"]["bar"][0] == pytest.approx((0, -2 * 9.80665))
    assert found.moments["A"]["bar"] == pytest.approx(0, abs=1e-12)


def test_two_coordinates_draw_a_straight_line():
    bent = kg.sweep(kg.example("two-link-arm"), to={"elbow": 1}).assembly(-1).mechanism
    motion = kg.sweep(bent, 7, to={"tip.x": 0.3, "tip.y": 0.2})
    start = motion.points["tip"][0]
    assert motion.points["tip"] == pytest.approx(np.linspace(start, (0.3, 0.2), 8))


def test_three_angles_turn_a_ball_jointed_link():
    head = kg.Builder().joint("neck", "S", "ground", "head", at=(0, 0, 0))
    head = head.link("head", points={"nose": (1, 0, 0)}).build()
    motion = kg.sweep(head, 3, to={"head.roll": 0.3, "head.pitch": -0.5, "head.yaw": 2})
    expected = Rotation.from_euler("xyz", (0.3, -0.5, 2)).as_matrix()
    assert motion.rotations["head"][-1] == pytest.approx(expected)


def test_a_file_may_name_such_an_input_also_by_dimensions():
    mechanism = four_bar_by_dimensions(4, 1, 3.5, 3, near=(3, 3)).replace(inputs=["B.y"])
    assert kg.from_dict(kg.to_dict(mechanism)) == mechanism
    motion = kg.sweep(mechanism, values=[0.5])
    assert motion.range == pytest.approx((-1, 1))
    assert motion.value("A") == pytest.approx(math.pi / 6)


def test_a_coordinate_that_turns_back_or_stands_still_says_so():
    engine = kg.example("slider-crank")
    with pytest.raises(kg.RangeError, match="turns back") as caught:
        kg.sweep(engine, input="C.x", to=9)
    assert np.ptp(caught.value.range) == pytest.approx(0.2)
    for still in ("C.y", "A.x", "ground", ("A", "B")):
        with pytest.raises(kg.SingularError, match="stays still"):
            kg.sweep(engine, input=still)
    with pytest.raises(kg.InputError, match=r"did you mean 'C\."):
        kg.sweep(engine, input="C.z")


def straight_arm(**elbow):
    arm = kg.example("two-link-arm")
    return arm.replace(joints={**arm.joints, "elbow": arm.joints["elbow"].replace(**elbow)})


@pytest.mark.parametrize(
    ("elbow", "bend"),
    [
        ({"limits": (0, 3)}, 1),
        ({"limits": (-3, 0)}, -1),
        ({"near": (0.4, -0.1)}, 1),
        ({"near": (0.4, 0.1)}, -1),
    ],
)
@pytest.mark.filterwarnings("error")
def test_a_straight_arm_draws_a_line_and_bends_the_way_it_may(elbow, bend):
    line = np.linspace((0.7, 0), (0.3, 0.2), 5)
    there = kg.sweep(straight_arm(**elbow), 4, to={"tip.x": 0.3, "tip.y": 0.2})
    lap = np.vstack([line, line[-2::-1], line[1:]])
    back = kg.sweep(straight_arm(**elbow), values=dict(zip(("tip.x", "tip.y"), lap.T, strict=True)))
    for motion, path in ((there, line), (back, lap)):
        assert motion.points["tip"] == pytest.approx(path, abs=1e-9)
        cosine = ((path**2).sum(axis=1) - 0.4**2 - 0.3**2) / (2 * 0.4 * 0.3)
        assert motion.value("elbow") == pytest.approx(
            bend * np.arccos(cosine.clip(-1, 1)), abs=1e-6
        )


def test_a_straight_arm_goes_no_further_out():
    with pytest.raises(kg.SingularError, match="singular"):
        quietly(kg.sweep, straight_arm(), to={"tip.x": 0.8, "tip.y": 0.1})


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.filterwarnings("error")
def test_a_lid_leaves_a_dead_point_on_the_side_that_its_limits_allow(side):
    lid = kg.Builder().joint("A", "R", "ground", "lid", at=(0, 0), limits=sorted((0, side)))
    lid = lid.link("lid", points={"edge": (5, 0)}).build()
    assert kg.sweep(lid, input="edge.x", to=4).points["edge"][-1] == pytest.approx((4, 3 * side))


def test_a_distance_ends_where_its_points_meet():
    cart = kg.Builder().joint("D", "P", "ground", "cart", at=(0, 0), axis=(1, 0), limits=(-9, 9))
    cart = cart.link("ground", points={"post": (2, 0)}).build()
    motion = kg.sweep(cart, input="post~D")
    assert motion.range == pytest.approx((0, 11))
    assert motion.stops == ("post~D", "D")
    assert motion.distance("post", "D") == pytest.approx(motion.inputs["post~D"], abs=1e-9)


@pytest.mark.parametrize("input", ["tip.y", "rocker", "A~C", "tip~D"])
def test_every_call_takes_such_an_input(input, tmp_path):
    by_joint = kg.example("four-bar")
    mechanism = by_joint.replace(inputs=[input])
    assert len(kg.circuits(mechanism, 8)) == 2
    rate = kg.sweep(by_joint, values=[-1e-5, 1e-5]).value(input) @ [-1, 1] / 2e-5
    assert kg.jacobian(mechanism, "B") * rate == pytest.approx(kg.jacobian(by_joint, "B"), abs=1e-8)
    assert kg.valid_inputs(mechanism)
    assert not kg.valid_inputs(mechanism, [input, "A"])
    with pytest.raises(kg.InputError, match="needs a joint"):
        kg.assur_decomposition(mechanism)
    with pytest.warns(kg.KinegraphWarning, match="no crank on the ground"):
        kg.save(mechanism, tmp_path / "m.pylinkage.json")


def test_what_cannot_move_is_no_valid_input():
    assert not any(
        kg.valid_inputs(kg.example("four-bar"), [still]) for still in ("A.x", "ground", "B~tip")
    )
    assert kg.valid_inputs(five_link_suspension(), ["hub.z"])
    assert kg.valid_inputs(kg.example("two-link-arm"), ["tip.x", "tip.y"])
