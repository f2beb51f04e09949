"""Briefs from random machines that are known to meet them, and the briefs of examples/.

The arguments are the first and the last seed, by default 0 and 29; or "examples".
"""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import timing  # noqa: F401

import kinegraph as kg

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT))

from tests.briefs.known import faults, known_brief  # noqa: E402


def solve(seed):
    """Solved means that public calls confirm every demand on the best proposal."""
    (kind, brief), start = known_brief(seed), time.process_time()
    try:
        best = kg.design(brief, count=1)[0]
    except kg.NoDesignError as error:
        missed, found = True, str(error)
    else:
        missed = faults(brief, best)
        found = best.title + f", which fails on {missed}" * bool(missed)
    print(f"{seed}, {kind}: {found}, in {time.process_time() - start:.1f} s", flush=True)
    return not missed


def example(name):
    start = time.perf_counter()
    with ProcessPoolExecutor(2) as pool:
        found = kg.design(ROOT / "examples" / f"{name}.toml", executor=pool)
    own, worker = (resource.getrusage(who).ru_maxrss / 1024 for who in (0, -1))
    print(
        f"{name}: {len(found)} proposals in {time.perf_counter() - start:.0f} s (target 60 s), and"
        f" at most {own + 2 * worker:.0f} MB (target 1,000); the best is a {found[0].title}"
    )


if __name__ == "__main__":
    if sys.argv[1:] == ["examples"]:
        for name in ("walking_toy", "wall_bed", "lift_up_table", "concealed_hinge"):
            example(name)
    else:
        first, last = map(int, sys.argv[1:] or (0, 29))
        with ProcessPoolExecutor(2 if last - first > 9 else 1) as pool:
            solved = [*pool.map(solve, range(first, last + 1))]
        print(f"{sum(solved)} of {len(solved)} are solved (target nine in ten)")
