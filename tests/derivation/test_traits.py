"""Names and figures of derived mechanisms, against textbook values."""

import json
import math
from collections import Counter

import numpy as np
import pytest

import kinegraph as kg
from kinegraph.kinematics.input_path import input_path
from kinegraph.structure.naming import textbook_name
from tests.builders import drawn_four_bar, loop


def row_of(mechanism):
    return next(kg.derive(mechanism, 0)).row()


def test_the_five_six_bars_and_the_seven_four_link_mechanisms_have_their_names():
    six = sorted(textbook_name(chain) for chain in kg.chains(6, inversions=True))
    assert six == ["Stephenson I", "Stephenson II", "Stephenson III", "Watt I", "Watt II"]
    assert textbook_name(kg.example("watt")) == "Watt II"
    assert textbook_name(kg.example("stephenson")) == "Stephenson III"
    assert textbook_name(kg.example("jansen")) is None
    names = Counter(d.row()["textbook_name"] for d in kg.derive(kg.example("four-bar")))
    assert names == {
        **dict.fromkeys(["four-bar", "elliptic trammel", "Oldham coupling"], 1),
        **dict.fromkeys(["slider-crank", "swinging block", "Scotch yoke", "Rapson's slide"], 2),
    }


def test_the_eight_link_chains_have_their_published_assortments():
    found = Counter(tuple(kg.link_assortment(chain).values()) for chain in kg.chains(8))
    assert found == {(4, 4): 9, (5, 2, 1): 5, (6, 2): 2}


def test_a_crank_rocker_has_the_transmission_angle_of_the_cosine_rule():
    ground, crank, coupler, rocker = 4, 1, 3.5, 3
    row = row_of(drawn_four_bar(ground, crank, coupler, rocker, angle=math.radians(60)))
    least = math.acos((coupler**2 + rocker**2 - (ground - crank) ** 2) / (2 * coupler * rocker))
    assert (row["crank"], row["input_low"], row["travel"]) == (True, None, None)
    assert row["transmission_angle"] == pytest.approx(least)


def test_a_rocker_has_its_range_and_may_still_have_a_crank():
    row = row_of(drawn_four_bar(4, 3, 3.5, 1))
    ends = [math.acos((16 + 9 - span**2) / 24) - 1 for span in (2.5, 4.5)]
    assert [row["input_low"], row["input_high"]] == pytest.approx(ends)
    assert row["crank"]
    assert not row_of(drawn_four_bar(4, 3, 3, 3))["crank"]


def test_a_slider_crank_has_its_stroke():
    joints = ("R", (0, 0)), ("R", (1, 0)), ("R", (4, 0)), ("P", (4, 0), (1, 0))
    row = row_of(loop(*joints).build())
    assert (row["travel"], row["transmission_angle"]) == pytest.approx((2, math.acos(1 / 3)))


def test_what_has_no_end_is_infinite_and_null_in_json():
    joints = ("P", (0, 1), (1, 0)), ("R", (0, 1)), ("P", (0, 1), (0, 1)), ("R", (0, 0))
    traits = next(kg.derive(loop(*joints).build().replace(inputs="J0"), 0)).traits
    assert traits.range == (-math.inf, math.inf)
    assert traits.travels == {"J0": math.inf, "J2": math.inf}
    assert json.loads(json.dumps(traits.to_dict(), allow_nan=False))["range"] == [None, None]


def test_a_triad_transmits_towards_the_meeting_point_of_its_other_legs():
    builder = kg.Builder(inputs="O").joint(
        "O", "R", "ground", "crank", at=(-1.2, 0), limits=(0, 1e-7)
    )
    feet, tops = np.array([-1, 3 - 1j, 3 + 4j]), np.array([1j, 2 + 1j, 1 + 2.5j])
    for leg, (foot, top) in enumerate(zip(feet, tops, strict=True)):
        base = "ground" if leg else "crank"
        builder.joint(f"F{leg}", "R", base, f"leg{leg}", at=(foot.real, foot.imag))
        builder.joint(f"T{leg}", "R", f"leg{leg}", "plate", at=(top.real, top.imag))
    ways, sines = tops - feet, []
    for leg, one, other in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
        share = ((feet[other] - feet[one]) / ways[other]).imag / (ways[one] / ways[other]).imag
        sines.append(abs(np.sin(np.angle((feet[one] + share * ways[one] - tops[leg]) / ways[leg]))))
    assert math.sin(row_of(builder.build())["transmission_angle"]) == pytest.approx(
        min(sines), 1e-5
    )


def test_a_dyad_that_hangs_on_a_triad_leaves_the_triad_s_angle_as_it_is():
    chains = kg.chains(6, inversions=True)
    six = kg.random_geometry(next(c for c in chains if textbook_name(c) == "Stephenson II"), 1)
    before = row_of(six)
    for link in (k for k in six.links if six.graph.degree(k) == 3):
        wide = kg.design_equation(six).add_dyad(six.ground, link, [(60, 0), (30, 30), (0, 0)])
        after = row_of(wide.mechanism.replace(inputs=before["input"]))
        assert after["transmission_angle"] == pytest.approx(before["transmission_angle"])


def test_a_crank_is_what_a_sweep_turns_fully():
    for derived in kg.derive(kg.random_geometry(kg.example("watt"), 5), 2):
        mechanism = derived.mechanism.replace(inputs=())
        pins = [
            k for k, j in mechanism.joints.items() if j.type == "R" and mechanism.ground in j.links
        ]
        turning = [pin for pin in pins if input_path(mechanism, pin, None).path.period]
        assert list(derived.traits.cranks) == turning


def test_a_topology_has_a_name_only():
    row = row_of(next(kg.chains(4, inversions=True)))
    assert (row["textbook_name"], row["crank"], row["input"]) == ("four-bar", None, None)


def test_the_figures_are_those_of_the_motion_that_dyads_leave():
    aided = [d for d in kg.derive(kg.example("truss5"), auxiliary=True) if d.balancer.dyads]
    assert [d.traits.name for d in aided] == ["Rapson's slide"] * 4
    for derived in aided:
        mechanism, traits = derived.mechanism, derived.traits
        assert traits.range == pytest.approx(kg.sweep(mechanism).range)
        strokes = {joint: kg.stroke(mechanism, joint) for joint in traits.travels}
        assert dict(traits.travels) == pytest.approx(strokes, rel=1e-3)
