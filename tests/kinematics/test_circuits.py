"""Whole circuits, followed through their dead points."""

import math

import numpy as np
import pytest

import kinegraph as kg
from tests.builders import MOBILITY_CASES, assert_rigid, on_a_grid, pins, quietly


def test_a_circuit_through_dead_points_is_the_cranks_own_cycle():
    mechanism = kg.example("four-bar")
    circuit = kg.follow_circuit(mechanism, 200, input="D")
    assert sorted(circuit.dead_points) == pytest.approx(kg.sweep(mechanism, input="D").range)
    crank = circuit.motion.angles["crank"]
    assert abs(crank[-1]) == pytest.approx(math.tau)
    assert np.abs(np.diff(crank)).max() < 0.05
    assert kg.sweep(mechanism, values=crank).points["tip"] == pytest.approx(
        circuit.motion.points["tip"]
    )


def test_circuits_cover_every_assembly_and_a_tiny_one_is_found():
    mechanism = kg.example("stephenson").replace(inputs=["G"])
    paths = np.concatenate([c.motion.points["E"] for c in kg.circuits(mechanism, 4000)])
    for pose in kg.assemblies(mechanism, {"G": 0.05}):
        assert np.linalg.norm(paths - pose.points["E"], axis=1).min() < 1e-3
    assert len(kg.circuits(pins((0, 0), (1.5, 2.6), (1.501, 2.602), (4, 0)).build(), 8)) == 2


def test_a_roller_follower_has_circuits():
    found = kg.circuits(MOBILITY_CASES["roller follower"][0].build())
    assert [circuit.closed for circuit in found] == [True, True]


@pytest.mark.parametrize(("seed", "joint"), [(796, "J7"), (798, "J1")])
def test_a_singular_pose_is_not_taken_for_a_circuit(seed, joint):
    six_bar = on_a_grid(seed)
    found = quietly(kg.circuits, six_bar, 24, input=joint)
    own = quietly(kg.follow_circuit, six_bar, 24, input=joint)
    assert (found[0].closed, found[0].dead_points) == (True, own.dead_points)
    assert all(circuit.closed for circuit in found)
    for circuit in found:
        assert_rigid(circuit.motion)
