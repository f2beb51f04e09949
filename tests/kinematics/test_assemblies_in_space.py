"""Every assembly in space, against published counts, closed forms and a search."""

import numpy as np
import pytest
from scipy.optimize import least_squares
from scipy.spatial.distance import pdist

import kinegraph as kg
from tests.builders import X, Y, Z, bennett, delta, five_link_suspension, redrawn
from tests.spatial_cases import BASE, LEGS, TOP, forty_pose_platform, tilting_platform

pytestmark = pytest.mark.filterwarnings("error::kinegraph.KinegraphWarning")


def platform_by_dimensions(scale):
    builder = kg.Builder(space="spatial")
    for i, length in enumerate(scale * LEGS):
        builder.joint(f"foot{i}", "S", "ground", f"leg{i}")
        builder.joint(f"eye{i}", "S", f"leg{i}", "top")
        builder.link(f"leg{i}", points={f"foot{i}": 0 * X, f"eye{i}": length * X})
    builder.link("ground", points={f"foot{i}": scale * at for i, at in enumerate(BASE)})
    return builder.link("top", points={f"eye{i}": scale * at for i, at in enumerate(TOP)}).build()


@pytest.mark.parametrize(
    ("make", "scale"),
    [
        (forty_pose_platform, 1),
        (lambda: forty_pose_platform(rams=True), 1),
        (lambda: platform_by_dimensions(1000), 1000),
    ],
)
def test_a_platform_with_forty_assemblies(make, scale):
    found = kg.assemblies(make())
    eyes = np.array([[pose.points[f"eye{i}"] for i in range(6)] for pose in found]) / scale
    assert len(found) == 40
    assert pdist(eyes.reshape(40, -1)).min() > 1e-3
    assert np.linalg.norm(eyes - BASE, axis=2) == pytest.approx(np.tile(LEGS, (40, 1)), abs=1e-9)


def test_a_rigid_platform_reaches_only_the_pose_that_it_has():
    assert [pose.reachable for pose in kg.assemblies(forty_pose_platform())] == [True] + [
        False
    ] * 39


@pytest.mark.parametrize(
    ("name", "count"), [("rssr", 2), ("spherical-four-bar", 2), ("bennett", 1), ("sarrus", 4)]
)
def test_the_swept_pose_comes_first(name, count):
    mechanism = kg.example(name)
    found = kg.assemblies(mechanism, {mechanism.inputs[0]: 0.1})
    assert len(found) == count
    assert found[0].reachable
    for point, path in kg.sweep(mechanism, values=[0.1]).points.items():
        assert found[0].points[point] == pytest.approx(path[0], abs=1e-9)


def test_universal_joints_follow_their_legs():
    platform, at = kg.example("stewart"), {f"P{i}": 0.03 * i for i in range(1, 7)}
    first, swept = kg.assemblies(platform, at)[0], kg.sweep(platform, 2, to=at)
    for link, turns in swept.angles.items():
        assert first.angles[link] == pytest.approx(turns[-1], abs=1e-9)


def test_a_tilting_platform_has_the_assemblies_that_a_search_finds():
    machine = tilting_platform()
    at = {name: np.array(joint.at) for name, joint in machine.joints.items()}
    knees = np.array([at[f"k{i}"] for i in range(3)])
    outs = knees * [1, 1, 0] / np.linalg.norm(knees[:, :2], axis=1, keepdims=True)

    def balls(q):
        return knees + 0.078 * (np.cos(q)[:, None] * outs + np.sin(q)[:, None] * Z)

    searched = []
    for guess in np.random.default_rng(0).uniform(-np.pi, np.pi, (120, 3)):
        fit = least_squares(lambda q: pdist(balls(q)) / 0.08 - 3**0.5, guess, method="lm")
        searched += [balls(fit.x).ravel().round(6) + 0.0] * bool(fit.cost < 1e-20)
    found = [np.ravel([pose.points[f"s{i}"] for i in range(3)]) for pose in kg.assemblies(machine)]
    apart = np.abs(np.array(searched)[:, None] - found).max(axis=2)
    assert max(apart.min(axis=0).max(), apart.min(axis=1).max()) < 1e-5


def test_rods_that_share_their_balls():
    builder, feet = kg.Builder(), [X, Y, -X - Y]
    for i, foot in enumerate(feet):
        builder.joint(f"foot{i}", "S", "ground", f"rod{i}", at=foot)
    tripod = builder.joint("apex", "S", "rod0", "rod1", "rod2", at=(0.2, 0.1, 2)).build()
    apexes = [pose.points["apex"] for pose in kg.assemblies(tripod)]
    assert np.array(apexes) == pytest.approx(np.array([[0.2, 0.1, 2], [0.2, 0.1, -2]]))


def test_rounded_dimensions_assemble_with_a_warning():
    with pytest.warns(kg.KinegraphWarning, match="give more digits"):
        assert len(kg.assemblies(redrawn(bennett().build(), 1, 1, 6), {"J0": 0.4})) == 1


def test_inputs_that_are_no_joints():
    first = kg.assemblies(five_link_suspension(), {"hub.z": 366})[0]
    assert first.points["hub"] == pytest.approx([1.169988, 870.717254, 366], abs=1e-6)
    cranks = kg.assemblies(kg.example("slider-crank"), {"C.x": 0.3})
    assert [pose.points["B"][0] for pose in cranks] == pytest.approx([0.054] * 2)
    four_bar = kg.example("four-bar")
    span = np.linalg.norm(
        np.subtract(*(kg.assemblies(four_bar, {"A": 0.5})[0].points[p] for p in "BD"))
    )
    found = kg.assemblies(four_bar, {"B~D": span})
    assert len(found) == 4  # the crank on either side of the frame, with either elbow
    assert min(abs(pose.value("A") - 0.5) for pose in found) < 1e-9


def test_what_cannot_be_listed_is_refused():
    with pytest.raises(kg.InputError, match="distance cannot be negative"):
        kg.assemblies(kg.example("four-bar"), {"B~D": -0.35})
    with pytest.raises(kg.InputError, match="can still move"):
        kg.assemblies(kg.example("stewart"), {"P1": 0.1})
    with pytest.raises(kg.InputError, match="more than 8 joint freedoms"):
        kg.assemblies(delta().build(), {f"a{i}J0": 0.0 for i in range(3)})
    with pytest.raises(kg.AssemblyError, match="cannot reach"):
        kg.assemblies(kg.example("stewart"), {f"P{i}": 9.0 * (i == 1) for i in range(1, 7)})


def test_circuits_in_space():
    assert len(kg.circuits(kg.example("rssr"), 8)) == 2
