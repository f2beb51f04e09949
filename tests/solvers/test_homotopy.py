"""The homotopy finds the known numbers of complex roots."""

import pickle

import networkx as nx
import pytest

import kinegraph as kg
from kinegraph.solvers.homotopy.equations import Equations
from kinegraph.solvers.homotopy.roots import complex_roots
from tests.builders import scattered, worst_stretch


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
