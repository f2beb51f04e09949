"""Exported models, run in MuJoCo."""

import itertools
import math
import warnings

import numpy as np
import pytest

import kinegraph as kg
from tests.builders import (
    GEARED,
    MOBILITY_CASES,
    X,
    Y,
    Z,
    bennett,
    delta,
    four_bar_by_dimensions,
    loop,
    sarrus,
)

mujoco = pytest.importorskip("mujoco", reason="needs the mujoco extra")


@pytest.fixture
def export(tmp_path):
    def run(mechanism):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", kg.KinegraphWarning)
            kg.save(mechanism, tmp_path / "m.xml")
        model = mujoco.MjModel.from_xml_path(str(tmp_path / "m.xml"))
        data = mujoco.MjData(model)
        mujoco.mj_forward(model, data)
        return model, data

    return run


def simulate(model, data, seconds):
    """Step on, and return the farthest that any site gets from its start."""
    mujoco.mj_forward(model, data)
    start, farthest = data.site_xpos.copy(), 0.0
    for _ in range(20):
        mujoco.mj_step(model, data, round(seconds / 20 / model.opt.timestep))
        mujoco.mj_forward(model, data)
        farthest = max(farthest, np.linalg.norm(data.site_xpos - start, axis=1).max())
    assert not data.warning.number.any()
    return farthest


def balanced_watt(parallelograms):
    watt = kg.example("watt")
    options = {} if parallelograms else {"method": "fewest", "parallelograms": False}
    return kg.balance(watt, **options).machine


def pose(model, data, mechanism, value):
    """Set the hinges to where kinegraph puts them, and check that the sites follow."""
    motion = kg.sweep(mechanism, values=[value])
    for pair in mechanism.pairs:
        for name in (pair.joint, f"{pair.joint}:{pair.second}"):
            if mujoco.mj_name2id(model, mujoco.mjtObj.mjOBJ_JOINT, name) >= 0:
                data.joint(name).qpos = motion.angles[pair.second] - motion.angles[pair.first]
    mujoco.mj_forward(model, data)
    for name, (point,) in motion.points.items():
        assert data.site(name).xpos[:2] == pytest.approx(point, abs=1e-8)


# One of the two rods on the crank lies flat at 0.79 and 3.93, and the other at 2.36 and 5.5.
@pytest.mark.parametrize(
    ("value", "parallelograms"),
    [*itertools.product([0, 0.79, 2.36, 4.2, 5.5], [False, True]), (3.93, True), (1.4, True)],
)
def test_the_balanced_watt_linkage_stays_still_and_falls_without_springs(
    value, parallelograms, export
):
    machine = balanced_watt(parallelograms)
    moved = []
    for mechanism in (machine, machine.replace(springs=())):
        model, data = export(mechanism)
        pose(model, data, mechanism, value)
        moved.append(simulate(model, data, 2))
        assert np.abs(data.efc_pos).max() < 1e-4
    assert moved[0] < 1e-4
    assert moved[1] > 0.02


@pytest.mark.parametrize("name", ["four-bar", "slider-crank", "stephenson", "watt"])
def test_a_falling_linkage_follows_the_swept_path(name, export):
    mechanism = kg.example(name).replace(gravity=(4, -9))
    model, data = export(mechanism)
    assert model.body_mass.sum() == pytest.approx(sum(k.mass for k in mechanism.links.values()))
    assert simulate(model, data, 0.2) > 0.01
    motion = kg.sweep(mechanism, values=data.joint(mechanism.inputs[0]).qpos)
    for point, (position,) in motion.points.items():
        assert data.site(point).xpos[:2] == pytest.approx(position, abs=2e-5)
    for link in mechanism.links.keys() - {mechanism.ground}:
        assert data.body(link).xipos[:2] == pytest.approx(motion.mass_centers[link][0], abs=2e-5)


def freedoms(model, data):
    model.opt.jacobian = mujoco.mjtJacobian.mjJAC_DENSE
    mujoco.mj_forward(model, data)
    rows = data.efc_J.reshape(-1, model.nv)
    return model.nv - (np.linalg.matrix_rank(rows, tol=1e-7) if len(rows) else 0)


@pytest.mark.parametrize("name", MOBILITY_CASES)
def test_every_joint_type_leaves_the_same_freedoms(name, export):
    builder, instantaneous, *_ = MOBILITY_CASES[name]
    mechanism = builder.build()
    if any(joint.type == "cam" and not joint.radii for joint in mechanism.joints.values()):
        with pytest.raises(kg.InputError, match="needs the cam's `radii`"):
            export(mechanism)
    else:
        assert freedoms(*export(mechanism)) == instantaneous


@pytest.mark.parametrize(
    "builder",
    [
        bennett(),
        sarrus(),
        delta(),
        loop(("R", 0 * X, Z), ("S", Y), ("U", (3, 1, 2), Z, Y), ("R", (3, 0, 0.5), X)),
        loop(("R", (0, 0)), ("P", (1, 1), (2, 1)), ("slot", (3, 1), (1, 3)), ("R", (4, 0))),
        loop(("P", (0, 0), (1, 0)), ("P", (1, 1), (1, 2)), ("P", (2, 0), (0, 1))),
    ],
    ids=["bennett", "sarrus", "delta", "RSUR", "slot", "wedge"],
)
def test_loops_hold_while_they_fall(builder, export):
    mechanism = builder.build()
    links = [kg.Link(name, 1) for name in mechanism.links]
    mechanism = mechanism.replace(links=links, gravity=(3, -9, -4)[: mechanism.dimension])
    model, data = export(mechanism)
    assert model.body_mass.sum() == pytest.approx(len(links) - 1)
    assert simulate(model, data, 0.3) > 0.05
    drawn = export(mechanism)[1]

    def carried(link, point):
        name = "world" if link == "ground" else link
        body = data.body(name)
        return body.xpos + body.xmat.reshape(3, 3) @ (point - drawn.body(name).xpos)

    for name, kind, first, second in mechanism.pairs:
        at, axis = drawn.site(name).xpos, [*(mechanism.joints[name].axis or Z), 0][:3]
        for point in [at, at + axis] if kind in "RP" else [at]:
            gap = carried(second, point) - carried(first, point)
            if kind in ("P", "slot"):
                gap = np.cross(gap, carried(first, at + axis) - carried(first, at))
            assert gap == pytest.approx(0, abs=1e-4), name


def turned(export, mechanism, torque):
    """The model's data after its first motor has pushed for a while."""
    model, data = export(mechanism)
    data.ctrl[0] = torque
    simulate(model, data, 0.2)
    assert abs(data.actuator_length[0]) > 0.05
    return data


@pytest.mark.parametrize("kind", ["gear", "rolling"])
@pytest.mark.parametrize("flip", [1, -1])
@pytest.mark.parametrize(
    ("follower", "radii", "ratio"),
    [
        ({"type": "R", "at": [30, 0]}, [10, 20], -0.5),
        ({"type": "R", "at": [-20, 0]}, [10, -30], 1 / 3),
        ({"type": "P", "at": [10, 5], "axis": [0, 1]}, [10, "line"], 0.01),
    ],
)
def test_wheels_and_racks_keep_their_ratio(kind, flip, follower, radii, ratio, export):
    mesh = {"links": ["a", "b"][::flip], "radii": radii[::flip], "normal": [flip, 0]}
    joints = {
        "A": {"type": "R", "links": ["ground", "a"], "at": [0, 0]},
        "B": {"links": ["ground", "b"], **follower},
        "G": {"type": kind, "at": [10, 0], **mesh},
    }
    data = turned(
        export, kg.from_dict({"joints": joints, "inputs": "A", "length_unit": "mm"}), 1e-5
    )
    assert data.joint("B").qpos == pytest.approx(ratio * data.joint("A").qpos, rel=1e-3)


def test_a_coupling_at_a_multiple_pin_keeps_its_sign_and_units(export):
    joints = {
        "A": {"type": "R", "links": ["drum", "idler", "ground"], "at": [0, 0]},
        "B": {"type": "P", "links": ["weight", "ground"], "at": [5, -9], "axis": [0, 1]},
    }
    rope = {"rope": {"driver": "A:drum", "driven": "B:weight", "ratio": 5}}
    tree = {"joints": joints, "couplings": rope, "inputs": "A:drum", "length_unit": "cm"}
    data = turned(export, kg.from_dict(tree), 1e-4)
    angle = 2 * math.asin(data.body("drum").xquat[3])
    assert angle == pytest.approx(data.actuator_length[0])
    assert data.body("weight").xpos[1] == pytest.approx(-0.09 + 0.05 * angle, abs=1e-6)


def test_a_screw_advances_by_its_pitch(export):
    jack = loop(("R", 0 * X, Z), ("H", Z, {"axis": Z, "pitch": 0.2}), ("P", X + Y, Z)).build()
    data = turned(export, jack.replace(inputs=["J0"], length_unit="in"), 1e-5)
    rise = data.body("L2").xipos[2] - 0.0254 * 0.5
    assert rise == pytest.approx(-0.0254 * 0.2 * data.joint("J0").qpos[0], rel=1e-3)


@pytest.mark.parametrize(("unit", "metres"), [("m", 1), ("cm", 0.01), ("MM", 1e-3), ("in", 0.0254)])
@pytest.mark.parametrize(
    ("stiffness", "free", "tension"), [(3, 0, 0), (3, 1, 2), (3, 1, 5), (3, 1, 6), (0, 0, 2)]
)
def test_a_spring_pulls_as_its_law_says(unit, metres, stiffness, free, tension, export):
    mechanism = kg.Mechanism(
        [kg.Joint("P", "P", ["ground", "block"], [4, 0], [1, 0])],
        [kg.Link("block", 2), kg.Link("ground", points={"hook": [0, 0]})],
        springs=[kg.CoilSpring("S", ["hook", "P"], stiffness, free, tension)],
        length_unit=unit,
    )
    _, data = export(mechanism)
    assert data.site("P").xpos == pytest.approx([4 * metres, 0, 0])
    assert 2 * data.qacc[0] == pytest.approx(-tension - stiffness * (4 - free))


def test_what_changes_is_reported_in_one_warning(tmp_path):
    with pytest.warns(kg.KinegraphWarning, match="own frames.*zero mass") as caught:
        kg.save(four_bar_by_dimensions(4, 1, 3, 3, near=(2, 2)), tmp_path / "m.mjcf")
    assert len(caught) == 1
    assert mujoco.MjModel.from_xml_string((tmp_path / "m.mjcf").read_text()).neq == 1


def test_names_stay_text(export):
    name = '<a b="c">&amp; --> 歯'
    joints = [
        kg.Joint(name, "slot", ["ground", "world"], [0, 0], [1, 0]),
        kg.Joint(f"{name}.turn", "R", ["world", name], [1, 0]),
    ]
    model, _ = export(kg.Mechanism(joints, name=name))
    assert model.body(name).parentid == model.body("world_2").id
    assert model.joint(f"{name}.turn").bodyid == model.body(name).id
    assert export(kg.from_dict(GEARED))[0].site('tip "1".x').pos == pytest.approx([1e-3, 0, 0])


def chain(count):
    return loop(*(("R", (i, 0)) for i in range(count)), last="hand").build()


def test_the_longest_chain_loads(export):
    assert export(chain(400))[0].nv == 400


@pytest.mark.parametrize(
    ("mechanism", "cause"),
    [
        (kg.example("watt").replace(length_unit="cubit"), "unknown unit for MJCF 'cubit'"),
        (kg.example("watt").replace(name="\uffff"), "U\\+FFFF"),
        (kg.Mechanism([kg.Joint("A", "R", ["ground", "arm"])]), "without geometry"),
        (chain(401), "cannot nest"),
    ],
)
def test_refusals_write_nothing(mechanism, cause, tmp_path):
    with pytest.raises(kg.InputError, match=cause):
        kg.save(mechanism, tmp_path / "m.xml")
    assert list(tmp_path.iterdir()) == []
