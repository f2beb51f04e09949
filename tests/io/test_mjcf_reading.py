"""MJCF as people write it, against MuJoCo's own kinematics and forces."""

import sys

import numpy as np
import pytest

import kinegraph as kg
from tests.builders import MOBILITY_CASES, loaded, quietly, round_trip

mujoco = pytest.importorskip("mujoco", reason="needs the mujoco extra")

ARM = """<mujoco model="arm">
  <default><geom type="capsule" size="0.02"/>
    <default class="sprung"><joint stiffness="3" springref="20" damping="0.1"/></default>
  </default>
  <worldbody>
    <site name="hook" pos="0 0.1 0.9"/>
    <body name="boom" pos="0 0 0.5" euler="10 20 30">
      <joint name="slew" axis="0 0 1"/>
      <joint name="lift" class="sprung" axis="0 1 0" pos="0.02 0 0" range="-60 45"/>
      <geom fromto="0 0 0 0.4 0 0"/>
      <body name="motor" pos="0.4 0 0" euler="0 40 0"><geom type="box" size="0.03 0.04 0.05"/>
        <body><joint name="reach" type="slide" axis="1 1 0" ref="0.1" range="0 0.3"/>
          <geom fromto="0 0 0 0.1 0.1 0"/><site name="tip" pos="0.1 0.1 0"/>
        </body>
      </body>
    </body>
  </worldbody>
  <tendon>
    <spatial name="cord" stiffness="40" springlength="0.1 0.5">
      <site site="hook"/><site site="tip"/></spatial>
    <fixed stiffness="7" springlength="0.5"><joint joint="reach" coef="-2"/></fixed>
  </tendon>
</mujoco>"""

LINKAGE = """<mujoco><default><geom size="0.1"/><joint axis="0 1 0"/></default>
  <worldbody><site name="pivot" pos="4 0 0"/>
    <body name="crank"><joint name="A"/><geom/>
      <body name="rod" pos="0 0 1"><joint name="B"/><geom pos="1 0 0"/>
        <body name="rocker" pos="4 0 2"><joint name="C"/><geom/><site name="end" pos="0 0 -3"/>
    </body></body></body>
  </worldbody>
  <equality><connect name="D" body1="rocker" anchor="0 0 -3"/></equality>
  <actuator><position joint="A"/></actuator>
</mujoco>"""


def posed(text, values):
    model = mujoco.MjModel.from_xml_string(text)
    data = mujoco.MjData(model)
    for name, value in values.items():
        data.joint(name).qpos += value
    mujoco.mj_forward(model, data)
    return data


@pytest.mark.parametrize("lift", [-0.9, 0.7])
def test_an_arm_moves_and_weighs_as_in_mujoco(lift, tmp_path):
    arm, at = loaded(tmp_path, "arm.xml", ARM), {"slew": 0.5, "lift": lift, "reach": 0.15}
    assert (arm.name, arm.inputs) == ("arm", tuple(at))
    assert arm.joints["lift"].limits == pytest.approx(np.radians([-60, 45]))
    assert arm.joints["reach"].limits == pytest.approx((-0.1, 0.2))
    held, data = kg.statics(arm, values={k: [x] for k, x in at.items()}), posed(ARM, at)
    assert held.motion.points["tip"][0] == pytest.approx(data.site("tip").xpos)
    assert [held.efforts[k][0] for k in at] == pytest.approx(data.qfrc_bias - data.qfrc_passive)


def test_inertias_from_shapes_go_out_again_unchanged(tmp_path):
    quietly(kg.save, loaded(tmp_path, "arm.xml", ARM), tmp_path / "out.xml")
    there, here = (posed(text, {"lift": 0.3}) for text in (ARM, (tmp_path / "out.xml").read_text()))
    assert here.joint("reach").qacc == pytest.approx(there.joint("reach").qacc, rel=0.02)
    assert here.joint("lift").qacc == pytest.approx(there.joint("lift").qacc, rel=0.02)


def test_joints_without_a_motor_are_inputs_after_those_with_one(tmp_path):
    text = ARM.replace("<tendon>", '<actuator><motor joint="lift"/></actuator><tendon>')
    assert loaded(tmp_path, "m.xml", text).inputs == ("lift", "slew", "reach")


def test_includes_and_other_encodings_are_read(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts/arm.xml").write_text(ARM)
    scene = '<?xml version="1.0" encoding="UTF-16"?><mujoco model="arm">{}</mujoco>'
    (tmp_path / "scene.mjcf").write_text(scene.format('<include file="parts/arm.xml"/>'), "utf-16")
    assert quietly(kg.load, tmp_path / "scene.mjcf") == loaded(tmp_path, "arm.xml", ARM)


@pytest.mark.parametrize(
    "text",
    [
        LINKAGE,
        LINKAGE.replace('<position joint="A"/>', ""),
        LINKAGE.replace('body1="rocker" anchor="0 0 -3"', 'site1="end" site2="pivot"'),
    ],
)
def test_a_connect_closes_a_loop(text, tmp_path):
    linkage = loaded(tmp_path, "m.xml", text)
    assert (linkage.inputs, kg.mobility(linkage).finite) == (("A",), 1)
    motion = kg.sweep(linkage, values=[1.0])
    a, b, c = (motion.angles[link][0, 1] for link in ("crank", "rod", "rocker"))
    data = posed(text, {"A": a, "B": b - a, "C": c - b})
    assert (a, *data.site("end").xpos) == pytest.approx((1, 4, 0, 0), abs=1e-9)


def test_a_loop_that_is_open_in_the_file_is_closed(tmp_path):
    text = LINKAGE.replace('body1="rocker" anchor="0 0 -3"', 'site1="end" site2="pivot"')
    (tmp_path / "m.xml").write_text(text.replace('pos="4 0 0"', 'pos="3 0 0.5"'))
    with pytest.warns(kg.KinegraphWarning, match=r"count from where they are drawn \(B at"):
        linkage = kg.load(tmp_path / "m.xml")
    assert linkage.links["rocker"].points["end"] == pytest.approx((3, 0, 0.5))
    assert linkage.joints["B"].at == pytest.approx((0, 0, 1))


def test_a_free_body_that_a_loop_holds_is_a_link_and_a_loose_one_is_not(tmp_path):
    props = """<body name="stay" pos="2 0 4"><freejoint/><geom/></body>
        <body name="ball" pos="9 9 9"><freejoint/><geom/></body></worldbody>"""
    text = LINKAGE.replace("</worldbody>", props)
    text = text.replace("</equality>", '<weld body1="stay" body2="rod"/></equality>')
    linkage, plain = loaded(tmp_path, "m.xml", text), loaded(tmp_path, "plain.xml", LINKAGE)
    assert list(linkage.links) == list(plain.links)
    assert linkage.links["rod"].mass == pytest.approx(2 * plain.links["rod"].mass)
    assert linkage.links["rod"].com == pytest.approx((1.5, 0, 2.5))


def test_what_is_lost_is_named(tmp_path):
    text = ARM.replace('<joint name="slew" axis="0 0 1"/>', "").replace(
        '<body name="boom" pos="0 0 0.5" euler="10 20 30">',
        '<body name="base"><freejoint/><geom size="1 1"/><body name="boom" gravcomp="1">',
    )
    text = text.replace("</worldbody>", "</body></worldbody>").replace(
        " ref=", ' armature="1" ref='
    )
    (tmp_path / "m.xml").write_text(text.replace("<site site", '<site site="tip"/><site site', 1))
    said = r"gravcomp.*`ref`.*\(reach\).*tendons that bend.*\(cord\).*now fixed \(base\).*rotor"
    with pytest.warns(kg.KinegraphWarning, match=said):
        assert kg.load(tmp_path / "m.xml").joints["lift"].links == ("ground", "boom")


def equality(text):
    return ARM.replace("<tendon>", f"<equality>{text}</equality><tendon>")


@pytest.mark.parametrize(
    "belt",
    [
        '<joint joint1="lift" joint2="slew" polycoef="0.1 -2 0 0 0"/>',
        '<tendon tendon1="belt" polycoef="0.2 0 0 0 0"/>',
    ],
)
def test_joint_equalities_couple_or_hold(belt, tmp_path):
    fixed = (
        '<fixed name="belt"><joint joint="lift" coef="2"/><joint joint="slew" coef="4"/></fixed>'
    )
    text = equality(belt + '<joint joint1="reach" polycoef="0.05 0 0 0 0"/>')
    text = text.replace("</tendon>", f"{fixed}</tendon>")
    arm = loaded(tmp_path, "m.xml", text)
    assert (arm.inputs, arm.joints["reach"].type) == (("slew",), "weld")
    data = posed(text, {"slew": 0.3, "lift": -0.5, "reach": 0.05})
    assert data.efc_pos == pytest.approx([0, 0])
    assert kg.sweep(arm, values=[0.3]).points["tip"][0] == pytest.approx(data.site("tip").xpos)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (equality('<joint joint1="lift" joint2="slew" polycoef="0 1 1 0 0"/>'), "is not linear"),
        (equality('<tendon tendon1="cord"/>'), "is no ratio between two joints"),
        (ARM.replace('class="sprung" axis', 'class="sprng" axis'), "MuJoCo refuses it.*class"),
        ('<mujoco><include file="gone.xml"/></mujoco>', "gone.xml"),
        ("<mujoco/>", "none that moves"),
    ],
    ids=range(5),
)
def test_bad_files_name_their_fault(text, cause, tmp_path):
    with pytest.raises(kg.InputError, match=cause):
        loaded(tmp_path, "m.xml", text)


def test_without_mujoco_the_error_names_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "mujoco", None)
    with pytest.raises(kg.InputError, match=r"kinegraph\[mujoco\]"):
        loaded(tmp_path, "m.xml", ARM)


@pytest.mark.parametrize("name", [n for n in kg.example_names() if kg.example(n).inputs])
def test_the_examples_come_back_with_their_motion_and_efforts(name, tmp_path):
    mechanism = kg.example(name).replace(length_unit="m")
    back = round_trip(mechanism, tmp_path / "m.xml")
    assert (back.space, back.inputs) == (mechanism.space, mechanism.inputs)
    at = {each: [0.03] for each in mechanism.inputs}
    there, here = kg.statics(back, values=at), kg.statics(mechanism, values=at)
    for each in at:
        assert there.efforts[each] == pytest.approx(here.efforts[each], abs=1e-8)
    for point in here.motion.points.keys() & there.motion.points:
        assert there.motion.points[point] == pytest.approx(here.motion.points[point], abs=1e-8)


@pytest.mark.parametrize("name", MOBILITY_CASES)
def test_every_joint_type_comes_back_with_its_freedoms(name, tmp_path):
    builder, instantaneous, *_ = MOBILITY_CASES[name]
    back = round_trip(builder.build(), tmp_path / "m.xml")
    assert kg.mobility(back).instantaneous == instantaneous


def finger(side, sign):
    """A four-bar that a connect closes, with a spring in its stay."""
    turn = f'euler="0 0 {90 - 90 * sign}"'
    return f"""
    <body pos="0 {0.03 * sign} 0.05" {turn}><joint name="{side}" range="0 45"/><geom/>
      <body name="{side} rod" pos="0 0.03 -0.004"><joint/><geom/>
        <site name="{side} tip" pos="0 0 0.06"/></body></body>
    <body name="{side} stay" pos="0 {0.013 * sign} 0.06" {turn}>
      <joint stiffness="0.05" springref="150"/><geom pos="0 0.02 0.02"/></body>"""


def test_a_gripper_holds_where_mujoco_lets_it_settle(tmp_path):
    loops = '<connect body1="{0} rod" body2="{0} stay" anchor="0 0.006 0.047"/>'
    text = f"""<mujoco><option timestep="0.0005" integrator="implicitfast"/>
      <default><geom size="0.01" contype="0"/><joint axis="1 0 0" damping="0.02"/>
        <equality solref="0.001 1" solimp="0.9999 0.9999 0.001"/></default>
      <worldbody>{finger("left", -1)}{finger("right", 1)}</worldbody>
      <tendon><fixed name="split">
        <joint joint="left" coef="0.5"/><joint joint="right" coef="0.5"/></fixed></tendon>
      <equality>{loops.format("left")}{loops.format("right")}
        <joint joint1="right" joint2="left"/></equality>
      <actuator><position tendon="split" kp="5"/></actuator></mujoco>"""
    gripper, model = loaded(tmp_path, "m.xml", text), mujoco.MjModel.from_xml_string(text)
    assert (gripper.inputs, kg.mobility(gripper).finite) == (("left",), 1)
    data = mujoco.MjData(model)
    data.ctrl = 0.4
    mujoco.mj_step(model, data, 2000)
    held = kg.statics(gripper, values=data.joint("left").qpos)
    assert held.efforts["left"] == pytest.approx(data.actuator_force, rel=1e-3)
    assert held.motion.points["right tip"][0] == pytest.approx(
        data.site("right tip").xpos, abs=1e-6
    )


@pytest.mark.parametrize("part", ['<include file="a"/>', '<asset><mesh file="a.stl"/></asset>'])
def test_a_missing_file_leaves_no_log_behind(part, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(kg.InputError, match="MuJoCo refuses it"):
        loaded(tmp_path, "m.xml", f"<mujoco>{part}</mujoco>")
    assert [path.name for path in tmp_path.iterdir()] == ["m.xml"]
