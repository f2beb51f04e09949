"""Time the enumeration of chains beside nauty's geng, and check the larger counts.

Times are CPU seconds on one thread. Debian's nauty package provides nauty-geng.
"""

import os
import resource
import shutil
import subprocess
import sys
import time

import numpy as np

import kinegraph as kg
from kinegraph.structure.enumeration.skeletons import skeletons

COUNTS = {  # chains, planar graphs, inversions
    14: (318_162, 221_924, 4_274_510),
    16: (19_819_281, 9_949_036, 308_823_067),
}
CROSS_CHECKS = [(12, 1), (11, 0), (12, 3), (11, 4), (13, 4), (12, 5), (13, 6), (14, 9)]


def timed_count(links, **selection):
    skeletons.cache_clear()
    start = time.process_time()
    return kg.count_chains(links, **selection), time.process_time() - start


def children_seconds():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def count_by_geng(geng, links, dof):
    """Filter geng's candidates by the definition: no proper subset of links is rigid."""
    joints = (3 * (links - 1) - dof) // 2
    text = subprocess.check_output([geng, "-cqt", "-d2", str(links), f"{joints}:{joints}"])
    codes = np.array([list(line[1:]) for line in text.split()], np.uint8) - 63
    higher, lower = np.tril_indices(links, -1)
    edges = np.unpackbits(codes[..., None], axis=2)[..., 2:].reshape(len(codes), -1)
    subsets = np.arange((1 << links) - 1)[:, None] >> np.arange(links) & 1
    subsets = subsets[subsets.sum(axis=1) >= 3]
    holds = (subsets[:, higher] & subsets[:, lower]).T.astype(np.float32)
    freedoms = 3 * (subsets.sum(axis=1) - 1)
    batches = np.array_split(edges[:, : len(higher)], len(edges) // 500 + 1)
    return sum(int((2 * (batch @ holds) < freedoms).all(axis=1).sum()) for batch in batches)


def stream_sixteen():
    command = [sys.executable, "-m", "kinegraph", "chains", "--links", "16"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        lines = sum(block.count(b"\n") for block in iter(lambda: process.stdout.read(1 << 20), b""))
        _, status, usage = os.wait4(process.pid, 0)
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    seconds = usage.ru_utime + usage.ru_stime
    print(f"stream 16 links: {lines:,} lines, {seconds:.1f} s, {megabytes:.0f} MB at the peak")
    assert (status, lines) == (0, COUNTS[16][0])
    assert megabytes < 1000


def main():
    os.environ["KINEGRAPH_COMPILE"] = "always"
    kg.count_chains(8, planar=True)  # compile
    stream_sixteen()
    for links, counts in COUNTS.items():
        selections = {}, {"planar": True}, {"inversions": True}
        for selection, expected in zip(selections, counts, strict=True):
            count, seconds = timed_count(links, **selection)
            print(f"count {links} links {' '.join(selection)}: {count:,} in {seconds:.3f} s")
            assert count == expected
    start = time.process_time()
    made = sum(1 for _ in kg.chains(12))
    print(f"mechanisms of 12 links: {made / (time.process_time() - start):,.0f} a second")

    geng = shutil.which("nauty-geng") or shutil.which("geng")
    if geng is None:
        print("geng is not installed, so the comparison with it is left out")
        return
    start = children_seconds()
    subprocess.run([geng, "-cqtu", "-d2", "14", "19:19"], check=True)
    theirs, ours = children_seconds() - start, timed_count(14)[1]
    print(f"14 links: geng {theirs:.2f} s, kinegraph {ours:.3f} s, ratio {theirs / ours:.1f}")
    for links, dof in CROSS_CHECKS:
        count = kg.count_chains(links, dof)
        assert count == count_by_geng(geng, links, dof), (links, dof)
        print(f"{links} links, {dof} freedoms: {count:,}, as from geng with a filter")


if __name__ == "__main__":
    main()
