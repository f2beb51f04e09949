"""Three published paths, beside pylinkage's synthesis and SciPy's differential evolution."""

import runpy
import statistics
import time
from pathlib import Path

import numpy as np
import timing  # noqa: F401
from pylinkage.synthesis import path_generation
from scipy.optimize import differential_evolution

import kinegraph as kg

PATHS = runpy.run_path(str(Path(__file__).parents[1] / "tests/synthesis/paths.py"))["PATHS"]
TURN = np.linspace(0, 2 * np.pi, 240, endpoint=False)


def timed(work, *arguments):
    start = time.process_time()
    return work(*arguments), time.process_time() - start


def ours(points, angles, seed):
    """The best four-bar of pins, scored by a sweep."""
    designs = kg.synthesize_path(points, timing=angles, seed=seed)
    best = next(d for d in designs if all(j.type == "R" for j in d.mechanism.joints.values()))
    return np.sum((kg.sweep(best.mechanism, values=best.values).points[best.point] - points) ** 2)


def misses(curves, points):
    """To the nearest place on each curve, in any order; that is kind to the peers."""
    off = points[:, None] - curves[:, None]
    nearest = np.abs(off).argmin(axis=2)[..., None]
    way = np.gradient(curves, axis=1)[:, None]
    off, way = (np.take_along_axis(each, nearest, 2)[..., 0] for each in (off, way))
    return (np.abs(off - np.clip((off / way).real, -0.5, 0.5) * way) ** 2).sum(axis=1)


def curves(a, b, c, d, p, angles):
    """Of four-bars that are drawn with these pins; NaN where the crank does not get."""
    pin = a + (b - a) * np.exp(1j * angles)
    way = d - pin
    along = (abs(c - b) ** 2 - abs(d - c) ** 2 + abs(way) ** 2) / (2 * abs(way))
    off = np.sign(((c - b) / (d - b)).imag) * np.sqrt(abs(c - b) ** 2 - along**2)
    return pin + (along + 1j * off) * way / abs(way) * (p - b) / (c - b)


def evolved(points, angles):
    points, size = points @ [1, 1j], np.hypot(*np.ptp(points, axis=0))

    def cost(x):
        pins = (points.mean() + size * (x[::2] + 1j * x[1::2]))[..., None]
        found = curves(*pins, TURN if angles is None else angles)
        errors = misses(found, points) if angles is None else (abs(found - points) ** 2).sum(1)
        return np.where(np.isnan(errors), 1e3 + np.isnan(found).sum(axis=1), errors)

    generations = 300 if angles is None else 3000
    settings = {"vectorized": True, "updating": "deferred", "seed": 0}
    return differential_evolution(cost, [(-3, 3)] * 10, maxiter=generations, **settings).fun


def by_pylinkage(points):
    """It meets a few points exactly, and advises at most four; these are spread over the path."""
    four = points[np.linspace(0, len(points), 4, endpoint=False).astype(int)]
    errors = []
    for s in path_generation([*map(tuple, four)]).raw_solutions:
        pins = s.ground_pivot_a, s.crank_pivot_b, s.coupler_pivot_c, s.ground_pivot_d
        (curve,) = curves(*(complex(*pin) for pin in (*pins, s.coupler_point)), TURN[None])
        errors += [misses(curve[None, np.isfinite(curve)], points @ [1, 1j])[0]]
    return min(errors, default=np.inf)


ours(*PATHS["timed loop"][:2], 99)  # compile
for name, (points, angles, to_beat) in PATHS.items():
    errors, times = zip(*(timed(ours, points, angles, seed) for seed in range(5)), strict=True)
    print(
        f"{name}: {sum(error < to_beat for error in errors)} of 5 under {to_beat} (target 5),"
        f" at worst {max(errors):.4g}, in a median of {statistics.median(times):.2f} s (target 2 s)"
    )
    with np.errstate(all="ignore"):
        print(
            "  differential evolution: {:.4g} in {:.2f} s".format(*timed(evolved, points, angles))
        )
        print("  pylinkage: {:.4g} in {:.2f} s".format(*timed(by_pylinkage, points)))
