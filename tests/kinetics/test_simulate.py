import functools
import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import DOP853, simpson
from scipy.interpolate import CubicSpline
from scipy.special import ellipk, ellipkinc

import kinegraph as kg
from kinegraph.kinetics import equations
from tests.builders import (
    GRAVITY,
    MOBILITY_CASES,
    X,
    Z,
    assert_rigid,
    bennett,
    drawn_four_bar,
    four_bar_by_dimensions,
    loop,
    on_a_grid,
    parallel_cranks,
    pins,
    quietly,
    redrawn,
    twin_lift,
)
from tests.kinetics.machines import (
    DOUBLE_FOUR_BAR,
    double_four_bar,
    in_millimetres,
    lid,
    massive,
    squeezer,
)

MOVING = {name: case[0].build() for name, case in MOBILITY_CASES.items() if case[2]}
MOVING["a gear train"] = (
    pins((0, 0), (1, 0), last="hand")
    .build()
    .replace(couplings=[kg.Coupling("belt", "J0", "J1", -2.5)])
)


def drift(run):
    return np.ptp(run.energy) / max(np.ptp(run.kinetic_energy), 1e-3)


def block(**settings):
    """2 kg on a level slide."""
    builder = kg.Builder(**settings).joint("D", "P", "ground", "block", at=(1, 0), axis=(1, 0))
    return builder.link("block", mass=2).link("ground", points={"wall": (0, 0)})


def test_the_double_four_bar_matches_its_benchmark():
    rows = np.array(DOUBLE_FOUR_BAR)
    run = kg.simulate(double_four_bar(), np.linspace(0, 10, 1001), speeds={"A0": -1})
    found = np.hstack([run.points["B0"], run.velocities["B0"]])[(100 * rows[:, 0]).astype(int)]
    assert found == pytest.approx(rows[:, 1:], abs=1e-7)
    assert drift(run) < 1e-8
    assert_rigid(run)


def test_the_squeezer_matches_its_benchmark():
    run = kg.simulate(squeezer(), [0, 0.03], efforts={"O": 0.033})
    assert run.inputs["O"][1] - 0.06171389001427645 == pytest.approx(15.81077119629904, abs=1e-7)
    assert run.speeds["O"][1] == pytest.approx(1139.920302151208, abs=1e-6)
    assert run.angular_accelerations["OF"][0] == pytest.approx(14222.443919954114, rel=1e-12)


def test_the_error_follows_the_tolerance():
    def miss(tolerance):
        run = kg.simulate(double_four_bar(), [10], speeds={"A0": -1}, tolerance=tolerance)
        assert_rigid(run)
        return math.dist(run.points["B0"][0], DOUBLE_FOUR_BAR[-1][1:3])

    assert 1e-7 < miss(1e-5) < 1e-2
    assert miss(1e-8) < 1e-5


def test_a_pendulum_has_its_elliptic_period():
    period = 4 * math.sqrt(2 * 0.8 / (3 * GRAVITY)) * ellipk(0.5)
    run = kg.simulate(lid(None).build(), period * np.arange(5) / 4)
    assert run.angles["lid"] == pytest.approx(-math.pi / 2 * np.array([0, 1, 2, 1, 0]), abs=1e-8)
    assert run.kinetic_energy[1] == pytest.approx(12 * GRAVITY * 400)


@pytest.mark.parametrize("name", MOVING)
def test_every_joint_type_keeps_its_energy_and_its_loops(name):
    machine = massive(MOVING[name])
    machine = machine.replace(gravity=[2.0, -9.0, -3.0][: machine.dimension])
    run = quietly(kg.simulate, machine, np.linspace(0, 0.6, 13))
    assert run.kinetic_energy.max() > 1e-3
    assert drift(run) < 1e-7
    assert_rigid(run)


@given(st.integers(0, 10**6))
def test_special_dimensions_need_no_flag(seed):
    machine = massive(on_a_grid(seed), seed)
    if quietly(kg.mobility, machine).finite:
        run = quietly(kg.simulate, machine, np.linspace(0, 2, 21))
        assert drift(run) < 1e-6
        assert_rigid(run)


@pytest.mark.parametrize("lengths", [(4, 1, 3, 2), (3, 2, 3, 2), (2, 1, 1, 2), (4, 1, 4.3, 1.3)])
@pytest.mark.parametrize("speed", [0.01, 30])
def test_change_points_are_crossed_as_a_sweep_crosses_them(lengths, speed):
    machine = massive(drawn_four_bar(*lengths)).replace(gravity=(0, 0), inputs=["J0"])
    run = kg.simulate(machine, np.linspace(0, 25 / speed, 400), speeds={"J0": speed})
    assert run.inputs["J0"][-1] > 3 * math.pi
    swept = kg.sweep(machine, values=run.inputs["J0"], speed=run.speeds["J0"])
    assert run.points["J2"] == pytest.approx(swept.points["J2"], abs=1e-7)
    assert run.velocities["J2"] == pytest.approx(swept.velocities["J2"], abs=1e-5 * speed)
    assert np.ptp(run.energy) < 1e-7 * run.energy[0]


@pytest.mark.parametrize("error", [1e-3, -1e-3, 1e-6, -1e-6])
def test_a_near_change_point_is_not_crossed(error):
    machine = massive(drawn_four_bar(4, 1, 3, 2 + error)).replace(gravity=(0, 0), inputs=["J0"])
    run = kg.simulate(machine, np.linspace(0, 20, 100), speeds={"J0": 1})
    if error > 0:
        swept = kg.sweep(machine, values=run.inputs["J0"])
        assert run.points["J2"] == pytest.approx(swept.points["J2"], abs=1e-7)
    else:  # the crank turns back just short of the flat pose
        assert 2 < run.inputs["J0"].max() < math.pi - 1
        assert run.speeds["J0"].min() < -0.5
    assert np.ptp(run.energy) < 1e-6 * run.energy[0]


def test_a_flat_parallelogram_falls_and_comes_to_rest_at_its_change_points():
    """It is a pendulum, with the coupler's mass at the cranks' tips."""
    flat = pins((0, 0), (1, 0), (4, 0), (3, 0)).link("L2", mass=2).build()
    period = 4 * ellipk(0.5) / math.sqrt(GRAVITY)
    with pytest.warns(kg.KinegraphWarning, match="change point"):
        run = kg.simulate(flat, period * np.arange(5) / 2)
    assert run.angles["L1"] == pytest.approx(-math.pi * (np.arange(5) % 2), abs=1e-7)
    assert run.angles["L2"] == pytest.approx(0, abs=1e-9)


def test_two_parallelograms_may_be_flat_at_once():
    builder = pins((0, 0), (1, 0), (4, 0), (3, 0), prefix="a").link("aL2", mass=2)
    pins((0, 5), (2, 5), (5, 5), (3, 5), prefix="b", builder=builder).link("bL2", mass=1)
    run = quietly(kg.simulate, builder.build(), [ellipk(0.5) * math.sqrt(2 / GRAVITY)])
    assert run.angles["bL1"] == pytest.approx(-math.pi / 2)
    assert [run.angles[k][0] for k in ("aL2", "bL2")] == pytest.approx([0, 0], abs=1e-9)


@pytest.mark.parametrize(("builder", "digits"), [(bennett, 6), (parallel_cranks, 4)])
def test_rounded_dimensions_of_an_overconstrained_loop_are_made_special(builder, digits):
    rounded = massive(redrawn(builder().build(), 3, 1, digits))
    with pytest.warns(kg.KinegraphWarning, match="joints were moved"):
        run = kg.simulate(rounded, np.linspace(0, 3, 21))
    assert drift(run) < 1e-8
    assert_rigid(run)
    for name, joint in rounded.joints.items():
        assert run.points[name][0] == pytest.approx(joint.at, abs=10.0 ** (1 - digits))


@pytest.mark.parametrize(("seed", "digits"), [(2, 5), (3, 6), (4, 8)])
def test_rounded_change_points_are_followed_round_their_tight_turns(seed, digits):
    machine = massive(redrawn(drawn_four_bar(3, 1, 3, 1), seed, 1, digits))
    run = kg.simulate(machine, np.linspace(0, 2, 11), speeds={"J0": 9})
    assert drift(run) < 1e-6
    assert_rigid(run)


def test_a_rocker_may_be_the_input_through_its_dead_points():
    crank = massive(kg.example("four-bar"))
    times = np.linspace(0, 2, 21)
    one = kg.simulate(crank, times, speeds={"A": 20})
    other = kg.simulate(crank.replace(inputs=["D"]), times, speeds={"D": one.speeds["D"][0]})
    assert other.points["tip"] == pytest.approx(one.points["tip"], abs=1e-7)
    assert np.ptp(np.sign(other.speeds["D"])) == 2


@given(
    st.sampled_from(["four-bar", "slider-crank", "rssr", "two-link-arm", "bennett"]),
    st.integers(0, 99),
)
def test_metres_and_millimetres_agree(name, seed):
    machine = massive(kg.example(name), seed)
    joint, times = machine.inputs[0], np.linspace(0, 0.2, 5)
    one, other = (
        kg.simulate(each, times, speeds={joint: 2}, efforts={joint: 0.1 * unit})
        for each, unit in ((machine, 1), (in_millimetres(machine), 1e3))
    )
    assert other.energy == pytest.approx(1e3 * one.energy, rel=1e-7)
    for point, path in one.points.items():
        assert other.points[point] == pytest.approx(1e3 * path, abs=1e-5)


def test_a_damped_spring_rings_down():
    machine = block().force(
        "k", "compression_spring", ends=["wall", "D"], stiffness=50, free_length=9
    )
    machine.force("pull", "constant", ends=["wall", "D"], force=395)
    machine.force("a", "damper", ends=["wall", "D"], coefficient=4)
    machine.force("b", "damper", joint="D", coefficient=8)
    t = np.linspace(0, 2, 9)
    exact = 0.1 * (1 - np.exp(-3 * t) * (np.cos(4 * t) + 0.75 * np.sin(4 * t)))
    assert kg.simulate(machine.build(), t).inputs["D"] == pytest.approx(exact, abs=1e-9)


def test_a_block_bounces_off_a_preloaded_spring():
    machine = block().force(
        "k",
        "extension_spring",
        ends=["wall", "D"],
        stiffness=200,
        free_length=1.5,
        initial_tension=20,
    )
    contact = 2 * math.atan(1) / 10  # the speed over the frequency equals the preload's stretch
    run = kg.simulate(machine.build(), [1 + contact], speeds={"D": 1})
    assert (run.inputs["D"][0], run.speeds["D"][0]) == pytest.approx((0, -1), abs=1e-8)


def test_efforts_are_numbers_or_functions():
    t, machine = np.linspace(0, 2, 5), block().build()

    def travel(effort, name="D"):
        return kg.simulate(machine, t, efforts={name: effort}).inputs["D"]

    assert travel(3) == pytest.approx(0.75 * t**2)
    assert travel(3, "D.x") == pytest.approx(0.75 * t**2)
    assert travel(3, ("wall", "D")) == pytest.approx(0.75 * t**2)
    for sine in (math.sin, np.sin, lambda time: math.sin(time), lambda *given: math.sin(given[0])):
        assert travel(sine) == pytest.approx((t - np.sin(t)) / 2)
    assert travel(CubicSpline(t, t)) == pytest.approx(t**3 / 12)
    servo = 1 - np.exp(-t) * (1 + t)
    assert travel(lambda _, s: 2 - 2 * s.values["D"] - 4 * s.speeds["D"]) == pytest.approx(servo)
    seen = travel(lambda _, s: 4 - 2 * s.points["D"][0] - 4 * s.velocities["D"][0])
    assert seen == pytest.approx(servo)
    assert travel(lambda time: 100 * (0.7 < time < 0.72))[-1] == pytest.approx(1.29)


def test_efforts_on_two_joints_of_one_freedom_both_work():
    engine = massive(kg.example("slider-crank")).replace(gravity=(0, 0))
    run = kg.simulate(engine, np.linspace(0, 1, 9), efforts={"A": 0.5, "D": lambda *_: -3.0})
    assert run.energy == pytest.approx(0.5 * run.inputs["A"] - 3 * run.value("D"), abs=1e-8)
    assert list(run.inputs) == ["A"]


def test_unnamed_inputs_start_at_rest():
    run = kg.simulate(massive(pins((0, 0), (1, 0), last="hand").build()), [0], speeds={"J0": 2})
    assert (run.speeds["J0"][0], run.speeds["J1"][0]) == pytest.approx((2, 0))


def test_a_point_mass_on_a_ball_joint_circles_as_a_conical_pendulum():
    bob = loop(("S", 0 * X), last="bob").link(
        "bob", mass=1, com=(3, 0, -4), points={"c": (3, 0, -4)}
    )
    rate = math.sqrt(GRAVITY / 4)
    run = kg.simulate(
        bob.build(), [0, math.pi / 2 / rate, 20 * math.pi / rate], speeds={"c.y": 3 * rate}
    )
    assert run.points["c"] == pytest.approx(
        np.array([[3, 0, -4], [0, 3, -4], [3, 0, -4]]), abs=1e-7
    )
    assert next(iter(run.table())) == "time"


def test_a_free_top_keeps_its_angular_momentum():
    top = loop(("S", 0 * X), last="top").link("top", inertia=[1, 2, 2.5], points={"p": X}).build()
    speeds = {"top.roll": 0.01, "top.pitch": 0.0, "top.yaw": 0.0} | {"p.z": 3.0}
    del speeds["top.pitch"]
    run = kg.simulate(top, np.linspace(0, 10, 21), speeds=speeds)
    turned = run.rotations["top"]
    momenta = (
        turned * [1, 2, 2.5] @ turned.swapaxes(1, 2) @ run.angular_velocities["top"][..., None]
    )
    assert np.ptp(momenta, axis=0).max() < 1e-7 < np.ptp(turned[:, 1, 1]) - 1.9  # it tumbles


def test_a_rod_between_balls_needs_no_inertia_about_its_axis():
    machine = MOVING["RSSR"].replace(gravity=(1, -2, -9))
    ends = [kg.Link("L1", 1, inertia="bar"), kg.Link("L3", 1, inertia="bar")]
    axis = np.subtract(machine.joints["J2"].at, machine.joints["J1"].at)
    thick = (axis @ axis * np.eye(3) - np.outer(axis, axis) * 0.9) / 12
    thick = thick - 0.1 * np.outer(axis, axis) / 12 + 0.01 * np.outer(axis, axis)
    thin, round_ = (
        kg.simulate(machine.replace(links=[*ends, kg.Link("L2", 1, inertia=each)]), [0, 1, 2])
        for each in ("bar", thick.tolist())
    )
    assert thin.points["J2"] == pytest.approx(round_.points["J2"], abs=1e-7)
    assert thin.angles["L2"] == pytest.approx(round_.angles["L2"], abs=1e-7)


def test_a_falling_lid_stops_at_its_limit():
    with pytest.warns(kg.KinegraphWarning, match="A is at its lower limit"):
        run = kg.simulate(lid().build(), np.linspace(0, 1, 11), start={"A": 1.0})
    rate, modulus = math.sqrt(3 * GRAVITY / 1.6), math.sin((1 + math.pi / 2) / 2)
    passed = ellipkinc(math.asin(math.sqrt(0.5) / modulus), modulus**2)
    assert run.stop.time == pytest.approx((ellipk(modulus**2) - passed) / rate, abs=1e-9)
    assert run.stop.speed == pytest.approx(-rate * math.sqrt(2 * math.sin(1)), abs=1e-8)
    assert (run.stop.name, run.times[-1]) == ("A", run.stop.time)
    assert run.times[:-1] == pytest.approx(np.arange(5) / 10)
    assert run.angles["lid"][[0, -1]] == pytest.approx([1, 0], abs=1e-10)


def test_a_run_may_start_at_a_limit():
    shut = quietly(kg.simulate, lid().build(), [0, 1])
    assert (shut.stop.time, shut.stop.speed, len(shut.times)) == (0, 0, 1)
    for speed in (1e-3, 1):
        thrown = quietly(kg.simulate, lid().build(), [0, 1], speeds={"A": speed})
        assert thrown.stop.speed == pytest.approx(-speed)
    assert kg.simulate(lid().build().replace(gravity=(0, 0)), [0, 1]).stop is None


@pytest.mark.parametrize("beyond", [1e-7, -1e-7])
def test_a_limit_that_is_only_grazed_is_found(beyond):
    speed = math.sqrt(3 * GRAVITY / 0.8 * math.sin(0.5 + beyond))
    run = quietly(kg.simulate, lid(("-9rad", 0.5)).build(), [0.5], speeds={"A": speed})
    assert bool(run.stop) == (beyond > 0)


def test_a_strut_stops_at_its_full_length():
    machine = block().force(
        "strut", "gas_strut", ends=["wall", "D"], force=8, length=1.5, stroke=0.6
    )
    run = quietly(kg.simulate, machine.build(), [1])
    assert (run.stop.time, run.stop.speed) == pytest.approx((0.5, 2))
    assert "strut is fully extended" in repr(run)


def test_a_mechanism_by_dimensions_is_assembled():
    machine = four_bar_by_dimensions(4, 1, 3, 3, near=(2, 2))
    bars = [k.replace(mass=1, inertia="bar") for k in machine.links.values()]
    assert drift(kg.simulate(machine.replace(links=bars), np.linspace(0, 3, 7))) < 1e-8


def test_a_result_pickles_and_is_drawn(tmp_path):
    run = kg.simulate(lid(None).build(), np.linspace(0, 0.2, 3), efforts={"A": lambda t: t})
    again = pickle.loads(pickle.dumps(run))
    assert {k: v.tolist() for k, v in again.table().items()} == {
        k: v.tolist() for k, v in run.table().items()
    }
    assert list(run.table())[:2] == ["time", "A"]
    kg.save_picture(run, tmp_path / "fall.gif", dpi=20)
    assert (tmp_path / "fall.gif").read_bytes().startswith(b"GIF")


@pytest.mark.parametrize(
    ("machine", "request_", "message"),
    [
        (pins((0, 0), last="arm"), {}, "moves arm has no inertia"),
        (pins((0, 0), last="wheel").link("wheel", mass=1), {}, "moves wheel has no inertia"),
        (pins((0, 0), (1, 0), last="hand").link("L1", mass=1), {}, "moves hand has no inertia"),
        (
            loop(("R", 0 * X, Z), ("S", X), last="bob")
            .link("L1", mass=1)
            .link("bob", points={"p": 2 * X}),
            {},
            "moves bob has no inertia",
        ),
        (pins((0, 0), (1, 1), (2, 0)).link("L1", mass=1), {}, "rigid"),
        (block(length_unit="furlong"), {}, "length_unit: .*furlong"),
        (block(), {"times": 3}, "times: expected the seconds"),
        (block(), {"times": [1, 0]}, "times: must rise"),
        (block(), {"speeds": {"Q": 1}}, "speeds: .*Q"),
        (block(), {"speeds": {"D": 1, "D.x": 2}}, "speeds: D.x cannot"),
        (block(), {"speeds": {"D.y": 1}}, "speeds: D.y cannot"),
        (block(), {"efforts": 3}, "efforts: expected a mapping"),
        (block(), {"efforts": {"D": "3"}}, "efforts.D"),
        (block(), {"efforts": {"D": lambda t: math.nan}}, "efforts.D at 0 s"),
        (block(), {"efforts": {"D": lambda t, s: None}}, "efforts.D at 0 s"),
        (block(), {"tolerance": 0}, "tolerance"),
        (block(), {"max_step": 0}, "max_step"),
    ],
)
def test_bad_requests_are_named(machine, request_, message):
    with pytest.raises(kg.InputError, match=message):
        kg.simulate(machine.build(), **{"times": [0, 1], **request_})


def test_inertia_that_vanishes_on_the_way_is_named():
    engine = kg.example("slider-crank")
    piston_only = engine.replace(links=[engine.links["block"]])
    with pytest.raises(kg.SingularError, match=r"beyond 0\.08 s: .*crank, rod has no inertia"):
        kg.simulate(piston_only, [1], speeds={"A": 10})


def test_dry_friction_that_chatters_is_named():
    with pytest.raises(kg.SingularError, match=r"beyond 0\.50* ?.*tanh"):
        kg.simulate(
            block().build(),
            [1],
            speeds={"D": 1},
            efforts={"D": lambda _, s: -4 * np.sign(s.speeds["D"])},
        )


def sled(**keys):
    builder = kg.Builder().joint("D", "P", "ground", "sled", at=(0, 0), axis=(1, 0), **keys)
    return builder.link("sled", mass=1)


@pytest.mark.parametrize("damping", [1e6, 1e11])
def test_a_stiff_damper_creeps_by_its_exponential(damping):
    machine = sled().force("oil", "damper", joint="D", coefficient=damping)
    machine = machine.force("coil", "torsion_spring", joint="D", stiffness=2 * damping, rest=1)
    run = kg.simulate(machine.build(), times := np.linspace(0.1, 2, 20))
    fast = -(damping + math.sqrt(damping**2 - 8 * damping)) / 2
    slow = 2 * damping / fast
    left = fast / (fast - slow) * np.exp(slow * times)
    assert run.inputs["D"] == pytest.approx(1 - left, abs=1e-9)
    assert run.speeds["D"] == pytest.approx(-slow * left, abs=1e-9)
    assert run.accelerations["D"][:, 0] == pytest.approx(-(slow**2) * left, abs=1e-6)


def test_a_stiff_damper_takes_loops_through_their_change_points_to_a_limit():
    machine = double_four_bar()
    crank = machine.joints["A0"].replace(limits=(0, 8))
    brake = kg.Force("brake", "damper", joint="A0", coefficient=1e8)
    machine = machine.replace(joints={**machine.joints, "A0": crank}, forces=[brake])
    run = quietly(kg.simulate, machine, np.linspace(0.1, 2, 20), efforts={"A0": 5e8})
    assert (run.stop.time, run.stop.speed) == pytest.approx((1.6, 5))
    assert run.angles["bar1"] == pytest.approx(0, abs=1e-9)
    assert np.hypot(*run.accelerations["B2"].T) == pytest.approx(25, rel=1e-5)


def test_sharp_friction_brings_a_sled_to_rest():
    friction = {"D": lambda _, state: -4 * np.tanh(state.speeds["D"] / 1e-7)}
    run = kg.simulate(sled().build(), [2], speeds={"D": 1}, efforts=friction)
    assert run.inputs["D"] == pytest.approx(1 / (2 * 4), abs=1e-9)


def test_a_spring_that_rings_too_fast_is_named():
    ringing = sled().force("coil", "torsion_spring", joint="D", stiffness=1e18, rest=1)
    with pytest.raises(kg.SingularError, match="stiff spring rings"):
        kg.simulate(ringing.build(), [2])


@pytest.mark.parametrize("name", ["four-bar", "two-link-arm", "roll-pitch-arm"])
def test_a_balancers_units_hold_any_pose_and_keep_the_energy(name):
    machine = massive(kg.example(name))
    springs, start = kg.balance(machine).springs, dict.fromkeys(machine.inputs, 0.7)
    still = kg.simulate(machine, [0, 1], start=start, springs=springs)
    assert np.array([*still.inputs.values()]) == pytest.approx(0.7, abs=1e-9)
    run = kg.simulate(machine, np.linspace(0, 1, 9), start=start, speeds=start, springs=springs)
    assert run.kinetic_energy == pytest.approx(run.kinetic_energy[0], rel=1e-8)
    assert np.ptp(run.energy) < 1e-8 * np.ptp(run.spring_energy)


@pytest.mark.parametrize("name", ["four-bar", "bennett"])
def test_loads_act_as_they_do_in_dynamics(name):
    machine = in_millimetres(massive(kg.example(name)))
    (driven, *_, point), link = machine.joints, [*machine.links][2]
    force = np.array([3.0, -4, 5])[: machine.dimension]
    torque = 900 if machine.space == "planar" else (900, 200, -500)
    loads = [kg.Load([*machine.joints][1], force), kg.Load(link, -2 * force, torque)]
    run = kg.simulate(machine, np.linspace(0, 0.3, 7), loads=loads)
    turning = machine.joints[driven].links[1]
    axis = np.array(machine.joints[driven].axis or 1.0)
    gain = np.dot(run.angular_accelerations[turning], axis / np.linalg.norm(axis))
    rates = {"speed": run.speeds[driven], "acceleration": gain}
    again = kg.dynamics(machine, input=driven, values=run.value(driven), loads=loads, **rates)
    assert again.efforts[driven] == pytest.approx(0, abs=1e-6)
    for side, reaction in quietly(getattr, kg.dynamics(run), "reactions")[point].items():
        if name == "four-bar":  # an overconstrained loop's are not decided
            assert reaction == pytest.approx(again.reactions[point][side], abs=1e-7)


def test_a_load_must_be_constant_and_move_some_inertia():
    with pytest.raises(kg.InputError, match="loads: a force is 2 numbers"):
        kg.simulate(sled().build(), [0, 1], loads=[kg.Load("D", [(1, 0), (2, 0)])])
    bob = kg.Builder().joint("A", "S", "ground", "bob", at=(0, 0, 0))
    bob = bob.link("bob", mass=1, com=(1, 0, 0)).build()
    with pytest.raises(kg.InputError, match=r"loads: .*no inertia"):
        kg.simulate(bob, [1], loads=[kg.Load("bob", torque=(1, 0, 0))])


@pytest.mark.parametrize("seed", [105, 126])
def test_stiff_dampers_creep_away_from_a_change_point(seed):
    machine = massive(on_a_grid(seed, 3 + seed % 2), seed)
    dampers = [kg.Force(f"oil {j}", "damper", joint=j, coefficient=1e7) for j in machine.joints]
    machine = machine.replace(gravity=(0, -1e7), forces=dampers)
    run = quietly(kg.simulate, machine, np.linspace(0.01, 0.5, 51))
    power = 1e7 * sum(run.speeds[joint] ** 2 for joint in machine.joints)
    assert simpson(power, x=run.times) == pytest.approx(run.energy[0] - run.energy[-1], rel=1e-7)


def test_a_shaky_lift_with_rounded_dimensions_falls_through_its_flat_pose():
    for digits in (8, 10):
        rounded = massive(redrawn(twin_lift(), 0, 1, digits))
        assert drift(quietly(kg.simulate, rounded, np.linspace(0, 2, 21))) < 1e-5


def test_every_quantity_may_have_a_unit():
    machine = lid().build()
    bare = kg.simulate(
        machine, [0, 0.05], start={"A": math.pi / 4}, speeds={"A": math.pi}, efforts={"A": 2000}
    )
    typed = kg.simulate(
        machine,
        ["0s", "50ms"],
        start={"A": "45deg"},
        speeds={"A": "30rpm"},
        efforts={"A": "2 N m"},
        max_step="10ms",
    )
    assert typed.inputs["A"] == pytest.approx(bare.inputs["A"], abs=1e-9)


def test_a_run_reports_its_progress_and_can_be_cancelled():
    seen, machine = [], lid(None).build()
    kg.simulate(machine, [2], progress=lambda *share: seen.append(share))
    assert (seen[0], seen[-1]) == ((0, 1000), (1000, 1000))
    assert len(seen) > 5
    assert seen == sorted(seen)
    with pytest.raises(ZeroDivisionError):
        kg.simulate(machine, [2], progress=lambda done, total: 1 / (done < total / 2))


def test_without_the_coefficients_of_scipy_the_public_solver_goes_on(monkeypatch):
    machine = lid(None).build()
    usual = kg.simulate(machine, [0.3]).inputs["A"]
    monkeypatch.delattr(DOP853, "A_EXTRA")
    monkeypatch.setattr(equations, "_method", functools.cache(equations._method.__wrapped__))
    with pytest.warns(kg.KinegraphWarning, match="Radau"):
        kg.simulate(machine, [0.01])
    assert kg.simulate(machine, [0.3]).inputs["A"] == pytest.approx(usual, abs=1e-8)
