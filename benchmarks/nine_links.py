"""Stream every mechanism of the 28 nine-link trusses, on one ground each, with its balancer."""

import argparse
import resource
import time
from collections import Counter

import kinegraph as kg
from kinegraph.cli.jobs import pool_of


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=1, help="take only every nth truss")
    parser.add_argument("--max-sliders", type=int, help="at most this many new sliders")
    parser.add_argument("--jobs", type=int, default=1, help="worker processes")
    options = parser.parse_args()
    trusses = list(enumerate(kg.trusses(9)))
    assert len(trusses) == 28
    counts, worst, start = Counter(), 0.0, time.perf_counter()
    with pool_of(options.jobs) as pool:
        for seed, chain in trusses[:: options.every]:
            ground = max(chain.links, key=chain.graph.degree)
            truss = kg.random_geometry(chain.replace(ground=ground), seed)
            for derived in kg.derive(truss, options.max_sliders, auxiliary=True, executor=pool):
                if found := derived.balancer:
                    counts[f"with {len(found.dyads)} dyads"] += 1
                    worst = max(worst, found.residual)
                else:
                    counts["without a balancer"] += 1
                    print(f"truss {seed}: {derived}: {derived.reason}")
            print(f"after truss {seed}: {counts.total()} mechanisms", flush=True)
    seconds = time.perf_counter() - start
    own, workers = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    peak = (own.ru_maxrss + workers.ru_maxrss * options.jobs * (options.jobs > 1)) / 1024
    cpu = sum(used.ru_utime + used.ru_stime for used in (own, workers))
    print(f"{counts.total()} mechanisms in {seconds:.0f} s, {cpu:.0f} s of CPU: {dict(counts)}")
    print(
        f"worst residual {worst:.0e} (target under 1e-9); at most {peak:.0f} MB (target under 1000)"
    )


if __name__ == "__main__":
    main()
