"""Derive and balance every mechanism of the 562 eleven-link trusses with at most two sliders.

Each truss has random dimensions, and stands on its link with the most joints. It gets one file in
FOLDER, so the same command goes on where a run stopped. examples/census_table.py reads the files.
"""

import argparse
import json
import resource
import sys
import time
from collections import Counter
from pathlib import Path

import kinegraph as kg

TRUSSES = {5: 1, 7: 3, 9: 28, 11: 562}


def record(derived):
    found = derived.balancer
    return {
        "steps": [*map(str, derived.steps)],
        "sliders": sum(step.joint is not None for step in derived.steps),
        "springs": found and len(found.springs),
        "dyads": found and len(found.dyads),
        "geared": found and any(spring.ratio != 1 for spring in found.springs),
        "residual": found and found.residual,
        "reason": derived.reason,
    }


def survey(chain, seed, max_sliders):
    """The records of one truss, with the CPU time and the peak memory so far."""
    start = time.process_time()
    ground = max(chain.links, key=chain.graph.degree)
    truss = kg.random_geometry(chain.replace(ground=ground), seed)
    records = [*map(record, kg.derive(truss, max_sliders, auxiliary=True))]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return {
        "truss": kg.to_dict(truss),
        "seconds": time.process_time() - start,
        "megabytes": peak / (2**20 if sys.platform == "darwin" else 2**10),
        "mechanisms": records,
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--links", type=int, choices=TRUSSES, default=11)
    parser.add_argument("--max-sliders", type=int, default=2, help="at most this many new sliders")
    parser.add_argument("--every", type=int, default=1, help="take only every nth truss")
    options = parser.parse_args()
    chains = list(enumerate(kg.trusses(options.links)))
    assert len(chains) == TRUSSES[options.links]
    options.folder.mkdir(parents=True, exist_ok=True)
    counts, seconds, peak, worst = Counter(), 0.0, 0.0, 0.0
    for seed, chain in chains[:: options.every]:
        file = options.folder / f"links{options.links}-sliders{options.max_sliders}-{seed:03}.json"
        if not file.exists():
            partial = file.with_suffix(".partial")
            partial.write_text(json.dumps(survey(chain, seed, options.max_sliders)), "utf-8")
            partial.replace(file)
        done = json.loads(file.read_text("utf-8"))
        seconds, peak = seconds + done["seconds"], max(peak, done["megabytes"])
        for each in done["mechanisms"]:
            counts["no balancer" if each["reason"] else f"{each['dyads']} dyads"] += 1
            worst = max(worst, each["residual"] or 0)
            if each["reason"]:
                print(f"truss {seed}: {', '.join(each['steps'])}: {each['reason']}")
        print(f"after truss {seed}: {counts.total():,} mechanisms, {seconds:.0f} s", flush=True)
    print(
        f"{counts.total():,} mechanisms in {seconds:.0f} s of CPU: {dict(sorted(counts.items()))}"
    )
    print(f"worst residual {worst:.0e} (target under 1e-9); {peak:.0f} MB (target under 1000)")
    assert worst < 1e-9
    assert peak < 1000


if __name__ == "__main__":
    main()
