"""The places that a point can reach."""

import math

import numpy as np
import pytest

import kinegraph as kg
from tests.builders import loop


def test_workspace_of_an_arm_and_of_a_telescope():
    space = kg.workspace(kg.example("two-link-arm"), "tip", 2000)
    assert space.bounds == pytest.approx(np.array([[-0.7, -0.7], [0.7, 0.7]]), abs=1e-9)
    turns = np.exp(1j * space.inputs["shoulder"])
    tips = turns * (0.4 + 0.3 * np.exp(1j * space.inputs["elbow"]))
    assert space.points @ [1, 1j] == pytest.approx(tips)
    telescope = loop(("R", (0, 0)), ("P", (1, 0.5), (1, 0)), last="tube").build()
    assert kg.workspace(telescope, "J1").reach == pytest.approx((0.5, math.inf))


def test_the_workspace_covers_a_long_circuit():
    builder = kg.Builder()
    pins = [
        ("L1", "L2", 0.0184, 0.0366),
        ("L0", "L3", 0.5857, 0.2240),
        ("L3", "L4", 0.7755, 0.7453),
        ("L2", "L5", 0.8430, 0.3021),
        ("L3", "L5", 0.2923, 0.6239),
        ("L0", "L6", 0.5399, 0.5827),
        ("L1", "L6", 0.7471, 0.1308),
        ("L0", "ground", 0.2910, 0.0807),
        ("L2", "ground", 0.4887, 0.7418),
        ("L1", "L8", 0.5731, 0.1679),
        ("L4", "L8", 0.4990, 0.4491),
        ("L4", "L9", 0.3666, 0.2802),
        ("L5", "L9", 0.1594, 0.7661),
    ]
    for i, (first, second, *at) in enumerate(pins):
        builder.joint(f"J{i}", "R", first, second, at=at)
    path = kg.follow_circuit(builder.build(), 8000).motion.points["J12"]
    bounds = kg.workspace(builder.build(), "J12").bounds
    assert bounds == pytest.approx(np.array([path.min(axis=0), path.max(axis=0)]), abs=1e-4)
