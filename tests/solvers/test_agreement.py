"""``mobility``, ``sweep``, ``assemblies`` and the batch give one answer to what can move."""

import math

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import kinegraph as kg
from tests.builders import assert_rigid, elbow, on_a_grid, pins, quietly, redrawn, twin_lift


@pytest.mark.parametrize("right", [0.5, 0.7])
def test_a_shaky_lift_follows_its_straight_lines(right):
    lift = twin_lift(right)
    assert (kg.mobility(lift).finite, kg.mobility(lift).instantaneous) == (1, 2)
    motion = kg.sweep(lift, 10, to=0.2, speed=1)
    run = 0.8 - motion.inputs["left slide"]
    height = np.sqrt(1 - run**2)
    assert motion.points["right top"] == pytest.approx(np.c_[0 * run + 1.2, height], abs=1e-10)
    assert motion.velocities["right top"][:, 1] == pytest.approx(run / height, abs=1e-9)
    first = kg.assemblies(lift, {"left slide": 0.2})[0]
    assert first.points["right top"] == pytest.approx((1.2, 0.8), abs=1e-6)
    loaded = kg.with_payload(lift, {"right top": 1})
    effort = kg.statics(loaded, values=[0.2]).efforts["left slide"]
    assert effort == pytest.approx(9.80665 * 0.6 / 0.8)


def test_both_sides_of_a_shaky_lift_can_still_be_driven():
    motion = kg.sweep(twin_lift(), 2, to={"left slide": 0.2, "right slide": 0.2})
    assert motion.points["right top"][-1] == pytest.approx((1.2, 0.8))


@pytest.mark.parametrize(("seed", "digits"), [(0, 17), (1, 17), (2, 5), (3, 5), (4, 6), (5, 8)])
@pytest.mark.parametrize("travel", [-100, 200])
def test_a_shaky_lift_read_off_a_drawing(seed, digits, travel):
    lift = redrawn(twin_lift(), seed, 1000, digits)
    assert kg.mobility(lift).finite == 1
    motion = quietly(kg.sweep, lift, 2, to=travel)
    height = math.sqrt(1000**2 - (800 - travel) ** 2)
    assert motion.distance("right top", "right pivot")[-1] == pytest.approx(height, abs=0.5)


def test_a_shaky_lift_in_space():
    flat = twin_lift()
    joints = [
        joint.replace(at=(*joint.at, 0), axis=(*joint.axis, 0) if joint.axis else (0, 0, 1))
        for joint in flat.joints.values()
    ]
    lift = kg.Mechanism(joints, inputs=flat.inputs)
    assert kg.mobility(lift).finite == 1
    assert kg.sweep(lift, 2, to=0.2).points["right top"][-1] == pytest.approx((1.2, 0.8, 0))


def test_a_shaky_lift_by_dimensions():
    drawn = twin_lift()
    at = {name: joint.at for name, joint in drawn.joints.items()}
    links = [
        kg.Link(link, points={n: at[n] for n, j in drawn.joints.items() if link in j.links})
        for link in drawn.links
    ]
    joints = [joint.replace(at=None, near=joint.at) for joint in drawn.joints.values()]
    motion = kg.sweep(drawn.replace(joints=joints, links=links), 2, to=0.2)
    assert motion.points["right top"][-1] == pytest.approx((1.2, 0.8), abs=1e-6)


def scissor_lift():
    """Its legs can also lie on each other, and then the deck swings freely."""
    leg = 1200 * np.array([math.cos(math.radians(10)), math.sin(math.radians(10))])
    foot, eye = np.array([300, -100]), 0.75 * leg
    return (
        kg.Builder(inputs=["ram"], length_unit="mm")
        .joint("A", "R", "ground", "up", at=(0, 0))
        .joint("lower", "slot", "ground", "down", at=(leg[0], 0), axis=(1, 0))
        .joint("cross", "R", "up", "down", at=leg / 2)
        .joint("B", "R", "down", "deck", at=(0, leg[1]))
        .joint("upper", "slot", "deck", "up", at=leg, axis=(1, 0))
        .joint("foot", "R", "ground", "barrel", at=foot)
        .joint("ram", "P", "barrel", "rod", at=(foot + eye) / 2, axis=eye - foot)
        .joint("eye", "R", "rod", "up", at=eye)
        .link("deck", points={"top": (600, leg[1])})
        .build()
    )


@pytest.mark.parametrize("stroke", [0, 100, 300])
def test_a_family_elsewhere_does_not_hide_the_isolated_assemblies(stroke):
    lift = scissor_lift()
    with pytest.warns(kg.KinegraphWarning, match="free to move at B, upper"):
        found = kg.assemblies(lift, {"ram": stroke})
    reached = kg.sweep(lift, values=[stroke]).points["top"][0]
    assert found[0].points["top"] == pytest.approx(reached)


def test_a_batch_passes_two_change_points_at_once():
    builder = pins((0, 0), (0, 1), (1, 1), (1, 0))
    twice = pins((2, 1), (3, 1), (3, 0), builder=builder, prefix="x", first="L2").build()
    batch = kg.sweep_batch(twice, at={"J1": [(0, 1)]}, input="J0")
    assert batch.ok.all()
    assert batch.points["J2"][0] - batch.points["J1"][0] == pytest.approx(
        np.tile((1, 0), (361, 1)), abs=1e-6
    )


def walker(legs, bearings, triad=False):
    """Four-bars on one crankshaft, by dimensions, each with a hint; and the elbows' positions."""
    joints, links, elbows = {}, {}, []

    def pin(name, joined, at, hinted=False):
        joints[name] = {
            "type": "R",
            "links": joined,
            "near": (at.real, at.imag) if hinted else None,
        }
        for link in joined:
            links.setdefault(link, {"points": {}})["points"][name] = at.real, at.imag

    for k in range(bearings):
        pin(f"O{k}", ["ground", "crank"], 0j)
    for k in range(legs):
        throw = np.exp(1j * (k + 0.3))
        elbows.append(elbow(throw * 1j, 4, 3.5, 3))
        pin(f"M{k}", ["crank", f"rod{k}"], throw)
        pin(f"E{k}", [f"rod{k}", f"rocker{k}"], elbow(throw, 4, 3.5, 3), hinted=True)
        pin(f"Q{k}", ["ground", f"rocker{k}"], 4 + 0j)
    for k, (base, foot, top) in enumerate(
        [("crank", 0.3j, -4 + 1j), ("ground", -7 - 3j, -6 + 0j), ("ground", -9 + 6j, -6 + 3j)]
        * triad
    ):
        pin(f"F{k}", [base, f"stay{k}"], foot)
        pin(f"T{k}", [f"stay{k}", "plate"], top, hinted=True)
    return kg.from_dict({"inputs": ["O0"], "joints": joints, "links": links}), elbows


@pytest.mark.parametrize(("bearings", "triad"), [(2, False), (1, True), (2, True)])
def test_a_start_is_chosen_without_listing_every_assembly(bearings, triad):
    mechanism, elbows = walker(16, bearings, triad)  # over 65,000 assemblies
    points = kg.sweep(mechanism, values=[math.pi / 2]).points
    assert [complex(*points[f"E{k}"][0]) for k in range(16)] == pytest.approx(elbows)


def assert_agreement(mechanism):
    """Returns what was found, so that a caller can see which cases its examples reach."""
    finite = kg.mobility(mechanism).finite
    try:
        motion = quietly(kg.sweep, mechanism, 12)
    except kg.InputError:
        assert finite != 1
        return "refused"
    assert finite == 1
    assert_rigid(motion)
    (name, values), pin = *motion.inputs.items(), next(iter(mechanism.joints.values()))
    batch = quietly(kg.sweep_batch, mechanism, at={pin.name: [pin.at]}, input=name, values=values)
    assert batch.ok.all(), batch.reasons
    for point, path in motion.points.items():
        assert batch.points[point][0] == pytest.approx(path, abs=1e-5)
    sample = quietly(kg.sweep, mechanism, values=[0.618 * values[0] + 0.382 * values[-1]])
    here = sample.assembly(0)
    assert kg.mobility(here.mechanism).finite == 1
    misses = [
        max(math.dist(each.points[joint], here.points[joint]) for joint in mechanism.joints)
        for each in quietly(kg.assemblies, mechanism, here.inputs)
    ]
    assert min(misses) < 1e-5
    return "moved"


@settings(max_examples=150)
@given(st.integers(0, 10**6))
@example(490)  # drawn at a cusp
@example(639)  # locked, but only at fourth order
@example(2482)  # two singular loops at once
@example(2651)
def test_the_four_calls_agree_on_a_coarse_grid(seed):
    assert_agreement(on_a_grid(seed))
