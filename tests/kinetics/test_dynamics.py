import math
import pickle
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import BarycentricInterpolator

import kinegraph as kg
from tests.builders import GRAVITY, MOBILITY_CASES, X, loop, quietly, stewart
from tests.kinetics.machines import double_four_bar, in_millimetres, lid, massive

LOOPS = ["gears", "cylinders", "parallel cranks", "yoke", "three sliders", "Hooke's joint"]
LOOPS += ["screw jack", "Sarrus", "Bennett", "Delta", "Stewart UCU", "three-link arm"]
MACHINES = {name: MOBILITY_CASES[name][0].build() for name in LOOPS}
MACHINES |= {name: kg.example(name) for name in ("slider-crank", "stephenson", "roll-pitch-arm")}
MACHINES["cam"] = loop(
    ("R", (0.4, 0)),
    ("cam", (0, 1), {"normal": (0, 1), "radii": (1, "line")}),
    ("P", (0, 2), (0, 1)),
).build()


def with_inputs(machine):
    inputs = quietly(kg.simulate, machine, [0]).inputs
    return machine.replace(inputs=list(inputs))


def wobble(machine, times, seed):
    """A smooth motion of every input from its start, as keywords of ``dynamics``."""
    random = np.random.default_rng(seed)
    waves = {name: (random.uniform(0.01, 0.03), random.uniform(2, 5)) for name in machine.inputs}
    return {
        "values": {k: a * np.sin(w * times) for k, (a, w) in waves.items()},
        "speed": {k: a * w * np.cos(w * times) for k, (a, w) in waves.items()},
        "acceleration": {k: -a * w**2 * np.sin(w * times) for k, (a, w) in waves.items()},
    }


def chebyshev(count, end):
    return end * (1 - np.cos(np.linspace(0, math.pi, count))) / 2


def engine(**keys):
    """Only the piston has mass."""
    machine = kg.example("slider-crank")
    return machine.replace(**{"links": [machine.links["block"]], **keys})


def test_a_piston_takes_the_textbook_torque():
    found = kg.dynamics(engine(), speed=314)
    angle, r = found.motion.inputs["A"] + math.pi / 2, 0.1
    root = np.sqrt(0.26**2 - (r * np.sin(angle)) ** 2)
    slope = -r * np.sin(angle) - r**2 * np.sin(2 * angle) / (2 * root)
    bend = (
        -r * np.cos(angle)
        - r**2 * np.cos(2 * angle) / root
        - r**4 * np.sin(2 * angle) ** 2 / (4 * root**3)
    )
    force = 0.4 * 314**2 * bend
    assert found.efforts["A"] == pytest.approx(force * slope, abs=1e-8)
    assert found.power == pytest.approx(314 * force * slope, abs=1e-6)
    assert found.shaking_force == pytest.approx(np.outer(-force, [1, 0]), abs=1e-8)
    assert found.reactions["C"]["block"][:, 0] == pytest.approx(force, abs=1e-8)
    assert found.shaking_moment == pytest.approx(0, abs=1e-8)
    above = kg.dynamics(engine(), speed=314, about=(0, 2))
    assert above.shaking_moment == pytest.approx(-2 * force, abs=1e-8)


def test_a_lid_takes_its_weight_its_inertia_and_its_damper():
    damped = lid().force("hinge", "damper", joint="A", coefficient=500).build()
    found = kg.dynamics(damped, values=[0.5], speed=2, acceleration=3)
    weight = 12 * GRAVITY * 400 * math.cos(0.5)
    assert found.efforts["A"] == pytest.approx(weight + 12 * 0.8**2 / 3 * 3 * 1e3 + 1000)
    assert np.linalg.norm(found.shaking_force) == pytest.approx(12 * 0.4 * 5)


def test_at_no_speed_it_is_statics():
    balancer = kg.balance(kg.example("watt"))
    given = {"springs": balancer.springs, "loads": [kg.Load("F", force=(3, 1))], "steps": 9}
    moving, still = (
        kg.dynamics(balancer.mechanism, speed=0, **given),
        kg.statics(balancer.mechanism, **given),
    )
    assert moving.efforts["A"] == pytest.approx(still.efforts["A"])


def assert_newton_and_euler(found, unit=1.0):
    """On each link, by differences of its momenta over ``times``; on the frame, the shaking."""
    motion, machine, times = found.motion, found.motion.mechanism, chebyshev(len(found.power), 0.5)

    def rate(samples):
        return BarycentricInterpolator(times, samples).derivative(times)

    def space(vectors):
        return (
            np.outer(vectors, [0, 0, 1])
            if vectors.ndim == 1
            else np.pad(vectors, ((0, 0), (0, 3 - vectors.shape[1])))
        )

    shaking = 0
    for name, link in machine.links.items():
        if name == machine.ground:
            continue
        center, spin = space(motion.mass_centers[name]), space(motion.angular_velocities[name])
        turned = motion.rotations[name]
        inertia = (
            turned @ link.inertia @ turned.swapaxes(1, 2)
            if machine.dimension == 3
            else link.inertia * np.eye(3)
        )
        force, torque = link.mass * rate(rate(center)), rate((inertia @ spin[..., None])[..., 0])
        shaking -= np.hstack([force, torque + np.cross(center, force)])
        force = force - link.mass * space(np.array([machine.gravity]))
        for joint in (j for j in machine.joints if name in machine.joints[j].links):
            own = space(found.reactions[joint][name])
            torque = (
                torque
                - space(found.moments[joint][name])
                - np.cross(space(motion.points[joint]) - center, own)
            )
            force = force - own
        assert np.abs([force, torque]).max() < 1e-5
    total = np.hstack([space(found.shaking_force), space(found.shaking_moment)])
    assert total == pytest.approx(shaking, abs=1e-5)


@pytest.mark.parametrize("name", MACHINES)
@pytest.mark.filterwarnings("ignore:.*overconstrained")
def test_reactions_move_each_link(name):
    machine = with_inputs(massive(MACHINES[name]))
    assert_newton_and_euler(kg.dynamics(machine, **wobble(machine, chebyshev(20, 0.5), 0)))


def test_a_simulation_has_reactions_too():
    machine = massive(kg.example("slider-crank")).replace(gravity=(0, -0.1))
    efforts = {"A": 0.002, "D": lambda t: 0.1 * t}
    found = kg.dynamics(kg.simulate(machine, chebyshev(20, 0.5), efforts=efforts, tolerance=1e-13))
    assert_newton_and_euler(found)
    assert found.moments["A"]["crank"] == pytest.approx(0.002)
    assert found.reactions["D"]["block"][:, 0] == pytest.approx(0.1 * found.motion.times)
    free = kg.dynamics(kg.simulate(lid(None).build(), [0]))
    assert free.reactions["A"]["lid"][0] == pytest.approx([0, 12 * GRAVITY / 4])


def with_dampers(machine):
    first, *_, last = machine.joints
    rotary = kg.Force("b", "damper", joint=machine.inputs[0], coefficient=0.4)
    return machine.replace(forces=[rotary, kg.Force("c", "damper", [first, last], coefficient=3)])


@pytest.mark.parametrize("name", MACHINES)
@settings(max_examples=2)
@given(st.integers(0, 999))
def test_efforts_fed_to_simulate_give_the_motion_back(name, seed):
    machine, times = with_dampers(with_inputs(massive(MACHINES[name], seed))), chebyshev(20, 0.5)
    motion = wobble(machine, times, seed)
    found = kg.dynamics(machine, **motion)
    efforts = {k: np.polynomial.Chebyshev.fit(times, e, 19) for k, e in found.efforts.items()}
    speeds = {k: speed[0] for k, speed in motion["speed"].items()}
    run = kg.simulate(machine, times, speeds=speeds, efforts=efforts, max_step=1)
    for point, path in found.motion.points.items():
        assert run.points[point] == pytest.approx(path, abs=1e-7)
        assert run.accelerations[point] == pytest.approx(
            found.motion.accelerations[point], abs=1e-5
        )


@given(st.sampled_from(sorted(MACHINES)), st.integers(0, 999))
def test_power_is_the_rate_of_energy(name, seed):
    machine, times = with_inputs(massive(MACHINES[name], seed)), chebyshev(20, 0.5)
    ends = [*machine.joints][:: len(machine.joints) - 1]
    machine = machine.replace(springs=[kg.CoilSpring("coil", ends, 30)])
    found = kg.dynamics(machine, **wobble(machine, times, seed))
    assert found.power == pytest.approx(
        BarycentricInterpolator(times, found.energy).derivative(times), abs=1e-7
    )


@given(st.sampled_from(["four-bar", "watt", "bennett", "slider-crank"]), st.integers(0, 999))
def test_metres_and_millimetres_agree(name, seed):
    machine = massive(kg.example(name), seed)
    one, other = (kg.dynamics(m, 72, speed=30) for m in (machine, in_millimetres(machine)))
    for key, column in one.table().items():
        same = key in one.motion.inputs or key.startswith("shaking.f")
        assert other.table()[key] == pytest.approx(
            column * (1 if same else 1e3), rel=1e-7, abs=1e-6
        )
    assert other.flywheel(0.01) == pytest.approx(1e6 * one.flywheel(0.01))


def test_efforts_pass_through_change_points():
    found = kg.dynamics(double_four_bar(), 8, speed=3, acceleration=2)
    assert found.efforts["A0"] == pytest.approx(
        3 * 2 - 3.5 * 9.81 * np.sin(found.motion.inputs["A0"]), abs=1e-6
    )


@given(st.integers(0, 10**6))
def test_open_arms_agree_with_mujoco(seed):
    mujoco = pytest.importorskip("mujoco")
    random, builder, names = np.random.default_rng(seed), kg.Builder(), [f"J{i}" for i in range(6)]
    kinds, axes, places = random.choice(["R", "R", "P"], 6), *random.normal(size=(2, 6, 3))
    for i, name in enumerate(names):
        builder.joint(
            name, str(kinds[i]), f"L{i - 1}" if i else "ground", f"L{i}", at=places[i], axis=axes[i]
        )
    arm = massive(builder.build(), seed).replace(inputs=names)

    def text(numbers):
        return " ".join(map(str, np.ravel(numbers).tolist()))

    bodies = ""
    for i in reversed(range(6)):
        link, kind = arm.links[f"L{i}"], "hinge" if kinds[i] == "R" else "slide"
        inertia = np.array(link.inertia)[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]]
        bodies = (
            f'<body><joint type="{kind}" pos="{text(places[i])}" axis="{text(axes[i])}"/><inertial'
            f' pos="{text(link.com)}" mass="{link.mass}" fullinertia="{text(inertia)}"/>'
            f"{bodies}</body>"
        )
    model = mujoco.MjModel.from_xml_string(
        f'<mujoco><option gravity="0 0 {-GRAVITY}"/><worldbody>{bodies}</worldbody></mujoco>'
    )
    data, state = mujoco.MjData(model), random.normal(size=(3, 6))
    data.qpos, data.qvel, data.qacc = state
    mujoco.mj_inverse(model, data)
    values, speed, push = (dict(zip(names, row[:, None], strict=True)) for row in state)
    found = kg.dynamics(arm, values=values, speed=speed, acceleration=push)
    efforts = np.ravel([*found.efforts.values()])
    # MuJoCo finds principal axes to about six digits.
    assert efforts == pytest.approx(data.qfrc_inverse, abs=1e-6 * np.abs(efforts).max())


def round_legs():
    machine, links = stewart("SPS").build(), []
    for link in massive(machine).links.values():
        at = np.array([j.at for j in machine.joints.values() if link.name in j.links])
        if len(at) == 2:
            along = np.outer(at[1] - at[0], at[1] - at[0]) / math.dist(*at) ** 2
            link = link.replace(com=at.mean(axis=0), inertia=0.3 * np.eye(3) - 0.1 * along)
        links.append(link)
    return with_inputs(machine.replace(links=links))


def test_legs_that_can_spin_are_left_to_themselves():
    machine, times = round_legs(), chebyshev(20, 0.5)
    motion = wobble(machine, times, 1)
    with warnings.catch_warnings(action="error"):
        found = kg.dynamics(machine, **motion)
    efforts = {k: np.polynomial.Chebyshev.fit(times, e, 19) for k, e in found.efforts.items()}
    speeds = {k: speed[0] for k, speed in motion["speed"].items()}
    run = kg.simulate(machine, times, speeds=speeds, efforts=efforts, max_step=1)
    assert run.kinetic_energy == pytest.approx(found.kinetic_energy, rel=1e-7)
    for name, values in motion["values"].items():
        assert run.inputs[name] == pytest.approx(values, abs=1e-8)


@pytest.mark.parametrize("gravity", [(0, 0, 0), (0, 0, -9)])
def test_a_lopsided_rod_between_balls_is_said(gravity):
    with pytest.warns(kg.KinegraphWarning, match="idle freedom"):
        kg.dynamics(massive(kg.example("rssr")).replace(gravity=gravity), 8, speed=3)


def test_a_flywheel_for_a_torque_that_is_a_sine():
    """The textbook's energy swing over δ·ω², less what turns already."""
    wheel = loop(("R", (0, 0)), last="wheel").link("wheel", inertia=0.3).build()
    load = kg.Load("wheel", torque=-40 - 100 * np.sin(np.linspace(0, 2 * math.tau, 361)))
    found = kg.dynamics(wheel, speed=20, loads=[load])
    assert found.flywheel(0.02) == pytest.approx(100 / (0.02 * 20**2) - 0.3, rel=1e-6)
    assert found.flywheel(1) == 0


@pytest.mark.parametrize(("speed", "band"), [(30, 0.05), (-8, 0.3)])
def test_the_flywheel_keeps_a_simulated_crank_within_its_band(speed, band):
    machine = massive(kg.example("slider-crank"))
    added = kg.dynamics(machine, speed=speed).flywheel(band)
    crank = machine.links["crank"]
    heavy = machine.replace(
        links={**machine.links, "crank": crank.replace(inertia=crank.inertia + added)}
    )
    fastest = kg.dynamics(heavy, 3600, speed=speed * (1 + band / 2))
    k = int(fastest.energy.argmin())
    start = {"start": {"A": fastest.motion.inputs["A"][k]}, "speeds": {"A": fastest.speeds["A"][k]}}
    run = kg.simulate(heavy, np.linspace(0, 8 / abs(speed), 2000), **start)
    assert np.sort(run.speeds["A"] / speed)[[0, -1]] == pytest.approx(
        [1 - band / 2, 1 + band / 2], abs=1e-5
    )


def test_a_motion_may_bring_its_rates_and_results_pickle():
    direct = kg.dynamics(engine(), 12, speed=5, acceleration=2)
    for found in (
        kg.dynamics(kg.sweep(engine(), 12, speed=5, acceleration=2)),
        kg.dynamics(kg.sweep(engine(), 12), speed=5, acceleration=2),
        pickle.loads(pickle.dumps(direct)),
    ):
        for key, column in direct.table(reactions=True).items():
            assert found.table(reactions=True)[key] == pytest.approx(column)
    assert {"A.effort", "power", "shaking.fx", "shaking.m", "B:rod.fy", "D:block.m"} < {
        *direct.table(True)
    }


def test_a_machine_without_mass_takes_only_its_loads():
    for bare in (engine(links=[]), loop(("R", 0 * X, X), last="crank").build()):
        found = kg.dynamics(
            bare, 4, speed=2, loads=[kg.Load("crank", torque=3 if bare.dimension == 2 else 3 * X)]
        )
        assert found.power == pytest.approx(-6)
    with pytest.warns(kg.KinegraphWarning, match="no link has a mass"):
        kg.dynamics(engine(links=[]), 4, speed=2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: kg.dynamics(engine()), "speed: is missing"),
        (lambda: kg.dynamics(engine(length_unit="cubit"), speed=1), "length_unit: .*cubit"),
        (lambda: kg.dynamics(engine(), speed=1, about=(0, 0, 0)), "about"),
        (lambda: kg.dynamics(engine(), speed=1, about="Q"), "about"),
        (lambda: kg.dynamics(kg.sweep(engine()), speed=1, to=1), "samples already"),
        (lambda: kg.dynamics(kg.simulate(lid(None).build(), [0]), speed=1), "rates and forces"),
        (lambda: kg.dynamics(engine(), speed=1).flywheel(0), "fluctuation"),
        (lambda: kg.dynamics(engine(), speed=1, to=3).flywheel(0.1), "whole cycles"),
        (lambda: kg.dynamics(lid().build(), speed=1).flywheel(0.1), "whole cycles"),
        (lambda: kg.dynamics(engine(), 12, speed=1).flywheel(0.1), "more steps"),
        (lambda: kg.dynamics(engine(), speed=0).flywheel(0.1), "constant speed"),
        (lambda: kg.dynamics(engine(), speed=1, acceleration=1).flywheel(0.1), "constant speed"),
    ],
)
def test_bad_requests_are_named(call, message):
    with pytest.raises(kg.InputError, match=message):
        call()
