"""Planar motions and their rates, against closed forms."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import kinegraph as kg
from tests.builders import (
    MOBILITY_CASES,
    assert_rates,
    assert_rigid,
    complex_path,
    cylinders,
    drawn_four_bar,
    elbow,
    four_bar_by_dimensions,
    loop,
    pins,
    redrawn,
)


@pytest.mark.parametrize("margin", [0.5, 1e-3, 1e-7])
def test_keeps_its_branch_near_a_toggle(margin):
    motion = kg.sweep(drawn_four_bar(4, 1, 3, 2 + margin))
    expected = elbow(np.exp(1j * (1 + motion.inputs["J0"])), 4, 3, 2 + margin)
    assert motion.points["J2"] @ [1, 1j] == pytest.approx(expected, abs=1e-9)
    assert (motion.range, motion.period) == (None, math.tau)


@pytest.mark.parametrize("gap", [0.5, 1e-3, 1e-7])
def test_a_narrow_gap_is_not_stepped_over(gap):
    limit = math.acos((17 - (5 - gap) ** 2) / 8)
    with pytest.raises(kg.RangeError, match="its range is") as caught:
        kg.sweep(drawn_four_bar(4, 1, 3, 2 - gap), 1, to=3)
    assert caught.value.range == pytest.approx((-limit - 1, limit - 1), abs=1e-8)


@given(st.integers(0, 10**6), st.sampled_from([1e-3, 1, 1e3]))
def test_step_size_and_scale_change_nothing(seed, size):
    chain = kg.example("stephenson").replace(inputs=["G"])
    whole = kg.sweep(kg.random_geometry(chain, seed % 50), 170)
    end = whole.inputs["G"][160]
    leap = kg.sweep(kg.random_geometry(chain, seed % 50, size=size), 1, to=end)
    assert leap.points["C"][-1] / size == pytest.approx(whole.points["C"][160], abs=1e-8)
    lengths = np.linalg.norm(whole.points["E"] - whole.points["F"], axis=1)
    assert np.ptp(lengths) < 1e-10


def test_slider_crank_rates_match_the_closed_form():
    motion = kg.sweep(kg.example("slider-crank"), 36, speed=3)
    angle, r, rod = motion.inputs["A"] + math.pi / 2, 0.1, 0.26
    sin, cos = np.sin(angle), np.cos(angle)
    root = np.sqrt(rod**2 - (r * sin) ** 2)
    bend = -r * cos - r**2 * np.cos(2 * angle) / root - r**4 * (sin * cos) ** 2 / root**3
    assert motion.points["D"][:, 0] == pytest.approx(r * cos + root)
    assert motion.velocities["D"][:, 0] == pytest.approx(-3 * r * sin * (1 + r * cos / root))
    assert motion.accelerations["D"][:, 0] == pytest.approx(9 * bend)
    assert kg.sweep(kg.example("slider-crank"), input="D").range == pytest.approx((-0.08, 0.12))


def test_turning_slot_has_the_coriolis_term():
    lever = loop(("R", (0, 0)), ("slot", (0, 3), (0, 1)), ("R", (0, 2))).build()
    motion = kg.sweep(lever, 12, input="J2:L2", speed=1)
    angle = motion.inputs["J2:L2"]
    expected = -6 * np.sin(angle) / (5 + 4 * np.cos(angle)) ** 2
    assert motion.angular_accelerations["L1"] == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("kind", ["gear", "rolling"])
def test_wheels(kind):
    motion = kg.sweep(cylinders(kind).build(), 8)
    assert motion.period == pytest.approx(2 * math.tau)
    assert motion.angles["L2"] == pytest.approx(-motion.inputs["J0"] / 2)


def test_dimensions_count_from_the_frames():
    motion = kg.sweep(four_bar_by_dimensions(4, 3, 5, 1, near=(4, 1)), 4)
    low, high = math.acos(9 / 24), math.acos(-11 / 24)
    assert sorted(map(abs, motion.range)) == pytest.approx([low, high])
    assert motion.angles["crank"] == pytest.approx(motion.inputs["A"])


def test_other_inputs_are_held():
    arm = pins((0, 0), (1, 0), last="hand").build().replace(inputs=["J0", "J1"])
    assert kg.sweep(arm, 4, input="J1").angles["L1"] == pytest.approx(0)


@pytest.mark.parametrize(("name", "driven"), [("watt", "A"), ("stephenson", "A"), ("jansen", "O")])
def test_one_step_of_170_degrees_lands_where_1700_do(name, driven):
    leap, walk = (
        kg.sweep(kg.example(name), n, input=driven, to=np.radians(170)) for n in (1, 1700)
    )
    for point in leap.points:
        assert leap.points[point][-1] == pytest.approx(walk.points[point][-1], abs=1e-12)
    assert [a[-1] for a in leap.angles.values()] == pytest.approx(
        [a[-1] for a in walk.angles.values()]
    )
    assert_rigid(walk)
    assert_rates(kg.example(name), 1.0)


def test_angles_count_whole_turns_however_far_apart_the_samples():
    drag_link = drawn_four_bar(1, 3, 3.5, 3.2)
    motion = kg.sweep(drag_link, values=[0, -3 * math.tau, 5 * math.tau])
    for link in ("L1", "L2", "L3"):
        assert motion.angles[link] == pytest.approx(motion.inputs["J0"])
    assert motion.value("J2") == pytest.approx(0, abs=1e-12)


@given(st.sampled_from(["watt", "stephenson"]), st.integers(0, 10**6), st.sampled_from([1e-3, 1e3]))
def test_rigid_motion_scale_and_order_change_nothing(name, seed, scale):
    mechanism = kg.random_geometry(kg.example(name), seed % 40).replace(inputs=["G"])
    first, second = kg.sweep(mechanism, 8), kg.sweep(redrawn(mechanism, seed, scale), 8)
    assert (second.range or ()) == pytest.approx(first.range or (), abs=1e-9)
    assert second.distance("B", "F") / scale == pytest.approx(first.distance("B", "F"), abs=1e-6)


def test_every_sample_is_one_of_the_algebraic_assemblies():
    mechanism = kg.example("stephenson").replace(inputs=["G"])
    motion = kg.sweep(mechanism, 8, speed=1)
    for value, point in zip(motion.inputs["G"], motion.points["C"], strict=True):
        found = kg.assemblies(mechanism, {"G": value})
        assert min(math.dist(pose.points["C"], point) for pose in found) < 1e-10


def test_an_input_can_swing_through_more_than_a_turn():
    four_bar = drawn_four_bar(4, 3, 5, 1.5, angle=1.5)
    geared = kg.Builder(couplings={"belt": {"driver": "J0", "driven": "M", "ratio": 12}})
    geared = pins(*(j.at for j in four_bar.joints.values()), builder=geared)
    motion = kg.sweep(geared.joint("M", "R", "ground", "motor", at=(-1, 0)).build(), input="M")
    assert motion.range == pytest.approx(12 * np.array(kg.sweep(four_bar).range))
    assert np.ptp(motion.range) > 2 * math.tau


def test_rates_keep_clear_of_limits_or_say_that_they_are_infinite():
    four_bar = kg.example("four-bar")
    motion = kg.sweep(four_bar, 10, input="D", speed=1)
    assert motion.range[0] < motion.inputs["D"][0] < motion.inputs["D"][-1] < motion.range[1]
    with pytest.raises(kg.SingularError, match="is a limit"):
        kg.sweep(four_bar, input="D", to=motion.range[1], speed=1)


def test_an_accelerating_input_adds_its_share():
    steady = kg.sweep(kg.example("watt"), 4, speed=1)
    pushed = kg.sweep(kg.example("watt"), 4, speed=np.arange(5), acceleration=3)
    expected = steady.accelerations["F"] * np.arange(5)[:, None] ** 2 + 3 * steady.velocities["F"]
    assert pushed.accelerations["F"] == pytest.approx(expected)


def test_cams_follow_their_closed_forms():
    disc = ("R", (0.4, 0))
    flat = loop(
        disc, ("cam", (0, 1), {"normal": (0, 1), "radii": (1, "line")}), ("P", (0, 2), (0, 1))
    )
    motion = kg.sweep(flat.build(), 24)
    center = 0.4 - 0.4 * np.exp(1j * motion.inputs["J0"])
    assert complex_path(motion, "J1") == pytest.approx(center + 1j)
    assert -motion.value("J2") == pytest.approx(center.imag)
    assert_rates(flat.build(), 1.0)
    motion = kg.sweep(MOBILITY_CASES["roller follower"][0].build(), 24)
    assert motion.period == pytest.approx(math.tau)
    assert motion.points["J2"][:, 1] == pytest.approx(center.imag + np.sqrt(1.69 - center.real**2))


def test_a_planet_traces_an_epicycloid_and_a_wheel_a_cycloid():
    planet = loop(("R", (0, 0)), ("R", (4, 0)), ("gear", (3, 0), {"centers": [(4, 0), (0, 0)]}))
    mechanism = planet.link("L2", points={"pen": (3, 0)}).build()
    motion = kg.sweep(mechanism, 30)
    z = np.exp(1j * motion.inputs["J0"])
    assert complex_path(motion, "pen") == pytest.approx(4 * z - z**4)
    assert complex_path(motion, "J2") == pytest.approx(3 * z)
    assert_rates(mechanism, 1.0)
    keys = {"normal": (0, 1), "radii": ("line", 1)}
    wheel = loop(("rolling", (0, 0), keys), ("R", (0, 1)), ("P", (0, 1), (1, 0)))
    motion = kg.sweep(wheel.link("L1", points={"pen": (0, 0)}).build(), 9, input="J2", to=-9)
    t = -motion.inputs["J2"]
    assert complex_path(motion, "pen") == pytest.approx(t - np.sin(t) + 1j * (1 - np.cos(t)))


def test_a_cylinder_between_moving_links_drives_by_the_cosine_rule():
    boom = loop(("R", (0, 0)), ("R", (3, 0)), ("P", (1.5, -2), (3, 4)), ("R", (0, -4))).build()
    motion = kg.sweep(boom, 6, input="J2")
    assert motion.range == pytest.approx((-2, 4))
    assert motion.distance("J1", "J3") == pytest.approx(5 - motion.inputs["J2"])


def test_a_slider_that_runs_to_infinity_is_swept_with_a_warning():
    tangent = loop(("R", (0, 0)), ("slot", (1, 0), (1, 0)), ("P", (1, 0), (0, 1))).build()
    with pytest.warns(kg.KinegraphWarning, match="infinity"):
        motion = kg.sweep(tangent)
    assert motion.range == pytest.approx((-math.pi / 2, math.pi / 2), abs=1e-3)
    assert motion.points["J1"][:, 1] == pytest.approx(np.tan(motion.inputs["J0"]))


@pytest.mark.filterwarnings("ignore::kinegraph.KinegraphWarning")
def test_every_mechanism_derived_from_the_trusses_sweeps():
    for derived in (*kg.derive(kg.example("truss5")), *kg.derive(kg.example("truss7"))):
        assert_rigid(kg.sweep(derived.mechanism, 12))


def test_several_inputs_move_together():
    five_bar = pins((0, 0), (0, 1), (1, 2.5), (2, 1.2), (2, 0)).build()
    angles = {"J0": np.array([0.3, -0.2, -0.2, 0.5]), "J4": np.array([0.1, 0.4, 0.4, -0.2])}
    motion = kg.sweep(five_bar, values=angles, speed={"J4": 2})
    b, d = 1j * np.exp(1j * angles["J0"]), 2 + 1.2j * np.exp(-1j * angles["J4"])
    assert complex_path(motion, "J2") == pytest.approx(elbow(b, d, 3.25**0.5, 2.69**0.5))
    assert motion.velocities["J2"] == pytest.approx(2 * motion.jacobian("J2")[..., 1])
    line = kg.sweep(five_bar, 5, to={"J0": 0.5, "J4": -0.2})
    assert line.points["J2"][-1] == pytest.approx(motion.points["J2"][-1])
    with pytest.raises(kg.RangeError, match="comes to a limit at J0 = "):
        kg.sweep(five_bar, to={"J0": 1.5, "J4": 1.5})
    with pytest.raises(kg.InputError, match="2 freedoms; name its inputs, for example J0, J4"):
        kg.sweep(five_bar)
    with pytest.raises(kg.InputError, match="can still move"):
        kg.sweep(five_bar, input="J0")


def test_a_motion_is_read_only_picklable_and_tabular():
    for request in ({}, {"input": "G", "speed": 1}):
        motion = kg.sweep(kg.example("stephenson"), 4, **request)
        copy = pickle.loads(pickle.dumps(motion))
        assert np.array_equal(copy.table()["rod.angle"], motion.angles["rod"])
        assert np.array_equal(copy.table()["E.y"], motion.points["E"][:, 1])
        assert motion.locate("coupler", (0.14, 0.3)) == pytest.approx(motion.points["E"])
        assert motion.assembly(-1).points["E"] == pytest.approx(motion.points["E"][-1])
        for array in (motion.points["E"], motion.angles["rod"], *motion.inputs.values()):
            assert not array.flags.writeable


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        ({"steps": 0}, "at least 1"),
        ({"steps": 10**9}, "poses of one sweep"),
        ({"to": math.nan}, "finite"),
        ({"values": []}, "empty"),
        ({"values": np.array([0, math.inf])}, "finite"),
        ({"values": [0], "to": 1}, "either"),
        ({"input": "Q"}, "unknown joint"),
        ({"input": ["A"]}, "as text"),
        ({"to": {"A": 1, "D": 0.1}}, "cannot each move at will"),
        ({"speed": [1, 2]}, "one for each"),
        ({"speed": "fast"}, "expected a number"),
    ],
)
def test_bad_requests(request_, message):
    with pytest.raises(kg.InputError, match=message):
        kg.sweep(kg.example("four-bar"), **request_)


def test_a_pin_between_two_guides_has_a_value():
    wedge = (
        kg.Builder()
        .joint("A", "P", "ground", "a", at=(0, 0), axis=(1, 0))
        .joint("B", "P", "ground", "b", at=(2, 0), axis=(1, 0))
        .joint("C", "R", "a", "b", at=(1, 1))
        .build()
    )
    assert kg.sweep(wedge, 3, to=1).value("C") == pytest.approx([0] * 4)
