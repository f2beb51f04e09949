"""Time an RSSR sweep beside a warm-started fsolve loop."""

import math

import numpy as np
from scipy.optimize import fsolve
from timing import race

import kinegraph as kg


def rssr():
    mechanism = kg.example("rssr")
    a, b, c, d = (np.array(mechanism.joints[name].at) for name in "ABCD")
    crank, rocker = (np.array(mechanism.joints[name].axis) for name in "AD")
    b_across, c_across, rod = np.cross(crank, b - a), np.cross(rocker, c - d), math.dist(b, c)

    def ball(angle):
        return d + math.cos(angle) * (c - d) + math.sin(angle) * c_across

    def theirs():
        """The one equation that is left when the loop is reduced by hand."""
        angle, path = math.tau, []  # away from zero, where fsolve's relative steps vanish
        for turn in np.linspace(0, math.tau, 361):
            pin = a + math.cos(turn) * (b - a) + math.sin(turn) * b_across
            gap = lambda x, pin=pin: np.linalg.norm(ball(x[0]) - pin) - rod  # noqa: E731
            angle = fsolve(gap, angle, xtol=1e-10, full_output=True)[0][0]
            path.append(ball(angle))
        return path

    def ours():
        return kg.sweep(mechanism, 360).points["C"]

    assert np.abs(ours() - theirs()).max() < 1e-9
    race("RSSR sweep", ours, theirs, "fsolve", 50, 100)


if __name__ == "__main__":
    rssr()
