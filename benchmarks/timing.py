"""Timing two programs side by side."""

import os
import time

os.environ.setdefault("KINEGRAPH_COMPILE", "always")  # so that one call warms a solver up


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def race(title, ours, theirs, peer, target, rounds):
    """Alternate short bursts of each, so that both meet the same noise; compare the best times."""
    times = [
        [min(seconds(work) for _ in range(3)) for work in (ours, theirs)] for _ in range(rounds)
    ]
    own, other = map(min, zip(*times, strict=True))
    print(
        f"{title}: {own * 1e3:.3g} ms against {other * 1e3:.3g} ms for {peer}:"
        f" {other / own:.1f}×" + f" (target {target}×)" * bool(target)
    )
