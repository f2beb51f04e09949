import pytest

import kinegraph as kg


def test_weights_that_grow_without_end_are_refused():
    sliding = kg.to_slider(kg.delete_link(kg.example("truss7"), "L5"), "J1", "L1")
    with pytest.raises(kg.NoBalancerError, match="keep calling for more"):
        kg.counterbalance(sliding, "fewest")
    assert kg.counterbalance(sliding, "fewest", distance=3).residual < 1e-9


def test_a_weighted_pendulum_keeps_its_size():
    builder = kg.Builder().joint("A", "R", "ground", "arm", at=(0.3, 1.1))
    found = kg.counterbalance(builder.link("arm", mass=1.7, com=(0.9, 0.2)).build(), distance=0.3)
    assert found.mechanism.links["arm"].points["arm weight"] == tuple(found.weights[0].at)
    assert found.mechanism.size >= 0.3
    assert found.residual < 1e-9
