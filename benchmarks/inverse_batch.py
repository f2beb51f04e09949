"""10,000 targets of a UR5 and a PUMA on one thread, beside EAIK. Needs ``pip install eaik``.

Each side has its arm built and its targets ready, in its own form. Ours also checks each solution
and sorts them; EAIK's are left in its result objects.

``inverse_batch.py RELEASE`` also times single targets in a release, a folder or a git revision.
"""

import json
import sys
import time

import numpy as np
from releases import HERE, checkout, process
from timing import race

sys.path.append(str(HERE))  # for the arms; a release's own package comes first

import kinegraph as kg
from tests.spatial_cases import Arm, miss, parallel_axes_arm, wrist_arm

ARMS = {"UR5": parallel_axes_arm(), "PUMA": wrist_arm()}
POSES = np.random.default_rng(0).uniform(-np.pi, np.pi, (10_000, 6))


def single():
    """For each arm, the median seconds of ``inverse_kinematics``, and its answers."""
    found = {}
    for name, arm in ARMS.items():
        times, answers = [], []
        for target in [*map(arm.target, POSES[:100])]:
            start = time.process_time()
            poses = kg.inverse_kinematics(arm.mechanism, *target)
            times.append(time.process_time() - start)
            answers += [[*pose.inputs.values(), pose.reachable] for pose in poses]
        found[name] = np.median(times), answers
    return found


def targets(arm, poses):
    points, angles = zip(*map(arm.target, poses), strict=True)
    return {"tip": np.array([p["tip"] for p in points])}, {
        "hand": np.array([a["hand"] for a in angles])
    }


def batch(name, arm):
    from eaik.IK_DH import DhRobot

    peer, given = DhRobot(*map(np.array, zip(*arm.rows, strict=True))), targets(arm, POSES)
    matrices = [peer.fwdKin(pose) for pose in POSES]
    ours, differing = kg.inverse_batch(arm.mechanism, *given), 0
    for pose, matrix, rows, count in zip(POSES, matrices, ours.values, ours.counts, strict=True):
        answer = peer.IK(matrix)
        exact = np.asarray(answer.Q)[~np.asarray(answer.is_LS, dtype=bool)]
        assert miss(rows[:count], pose) < 1e-6
        differing += len(exact) != count or any(miss(rows[:count], row) > 1e-6 for row in exact)
    print(f"{name}: {ours.counts.sum()} solutions; EAIK differs for {differing} targets")
    for title, theirs in (
        ("EAIK's IK", lambda: [peer.IK(matrix) for matrix in matrices]),
        ("its IK_batched", lambda: peer.IK_batched(matrices, 1)),
    ):
        race(f"  {name}", lambda: kg.inverse_batch(arm.mechanism, *given), theirs, title, 1, 3)
    rough = Arm(*(np.transpose(arm.rows) + np.random.default_rng(0).uniform(-4e-6, 4e-6, (3, 6))))
    given = targets(rough, POSES[:2000])
    kg.inverse_batch(rough.mechanism, *given)
    start = time.process_time()
    kg.inverse_batch(rough.mechanism, *given)
    print(f"  with every dimension off by 4e-6: {(time.process_time() - start) * 500:.0f} µs each")


def main(release=None):
    for name, arm in ARMS.items():
        batch(name, arm)
    ours, theirs = single(), {}
    if release:
        with checkout(release) as folder:
            theirs = json.loads(
                process([__file__, "--single"], folder, KINEGRAPH_COMPILE="always")[0]
            )
    for name, (seconds, answers) in ours.items():
        line = f"{name}, one target by inverse_kinematics: {seconds * 1e3:.2f} ms"
        if theirs:
            assert np.allclose(answers, theirs[name][1], atol=1e-7)
            line += f"; {release}: {theirs[name][0] * 1e3:.1f} ms, {theirs[name][0] / seconds:.0f}×"
        print(line)


if __name__ == "__main__":
    print(json.dumps(single())) if sys.argv[1:] == ["--single"] else main(*sys.argv[1:])
