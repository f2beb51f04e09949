"""Continuation stays on its branch."""

import math

import numpy as np
import pytest

import kinegraph as kg
from kinegraph.solvers.continuation.branch import Branch, first_curve
from kinegraph.solvers.drive import drive_of
from tests.builders import elbow


@pytest.mark.parametrize("seed", range(40))
def test_toggles_that_follow_each_other_do_not_hide_one_another(seed):
    """Dyads on one crank each come near a toggle; the traced branch must be the closed form's."""
    random, pin = np.random.default_rng(seed), 0.4 + 0j
    builder = kg.Builder(inputs=["O"]).joint("O", "R", "ground", "crank", at=(0, 0))
    for i, bearing in enumerate(np.cumsum(random.uniform(0.1, 0.8, 5))):
        reach = random.uniform(2, 4)
        pivot, rod = (reach - 0.4) * np.exp(1j * bearing), reach * random.uniform(0.4, 0.6)
        knee = elbow(pin, pivot, rod, reach - rod + 10 ** random.uniform(-8, -2))
        builder.joint(f"B{i}", "R", "crank", f"c{i}", at=(pin.real, pin.imag))
        builder.joint(f"C{i}", "R", f"c{i}", f"r{i}", at=(knee.real, knee.imag))
        builder.joint(f"D{i}", "R", "ground", f"r{i}", at=(pivot.real, pivot.imag))
    drive, turns = drive_of(builder.build()), np.linspace(0, math.tau, 12)
    exact, traced = drive.closed_form(), Branch(first_curve(drive.start))
    assert traced.period == math.tau
    for name, path in exact.solve(turns).points.items():
        assert traced.solve(turns).points[name] == pytest.approx(path, abs=1e-8)
