"""Closed forms: Burmester's dyads, Freudenstein's four-bar, five points, and cognates."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import kinegraph as kg

# The coupler of a crank-rocker with the lengths 4, 1, 3.5 and 3.
POSES = [
    (1.0627671379325865, 1.8016826264344536, 0.9479697413828937),
    (1.1991249327457871, 2.48082978915249, 0.6690724365721628),
    (0.2991372773191545, 2.4820017687102776, 0.5235374070412482),
    (-0.4552868518208536, 1.3944564764401643, 0.7107506064672937),
    (0.13454002968963577, 0.8511038507444492, 1.0981385792788285),
]
# Morgan and Wampler's problem, with one of its solutions.
POINTS = np.array([(0.5, 1.06), (-0.83, -0.27), (-0.34, 0.22), (-0.13, 0.43), (0.22, 0.78)])
ARMS = [(-0.0877960434509403, -0.85138690751564), (0.235837391307301, -1.41899202703639)]


def linkage(types, at, axes=None):
    links = ["ground", "crank", "coupler", "rocker", "ground"]
    joints = [
        kg.Joint(name, kind, links[k : k + 2], at[k], axes if kind == "P" else None)
        for k, (name, kind) in enumerate(zip("ABCD", types, strict=True))
    ]
    return kg.Mechanism(joints, [kg.Link("coupler", points={"tip": at[4]})], inputs="A")


def poses_of(mechanism, values):
    motion = kg.sweep(mechanism, values=values)
    return np.column_stack([motion.points["tip"], motion.angles["coupler"]])


def spread(dyad, poses):
    """How far the dyad is from keeping its length, or its line, over the poses."""
    origin, turn = poses[:, 0] + 1j * poses[:, 1], np.exp(1j * poses[:, 2])
    if dyad.kind == "RP":
        return np.ptp(((complex(*dyad.fixed) - origin) / turn / complex(*dyad.axis)).imag)
    pin = origin + turn * complex(*dyad.moving)
    if dyad.kind == "PR":
        return np.ptp((pin / complex(*dyad.axis)).imag)
    return np.abs(np.abs(pin - complex(*dyad.fixed)) - dyad.length).max()


@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1000, 5e4), (1e-3, 0)])
def test_five_poses_give_all_four_dyads(scale, shift):
    dyads = kg.guiding_dyads(np.multiply(POSES, [scale, scale, 1]) + np.array([shift, 0, 0]))
    found = [(d.fixed[0] - shift, d.fixed[1], *d.moving, d.length) for d in dyads]
    expected = [
        (0, 0, -1.5, -1, 1),
        (6.596766315, 3.018414711, 5.341769993, -3.743775108, 1.126093848),
        (4, 0, 2, -1, 3),
        (8.598023991, -7.056897339, 3.522602807, 5.414804166, 17.859198783),
    ]
    assert np.divide(found, scale) == pytest.approx(np.array(expected), abs=1e-8)


def test_five_poses_give_the_four_bars_that_work():
    designs = kg.synthesize_motion(POSES)
    for design in designs:
        motion = kg.sweep(design.mechanism, values=design.values)
        met = np.column_stack([motion.points[design.point], motion.angles[design.link]])
        assert met + np.array([0, 0, POSES[0][2]]) == pytest.approx(np.array(POSES), abs=1e-9)
    pivots = [[*d.mechanism.joints["A"].at, *d.mechanism.joints["D"].at] for d in designs]
    assert np.abs(np.subtract(pivots, [0, 0, 4, 0])).max(axis=1).min() < 1e-9


@pytest.mark.filterwarnings("ignore:the mechanism starts at a dead point")
@given(st.lists(st.tuples(st.integers(-6, 6), st.integers(-6, 6)), min_size=5, max_size=5))
def test_a_four_bar_on_a_grid_is_found_from_its_poses(at):
    assume(len(set(at[:4])) == 4)
    mechanism = linkage("RRRR", at)
    assume(abs(kg.grashof(mechanism).margin) > 0.01)
    try:
        low, high = kg.sweep(mechanism, 4).range or (0, 6)
    except kg.SingularError:
        assume(False)
    assume(high - low > 1)
    poses = poses_of(mechanism, low + (high - low) * np.array([0.05, 0.3, 0.5, 0.8, 0.95]))
    dyads = kg.guiding_dyads(poses)
    assert len(dyads) in (2, 4)
    assert max(spread(dyad, poses) for dyad in dyads) < 1e-6
    for pivot in (at[0], at[3]):
        assert any(d.fixed == pytest.approx(pivot, abs=1e-6) for d in dyads)


@pytest.mark.parametrize(("types", "kind"), [("RRRP", "PR"), ("RRPR", "RP")])
def test_a_pivot_at_infinity_is_a_slider(types, kind):
    source = linkage(types, [(0, 0), (0, 1), (3, 0.5), (3, 0.5), (1, 2)], (1, 0.2))
    poses = poses_of(source, [0, 0.9, 2, 3.3, 4.5])
    (slider,) = [dyad for dyad in kg.guiding_dyads(poses) if dyad.kind != "RR"]
    assert (slider.kind, slider.axis[1] / slider.axis[0]) == (kind, pytest.approx(0.2))
    designs = kg.synthesize_motion(poses)
    same = [d for d in designs if "".join(j.type for j in d.mechanism.joints.values()) == types]
    assert any(d.values == pytest.approx([0, 0.9, 2, 3.3, 4.5]) and not d.error for d in same)


def test_poses_that_lie_close_together_are_not_special():
    source = linkage("RRRR", [(0, 0), (0, 1), (3, 3), (4, 0), (1, 3)])
    dyads = kg.guiding_dyads(poses_of(source, np.radians([0, 0.5, 1, 1.5, 2])))
    assert any(dyad.fixed == pytest.approx((4, 0), abs=1e-3) for dyad in dyads)


def test_three_and_four_poses():
    poses = np.array(POSES)
    (by_fixed,) = kg.guiding_dyads(poses[:3], fixed=(4, 0))
    (by_moving,) = kg.guiding_dyads(poses[:3], moving=(2, -1))
    assert [*by_fixed.moving, *by_moving.fixed] == pytest.approx([2, -1, 4, 0], abs=1e-9)
    curve = kg.guiding_dyads(poses[:4], lines=12)
    assert len(curve) >= 14
    assert [dyad.kind for dyad in curve[-2:]] == ["PR", "RP"]
    assert max(spread(dyad, poses[:4]) for dyad in curve) < 1e-8


def test_special_and_wrong_poses_are_refused():
    with pytest.raises(kg.SingularError, match="translation"):
        kg.guiding_dyads([(k, k**3, 0.3) for k in range(5)])
    with pytest.raises(kg.InputError, match="either `fixed` or `moving`"):
        kg.guiding_dyads(POSES[:3])
    with pytest.raises(kg.InputError, match=r"poses\[1\]: is a repeat"):
        kg.guiding_dyads([(0, 0, 0), (0, 0, 2 * np.pi), (1, 0, 1), (2, 1, 2)])


def test_three_pairs_give_freudensteins_four_bar():
    phi, psi = np.radians([[30, 60, 100], [50, 75, 110]])
    # k1·cos ψ − k2·cos φ + k3 = cos(φ − ψ), with k1 = 1 / crank and k2 = 1 / rocker
    k = np.linalg.solve(np.column_stack([np.cos(psi), -np.cos(phi), [1] * 3]), np.cos(phi - psi))
    (found,) = kg.function_four_bars(np.column_stack([phi, psi]))
    assert complex(*found.joints["B"].at) == pytest.approx(np.exp(1j * phi[0]) / k[0])
    assert complex(*found.joints["C"].at) == pytest.approx(1 + np.exp(1j * psi[0]) / k[1])


def test_four_and_five_pairs():
    source = linkage("RRRR", [(0, 0), (0.1, 0.3), (0.9, 0.7), (1, 0), (0, 1)])
    inputs = np.array([0, 0.5, 1.1, 2, 2.6])
    pairs = np.column_stack([inputs + 2, -kg.sweep(source, values=inputs).value("D") - 1])
    wanted = pytest.approx([0.1, 0.3, 0.9, 0.7])
    designs = kg.synthesize_function(pairs)
    for found in (kg.function_four_bars(pairs), [design.mechanism for design in designs]):
        assert len(found) <= 3
        assert any([*m.joints["B"].at, *m.joints["C"].at] == wanted for m in found)
    curve = [m for m in kg.function_four_bars(pairs[:4], lines=8) if m.joints["B"].type == "R"]
    assert len(curve) >= 8
    for mechanism in (m for m in curve if m.joints["C"].type == "R"):
        b, c = (complex(*mechanism.joints[name].at) for name in "BC")
        crank, rocker = np.exp(1j * (pairs[:4] - pairs[0])).T
        assert np.abs(b * crank - 1 - (c - 1) * rocker) == pytest.approx(abs(b - c))


def test_five_points_include_the_published_four_bar():
    found = kg.five_point_four_bars(POINTS, [(0, 0), (1, 0)])
    arms = np.array([[m.joints[name].at - POINTS[0] for name in "BC"] for m in found])
    assert np.abs(arms - ARMS).max(axis=(1, 2)).min() < 1e-9
    # Each point is on the curve: some turn of the coupler about it keeps both cranks' lengths.
    points = POINTS @ [1, 1j]
    for x, y in arms @ [1, 1j]:
        for point in points[1:]:
            rows = [(point - pivot).conjugate() * arm for pivot, arm in ((0, x), (1, y))]
            sides = [
                (abs(points[0] + arm - pivot) ** 2 - abs(point - pivot) ** 2 - abs(arm) ** 2) / 2
                for pivot, arm in ((0, x), (1, y))
            ]
            turn = np.linalg.solve([(row.real, -row.imag) for row in rows], sides)
            assert np.hypot(*turn) == pytest.approx(1, abs=1e-6)


def test_five_points_of_a_four_bar_lead_back_to_it():
    source = kg.example("four-bar")
    points = kg.sweep(source, values=[0, 1, 2.2, 3.5, 5]).points["tip"]
    designs = kg.synthesize_path(points, pivots=[(0, 0), (0.4, 0)])
    assert not any(design.error for design in designs)
    assert any(d.values == pytest.approx([0, 1, 2.2, 3.5, 5]) for d in designs)


def test_cognates_trace_the_same_curve():
    source = kg.example("four-bar")
    first, second, third = kg.cognates(source)
    motion = kg.sweep(source, 24)
    assert first is source
    assert kg.sweep(third, 24).points["tip"] == pytest.approx(motion.points["tip"])
    part = kg.sweep(source, 5, to=0.3)
    turned = kg.sweep(second, values=part.angles["coupler"])
    assert turned.points["tip"] == pytest.approx(part.points["tip"])
    with pytest.raises(kg.InputError, match="four pins"):
        kg.cognates(linkage("RRRP", [(0, 0), (0, 1), (3, 0), (3, 0), (1, 2)], (1, 0)))
    with pytest.raises(kg.InputError, match="traces a circle"):
        kg.cognates(linkage("RRRR", [(0, 0), (0, 1), (3, 2), (3, 0), (0, 1)]))
