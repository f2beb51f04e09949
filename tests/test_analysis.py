"""Extrema, design figures, circuits, inverse kinematics and statics in the plane."""

import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import kinegraph as kg
from tests.test_assemblies import four_bar
from tests.test_freedoms import cylinders, loop, parallel_cranks, pins
from tests.test_sweep import assert_rigid, drawn


def opposite(a, b, c):
    """The angle between sides a and b of a triangle."""
    return math.acos((a * a + b * b - c * c) / (2 * a * b))


def test_crank_rocker_figures_match_the_cosine_rule():
    mechanism = drawn(4, 1, 3.5, 3)
    gamma = kg.transmission_angle(mechanism)
    assert (gamma.min, gamma.max) == pytest.approx([opposite(3.5, 3, d) for d in (3, 5)], abs=1e-12)
    assert (gamma.argmin, gamma.argmax) == pytest.approx((math.tau - 1, math.pi - 1), abs=1e-9)
    assert len(gamma.stationary) == 2
    swing = opposite(4, 3, 4.5) - opposite(4, 3, 2.5)
    assert kg.stroke(mechanism, "L3") == pytest.approx(swing, abs=1e-12)
    lead = abs(opposite(4, 2.5, 3) - opposite(4, 4.5, 3))
    expected = (math.pi + lead) / (math.pi - lead)
    assert kg.time_ratio(mechanism, "J3") == pytest.approx(expected, abs=1e-9)


def test_offset_slider_crank_figures():
    mechanism = loop(("R", (0, 0)), ("R", (0, 1)), ("R", (4, 1)), ("P", (4, 1), (1, 0))).build()
    assert kg.stroke(mechanism, "J2.x") == pytest.approx(24**0.5 - 8**0.5, abs=1e-12)
    lead = math.asin(1 / 3) - math.asin(1 / 5)
    assert kg.time_ratio(mechanism, "J3") == pytest.approx((math.pi + lead) / (math.pi - lead))
    gamma = kg.transmission_angle(mechanism)
    assert np.sin([gamma.min, gamma.max]).min() == pytest.approx(math.sqrt(3) / 2)


def test_extrema_of_functions_corners_constants_and_limits():
    mechanism = kg.example("four-bar")
    corner = kg.extrema(mechanism, lambda motion: np.abs(motion.points["B"][:, 1] - 0.01))
    assert (corner.min, corner.max) == pytest.approx((0, 0.11), abs=1e-13)
    assert kg.extrema(mechanism, ("A", "B")).stationary.shape == (0, 2)
    rocker = kg.extrema(mechanism, "D", input="D")
    assert (rocker.min, rocker.max) == pytest.approx(kg.sweep(mechanism, input="D").range)
    fastest = kg.extrema(mechanism, lambda motion: motion.velocities["B"][:, 0], speed=3)
    assert fastest.max == pytest.approx(0.3, abs=1e-12)
    assert kg.extrema(mechanism, "B.y", to=-0.5).argmin == -0.5


def test_a_spike_near_a_toggle_is_found():
    """The dyad swings half a turn while the crank moves a thousandth of a radian."""
    mechanism = drawn(1.0001, 1, 2, 2.00005)
    found = kg.extrema(mechanism, lambda m: np.abs(m.angular_velocities["L3"]), speed=1)
    dense = kg.sweep(mechanism, values=np.linspace(-1.001, -0.999, 20001), speed=1)
    assert found.max == pytest.approx(np.abs(dense.angular_velocities["L3"]).max(), rel=1e-6)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda m: kg.stroke(m, "crank"), kg.NoSolutionError, "advances"),
        (lambda m: kg.time_ratio(m, "A", input="D"), kg.NoSolutionError, "not a crank"),
        (lambda m: kg.extrema(m, "tip"), kg.InputError, "did you mean 'tip"),
        (lambda m: kg.extrema(m, lambda motion: 1.0), kg.InputError, "expected"),
        (lambda m: kg.extrema(m, lambda motion: [[1], [1, 2]]), kg.InputError, "expected"),
        (lambda m: kg.grashof(kg.example("watt")), kg.InputError, "four pins"),
        (lambda m: kg.transmission_angle(kg.example("watt")), kg.InputError, "name the joint"),
        (lambda m: kg.is_crank(kg.example("slider-crank"), "D"), kg.InputError, "slides"),
    ],
)
def test_figures_that_do_not_exist(call, error, message):
    with pytest.raises(error, match=message):
        call(kg.example("four-bar"))


@given(st.integers(0, 10**6))
def test_grashof_agrees_with_the_solver_and_the_circuits(seed):
    mechanism = pins(*np.random.default_rng(seed).normal(size=(4, 2))).build()
    found = kg.grashof(mechanism)
    turning = [
        link for link, joint in (("L1", "J0"), ("L3", "J3")) if kg.is_crank(mechanism, joint)
    ]
    assert list(found.cranks) == turning
    circuits = kg.circuits(mechanism, 40)
    assert len(circuits) == (1 if found.kind == "triple-rocker" else 2)
    for circuit in circuits:
        assert circuit.closed
        assert len(circuit.dead_points) == (0 if "L1" in turning else 2)
        assert circuit.motion.points["J2"][0] == pytest.approx(circuit.motion.points["J2"][-1])
        assert_rigid(circuit.motion)


def test_grashof_kinds():
    kinds = {
        (4, 1, 3.5, 3): "crank-rocker",
        (1, 3, 3.5, 3): "double-crank",
        (4, 3, 1, 3.5): "double-rocker",
        (4, 3, 3.1, 3): "triple-rocker",
        (3, 1, 3, 1): "change-point",
    }
    assert {lengths: kg.grashof(four_bar(*lengths)).kind for lengths in kinds} == kinds


def test_a_circuit_through_dead_points_is_the_cranks_own_cycle():
    mechanism = kg.example("four-bar")
    circuit = kg.follow_circuit(mechanism, 200, input="D")
    assert sorted(circuit.dead_points) == pytest.approx(kg.sweep(mechanism, input="D").range)
    crank = circuit.motion.angles["crank"]
    assert abs(crank[-1]) == pytest.approx(math.tau)
    assert np.abs(np.diff(crank)).max() < 0.05
    assert kg.sweep(mechanism, values=crank).points["tip"] == pytest.approx(
        circuit.motion.points["tip"]
    )


def test_circuits_cover_every_assembly_and_a_tiny_one_is_found():
    mechanism = kg.example("stephenson").replace(inputs=["G"])
    paths = np.concatenate([c.motion.points["E"] for c in kg.circuits(mechanism, 4000)])
    for pose in kg.assemblies(mechanism, {"G": 0.05}):
        assert np.linalg.norm(paths - pose.points["E"], axis=1).min() < 1e-3
    assert len(kg.circuits(pins((0, 0), (1.5, 2.6), (1.501, 2.602), (4, 0)).build(), 8)) == 2


@given(st.floats(0.11, 0.69), st.floats(-3, 3))
def test_two_link_arm_has_both_elbows(distance, bearing):
    arm, (x, y) = (
        kg.example("two-link-arm"),
        distance * np.array([np.cos(bearing), np.sin(bearing)]),
    )
    bend = math.acos((x * x + y * y - 0.25) / 0.24)
    solutions = sorted(kg.inverse_kinematics(arm, {"tip": (x, y)}), key=lambda s: s.inputs["elbow"])
    for pose, second in zip(solutions, (-bend, bend), strict=True):
        first = math.atan2(y, x) - math.atan2(0.3 * math.sin(second), 0.4 + 0.3 * math.cos(second))
        assert pose.inputs["elbow"] == pytest.approx(second)
        assert np.exp(1j * pose.inputs["shoulder"]) == pytest.approx(np.exp(1j * first))
        forearm = [-0.3 * math.sin(first + second), 0.3 * math.cos(first + second)]
        assert pytest.approx(np.array([[-y, x], forearm])) == kg.jacobian(pose, "tip").T
        assert kg.jacobian(arm, "tip", pose.inputs, angular=True)[2] == pytest.approx([1, 1])


@pytest.mark.parametrize("target", [(0.5, 0.5), (0.05, 0)])
def test_an_unreachable_target_gives_the_reach(target):
    with pytest.raises(kg.RangeError, match=r"reaches from 0\.1 to 0\.7") as caught:
        kg.inverse_kinematics(kg.example("two-link-arm"), {"tip": target})
    assert caught.value.range == pytest.approx((0.1, 0.7), abs=1e-9)


def test_other_targets():
    assert len(kg.inverse_kinematics(kg.example("two-link-arm"), {"tip": (0, 0.7)})) == 1
    arm = pins((0, 0), (1, 0), (2, 0), last="hand").link("hand", points={"tip": (2.5, 0)}).build()
    with pytest.raises(kg.InputError, match="leaves 1"):
        kg.inverse_kinematics(arm, {"tip": (1, 1)})
    found = kg.inverse_kinematics(arm, {"tip": (1, 1)}, {"hand": 0.4})
    assert [sum(pose.inputs.values()) % math.tau for pose in found] == pytest.approx([0.4] * 2)
    crank = kg.inverse_kinematics(kg.example("slider-crank"), {"C": (0.3, None)})
    assert [pose.points["B"][0] for pose in crank] == pytest.approx([0.054] * 2)
    wheel = kg.inverse_kinematics(cylinders("gear").build(), angles={"L2": -0.3})
    assert wheel[0].inputs["J0"] == pytest.approx(0.6)


def test_workspace_of_an_arm_and_of_a_telescope():
    space = kg.workspace(kg.example("two-link-arm"), "tip", 2000)
    assert space.bounds == pytest.approx(np.array([[-0.7, -0.7], [0.7, 0.7]]), abs=1e-9)
    turns = np.exp(1j * space.inputs["shoulder"])
    tips = turns * (0.4 + 0.3 * np.exp(1j * space.inputs["elbow"]))
    assert space.points @ [1, 1j] == pytest.approx(tips)
    telescope = loop(("R", (0, 0)), ("P", (1, 0.5), (1, 0)), last="tube").build()
    assert kg.workspace(telescope, "J1").reach == pytest.approx((0.5, math.inf))


def test_slider_crank_forces_match_the_free_body_diagram():
    light = kg.example("slider-crank").replace(links=[])
    found = kg.statics(light, 12, loads=[kg.Load("C", force=(-100, 0))])
    b, c = found.motion.points["B"], found.motion.points["C"]
    rod = (c - b) * 100 / (c - b)[:, :1]
    assert found.reactions["C"]["block"] == pytest.approx(rod)
    assert found.reactions["A"]["crank"] == pytest.approx(rod)
    assert found.reactions["D"]["block"] == pytest.approx(rod * [0, -1], abs=1e-9)
    torque = b[:, 0] * rod[:, 1] - b[:, 1] * rod[:, 0]
    assert found.efforts["A"] == pytest.approx(torque, abs=1e-9)
    assert found.moments["A"]["crank"] == pytest.approx(torque, abs=1e-9)


def assert_equilibrium(found):
    """Each link's weight and reactions sum to no force and no moment."""
    motion, mechanism = found.motion, found.motion.mechanism
    pad = lambda v: np.pad(v, ((0, 0), (0, 3 - v.shape[1])))  # noqa: E731
    for name, link in mechanism.links.items():
        force, moment = link.mass * np.array(mechanism.gravity), 0
        for joint in (j for j in mechanism.joints if name in mechanism.joints[j].links):
            own, turn = found.reactions[joint][name], found.moments[joint][name]
            lever = motion.points[joint] - motion.mass_centers[name]
            turn = turn if turn.ndim == 2 else turn[:, None] * [0, 0, 1]
            force, moment = force + own, moment + turn + np.cross(pad(lever), pad(own))
        if name != mechanism.ground:
            assert np.abs(force).max() < 1e-6 > np.abs(moment).max()


@given(st.sampled_from(["watt", "stephenson", "slider-crank"]), st.integers(0, 40), st.data())
def test_effort_is_the_slope_of_the_energy_and_every_link_is_in_equilibrium(name, seed, data):
    mechanism = kg.random_geometry(kg.example(name), seed)
    driven = data.draw(st.sampled_from(list(mechanism.joints)))
    mechanism = mechanism.replace(inputs=[driven])
    reach = kg.sweep(mechanism, values=[0]).range or (-1, 1)
    assume(min(-reach[0], reach[1]) > 0.01)
    coil = kg.CoilSpring("coil", ["A", "C"], 30, 0.2, 4)
    found = kg.statics(mechanism.replace(springs=[coil]), values=[-1e-6, 0, 1e-6])
    energy = found.gravity_energy + found.spring_energy
    assert found.efforts[driven][1] == pytest.approx(
        (energy[2] - energy[0]) / 2e-6, rel=1e-5, abs=1e-5
    )
    assert_equilibrium(kg.statics(mechanism, values=[0]))


def test_gears_pass_torque_and_redundant_reactions_are_flagged():
    found = kg.statics(cylinders("gear").build(), 4, loads=[kg.Load("L2", torque=6)])
    assert found.efforts["J0"] == pytest.approx(3)
    assert np.abs(found.reactions["J1"]["L2"]) == pytest.approx(np.tile([0, 3], (5, 1)), abs=1e-9)
    found = kg.statics(parallel_cranks().link("bar", mass=1).build(), 4)
    with pytest.warns(kg.KinegraphWarning, match="overconstrained"):
        assert_equilibrium(found)
