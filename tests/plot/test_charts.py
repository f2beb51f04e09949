"""Charts of energy, torque and transmission angle."""

import numpy as np
import pytest

import kinegraph as kg
from tests.builders import axes, level_pendulum, published_balancer


def curves(ax):
    return {line.get_label(): line.get_ydata() for line in ax.lines}


def test_the_total_energy_is_flat():
    energy = curves(kg.plot_energy(published_balancer("Watt"), axes()))
    assert energy["total"] == pytest.approx(energy["gravity"] + energy["springs"])
    assert np.ptp(energy["total"]) < 1e-9 * np.ptp(energy["gravity"])


def test_the_springs_cancel_the_torque():
    torque = curves(kg.plot_torque(published_balancer("Watt"), axes()))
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


def test_designs_are_shown_over_their_own_range_with_their_real_parts():
    over = {"J0": (0.2, 1)}
    balancer, part = (
        kg.balance(level_pendulum(), over=over),
        kg.CatalogueSpring("a", 500, 0.05, 10, 0.3),
    )
    room = {"arm_range": (0.1, 0.25), "anchor_range": (0.05, 0.12), "mounting": "direct"}
    parts = kg.choose_springs(balancer, [part], **room, tolerance=1)
    below = {"ground": [(-0.1, 0.1), (-0.3, -0.1)], "arm": [(0.2, 0.5), 0]}
    placed = kg.place_spring(level_pendulum(), "gas_strut", below, over=over)
    for design, holding in [(d, d.holding) for d in (parts, placed)] + [
        (balancer, balancer.holding())
    ]:
        bare, sprung = kg.plot_torque(design, axes(), steps=720).lines
        assert bare.get_xdata()[[0, -1]] == pytest.approx(np.degrees([0.2, 1]))
        assert np.abs(bare.get_ydata()).max() == pytest.approx(holding.before["J0"])
        assert np.abs(sprung.get_ydata()).max() == pytest.approx(holding.after["J0"], abs=1e-9)
    bare, sprung = kg.plot_torque(placed.machine, axes()).lines  # as far as the strut lets it go
    assert np.array_equal(bare.get_xdata(), sprung.get_xdata())
    assert bare.get_ydata() == pytest.approx(9.80665 * np.cos(np.radians(bare.get_xdata())))
    assert np.ptp(curves(kg.plot_energy(placed, axes()))["total"]) < 0.5
