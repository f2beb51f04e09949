"""Pictures that need a motion: traces, animations and charts."""

import numpy as np
import pytest
from PIL import Image

import kinegraph as kg
from kinegraph.plot.painter import Painter
from kinegraph.plot.subject import moving_picture, read_subject
from tests import test_freedoms as freedoms
from tests.balancer_cases import CASES
from tests.test_plot import axes, centers, overlaps, reference, shapes


def curves(ax):
    return {line.get_label(): line.get_ydata() for line in ax.lines}


def test_a_trace_is_the_points_curve():
    four_bar = kg.example("four-bar")
    (curve,) = shapes(kg.draw(four_bar, axes(), trace="tip"), "trace")
    assert curve == pytest.approx(kg.sweep(four_bar).points["tip"])


def test_a_motion_shows_its_first_pose_and_its_named_points():
    motion = kg.sweep(kg.example("four-bar"), values=[1.0, 1.5, 2.0])
    ax = kg.draw(motion, axes())
    assert centers(ax, "pin") == pytest.approx(np.array([motion.points[j][0] for j in "ABCD"]))
    assert np.array(shapes(ax, "trace")) == pytest.approx(motion.points["tip"][None])


def test_a_motion_by_dimensions_is_drawn_where_it_is():
    builder = kg.Builder().joint("A", "R", "ground", "arm").link("ground", points={"A": (1, 2)})
    pendulum = builder.link("arm", points={"A": (5, 5), "tip": (6, 5)}).build()
    motion = kg.sweep(pendulum, values=[0.7, 1.0])
    ax = kg.draw(motion, axes())
    assert centers(ax, "pin")[0] == pytest.approx([1, 2])
    assert centers(ax, "point")[0] == pytest.approx(motion.points["tip"][0])


@pytest.mark.filterwarnings("ignore::kinegraph.KinegraphWarning")
@pytest.mark.parametrize("name", CASES)
def test_the_moving_coils_store_the_energy_that_gravity_loses(name):
    balancer = reference(name)
    painter = Painter(axes(), moving_picture(read_subject(balancer), (), 6)[0], labels=False)
    masses = [link.mass for link in balancer.mechanism.links.values() if link.mass]
    energies = []
    for pose in range(7):
        painter.show(pose)
        lengths = [np.linalg.norm(coil[-1] - coil[0]) for coil in shapes(painter.ax, "coil")]
        stored = np.dot([s.stiffness / 2 for s in balancer.springs], np.square(lengths))
        energies.append([stored, 9.80665 * np.dot(masses, centers(painter.ax, "mass")[:, 1])])
    assert np.ptp(np.sum(energies, axis=1)) < 1e-6 * np.ptp(energies, axis=0).min()


def test_a_guide_covers_its_sliders_travel():
    mechanism = kg.example("slider-crank")
    picture, _ = moving_picture(read_subject(mechanism), (), 24)
    rails = shapes(Painter(axes(), picture, labels=False).ax, "ground")
    rail = max((line[:, 0] for line in rails), key=np.ptp)
    travel = kg.sweep(mechanism).points["D"][:, 0]
    assert rail.min() < travel.min() < travel.max() < rail.max()


@pytest.mark.parametrize(("driver", "frames"), [("A", 6), ("D", 12)])
def test_a_crank_goes_round_and_a_rocker_there_and_back(driver, frames, tmp_path):
    mechanism = kg.example("four-bar").replace(inputs=driver)
    kg.save_picture(mechanism, tmp_path / "a.gif", steps=6, dpi=40, trace=["tip"])
    with Image.open(tmp_path / "a.gif") as image:
        assert (image.n_frames, image.info["loop"]) == (frames, 0)


def test_a_spatial_mechanism_is_traced_and_animated(tmp_path):
    motion = kg.sweep(freedoms.bennett().build(), 5, input="J0", to=1.0)
    assert overlaps(kg.draw(motion, axes(projection="3d"))) == []
    kg.save_picture(motion, tmp_path / "a.gif", dpi=40)
    with Image.open(tmp_path / "a.gif") as image:
        assert image.n_frames == 10


def test_a_structure_has_no_animation(cli, tmp_path):
    run = cli("draw", "truss5", "-o", tmp_path / "a.gif")
    assert (run.status in (2, 3), list(tmp_path.iterdir())) == (True, [])


def test_the_total_energy_is_flat():
    energy = curves(kg.plot_energy(reference("Watt"), axes()))
    assert energy["total"] == pytest.approx(energy["gravity"] + energy["springs"])
    assert np.ptp(energy["total"]) < 1e-9 * np.ptp(energy["gravity"])


def test_the_springs_cancel_the_torque():
    torque = curves(kg.plot_torque(reference("Watt"), axes()))
    assert np.abs(torque["with springs"]).max() < 1e-6 * np.abs(torque["without springs"]).max()


def test_a_pendulums_torque_is_weight_times_lever():
    builder = kg.Builder().joint("$A^$", "R", "ground", "arm", at=(0, 0))
    ax = kg.plot_torque(builder.link("arm", mass=2, com=(0.5, 0)).build(), axes())
    (line,) = ax.lines
    assert line.get_ydata() == pytest.approx(9.80665 * np.cos(np.radians(line.get_xdata())))
    ax.figure.canvas.draw()
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("$A^$ (°)", "holding torque (N·m)")


def test_a_sliding_input_is_held_by_a_force():
    ax = kg.plot_torque(kg.example("slider-crank").replace(inputs="D"), axes())
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("D (m)", "holding force (N)")
    assert np.isfinite(curves(ax)["without springs"]).all()


def test_the_transmission_angle_is_in_degrees():
    four_bar = kg.example("four-bar")
    (line,) = kg.plot_transmission(four_bar, "C", axes()).lines
    assert np.radians(line.get_ydata()) == pytest.approx(kg.sweep(four_bar).transmission_angle("C"))


def test_charts_refuse_what_they_cannot_plot():
    with pytest.raises(kg.InputError, match="expected a Balancer"):
        kg.plot_energy(kg.example("watt"))
    with pytest.raises(kg.InputError, match="unknown joint"):
        kg.plot_transmission(kg.example("watt"), "Z")
    with pytest.raises(kg.NoBalancerError, match="gravity does work"):
        kg.plot_energy(next(d for d in kg.derive(kg.example("truss5")) if d.reason))
