"""URDF, against figures worked out on paper and against MuJoCo's own reader."""

from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import kinegraph as kg
from tests.builders import URDF_ARM, loaded, mimicking, quietly, urdf_joint


def test_fixed_links_merge_and_the_rest_is_reported(tmp_path):
    (tmp_path / "arm.urdf").write_text(URDF_ARM)
    with pytest.warns(
        kg.KinegraphWarning, match=r"limits=True or --limits.*fixed.*\(mount\)"
    ) as caught:
        arm = kg.load(tmp_path / "arm.urdf")
    assert len(caught) == 1
    assert (arm.name, arm.ground, arm.space, arm.form) == ("arm", "base", "spatial", "drawn")
    assert arm.inputs == ("lift", "yaw", "reach", "grip")
    assert (arm.links["boom"].mass, list(arm.links["boom"].points)) == (2.5, ["motor"])
    assert (arm.joints["reach"].links, arm.joints["yaw"].axis) == (("boom", "ram"), (0, 0, 1))
    assert kg.mobility(arm).count == 4
    assert loaded(tmp_path, "arm.xml", URDF_ARM) == arm


def test_our_reading_moves_as_mujocos_does(tmp_path):
    mujoco = pytest.importorskip("mujoco", reason="needs the mujoco extra")
    arm = loaded(tmp_path, "arm.urdf", URDF_ARM)
    quietly(kg.save, arm, tmp_path / "arm.xml")
    results = []
    for name in ("arm.urdf", "arm.xml"):
        model = mujoco.MjModel.from_xml_path(str(tmp_path / name))
        model.opt.gravity = arm.gravity
        data = mujoco.MjData(model)
        for name, value in zip(arm.inputs, [0.4, -1.1, 0.07, 2.0], strict=True):
            data.joint(name).qpos = value
        mujoco.mj_forward(model, data)
        torques = [data.joint(name).qfrc_bias[0] for name in arm.inputs]
        results.append([*torques, *data.body("finger").xipos, *data.body("column").subtree_com])
    assert results[1] == pytest.approx(results[0], abs=1e-9)


def test_a_mimic_is_a_coupling_drawn_at_its_offset(tmp_path):
    arm = loaded(tmp_path, "m.urdf", mimicking('joint="lift" multiplier="-2" offset="0.5"'))
    assert arm.couplings["grip"] == kg.Coupling("grip", "lift", "grip", -2)
    assert (arm.inputs, kg.mobility(arm).count) == (("lift", "yaw", "reach"), 3)
    turned = loaded(
        tmp_path, "m.urdf", URDF_ARM.replace('"0.2 0 0" rpy="0 0', '"0.2 0 0" rpy="0.5 0')
    )
    assert arm.links["finger"].com == pytest.approx(turned.links["finger"].com)


def test_a_planar_joint_moves_across_its_axis(tmp_path):
    table = urdf_joint(
        "puck", "planar", "a", "b", "1 2 3", f"{np.pi / 2} 0 0", '<axis xyz="0 0 1"/>'
    )
    text = f'<robot xmlns="urn:x"><link name="a"/><link name="b"/>{table}</robot>'
    puck = loaded(tmp_path, "m.urdf", text).joints["puck"]
    assert puck == kg.Joint("puck", "E", ["a", "b"], (1, 2, 3), normal=(0, -1, 0))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (URDF_ARM.replace("continuous", "floating"), "joints.yaw: a floating joint"),
        (URDF_ARM.replace("continuous", "continous"), "did you mean 'continuous'"),
        (URDF_ARM.replace('child link="ram"', 'child link="boom"'), "child of both lift and reach"),
        (URDF_ARM.replace('parent link="base"', 'parent link="ram"'), "form a circle"),
        (URDF_ARM.replace('<link name="base"/>', ""), "joints.yaw.parent: unknown link 'base'"),
        (URDF_ARM.replace("0 0 0.3", "0 0 0,3"), "write a decimal point"),
        (URDF_ARM.replace("0 0 0.3", "0 0 ${h}"), "xacro"),
        (URDF_ARM.replace('rpy="1 0', 'ryp="1 0'), "unknown attribute 'ryp'"),
        (URDF_ARM.replace('"0 0 2"', '"0 0 0"').replace('"3"/>', '"-3"/>'), "2 problems"),
        (mimicking('joint="grip"'), "follows itself"),
        (mimicking('joint="mount"'), "both joints must be"),
        (URDF_ARM[:-5], "not valid XML"),
        ("<sdf/>", "is not URDF"),
        ('<robot><link name="a"/></robot>', "none that moves"),
        ('<!DOCTYPE robot [<!ENTITY a "b">]><robot name="&a;"/>', "declares XML entities"),
    ],
    ids=lambda value: value[:24],
)
def test_bad_files_name_their_fault(text, cause, tmp_path):
    with pytest.raises(kg.InputError, match=cause):
        loaded(tmp_path, "m.urdf", text)


def limited(tmp_path, text):
    (tmp_path / "m.urdf").write_text(text)
    return quietly(kg.load, tmp_path / "m.urdf", limits=True)


def lift_limit(attributes, text=URDF_ARM):
    return text.replace('lower="-3" upper="3" effort="1" velocity="1"', attributes, 1)


def test_limits_come_in_when_asked_for(tmp_path, cli):
    arm = limited(tmp_path, lift_limit('lower="-0.5" upper="1"'))
    assert [joint.limits for joint in arm.joints.values()] == [(-0.5, 1), None, (-3, 3), (-3, 3)]
    assert cli("sweep", tmp_path / "m.urdf", "--limits", "--json").json["range"] == [-0.5, 1]
    assert quietly(cli, "sweep", tmp_path / "m.urdf", "--json").json["range"] is None
    assert "--limits" in cli("mobility", "--help").out
    with pytest.raises(kg.InputError, match=r"lift\.limit: lower, 2, is above upper, 1"):
        limited(tmp_path, lift_limit('lower="2" upper="1"'))


def test_limits_that_shut_out_zero_leave_the_values_as_in_the_file(tmp_path):
    arm, free = (
        limited(tmp_path, lift_limit('lower="-3" upper="-0.07"')),
        loaded(tmp_path, "free.urdf", URDF_ARM),
    )
    assert kg.sweep(arm, 2).range == pytest.approx((-3, -0.07))
    at = {"lift": [-1.0], "yaw": [0.3], "reach": [0.1], "grip": [2.0]}
    held, expected = kg.statics(arm, values=at), kg.statics(free, values=at)
    for name in at:
        assert held.efforts[name] == pytest.approx(expected.efforts[name])
        assert held.motion.points[name] == pytest.approx(expected.motion.points[name])


def test_equal_limits_hold_a_joint_unless_they_were_never_set(tmp_path):
    held = limited(tmp_path, lift_limit('lower="0.4" upper="0.4"'))
    assert (held.joints["lift"].type, held.inputs) == ("weld", ("yaw", "reach", "grip"))
    lifted = kg.sweep(loaded(tmp_path, "free.urdf", URDF_ARM), values=[0.4]).points["grip"][0]
    assert held.joints["grip"].at == pytest.approx(lifted)
    unset = limited(tmp_path, lift_limit('lower="0" upper="0.0" effort="0" velocity="0"'))
    assert (unset.joints["lift"].type, unset.joints["lift"].limits) == ("R", None)


@pytest.mark.parametrize(
    ("mimic", "reach"),
    [
        ('multiplier="-2" offset="1"', (-1, 2)),
        ('multiplier="2" offset="4"', (-2.5, 0)),
        ('multiplier="-1" offset="9"', (-3, 3)),
    ],
)
def test_a_mimics_limits_stop_its_leader_if_they_leave_it_travel(mimic, reach, tmp_path):
    arm = limited(tmp_path, mimicking(f'joint="lift" {mimic}'))
    assert kg.sweep(arm, 2).range == pytest.approx(reach)


def test_merged_inertias_give_mujocos_mass_matrix(tmp_path):
    mujoco = pytest.importorskip("mujoco", reason="needs the mujoco extra")
    text = URDF_ARM.replace('iyy="0.01" izz="0.01" ixy="0"', 'iyy="0.02" izz="0.025" ixy="0.002"')
    arm = loaded(tmp_path, "arm.urdf", text.replace('0.05 0.02"/>', '0.05 0.02" rpy="1 2 3"/>'))
    quietly(kg.save, arm, tmp_path / "arm.xml")
    # MuJoCo 3.2 overlooks the rpy of an inertia, so it gets the motor's turned already.
    turn = Rotation.from_euler("xyz", (1, 2, 3)).as_matrix()
    turned = turn @ [[0.01, 0.002, 0], [0.002, 0.02, 0], [0, 0, 0.025]] @ turn.T
    robot = ElementTree.fromstring(text)
    robot.find("link[@name='motor']/inertial/inertia").attrib = {
        f"i{'xyz'[i]}{'xyz'[j]}": str(turned[i, j]) for i in range(3) for j in range(i, 3)
    }
    ElementTree.ElementTree(robot).write(tmp_path / "arm.urdf")
    torques = []
    for name in ("arm.urdf", "arm.xml"):
        model = mujoco.MjModel.from_xml_path(str(tmp_path / name))
        model.opt.gravity = 0
        data = mujoco.MjData(model)
        data.qpos, data.qvel, data.qacc = [0.4, -1, 0.1, 2], [1, 2, -1, 3], [2, -1, 1, 4]
        mujoco.mj_inverse(model, data)
        torques.append(data.qfrc_inverse)
    assert torques[1] == pytest.approx(torques[0], rel=1e-5)


def test_an_impossible_inertia_is_reported_and_left_out(tmp_path):
    (tmp_path / "m.urdf").write_text(URDF_ARM.replace('ixx="0.01"', 'ixx="1"', 1))
    with pytest.warns(kg.KinegraphWarning, match=r"no body can have \(column\)"):
        assert kg.load(tmp_path / "m.urdf").links["column"].inertia is None


def test_an_axis_may_have_attributes_that_other_readers_ignore(tmp_path):
    text = URDF_ARM.replace('<axis xyz="0 0 2"/>', '<axis rpy="0 0 0" xyz="0 0 2"/>')
    assert loaded(tmp_path, "a.urdf", text) == loaded(tmp_path, "b.urdf", URDF_ARM)


def test_an_unexpanded_argument_is_named_unless_it_is_in_a_mesh_path(tmp_path):
    with pytest.raises(kg.InputError, match=r"xacro expression '0 0 \$\(arg height\)'"):
        loaded(tmp_path, "m.urdf", URDF_ARM.replace("0 0 0.3", "0 0 $(arg height)"))
    mesh = '<link name="base"><visual><mesh filename="$(find a)/b.stl"/></visual></link>'
    assert loaded(tmp_path, "m.urdf", URDF_ARM.replace('<link name="base"/>', mesh)).inputs


def folded_four_bar(closure, kind="continuous", rocker=3):
    """A crank-rocker of 4, 1, 3.5 and 3, whose bars stand in one line at zero."""
    axis = '<axis xyz="0 1 0"/>'
    return (
        '<robot><link name="a"/><link name="b"/><link name="c"/><link name="d"/>'
        + urdf_joint("A", "continuous", "a", "b", "0 0 0", "0 0 0", axis)
        + urdf_joint("B", "continuous", "b", "c", "0 0 1", "0 0 0", axis)
        + urdf_joint("C", "continuous", "c", "d", "0 0 3.5", "0 0 0", axis)
        + f'<loop_joint name="D" type="{kind}">{axis}{closure.format(rocker)}</loop_joint></robot>'
    )


IN_ATTRIBUTES = '<link1 link="d" xyz="0 0 {}" rpy="0 0 0"/><link2 link="a" xyz="4 0 0"/>'
IN_ORIGINS = (
    '<link1 link="d"><origin xyz="0 0 {}"/></link1><link2 link="a"><origin xyz="4 0 0"/></link2>'
)


@pytest.mark.parametrize(
    ("closure", "kind"),
    [(IN_ORIGINS, "continuous"), (IN_ATTRIBUTES.replace("link2", "link1"), "spherical")],
)
def test_a_loop_joint_closes_its_loop(closure, kind, tmp_path):
    linkage = loaded(tmp_path, "m.urdf", folded_four_bar(closure, kind))
    assert (linkage.inputs, kg.mobility(linkage).finite) == (("A",), 1)
    motion = kg.sweep(linkage, 8)
    assert motion.range is None
    assert motion.points["B"][0] == pytest.approx([0, 0, 1], abs=1e-9)
    for one, other, length in [("A", "B", 1), ("B", "C", 3.5), ("C", "D", 3), ("D", "A", 4)]:
        apart = np.linalg.norm(motion.points[one] - motion.points[other], axis=1)
        assert apart == pytest.approx(length, abs=1e-9)


def test_a_loop_that_cannot_close_is_refused(tmp_path):
    with pytest.raises(kg.InputError, match=r"joints\.D: no pose .* stay 1\.5 m apart"):
        loaded(tmp_path, "m.urdf", folded_four_bar(IN_ATTRIBUTES, rocker=10))


def test_a_fixed_frame_is_a_named_point(tmp_path):
    links = '<link name="base"/><link name="boom"/>'
    joint = urdf_joint("lift", "continuous", "base", "boom", "0 0 1", "0 0 1.5707963267948966")
    frame = '<fixed_frame name="hook"><parent link="boom"/><origin xyz="2 0 0"/></fixed_frame>'
    robot = loaded(tmp_path, "m.urdf", f"<robot>{links}{joint}{frame}</robot>")
    assert robot.links["boom"].points["hook"] == pytest.approx((0, 2, 1))
