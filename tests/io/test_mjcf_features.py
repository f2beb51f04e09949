"""Whatever changes MuJoCo's forces or motion is read, or else reported."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import kinegraph as kg
from kinegraph.errors import collected_warnings
from tests.builders import quietly

mujoco = pytest.importorskip("mujoco", reason="needs the mujoco extra")

SHAPE = (
    '<geom type="capsule" fromto="0 0 0 0.4 0 0" size="0.02" mass="1" contype="0" conaffinity="0"/>'
)
FIXED = '<tendon><fixed name="T" {}><joint joint="A" coef="-2"/></fixed></tendon>'
SITES = '<site site="a"/><site site="b"/><site site="c"/>'
CABLE = f'<tendon><spatial name="T" {{}}>{SITES}</spatial></tendon>'
PULL = (
    '<actuator><general gainprm="0" biastype="affine" biasprm="-3 -2 -0.5" gear="2" {}/></actuator>'
)


def flag(name):
    return f'<option><flag {name}="disable"/></option>'


def arm(folder, joint="", rest="", world=""):
    """The mechanism, the warnings, and MuJoCo's model."""
    (path := folder / "arm.xml").write_text(f"""<mujoco><!-- ---- an arm ---- --><worldbody>
        <site name="a" pos="-0.2 0 0.1"/><site name="b" pos="0 0 0.3"/>{world}
        <body name="arm"><joint name="A" axis="0 1 0" {joint}/>{SHAPE}<site name="c" pos="0.3 0 0"/>
        </body></worldbody>{rest}</mujoco>""")
    try:
        model = mujoco.MjModel.from_xml_path(str(path))
    except ValueError as error:
        if "Schema violation" not in str(error):
            raise
        pytest.skip("this MuJoCo lacks the feature")
    with collected_warnings() as said:
        return kg.load(path), " ".join(said), model


def efforts(mechanism, model, value, rate):
    """Ours and MuJoCo's, at a constant rate."""
    data = mujoco.MjData(model)
    data.qpos, data.qvel = value, rate
    mujoco.mj_forward(model, data)
    theirs = data.qfrc_bias - data.qfrc_passive - data.qfrc_actuator - data.qfrc_constraint
    return kg.dynamics(mechanism, speed=rate, values=[value]).efforts["A"][0], theirs[0]


@pytest.mark.parametrize(
    ("joint", "rest"),
    [
        ("", '<actuator><motor joint="A" gear="10" damping="0.02"/></actuator>'),
        ("", FIXED.format("") + '<actuator><motor tendon="T" gear="3" damping="1"/></actuator>'),
        ('stiffness="20" damping="2"', flag("spring")),
        ('stiffness="20" damping="2"', flag("damper")),
        ('range="-5 5"', flag("limit")),
        ('range="-5 5" frictionloss="1"', flag("constraint")),
        ('frictionloss="1"', flag("frictionloss")),
        ("", flag("equality") + '<equality><joint joint1="A"/></equality>'),
        ("", flag("gravity")),
        ('frictionloss="0.3"', ""),
        ('stiffness="4" springref="10"', PULL.format('joint="A"')),
        ("", PULL.format('joint="A"') + flag("actuation")),
        ("", PULL.format('joint="A" group="2"') + '<option actuatorgroupdisable="2"/>'),
        ("", FIXED.format('stiffness="3" springlength="0.1"') + PULL.format('tendon="T"')),
        ("", FIXED.format('stiffness="3" springlength="-0.4 0.2" frictionloss="0.1"')),
        ("", CABLE.format('stiffness="30" springlength="0 0.65"')),
    ],
)
def test_what_is_read_gives_mujocos_effort(joint, rest, tmp_path):
    mechanism, said, model = arm(tmp_path, joint, rest)
    assert not said or "switch" in said
    for value, rate in ((0.5, 3), (-0.4, -3), (0.1, 3)):
        ours, theirs = efforts(mechanism, model, value, rate)
        assert ours == pytest.approx(theirs, abs=1e-9)


@pytest.mark.parametrize(
    ("joint", "rest", "named"),
    [
        ("", '<option density="1000" viscosity="0.001"/>', "fluid"),
        ("", '<actuator><motor joint="A" armature="0.01"/></actuator>', "rotor inertia"),
        ("", '<actuator><motor joint="A" damping="0 1"/></actuator>', "nonlinear damping"),
        ("", '<actuator><motor joint="A" forcerange="-1 1"/></actuator>', "limits of actuators"),
        ("", '<actuator><pid joint="A" kp="10" kv="1"/><motor joint="A"/></actuator>', "servos"),
        ("", '<actuator><dcmotor joint="A" motorconst="1" resistance="2"/></actuator>', "DC"),
        ("", '<actuator><damper joint="A" kv="1" ctrlrange="0 1"/></actuator>', "drive no hinge"),
        ("", PULL.format('joint="A" forcerange="-1 1"'), "without a control"),
        ("", CABLE.format('stiffness="30" springlength="2"'), "all but the pull"),
        ("", CABLE.format('damping="1"'), "tendons"),
        (
            "",
            CABLE.format('stiffness="1"').replace('"b"', '"b" capstan="0.2"'),
            "friction of tendons",
        ),
        ("", FIXED.format('range="-1 1"'), "limits of tendons"),
    ],
)
def test_what_is_not_read_is_reported(joint, rest, named, tmp_path):
    mechanism, said, _ = arm(tmp_path, joint, rest)
    assert named in said
    assert mechanism.inputs == ("A",)


def test_a_limit_stops_its_margin_early(tmp_path):
    mechanism, _, model = arm(tmp_path, 'range="-30 30" margin="0.1" damping="0.5"')
    mujoco.mj_step(model, data := mujoco.MjData(model), 2000)
    assert mechanism.joints["A"].limits[1] == pytest.approx(data.qpos[0], abs=0.01)


def test_the_input_is_the_coupled_joint_that_has_the_motor(tmp_path):
    pinion = '<body pos="0 0.1 0"><joint name="shaft" axis="0 1 0"/><geom size="0.01"/></body>'
    gears = '<equality><joint joint1="shaft" joint2="A" polycoef="0 10 0 0 0"/></equality>'
    geared, *_ = arm(tmp_path, "", f'{gears}<actuator><motor joint="shaft"/></actuator>', pinion)
    assert kg.statics(geared, values=[0]).efforts == {"shaft": pytest.approx([-0.1962])}


def test_a_rod_on_a_ball_stays_as_drawn_while_another_loop_is_closed(tmp_path):
    def body(name, at, end, *inside, joint=""):
        own = f'<joint name="{name}" {joint}/><geom fromto="0 0 0 {end}"/>'
        return f'<body name="{name}" pos="{at}">{own}{"".join(inside)}</body>'

    bent = 'range="-140 -30"'
    link = body("top", ".05 0 0", "0 0 -.3")
    drive = body("drive", ".02 0 -.05", ".05 0 0", link, joint=bent)
    ankle = body("ankle", ".02 0 -.35", ".06 0 0", joint=bent)
    heel = body("heel", "-.05 0 -.35", "-.08 0 .05", drive, ankle, joint='stiffness="100"')
    knee = body("knee", "0 0 -.2", "-.05 0 -.35", heel, joint='range="-60 10"')
    rod = body("rod", "-.08 .04 0", "-.05 -.03 -.5", joint='type="ball"')
    (path := tmp_path / "leg.xml").write_text(f"""<mujoco>
        <default><geom type="capsule" size=".01"/><joint axis="0 1 0"/></default>
        <worldbody>{body("hip", "0 0 1", "0 0 -.2", rod, knee, joint='range="-20 40"')}</worldbody>
        <equality><connect body1="rod" body2="heel" anchor="-.05 -.03 -.5"/>
        <connect body1="top" body2="ankle" anchor=".01 0 -.3"/></equality>
        <actuator><motor joint="hip"/><motor joint="knee"/><motor joint="ankle"/></actuator>
        </mujoco>""")
    leg = quietly(kg.load, path)
    assert leg.inputs == ("hip", "knee", "ankle")
    inertia = mujoco.MjModel.from_xml_path(str(path)).body("rod")
    assert leg.links["rod"].com == pytest.approx(np.add([-0.08, 0.04, 1], inertia.ipos), abs=1e-9)
    assert len(kg.statics(leg, values={name: [0] for name in leg.inputs}).efforts) == 3


@pytest.mark.parametrize(
    "bodies",
    [
        "<body/>" * 11_000,
        '<replicate count="300"><replicate count="300"><body/></replicate></replicate>',
        '<include file="many.xml"/>',
    ],
    ids=["plain", "copies", "included"],
)
def test_too_many_bodies_are_refused_before_mujoco_compiles_them(bodies, tmp_path, monkeypatch):
    monkeypatch.delattr(mujoco, "MjModel")
    (tmp_path / "many.xml").write_text(f"<mujoco>{'<body/>' * 11_000}</mujoco>")
    (tmp_path / "m.xml").write_text(f"<mujoco><worldbody>{bodies}</worldbody></mujoco>")
    with pytest.raises(kg.InputError, match="limit of 10,000 bodies"):
        kg.load(tmp_path / "m.xml")


def geared_lever(ratio, inertia, force, meshed=False):
    lever = kg.Builder(inputs=["arm"]).joint("arm", "R", "ground", "lever", at=(0, 0))
    lever.joint("shaft", "R", "ground", "pinion", at=(-0.03, 0))
    lever.link("lever", mass=0.5, com=(0.05, 0), inertia=1e-3)
    lever.link("pinion", mass=0.003, inertia=inertia).force("F", joint="shaft", **force)
    if meshed:
        return lever.joint("G", "gear", "lever", "pinion", radii=(0.02, 0.01)).build()
    return lever.build().replace(couplings=[kg.Coupling("gears", "arm", "shaft", ratio)])


def fall(mechanism, seconds, folder):
    quietly(kg.save, mechanism, folder / "m.xml")
    model = mujoco.MjModel.from_xml_path(str(folder / "m.xml"))
    mujoco.mj_step(model, data := mujoco.MjData(model), round(seconds / model.opt.timestep))
    return data.joint("arm").qpos[0]


def test_a_damper_on_a_light_pinion_runs_in_mujoco(tmp_path):
    lever = geared_lever(-1, 2e-7, {"type": "damper", "coefficient": 0.5})
    assert fall(lever, 0.5, tmp_path) == pytest.approx(-0.2407, abs=1e-4)
    meshed = geared_lever(None, 2e-7, {"type": "damper", "coefficient": 0.01}, meshed=True)
    ours = kg.simulate(meshed, [0, 0.1]).inputs["arm"][-1]
    assert fall(meshed, 0.1, tmp_path) == pytest.approx(ours, rel=5e-3)


@settings(max_examples=15)
@given(st.sampled_from([-50, -3, 0.2, 1, 10]), st.integers(-8, -4), st.integers(-5, 0))
def test_geared_models_fall_in_mujoco_as_they_do_here(tmp_path_factory, ratio, light, damped):
    lever = geared_lever(
        ratio, 10.0**light, {"type": "damper", "coefficient": 10.0**damped / ratio**2}
    )
    ours = kg.simulate(lever, [0, 0.1]).inputs["arm"][-1]
    assert fall(lever, 0.1, tmp_path_factory.getbasetemp()) == pytest.approx(ours, rel=5e-3)
