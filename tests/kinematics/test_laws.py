"""A coupling's law in every call, against closed forms."""

import math

import numpy as np
import pytest

import kinegraph as kg
from tests.builders import assert_rates
from tests.cams import QUARTERS
from tests.model.test_motion_laws import coupled

pytestmark = pytest.mark.filterwarnings("error")


def cycloid(angle):
    """The lift of QUARTERS."""
    shares = np.clip([angle % math.tau / (math.pi / 2) - k for k in (0, 2)], 0, 1)
    rise, fall = shares - np.sin(math.tau * shares) / math.tau
    return rise - fall


def lever(law=QUARTERS, rod=3.0):
    """The follower works a lever through a rod."""
    cam = coupled(law)
    pins = [
        kg.Joint("B", "R", ["follower", "rod"], (0, 2)),
        kg.Joint("C", "R", ["rod", "lever"], (0.5, 2 + rod)),
        kg.Joint("D", "R", ["ground", "lever"], (3, 2 + rod)),
    ]
    links = [
        kg.Link("cam", 1, inertia=4),
        kg.Link("follower", 1),
        kg.Link("lever", 2, points={"tip": (5, 6)}),
    ]
    return cam.replace(joints=[*cam.joints.values(), *pins], links=links)


def test_the_peak_rates_are_those_of_the_closed_form():
    motion = kg.sweep(coupled(QUARTERS), 720, speed="60rpm")
    assert motion.value("S") == pytest.approx(cycloid(motion.inputs["A"]), abs=1e-12)
    assert motion.velocities["S"][:, 1].max() == pytest.approx(8)
    assert motion.accelerations["S"][:, 1].max() == pytest.approx(32 * math.pi)
    assert_rates(lever(), 0.5)
    assert_rates(lever(), -8.5)


def test_a_dwell_has_the_one_freedom():
    found = kg.mobility(lever())
    assert (found.count, found.generic, found.finite, found.idle) == (1, 1, 1, 0)
    assert kg.sweep(lever().replace(inputs=[])).period == pytest.approx(math.tau)


def test_the_follower_drives_where_it_does_not_dwell():
    rising = kg.sweep(coupled(QUARTERS), values=[math.pi / 4]).assembly(0).mechanism
    motion = kg.sweep(rising, input="S", values=[-0.4, 0.1, 0.45])
    assert cycloid(motion.value("A") + math.pi / 4) == pytest.approx([0.1, 0.6, 0.95])
    with pytest.raises(kg.KinegraphError):
        kg.sweep(rising, input="S", values=[0.6])
    with pytest.raises(kg.KinegraphError):
        kg.sweep(coupled(QUARTERS, phase="135deg"), input="S", values=[-0.5])


@pytest.mark.parametrize("angle", [0.7, 3.9, -2.5, 7.0])
def test_it_is_redrawn_and_locked_at_any_pose(angle):
    steps = np.linspace(0, 6, 7)
    redrawn = kg.sweep(lever(), values=[angle]).assembly(0).mechanism
    expected = kg.sweep(lever(), values=angle + steps).points["tip"]
    assert kg.sweep(redrawn, values=steps).points["tip"] == pytest.approx(expected)
    locked = kg.lock(lever(), {"A": angle})
    assert kg.mobility(locked).finite == 0
    assert locked.links["lever"].points["tip"] == pytest.approx(expected[0])


def test_a_follower_that_dwells_does_not_lock_its_cam():
    with pytest.raises(kg.InputError, match=r"S dwells here.*lock A"):
        kg.lock(lever(), ["S"])
    assert kg.mobility(kg.lock(coupled(QUARTERS, phase=0.5), ["S"])).finite == 0


def test_assemblies_circuits_and_extrema():
    found = kg.assemblies(lever(), at={"A": 1.0})
    assert [each.value("S") for each in found] == pytest.approx([cycloid(1.0)] * 2)
    assert len(kg.circuits(lever())) == 2
    assert kg.stroke(lever(), "S") == pytest.approx(1)


def test_assemblies_in_space():
    hinges = [
        kg.Joint(k, "R", ["ground", k.lower()], (x, 0, 0), (0, 1, 0))
        for k, x in (("A", 0), ("S", 2))
    ]
    geared = kg.Mechanism(hinges, couplings=[kg.Coupling("c", "A", "S", law=QUARTERS)], inputs="A")
    (found,) = kg.assemblies(geared, at={"A": 1.0})
    assert found.value("S") == pytest.approx(cycloid(1.0))


def test_inverse_kinematics_finds_the_rise_and_the_fall():
    target = kg.sweep(lever(), values=[0.6]).points["tip"][0]
    with pytest.warns(kg.KinegraphWarning, match="search"):
        found = kg.inverse_kinematics(lever(), points={"tip": target})
    angles = {round(each.inputs["A"] % math.tau, 6) for each in found}
    assert angles == {0.6, round(1.5 * math.pi - 0.6, 6)}


def test_a_brief_move_is_not_passed_over():
    blip = [
        ("dwell", "200deg"),
        ("cycloidal", "1deg", 1),
        ("cycloidal", "1deg", -1),
        ("dwell", "158deg"),
    ]
    cam = coupled(blip)
    assert kg.stroke(cam, "S") == pytest.approx(1)
    limited = cam.replace(joints={**cam.joints, "S": cam.joints["S"].replace(limits=(-1, 0.5))})
    assert np.degrees(kg.sweep(limited).range) == pytest.approx([-158.5, 200.5])
    far = [(*row[:2], 9 * row[2]) if row[2:] else row for row in blip]
    assert np.degrees(kg.sweep(lever(far)).range[1]) == pytest.approx(200.5, abs=0.3)


def test_a_batch_agrees_with_single_sweeps():
    values = np.linspace(0, 6, 13)
    batch = kg.sweep_batch(lever(), at={"C": [(0.5, 5.0), (0.5, 5.001)]}, values=values)
    moved = lever().replace(
        joints={**lever().joints, "C": lever().joints["C"].replace(at=(0.5, 5.001))}
    )
    assert batch.points["tip"][1] == pytest.approx(kg.sweep(moved, values=values).points["tip"])


def test_statics_dynamics_and_simulation_conserve_energy():
    held = kg.statics(lever(), 2000)
    slope = np.gradient(held.gravity_energy, held.motion.inputs["A"])
    assert held.efforts["A"] == pytest.approx(slope, abs=1e-4 * slope.max())
    driven = kg.dynamics(lever(), 4000, speed=9)
    change = np.gradient(driven.energy, driven.motion.inputs["A"] / 9)
    assert driven.power == pytest.approx(change, abs=1e-4 * change.max())
    run = kg.simulate(lever(), np.linspace(0, 1, 30), speeds={"A": 40})
    assert np.ptp(run.energy) < 1e-6 * run.energy.max()
    assert run.value("S") == pytest.approx(cycloid(run.inputs["A"]), abs=1e-9)


def test_a_slow_cam_rolls_back_from_a_brief_hump():
    hump = [
        ("dwell", "200deg"),
        ("cycloidal", "1deg", 0.1),
        ("cycloidal", "1deg", -0.1),
        ("dwell", "158deg"),
    ]
    run = kg.simulate(lever(hump), [0, 4], speeds={"A": 1})
    assert run.speeds["A"][-1] == pytest.approx(-1, rel=1e-5)


def test_formats_and_methods_without_laws_refuse_them(tmp_path):
    for name in ("cam.xml", "cam.pyslvs", "cam.pylinkage.json"):
        with pytest.raises(kg.InputError, match=r"couplings.lift"):
            kg.save(lever(), tmp_path / name)


def test_an_input_follows_a_law_in_time():
    pendulum = (
        kg.Builder()
        .joint("A", "R", "ground", "arm", at=(0, 0))
        .link("arm", mass=2, com=(0.5, 0))
        .build()
    )
    found = kg.dynamics(pendulum, 100, law=[("cycloidal", "800 ms", "90deg"), ("dwell", 0.2)])
    share = np.minimum(found.times / 0.8, 1)
    angle = math.pi / 2 * (share - np.sin(math.tau * share) / math.tau)
    push = math.pi**2 / 0.8**2 * np.sin(math.tau * share)
    assert found.efforts["A"] == pytest.approx(0.5 * push + 9.80665 * np.cos(angle), abs=1e-9)
    assert found.table()["time"][-1] == 1
    sampled = kg.dynamics(pendulum, 100, law=np.column_stack([found.times, angle]))
    assert sampled.efforts["A"] == pytest.approx(found.efforts["A"], abs=0.1)


def test_several_inputs_follow_their_laws():
    arm, law = kg.example("two-link-arm"), [("polynomial_345", 1, 1)]
    found = kg.dynamics(
        arm, 400, law={"shoulder": law, "elbow": [("dwell", 0.5), ("harmonic", 0.5, -1)]}
    )
    assert np.trapezoid(found.power, found.times) == pytest.approx(
        np.diff(found.energy[[0, -1]])[0], rel=1e-3
    )
    with pytest.raises(kg.InputError, match="add a dwell to the shorter"):
        kg.dynamics(arm, law={"shoulder": law, "elbow": [("harmonic", 0.5, -1)]})
    with pytest.warns(kg.KinegraphWarning, match="brief move"):
        kg.dynamics(arm, law=[("dwell", 10), ("harmonic", 0.01, 1)])
