"""Every solution in space: a general six-axis arm beside ssik, and a platform's 40 assemblies.

Needs ``pip install ssik``. Each program runs twice as a process of its own: first with its cache
empty, then with what it kept there. The first target's time includes importing the program and
building the arm. ssik's derivation takes most of the run.
"""

import json
import sys
import tempfile
import time

import numpy as np
from releases import HERE, process

sys.path.insert(0, str(HERE))

ROWS = (  # twists, reaches and rises; no two neighbouring axes meet or are parallel
    np.radians([90, -90, 90, -90, 90, 0]),
    np.array([0.3, 0.5, 0.2, 0.4, 0.15, 0.3]),
    np.array([0.2, 0.35, 0.5, 0.125, 0.4, 0.25]),
)
POSES = np.random.default_rng(0).uniform(-np.pi, np.pi, (200, 6))


def ours():
    import kinegraph as kg
    from tests.spatial_cases import Arm

    arm = Arm(*ROWS).mechanism
    return lambda target, _: [[*p.inputs.values()] for p in kg.inverse_kinematics(arm, *target)]


def theirs():
    import ssik

    arm = ssik.Manipulator.from_dh(*ROWS)
    return lambda _, matrix: [each.q.tolist() for each in arm.solve(np.array(matrix))]


def child(name, file):
    """Print the processor seconds and the solutions of each target in the file."""
    with open(file, encoding="utf-8") as stream:
        targets = json.load(stream)
    start, times, found = time.process_time(), [], []
    solve = {"kinegraph": ours, "ssik": theirs}[name]()
    for target in targets:
        found.append(solve(*target))
        times.append(time.process_time() - start)
        start = time.process_time()
    print(json.dumps([times, found]))


def arms():
    from tests.spatial_cases import Arm, miss

    arm = Arm(*ROWS)
    targets = [(arm.target(pose), arm.frames(pose)[-1]) for pose in POSES]
    with tempfile.TemporaryDirectory() as cache:
        with open(file := f"{cache}/targets.json", "w", encoding="utf-8") as stream:
            json.dump(targets, stream, default=np.ndarray.tolist)
        for name in ("kinegraph", "ssik"):
            for state in ("empty", "filled"):
                printed = process(
                    [__file__, name, file], NUMBA_CACHE_DIR=cache, XDG_CACHE_HOME=cache
                )
                times, found = json.loads(printed[0].splitlines()[-1])
                right = [
                    [q for q in rows if np.abs(arm.frames(q)[-1] - matrix).max() < 1e-6]
                    for rows, (_, matrix) in zip(found, targets, strict=True)
                ]
                missed = sum(
                    not rows or miss(np.array(rows), pose) > 1e-5
                    for rows, pose in zip(right, POSES, strict=True)
                )
                assert not (missed and name == "kinegraph")
                print(
                    f"{name}, cache {state}: first target {times[0]:.1f} s, all {len(times)} in"
                    f" {sum(times):.1f} s, median {np.median(times) * 1e3:.2g} ms;"
                    f" {sum(map(len, right))} right solutions, {missed} poses missed",
                    flush=True,
                )


def platforms():
    import timing  # noqa: F401

    import kinegraph as kg
    from kinegraph.solvers.homotopy.monodromy import group_of
    from tests.spatial_cases import forty_pose_platform, tilting_platform

    kg.assemblies(tilting_platform())  # compiles
    kg.assemblies(forty_pose_platform(rams=True))
    for legs, rams in (("rods", False), ("rams", True)):
        group_of.cache_clear()  # so that it keeps nothing from the call before
        start = time.perf_counter()
        found = kg.assemblies(forty_pose_platform(rams))
        took = time.perf_counter() - start
        print(f"platform on {legs}: {len(found)} of 40 assemblies in {took:.2g} s (target 2 s)")
        assert len(found) == 40


if __name__ == "__main__":
    if sys.argv[1:]:
        child(*sys.argv[1:])
    else:
        arms()
        platforms()
