"""Springs hung straight between links."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import kinegraph as kg
from tests.arms import monitor_arm
from tests.balancer_cases import CASES
from tests.builders import GRAVITY, X, Y, Z, loop, quietly

ARM = kg.example("two-link-arm")


def farthest(balancer):
    joints = balancer.mechanism.joints.values()
    return max(
        np.linalg.norm(end - np.mean([joint.at for joint in joints if link in joint.links], axis=0))
        for spring in balancer.springs
        for link, end in zip(spring.links, spring.ends, strict=True)
    )


def lid(scale=1, unit="m"):
    hinged = kg.Builder(length_unit=unit).joint("A", "R", "ground", "lid", at=(0, 0))
    return hinged.link("lid", mass=12, com=(0.4 * scale, 0)).build()


def test_the_published_mechanisms_need_at_most_38_springs_within_their_reach():
    total = 0
    for case in CASES.values():
        reach = 0.75 if case.truss == "truss5" else 1.5
        balancer = kg.balance(case.mechanism(), "direct", reach=reach)
        assert kg.verify(balancer.machine) < 1e-9
        assert farthest(balancer) <= reach
        total += len(balancer.machine.springs)
    assert total <= 38


def test_a_machine_stays_still_in_mujoco_and_falls_without_its_springs(tmp_path):
    mujoco = pytest.importorskip("mujoco", reason="needs the mujoco extra")
    machine = kg.balance(CASES["Stephenson"].mechanism(), "direct", reach=1.5).machine
    motion = kg.sweep(machine, 10)

    def drift(mechanism):
        quietly(kg.save, mechanism, tmp_path / "m.xml")
        model = mujoco.MjModel.from_xml_path(str(tmp_path / "m.xml"))
        data = mujoco.MjData(model)
        mujoco.mj_step(model, data, round(0.5 / model.opt.timestep))
        return np.abs(data.qpos - model.qpos0).max()

    for sample in (2, 4, 6, 8):
        posed = motion.assembly(sample).mechanism
        assert drift(posed) < 2e-3
        assert drift(posed.replace(springs=())) > 0.1


def test_fixed_ends_give_the_textbook_stiffness():
    regions = {"ground": [0, 0.1], "lid": [0.25, 0]}
    (spring,) = kg.balance(lid(), "direct", regions=regions).springs
    assert spring.ends.tolist() == [[0, 0.1], [0.25, 0]]
    assert spring.stiffness == pytest.approx(12 * GRAVITY * 0.4 / (0.1 * 0.25), rel=1e-9)


def test_a_free_design_is_compact_and_a_short_reach_costs_force():
    free, near = (kg.balance(lid(), "direct", reach=reach) for reach in (5, 0.05))
    assert farthest(free) < 0.6
    assert farthest(near) <= 0.05
    assert sum(duty.peak_force for duty in near.duties()) > 3 * free.duties()[0].peak_force


def test_ends_keep_to_boxes_and_polygons_and_off_forbidden_links():
    wedge = [(0.1, -0.2), (0.8, -0.2), (0.8, 0.5)]  # below y = x − 0.3
    regions = {"ground": [(-0.1, 0.1), (0.05, 0.3)], "forearm": wedge}
    balancer = kg.balance(ARM, "direct", regions=regions, forbid=["upper arm"])
    assert [spring.links for spring in balancer.springs] == [("ground", "forearm")] * 2
    for (gx, gy), (x, y) in (spring.ends for spring in balancer.springs):
        assert abs(gx) <= 0.1
        assert 0.05 <= gy <= 0.3
        assert x <= 0.8
        assert -0.2 <= y <= x - 0.3 + 1e-12
    assert balancer.residual < 1e-9


def test_the_design_repeats_and_is_the_same_in_millimetres():
    metres = CASES["Watt slider 1"].mechanism()
    joints = [joint.replace(at=np.multiply(joint.at, 1e3)) for joint in metres.joints.values()]
    links = [k.replace(com=k.com and np.multiply(k.com, 1e3)) for k in metres.links.values()]
    small = metres.replace(joints=joints, links=links, length_unit="mm")
    first, again, other = (kg.balance(m, "direct").springs for m in (metres, metres, small))
    assert first == again
    for one, same in zip(first, other, strict=True):
        assert one.links == same.links
        assert same.ends == pytest.approx(1e3 * one.ends, abs=0.1)
        assert same.stiffness == pytest.approx(one.stiffness / 1e3, rel=1e-3)


@settings(max_examples=12)
@given(
    st.lists(st.tuples(st.integers(-3, 3), st.integers(-3, 3)), min_size=4, max_size=4, unique=True)
)
def test_every_four_bar_on_a_grid_has_two_springs_at_most(corners):
    bars = loop(*(("R", at) for at in corners)).build()
    bars = bars.replace(links=[link.replace(mass=1) for link in bars.links.values()])
    try:
        kg.verify(bars)
    except kg.NoSolutionError:  # it is stretched straight
        return
    balancer = kg.balance(bars, "direct")
    assert len(balancer.springs) <= 2
    assert balancer.residual < 1e-9


def test_an_arm_in_space_with_a_weld_holds_at_random_poses():
    arm = loop(("R", 0 * X, Z), ("R", Z, Y), ("R", Z + X, X + Y), last="hand")
    arm = arm.joint("W", "weld", "hand", "tool").link("tool", mass=1, com=(1.5, 0.2, 1.3)).build()
    balancer = kg.balance(arm, "direct")
    poses = dict(
        zip(list(arm.joints)[:3], np.random.default_rng(1).uniform(-3, 3, (3, 20)), strict=True)
    )
    assert len(balancer.springs) <= 3
    assert np.abs([*kg.statics(balancer.machine, values=poses).efforts.values()]).max() < 1e-8


def test_a_parallelogram_on_a_swivel_takes_one_spring_and_no_weight_takes_none():
    assert len(kg.balance(monitor_arm(), "direct").springs) == 1
    assert kg.balance(monitor_arm(mass=0), "direct").springs == ()


def test_a_refusal_names_its_limit_and_gives_the_best_found():
    with pytest.raises(kg.NoBalancerError, match="forbidding forearm limits it") as caught:
        kg.balance(ARM, "direct", forbid=["forearm"])
    best = pickle.loads(pickle.dumps(caught.value)).best
    assert best.approximate
    assert max(best.holding().after.values()) < 1.1 * 0.15 * GRAVITY
    assert kg.balance(ARM, "direct", forbid=["forearm"], approximate=True).springs == best.springs
    below = {"ground": [(-0.1, 0.1), (-0.3, -0.1)], "lid": [(0.1, 0.4), 0]}
    with pytest.raises(kg.NoBalancerError, match="the region on ground limits it"):
        kg.balance(lid(), "direct", regions=below)


def test_the_reach_that_a_refusal_names_is_enough():
    bars = CASES["Watt"].mechanism()
    with pytest.raises(kg.NoBalancerError, match="with a reach of") as caught:
        kg.balance(bars, "direct", reach=0.01)
    enough = float(str(caught.value).split("with a reach of ")[1].split()[0])
    assert kg.balance(bars, "direct", reach=enough).residual < 1e-9


def test_a_lift_has_none_and_the_best_found_helps_within_its_limits():
    lift = kg.Builder().joint("P", "P", "ground", "car", at=(0, 0), axis=(0, 1), limits=(0, 0.2))
    with pytest.raises(kg.NoBalancerError, match="however far out") as caught:
        kg.balance(lift.link("car", mass=1).build(), "direct")
    assert caught.value.best.holding().after["P"] < 0.1 * GRAVITY


@pytest.mark.parametrize(
    "wrong", [{"reach": 0}, {"forbid": ["arm"]}, {"regions": {"ground": [(1, 0), (0, 1)]}}]
)
def test_a_bad_request_is_named(wrong):
    with pytest.raises(kg.InputError, match=f"^{next(iter(wrong))}"):
        kg.balance(ARM, "direct", **wrong)


@pytest.mark.parametrize("ratio", [1, -1])
def test_a_belt_needs_no_rule_of_its_own(ratio):
    """With −1 the forearm keeps its direction, and one spring is enough."""
    belt = kg.Coupling("belt", "shoulder", "elbow", ratio)
    balancer = kg.balance(ARM.replace(couplings=[belt], inputs=["shoulder"]), "direct")
    assert len(balancer.springs) <= (1 if ratio < 0 else 2)
    assert balancer.residual < 1e-9
