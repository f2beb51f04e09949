"""Tasks from random linkages, walled in 2 mm beyond their own bars; and the concealed hinge.

Arguments give the numbers of four-bars and of six-bars, by default 24 and 6.
"""

import runpy
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import timing  # noqa: F401

import kinegraph as kg

ROOT = Path(__file__).parents[1]
task = runpy.run_path(str(ROOT / "tests/synthesis/boxed.py"))["task"]


def solve(seed, links):
    """Solved means clear of the walls, and within 1% of the targets' diagonal by a sweep."""
    (kind, call, targets, keywords), start = task(seed, links), time.process_time()
    try:
        best = call(targets, count=1, **keywords)[0]
    except kg.NoSolutionError as error:
        print(f"{links} links, {kind}: {error}")
        return False
    seconds, motion = time.process_time() - start, kg.sweep(best.mechanism, values=best.values)
    off = np.linalg.norm(motion.points[best.point] - targets[:, :2], axis=1).max()
    miss = off / np.hypot(*np.ptp(targets[:, :2], axis=0))
    turned = np.ptp(motion.angles[best.link] - targets[:, 2]) if "poses" in kind else 0
    room = kg.clearance(best, width=keywords["width"]).least
    print(f"{links} links, {kind}: misses by {miss:.3%}, {room:.2f} mm clear, in {seconds:.1f} s")
    return max(miss, turned) <= 0.01 and room >= 0


warnings.simplefilter("ignore", kg.KinegraphWarning)
solve(0, 4)  # compile
counts = dict(zip((4, 6), [*map(int, sys.argv[1:]), *(24, 6)[len(sys.argv) - 1 :]], strict=True))
solved = [solve(seed, links) for links, count in counts.items() for seed in range(count)]
print(f"{sum(solved)} of {len(solved)} are solved (target nine in ten)")

start = time.process_time()
hinge = kg.synthesize_motion(
    [(0, 0, 0), (None, None, "-110deg")],
    max_links=6,
    body=[(0, 400), (-19, -1)],
    obstacles={"side": [(0, 18), (0, 500)], "next door": [(-403, -3), (-19, -1)]},
    region=[(18, 50), (10, 90)],
    body_region=[(18, 90), (0, 30)],
    width=6,
    length_unit="mm",
)[0]
print(f"concealed hinge: {hinge} in {time.process_time() - start:.0f} s (target 60 s)")
