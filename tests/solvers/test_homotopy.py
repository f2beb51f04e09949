"""The homotopy finds the known numbers of complex roots."""

import pickle

import networkx as nx
import numpy as np
import pytest

import kinegraph as kg
from kinegraph.solvers.homotopy import monodromy
from kinegraph.solvers.homotopy.equations import Equations
from kinegraph.solvers.homotopy.roots import complex_roots
from tests.builders import scattered, worst_stretch
from tests.spatial_cases import Arm, forty_pose_platform


@pytest.mark.parametrize(("name", "real", "roots"), [("truss5", 4, 6), ("truss7", 6, 16)])
def test_bundled_trusses(name, real, roots):
    # truss7 is the graph FCpv? below, which has 16 roots.
    truss = kg.example(name)
    found = kg.assemblies(truss)
    assert len(found) == real
    assert len(complex_roots(Equations(truss, {}).quadrics)) == roots
    assert max(worst_stretch(truss, assembly) for assembly in found) < 1e-10 * truss.size
    assert list(found[0].angles.values()) == pytest.approx([0] * len(truss.links), abs=1e-10)
    assert pickle.loads(pickle.dumps(found)) == found


@pytest.mark.parametrize(("code", "roots"), [(b"FEhf?", 14), (b"FCpv?", 16), (b"F?o~_", 18)])
def test_complex_roots_of_seven_link_trusses(code, roots):
    for ground in range(7):
        truss = scattered(nx.from_graph6_bytes(code), ground, ground)
        assert len(complex_roots(Equations(truss, {}).quadrics)) == roots


def test_general_roots_come_back_from_the_disk(monkeypatch, tmp_path):
    kg.assemblies(forty_pose_platform())  # so that no kernel is compiled into the new folder
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(monodromy, "SLOW", 16)
    for _ in range(2):
        monodromy.group_of.cache_clear()
        assert len(kg.assemblies(forty_pose_platform())) == 40
        monkeypatch.setattr(monodromy.LoopGroup, "_collected", None)
    assert len([*tmp_path.glob("*/roots-*")]) == 1


def test_loops_that_are_built_on_a_family_make_no_complete_list():
    """With the tip on its axis a turret is free, and a lever can follow only part of its turn."""
    arm = Arm([np.pi / 2, 0, 0], [0, 1, 1], [0, 0, 0])
    tip, mark = arm.frames([0, 1, np.pi - 2])[-1][:3, 3], (1.5, 0.3, 0)
    builder = kg.Builder()
    for joint in arm.mechanism.joints.values():
        builder.joint(joint.name, "R", *joint.links, at=joint.at, axis=joint.axis)
    builder.joint("lever", "R", "ground", "lever", at=(1, 0, 0), axis=(0, 1, 0))
    builder.joint("foot", "S", "lever", "rod", at=(1, 0, 1)).joint(
        "eye", "S", "rod", "hand", at=mark
    )
    machine = builder.link("hand", points={"tip": (2, 0, 0)}).build()
    with pytest.warns(kg.KinegraphWarning) as caught:
        kg.inverse_kinematics(machine, {"tip": tip}, starts=5)
    assert any("may be incomplete" in str(each.message) for each in caught)
