"""``cam`` against published figures, and against followers that are set on its polygon."""

import math

import ezdxf
import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import kinegraph as kg
from tests.cams import QUARTERS, SWING, THIRDS, dropped, placed, polygon

pytestmark = pytest.mark.filterwarnings("error")
MM = {"length_unit": "mm"}
FOLLOWERS = {
    "roller": (THIRDS, {"roller": 10, "offset": 7}),
    "knife edge": (THIRDS, {"roller": 0, "clockwise": True}),
    "flat face": (THIRDS[2:] + THIRDS[:2], {"offset": 5}),
    "swinging roller": (SWING, {"roller": 10, "arm": 80}),
    "roller on a given pivot": (SWING, {"roller": 10, "arm": 80, "pivot": 95, "clockwise": True}),
    "swinging face": (SWING, {"arm": 80, "offset": 6, "direction": (1, 2)}),
}


def test_the_published_base_circles():
    """From the manual of the Python package ``mechanism``."""
    flat = kg.cam(QUARTERS, min_radius="0.25 in", length_unit="in")
    assert (flat.base, flat.face_width) == pytest.approx((1.892631, 2.546479), abs=5e-7)
    assert flat.least_radius == pytest.approx(0.25)
    assert kg.cam(QUARTERS, roller=0.5, length_unit="in").base == pytest.approx(1.250945, abs=5e-7)
    assert kg.cam(THIRDS, roller=10, **MM).base == pytest.approx(14.2901, abs=5e-5)


@pytest.mark.parametrize(
    ("offset", "angles"), [(0, (-17.847, 15.843)), (10, (-26.669, 6.615)), (-10, (-8.817, 24.912))]
)
def test_the_published_pressure_angles(offset, angles):
    cam = kg.cam(THIRDS, roller=10, base=40, offset=offset, **MM)
    found = np.degrees([cam.pressure_angles.min(), cam.pressure_angles.max()])
    assert found == pytest.approx(angles, abs=6e-4)
    assert offset or cam.least_radius == pytest.approx(37.774, abs=5e-4)


def test_a_harmonic_law_under_a_flat_face_is_an_eccentric_circle():
    cam = kg.cam([("harmonic", "180deg", 20), ("harmonic", "180deg", -20)], base=15, **MM)
    assert np.hypot(*(cam.profile - [0, -10]).T) == pytest.approx(25)
    assert not cam.notes


@pytest.mark.parametrize("name", FOLLOWERS)
def test_the_follower_touches_the_polygon_and_never_cuts_it(name):
    law, keys = FOLLOWERS[name]
    cam = kg.cam(law, **keys, **MM)
    motion, slack = kg.sweep(cam, 61), 1e-5 * cam.machine.size
    edges, coupling = placed(motion, "cam", cam.profile), cam.machine.couplings["lift"]
    centers = motion.points[coupling.center] @ [1, 1j]
    if cam.roller is None:
        normals = complex(*coupling.face) * np.exp(1j * motion.angles["follower"])
        gaps = ((centers[:, None] - edges) / normals[:, None]).real.min(axis=1)
    else:
        rims = [polygon(edge).exterior for edge in edges]
        gaps = shapely.distance(rims, shapely.points(centers.real, centers.imag)) - cam.roller
    assert np.abs(gaps).max() < slack
    assert np.hypot(*cam.profile.T).min() == pytest.approx(cam.base, abs=slack)
    limits = np.degrees(np.abs(cam.pressure_angles).max()) / 30, 2 / cam.least_radius
    assert max(limits) == pytest.approx(1, abs=1e-4) or "arm" in keys


@given(
    st.integers(2, 8),
    st.integers(2, 8),
    st.integers(0, 4),
    st.integers(-3, 3),
    st.sampled_from([1e-3, 1, 25]),
)
def test_a_sized_cam_is_sound_at_any_scale(rise, fall, roller, offset, scale):
    law = [
        ("modified_trapezoid", f"{20 * rise}deg", 8 * scale),
        ("polynomial_4567", f"{20 * fall}deg", -8 * scale),
    ]
    law += [("dwell", f"{360 - 20 * (rise + fall)}deg")]
    cam = kg.cam(law, roller=3 * roller * scale, offset=offset * scale)
    assert polygon(cam.profile @ [1, 1j]).is_valid
    limits = np.abs(cam.pressure_angles).max() / math.radians(30), 0.8 * scale / cam.least_radius
    assert max(limits) == pytest.approx(1, abs=2e-4)


@pytest.mark.parametrize("name", FOLLOWERS)
def test_every_link_is_in_equilibrium_with_a_force_along_the_normal(name):
    law, keys = FOLLOWERS[name]
    cam = kg.cam(law, follower_mass=2, **keys, **MM)
    held = kg.statics(cam, 36)
    push, pressure = (
        held.reactions["lift"]["follower"],
        np.interp(held.motion.inputs["A"], cam.angles, cam.pressure_angles),
    )
    assert held.reactions["A"]["cam"] == pytest.approx(push)
    assert held.reactions["S"]["follower"] + push == pytest.approx(
        np.tile([0, 2 * 9.80665], (37, 1))
    )
    if "arm" not in keys:
        assert np.hypot(*push.T) == pytest.approx(2 * 9.80665 / np.cos(pressure), rel=1e-5)
    if cam.roller is not None:  # it passes through the roller's centre
        x, y = held.motion.points["roller"].T
        torque = (x * push[:, 1] - y * push[:, 0]) * (-1 if keys.get("clockwise") else 1)
        assert held.efforts["A"] == pytest.approx(torque, abs=1e-6)


def test_friction_in_the_guide_feels_the_pressure_angle():
    cam = kg.cam(THIRDS, roller=10, follower_mass=2, **MM)
    joints = {**cam.machine.joints, "S": cam.machine.joints["S"].replace(friction=0.2)}
    held = kg.statics(cam.machine.replace(joints=joints), values=[cam.angles[200]])
    slope = math.tan(cam.pressure_angles[200])
    assert held.rising["A"] == pytest.approx(held.efforts["A"] / (1 - 0.2 * slope))


def test_the_jump_speed_of_an_eccentric():
    law = [("harmonic", "180deg", "30 mm"), ("harmonic", "180deg", "-30 mm")]
    keys = {"follower_mass": 0.9, "stiffness": "1 N/mm", "preload": 2.5, "gravity": (0, 0)}
    with pytest.warns(kg.KinegraphWarning, match=r"jumps from 49.07 rad/s \(468.5 rpm\)"):
        cam = kg.cam(law, base=0.025, speed="500rpm", **keys)
    assert cam.jump_speed == pytest.approx(math.sqrt(32.5 / (0.9 * 0.015)))
    with pytest.warns(kg.KinegraphWarning, match=r"couplings.lift.*142.7.*217.3.*468.5 rpm"):
        kg.dynamics(cam, speed="500rpm")


@pytest.mark.parametrize("name", FOLLOWERS)
def test_a_designed_spring_holds_up_to_its_jump_speed(name):
    law, keys = FOLLOWERS[name]
    cam = kg.cam(law, follower_mass=0.5, speed="600rpm", **keys, **MM)
    assert cam.jump_speed == pytest.approx(20 * math.pi * math.sqrt(1.3))
    kg.dynamics(cam, speed=0.999 * cam.jump_speed)
    with pytest.warns(kg.KinegraphWarning, match="lifts off"):
        kg.dynamics(cam, speed=1.003 * cam.jump_speed)


@pytest.mark.parametrize(
    ("law", "keys", "words"),
    [
        (QUARTERS, {"base": 0.3}, "undercuts near.*a base of 1.74.* would do"),
        (QUARTERS, {"base": 0.05, "roller": 1.2}, "undercuts.*smaller roller"),
        (QUARTERS, {"base": 1, "roller": 0.1, "offset": 3}, "misses a circle"),
        (QUARTERS[:3], {}, "does not close"),
        ([[0, 0], [1, 1], [2, 0]], {}, "does not close: it covers 114.59"),
        ([("linear", "180deg", 1), ("linear", "180deg", -1)], {}, "velocity jumps"),
        ([("dwell", "360deg")], {}, "never moves"),
        (THIRDS, {"arm": 80}, 'lifts as "20deg"'),
        (QUARTERS, {"max_pressure_angle": 30}, 'write degrees as "30deg"'),
        (QUARTERS, {"speed": 5}, "follower_mass"),
        (QUARTERS, {"roller": -1, "pivot": 3}, "roller: must not be negative(.|\n)*pivot"),
    ],
)
def test_what_cannot_be_cut_is_refused_with_a_cure(law, keys, words):
    with pytest.raises(kg.InputError, match=words):
        kg.cam(law, **keys)


def test_a_limit_that_is_broken_is_told():
    with pytest.warns(kg.KinegraphWarning, match=r"pressure angle reaches 46.3°.*base of 1.551"):
        kg.cam(QUARTERS, base=0.6, roller=0.2)
    with pytest.warns(kg.KinegraphWarning, match="curvature is only 0.157"):
        kg.cam(QUARTERS, base=1.8, min_radius=0.25)
    with pytest.raises(kg.NoSolutionError, match="move the `pivot`"):
        kg.cam(SWING, roller=10, arm=80, pivot=20, **MM)


def test_tolerances_keep_the_profile_as_it_is_cut():
    cam = kg.cam(THIRDS, roller=10, offset=4, **MM)
    motion = kg.sweep(cam, values=[1.0, 4.0])
    by = kg.dimension_derivatives(motion, "S")
    center, step = complex(*cam.machine.links["follower"].points["roller"]), 0.2
    for k, edge in enumerate(placed(motion, "cam", cam.profile)):
        slope = np.diff([dropped(edge + shift, center, 1j, 10) for shift in (-step, step)])[0] / (
            2 * step
        )
        assert by["ground", "A"][k, 1] == pytest.approx([slope, 1], abs=2e-3)
        assert by["follower", "roller"][k, 1] == pytest.approx([-slope, -1], abs=2e-3)
    with pytest.raises(kg.InputError, match="would give another law"):
        kg.sweep_batch(cam, at={"A": [(0, 0), (1, 0)]})


def test_a_cam_is_the_same_when_it_is_redrawn_and_loaded(tmp_path):
    for law, keys in FOLLOWERS["swinging face"], FOLLOWERS["roller"]:
        cam = kg.cam(law, **keys, **MM)
        motion = kg.sweep(cam, values=[1.0])
        kg.save(motion.assembly(0).mechanism, tmp_path / "cam.toml")
        kg.save_profile(kg.load(tmp_path / "cam.toml"), tmp_path / "cam.csv")
        loaded = np.loadtxt(tmp_path / "cam.csv", delimiter=",", skiprows=1) @ [1, 1j]
        turned = polygon(placed(motion, "cam", cam.profile)[0])
        assert shapely.hausdorff_distance(polygon(loaded), turned) < 1e-5 * cam.machine.size


def test_the_drawings_hold_the_profile_at_true_size(tmp_path):
    cam = kg.cam(QUARTERS, roller=0.5, length_unit="in")
    for name in ("cam.dxf", "cam.svg"):
        kg.save_profile(cam, tmp_path / name, bore="12.7 mm")
    drawing = ezdxf.readfile(tmp_path / "cam.dxf")
    (edge,), (hole,) = (drawing.query(f'*[layer=="{k}"]') for k in ("OUTLINES", "HOLES"))
    assert (drawing.units, edge.closed, hole.dxf.radius) == (1, True, pytest.approx(0.25))
    assert np.array(edge.get_points("xy")) == pytest.approx(cam.profile)
    text = (tmp_path / "cam.svg").read_text()
    corners = np.array(
        [k.split(",") for k in text.split('d="M')[1].split("Z")[0].split("L")], float
    )
    assert corners * [1, -1] == pytest.approx(cam.profile, abs=1e-7)
    width = float(text.split('viewBox="')[1].split()[2])
    assert float(text.split(' width="')[1].split("mm")[0]) == pytest.approx(25.4 * width)
    for keys, words in ({"bore": 3}, "cut through"), ({"name": "x"}, "unknown cam"):
        with pytest.raises(kg.InputError, match=words):
            kg.save_profile(cam, tmp_path / "no.dxf", **keys)
    with pytest.raises(kg.InputError, match="must end in"):
        kg.save_profile(cam, tmp_path / "no.png")


def test_the_chart_shows_the_rates_at_a_speed():
    from matplotlib.figure import Figure

    axes = kg.plot_cam(kg.cam(QUARTERS, roller=0.5, length_unit="in"), Figure(), speed="60rpm")
    peaks = [ax.lines[-1].get_ydata().max() for ax in axes]
    assert peaks == pytest.approx([1, 8, 32 * math.pi, 256 * math.pi**2, 30], rel=1e-3)
    assert axes[2].get_ylabel() == "acceleration\n(in/s²)"


def test_the_cam_itself_must_clear_a_solid():
    cam = kg.cam(THIRDS, roller=10, base=15, **MM)
    wall = kg.Solid("wall", "ground", [(40, -50), (60, -50), (60, 50), (40, 50)])
    found = kg.clearance(cam.machine.replace(solids=[wall]))
    assert (found.least, found.between) == (pytest.approx(5, abs=5e-3), ("wall", "lift"))
    with pytest.raises(kg.NoSolutionError, match="dwells"):
        kg.time_ratio(cam, "S")
