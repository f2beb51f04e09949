"""Motion laws: their published factors, their tables and their faults."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import kinegraph as kg
from kinegraph.model.mechanism import motion_laws
from kinegraph.model.motion_laws import motion_law
from tests.cams import QUARTERS

# The peak velocity and acceleration of a rise of 1 over a span of 1, as handbooks give them.
FACTORS = {
    "parabolic": (2, 4),
    "harmonic": (math.pi / 2, math.pi**2 / 2),
    "cycloidal": (2, math.tau),
    "modified_sine": (4 * math.pi / (4 + math.pi), 4 * math.pi**2 / (4 + math.pi)),
    "modified_trapezoid": (2, 8 * math.pi / (2 + math.pi)),
    "polynomial_345": (15 / 8, 10 / math.sqrt(3)),
    "polynomial_4567": (35 / 16, 84 / 5 / math.sqrt(5)),
}


def coupled(law, driver="R", driven="P", limits=None, **keys):
    axes = {"R": {}, "P": {"axis": (0, 1)}}
    joints = [
        kg.Joint("A", driver, ["ground", "cam"], (0, 0), limits=limits, **axes[driver]),
        kg.Joint("S", driven, ["ground", "follower"], (0, 2), **axes[driven]),
    ]
    coupling = kg.Coupling("lift", "A", "S", law=law, **keys)
    return kg.Mechanism(joints, couplings=[coupling], inputs="A", length_unit="in")


@pytest.mark.parametrize("curve", FACTORS)
def test_a_curve_has_its_published_peaks(curve):
    law = motion_law(((curve, 2.0, 3.0),), "law")
    peaks = [law.greatest(lambda x, k=k: law(x)[k])[0] for k in (0, 1, 2)]
    assert peaks == pytest.approx([3, 1.5 * FACTORS[curve][0], 0.75 * FACTORS[curve][1]], rel=1e-8)
    assert law([0, 1, 2], 2) == pytest.approx(np.array([[0, 1.5, 3], [0, peaks[1], 0]]), abs=1e-9)


SEGMENTS = st.tuples(
    st.sampled_from([*FACTORS, "polynomial"]), st.integers(1, 9), st.integers(-9, 9)
)


@given(st.lists(SEGMENTS, min_size=1, max_size=5))
def test_each_derivative_integrates_to_the_one_before(rows):
    law = motion_law(tuple((curve, span / 3, float(rise)) for curve, span, rise in rows), "law")
    found = law(x := law.grid(4000), 3)
    sums = np.cumsum((found[1:, 1:] + found[1:, :-1]) / 2 * np.diff(x), axis=1)
    assert np.abs(sums - found[:2, 1:]).max() < 1e-4 * (1 + np.abs(found[2]).max())


def test_a_polynomial_blends_a_constant_velocity_into_dwells():
    rise = [
        ("polynomial", "30deg", 1),
        ("constant velocity", "90deg", 6),
        ("Polynomial", "30deg", 1),
    ]
    law = motion_laws(coupled([*rise, ("3-4-5", "120deg", -8), ("dwell", "90deg")]))["lift"]
    assert law(law.breaks - 1e-9) == pytest.approx(law(law.breaks + 1e-9), abs=1e-5)
    assert law(np.radians([30, 70, 120]))[1] == pytest.approx([12 / math.pi] * 3)


@pytest.mark.parametrize("last", [360, 355])
def test_a_table_of_samples_gives_back_its_law(last):
    exact, degrees = motion_laws(coupled(QUARTERS))["lift"], np.arange(0, last + 1, 5)
    rows = [(f"{at}deg", f"{25.4 * (7 + exact(np.radians(at))[0])} mm") for at in degrees]
    motion = kg.sweep(coupled(rows), 144)
    assert motion.period == pytest.approx(math.tau)
    assert motion.value("S") == pytest.approx(exact(motion.inputs["A"])[0], abs=3e-5)
    assert np.ptp(motion.value("S")[36:73]) < 1e-12  # the dwell does not ring


@pytest.mark.parametrize(
    ("law", "words"),
    [
        (QUARTERS[:3], "does not close: its spans add up to 270°.*add up to 360°"),
        ([("cycloidal", 180, 1), ("cycloidal", 180, -1)], 'write degrees as "90deg"'),
        ([*QUARTERS[:2], ("harmonic", "180deg", -0.75)], "ends a turn 0.25 above.*falls add up"),
        ([[0, 0], ["180deg", 2], ["360deg", 1]], "does not close"),
        ([("linear", "180deg", 1), ("harmonic", "180deg", -1)], 'velocity jumps.*"polynomial"'),
        ([("cycloidol", "180deg", 1)], "row 1: unknown curve.*did you mean 'cycloidal'"),
        ([("dwell", "360deg", 1)], "no rise"),
        ([("harmonic", "360deg")], "its span and its rise"),
        ([("dwell", "400deg"), ("dwell", "-40deg")], "row 2: the span must be positive"),
        ([("dwell", "3 mm")], "3 mm"),
        ([[0, 0], [2, 1], [1, 0]], "row 3: the driver's values must rise"),
        ([[0, 0], ("dwell", 1)], "mixes"),
        ([[0, 0, 1], [1, 1, 1]], "a table has"),
        ([[0, 0], [1, math.nan]], "finite"),
        ([[1, 0], [2, 1]], "give the `phase`"),
        ([], "expected 1 to"),
        ("cycloidal", "expected segments"),
    ],
)
def test_a_faulty_law_is_refused_with_its_cause(law, words):
    with pytest.raises(kg.InputError, match=f"couplings.lift.law.*{words}"):
        coupled(law)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"ratio": 2}, "either `ratio` or `law`"),
        ({"roller": 1}, "needs `center`"),
        ({"center": "A"}, "must be a point of follower"),
        ({"center": "nowhere"}, "unknown point"),
        ({"center": "S", "roller": 3}, "covers the axis"),
        ({"center": "S", "roller": 1, "face": (0, 1)}, "no roller"),
    ],
)
def test_a_faulty_follower_is_refused(keys, words):
    with pytest.raises(kg.InputError, match=words):
        coupled(QUARTERS, **keys)


def test_a_law_that_does_not_repeat_ends_the_range():
    for mechanism in coupled([("harmonic", 2, 1)], "P"), coupled([[0, 0], [1, 0.5], [2, 1]]):
        assert kg.sweep(mechanism).range == (0, 2)
        with pytest.raises(kg.RangeError, match="the law of lift ends at 2"):
            kg.sweep(mechanism, to=3)
    rocking = coupled([("harmonic", 2, 1)], limits=(0, 1))
    assert kg.sweep(rocking, 1).value("S") == pytest.approx([0, 0.5])


def test_an_indexer_comes_home_after_all_its_stations():
    motion = kg.sweep(
        coupled([("cycloidal", "120deg", "60deg"), ("dwell", "240deg")], driven="R"), 6
    )
    assert motion.value("S") == pytest.approx(np.radians(range(0, 361, 60)))


def test_a_law_of_two_turns_is_not_taken_for_one():
    motion = kg.sweep(coupled([("dwell", "360deg"), *QUARTERS]), 8)
    assert motion.value("S") == pytest.approx([0, 0, 0, 0, 0, 1, 1, 0, 0], abs=1e-12)


@pytest.mark.parametrize("extension", ["toml", "json", "graphml"])
def test_a_cam_survives_its_file(tmp_path, extension):
    mechanism = coupled(QUARTERS, center="S", roller="5 mm", phase="10deg")
    kg.save(mechanism, path := tmp_path / f"cam.{extension}")
    assert kg.load(path) == mechanism == pickle.loads(pickle.dumps(mechanism))
    assert mechanism.couplings["lift"].roller == pytest.approx(5 / 25.4)


def test_a_file_whose_cam_undercuts_is_warned_of():
    with pytest.warns(kg.KinegraphWarning, match=r"lift: the profile undercuts.*roller smaller"):
        kg.from_dict(kg.to_dict(coupled(QUARTERS, center="S", roller=1.9)))
