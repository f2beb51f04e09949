"""Results go into pandas in one line."""

import numpy as np
import pandas as pd
import pytest

import kinegraph as kg


def test_an_input_named_like_a_column_keeps_its_own():
    builder = kg.Builder().joint("B.x", "R", "ground", "arm", at=(0, 0))
    motion = kg.sweep(builder.link("arm", points={"B": (2, 0)}).build(), values=[1])
    frame = pd.DataFrame(motion.table())
    assert (frame["B.x_2"][0], frame["B.x"][0]) == pytest.approx((1, 2 * np.cos(1)))


def test_spatial_rates_have_a_column_for_each_axis():
    frame = pd.DataFrame(kg.sweep(kg.example("rssr"), 2, speed=3).table())
    assert frame.loc[0, ["crank.omega_z", "B.vy"]].tolist() == pytest.approx([3, 0.3])


def test_batches_workspaces_and_weights():
    arm, lengths = kg.example("two-link-arm"), {"crank": [0.1, 0.3]}
    tops = kg.sweep_batch(kg.example("four-bar"), lengths=lengths, measure=lambda p: p["B"].max(1))
    frame = pd.DataFrame(tops.table())
    assert frame.ok.tolist() == [True, False]
    assert frame.measure_1[0] == pytest.approx(0.1, abs=1e-5)
    assert "limit" in frame.reason[1]
    assert list(pd.DataFrame(kg.workspace(arm, "tip").table())) == ["shoulder", "elbow", "x", "y"]
    weighted = kg.counterbalance(arm, distance=0.1)
    assert pd.DataFrame(weighted.table())["at.x"].tolist() == pytest.approx([-0.1, 0.3])
    assert "image/png" in weighted._repr_mimebundle_()
