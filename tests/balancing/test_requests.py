"""What balancers make of their arguments, and what their results keep."""

import pickle

import numpy as np
import pytest

import kinegraph as kg
from tests.builders import pins, row_of_four_bars

ARM = kg.example("two-link-arm")


def test_forbidden_links_may_come_from_an_iterator():
    four_bar, barred = kg.example("four-bar"), ["crank"]
    once = kg.balance(four_bar, "softest", forbid=iter(barred), density=0.1)
    assert once.springs == kg.balance(four_bar, "softest", forbid=barred, density=0.1).springs


def test_a_balancer_keeps_the_range_it_was_given():
    over = {"elbow": [0, 0.5]}
    balancer = kg.balance(ARM, over=over)
    duties = balancer.duties()
    over["elbow"][1] = 3
    assert balancer.duties() == duties


def test_odd_arguments_get_a_named_error():
    for call, message in [
        (lambda: kg.balance(ARM).holding(np.array([1, 2])), "over"),
        (lambda: kg.balance(ARM, forbid=np.array(["forearm", "ground"])), "a tree fixes"),
        (lambda: kg.balance(ARM, arm=1e-200, anchor=1e-200), "arm: must be at least"),
        (lambda: kg.counterbalance(ARM, distance=1e-320), "distance: must be at least"),
    ]:
        with pytest.raises(kg.InputError, match=message):
            call()


def test_results_are_short_and_stay_frozen_when_pickled():
    balancer, part = kg.balance(ARM), kg.CatalogueSpring("a", 500, 0.05, 0, 1)
    parts = kg.choose_springs(balancer, [part], arm_range=(0.01, 0.3), anchor_range=(0.01, 0.3))
    for result in (balancer, parts, parts.holding, balancer.sensitivity(0.1, 0.1)):
        assert pickle.loads(pickle.dumps(result)) == result
        assert len(repr(result)) < 120
    spring, weight = pickle.loads(
        pickle.dumps((parts.springs[0], kg.counterbalance(ARM).weights[0]))
    )
    assert not spring.arm.flags.writeable
    assert not weight.at.flags.writeable


def test_a_closed_loop_with_two_inputs_asks_for_their_ranges():
    five_bar = pins((0, 0), (0, 1), (1, 2), (2, 1), (2, 0)).link("L2", mass=1).build()
    with pytest.raises(kg.InputError, match="over: give the ranges"):
        kg.balance(five_bar).holding()


def test_a_design_that_misses_says_so():
    four_bar = kg.example("four-bar")
    with pytest.warns(kg.KinegraphWarning, match="fail verification"):
        assert kg.balance(four_bar, arm=1e-9, anchor=1).residual > 1e-9
    with pytest.warns(kg.KinegraphWarning, match="fail verification"):
        kg.balancer_family(four_bar, arm=1e-9, anchor=1).fewest()


def test_a_long_row_is_verified_in_closed_form_and_a_longer_one_is_refused():
    balancer = kg.balance(row_of_four_bars(210))
    assert max(balancer.residual, kg.verify(balancer.mechanism, balancer.springs)) < 1e-9
    assert kg.verify(balancer.mechanism, balancer.springs[1:]) > 1e-4
    with pytest.raises(kg.InputError, match="1501 loops; a design equation takes up to 1500"):
        kg.balance(row_of_four_bars(1501))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reach": 1}, "reach: needs the method direct"),
        ({"method": "direct", "arm": 1}, "arm: does not apply"),
        ({"method": "direct", "density": 1}, "density: direct springs need no bars"),
        ({"tolerance": 0.1, "density": 1}, "density: is counted in exact designs only"),
    ],
)
def test_arguments_that_the_method_would_ignore_are_refused(options, message):
    with pytest.raises(kg.InputError, match=message):
        kg.balance(ARM, **options)
