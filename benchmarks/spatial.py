"""Time an RSSR sweep and the five-bar's extrema beside the same work in SciPy."""

import math
from fractions import Fraction

import numpy as np
from scipy.optimize import fsolve, minimize_scalar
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


def five_bars():
    shape = 1, 0.2, 0.15, math.radians(60), (0.8, 0.36, 0.48), math.radians(20), math.radians(45)
    ratios = [Fraction(ratio) for ratio in ("1", "-1", "2", "-3/2", "17/12")]

    def sampled(ratio):
        """Ten samples a degree; only the least and the greatest are polished."""
        l1, l2, l5, xi, axis, alpha0, beta0 = shape
        pivot = l1 * np.array([math.cos(xi), math.sin(xi), 0])
        e2 = np.array([-axis[1], axis[0], 0]) / math.hypot(*axis[:2])
        e3, u = np.cross(axis, e2), float(ratio)

        def length(alpha):
            first, second = alpha0 + alpha, beta0 + u * alpha
            x, y, z = (pivot + l2 * (np.outer(np.cos(first), e2) + np.outer(np.sin(first), e3))).T
            return np.sqrt(x**2 + (y - l5 * np.cos(second)) ** 2 + (z - l5 * np.sin(second)) ** 2)

        step = math.tau / 3600
        alphas = np.arange(3600 * ratio.denominator) * step
        lengths, found = length(alphas), []
        for sign in (1, -1):
            near = alphas[np.argmin(sign * lengths)]
            best = minimize_scalar(
                lambda alpha, sign=sign: sign * length(alpha)[0],
                bounds=(near - step, near + step),
                options={"xatol": 1e-8},
            )
            found.append(sign * best.fun)
        return found

    def ours():
        found = [kg.FiveBar(*shape, ratio).extrema() for ratio in ratios]
        return [[each.min, each.max] for each in found]

    def theirs():
        return [sampled(ratio) for ratio in ratios]

    assert np.abs(np.subtract(ours(), theirs())).max() < 1e-12
    race("extrema of five five-bars", ours, theirs, "sampling with a polish", 20, 200)


if __name__ == "__main__":
    rssr()
    five_bars()
