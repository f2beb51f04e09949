"""The least and greatest values of a quantity over a motion."""

import numpy as np
import pytest

import kinegraph as kg
from tests.builders import drawn_four_bar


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
    mechanism = drawn_four_bar(1.0001, 1, 2, 2.00005)
    found = kg.extrema(mechanism, lambda m: np.abs(m.angular_velocities["L3"]), speed=1)
    dense = kg.sweep(mechanism, values=np.linspace(-1.001, -0.999, 20001), speed=1)
    assert found.max == pytest.approx(np.abs(dense.angular_velocities["L3"]).max(), rel=1e-6)
