"""Solids on their way to MJCF, and from a robot's collision shapes."""

import itertools
import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import kinegraph as kg
from kinegraph.io.robots import shapes
from tests.builders import quietly

mujoco = pytest.importorskip("mujoco", reason="needs the mujoco extra")

CORNERS = np.array([*itertools.product([-0.2, 0.2], [-0.06, 0.06], [-0.02, 0.02])])
PLACED = Rotation.from_euler("xyz", [0.3, 0, 0.5]).apply(CORNERS) + np.array([0.2, 0, 0.5])


def outside(points, capsules):
    """The farthest that any of the points lies outside all the capsules."""
    gaps = []
    for capsule in capsules:
        start, end = np.array(capsule.ends)
        share = (points - start) @ (end - start) / (np.sum((end - start) ** 2) or 1)
        nearest = start + share.clip(0, 1)[:, None] * (end - start)
        gaps.append(np.linalg.norm(points - nearest, axis=1) - capsule.radius)
    return np.min(gaps, axis=0).max()


@given(st.integers(0, 10**6), st.sampled_from([1e-3, 1, 1e3]), st.booleans())
def test_a_capsule_encloses_its_points_and_touches_one(seed, size, on_a_grid):
    random = np.random.default_rng(seed)
    points = random.normal(size=(12, 3)) * random.uniform(0.3, 4, 3)
    points = size * (points.round() if on_a_grid else points)
    assert outside(points, [shapes.around(points)]) == pytest.approx(0, abs=1e-9 * size)
    half = size * random.uniform(0.01, 1, 3)
    grid = np.array([*itertools.product(np.linspace(-1, 1, 9), repeat=3)]) * half
    assert outside(grid, shapes.around_box(half)) == pytest.approx(0, abs=1e-9 * size)


def urdf(folder, shape):
    (folder / "urdf").mkdir(exist_ok=True)
    (path := folder / "urdf" / "arm.urdf").write_text(f"""<robot name="arm">
        <link name="base"><collision name="lamp"><origin xyz="0 0 1"/>
          <geometry><sphere radius="0.1"/></geometry></collision></link>
        <link name="boom"/><link name="hand"><collision><origin xyz="0.1 0 0" rpy="0.3 0 0.5"/>
          <geometry>{shape}</geometry></collision></link>
        <joint name="lift" type="continuous"><parent link="base"/><child link="boom"/>
          <origin xyz="0 0 0.5"/><axis xyz="0 1 0"/></joint>
        <joint name="flange" type="fixed"><parent link="boom"/><child link="hand"/>
          <origin xyz="0.1 0 0"/></joint></robot>""")
    return path


@pytest.mark.parametrize("form", ["box", "binary.stl", "text.STL", "text.obj"])
def test_a_urdfs_shapes_are_enclosed(form, tmp_path):
    facets = 1000 * CORNERS[[0, 1, 2, 3, 4, 5, 5, 6, 7]].reshape(3, 9)
    word = "v" if form.endswith("obj") else "  vertex"
    data = "".join(f"{word} {x} {y} {z}\n" for x, y, z in 1000 * CORNERS).encode()
    if form == "binary.stl":
        data = struct.pack("<80xI", 3) + b"".join(struct.pack("<12x9f2x", *f) for f in facets)
    (tmp_path / form).write_bytes(data)
    mesh = f'<mesh filename="package://arm/{form}" scale="0.001 0.001 0.001"/>'
    path = urdf(tmp_path, '<box size="0.4 0.12 0.04"/>' if form == "box" else mesh)
    with pytest.warns(kg.KinegraphWarning, match=r"capsules that enclose them \(hand\)"):
        lamp, *hand = kg.load(path, solids=True).solids.values()
    assert lamp == kg.Solid("lamp", "base", ends=[(0, 0, 1)] * 2, radius=0.1)
    assert {solid.link for solid in hand} == {"boom"}
    assert outside(PLACED, hand) == pytest.approx(0, abs=1e-9)
    assert hand[0].radius == pytest.approx(np.hypot(0.02, 0.02 if form == "box" else 0.06))


def test_shapes_are_read_only_on_request_and_missing_meshes_are_named(tmp_path, cli):
    path = urdf(tmp_path, '<mesh filename="hand.dae"/>')
    with pytest.warns(kg.KinegraphWarning, match="solids=True or --solids"):
        assert not kg.load(path).solids
    assert "(hand.dae)" in cli("convert", path, tmp_path / "arm.toml", "--solids").err
    assert [*kg.load(tmp_path / "arm.toml").solids] == ["lamp"]


def test_an_arms_clearance_is_mujocos_distance(tmp_path):
    (path := tmp_path / "arm.xml").write_text("""<mujoco><worldbody>
        <geom type="plane" size="1 1 1"/><geom name="lamp" pos="0.3 0.3 0.4" size="0.1"/>
        <body><joint name="A" range="0 10"/><geom size="0.3" contype="0" conaffinity="0"/>
          <body euler="0 20 0"><joint name="B" axis="0 1 0" range="-90 0"/>
            <geom name="fore" type="capsule" fromto="0.1 0 0 0.5 0.1 0" size="0.03"/>
          </body></body></worldbody></mujoco>""")
    with pytest.warns(kg.KinegraphWarning, match="planes"):
        arm = kg.load(path, solids=True)
    assert [*arm.solids] == ["lamp", "fore"]
    model = mujoco.MjModel.from_xml_path(str(path))
    data, distances = mujoco.MjData(model), []
    for data.qpos[1] in np.linspace(-np.pi / 2, 0, 2000):
        mujoco.mj_kinematics(model, data)
        distances.append(mujoco.mj_geomDistance(model, data, 1, 3, 9, None))
    assert quietly(kg.clearance, arm, {"B": (-np.pi / 2, 0)}).least == pytest.approx(
        min(distances), abs=1e-6
    )


@pytest.mark.parametrize(
    "geom",
    [
        'type="box" size=".2 .06 .02"',
        'type="mesh" mesh="block"',
        'type="ellipsoid" size=".35 .105 .035"',
    ],
)
def test_mujocos_shapes_are_enclosed(geom, tmp_path):
    (path := tmp_path / "m.xml").write_text(f"""<mujoco><compiler angle="radian" eulerseq="XYZ"/>
        <asset><mesh name="block" vertex="{" ".join(map(str, CORNERS.ravel()))}"/></asset>
        <worldbody><body pos="0 0 0.5"><joint/><geom {geom} pos="0.2 0 0" euler="0.3 0 0.5"/></body>
        </worldbody></mujoco>""")
    solids = quietly(kg.load, path, solids=True).solids.values()
    assert -0.05 < outside(PLACED, solids) < 1e-7


def test_solids_go_out_to_mujoco_where_they_are_drawn(tmp_path):
    step = [(0, -50), (300, -50), (300, 100), (250, 100), (250, -20), (0, -20)]
    lid = kg.Builder(length_unit="mm").joint("A", "R", "ground", "lid", at=(10, 20))
    lid.link("lid", mass=1, com=(100, 20)).solid("step", "ground", outline=step)
    lid.solid("rod", "lid", ends=[(10, 20), (200, 20)], radius=5, beside=True)
    with pytest.warns(
        kg.KinegraphWarning, match=r"over: that bars may pass beside solids \(rod\)$"
    ):
        kg.save(lid.build(), path := tmp_path / "lid.xml")
    model = mujoco.MjModel.from_xml_path(str(path))
    mujoco.mj_forward(model, data := mujoco.MjData(model))
    rod, pieces = model.geom("rod").id, np.flatnonzero(model.geom_dataid >= 0)
    distances = [mujoco.mj_geomDistance(model, data, rod, piece, 1, None) for piece in pieces]
    assert sorted(distances) == pytest.approx([0.035, 0.045], abs=1e-5)
    back = quietly(kg.load, path, solids=True).solids["rod"]
    assert (np.ravel(sorted(back.ends)), back.radius) == (
        pytest.approx([0.01, 0.02, 0.2, 0.02]),
        0.005,
    )
