"""Real springs with friction, in the cold, and under other loads."""

import itertools
import json
import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import kinegraph as kg
from tests.balancing.test_room import BED, wall_bed
from tests.builders import GRAVITY

HATCH = (
    kg.Builder(length_unit="mm")
    .joint("hinge", "R", "ground", "hatch", at=(0, 0), limits=(0, "75deg"))
    .link("hatch", mass=18, com=(450, 0), points={"handle": (900, 0)})
    .build()
)
ROOM = {"ground": [(0, 200), (-250, -60)], "hatch": [(150, 500), (-40, -25)]}
PAIR = {"side_by_side": 2, "progression": 1.3, "reserve": 5, "handle": "handle"}
ANGLES = np.radians(np.linspace(0, 75, 751))

ARM = (
    kg.Builder(length_unit="mm")
    .joint("A", "R", "ground", "arm", at=(0, 0), limits=("-40deg", "30deg"))
    .link("arm", mass=0.5, com=(200, 0), points={"tip": (400, 0)})
    .build()
)
STOCK = [kg.CatalogueSpring(f"E{k}", k, 40, 3, 150) for k in (0.6, 1.2)]
LEVERS = {"arm_range": (60, 140), "anchor_range": (30, 80), "mounting": "cable"}


def by_hand(found, celsius=20, payload=0, tilt=0, strength=1):
    """The force at the hatch's handle that opens it, and that lets it close, in closed form."""
    strut, (foot, eye) = found.springs[0].force, np.array(found.springs[0].ends) @ [1, 1j]
    eyes = eye * np.exp(1j * ANGLES)
    span = np.abs(eyes - foot)
    lever = (eyes.conj() * (eyes - foot)).imag / span
    push = strut.force * (1 + 0.3 * (strut.length - span) / strut.stroke)
    push *= strength * (celsius + 273.15) / 293.15
    held = GRAVITY * (18 * 450 + payload * 900) * np.cos(ANGLES + tilt) - push * lever
    rubs = (strut.friction or 0) * np.abs(lever) + sum(found.verdict.friction.values())
    return (held + rubs) / 900, (held - rubs) / 900


@settings(max_examples=5)
@given(
    st.sampled_from([0, 25, "9%"]),
    st.sampled_from([(20, 20), (0, 35), (-10, 20)]),
    st.sampled_from([0, 0.5]),
    st.sampled_from([0, 0.04]),
    st.sampled_from([0, 0.03]),
)
def test_the_verdict_is_the_worst_of_every_combination(friction, celsius, kg_, tilt, scatter):
    ranges = {"temperatures": celsius, "payloads": {"handle": (0, kg_)}, "tilts": (-tilt, tilt)}
    asked = {"stays_shut": True, "stays_open": True, "opens_past": "50deg", "margin": "0.9 Nm"}
    found = kg.place_spring(
        HATCH,
        "gas_strut",
        ROOM,
        **PAIR,
        **ranges,
        **asked,
        friction=friction,
        force_tolerance=scatter,
    )
    corners = itertools.product(celsius, (0, kg_), (-tilt, tilt), (1 - scatter, 1 + scatter))
    opening, closing = np.array([by_hand(found, *each) for each in corners]).swapaxes(0, 1)
    verdict = found.verdict
    assert verdict.met
    assert verdict.hand_force == pytest.approx(max(opening.max(), -closing.min()), rel=1e-4)
    assert verdict.margins["stays_shut"] == pytest.approx(900 * opening[:, 0].min())
    assert verdict.margins["stays_open"] == pytest.approx(-900 * closing[:, -1].max())
    assert opening[:, 0].min() >= 1
    assert opening[:, 500:].max() <= -1
    worst = verdict.worst
    factor = worst.get("forces", {"strut": 1})["strut"]
    there = by_hand(
        found, worst.get("temperature", 20), *worst["payloads"].values(), worst["tilt"], factor
    )
    assert np.abs(there).max() == pytest.approx(verdict.hand_force, rel=1e-4)


def test_a_hatch_made_for_a_warm_day_fails_in_the_cold_and_one_made_for_both_does_not():
    asked = PAIR | {"stays_shut": True, "opens_past": "25deg"}
    warm = kg.place_spring(HATCH, "gas_strut", ROOM, **asked)
    assert by_hand(warm, 27)[0][0] < 0 < by_hand(warm, 0)[0][400]
    both = kg.place_spring(
        HATCH, "gas_strut", ROOM, **asked, friction="9%", temperatures=("32 F", 35)
    )
    assert both.springs[0].force.friction == pytest.approx(0.09 * both.springs[0].force.force)
    for celsius in (0, 35):
        held = kg.statics(both.machine, 75, temperature=celsius)
        assert held.rising["hinge"][0] > 0 > held.rising["hinge"][25:].max()
    assert pickle.loads(pickle.dumps(both)) == both
    assert json.loads(json.dumps(both.to_dict()))["verdict"]["worst"]["temperature"] == 35
    ax = kg.plot_torque(both, steps=750)
    drawn = {line.get_label(): line.get_ydata() for line in ax.lines}
    for celsius in (0, 35):
        curves = [drawn[f"{way}, {celsius} °C"] for way in ("opening", "closing")]
        assert np.array(curves) == pytest.approx(np.array(by_hand(both, celsius)), abs=1e-6)


def test_a_bed_that_opens_downwards_on_a_rubbing_pivot_keeps_under_the_hand_force():
    bed = wall_bed(45)
    bed = bed.replace(joints=[bed.joints["A"].replace(friction=0.2, diameter=20)])
    asked = PAIR | {"friction": 40, "temperatures": (0, 35), "stays_shut": True, "stays_open": True}
    found = kg.place_spring(bed, "gas_strut", BED, **asked, max_hand_force="13 lbf")
    forces = []
    for celsius in (0, 35):
        held = kg.statics(found, temperature=celsius)
        assert held.rising["A"][0] > 0 > held.falling["A"][-1]
        forces += [held.hand_force("handle", moving=way) for way in ("rising", "falling")]
    assert np.abs(forces).max() == pytest.approx(found.verdict.hand_force, rel=1e-3)
    assert found.verdict.hand_force < 57.8
    with pytest.raises(kg.NoBalancerError, match=r"(?s)hand force.*10 N is allowed") as caught:
        kg.place_spring(bed, "gas_strut", BED, **asked, max_hand_force=10)
    assert caught.value.best.verdict.unmet == ("max_hand_force",)


def test_friction_is_added_only_where_the_struts_own_is_too_little():
    asked = PAIR | {"stays_anywhere": True, "temperatures": (0, 35)}
    slick = kg.place_spring(HATCH, "gas_strut", ROOM, **asked, friction=5)
    opening, closing = np.array([by_hand(slick, t) for t in (0, 35)]).swapaxes(0, 1)
    assert 0 < min(opening.min(), -closing.max()) < 0.5  # enough, and little more
    assert "added friction" in str(slick.verdict)
    assert kg.place_spring(HATCH, "gas_strut", ROOM, **asked, friction="20%").verdict.friction == {}
    hinged = kg.place_spring(HATCH, "gas_strut", ROOM, **asked, friction={"hinge": "12 Nm"})
    assert hinged.verdict.friction == {}
    assert kg.statics(hinged, temperature=35).stays.all()


def test_an_arm_holds_a_range_of_payloads_by_half_their_difference_in_friction():
    balancer = kg.balance(ARM, payload={"tip": 0.5})
    loads = {"payloads": {"tip": (0.3, "1000 g")}, "included": 0.5}
    parts = kg.choose_springs(balancer, STOCK, **LEVERS, **loads, stays_anywhere=True, handle="tip")
    assert parts.verdict.friction["A"] == pytest.approx(0.35 * GRAVITY * 400, rel=0.03)
    assert parts.verdict.hand_force == pytest.approx(0.7 * GRAVITY, rel=0.03)
    for weight in (-0.2 * GRAVITY, 0.5 * GRAVITY):
        assert kg.statics(parts, loads=[kg.Load("tip", force=(0, -weight))]).stays.all()
    assert pickle.loads(pickle.dumps(parts)).machine == parts.machine


def test_two_joints_on_rubbing_pins_stay_together():
    arm = kg.example("two-link-arm")
    arm = arm.replace(joints=[j.replace(friction=0.1, diameter=0.01) for j in arm.joints.values()])
    over = {"shoulder": (-0.3, 0.3), "elbow": (-0.3, 0.3)}
    room = {"ground": [0, (0.05, 0.15)], "forearm": [(0.2, 0.4), (0, 0.3)]}
    found = kg.place_spring(arm, "extension_spring", room, over=over, stays_anywhere=True)
    at = np.random.default_rng(0).uniform(-0.3, 0.3, (2, 200))
    assert kg.statics(found.machine, values=dict(zip(over, at, strict=True))).stays.all()


@pytest.mark.parametrize("radius", [0, 8])
def test_a_spring_behind_a_pulley_is_a_part_of_the_machine(radius):
    parts = kg.choose_springs(kg.balance(ARM, payload={"tip": 0.5}), STOCK, **LEVERS, pulley=radius)
    (spring,), (choice,), links = parts.machine.forces.values(), parts.choices, parts.machine.links
    assert (spring.stiffness, spring.initial_tension) == (choice.part.rate, 3)
    end, centre, tail = (
        complex(*{**links["arm"].points, **links["ground"].points}[k]) for k in spring.ends
    )
    angles = np.radians(np.linspace(-40, 30, 721))
    ends = end * np.exp(1j * angles)
    # The cable leaves the top of the pulley for the arm, and its far side for the tail.
    free, fixed = (np.sqrt(np.abs(at - centre) ** 2 - radius**2) for at in (ends, tail))
    leaves = np.angle(ends - centre) - np.arctan2(radius, free)
    arrives = np.angle(centre - tail) + np.arctan2(radius, fixed)
    stretch = free + fixed + radius * ((arrives - leaves) % math.tau) - spring.free_length
    lever = (ends.conj() * -np.exp(1j * leaves)).imag
    torque = GRAVITY * 300 * np.cos(angles) - (3 + spring.stiffness * stretch) * lever
    assert np.abs(torque).max() == pytest.approx(parts.holding.after["A"], rel=1e-3, abs=1e-6)
    assert 0 <= stretch.min() < stretch.max() <= 150
    assert fixed >= 40 + stretch.max()  # the coil never reaches the pulley
    assert parts.left < (0.01 if radius else 1e-9)


def test_real_parts_are_set_for_other_payloads_along_one_slot(tmp_path):
    parts = kg.choose_springs(kg.balance(ARM, payload={"tip": 0.5}), STOCK, **LEVERS, pulley=4)
    kg.save(parts, tmp_path / "arm.toml")
    for given_ in (parts, kg.load(tmp_path / "arm.toml")):
        found = kg.adjust_for_payload(given_, "tip", [0.3, 0.5, 0.8], included=0.5, move="anchor")
        assert found.mounts == ("the pulley of k1 on ground",)
        assert np.linalg.matrix_rank(found.moves[:, 0], tol=1e-6) == 1
        for index, mass in enumerate(found.masses):
            machine = found.machine(index)
            assert machine.links["arm"].mass == pytest.approx(0.5 + mass)
            assert machine.forces == parts.machine.forces
            left = (
                np.abs(kg.statics(machine, 720).efforts["A"]).max() / GRAVITY / (100 + 400 * mass)
            )
            assert left == pytest.approx(found.table()["left"][index], rel=1e-3)
            assert left < 0.03
    assert json.dumps(found.to_dict())


def test_a_strut_is_set_for_snow_and_keeps_its_demands_or_says_so():
    fitted = kg.place_spring(HATCH, "gas_strut", ROOM, **PAIR | {"reserve": 25}, stays_open=True)
    with pytest.warns(kg.KinegraphWarning, match="With 30 kg.*does not stay open"):
        found = kg.adjust_for_payload(fitted, "handle", [0, 1, 30])
    assert [verdict.met for verdict in found.verdicts] == [True, True, False]
    assert kg.statics(found.machine(1)).efforts["hinge"][-1] < 0


@pytest.mark.parametrize(
    ("more", "said"),
    [
        ({"max_hand_force": 50}, "needs a handle"),
        ({"handle": "hinge"}, "no leverage"),
        ({"handle": "grip"}, "handle: unknown point"),
        ({"friction": -1}, "friction: must not be negative"),
        ({"friction": {"hing": 1}}, "did you mean 'hinge'"),
        ({"temperatures": (-300, 0)}, "absolute zero"),
        ({"temperatures": []}, "temperatures: is empty"),
        ({"tilts": (-5, 5)}, "for degrees"),
        ({"force_tolerance": 5}, "a share below 1"),
        ({"payloads": {"handle": (-1, 1)}}, "payloads.handle: must not be negative"),
        ({"payloads": 3}, "payloads: expected a mapping"),
        ({"stays_anywhere": True, "opens_past": 0.5}, "cannot both"),
        ({"stays_open": "yes"}, "True or False"),
        ({"diameter": "3 kg"}, "diameter: "),
    ],
)
def test_a_wrong_request_is_refused(more, said):
    with pytest.raises(kg.InputError, match=said):
        kg.place_spring(HATCH, "gas_strut", ROOM, **more)
