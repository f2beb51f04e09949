import numpy as np
import pytest

import kinegraph as kg
from tests.test_assemblies import four_bar
from tests.test_freedoms import pins


def assert_each_is_its_own_sweep(batch):
    name, values = next(iter(batch.inputs.items()))
    for index, ok in enumerate(batch.ok):
        if ok:
            alone = kg.sweep(batch.mechanism(index), input=name, values=values)
            for point, paths in batch.points.items():
                assert paths[index] == pytest.approx(alone.points[point], abs=1e-7)
        else:
            with pytest.raises(kg.NoSolutionError):
                kg.sweep(batch.mechanism(index), input=name, values=values)
    assert list(batch.reasons) == np.flatnonzero(~batch.ok).tolist()


@pytest.mark.parametrize(("name", "driven"), [("watt", "A"), ("stephenson", "G"), ("rssr", "A")])
@pytest.mark.parametrize("steps", [3, 100])
def test_moved_joints(name, driven, steps):
    mechanism, random = kg.example(name), np.random.default_rng(0)
    at = {
        j: mechanism.joints[j].at + random.normal(0, 0.08, (30, mechanism.dimension)) for j in "BCD"
    }
    batch = kg.sweep_batch(mechanism, steps, at=at, input=driven, to=0.2 if driven == "G" else None)
    assert 0 < batch.ok.sum() < 30
    assert_each_is_its_own_sweep(batch)


@pytest.mark.parametrize("steps", [1, 360])
def test_the_mask_is_grashofs_rule_and_the_reasons_name_the_cause(steps):
    rocker = np.array([3, 2 + 1e-7, 2 - 1e-7, 2, 9])
    template = four_bar(4, 1, 3, 3, near=(3, 3))
    batch = kg.sweep_batch(template, steps, lengths={"rocker": rocker}, to=6)
    assert batch.ok.tolist() == [True, True, False, True, False]
    assert "a limit at A = 3.14" in batch.reasons[2]
    assert "no assembly" in batch.reasons[4]
    assert np.isnan(batch.points["C"][~batch.ok]).all()
    lengths = np.linalg.norm(batch.points["C"] - batch.points["D"], axis=2)[batch.ok]
    assert lengths == pytest.approx(rocker[batch.ok, None] * np.ones(steps + 1))


def test_a_parallelogram_among_the_variants_keeps_its_form():
    template = pins((0, 0), (0, 1), (3, 1.5), (3, 0)).build()
    batch = kg.sweep_batch(template, 12, at={"J2": [(3, 1.4), (3, 1)]})
    assert batch.points["J2"][1] - batch.points["J1"][1] == pytest.approx(np.tile([3, 0], (13, 1)))


def test_measures_threads_and_chunks_agree_with_the_points():
    lengths = {"m": np.linspace(14, 17, 3000), "j": np.linspace(50, 50.5, 3000)}
    whole = kg.sweep_batch(kg.example("jansen"), lengths=lengths, points=["F"], threads=1)
    stride = lambda points: np.ptp(points["F"], axis=1)  # noqa: E731
    brief = kg.sweep_batch(kg.example("jansen"), lengths=lengths, measure=stride, threads=3)
    assert 0 < whole.ok.sum() < 3000
    assert not brief.points
    np.testing.assert_array_equal(brief.measures, stride(whole.points))
    assert brief.reasons == whole.reasons


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "give `at` or `lengths`"),
        ({"at": {"B": [1, 2]}}, "shape"),
        ({"at": {"B": [[1, np.nan]]}}, "finite"),
        ({"at": {"B": [[1, 2]]}, "lengths": {"crank": [1, 2]}}, "differ in length"),
        ({"lengths": {"crank": [-1]}}, "positive"),
        ({"lengths": {"crank": np.ones(10**6)}}, "GiB"),
    ],
)
def test_bad_requests(keys, message):
    with pytest.raises(kg.InputError, match=message):
        kg.sweep_batch(kg.example("four-bar"), **keys)
