"""Every way in which the links can be put together."""

import cmath
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

import kinegraph as kg
from tests.builders import NINE_LINKS, four_bar_by_dimensions, scattered, worst_stretch


def test_platform_with_six_poses():
    x = (17.04**2 + 20.84**2 - 16.54**2) / (2 * 17.04)
    corners = {"B1": (0, 0), "B2": (17.04, 0), "B3": (x, math.sqrt(20.84**2 - x**2))}
    builder = kg.Builder().link("platform", points=corners)
    for i, pin, leg in [(1, (0, 0), 14.98), (2, (15.91, 0), 15.38), (3, (0, 10), 12)]:
        builder.joint(f"A{i}", "R", "ground", f"leg{i}", at=pin)
        builder.joint(f"B{i}", "R", f"leg{i}", "platform").link(f"leg{i}", length=leg)
    angles = sorted(math.degrees(a.angles["platform"]) for a in kg.assemblies(builder.build()))
    assert angles == pytest.approx(
        [-56.5495, -2.7119, 14.0552, 33.5566, 57.4126, 122.2064], abs=1e-4
    )


@given(st.integers(0, 10**6), st.integers(1, 8), st.sampled_from([1e-3, 1, 1e3]))
def test_count_ignores_ground_scale_and_rigid_motion(seed, ground, scale):
    first = kg.assemblies(scattered(NINE_LINKS, seed))
    moved = scattered(NINE_LINKS, seed, ground, lambda z: scale * (z * cmath.rect(1, seed) + 7))
    second = kg.assemblies(moved)
    assert len(first) == len(second)
    assert len(first) % 2 == 0
    assert max(map(abs, second[0].angles.values())) < 1e-7
    assert max(worst_stretch(moved, assembly) for assembly in second) < 1e-10 * moved.size


def test_four_bar_by_dimensions_and_near():
    found = kg.assemblies(four_bar_by_dimensions(4, 3, 3, 4, near=(3, 4)), {"A": math.pi / 2})
    assert len(found) == 2
    assert found[0].points["C"] == pytest.approx([2.88, 3.84])
    assert found[1].points["C"] == pytest.approx([0, 0], abs=1e-12)
    drawn = found[0].mechanism
    assert drawn.form == "drawn"
    assert drawn.links["crank"].com == pytest.approx((0, 1.5))


def test_a_toggle_is_one_assembly_and_past_it_none():
    rocker = four_bar_by_dimensions(4, 3, 2, 3)
    assert len(kg.assemblies(rocker, {"A": math.pi / 2})) == 1
    assert len(kg.assemblies(rocker, {"A": math.pi / 2 - 1e-8})) == 2
    with pytest.raises(kg.AssemblyError, match=r"no assembly at A = 1\.57"):
        kg.assemblies(rocker, {"A": math.pi / 2 + 1e-8})


def test_folded_kite_has_no_isolated_assembly():
    with pytest.raises(kg.SingularError, match="free to move"):
        kg.assemblies(four_bar_by_dimensions(1, 1, 2, 2), {"A": 0})


def test_slider_crank_from_either_end():
    engine = kg.example("slider-crank")
    travels = sorted(a.points["C"][0] for a in kg.assemblies(engine, {"A": -math.pi / 2}))
    assert travels == pytest.approx([-0.16, 0.36])
    heights = sorted(a.points["B"][1] for a in kg.assemblies(engine, {"D": 0}))
    assert heights == pytest.approx([-0.1, 0.1])


def test_pin_in_a_turning_slot():
    lever = (
        kg.Builder()
        .joint("A", "R", "ground", "crank", at=(0, 2))
        .joint("B", "slot", "lever", "crank", at=(0, 3), axis=(0, 1))
        .joint("O", "R", "ground", "lever", at=(0, 0))
        .build()
    )
    found = kg.assemblies(lever, {"A": -math.pi / 2})
    assert sorted(a.value("B") for a in found) == pytest.approx([-3 - 5**0.5, 5**0.5 - 3])
    assert found[0].mechanism.joints["B"].at == pytest.approx((1, 2))


def test_redundant_parallel_cranks():
    builder = kg.Builder()
    for i, x in enumerate([0, 1, 3]):
        builder.joint(f"A{i}", "R", "ground", f"c{i}", at=(x, i % 2))
        builder.joint(f"B{i}", "R", f"c{i}", "bar", at=(x, i % 2 + 1))
    (only,) = kg.assemblies(builder.build(), {"A0": 0.7})
    assert only.angles["c2"] == pytest.approx(0.7)


def test_gears_rack_and_cam():
    train = (
        kg.Builder()
        .joint("A", "R", "ground", "small", at=(0, 0))
        .joint("B", "R", "ground", "large", at=(3, 0))
        .joint("G", "gear", "small", "large", at=(1, 0))
        .joint("P", "P", "ground", "rack", at=(0, -1), axis=(1, 0))
        .joint("H", "gear", "small", "rack", at=(0, -1), centers=["A", "line"])
        .joint("Q", "P", "ground", "tappet", at=(3, 4), axis=(0, 1))
        .joint("K", "cam", "large", "tappet", at=(3.5, 1), normal=(0, 1), radii=[1, "line"])
        .build()
    )
    (only,) = kg.assemblies(train, {"A": 1})
    assert only.value("B") == pytest.approx(-0.5)
    assert only.value("P") == pytest.approx(1)
    assert only.value("Q") == pytest.approx(0.5 * math.sin(-0.5))
    assert only.mechanism.joints["G"].at == pytest.approx((1, 0))


def test_too_few_inputs():
    arm = (
        kg.Builder().joint("A", "R", "ground", "a", at=(0, 0)).joint("B", "R", "a", "b", at=(1, 0))
    )
    with pytest.raises(kg.InputError, match="1 more input"):
        kg.assemblies(arm.build(), {"A": 0})


def test_coincident_pivots_with_unequal_bars_do_not_assemble():
    with pytest.raises(kg.AssemblyError):
        kg.assemblies(four_bar_by_dimensions(1, 1, 2, 2.5), {"A": 0})
