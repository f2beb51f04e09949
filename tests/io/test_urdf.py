"""URDF, against figures worked out on paper and against MuJoCo's own reader."""

import numpy as np
import pytest

import kinegraph as kg
from tests.builders import URDF_ARM, loaded, mimicking, quietly, urdf_joint


def test_fixed_links_merge_and_the_rest_is_reported(tmp_path):
    (tmp_path / "arm.urdf").write_text(URDF_ARM)
    with pytest.warns(kg.KinegraphWarning, match=r"inertia.*limits.*fixed.*\(mount\)") as caught:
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
