"""One cam and one spring, checked by setting the roller on the polygon that would be cut."""

import itertools
import math
import pickle

import ezdxf
import numpy as np
import pytest
import shapely
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import kinegraph as kg
from tests.builders import TRUSSES, drawn_four_bar, quietly, weighted_truss
from tests.cams import energy_by_geometry, lid, lift, placed, polygon

pytestmark = pytest.mark.filterwarnings("error")
STOCK = [kg.CatalogueSpring(f"E{k}", k, 150, 20, 160, "mm") for k in (0.5, 1, 2, 4, 8, 16)]


def assert_sound(balancer, angle=30):
    (cam,), machine = balancer.cams, balancer.machine
    assert balancer.residual < 1e-9
    assert polygon(cam.profile @ [1, 1j]).is_valid
    spread, allowed = energy_by_geometry(balancer, cam.profile)
    assert spread < allowed
    push = quietly(kg.statics, balancer, 200).reactions[cam.name][cam.follower] @ [1, 1j]
    assert (
        np.abs(np.angle(push / complex(*machine.joints[cam.guide].axis), deg=True)).max() <= angle
    )


def weight(mechanism):
    return 9.80665 * sum(link.mass for k, link in mechanism.links.items() if k != mechanism.ground)


def test_the_exported_profile_keeps_the_energy_constant(tmp_path):
    balancer = kg.balance(lid(), "cam", direction=(1, 2), follower_mass="1.5 kg")
    kg.save_profile(balancer, tmp_path / "cam.dxf")
    (edge,) = ezdxf.readfile(tmp_path / "cam.dxf").query('*[layer=="OUTLINES"]')
    profile = np.array(edge.get_points("xy"))
    spread, allowed = energy_by_geometry(balancer, profile)
    assert spread < allowed < 1e-4 * 12 * 9.8 * 400
    assert energy_by_geometry(balancer, 1.001 * profile)[0] > 5 * allowed
    assert balancer.machine.links["follower"].mass == 1.5
    assert balancer.holding().before["A"] == pytest.approx(12 * 9.80665 * 400)
    assert balancer.holding().after["A"] < 1e-3


def test_a_sample_of_the_derived_mechanisms():
    found = [*kg.derive(kg.example("truss5"), method="cam")]
    found += [*kg.derive(kg.example("truss7"), 1, method="cam")]
    for each in found[::2]:
        assert_sound(each.balancer)
    assert {each.balancer.cams[0].kind for each in found} == {"disc", "wedge"}
    assert np.median([d.balancer.springs[0].peak_force / weight(d.mechanism) for d in found]) < 4


@settings(max_examples=15)
@given(st.sampled_from(TRUSSES[:4]), st.integers(0, 999), st.integers(0, 5))
def test_any_linkage_of_a_random_truss_is_balanced(graph, seed, pick):
    derived = [*itertools.islice(kg.derive(weighted_truss(graph, seed), 2), pick + 1)]
    assume(derived)
    assert_sound(quietly(kg.balance, derived[-1].mechanism, "cam"))


def test_millimetres_and_metres_give_the_same_cam():
    small = kg.Builder().joint("A", "R", "ground", "lid", at=(0, 0), limits=(0, "80deg"))
    small = kg.balance(small.link("lid", mass=12, com=(0.4, 0)).build(), "cam")
    large = kg.balance(lid(), "cam")
    assert 1000 * small.cams[0].profile == pytest.approx(large.cams[0].profile, abs=1e-3)


@pytest.mark.parametrize(
    "over", [("20deg", "70deg"), ("-50deg", "-10deg"), (0, "340deg"), (0, "2rev")]
)
def test_a_range_may_leave_out_the_drawn_pose_or_turn_on(over):
    free = lid().replace(joints=[kg.Joint("A", "R", ["lid", "ground"], (0, 0))])
    assert_sound(kg.balance(free, "cam", over=over))


def test_a_wedge_and_its_bounds():
    balancer = kg.balance(
        lift(), "cam", over=(0.4, 1), reach="150 mm", max_pressure_angle="20deg", roller=0.02
    )
    assert_sound(balancer, 20)
    assert (balancer.cams[0].kind, balancer.cams[0].roller) == ("wedge", 0.02)
    assert np.ptp(kg.sweep(balancer).value("guide")) <= 0.15


def test_the_roller_keeps_within_the_reach():
    balancer = kg.balance(lid(), "cam", reach=90, roller=15)
    assert_sound(balancer)
    assert np.hypot(*balancer.cams[0].profile.T).max() == pytest.approx(75, rel=1e-3)


def test_the_joint_with_the_least_force_is_taken():
    rocking = drawn_four_bar(3, 2, 1.5, 2.6).replace(links=[kg.Link("L2", 2)])
    forces = {}
    for joint in ("J0", "J3"):
        forces[joint] = (
            kg.balance(rocking, "cam", over=(-0.1, 0.3), joint=joint).springs[0].peak_force
        )
    assert kg.balance(rocking, "cam", over=(-0.1, 0.3)).springs[0].peak_force == min(
        forces.values()
    )
    assert max(forces.values()) > 1.1 * min(forces.values())


def test_a_range_up_to_a_dead_point():
    rocking = drawn_four_bar(3, 2, 1.5, 2.6).replace(links=[kg.Link("L2", 2)])
    low, high = kg.sweep(rocking).range
    with pytest.warns(kg.KinegraphWarning, match=r"dead point at about J0.*sits on J3"):
        balancer = kg.balance(rocking, "cam", over=(0, high))
    assert np.less(*energy_by_geometry(balancer, balancer.cams[0].profile))
    for keys in {"over": (0, high), "joint": "J0"}, {"over": (low, high)}:
        with pytest.raises(kg.NoBalancerError, match=r"dead point.*stop short of it, as from"):
            kg.balance(rocking, "cam", **keys)


def test_one_freedom_only():
    with pytest.raises(kg.NoBalancerError, match="has 2: shoulder, elbow; give `over` for one"):
        kg.balance(kg.example("two-link-arm"), "cam")
    assert_sound(kg.balance(kg.example("two-link-arm"), "cam", over={"shoulder": (0, 1)}))


def test_a_bought_spring_is_exact_and_within_its_travel():
    balancer = kg.balance(lid(), "cam", catalogue=STOCK, direction=(0, -1), follower_mass=1)
    assert_sound(balancer)
    (spring,), force = balancer.springs, balancer.machine.forces["spring"]
    assert (force.stiffness, force.free_length, force.initial_tension) == (
        spring.part.rate,
        150,
        20,
    )
    assert 150 < spring.shortest < spring.longest <= 310
    with pytest.raises(kg.NoBalancerError, match=r"no spring of the catalogue suits: one of 1\.7"):
        kg.balance(lid(), "cam", catalogue=STOCK[:2])


def test_a_cable_that_is_wound_on_the_spiral_keeps_the_energy_constant():
    assert "spiral pulley at A would serve" in kg.balance(lid("50deg"), "cam").notes[-1]
    balancer = kg.balance(lid("50deg"), "cam", spiral=True)
    (cam,), machine = balancer.cams, balancer.machine
    motion, spring = kg.sweep(balancer.mechanism, 20), machine.forces["spring"]
    idler = complex(*machine.links["ground"].points["idler"])
    away = -complex(*machine.joints["guide"].axis)
    side, lengths = np.sign((away / idler).imag), []
    for edge in placed(motion, "lid", cam.profile):
        runs = np.sqrt(np.abs(idler - edge) ** 2 - cam.roller**2)  # from each corner to the idler
        headings = np.angle((idler - edge) / (runs + 1j * side * cam.roller) / idler)
        # The cable is fixed at the far tip, and leaves on the side where it lifts the lid.
        leaves, tip = headings.argmax(), np.abs(edge).argmax()
        wound = np.abs(np.diff(np.roll(edge, -tip)[: (leaves - tip) % len(edge) + 1])).sum()
        lengths.append(wound + runs[leaves] - side * cam.roller * headings[leaves])
    drawn = math.dist(
        machine.links["follower"].points["eye"], machine.links["ground"].points["anchor"]
    )
    stretch = drawn - spring.free_length + np.array(lengths) - lengths[0]
    lifted = 12 * 9.80665 * motion.mass_centers["lid"][:, 1]
    assert np.ptp(lifted + spring.stiffness * stretch**2 / 2) < 2e-5 * np.ptp(lifted)
    held = kg.statics(balancer, 5)
    assert np.hypot(*held.reactions["cam"]["lid"].T) == pytest.approx(
        spring.stiffness * stretch[::4], rel=1e-4
    )
    with pytest.raises(kg.NoBalancerError, match="pulls one way only"):
        kg.balance(lid("120deg"), "cam", spiral=True)


def test_solids_are_kept_clear():
    wall = kg.Solid("wall", "ground", [(-300, -900), (-120, -900), (-120, 900), (-300, 900)])
    balancer = kg.balance(lid().replace(solids=[wall]), "cam")
    assert_sound(balancer)
    assert placed(kg.sweep(balancer), "lid", balancer.cams[0].profile).real.min() > -120
    assert kg.clearance(balancer).least > 0
    box = kg.Solid(
        "box", "ground", [(-300, -900), (500, -900), (500, -3), (-3, -3), (-3, 900), (-300, 900)]
    )
    with pytest.raises(kg.NoBalancerError, match=r"no cam clears the solids.*box.*beside"):
        kg.balance(lid().replace(solids=[box]), "cam")
    assert_sound(kg.balance(lid().replace(solids=[box.replace(beside=True)]), "cam"))


def test_in_space():
    balancer = kg.balance(kg.with_payload(kg.example("rssr"), {"C": 2}), "cam", follower_mass=0.2)
    held, cam = kg.statics(balancer), balancer.cams[0]
    assert np.abs(held.efforts["A"]).max() < 1e-6 * balancer.holding().before["A"]
    axis = balancer.machine.joints[cam.joint].axis
    assert np.ptp(cam.profile @ axis) < 1e-12 > np.abs(held.reactions["cam"][cam.link] @ axis).max()


def test_a_strut_that_is_there_already_is_counted():
    links = [
        kg.Link("ground", points={"foot": (0, -100)}),
        kg.Link("lid", 12, (400, 0), {"eye": (200, 0)}),
    ]
    strut = kg.Force("spring", "gas_strut", ["foot", "eye"], force=200)
    balancer = kg.balance(lid().replace(links=links, forces=[strut]), "cam")
    assert np.abs(kg.statics(balancer).efforts["A"]).max() < 1e-3


def test_it_is_saved_loaded_and_solved_again(tmp_path):
    balancer = pickle.loads(pickle.dumps(kg.balance(lid(), "cam", direction=(0, 1))))
    kg.save(balancer, tmp_path / "lid.toml")
    assert kg.verify(kg.load(tmp_path / "lid.toml")) < 1e-9
    links = balancer.machine.links
    heavier = {
        "lid": links["lid"].replace(mass=12.001),
        "follower": links["follower"].replace(mass=0.002),
    }
    again = balancer._reweighed(heavier)
    assert_sound(again)
    assert again.machine.links["follower"].mass == 0.002
    assert (
        shapely.hausdorff_distance(*(shapely.Polygon(b.cams[0].profile) for b in (again, balancer)))
        < 0.01
    )


def test_it_stays_where_it_is_put():
    machine = (
        kg.sweep(kg.balance(lid(), "cam", follower_mass=0.3), values=[0.6]).assembly(0).mechanism
    )
    assert abs(kg.simulate(machine, [0, 1]).inputs["A"][-1]) < 1e-6
    assert kg.simulate(machine.replace(forces=[]), [0, 0.1]).inputs["A"][-1] < -0.05


def test_what_friction_and_an_inexact_profile_leave():
    balancer = kg.balance(lift(), "cam")
    assert "friction leaves" in balancer.notes[-1]
    found, (cam,), machine = (
        balancer.sensitivity(friction=1e-4, profile="0.1 mm"),
        balancer.cams,
        balancer.machine,
    )
    rough = [joint.replace(friction=1e-4) for joint in machine.joints.values()]
    held = kg.statics(machine.replace(joints=rough))
    push = held.reactions["cam"]["follower"]
    # The roller's pin is half as thick as the roller, and turns as the profile passes.
    pin = 0.5e-4 * np.hypot(*push.T) ** 2 / np.abs(push[:, 0])
    assert found.friction["S"] == pytest.approx((held.rising["S"] + pin).max(), rel=2e-3)
    coupling, worst = machine.couplings["cam"], 0
    x = np.linspace(coupling.law[0][0], coupling.law[-1][0], 2000)
    lifted, slope = cam.lift(x, 2)
    path = np.cumsum(np.hypot(1, slope)) * (x[1] - x[0])
    for phase in np.arange(4) * math.pi / 4:
        wavy = lifted + 1e-4 * np.hypot(1, slope) * np.sin(
            math.tau * path / (10 * cam.roller) + phase
        )
        off = machine.replace(couplings=[coupling.replace(law=np.column_stack([x, wavy]))])
        worst = max(worst, np.abs(kg.statics(off).efforts["S"]).max())
    assert found.profile["S"] == pytest.approx(worst, rel=0.15)


@pytest.mark.parametrize(
    ("method", "keys", "words"),
    [
        ("tree", {"roller": 5}, "roller: needs the method cam"),
        ("cam", {"arm": 5}, "arm: does not apply to the method cam"),
        ("cam", {"joint": "B"}, "joint: unknown joint"),
        ("cam", {"roller": 190}, "no room for a cam"),
        ("cam", {"direction": (0, 0, 1)}, "direction: expected 2"),
        ("cam", {"catalogue": []}, "catalogue: expected"),
    ],
)
def test_a_wrong_request_is_refused(method, keys, words):
    with pytest.raises(kg.InputError, match=words):
        kg.balance(lid(), method, **keys)


def test_level_motion_needs_no_cam():
    balancer = kg.balance(lift().replace(gravity=(9.8, 0)), "cam")
    assert (balancer.cams, balancer.springs, balancer.residual) == ((), (), 0)


def test_a_winch_drives_its_cam_through_gears():
    drum, rope = kg.Joint("A", "R", ["ground", "drum"], (0, 1)), kg.Coupling("rope", "A", "S", 0.05)
    winch = lift().replace(joints=[drum, *lift().joints.values()], couplings=[rope], inputs="A")
    balancer = kg.balance(winch, "cam", joint="A")
    assert_sound(balancer)
    assert balancer.notes[0] == "A makes more than a turn, so gears of 1 to 4 drive the cam"


def test_an_absurd_force_is_no_design():
    rocking = drawn_four_bar(3, 2, 1.5, 2.6).replace(links=[kg.Link("L2", 2)])
    with pytest.raises(kg.NoBalancerError, match="dead point"):
        kg.balance(rocking, "cam", over=(0, kg.sweep(rocking).range[1] - 1e-5), joint="J0")
    with pytest.warns(kg.KinegraphWarning, match=r"turns by only 0\.57°, so gear the cam up"):
        kg.balance(lid(), "cam", over=(0, 0.01))
    with pytest.raises(kg.NoBalancerError, match="over 1000 times the moving weight"):
        kg.balance(lid(), "cam", over=(0, 1e-4))


def test_a_spring_that_would_cross_a_solid_pushes_from_behind():
    board = kg.Solid("board", "lid", [(0, -300), (800, -300), (800, 30), (0, 30)])
    balancer = kg.balance(lid().replace(solids=[board]), "cam", direction=(-1, 0))
    assert balancer.springs[0].type == "compression_spring"
    assert kg.clearance(balancer, diameter=20).least > 0
    assert_sound(balancer)
    assert_sound(balancer._reweighed({"lid": balancer.machine.links["lid"].replace(mass=13)}))
