"""A balancer that is read off a machine, checked on the textbook pendulum."""

import json
import pickle

import pytest

import kinegraph as kg
from kinegraph.balancing.balancer import read_off

MASS, LEVER, HEIGHT, ARM, G = 2.0, 0.5, 0.2, 0.25, 9.80665
STIFFNESS = MASS * G * LEVER / (HEIGHT * ARM)


def pendulum(stiffness):
    joints = [kg.Joint("A", "R", ["ground", "arm"], at=[0, 0])]
    arm = kg.Link("arm", MASS, [LEVER, 0], points={"eye": [ARM, 0]})
    bare = kg.Mechanism(joints, [arm, kg.Link("ground", points={"top": [0, HEIGHT]})])
    machine = bare.replace(springs=[kg.CoilSpring("k", ["top", "eye"], stiffness)])
    return read_off(bare, machine, notes=["a note"])


def test_it_reports_its_springs():
    balancer = pendulum(STIFFNESS)
    assert isinstance(balancer, kg.Balancer)
    assert balancer.residual < 1e-12
    assert balancer.springs[0].to_dict()["ends"] == [[0, HEIGHT], [ARM, 0]]
    assert balancer.table()["second link"] == ["arm"]
    assert "ground to arm" in repr(balancer)
    assert pickle.loads(pickle.dumps(balancer)) == balancer
    (duty,) = balancer.duties()
    assert (duty.shortest, duty.longest) == pytest.approx((ARM - HEIGHT, ARM + HEIGHT))
    assert duty.peak_force == pytest.approx(STIFFNESS * (ARM + HEIGHT))


def test_a_weak_spring_leaves_its_share_of_the_torque():
    balancer, torque = pendulum(0.9 * STIFFNESS), MASS * G * LEVER
    assert balancer.residual == pytest.approx(0.1)
    assert balancer.holding().before["A"] == pytest.approx(torque)
    assert balancer.holding().after["A"] == pytest.approx(0.1 * torque)
    assert balancer.sensitivity(0.05, 0.1).worst["A"] == pytest.approx(0.24 * torque)


def test_verify_takes_a_result_and_a_direct_balancers_own_springs():
    weak = pendulum(0.9 * STIFFNESS)
    assert kg.verify(weak.mechanism) == pytest.approx(1)
    for given in [(weak,), (weak.mechanism, weak.springs), (weak, weak.springs)]:
        assert kg.verify(*given) == pytest.approx(0.1)
    arm = kg.Builder().joint("A", "R", "ground", "arm", at=(0, 0, 0), axis=(0, 1, 0))
    in_space = kg.balance(arm.link("arm", mass=1, com=(1, 0, 0)).build())
    assert kg.verify(in_space) < 1e-12
    assert json.loads(json.dumps(in_space.to_dict()))["machine"] is None
    with pytest.raises(kg.InputError, match="method direct"):
        kg.sweep(in_space)


@pytest.mark.parametrize("method", ["tree", "fewest", "direct"])
def test_it_is_solved_again_for_other_masses_with_little_change(method):
    first = kg.balance(kg.example("four-bar"), method)
    links = {
        name: link.replace(mass=1.02 * link.mass + 0.003, com=[x + 0.001 for x in link.com])
        for name, link in first.machine.links.items()
        if link.com and name != "ground"
    }
    assert kg.verify(first.machine.replace(links={**first.machine.links, **links})) > 1e-3
    again = first._reweighed(links)
    assert kg.verify(again.machine) < 1e-9
    assert all(again.machine.links[name].mass == link.mass for name, link in links.items())
    for name, coil in first.machine.springs.items():
        assert again.machine.springs[name].stiffness == pytest.approx(coil.stiffness, rel=0.15)


def test_a_mechanism_without_mass_says_so():
    bar = kg.Builder().joint("A", "R", "ground", "bar", at=(0, 0)).build()
    with pytest.warns(kg.KinegraphWarning, match="no link has a mass"):
        assert "no link has a mass" in kg.balance(bar).notes[0]
