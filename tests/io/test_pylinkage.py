"""Files exchanged with the real pylinkage move the same on both sides."""

import json
import math

import attrs
import numpy as np
import pytest

import kinegraph as kg
from tests.builders import loaded, loop, pins, quietly, round_trip

theirs = pytest.importorskip("pylinkage.mechanism", reason="needs pylinkage")
STEPS = 25


def with_point(mechanism, link, at):
    links = {**mechanism.links, link: attrs.evolve(mechanism.links[link], points={"nib": at})}
    return mechanism.replace(links=links)


def plates():
    """A crank of three pins, and a dyad of two plates that carry another."""
    builder = pins((0, 0), (0.2, 0.5), (3, 2.5), (4, 0))
    pins((1, 3), (3, 6), (5, 2), builder=builder, prefix="top", first="L2", last="L3")
    pins((-0.4, 0.1), (-2, 2), (-3, 0), builder=builder, prefix="side", first="L1")
    return builder.build()


OURS = {
    **{name: kg.example(name) for name in ("four-bar", "slider-crank", "stephenson", "watt")},
    "watt with a point": with_point(kg.example("watt"), "rod", (0.65, 0.25)),
    "plates": plates().replace(inputs="J0"),
    "plates with a point": with_point(plates(), "L1", (1, 1)).replace(inputs="J0"),
    "slot": loop(("slot", (4, 1), (1, 0.2)), ("R", (0, 1)), ("R", (0, 0)))
    .build()
    .replace(inputs="J2:L2"),
    "pendulum": with_point(pins((0, 0), last="Räder").build(), "Räder", (1, 1)),
}


def assert_same_motion(ours, linkage, speed):
    simulated = np.array(list(linkage.step(iterations=STEPS)))
    motion = kg.sweep(ours, values=speed * np.arange(1, STEPS + 1))
    for index, joint in enumerate(linkage.joints):
        assert motion.points[joint.id] == pytest.approx(simulated[:, index], abs=1e-8), joint.id


@pytest.mark.parametrize("mechanism", OURS.values(), ids=list(OURS))
def test_pylinkage_moves_our_export_as_we_do(mechanism, tmp_path):
    path = tmp_path / "m.pylinkage.json"
    copy = round_trip(mechanism, path)
    for ours in (mechanism, copy):
        assert_same_motion(ours, theirs.mechanism_from_json(path), math.tau / 360)
    assert set(copy.links) == set(mechanism.links) - {"block"}


def tracked():
    builder = theirs.MechanismBuilder("tracked")
    builder.add_ground_link("base", ports={"A": (0, 0), "D": (4, 0)})
    builder.add_driver_link("crank", length=1, motor_port="A", omega=-0.2, initial_angle=1)
    builder.add_link("coupler", length=3.5).add_link("rocker", length=3)
    builder.connect("crank.tip", "coupler.0").connect("coupler.1", "rocker.0")
    builder.connect("rocker.1", "base.D")
    builder.add_point_tracker("pen", "coupler.0", "coupler.1", distance=2, angle=0.6)
    return builder.build()


@pytest.mark.parametrize(
    "make",
    [
        lambda: theirs.fourbar(1, 3, 3, 4, omega=-0.2, initial_angle=0.5, branch=0),
        lambda: theirs.slider_crank(1, 3, -0.2, 0.5, (0, 0.4), (2, 1)),
        tracked,
    ],
)
def test_we_move_pylinkage_files_as_it_does(make, tmp_path):
    linkage = make()
    theirs.mechanism_to_json(linkage, tmp_path / "m.json")
    with pytest.warns(kg.KinegraphWarning, match=r"over: drivers' speeds \(crank\)$"):
        ours = kg.load(tmp_path / "m.json")
    assert_same_motion(ours, linkage, -0.2)


def test_losses_come_in_one_warning(tmp_path):
    engine = kg.example("slider-crank").replace(inputs="D", length_unit="mm")
    lost = r"blocks.*\(block\).*no crank on the ground \(D\).*cannot solve.*unit \(mm\).*masses"
    with pytest.warns(kg.KinegraphWarning, match=lost) as caught:
        kg.save(engine, tmp_path / "m.json", format="pylinkage")
    assert len(caught) == 1


def test_a_moving_guide_is_refused(tmp_path):
    with pytest.raises(kg.InputError, match=r"joints\.D: pylinkage has sliders only on guides"):
        kg.save(kg.example("slider-crank").replace(ground="rod"), tmp_path / "m.pylinkage.json")


@pytest.mark.parametrize(
    ("section", "index", "change", "cause"),
    [
        ("joints", 1, {"position": [None, None]}, "joints.B.position: is missing"),
        ("joints", 0, {"position": ""}, "joints.A.position: is missing"),
        ("joints", 1, {"id": "A"}, "the id is used twice"),
        ("joints", 1, {"type": "ball"}, "unknown type 'ball'"),
        ("joints", 2, {"line_point": [0, 1]}, "joints.C: lies 1 off the line"),
        ("links", 1, {"motor_joint": None}, "one is its `motor_joint`"),
        ("links", 2, {"joints": ["B", "Z"]}, "unknown joint 'Z'"),
    ],
)
def test_bad_files(section, index, change, cause, tmp_path):
    quietly(kg.save, kg.example("slider-crank"), tmp_path / "m.pylinkage.json")
    tree = json.loads((tmp_path / "m.pylinkage.json").read_text())
    tree[section][index].update(change)
    with pytest.raises(kg.InputError, match=cause):
        loaded(tmp_path, "m.json", json.dumps(tree))
