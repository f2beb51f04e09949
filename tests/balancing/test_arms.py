"""Real arms: tolerances, joints that stand still, rounded axes, and loops in space."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import kinegraph as kg
from kinegraph.balancing.weights import counterweights
from tests.arms import IIWA, IIWA_URDF, PANDA, PANDA_URDF, monitor_arm, ranges
from tests.balancer_cases import CASES
from tests.builders import GRAVITY, quietly


def robot(folder, text, **options):
    (folder / "arm.urdf").write_text(text)
    return quietly(kg.load, folder / "arm.urdf", **options)


def share_left(mechanism, springs, over, count=400):
    """At random poses, which no design has used."""
    random = np.random.default_rng(99)
    motion = kg.sweep(
        mechanism, values={k: random.uniform(*ends, count) for k, ends in over.items()}
    )
    after, before = (kg.statics(motion, springs=each).efforts for each in (springs, ()))
    return np.abs([after[k] for k in over]).max() / np.abs([before[k] for k in over]).max()


def pan_and_tilt(tilt):
    arm = kg.Builder().joint("pan", "R", "ground", "turret", at=(0, 0, 0), axis=(0, tilt, -1))
    arm = arm.joint("lift", "R", "turret", "boom", at=(0.1, 0, 0.2), axis=(0, -1, -tilt))
    return (
        arm.link("turret", mass=1, com=(0.03, 0, 0)).link("boom", mass=1, com=(0.4, 0, 0.2)).build()
    )


def gripper(space=3):
    axes = ({"axis": (0, 1, 0)}, {"axis": (0, 0, 1)}) if space == 3 else ({}, {"axis": (0, 1)})
    arm = kg.Builder().joint("pitch", "R", "ground", "arm", at=(0, 0, 0)[:space], **axes[0])
    arm = arm.joint("finger", "P", "arm", "jaw", at=(0.4, 0, 0)[:space], **axes[1])
    arm = arm.link("arm", mass=2, com=(0.2, 0, 0)[:space])
    return arm.link("jaw", mass=0.015, com=(0.4, 0, 0)[:space]).build()


def test_seven_axes_and_fingers_need_seven_units_for_one_percent(tmp_path):
    arm = robot(tmp_path, IIWA_URDF, limits=True)
    balancer = kg.balance(arm, "fewest", tolerance=0.01)
    assert len(balancer.springs) == 7
    assert balancer.approximate
    assert 0.002 < share_left(arm, balancer.springs, ranges(IIWA)) <= 0.01


def test_a_heavy_hand_meets_a_wider_tolerance_with_few_units(tmp_path):
    arm = robot(tmp_path, PANDA_URDF)
    balancer = kg.balance(arm, tolerance=0.08, over=ranges(PANDA))
    assert len(balancer.springs) <= 10
    assert share_left(arm, balancer.springs, ranges(PANDA)) <= 0.08


def test_direct_springs_hold_a_heavy_hand_to_one_percent_in_mujoco(tmp_path):
    """The Panda's fourth joint cannot be at zero, so the machine counts it from its limit."""
    mujoco = pytest.importorskip("mujoco")
    arm, over = robot(tmp_path, PANDA_URDF, limits=True), ranges(PANDA)
    balancer = kg.balance(arm, "direct", tolerance=0.01, over=over)
    assert len(balancer.springs) <= 6
    assert "joint4 = -0.0698" in balancer.notes[-1]
    quietly(kg.save, balancer.machine, tmp_path / "arm.xml")
    data = mujoco.MjData(model := mujoco.MjModel.from_xml_path(str(tmp_path / "arm.xml")))
    before, after, random = [], [], np.random.default_rng(7)
    for _ in range(200):
        for name in over:
            data.joint(name).qpos = random.uniform(*balancer.machine.joints[name].limits)
        mujoco.mj_forward(model, data)
        before.append(data.qfrc_bias.copy())
        after.append(data.qfrc_bias - data.qfrc_passive)
    assert 0 < np.abs(after).max() <= 0.01 * np.abs(before).max()


def test_a_range_has_the_values_of_the_file_where_the_arm_cannot_start_at_zero(tmp_path):
    arm = robot(tmp_path, PANDA_URDF, limits=True)
    over = {"joint2": (0, 0.3), "joint4": (-1.5, -1.2)}
    grid = np.reshape(np.meshgrid(*(np.linspace(*ends, 12) for ends in over.values())), (2, -1))
    peak = np.abs(
        kg.statics(arm, values=dict(zip(over, grid, strict=True))).efforts["joint2"]
    ).max()
    balancer = kg.balance(arm, over=over)
    for holding in (balancer.holding(), balancer.holding(over)):
        assert holding.before["joint2"] == pytest.approx(peak, rel=1e-4)


def test_fingers_that_slide_cost_no_direct_springs(tmp_path):
    balancer = kg.balance(robot(tmp_path, PANDA_URDF), "direct")
    assert len(balancer.springs) <= 9
    assert balancer.residual < 1e-9


@pytest.mark.parametrize(("tolerance", "count"), [(0.159, 1), (0.157, 2), (0, 2)])
def test_the_count_changes_where_the_forearms_own_torque_meets_the_tolerance(tolerance, count):
    """The forearm's moment is 0.15 of 0.95 kg·m, which is 15.8%."""
    balancer = kg.balance(kg.example("two-link-arm"), tolerance=tolerance)
    assert len(balancer.springs) == count
    assert balancer.approximate == (count == 1)


@settings(max_examples=6)
@given(st.sampled_from([0.002, 0.02, 0.2]), st.sampled_from(["Watt", "Stephenson slider 1"]))
def test_a_linkage_meets_its_tolerance_with_no_more_units_than_are_exact(tolerance, name):
    bars, over = CASES[name].mechanism(), {"J3": (-0.05, 0.05)}
    balancer = kg.balance(bars, tolerance=tolerance, over=over)
    assert len(balancer.springs) <= CASES[name].fewest
    assert share_left(bars, balancer.springs, over, 200) <= tolerance


def test_a_tolerance_out_of_reach_gives_the_best_found():
    arm = kg.example("two-link-arm")
    with pytest.raises(kg.NoBalancerError, match=r"1 spring and leaves 15\.8%") as caught:
        kg.balance(arm, tolerance=0.01, parallelograms=False)
    best = kg.balance(arm, tolerance=0.01, parallelograms=False, approximate=True)
    assert best.springs == caught.value.best.springs


@pytest.mark.parametrize("tolerance", [-0.1, 1, float("nan"), "tight"])
def test_a_tolerance_is_a_share(tolerance):
    with pytest.raises(kg.InputError, match=r"^tolerance"):
        kg.balance(kg.example("two-link-arm"), tolerance=tolerance)


@pytest.mark.parametrize("space", [2, 3])
def test_a_finger_that_is_held_or_locked_does_not_count(space):
    arm, lengths = gripper(space), {"arm": 0.1, "anchor": 0.1}
    held = kg.balance(arm, over={"pitch": (-1, 1)}, tolerance=0.01, **lengths)
    assert "finger" in held.notes[0]
    for balancer in (held, kg.balance(kg.lock(arm, ["finger"]), **lengths)):
        (spring,) = balancer.springs
        assert spring.stiffness == pytest.approx((2 * 0.2 + 0.015 * 0.4) * GRAVITY / 0.01)
    direct = kg.balance(arm, "direct", over={"pitch": (-1, 1)})
    assert [spring.links for spring in direct.springs] == [("ground", "arm")]
    weighted = kg.counterbalance(kg.lock(arm, ["finger"]), distance=0.1)
    assert weighted.total_mass == pytest.approx(4.06)
    assert weighted.residual < 1e-9
    with pytest.raises(kg.NoBalancerError, match="finger"):
        kg.balance(arm)


@pytest.mark.parametrize("pi", [3.14159, 3.1416, 3.14])
def test_an_axis_that_is_vertical_but_for_rounding_is_taken_as_vertical(pi):
    arm = pan_and_tilt(np.pi - pi)

    def warned(design, *method, **options):
        with pytest.warns(kg.KinegraphWarning, match="pan is .* taken as vertical"):
            return design(arm, *method, **options)

    units, direct = warned(kg.balance), warned(kg.balance, "direct")
    weighted = warned(kg.counterbalance, distance=0.1)
    assert len(units.springs) == len(direct.springs) == 1
    assert [weight.mass for weight in weighted.weights] == pytest.approx([3])
    assert units.notes == direct.notes[:1] == weighted.notes != ()
    assert kg.verify(arm, units.springs) < 5 * abs(np.pi - pi)


def test_an_axis_that_truly_leans_is_balanced_as_it_is():
    balancer = kg.balance(arm := pan_and_tilt(0.002))
    assert len(balancer.springs) > 1
    assert not balancer.notes
    assert kg.verify(arm, balancer.springs) < 1e-9


@pytest.mark.parametrize(("stages", "method"), [*itertools.product((1, 2), ("tree", "fewest"))])
def test_each_parallelogram_on_a_swivel_takes_one_spring(stages, method):
    balancer = kg.balance(monitor_arm(stages), method, arm=300, anchor=60)
    stiffness = 6 * GRAVITY * 350 / (300 * 60)
    assert [s.stiffness for s in balancer.springs] == pytest.approx([stiffness] * stages)
    assert not any(spring.parallelogram for spring in balancer.springs)
    assert balancer.residual < 1e-9


def test_a_parallelogram_on_a_swivel_takes_one_weight():
    weighted = kg.counterbalance(monitor_arm(), distance=100)
    assert [weight.mass for weight in weighted.weights] == pytest.approx([21])


@pytest.mark.parametrize("name", ["four-bar", "slider-crank", "swinging block", "Watt"])
def test_a_linkage_on_a_swivel_has_the_optima_that_it_has_in_the_plane(name):
    case, flat = CASES[name], CASES[name].mechanism()
    joints = [
        joint.replace(at=(*joint.at, 0), axis=(*joint.axis, 0) if joint.axis else (0, 0, 1))
        for joint in flat.joints.values()
    ]
    swivel = kg.Joint("swivel", "R", ["floor", flat.ground], at=(0.1, 0, 0), axis=(0, 1, 0))
    links = [link.replace(com=link.com and (*link.com, 0.1)) for link in flat.links.values()]
    turning = kg.Mechanism([swivel, *joints], links, ground="floor", gravity=(0, -GRAVITY, 0))
    fewest, softest = (kg.balance(turning, m, arm=0.15, anchor=0.1) for m in ("fewest", "softest"))
    assert len(fewest.springs) == case.fewest
    assert softest.total_stiffness == pytest.approx(case.softest, rel=1e-4)
    assert max(fewest.residual, softest.residual) < 1e-9


def palletiser():
    """Both motors are on the swivel, and a parallelogram drives the upper arm."""
    arm, pitch = kg.Builder(inputs=["S", "A", "D"]), {"axis": (0, 1, 0)}
    arm.joint("S", "R", "ground", "turret", at=(0, 0, 0), axis=(0, 0, 1))
    for name, first, second, x, z in [
        ("A", "turret", "low", 0.2, 0),
        ("E", "low", "up", 0.2, 1),
        ("D", "turret", "crank", 0.2, 0),
        ("F", "crank", "rod", -0.2, 0),
        ("G", "rod", "up", -0.2, 1),
    ]:
        arm.joint(name, "R", first, second, at=(x, 0, z), **pitch)
    return arm.link("up", mass=100, com=(1.4, 0, 1)).build()


def test_a_palletiser_takes_its_weights_on_the_two_cranks():
    weighted = kg.counterbalance(palletiser(), "fewest", distance=0.5)
    assert {w.link: w.mass for w in weighted.weights} == pytest.approx({"low": 200, "crank": 240})
    assert weighted.residual < 1e-9


def test_a_refusal_in_space_gives_the_best_found():
    arm = gripper()
    limited = arm.replace(joints=[j.replace(limits=(0, 0.1)) for j in arm.joints.values()])
    with pytest.raises(
        kg.NoBalancerError, match=r"finger.*the best found has 1 spring and leaves 1\.\d%"
    ) as caught:
        kg.balance(limited)
    assert len(caught.value.best.springs) == 1
    with pytest.raises(kg.NoBalancerError, match="finger slides without limits"):
        kg.balance(arm)


def test_a_rod_between_ball_joints_bears_on_its_cranks():
    rssr = kg.example("rssr")
    rssr = rssr.replace(links=[link.replace(mass=1) for link in rssr.links.values()])
    assert kg.balance(rssr).residual < 1e-9
    assert kg.counterbalance(rssr).residual < 1e-9


def test_counterbalance_warns_where_it_misses(monkeypatch):
    right = counterweights.weight_for
    monkeypatch.setattr(counterweights, "weight_for", lambda k, p, m, d: right(k, p, 1.01 * m, d))
    with pytest.warns(kg.KinegraphWarning, match="not exact"):
        assert kg.counterbalance(kg.example("two-link-arm")).residual > 1e-3
