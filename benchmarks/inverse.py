"""Every solution in space: a general six-axis arm beside ssik, and a platform's 40 assemblies.

Needs ``pip install ssik``. Its derivation for an arm takes most of the time, and it keeps that on
disk, so every run draws a new arm.
"""

import sys
import time
from pathlib import Path

import numpy as np
import ssik
from timing import seconds

sys.path.insert(0, str(Path(__file__).parents[1]))

import kinegraph as kg
from kinegraph.solvers.homotopy.monodromy import group_of
from tests.spatial_cases import Arm, forty_pose_platform, miss, tilting_platform

TARGETS = 40


def timed(work):
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def main():
    random = np.random.default_rng(seed := time.time_ns() % 10**6)
    rows = random.uniform(0.3, 2.8, 6), *random.uniform(0.1, 0.6, (2, 6))
    kg.assemblies(tilting_platform())  # compiles
    kg.assemblies(forty_pose_platform(rams=True))
    group_of.cache_clear()  # so that the first solve collects its own general roots

    arm, peer = Arm(*rows), ssik.Manipulator.from_dh(*rows)
    times, counts = [], np.zeros((2, 2), dtype=int)
    for values in random.uniform(-np.pi, np.pi, (TARGETS, 6)):
        target, pose = arm.target(values), arm.frames(values)[-1]
        ours, own = timed(lambda target=target: kg.inverse_kinematics(arm.mechanism, *target))
        theirs, other = timed(lambda pose=pose: peer.solve(pose))
        times.append((own, other))
        for count, found in zip(
            counts,
            ([[*each.inputs.values()] for each in ours], [each.q for each in theirs]),
            strict=True,
        ):
            right = [q for q in found if np.abs(arm.frames(q)[-1] - pose).max() < 1e-6]
            count += len(right), not right or miss(np.array(right), values) > 1e-5
    (own, other), later = times[0], np.median(times[1:], axis=0) * 1e3
    print(
        f"arm {seed}, first solve: {own:.2g} s (target 2 s) against {other:.2g} s for ssik:"
        f" {other / own:.0f}×"
    )
    print(
        f"later solves: {later[0]:.2g} ms (target 10 ms) against {later[1]:.2g} ms for ssik:"
        f" {later[1] / later[0]:.1f}×"
    )
    for name, (right, missed) in zip(("kinegraph", "ssik"), counts, strict=True):
        print(f"{name}: {right} right solutions; the pose missed for {missed} of {TARGETS} targets")
    assert not counts[0, 1]

    for legs, rams in (("rods", False), ("rams", True)):
        group_of.cache_clear()
        found = []
        took = seconds(
            lambda found=found, rams=rams: found.extend(kg.assemblies(forty_pose_platform(rams)))
        )
        print(f"platform on {legs}: {len(found)} of 40 assemblies in {took:.2g} s (target 2 s)")
        assert len(found) == 40


if __name__ == "__main__":
    main()
