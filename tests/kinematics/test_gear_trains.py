"""Gear trains whose cycles take many turns."""

import itertools
import math

import numpy as np
import pytest

import kinegraph as kg
from tests.builders import MOBILITY_CASES


def train(*radii):
    builder, x = kg.Builder().joint("A0", "R", "ground", "w0", at=(0, 0)), 0
    for i, (first, second) in enumerate(itertools.pairwise(radii), 1):
        builder.joint(f"G{i}", "gear", f"w{i - 1}", f"w{i}", at=(x + first, 0))
        builder.joint(f"A{i}", "R", "ground", f"w{i}", at=(x := x + first + second, 0))
    return builder.link(f"w{len(radii) - 1}", points={"p": (x, 0.5)}).build()


def geared_arm():
    tree = kg.to_dict(kg.example("two-link-arm"))
    tree["inputs"] = ["M0", "M1"]
    tree["couplings"] = {}
    for i, driven in enumerate(("shoulder", "elbow")):
        tree["joints"][f"M{i}"] = {"type": "R", "links": ["ground", f"m{i}"], "at": [0, 0]}
        tree["couplings"][f"c{i}"] = {"driver": f"M{i}", "driven": driven, "ratio": 0.01}
    return kg.from_dict(tree)


@pytest.mark.parametrize(("radii", "turns"), [((17, 67), 67), ((1, 100), 100), ((3, 11, 7), 77)])
def test_a_train_comes_home_after_many_turns(radii, turns):
    assert kg.sweep(train(*radii)).period == pytest.approx(turns * math.tau)
    assert kg.stroke(train(*radii), "p.x") == pytest.approx(1)


@pytest.mark.parametrize("radii", [(1, 2), (17, 67), (1, math.pi), (1, 100), (1, 1000)])
def test_inverse_kinematics_counts_the_pinions_turns(radii):
    ratio = -radii[1] / radii[0]
    found = [pose.inputs["A0"] for pose in kg.inverse_kinematics(train(*radii), angles={"w1": 2})]
    assert found[0] == pytest.approx(2 * ratio)
    assert np.exp(1j * np.divide(found, ratio)) == pytest.approx(np.exp(2j))


def test_inverse_kinematics_of_a_rack_and_of_a_screw_jack():
    rack = (
        kg.Builder()
        .joint("A", "R", "ground", "pinion", at=(0, 0))
        .joint("S", "P", "ground", "rack", at=(0, -1), axis=(1, 0))
        .joint("G", "gear", "pinion", "rack", at=(0, -1), normal=(0, -1), radii=[1, "line"])
        .build()
    )
    assert kg.inverse_kinematics(rack, {"S": (30, None)})[0].inputs["A"] == pytest.approx(30)
    jack = MOBILITY_CASES["screw jack"][0].build()
    lifted = kg.sweep(jack, values=[20]).points["J1"][0]
    assert kg.inverse_kinematics(jack, {"J1": lifted})[0].inputs["J0"] == pytest.approx(20)


def test_reducers_leave_the_workspace_whole():
    bounds = kg.workspace(train(1, 100), "p").bounds
    assert bounds == pytest.approx(np.array([[100.5, -0.5], [101.5, 0.5]]))
    space = kg.workspace(geared_arm(), "tip")
    assert space.reach == pytest.approx((0.1, 0.7))
    assert np.abs(space.bounds) == pytest.approx(0.7)


def test_an_arm_with_reducers_reaches_behind_itself():
    found = kg.inverse_kinematics(geared_arm(), {"tip": (-0.5, 0)})
    assert {round(math.sin(pose.inputs["M1"] / 100), 9) for pose in found} == {-1, 1}
