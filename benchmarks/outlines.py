"""Four-bars for twenty outlines: does the result depend on the seed?

Arguments give the number of seeds, by default eight, and then the outlines' names.
"""

import statistics
import sys
import time
import warnings

import numpy as np
import timing  # noqa: F401

import kinegraph as kg

TURN = np.linspace(0, 2 * np.pi, 200, endpoint=False)


def arc(center, radius, start, end):
    return center + radius * np.exp(1j * np.radians(np.linspace(start, end, 40)))


def polygon(sides):
    return np.exp(2j * np.pi * np.arange(sides) / sides)


# Each has its corners, the number of targets along them, and whether it is closed.
OUTLINES = {
    "D": (np.r_[-1j, 1j, arc(0.6, 1, 90, -90)], 100, True),
    "square": (polygon(4), 40, True),
    "triangle": (polygon(3), 30, True),
    "slot": (np.r_[arc(2, 0.6, -90, 90), arc(-2, 0.6, 90, 270)], 36, True),
    "drop": (np.r_[2.2, arc(0, 1, 63, 297)], 24, True),
    "heart": (np.r_[-2j, arc(0.8, 0.85, -35, 160), arc(-0.8, 0.85, 20, 215)], 60, True),
    "crescent": (np.r_[arc(0, 1, -90, 90), arc(-1, 2**0.5, 45, -45)], 32, True),
    "eight": (2 * np.sin(TURN) + 0.7j * np.sin(2 * TURN + 0.4), 48, True),
    "bean": ((1 + 0.6 * np.cos(TURN) ** 3 + 0.5 * np.sin(TURN) ** 3) * np.exp(1j * TURN), 20, True),
    "stride": (np.r_[0, 10, 11.2 + 0.5j, 8.5 + 2.4j, 5 + 2.9j, 1 + 2.2j, -1.2 + 0.5j], 16, True),
    "wing": (np.r_[4, 1.5 + 0.55j, arc(0.4 + 0.2j, 0.3, 95, 270)], 50, True),
    "house": (np.r_[0, 2, 2 + 1.2j, 1 + 2.1j, 1.2j], 25, True),
    "L": (np.r_[2j, 0, 1.2], 17, False),
    "J": (np.r_[0.6 + 2.5j, arc(0, 0.6, 0, -180)], 20, False),
    "S": (np.r_[arc(1j, 1, 30, 270), arc(-1j, 1, 90, -150)], 30, False),
    "U": (np.r_[-1 + 2j, arc(0, 1, 180, 360), 1 + 2j], 24, False),
    "Z": (np.r_[2j, 1.5 + 2j, 0, 1.5], 23, False),
    "six": (np.r_[arc(1.2, 2.2, 100, 180), arc(0, 1, 180, 500)], 40, False),
    "wave": (TURN + 0.8j * np.sin(TURN), 25, False),
    "pick and place": (np.r_[0, 1j, 3 + 1j, 3], 21, False),
}


def targets(corners, count, closed):
    """Evenly along the outline."""
    corners = np.append(corners, corners[:closed])
    along = np.r_[0, np.cumsum(abs(np.diff(corners)))]
    points = np.interp(np.linspace(0, along[-1], count, endpoint=not closed), along, corners)
    return np.column_stack([points.real, points.imag])


def miss(points, closed, seed):
    """The best design's root-mean-square miss by a sweep, over the diagonal; and the time."""
    start = time.process_time()
    best = kg.synthesize_path(points, closed=closed, seed=seed, count=1)[0]
    seconds = time.process_time() - start
    off = kg.sweep(best.mechanism, values=best.values).points[best.point] - points
    return np.sqrt(np.sum(off**2) / len(off)) / np.hypot(*np.ptp(points, axis=0)), seconds


if __name__ == "__main__":
    warnings.simplefilter("ignore", kg.KinegraphWarning)
    seeds, names, steady = int((sys.argv[1:] or [8])[0]), sys.argv[2:] or [*OUTLINES], 0
    for _ in range(2):  # compile
        miss(targets(*OUTLINES["square"]), True, 99)
    for name in names:
        points, closed = targets(*OUTLINES[name]), OUTLINES[name][2]
        misses, times = zip(*(miss(points, closed, seed) for seed in range(seeds)), strict=True)
        steady += max(misses) <= 1.25 * min(misses)
        print(
            f"{name}: misses by {min(misses):.3%} to {max(misses):.3%}, a ratio of"
            f" {max(misses) / min(misses):.2f}, in a median of {statistics.median(times):.2f} s"
        )
    print(f"{steady} of {len(names)} have their worst seed within 25% of their best (target: all)")
