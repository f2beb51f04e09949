"""Every solution in space: a general six-axis arm beside ssik, and a platform's 40 assemblies.

Needs ``pip install ssik``. Its derivation for the arm takes most of the time, so it comes last.
With twists that are no right angles, that takes several minutes.
"""

import os
import signal
import sys
import time
from pathlib import Path

import numpy as np
import ssik

sys.path.insert(0, str(Path(__file__).parents[1]))

import kinegraph as kg
from kinegraph.solvers.homotopy.monodromy import group_of
from tests.spatial_cases import Arm, forty_pose_platform, miss, tilting_platform

TARGETS = 40
PATIENCE = 100  # seconds
ROWS = (  # twists, reaches and rises; no two neighbouring axes meet or are parallel
    np.radians([90, -90, 90, -90, 90, 0]),
    np.array([0.3, 0.5, 0.2, 0.4, 0.15, 0.3]),
    np.array([0.2, 0.35, 0.5, 0.125, 0.4, 0.25]),
)


def solves(name, solve, arm, targets):
    """The seconds of the first solve and of a later one. It says how many solutions are right."""
    times, count, missed = [], 0, 0
    for values in targets:
        target, pose = arm.target(values), arm.frames(values)[-1]
        start = time.perf_counter()
        found = solve(target, pose)
        times.append(time.perf_counter() - start)
        right = [q for q in found if np.abs(arm.frames(q)[-1] - pose).max() < 1e-6]
        count += len(right)
        missed += not right or miss(np.array(right), values) > 1e-5
    first, later = times[0], np.median(times[1:])
    print(
        f"{name}: first solve {first:.3g} s, later ones {later * 1e3:.3g} ms; {count} right"
        f" solutions, and the pose missed for {missed} of {len(targets)} targets",
        flush=True,
    )
    return first, later, missed


def main():
    os.environ["KINEGRAPH_COMPILE"] = "always"
    kg.assemblies(tilting_platform())  # compiles
    kg.assemblies(forty_pose_platform(rams=True))
    for legs, rams in (("rods", False), ("rams", True)):
        group_of.cache_clear()  # so that it collects its own general roots
        start = time.perf_counter()
        found = kg.assemblies(forty_pose_platform(rams))
        took = time.perf_counter() - start
        print(f"platform on {legs}: {len(found)} of 40 assemblies in {took:.2g} s (target 2 s)")
        assert len(found) == 40

    arm, targets = Arm(*ROWS), np.random.default_rng(0).uniform(-np.pi, np.pi, (TARGETS, 6))

    def ours(target, _):
        return [[*pose.inputs.values()] for pose in kg.inverse_kinematics(arm.mechanism, *target)]

    first, later, missed = solves("kinegraph (targets 2 s and 10 ms)", ours, arm, targets)
    assert not missed
    os.environ["SSIK_DERIVATION_CACHE"] = "off"
    signal.signal(signal.SIGALRM, lambda *_: sys.exit(print(f"ssik: not done in {PATIENCE} s")))
    signal.alarm(PATIENCE)
    peer = ssik.Manipulator.from_dh(*ROWS)
    other = solves("ssik", lambda _, pose: [each.q for each in peer.solve(pose)], arm, targets)
    print(f"first solve {other[0] / first:.0f}× faster, later ones {other[1] / later:.1f}×")


if __name__ == "__main__":
    main()
