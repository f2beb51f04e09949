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
def test_derivations_are_balanced_or_say_why_not(derived):
    assert derived.reason or derived.balancer.residual < 1e-9
    assert len(derived.mechanism.links) == 4


@given(strategies.five_bar_designs())
def test_designs_pass_the_triangle_test(design):
    assert design.two_cranks().slack > 0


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
