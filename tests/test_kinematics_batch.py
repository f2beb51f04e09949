"""A batch's variants, taken out as mechanisms, move as they did in the batch."""

import math
import pickle

import numpy as np
import pytest

import kinegraph as kg


@pytest.mark.parametrize("name", ["four-bar", "watt", "stephenson"])
def test_a_variant_moves_as_it_did_in_the_batch(name):
    for seed in range(6):
        random, mechanism = np.random.default_rng(seed), kg.random_geometry(kg.example(name), seed)
        ends = {
            link: [joint.at for joint in mechanism.joints.values() if link in joint.links]
            for link in mechanism.links
        }
        bars = {k: math.dist(*at) for k, at in ends.items() if len(at) == 2 and k != "ground"}
        lengths = {k: length * random.uniform(0.7, 1.3, 4) for k, length in bars.items()}
        driven = str(random.choice(list(mechanism.joints)))
        batch = kg.sweep_batch(mechanism, 2, lengths=lengths, input=driven, to=0.05, threads=1)
        batch = pickle.loads(pickle.dumps(batch))
        for index in np.flatnonzero(batch.ok):
            motion = kg.sweep(batch.mechanism(index), input=driven, values=batch.inputs[driven])
            for point, path in motion.points.items():
                assert path == pytest.approx(batch.points[point][index], abs=1e-9)


def test_positions_may_be_a_transposed_array():
    mechanism = kg.example("four-bar")
    at = np.array([[0.34, 0.35, 0.33], [0.29, 0.3, 0.28]]).T
    assert kg.sweep_batch(mechanism, 4, at={"C": at}).points["C"][:, 0] == pytest.approx(at)
