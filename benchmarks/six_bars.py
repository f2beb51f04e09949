"""Match the curves of random six-bars. An argument gives their number, by default ten."""

import itertools
import resource
import sys
import time
import warnings

import numpy as np
import timing  # noqa: F401

import kinegraph as kg

TOPOLOGIES = list(kg.chains(6, inversions=True))


def random_curve(seed):
    """Sixty points, on a link that is solved last; closed for even seeds, and else open."""
    random, chain, closed = np.random.default_rng(seed), TOPOLOGIES[seed % 5], seed % 2 == 0
    pivots = {n: j.links for n, j in chain.joints.items() if chain.ground in j.links}
    while True:
        joints = [joint.replace(at=random.random(2)) for joint in chain.joints.values()]
        source = chain.replace(joints=joints, inputs=str(random.choice([*pivots])))
        links = {*kg.assur_decomposition(source)[-1]} - {*itertools.chain(*pivots.values())}
        with warnings.catch_warnings(action="ignore", category=kg.KinegraphWarning):
            motion = kg.sweep(source, 60 if closed else 61)
        if (motion.period == 2 * np.pi) if closed else (np.ptp(motion.range or 0) > 1.5):
            curve = motion.locate(str(random.choice(sorted(links))), random.random(2))
            return curve[not closed : -1], closed


kg.synthesize_path(random_curve(0)[0], effort=0.1)  # compile
count, matched = int(sys.argv[1]) if sys.argv[1:] else 10, 0
for seed in range(count):
    (points, closed), start = random_curve(seed), time.process_time()
    best = kg.synthesize_path(points, max_links=6, closed=closed)[0]
    seconds = time.process_time() - start
    off = kg.sweep(best.mechanism, values=best.values).points[best.point] - points
    miss = np.sqrt(np.sum(off**2) / len(off)) / np.hypot(*np.ptp(points, axis=0))
    matched += miss <= 0.005 and seconds <= 30
    print(f"{'closed' if closed else 'open'} curve {seed}: {miss:.4%} in {seconds:.1f} s")
memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
print(f"{matched} of {count} within 0.5% and 30 s (target 9 of 10); {memory:.0f} MB (target 1000)")
