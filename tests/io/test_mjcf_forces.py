"""Forces, limits, welds and inertias in exported models, and their way back."""

import math

import numpy as np
import pytest

import kinegraph as kg
from tests.builders import quietly, round_trip

mujoco = pytest.importorskip("mujoco", reason="needs the mujoco extra")

ENDS = {"ends": ["foot", "eye"]}  # 400 mm apart when shut, and 620 mm at 0.99 rad
CABLE = {"ends": ["foot", "post", "eye"]}
FORCES = [
    {"type": "gas_strut", "force": 1569.6, **ENDS},
    {"type": "gas_strut", "force": 760, "length": 620, "stroke": 250, **ENDS},
    {"type": "gas_strut", "force": 760, "progression": 1.3, "length": 620, "stroke": 250, **ENDS},
    {"type": "extension_spring", "stiffness": 2, "free_length": 480, **ENDS},
    {"type": "extension_spring", "stiffness": 2, "free_length": 480, "initial_tension": 30, **ENDS},
    {"type": "extension_spring", "stiffness": 0, "free_length": 480, "initial_tension": 30, **ENDS},
    {"type": "extension_spring", "stiffness": 2, "free_length": 0, "initial_tension": 30, **ENDS},
    {"type": "compression_spring", "stiffness": 2, "free_length": 480, **ENDS},
    {"type": "torsion_spring", "joint": "A", "stiffness": 9e4, "rest": 2},
    {"type": "torsion_spring", "joint": "A", "stiffness": 9e4, "rest": -1},
    {"type": "torsion_spring", "joint": "A:ground", "stiffness": 9e4, "rest": 0.5},
    {"type": "torsion_spring", "joint": "A", "stiffness": 9e4, "rest": 0.3, "one_way": "up"},
    {"type": "torsion_spring", "joint": "A", "stiffness": 9e4, "rest": 0.3, "one_way": "down"},
    {
        "type": "torsion_spring",
        "joint": "A:ground",
        "stiffness": 9,
        "rest": -0.3,
        "one_way": "down",
    },
    {"type": "extension_spring", "stiffness": 2, "free_length": 480, "initial_tension": 9, **CABLE},
    {"type": "extension_spring", "stiffness": 2, "free_length": 0, **CABLE},
    {"type": "constant", "force": 300, "ends": ["foot", "post", "eye", "foot"]},
    {"type": "constant", "force": 300, **ENDS},
    {"type": "constant", "force": 2e5, "joint": "A"},
    {"type": "damper", "coefficient": 0.5, **ENDS},
    {"type": "damper", "coefficient": 4e4, "joint": "A"},
]


def lid(force=None, **hinge):
    links = {
        "ground": {"points": {"foot": [250, -400], "post": [-100, 300]}},
        "lid": {"mass": 50, "com": [800, 0], "inertia": 1e7, "points": {"eye": [250, 0]}},
    }
    joints = {"A": {"type": "R", "links": ["ground", "lid"], "at": [0, 0], **hinge}}
    settings = {"length_unit": "mm", "gravity": [0, -9.81], "inputs": ["A"]}
    return kg.from_dict(
        {"joints": joints, "links": links, "forces": {"F": force} if force else {}, **settings}
    )


def exported(mechanism, folder):
    quietly(kg.save, mechanism, folder / "m.xml")
    model = mujoco.MjModel.from_xml_path(str(folder / "m.xml"))
    return model, mujoco.MjData(model)


def holding(model, data, value, rate=0.0):
    data.qpos, data.qvel = value, rate
    mujoco.mj_forward(model, data)
    return (data.qfrc_bias - data.qfrc_passive - data.qfrc_actuator)[0]


@pytest.mark.parametrize("force", FORCES, ids=lambda force: force["type"])
def test_a_lid_has_the_same_holding_torque_in_mujoco_and_when_read_back(force, tmp_path):
    angles = [0, 0.2, 0.5, 0.95]
    torques = kg.statics(lid(force), values=angles).efforts["A"] / 1000
    model, data = exported(lid(force), tmp_path)
    assert [holding(model, data, a) for a in angles] == pytest.approx(torques, abs=1e-9)
    back = quietly(kg.load, tmp_path / "m.xml")
    assert kg.statics(back, values=angles).efforts["A"] == pytest.approx(torques, abs=1e-9)
    assert kg.sweep(back, 2).range == pytest.approx(kg.sweep(lid(force), 2).range)
    assert holding(*exported(back, tmp_path), 0.5, 2) == pytest.approx(holding(model, data, 0.5, 2))


def test_the_struts_torque_is_the_one_worked_out_by_hand(tmp_path):
    assert holding(*exported(lid(FORCES[0]), tmp_path), 0.5) == pytest.approx(-10.4608, abs=1e-4)


@pytest.mark.parametrize(("force", "per_rate"), [(FORCES[-2], 500 * 0.25**2), (FORCES[-1], 40)])
def test_a_damper_works_against_the_rate(force, per_rate, tmp_path):
    model, data = exported(lid(force), tmp_path)
    assert holding(model, data, 0, 3) - holding(model, data, 0) == pytest.approx(3 * per_rate)


@pytest.mark.parametrize(
    "mechanism",
    [lid(limits=[-0.3, 1]), lid(FORCES[2]), lid(FORCES[4], limits=[-0.3, 1])],
    ids=["limit", "strut", "slack spring"],
)
def test_a_falling_lid_comes_to_rest_on_its_stop(mechanism, tmp_path):
    model, data = exported(mechanism, tmp_path)
    data.qpos = 0.6
    mujoco.mj_step(model, data, round(2 / model.opt.timestep))
    assert data.qpos[0] == pytest.approx(kg.sweep(mechanism, 2).range[0], abs=1e-4)


def test_a_limit_and_a_spring_hold_on_a_slider_that_closes_a_loop(tmp_path):
    engine = kg.example("slider-crank")
    spring = kg.Force("F", "torsion_spring", joint="D", stiffness=30, rest=0.1)
    joints = {**engine.joints, "D": engine.joints["D"].replace(limits=[-0.02, 0.01])}
    engine = engine.replace(joints=joints, forces=[spring], length_unit="dm")
    model, _ = exported(engine, tmp_path)
    assert model.joint("D").range == pytest.approx([-0.002, 0.001])
    back = quietly(kg.load, tmp_path / "m.xml")
    there, here = (kg.statics(each, 4) for each in (back, engine))
    assert there.motion.range == pytest.approx(here.motion.range)
    assert there.efforts["A"] == pytest.approx(here.efforts["A"] / 10)


@pytest.mark.parametrize(("inertia", "own"), [(1e7, 10), (None, 0), ("bar", 50 * 0.25**2 / 12)])
def test_a_lid_falls_as_its_inertia_says(inertia, own, tmp_path):
    door = lid()
    door = door.replace(links={**door.links, "lid": door.links["lid"].replace(inertia=inertia)})
    model, data = exported(door, tmp_path)
    mujoco.mj_forward(model, data)
    assert data.qacc[0] == pytest.approx(-50 * 9.81 * 0.8 / (own + 50 * 0.8**2), rel=2e-6)
    back = quietly(kg.load, tmp_path / "m.xml").links["lid"].inertia
    assert back == (pytest.approx(own) if own else None)


def test_a_welded_link_adds_its_mass_and_no_joint(tmp_path):
    arm = kg.lock(kg.example("two-link-arm"), ["elbow"])
    model, data = exported(arm, tmp_path)
    assert model.nv == 1
    torque = kg.statics(arm, values=[0.3]).efforts["shoulder"][0]
    assert holding(model, data, 0.3) == pytest.approx(torque)


def test_an_input_that_is_no_joint_is_reported(tmp_path):
    with pytest.warns(kg.KinegraphWarning, match=r"inputs that are not joints \(eye\.y\)"):
        kg.save(lid().replace(inputs=["eye.y"]), tmp_path / "m.xml")


@pytest.mark.parametrize("moments", [[1, 1, 2], [0, 1, 1], [1, 1, 2.0001], [3, 2, 4]])
def test_thin_and_rounded_bodies_keep_their_inertia_in_space(moments, tmp_path):
    cos, sin = math.cos(0.4), math.sin(0.4)
    turn = np.array([[cos, 0, sin], [0, 1, 0], [-sin, 0, cos]])
    matrix = turn * moments @ turn.T
    top = kg.Mechanism(
        [kg.Joint("O", "S", ["ground", "top"], [0, 0, 0])],
        [kg.Link("top", 2, [0, 0, 1], inertia=matrix)],
    )
    back = round_trip(top, tmp_path / "m.xml").links["top"].inertia
    assert np.array(back) == pytest.approx(matrix, abs=2e-4)


@pytest.mark.parametrize("radius", [20, 80])
@pytest.mark.parametrize("ends", [["foot", "post", "eye"], ["eye", "post", "foot"]])
def test_a_cable_goes_round_its_pulley_in_mujoco(ends, radius, tmp_path):
    spring = {"type": "extension_spring", "stiffness": 2, "free_length": 1000}
    door, angles = lid(spring | {"ends": ends, "radii": [radius]}), [-0.3, 0, 0.2]
    door = door.replace(
        links={
            **door.links,
            "ground": kg.Link("ground", points={"foot": [-700, 0], "post": [-100, 300]}),
        }
    )
    model, data = exported(door, tmp_path)
    torques = kg.statics(door, values=angles).efforts["A"] / 1000
    assert [holding(model, data, a) for a in angles] == pytest.approx(torques, abs=1e-9)


def test_what_mjcf_cannot_hold_is_reported_or_refused(tmp_path):
    cable = {"type": "constant", "force": 9, "ends": ["foot", "eye", "post"], "radii": [20]}
    said = r"cables, as .* \(F\); the friction of joints \(A\)"
    with pytest.warns(kg.KinegraphWarning, match=said):
        kg.save(lid(cable, friction=0.1, diameter=8), tmp_path / "m.xml")
    law = [("cycloidal", "180deg", 1), ("cycloidal", "180deg", -1)]
    cam = kg.Coupling("cam", "shoulder", "elbow", law=law)
    arm = kg.example("two-link-arm").replace(couplings=[cam], inputs=["shoulder"])
    with pytest.raises(kg.InputError, match=r"couplings\.cam: has a law"):
        kg.save(arm, tmp_path / "m.xml")


@pytest.mark.parametrize(
    "force",
    [
        {"type": "friction", "joint": "A", "force": 4.2e5},
        {"type": "gas_strut", "force": 1000, "friction": 680, **ENDS},
    ],
    ids=["hinge", "strut"],
)
def test_friction_holds_a_lid_in_mujoco_until_it_is_too_little(force, tmp_path):
    """The lid needs 392.4 N·m, and the strut's lever is 0.25 m."""
    key = "friction" if "friction" in force else "force"
    for share, falls in ((1, False), (0.7, True)):
        model, data = exported(lid(force | {key: share * force[key]}), tmp_path)
        mujoco.mj_step(model, data, round(0.5 / model.opt.timestep))
        assert (data.qpos[0] < -0.02) if falls else (abs(data.qpos[0]) < 1e-5)
    back = kg.statics(quietly(kg.load, tmp_path / "m.xml"), values=[0])
    band = back.rising["A"] - back.falling["A"]
    assert band == pytest.approx([2 * 0.7 * (170 if key == "friction" else 420)])
