"""The five-bar, against values from dense sampling with a polish, and against the solver."""

import math
from fractions import Fraction

import attrs
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import kinegraph as kg
from kinegraph.synthesis.fivebar._roots import roots


def five(ratio=1, **changes):
    angles = np.radians([60, 20, 45])
    return attrs.evolve(
        kg.FiveBar(1, 0.2, 0.15, angles[0], (0.8, 0.36, 0.48), *angles[1:], ratio), **changes
    )


def random_five(seed, ratio):
    random = np.random.default_rng(seed)
    lengths, angles = random.uniform([0.5, 0.1, 0.05], [1.5, 0.4, 0.4]), random.uniform(-3, 3, 3)
    return kg.FiveBar(*lengths, angles[0], random.normal(size=3), *angles[1:], ratio)


def test_limits_that_cannot_be_met_give_the_tightest_that_can():
    for middle in (0.5, math.pi / 2, 3):
        with pytest.raises(kg.RangeError) as caught:
            five(2).couplers(middle - 0.01, middle + 0.01)
        low, high = caught.value.range
        design = five(2).couplers(low, high)[0]
        assert design.l3 == pytest.approx(design.l4, abs=1e-6)
        with pytest.raises(kg.RangeError):
            five(2).couplers(low + 1e-6, high - 1e-6)


RATIOS = st.sampled_from([0, 1, -1, 2, "1/2", "-3/2", "5/3", "-17/12"])


@given(st.integers(0, 10**6), RATIOS, st.sampled_from([1e-3, 1, 1e3]))
def test_stationary_points_are_the_companion_matrix_roots(seed, ratio, scale):
    unit, q = random_five(seed, ratio), Fraction(ratio).denominator
    order = abs(Fraction(ratio).numerator) + q
    spectrum = np.fft.fft(unit.distance(np.arange(128) * math.tau * q / 128) ** 2)
    n = np.arange(order, -order - 1, -1)
    z = np.roots(n * spectrum[n])
    expected = np.sort(np.angle(z[np.abs(np.abs(z) - 1) < 1e-6]) % math.tau) * q
    found = attrs.evolve(unit, l1=unit.l1 * scale, l2=unit.l2 * scale, l5=unit.l5 * scale).extrema()
    assert found.stationary[:, 0] == pytest.approx(expected, abs=1e-7)
    assert found.max / scale == pytest.approx(unit.distance(expected).max(), abs=1e-12)
    assert unit.distance(found.argmin) == pytest.approx(found.min / scale, abs=1e-12)


def test_degenerate_geometry():
    coaxial = kg.FiveBar(1, 0.2, 0.15, 0, (1, 0, 0), 0, 1).extrema()
    assert (coaxial.max - coaxial.min, len(coaxial.stationary)) == (0, 0)
    vertical = kg.FiveBar(1, 0.2, 0, math.pi / 2, (0, 0, 1)).extrema()
    assert vertical.stationary == pytest.approx(np.array([[0, 1.2], [math.pi, 0.8]]))
    # sin³ t, 1 − cos t and (1 − cos t)² have multiple roots.
    for terms, expected in [
        ([(-0.75j, 1), (0.25j, 3)], [0, math.pi]),
        ([(1, 0), (-1, 1)], [0]),
        ([(1.5, 0), (-2, 1), (0.5, 2)], [0]),
    ]:
        found = np.exp(1j * roots(np.array(terms, dtype=complex)))
        assert np.sort_complex(found)[::-1] == pytest.approx(
            np.exp(1j * np.array(expected)), abs=1e-4
        )
    high = five("2499/2500").extrema()
    assert high.max == pytest.approx(five("independent").extrema().max, abs=1e-6)


def test_laws_and_varying_ratios():
    geared = five("-3/2")
    laws = five(kg.MotionLaws(lambda t: t**2, lambda t: -1.5 * t**2, (0, (2 * math.tau) ** 0.5)))
    assert (laws.extrema().min, laws.extrema().max) == pytest.approx(
        (geared.extrema().min, geared.extrema().max), abs=1e-12
    )
    angles = [each.with_couplers(1, 0.35).right_angles() for each in (geared, laws)]
    assert angles[1] ** 2 == pytest.approx(angles[0])
    assert geared.distance(angles[0]) == pytest.approx(math.hypot(1, 0.35))
    varying, alpha = five(lambda a: 1 + 0.5 * np.sin(a)), np.linspace(0, math.tau, 400_001)
    dense = varying.distance(alpha, alpha * (1 + 0.5 * np.sin(alpha)))
    assert varying.extrema().max == pytest.approx(dense.max(), abs=1e-9)


@given(st.integers(0, 10**6))
def test_independent_inputs_bound_every_pair_of_turns(seed):
    free, turns = random_five(seed, "independent"), np.linspace(0, math.tau, 400)
    found, dense = free.extrema(), free.distance(turns[:, None], turns)
    assert 0 <= dense.min() - found.min < 1e-3 > found.max - dense.max() >= 0
    assert free.distance(*found.argmin) == pytest.approx(found.min)
    assert free.distance(*found.stationary.T[:2]) == pytest.approx(found.stationary[:, 2])
    slack = free.with_couplers(1, 0.5).rssrr((1, 2, 3)).slack
    geared = attrs.evolve(free, ratio="100/101").with_couplers(1, 0.5).rssrr((1, 2, 3)).slack
    assert -1e-12 < geared - slack < 0.02


def test_equal_swing_as_a_check_and_as_synthesis():
    design = five(2).equal_swing(0.6)[0]
    gamma = design.transmission_angle()
    assert (gamma.min, gamma.max) == pytest.approx((math.pi / 2 - 0.6, math.pi / 2 + 0.6))
    assert design.swings_equally()
    assert five(2).equal_swing(coupler=design.l4)[0].l3 == pytest.approx(design.l3)
    assert not five(2).couplers(0.7, 2.1)[0].swings_equally()
    with pytest.raises(kg.RangeError, match="must be from"):
        five(2).equal_swing(coupler=0.1)


def test_no_phase_beats_the_best():
    def spread(each):
        return each.extrema().max / each.extrema().min

    def deviation(design):
        gamma = design.transmission_angle()
        return max(gamma.max - math.pi / 2, math.pi / 2 - gamma.min)

    others = [five("1/2", beta0=phase) for phase in np.linspace(0, math.tau, 500)]
    assert spread(five("1/2").best_phase()) <= min(map(spread, others))
    best = five("1/2").with_couplers(0.9, 0.5).best_phase()
    assert deviation(best) <= min(deviation(each.with_couplers(0.9, 0.5)) for each in others)


@given(st.integers(0, 10**6), RATIOS, st.sampled_from(["RSRSR", "RSSRR"]))
@settings(max_examples=100)
@pytest.mark.filterwarnings("ignore:an idle freedom")
def test_the_verdict_is_whether_the_solver_completes_the_cycle(seed, ratio, arrangement):
    bar, random = random_five(seed, ratio), np.random.default_rng(seed + 1)
    l4, axis = random.uniform(0.2, 0.9), random.normal(size=3)
    design = bar.with_couplers(math.hypot(bar.distance(0), l4) * random.uniform(0.8, 1.2), l4)
    verdict = design.two_cranks() if arrangement == "RSRSR" else design.rssrr(axis)
    assume(abs(verdict.slack) > 1e-7)
    try:
        turns = kg.is_crank(design.mechanism(arrangement, axis, mirrored=seed % 2))
    except kg.AssemblyError:
        turns = False
    assert (verdict.arrangement, verdict.turns) == (arrangement, turns)


@given(st.integers(0, 10**6), RATIOS, st.floats(0.3, 0.7), st.floats(2.4, 2.9))
@pytest.mark.filterwarnings("ignore:an idle freedom")
def test_the_swept_angle_reaches_the_limits_and_stays_within(seed, ratio, low, high):
    bar = random_five(seed, ratio)
    assume(bar.extrema().min > 0.4 * bar.extrema().max)
    design = bar.couplers(low, high)[seed % 2]
    for arrangement in ["RSRSR"] + ["RSSRR"] * design.rssrr().turns:
        gamma = kg.transmission_angle(design.mechanism(arrangement), "C")
        assert (gamma.min, gamma.max) == pytest.approx((low, high), abs=1e-8)


def test_laws_may_take_one_number_at_a_time():
    for plain, vectorised in [
        (math.sin, np.sin),
        (lambda a: 1 if a < 2 else a / 2, lambda a: np.maximum(1, a / 2)),
        (kg.MotionLaws(math.sin, lambda t: 2), kg.MotionLaws(np.sin, lambda t: 2 + 0 * t)),
    ]:
        found, expected = five(plain).extrema(), five(vectorised).extrema()
        assert (found.min, found.max) == pytest.approx((expected.min, expected.max), abs=1e-12)


@pytest.mark.parametrize(
    ("law", "message"),
    [
        (np.log, "not finite at 0"),
        (math.log, "fails at 0"),
        (lambda a: 1 / float(a), "fails at 0"),
        (lambda a: 1j * a, "real number"),
        (lambda a: None, "real number"),
    ],
)
def test_a_faulty_law_is_named_once(law, message):
    with pytest.raises(kg.InputError, match=f"^ratio: [^:]*{message}"):
        five(law).extrema()


@pytest.mark.parametrize("l1", [1, 0.8])
def test_points_are_stationary_where_b_crosses_the_other_axis(l1):
    free, step = kg.FiveBar(l1, 1, 0.9, 1.2, (0, 0, 1), 0.3, 0.5, "independent"), 1e-6
    alpha, beta, _ = free.extrema().stationary.T
    assert np.sum(np.abs(free.points(alpha, beta)[0][:, 1]) < 1e-9) == 2
    for a, b in step * np.eye(2):
        change = free.distance(alpha + a, beta + b) - free.distance(alpha - a, beta - b)
        assert np.abs(change).max() < 1e-6 * step


def test_cranks_whose_ends_meet():
    same = kg.FiveBar(0, 1, 1, 0, (1, 0, 0))
    assert same.best_phase().extrema().min > 1e-3
    for arrangement in ("RSRSR", "RSSRR"):
        with pytest.raises(kg.SingularError, match="not decided"):
            same.with_couplers(1, 1).mechanism(arrangement)


def test_odd_requests_get_a_named_error():
    for call, message in [
        (lambda: five().couplers(0, 1e-9), "so close"),
        (lambda: five().distance(math.nan), "finite"),
        (lambda: five().distance("a"), "expected a number"),
        (lambda: five().distance([1, 2], [1, 2, 3]), "shape"),
        (lambda: five().equal_swing(2), "swing: must be at most"),
        (lambda: kg.FiveBarDesign(five(), -1, math.nan), "2 problems"),
    ]:
        with pytest.raises(kg.InputError, match=message):
            call()
