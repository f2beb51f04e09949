import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import kinegraph as kg
from tests.test_assemblies import four_bar
from tests.test_freedoms import cylinders, loop, parallel_cranks, pins


def elbow(b, d, coupler, rocker):
    """The closed-form C, to the left of B → D."""
    span = abs(d - b)
    along = (coupler**2 - rocker**2 + span**2) / (2 * span)
    return b + (d - b) / span * (along + 1j * np.sqrt(coupler**2 - along**2))


def drawn(ground, crank, coupler, rocker, angle=1.0):
    b = crank * np.exp(1j * angle)
    c = elbow(b, ground, coupler, rocker)
    return pins((0, 0), (b.real, b.imag), (c.real, c.imag), (ground, 0)).build()


@pytest.mark.parametrize("margin", [0.5, 1e-3, 1e-7])
def test_keeps_its_branch_near_a_toggle(margin):
    motion = kg.sweep(drawn(4, 1, 3, 2 + margin))
    expected = elbow(np.exp(1j * (1 + motion.inputs["J0"])), 4, 3, 2 + margin)
    assert motion.points["J2"] @ [1, 1j] == pytest.approx(expected, abs=1e-9)
    assert (motion.range, motion.period) == (None, math.tau)


@pytest.mark.parametrize("gap", [0.5, 1e-3, 1e-7])
def test_a_narrow_gap_is_not_stepped_over(gap):
    limit = math.acos((17 - (5 - gap) ** 2) / 8)
    with pytest.raises(kg.RangeError, match="its range is") as caught:
        kg.sweep(drawn(4, 1, 3, 2 - gap), 1, to=3)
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


def test_parallelograms_keep_their_form():
    for builder, link in [
        (pins((0, 0), (0.6, 0.8), (3.6, 0.8), (3, 0)), "L2"),
        (parallel_cranks(), "bar"),
    ]:
        assert kg.sweep(builder.build(), values=[-9, 1, 2.5, 4, 6]).angles[link] == pytest.approx(
            0, abs=1e-9
        )


def test_a_kite_needs_two_turns():
    assert kg.sweep(drawn(1, 1, 2, 2)).period == pytest.approx(2 * math.tau)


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
    motion = kg.sweep(four_bar(4, 3, 5, 1, near=(4, 1)), 4)
    low, high = math.acos(9 / 24), math.acos(-11 / 24)
    assert sorted(map(abs, motion.range)) == pytest.approx([low, high])
    assert motion.angles["crank"] == pytest.approx(motion.inputs["A"])


def test_other_inputs_are_held():
    arm = pins((0, 0), (1, 0), last="hand").build().replace(inputs=["J0", "J1"])
    assert kg.sweep(arm, 4, input="J1").angles["L1"] == pytest.approx(0)


def test_command(cli):
    result = cli("sweep", "four-bar", "--to", "90deg", "--steps", 3, "--speed", 2, "--json").json
    assert result["range"] is None
    assert result["points"]["B"][3] == pytest.approx([-0.08, 0.06])
    assert result["velocities"]["B"][0] == pytest.approx([-0.16, 0.12])
    assert cli("sweep", "four-bar", "--input", "D", "--to", 3).status == 3
    assert cli("sweep", "truss5").status == 2
