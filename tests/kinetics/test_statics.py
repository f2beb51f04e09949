"""Efforts and reactions, against free-body diagrams and virtual work."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import kinegraph as kg
from tests.builders import assert_equilibrium, cylinders, parallel_cranks


def test_slider_crank_forces_match_the_free_body_diagram():
    light = kg.example("slider-crank").replace(links=[])
    found = kg.statics(light, 12, loads=[kg.Load("C", force=(-100, 0))])
    b, c = found.motion.points["B"], found.motion.points["C"]
    rod = (c - b) * 100 / (c - b)[:, :1]
    assert found.reactions["C"]["block"] == pytest.approx(rod)
    assert found.reactions["A"]["crank"] == pytest.approx(rod)
    assert found.reactions["D"]["block"] == pytest.approx(rod * [0, -1], abs=1e-9)
    torque = b[:, 0] * rod[:, 1] - b[:, 1] * rod[:, 0]
    assert found.efforts["A"] == pytest.approx(torque, abs=1e-9)
    assert found.moments["A"]["crank"] == pytest.approx(torque, abs=1e-9)


@given(st.sampled_from(["watt", "stephenson", "slider-crank"]), st.integers(0, 40), st.data())
def test_effort_is_the_slope_of_the_energy_and_every_link_is_in_equilibrium(name, seed, data):
    mechanism = kg.random_geometry(kg.example(name), seed)
    driven = data.draw(st.sampled_from(list(mechanism.joints)))
    mechanism = mechanism.replace(inputs=[driven])
    reach = kg.sweep(mechanism, values=[0]).range or (-1, 1)
    assume(min(-reach[0], reach[1]) > 0.01)
    coil = kg.CoilSpring("coil", ["A", "C"], 30, 0.2, 4)
    found = kg.statics(mechanism.replace(springs=[coil]), values=[-1e-6, 0, 1e-6])
    energy = found.gravity_energy + found.spring_energy
    assert found.efforts[driven][1] == pytest.approx(
        (energy[2] - energy[0]) / 2e-6, rel=1e-5, abs=1e-5
    )
    assert_equilibrium(kg.statics(mechanism, values=[0]))


def test_gears_pass_torque_and_redundant_reactions_are_flagged():
    found = kg.statics(cylinders("gear").build(), 4, loads=[kg.Load("L2", torque=6)])
    assert found.efforts["J0"] == pytest.approx(3)
    assert np.abs(found.reactions["J1"]["L2"]) == pytest.approx(np.tile([0, 3], (5, 1)), abs=1e-9)
    found = kg.statics(parallel_cranks().link("bar", mass=1).build(), 4)
    with pytest.warns(kg.KinegraphWarning, match="overconstrained"):
        assert_equilibrium(found)


def test_stewart_legs_share_the_weight():
    found = kg.statics(kg.example("stewart"), values=[0])
    leg = np.subtract(*(found.motion.points[name][0] for name in ("S1", "U1")))
    share = 10 * 9.80665 / 6 * np.linalg.norm(leg) / leg[2]
    assert np.ravel([*found.efforts.values()]) == pytest.approx(share, rel=2e-3)
    assert_equilibrium(found)
