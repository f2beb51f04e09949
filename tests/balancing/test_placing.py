"""Placing real springs and struts."""

import math
import pickle
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import kinegraph as kg
from tests.builders import GRAVITY

OPEN = math.radians(80)
ANGLES = np.linspace(0, OPEN, 2001)
BELOW = {"ground": [(-50, 150), (-300, -50)], "lid": [(100, 400), (-40, -10)]}
ABOVE = {"ground": [(-60, 60), (100, 300)], "lid": [(100, 500), (0, 30)]}
STRUTS = [
    kg.CatalogueStrut(f"{force}/{stroke}", force, 2 * stroke + 85, stroke, 1.3)
    for force in (200, 300, 400)
    for stroke in (100, 200)
]


def lid(scale=1, com=(400, 0), limits=(0, OPEN)):
    hinge = kg.Builder().joint("A", "R", "ground", "lid", at=(0, 0), limits=limits)
    return hinge.link("lid", mass=12, com=np.multiply(com, scale)).build()


def by_hand(found, com=400, angles=ANGLES):
    """The holding torque and each element's lengths, from the laws as they are documented."""
    torque, lengths = 12 * GRAVITY * (com * np.exp(1j * angles)).real, []
    for spring in found.springs:
        f, (foot, eye) = spring.force, np.array(spring.ends) @ [1, 1j]
        eyes = eye * np.exp(1j * angles)
        lengths.append(span := np.abs(eyes - foot))
        if f.type == "gas_strut":
            assert f.length - f.stroke <= span.min() <= span.max() <= f.length
            push = f.force * (1 + (f.progression - 1) * (f.length - span) / f.stroke)
        elif f.type == "constant":
            push = -f.force
        else:
            push = f.stiffness * (f.free_length - span) - (f.initial_tension or 0)
            assert (push <= 0).all() if f.type == "extension_spring" else (push >= 0).all()
        torque = torque - push * (eyes.conj() * (eyes - foot)).imag / span
    return torque, lengths


@pytest.mark.parametrize(
    ("kind", "room", "more", "best"),
    [("gas_strut", BELOW, {"progression": 1.3}, 2453), ("extension_spring", ABOVE, {}, 928)],
)
def test_as_good_as_differential_evolution_in_either_unit(kind, room, more, best):
    found = kg.place_spring(lid(), kind, room, length_ratio=1.7, **more)
    torque, (span,) = by_hand(found)
    assert np.abs(torque).max() == pytest.approx(found.holding.after["A"], rel=1e-4)
    assert found.holding.after["A"] < 1.002 * best
    assert found.left == pytest.approx(best / 47072, rel=2e-3)
    assert span.max() <= min(1.7 * span.min(), 2 * (found.springs[0].force.free_length or np.inf))
    assert kg.sweep(found.machine).range == pytest.approx((0, OPEN))
    assert pickle.loads(pickle.dumps(found)) == found
    small = {link: np.array(box) / 1000 for link, box in room.items()}
    metres = kg.place_spring(lid(1e-3), kind, small, length_ratio=1.7, **more)
    assert np.multiply(metres.springs[0].ends, 1000) == pytest.approx(
        np.array(found.springs[0].ends), abs=0.01
    )


@settings(max_examples=6)
@given(
    st.sampled_from(["gas_strut", "compression_spring", "extension_spring", "constant"]),
    st.sampled_from([0, 100, 200]),
    st.sampled_from([(0, 1), (0.4, 1.2), (-1, 0.5), (-math.pi / 2, math.pi / 2)]),
    st.integers(0, 99),
)
def test_whatever_is_placed_fits_and_leaves_what_it_says(kind, height, over, seed):
    room = BELOW if kind in ("gas_strut", "compression_spring") else ABOVE
    found = kg.place_spring(
        lid(com=(400, height), limits=None), kind, room, over={"A": over}, seed=seed
    )
    torque, _ = by_hand(found, 400 + 1j * height, np.linspace(*over, 2001))
    by_hand(found, angles=np.linspace(0, over[0], 100))  # it fits on the way from the drawn pose
    assert np.abs(torque).max() == pytest.approx(found.holding.after["A"], rel=1e-3, abs=0.1)
    for link, end in zip(found.springs[0].links, found.springs[0].ends, strict=True):
        assert all(low <= x <= high for x, (low, high) in zip(end, room[link], strict=True))


def test_efforts_at_a_joint_match_the_best_constant_and_the_best_line():
    weight = 12 * GRAVITY * 400
    constant = kg.place_spring(lid(), "constant", joint="A")
    assert constant.springs[0].force.force == pytest.approx(weight * (1 + math.cos(OPEN)) / 2)
    slope = (1 - math.cos(OPEN)) / OPEN
    touch = math.asin(slope)
    torsion = kg.place_spring(lid(), "torsion_spring", "A")
    assert torsion.springs[0].force.stiffness == pytest.approx(weight * slope, rel=1e-4)
    assert torsion.left == pytest.approx((math.cos(touch) - 1 + slope * touch) / 2, rel=1e-3)


@pytest.mark.parametrize(("name", "joint"), [("four-bar", "C"), ("spherical-four-bar", "C")])
def test_a_torsion_spring_may_sit_at_a_passive_joint(name, joint):
    mechanism = kg.example(name)
    heavy = mechanism.replace(links=[link.replace(mass=1) for link in mechanism.links.values()])
    found = kg.place_spring(heavy, "torsion_spring", joint=joint, over={"A": (0, 0.3)})
    assert [*found.machine.forces] == ["spring"]
    (spring,), wound = found.springs, kg.sweep(found.machine, to=0.3).value(joint)
    assert (spring.shortest, spring.longest) == pytest.approx((wound.min(), wound.max()), abs=1e-6)
    for factor in (0.98, 1.02):
        other = spring.force.replace(stiffness=factor * spring.force.stiffness)
        efforts = kg.statics(found.machine.replace(forces=[other]), to=0.3).efforts["A"]
        assert np.abs(efforts).max() > found.holding.after["A"]


def test_two_struts_do_far_better_than_one():
    found = kg.place_spring(lid(), "gas_strut", BELOW, progression=1.3, count=2)
    assert len(found.springs) == 2
    assert np.abs(by_hand(found)[0]).max() < 2453 / 10


@pytest.mark.parametrize("way", [1, -1])
def test_a_biased_lid_stays_shut_and_opens_by_itself(way):
    mirrored = {link: [sorted(way * x for x in xs), ys] for link, (xs, ys) in BELOW.items()}
    hinge = lid(com=(400 * way, 0), limits=sorted([0, way * OPEN]))
    found = kg.place_spring(
        hinge, "gas_strut", mirrored, stays_shut=True, opens_past=0.4 * way, margin=1500
    )
    opening = way * by_hand(found, 400 * way, way * np.append(0, np.linspace(0.4, OPEN, 999)))[0]
    assert opening[0] >= 1500
    assert opening[1:].max() <= -1500 * (1 - 1e-4)


def test_a_pair_from_a_catalogue_keeps_its_reserve_and_beats_a_grid():
    found = kg.place_spring(lid(), "gas_strut", BELOW, catalogue=STRUTS, side_by_side=2, reserve=5)
    (torque, (span,)), (spring,) = by_hand(found), found.springs
    assert spring.force.force == 2 * spring.part.force == 2 * found.table()["force"][0]
    assert (
        spring.part.length - spring.part.stroke + 5
        <= span.min()
        < span.max()
        <= spring.part.length - 5
    )
    x, y, u, v, angle = np.ix_(
        *(np.linspace(*e, 9) for box in BELOW.values() for e in box), ANGLES[::100]
    )
    foot, eye, peaks = x + 1j * y, (u + 1j * v) * np.exp(1j * angle), []
    for part in STRUTS:
        closed = part.length - np.abs(eye - foot)
        push = 2 * part.force * (1 + 0.3 * closed / part.stroke)
        left = 47072 * np.cos(angle) - push * (foot.conj() * eye).imag / np.abs(eye - foot)
        peaks += [*np.abs(left).max(-1)[((closed >= 5) & (closed <= part.stroke - 5)).all(-1)]]
    assert np.abs(torque).max() <= min(peaks)


def test_a_polygon_bounds_an_end_and_the_advice_on_a_box_holds():
    room = BELOW | {"ground": [(0, -100), (150, -300), (-50, -300)]}
    (x, y), _ = kg.place_spring(lid(), "gas_strut", room, progression=1.3).springs[0].ends
    assert (y + 100) / 4 - 1e-9 <= x <= -0.75 * (y + 100) + 1e-9
    room["ground"] = [(-50, 150), (-300, -150)]
    advice = kg.place_spring(lid(), "gas_strut", room, progression=1.3).advice[0]
    top, share = map(float, re.match(r"With y up to (.+) on ground, (.+)% is", advice).groups())
    room["ground"] = [(-50, 150), (-300, top)]
    assert 100 * kg.place_spring(lid(), "gas_strut", room, progression=1.3).left <= 1.02 * share


def test_a_lid_in_space_is_the_planar_one():
    hinge = kg.Builder().joint("A", "R", "ground", "lid", at=(0, 0, 0), axis=(0, -1, 0))
    room = {link: [xs, 250, ys] for link, (xs, ys) in BELOW.items()}
    hatch = hinge.link("lid", mass=12, com=(400, 100, 0)).build()
    found = kg.place_spring(hatch, "gas_strut", room, over={"A": (0, OPEN)}, progression=1.3)
    assert found.holding.after["A"] == pytest.approx(2453, rel=2e-3)


def test_a_strut_on_a_turning_crank_fits_between_the_samples():
    four_bar, box = kg.example("four-bar"), [(-0.3, 0.5), (-0.3, 0.3)]
    found = kg.place_spring(
        four_bar, "gas_strut", dict.fromkeys(["ground", "crank", "rocker"], box)
    )
    loads = kg.statics(found.machine, 5000)
    assert loads.motion.range is None
    energy = loads.gravity_energy + loads.spring_energy
    slope = np.abs(np.diff(energy) / np.diff(loads.motion.inputs["A"])).max()
    assert slope == pytest.approx(found.holding.after["A"], rel=1e-2)
    assert found.left < 0.3


def test_an_arm_with_two_inputs_moves_over_its_whole_range():
    arm, box = kg.example("two-link-arm"), [(-0.2, 0.3), (-0.3, 0.3)]
    over = {"shoulder": (-0.5, 0.5), "elbow": (-1.5, 1.5)}
    found = kg.place_spring(arm, "gas_strut", {"ground": box, "forearm": box}, over=over)
    at = np.random.default_rng(0).uniform(*np.array([*over.values()]).T, (60, 2)).T
    efforts = kg.statics(found.machine, values=dict(zip(over, at, strict=True))).efforts
    assert np.abs([*efforts.values()]).max() <= 1.01 * max(found.holding.after.values())


def test_regions_of_a_mechanism_by_dimensions_are_in_its_starting_pose():
    hinge = kg.Builder().joint("A", "R", "ground", "lid", limits=(0, OPEN))
    hinge.link("ground", points={"A": (0, 0)}).link(
        "lid", mass=12, com=(470, 30), points={"A": (70, 30)}
    )
    found = kg.place_spring(hinge.build(), "gas_strut", BELOW, progression=1.3)
    assert found.holding.after["A"] == pytest.approx(2453, rel=2e-3)
    assert found.machine.links["lid"].points["strut_lid"] == pytest.approx((470, -10))


@pytest.mark.parametrize(
    ("room", "more", "said", "buildable"),
    [
        (BELOW, {"length_ratio": 1.01}, r"nothing fits.*ratio is 1\.1.*y up to", False),
        (
            BELOW,
            {"catalogue": [kg.CatalogueStrut("long", 9, 2000, 500, 1)]},
            "long works from 1500.*Made to measure",
            False,
        ),
        (ABOVE, {}, "no element .* lowers", False),
        (
            BELOW,
            {"max_force": 100, "tolerance": 0.1},
            "tolerance of 10%.*a force of up to 150",
            True,
        ),
        (BELOW, {"max_force": 100, "opens_past": 0.1}, "misses the bias.*force 100", True),
    ],
)
def test_what_cannot_be_met_says_what_limits_it(room, more, said, buildable):
    with pytest.raises(kg.NoSolutionError, match=f"(?s){said}") as caught:
        kg.place_spring(lid(), "gas_strut", room, **more)
    assert isinstance(caught.value.best, kg.Placement) == buildable


@pytest.mark.parametrize(
    ("arguments", "more", "said"),
    [
        (("damper", BELOW), {}, "type: a damper"),
        (("gas strutt", BELOW), {}, "did you mean 'gas_strut'"),
        (("gas_strut",), {}, "give either regions"),
        (("gas_strut",), {"joint": "A"}, "expected a mapping from links"),
        (("torsion_spring", BELOW), {}, "name the joint"),
        (("gas_strut", {"lid": BELOW["lid"]}), {}, "each of two links"),
        (("gas_strut", [BELOW] * 2), {"count": 3}, "count: "),
        (("constant", ABOVE), {"progression": 1.3}, "progression: applies only"),
        (("gas_strut", BELOW), {"length_ratio": 1}, "length_ratio: "),
        (("gas_strut", BELOW), {"opens_past": 20}, "opens_past: lies outside"),
        (("gas_strut", BELOW), {"margin": 5}, "margin: applies only"),
        (("gas_strut", BELOW), {"catalogue": [kg.CatalogueStrut("a", 9, 9, 3)]}, "a states none"),
        (("extension_spring", ABOVE), {"catalogue": STRUTS}, "holds no extension spring"),
    ],
)
def test_a_wrong_request_is_refused(arguments, more, said):
    with pytest.raises(kg.InputError, match=said):
        kg.place_spring(lid(), *arguments, **more)


def test_a_range_beyond_the_limits_or_a_lid_without_weight_is_refused():
    with pytest.raises(kg.RangeError, match="upper limit"):
        kg.place_spring(lid(), "gas_strut", BELOW, over={"A": (0, 2)})
    with pytest.raises(kg.InputError, match="needs no effort"):
        kg.place_spring(lid(com=(0, 0)), "gas_strut", BELOW)


def test_a_guide_that_jams_under_the_hand_is_named():
    """A push 500 mm beside a bearing of 50 mm jams it for any friction above 0.05."""
    guide = {"axis": (0, 1), "limits": (0, 300), "friction": 0.2, "length": 50}
    sash = kg.Builder(length_unit="mm").joint("S", "P", "ground", "sash", at=(0, 0), **guide)
    sash = sash.link("sash", mass=5, com=(0, 0), points={"grip": (500, 0)}).build()
    with pytest.raises(kg.SingularError, match="against a hand at grip"):
        kg.place_spring(sash, "constant", joint="S", handle="grip", max_hand_force=30)
