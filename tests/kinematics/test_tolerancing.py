"""Derivatives by dimensions against differences of whole sweeps, and strays against corners."""

import itertools

import numpy as np
import pytest

import kinegraph as kg
from kinegraph.kinematics.variation import Variation
from kinegraph.model.mechanism import geometry_of

STEP = 1e-6


def shifted(mechanism, slot, shift, near):
    at = np.add(geometry_of(mechanism).frames[slot[0]][slot[1]], shift)
    return Variation(mechanism, {slot: [at]}, None).variant(0, near)


@pytest.mark.parametrize(
    ("name", "point", "driven", "values"),
    [
        ("four-bar", "tip", "A", [0.3, 2.0]),
        ("four-bar", "coupler", "A", [0.3, 2.0]),
        ("four-bar", "C", "tip.x", [0.13]),
        ("four-bar", "tip", ("B", "D"), [0.36]),
        ("slider-crank", "B", "D", [0.02]),
        ("stephenson", "C", "G", [0.02]),
        ("rssr", "C", "A", [0.4]),
    ],
)
def test_places_agree_with_differences(name, point, driven, values):
    mechanism = kg.example(name)
    start = {key: at[0] for key, at in kg.sweep(mechanism, values=[0]).points.items()}
    found = kg.dimension_derivatives(kg.sweep(mechanism, input=driven, values=values), point)

    def reached(slot, shift):
        motion = kg.sweep(shifted(mechanism, slot, shift, start), input=driven, values=values)
        return motion.points[point] if point in motion.points else motion.angles[point][:, None]

    way = np.array([0.6, -0.8, 0.5][: mechanism.dimension])
    for slot in (key for key in found if isinstance(key, tuple)):
        slope = (reached(slot, STEP * way) - reached(slot, -STEP * way)) / (2 * STEP)
        assert found[slot] @ way == pytest.approx(slope, abs=2e-5, rel=2e-5), slot


def test_a_slider_cranks_lengths_in_closed_form():
    motion = kg.sweep(kg.example("slider-crank"), 12)
    angle, crank, rod = motion.inputs["A"] + np.pi / 2, 0.1, 0.26
    root = np.sqrt(rod**2 - (crank * np.sin(angle)) ** 2)
    found = kg.dimension_derivatives(motion, "C")
    assert found["rod"][:, 0] == pytest.approx(rod / root)
    assert found["crank"][:, 0] == pytest.approx(np.cos(angle) - crank * np.sin(angle) ** 2 / root)


def test_the_worst_case_is_the_worst_corner():
    mechanism, error = kg.example("four-bar"), 1e-7
    motion = kg.sweep(mechanism, 24)
    bars = {"crank": "AB", "rocker": "CD", "ground": "AD"}
    corners = np.array(list(itertools.product((-error, error), repeat=3))).T
    lengths = {k: motion.distance(*bars[k])[0] + off for k, off in zip(bars, corners, strict=True)}
    off = kg.sweep_batch(mechanism, 24, lengths=lengths).points["tip"] - motion.points["tip"]
    stray = kg.tolerance_analysis(motion, "tip", dict.fromkeys(bars, error))
    distances = np.linalg.norm(off, axis=2)
    assert stray.worst == pytest.approx(distances.max(axis=0), rel=1e-4)
    assert stray.rss == pytest.approx(np.sqrt((distances**2).mean(axis=0)), rel=1e-4)


def test_one_error_covers_plates_and_points():
    parts = kg.tolerance_analysis(kg.sweep(kg.example("four-bar"), 4), "tip", 0.01).parts
    assert {*parts} == {"ground", "crank", "coupler", "rocker", ("coupler", "tip")}
    assert parts["coupler", "tip"] == pytest.approx(0.01)
    parts = kg.tolerance_analysis(kg.sweep(kg.example("watt"), 4), "F", 0.01).parts
    assert sum(isinstance(key, tuple) and key[0] == "ground" for key in parts) == 3


def test_what_would_jam_is_said():
    motion = kg.sweep(kg.example("bennett"), values=[0.3])
    with pytest.warns(kg.KinegraphWarning, match="overconstrained"):
        found = kg.dimension_derivatives(motion, "C")
    assert all(np.isnan(each).any() for each in found.values())
    with pytest.raises(kg.SingularError, match="would jam"):
        kg.tolerance_analysis(motion, "C", 0.01)


def test_bad_requests():
    motion = kg.sweep(kg.example("four-bar"), 4)
    for of, errors, message in [
        ("top", 1, "did you mean 'tip'"),
        ("tip", -1, "negative"),
        ("tip", {"krank": 1}, "did you mean 'crank'"),
        ("tip", {("crank", "D"): 1}, "point of crank"),
    ]:
        with pytest.raises(kg.InputError, match=message):
            kg.tolerance_analysis(motion, of, errors)
