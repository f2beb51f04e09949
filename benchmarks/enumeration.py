"""Time the enumeration of chains beside nauty's geng, and check the larger counts.

Times are CPU seconds on one thread. Debian's nauty package provides nauty-geng and
nauty-labelg.
"""

import argparse
import itertools
import os
import resource
import shutil
import subprocess
import sys
import time

import numpy as np

import kinegraph as kg
from kinegraph.structure.enumeration.request import checked_request
from kinegraph.structure.enumeration.shards import split
from kinegraph.structure.enumeration.skeletons import skeletons

COUNTS = {  # chains, planar graphs, inversions
    14: (318_162, 221_924, 4_274_510),
    16: (19_819_281, 9_949_036, 308_823_067),
}
EIGHTEEN = 1_535_380_884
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


def strings(edges, total):
    """Every way to put ``total`` binary links on the edges, with at most two on each."""
    found = np.zeros((1, 0), np.int8)
    for left in reversed(range(edges)):
        found = np.vstack([np.insert(found, 0, count, axis=1) for count in range(3)])
        used = found.sum(axis=1)
        found = found[(used <= total) & (used + 2 * left >= total)]
    return found


def chains_on(skeleton, links):
    """By brute force, the graph6 lines of all chains on a skeleton; many are isomorphic."""
    edges = [divmod(edge, 16) for edge in skeleton]
    count = 1 + max(map(max, edges))
    subsets = np.arange(1 << count)[:, None] >> np.arange(count) & 1
    subsets = subsets[subsets.sum(axis=1) >= 2]
    holds = np.array([subsets[:, a] & subsets[:, b] for a, b in edges], np.float32)
    freedoms, options = 3 * (subsets.sum(axis=1) - 1), strings(len(edges), links - count)
    dense = 2 * holds.sum(axis=0) >= freedoms  # the other subsets move even without binary links
    holds, freedoms = holds[:, dense], freedoms[dense]
    for batch in np.array_split(options, len(options) // 500 + 1):
        # A string of k binary links takes 2 − k freedoms from the links that it joins.
        for lengths in batch[((2 - batch) @ holds < freedoms).all(axis=1)].tolist():
            joined, fresh = np.zeros((links, links), np.uint8), iter(range(count, links))
            for (first, last), length in zip(edges, lengths, strict=True):
                way = [first, *itertools.islice(fresh, length), last]
                joined[way[:-1], way[1:]] = joined[way[1:], way[:-1]] = 1
            bits = joined[np.tril_indices(links, -1)]
            sixes = np.append(bits, [0] * (-len(bits) % 6)).reshape(-1, 6)
            yield bytes([63 + links, *(63 + sixes @ [32, 16, 8, 4, 2, 1]).astype(int).tolist(), 10])


def check_shard(labelg, links):
    """One shard must hold, once, each class that nauty finds in the brute force."""

    def canonical(lines):
        return subprocess.check_output([labelg, "-q"], input=lines).split()

    shards = split(checked_request(links, 1, {}))
    shard = shards[len(shards) * 9 // 10]
    ours = canonical(shard.graph6())
    theirs = set(canonical(b"".join(line for s in shard.skeletons for line in chains_on(s, links))))
    assert len(ours) == shard.count() > 0
    assert sorted(ours) == sorted(theirs)
    print(f"{links} links, shard {shard.index} of {len(shards)}: {len(ours):,}, as from labelg")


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
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--eighteen", action="store_true", help="count 18 links too; takes minutes")
    options = parser.parse_args()
    os.environ["KINEGRAPH_COMPILE"] = "always"
    kg.count_chains(8, planar=True)  # compile
    stream_sixteen()
    for links, counts in COUNTS.items():
        selections = {}, {"planar": True}, {"inversions": True}
        for selection, expected in zip(selections, counts, strict=True):
            count, seconds = timed_count(links, **selection)
            print(f"count {links} links {' '.join(selection)}: {count:,} in {seconds:.3f} s")
            assert count == expected
    if options.eighteen:
        count, seconds = timed_count(18)
        print(f"count 18 links: {count:,} in {seconds:.0f} s")
        assert count == EIGHTEEN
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
    check_shard(shutil.which("nauty-labelg") or shutil.which("labelg"), 18)


if __name__ == "__main__":
    main()
