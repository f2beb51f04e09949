import attrs
import numpy as np
import pytest

import kinegraph as kg
from tests.builders import four_bar_by_dimensions


def split(mechanism, link, joint):
    """``joint`` moves from ``link`` to a bracket that is welded to it."""
    moved = mechanism.joints[joint]
    moved = moved.replace(links=["bracket" if k == link else k for k in moved.links])
    weld = kg.Joint("seam", "weld", [link, "bracket"])
    return mechanism.replace(joints={**mechanism.joints, joint: moved, "seam": weld})


@pytest.mark.parametrize(
    ("name", "link", "joint"),
    [("four-bar", "crank", "B"), ("four-bar", "coupler", "C"), ("four-bar", "ground", "D")],
)
def test_a_welded_link_moves_as_one(name, link, joint):
    whole = kg.example(name)
    welded = split(whole, link, joint)
    report = kg.mobility(welded)
    assert (report.count, report.generic, report.finite, report.redundant) == (1, 1, 1, 0)
    motion, expected = kg.sweep(welded, 36, speed=2), kg.sweep(whole, 36, speed=2)
    assert motion.accelerations["C"] == pytest.approx(expected.accelerations["C"], abs=1e-9)
    assert len(kg.assemblies(welded)) == 2


def test_a_weld_carries_the_moment_of_its_bracket():
    arm = kg.Builder().joint("A", "R", "ground", "arm", at=(0, 0, 0), axis=(0, 1, 0))
    arm.joint("seam", "weld", "arm", "bracket", at=(1, 0, 0)).link("bracket", mass=2, com=(3, 0, 0))
    found = kg.statics(arm.build(), values=[0])
    assert found.moments["seam"]["bracket"][0] == pytest.approx((0, -4 * 9.80665, 0))
    assert found.efforts["A"] == pytest.approx(-6 * 9.80665)


def test_lock_at_the_start_and_at_a_value():
    arm = kg.example("two-link-arm")
    for joints, bend in ((["elbow"], 0), ({"elbow": 0.7}, 0.7)):
        locked = kg.lock(arm, joints)
        assert locked.inputs == ("shoulder",)
        expected = kg.statics(arm, values={"shoulder": [0.4], "elbow": [bend]}).efforts["shoulder"]
        assert kg.statics(locked, values=[0.4]).efforts["shoulder"] == pytest.approx(expected)


def test_lock_follows_belts_and_shared_pins():
    belted = kg.example("two-link-arm").replace(
        inputs=["shoulder"], couplings=[kg.Coupling("belt", "shoulder", "elbow", -1)]
    )
    assert kg.mobility(kg.lock(belted, "elbow")).finite == 0
    hands = kg.Builder().joint("A", "R", "ground", "hour", "minute", at=(0, 0)).build()
    assert kg.mobility(kg.lock(hands, "A:hour")).finite == 1
    assert kg.mobility(kg.lock(four_bar_by_dimensions(4, 1, 3.5, 3, near=(3, 3)), "A")).finite == 0


def test_a_slider_leaves_a_spring_where_it_was():
    sprung = kg.example("four-bar").replace(springs=[kg.CoilSpring("k", ["D", "tip"], 200, 0.1)])
    energies = [
        kg.statics(each, values=[0]).spring_energy
        for each in (sprung, kg.to_slider(sprung, "D", "rocker"))
    ]
    assert np.ravel(energies) == pytest.approx([8.82, 8.82], abs=5e-3)


def test_a_slider_refuses_what_is_given_in_angles():
    arm = kg.example("two-link-arm")
    limited = {**arm.joints, "elbow": attrs.evolve(arm.joints["elbow"], limits=(-1, 1))}
    for changes, user in (
        ({"joints": limited}, "joints.elbow.limits"),
        ({"couplings": [kg.Coupling("belt", "shoulder", "elbow", -1)]}, "couplings.belt"),
        ({"forces": [kg.Force("k", "torsion_spring", joint="elbow", stiffness=1)]}, "forces.k"),
    ):
        with pytest.raises(kg.InputError, match=user):
            kg.to_slider(arm.replace(**changes), "elbow", "forearm")
