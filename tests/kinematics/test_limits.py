import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import kinegraph as kg
from tests.builders import drawn_four_bar, four_bar_by_dimensions, on_a_grid, quietly


def limited(mechanism, **limits):
    joints = [joint.replace(limits=limits.get(name)) for name, joint in mechanism.joints.items()]
    return mechanism.replace(joints=joints)


def lid(**strut):
    builder = kg.Builder().joint("hinge", "R", "ground", "lid", at=(0, 0), limits=(0, "100deg"))
    builder.link("ground", points={"foot": (0, -0.3)})
    builder.link("lid", mass=12, com=(0.4, 0), points={"eye": (0.4, 0), "handle": (0.8, 0)})
    return builder.force("strut", "gas_strut", ends=["foot", "eye"], force=1, **strut).build()


def test_a_driven_limit_is_the_range_with_finite_rates_at_its_ends():
    motion = kg.sweep(lid(), 4, speed=1)
    assert (motion.range, motion.period) == ((0, math.radians(100)), None)
    assert motion.stops == ("hinge", "hinge")
    assert motion.inputs["hinge"][[0, -1]].tolist() == list(motion.range)
    assert not kg.is_crank(lid())
    assert kg.extrema(lid(), "handle.x").min == pytest.approx(0.8 * math.cos(math.radians(100)))
    with pytest.raises(kg.RangeError, match=r"hinge is at its upper limit of 1.74533 \(100°\)"):
        kg.sweep(lid(), to=2)


def test_a_strut_stops_the_lid():
    mechanism = lid(length=0.6, stroke=0.1)  # 0.6² = 0.3² + 0.4² + 2·0.3·0.4·sin θ
    motion = kg.sweep(mechanism)
    assert motion.range == pytest.approx((0, math.asin(0.11 / 0.24)), abs=1e-12)
    assert motion.stops == ("hinge", "strut")
    with pytest.raises(kg.RangeError, match=r"strut is fully extended at 0.6"):
        kg.statics(mechanism, to=1)
    with pytest.raises(kg.RangeError, match=r"strut bottoms out at 0.5"):
        kg.sweep(limited(mechanism), to=-0.1)


@pytest.mark.parametrize("scale", [1e-3, 1, 1e3])
@pytest.mark.parametrize("spare", [0.3, 1e-4, 1e-8, -1e-8])
def test_a_passive_limit_is_found_even_where_it_is_only_grazed(scale, spare):
    """An engine's piston is at cos θ + √(9 − sin² θ), which starts at √8 and peaks at 4."""
    engine = kg.Builder(inputs=["A"]).joint("A", "R", "ground", "crank", at=(0, 0))
    engine.joint("B", "R", "crank", "rod", at=(0, scale))
    engine.joint("C", "R", "rod", "piston", at=(scale * 8**0.5, 0))
    bounds = (-9 * scale, (4 - spare - 8**0.5) * scale)
    engine.joint("D", "P", "ground", "piston", at=(0, 0), axis=(1, 0), limits=bounds)
    motion = kg.sweep(engine.build(), 8)
    if spare < 0:
        assert (motion.range, motion.period) == (None, math.tau)
    else:
        angle = math.acos(((4 - spare) ** 2 - 8) / (2 * (4 - spare)))
        expected = angle - math.pi / 2, 1.5 * math.pi - angle
        assert motion.range == pytest.approx(expected, abs=1e-9)
        assert motion.stops == ("D", "D")


def test_a_limit_many_turns_away_through_gears():
    pair = kg.Builder(inputs=["A"]).joint("A", "R", "ground", "pinion", at=(0, 0))
    pair.joint("B", "R", "ground", "wheel", at=(5, 0), limits=(-10, 1))
    motion = kg.sweep(pair.joint("G", "gear", "pinion", "wheel", radii=(1, 4)).build())
    assert motion.range == pytest.approx((-4, 40), abs=1e-9)


def test_a_limit_on_one_side_and_a_dead_point_on_the_other():
    free = kg.sweep(rocker := kg.example("four-bar"), input="D").range
    motion = kg.sweep(limited(rocker, D=(-3, 0.05)), 10, input="D", speed=1)
    assert (motion.range, motion.stops) == ((pytest.approx(free[0]), 0.05), (None, "D"))
    assert motion.inputs["D"][0] > free[0]
    assert motion.inputs["D"][-1] == 0.05


def test_limits_end_an_endless_slider_without_a_warning(recwarn):
    rail = kg.Builder().joint("P", "P", "ground", "car", at=(0, 0), axis=(1, 0), limits=(-50, 70))
    assert kg.sweep(rail.build(), 2).inputs["P"].tolist() == [-50, 10, 70]
    assert not recwarn


def test_several_inputs_stop_on_the_way():
    arm = limited(kg.example("two-link-arm"), elbow=(-0.5, 0.5))
    assert kg.sweep(arm, 2, to={"shoulder": 3, "elbow": 0.5}).inputs["elbow"][-1] == 0.5
    with pytest.raises(
        kg.RangeError, match=r"elbow is at its upper limit.*shoulder = 1, elbow = 0.5"
    ):
        kg.sweep(arm, to={"shoulder": 2, "elbow": 1})


@pytest.mark.parametrize("limits", [{"A": (1, 2)}, {"A": (4, 5)}, {"D": (-2.5, -1)}])
def test_a_mechanism_by_dimensions_starts_within_its_limits(limits):
    mechanism = limited(four_bar_by_dimensions(4, 1, 3.5, 3), **limits)
    (name, (low, high)), motion = *limits.items(), quietly(kg.sweep, mechanism)
    assert low - 1e-9 <= motion.value(name).min() < motion.value(name).max() <= high + 1e-9
    redrawn = kg.sweep(motion.assembly(100).mechanism)
    assert np.ptp(redrawn.value(name)) == pytest.approx(np.ptp(motion.value(name)), abs=1e-4)


def test_a_batch_honours_limits():
    mechanism = limited(drawn_four_bar(4, 1, 3.5, 3), J3=(-0.7, 0.5))
    cranks = np.linspace(0.6, 1.6, 9)
    batch = kg.sweep_batch(mechanism, 36, lengths={"L1": cranks}, to=math.tau)
    free = kg.sweep_batch(limited(mechanism), 36, lengths={"L1": cranks}, to=math.tau)
    swings = [kg.extrema(free.mechanism(k), "J3") for k in range(9)]
    assert batch.ok.tolist() == [found.min >= -0.7 and found.max <= 0.5 for found in swings]
    assert 0 < batch.ok.sum() < 9
    assert all("J3 is at its lower limit" in reason for reason in batch.reasons.values())


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"A": (1, -1)}, "put the lower first"),
        ({"A": (0.2, 1)}, "the drawn pose lies outside"),
        ({"A": (0, "80 dgr")}, "did you mean 'deg'"),
        ({"D": (0, "80deg")}, "bound a travel"),
        ({"A": (0, math.nan)}, "finite"),
    ],
)
def test_bad_limits_name_their_fault(limits, message):
    with pytest.raises(kg.InputError, match=message):
        limited(kg.example("slider-crank"), **limits)


def test_the_force_of_a_hand():
    held = kg.statics(lid().replace(forces=()), 8, to=1.2)
    cosine, half = np.cos(held.motion.inputs["hinge"]), 12 * 9.80665 / 2
    assert held.hand_force("handle", (0, 5)) == pytest.approx(np.full(9, half))
    assert held.hand_force("handle") == pytest.approx(half * cosine)
    assert held.hand_force("handle", (0, -1), turning=True) == pytest.approx(-half * cosine)
    with pytest.raises(kg.SingularError, match="no leverage"):
        kg.statics(lid()).hand_force("handle", (0, 1))


def test_extrema_find_a_peak_in_the_last_step_before_a_dead_point():
    mechanism = (
        kg.Builder(ground="L1")
        .joint("J1", "R", "L1", "L2", at=(0.75, 1))
        .joint("J2", "R", "L0", "L3", at=(0, 1))
        .joint("J3", "R", "L1", "L3", at=(0.5, 0))
        .joint("J4", "R", "L0", "L4", at=(0.5, 0.25))
        .joint("J5", "P", "L1", "L4", at=(0.5, 0.25), axis=(3, -2))
        .joint("J6", "R", "L0", "L5", at=(0, 0.5))
        .joint("J7", "P", "L2", "L5", at=(0, 0.5), axis=(1, -4))
        .build()
    )
    assert kg.extrema(mechanism, "J6.y", input="J1").min == pytest.approx(
        -0.008491871466, abs=1e-10
    )


def test_extrema_find_a_peak_just_before_a_limit():
    mechanism = limited(lid(), hinge=(0, math.pi / 2 + 5e-4))
    assert kg.extrema(mechanism, "handle.y").max == pytest.approx(0.8, abs=1e-13)


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.sampled_from("xy"))
def test_no_sample_lies_beyond_the_extrema_of_a_six_bar(seed, axis):
    mechanism = on_a_grid(seed, cells=5)
    assume(kg.mobility(mechanism).instantaneous == 1)
    whole = quietly(kg.sweep, mechanism, 2)
    ((_, (low, _, high)),) = whole.inputs.items()
    near = (high - low) * np.logspace(-10, -1, 400)
    fine = quietly(
        kg.sweep, mechanism, values=[*np.linspace(low, high, 3001), *(low + near), *(high - near)]
    )
    for point in list(mechanism.joints)[-3:]:
        found, path = (
            quietly(kg.extrema, mechanism, f"{point}.{axis}"),
            fine.value(f"{point}.{axis}"),
        )
        assert found.min - 1e-8 <= path.min() <= path.max() <= found.max + 1e-8


def test_trouble_far_away_does_not_refuse_a_sweep():
    mechanism = (
        kg.Builder(ground="L4", inputs=["J7"])
        .joint("J1", "P", "L0", "L2", at=(0.25, 0.75), axis=(1, 1))
        .joint("J2", "R", "L3", "L1", at=(0.75, 0.5))
        .joint("J3", "R", "L2", "L3", at=(0.5, 0.25))
        .joint("J4", "R", "L4", "L0", at=(0.25, 0.25))
        .joint("J5", "P", "L4", "L1", at=(0.25, 0), axis=(1, 1))
        .joint("J6", "R", "L5", "L0", at=(0.75, 0.75))
        .joint("J7", "P", "L5", "L1", at=(0.75, 0.25), axis=(1, 1))
        .build()
    )
    with pytest.warns(kg.KinegraphWarning, match="about 10 sizes"):
        motion = kg.sweep(mechanism)
    assert motion.distance("J2", "J3") == pytest.approx(0.125**0.5)
    assert np.ptp(motion.inputs["J7"]) > 10


@pytest.mark.parametrize("limits", [(-0.3, 0.5), (-30, 50)])
def test_limits_hold_a_slider_that_would_run_off_to_infinity(limits):
    builder = (
        kg.Builder(inputs="B")
        .joint("A", "P", "sleeve", "arm", at=(0, 1), axis=(1, -1))
        .joint("B", "R", "arm", "ground", at=(3, 3))
        .joint("C", "R", "sleeve", "block", at=(1, 3))
        .joint("D", "P", "ground", "block", at=(3, 2), axis=(1, 1), limits=limits)
    )
    mechanism = builder.build()
    for driven in ("B", "arm"):  # by dyads, and by the general solver
        motion = kg.sweep(mechanism, 8, input=driven)
        assert motion.stops == ("D", "D")
        assert sorted(motion.value("D")[[0, -1]]) == pytest.approx(limits, abs=1e-8)
