import math

import numpy as np
import pytest
from hypothesis import find, given, settings

import kinegraph as kg
from kinegraph import strategies

QUICK = settings(max_examples=100, derandomize=True, database=None)


@given(strategies.chains(9, dof=2), strategies.trusses(9, drawn=False))
def test_topologies_have_their_counts(chain, truss):
    assert (kg.mobility(chain).count, kg.mobility(truss).count) == (2, 0)
    assert not kg.is_degenerate(chain)


@given(strategies.mechanisms(max_sliders=2))
def test_mechanisms_move_from_where_they_are_drawn(mechanism):
    assert kg.mobility(mechanism).finite == len(mechanism.inputs) == 1
    start = kg.sweep(mechanism, values=[0])
    for name, joint in mechanism.joints.items():
        assert start.points[name][0] == pytest.approx(joint.at)


@given(strategies.derivations(5))
@pytest.mark.filterwarnings("ignore::kinegraph.KinegraphWarning")
def test_derivations_are_balanced_or_say_why_not(derived):
    """The energies are summed here, from the swept poses and the law of a spring."""
    mechanism, sliders = derived.mechanism, [step.joint for step in derived.steps if step.joint]
    assert len(mechanism.links) == 4
    if derived.balancer is None:
        assert len(sliders) == 2  # with fewer, the loop expresses the travel through rotations
        assert any(f"travel of {joint}" in derived.reason for joint in sliders)
        return
    motion = kg.sweep(mechanism, 12)
    lifted = -sum(
        link.mass * motion.mass_centers[name] @ mechanism.gravity
        for name, link in mechanism.links.items()
    )
    stored = 0
    for spring in derived.balancer.springs:
        arm = complex(*spring.arm) * np.exp(1j * spring.ratio * motion.angles[spring.link])
        stored += spring.stiffness / 2 * np.abs(complex(*spring.anchor) - arm) ** 2
    assert np.ptp(lifted + stored) < 1e-8 * np.ptp(lifted)


@given(strategies.five_bar_designs())
def test_designs_pass_the_triangle_test(design):
    turns = np.linspace(0, math.tau * design.five_bar.ratio.denominator, 2000)
    b, d = design.five_bar.points(turns, float(design.five_bar.ratio) * turns)
    span = np.linalg.norm(b - d, axis=1)
    assert abs(design.l3 - design.l4) < span.min() <= span.max() < design.l3 + design.l4


def test_examples_shrink_to_the_smallest():
    assert len(find(strategies.chains(10), lambda c: len(c.links) > 4, settings=QUICK).links) == 6
    five = find(strategies.five_bars(), lambda f: f.ratio < 0, settings=QUICK)
    assert five == kg.FiveBar(1, 0.1, 0.1, 0, (1, 0, 0), ratio=-1)


@pytest.mark.parametrize("links", [3, 40])
def test_impossible_sizes_are_refused(links):
    with pytest.raises(kg.InputError, match="max_links"):
        strategies.mechanisms(links)


def test_bad_options_are_refused_before_any_draw():
    for ratios in ("3/2", [], ["x"]):
        with pytest.raises(kg.InputError, match="ratio"):
            strategies.five_bar_designs(ratios)
    with pytest.raises(kg.InputError, match="method"):
        strategies.derivations(method="soft")
