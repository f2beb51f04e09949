"""Setting a balancer for other payloads."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import kinegraph as kg
from kinegraph.balancing.balancer import read_off
from tests.builders import ANY_METHOD, GRAVITY, reweighed

ARM = (
    kg.Builder()
    .joint("A", "R", "ground", "arm", at=(0, 0))
    .link("arm", mass=2, com=(0.5, 0), points={"hook": (1, 0), "shelf": (1, 0.5)})
    .build()
)


def test_a_mount_slides_in_proportion_to_the_first_moment():
    balancer = kg.balance(ARM, arm=0.2, anchor=0.1)
    found = kg.adjust_for_payload(balancer, "hook", [0, 1, "3000 g"])
    assert found.mounts == ("the anchor of k1 on arm",)
    assert found.positions[:, 0] == pytest.approx(np.array([[0, 0.1], [0, 0.2], [0, 0.4]]))
    assert found.table()["distance"] == pytest.approx([0, 0.1, 0.3])
    assert pickle.loads(pickle.dumps(found)) == found
    shelf = kg.adjust_for_payload(balancer, "shelf", [1], move="arm")
    assert shelf.moves[0, 0] == pytest.approx([0.2, 0.1])
    assert kg.adjust_for_payload(balancer, "A", [5]).mounts == ()


@settings(max_examples=8)
@given(st.sampled_from([("four-bar", "C"), ("watt", "F")]), st.integers(0, 999), ANY_METHOD)
def test_every_setting_is_exact_with_the_same_springs(case, seed, method):
    mechanism, point = reweighed(case[0], seed), case[1]
    balancer = kg.balance(mechanism, method, payload={point: 1})
    found = kg.adjust_for_payload(balancer, point, [0, 2.5], included=1)
    for index, mass in enumerate([0, 2.5]):
        loaded, springs = kg.with_payload(mechanism, {point: mass}), found.springs(index)
        assert kg.verify(loaded, springs) < 1e-9 < kg.verify(loaded, balancer.springs)
        assert [s.stiffness for s in springs] == [s.stiffness for s in balancer.springs]


def test_an_arm_in_space_and_a_machine_with_parallelograms():
    arm = kg.example("roll-pitch-arm")
    found = kg.adjust_for_payload(kg.balance(arm), "tip", [2])
    assert kg.verify(kg.with_payload(arm, {"tip": 2}), found.springs(0)) < 1e-9
    balancer = kg.balance(kg.example("two-link-arm"), density=0.2)
    assert kg.verify(kg.adjust_for_payload(balancer, "tip", [2]).machine(0)) < 1e-9


def test_a_direct_spring_moves_the_end_that_is_allowed():
    links = {"ground": {"a": (0, 0.1)}, "arm": {"b": (0.2, 0)}}
    machine = ARM.replace(
        links=[link.replace(points={**link.points, **links[k]}) for k, link in ARM.links.items()],
        springs=[kg.CoilSpring("k1", ["a", "b"], GRAVITY / 0.02)],
    )
    found = kg.adjust_for_payload(read_off(ARM, machine), "hook", [1], move="arm")
    assert found.positions[0, 0] == pytest.approx([0.4, 0])
    assert kg.verify(found.machine(0)) < 1e-9


def test_a_payload_that_no_spring_carries_is_an_error_with_the_best_setting():
    arm = (
        kg.Builder().joint("A", "R", "ground", "upper", at=(0, 0)).link("upper", mass=1, com=(1, 0))
    )
    arm = (
        arm.joint("B", "R", "upper", "fore", at=(1, 0)).link("fore", points={"tip": (2, 0)}).build()
    )
    with pytest.raises(kg.NoBalancerError, match="with a payload there") as caught:
        kg.adjust_for_payload(kg.balance(arm), "tip", [1])
    assert 0.2 < caught.value.best.residuals[0] < 0.5
    loaded = kg.balance(arm, payload={"tip": 1})
    assert kg.adjust_for_payload(loaded, "tip", [0, 2], included=1).residuals.max() < 1e-9


@pytest.mark.parametrize(
    ("arguments", "more", "said"),
    [
        (("hok", [1]), {}, "did you mean 'hook'"),
        (("hook", [-1]), {}, "masses: must not be negative"),
        (("hook", []), {}, "masses: is empty"),
        (("hook", [1]), {"included": 9}, "included: "),
        (("hook", [1]), {"move": "pivot"}, "move: unknown mount"),
    ],
)
def test_a_wrong_request_is_refused(arguments, more, said):
    with pytest.raises(kg.InputError, match=said):
        kg.adjust_for_payload(kg.balance(ARM), *arguments, **more)


def test_direct_springs_on_a_four_bar_move_both_ends_where_one_will_not_do():
    four_bar = kg.example("four-bar")
    balancer = kg.balance(four_bar, "direct", payload={"tip": 1})
    found = kg.adjust_for_payload(balancer, "tip", [0.5, 1.5], included=1)
    for index, mass in enumerate([0.5, 1.5]):
        machine, loaded = found.machine(index), kg.with_payload(four_bar, {"tip": mass})
        assert machine.links["coupler"].mass == pytest.approx(loaded.links["coupler"].mass)
        assert kg.verify(machine) < 1e-9


def test_an_end_that_leaves_its_reach_is_announced():
    with pytest.warns(kg.KinegraphWarning, match="for 50 kg, the end .* leaves its reach"):
        kg.adjust_for_payload(kg.balance(ARM, "direct", reach=0.2), "hook", [0, 50])


def test_the_parallelograms_stay_as_built_while_an_anchor_goes_to_its_pivot():
    arm = kg.example("two-link-arm")
    balancer = kg.balance(
        arm.replace(links=[k.replace(mass=0) for k in arm.links.values()]), payload={"tip": 2}
    )
    found = kg.adjust_for_payload(balancer, "tip", [0, 1, 2], included=2, move="anchor")
    assert all(found.machine(n).joints == balancer.machine.joints for n in range(3))
    assert kg.verify(found.machine(1)) < 1e-9
