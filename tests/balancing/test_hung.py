"""A balancer that is read off a machine, checked on the textbook pendulum."""

import pickle

import pytest

import kinegraph as kg
from kinegraph.balancing.hung import hung

MASS, LEVER, HEIGHT, ARM, G = 2.0, 0.5, 0.2, 0.25, 9.80665
STIFFNESS = MASS * G * LEVER / (HEIGHT * ARM)


def pendulum(stiffness):
    joints = [kg.Joint("A", "R", ["ground", "arm"], at=[0, 0])]
    arm = kg.Link("arm", MASS, [LEVER, 0], points={"eye": [ARM, 0]})
    bare = kg.Mechanism(joints, [arm, kg.Link("ground", points={"top": [0, HEIGHT]})])
    machine = bare.replace(springs=[kg.CoilSpring("k", ["top", "eye"], stiffness)])
    return hung(bare, machine, notes=["a note"])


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
