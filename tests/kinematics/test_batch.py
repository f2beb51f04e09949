"""Many variants of a mechanism, swept at once."""

import math
import pickle

import numpy as np
import pytest

import kinegraph as kg
from tests.builders import four_bar_by_dimensions, pins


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
    template = four_bar_by_dimensions(4, 1, 3, 3, near=(3, 3))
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


@pytest.mark.parametrize("name", ["four-bar", "watt", "stephenson"])
def test_a_variant_moves_as_it_did_in_the_batch(name):
    moved = 0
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
            moved += 1
    assert moved >= 18  # of 24; some lengths cannot be assembled


def test_positions_may_be_a_transposed_array():
    mechanism = kg.example("four-bar")
    at = np.array([[0.34, 0.35, 0.33], [0.29, 0.3, 0.28]]).T
    assert kg.sweep_batch(mechanism, 4, at={"C": at}).points["C"][:, 0] == pytest.approx(at)


@pytest.mark.parametrize(
    "keys",
    [
        {"measure": 3},
        {"measure": lambda points: "a"},
        {"lengths": {"crank": np.array([0.1 + 1j])}},
        {"lengths": {"crank": [10**400]}},
    ],
)
def test_a_batch_refuses_what_is_not_a_number(keys):
    with pytest.raises(kg.InputError, match="expected a"):
        kg.sweep_batch(kg.example("four-bar"), **{"lengths": {"crank": [0.1]}, **keys})


@pytest.mark.parametrize(
    ("name", "input", "joint", "travel"),
    [
        ("four-bar", "A", "C", 6.0),
        ("slider-crank", "D", "B", 0.01),
        ("stephenson", "G", "E", 0.05),
        ("rssr", "A", "C", 1.0),
        ("four-bar", "tip.y", "tip", 0.003),
    ],
)
def test_a_batch_has_the_points_and_rates_of_its_variants(name, input, joint, travel):
    template = kg.example(name)
    at = (
        kg.assemblies(template)[0].points[joint]
        if name == "four-bar"
        else template.joints[joint].at
    )
    moved = at + 0.005 * template.size * np.random.default_rng(0).normal(size=(4, len(at)))
    first = at[1] if input == "tip.y" else 0
    request = {
        "input": input,
        "values": first + np.linspace(0, travel, 7),
        "speed": 2,
        "acceleration": -1,
    }
    batch = kg.sweep_batch(template, at={joint: moved}, **request)
    assert batch.ok.all(), batch.reasons
    for variant in range(4):
        motion = kg.sweep(batch.mechanism(variant), **request)
        for kind in (
            "points",
            "velocities",
            "accelerations",
            "angular_velocities",
            "angular_accelerations",
        ):
            for key, expected in getattr(motion, kind).items():
                assert getattr(batch, kind)[key][variant] == pytest.approx(
                    expected, rel=1e-7, abs=1e-8
                )


def test_a_triad_with_other_lengths_starts_from_the_nearest_assembly():
    template = kg.example("stephenson")
    rods = math.dist(template.joints["E"].at, template.joints["F"].at) * np.array([0.98, 1.03, 9])
    batch = kg.sweep_batch(template, 6, lengths={"rod": rods}, input="G", to=0.02)
    assert batch.ok.tolist() == [False, True, False]
    assert "G cannot reach 0: its range is 0.0224" in batch.reasons[0]
    motion = kg.sweep(batch.mechanism(1), 6, input="G", to=0.02)
    assert batch.points["C"][1] == pytest.approx(motion.points["C"], abs=1e-9)


def test_a_measure_is_given_the_rates():
    cranks = np.array([0.05, 0.08])
    batch = kg.sweep_batch(
        kg.example("four-bar"),
        lengths={"crank": cranks},
        speed=3,
        measure=lambda points, speeds, pushes: np.linalg.norm(pushes["B"], axis=2).max(axis=1),
    )
    assert batch.measures == pytest.approx(9 * cranks)


@pytest.mark.parametrize(("name", "driven", "reach"), [("stephenson", "G", 0.15), ("rssr", "A", 7)])
def test_many_variants_without_dyads_move_as_each_does_alone(name, driven, reach):
    template = kg.sweep(kg.example(name), 4, input=driven).assembly(2).mechanism
    scatter = np.random.default_rng(0).normal(0, 0.03 * template.size, (3, 100, template.dimension))
    at = {j: template.joints[j].at + moved for j, moved in zip("BCD", scatter, strict=True)}
    batch = kg.sweep_batch(template, at=at, input=driven, values=np.linspace(-reach, reach, 41))
    assert batch.ok.sum() > 50
    assert_each_is_its_own_sweep(batch)
