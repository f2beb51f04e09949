"""Time the whole truss7 job as a process, beside a release if its folder or git revision is given.

Each side starts with an empty compilation cache, which its later runs use.
"""

import contextlib
import csv
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from releases import checkout


def run(folder, scratch, balanced, *options):
    """Wall time, CPU time and peak memory in MB."""
    settings = {
        "NUMBA_CACHE_DIR": f"{scratch}/cache",
        "KINEGRAPH_COMPILE": "auto",
        "PYTHONPATH": folder,
    }
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "kinegraph", "derive", "truss7", "--out", out, *options]
        start = time.perf_counter()
        child = subprocess.Popen(
            command, cwd=folder, env=os.environ | settings, stdout=subprocess.DEVNULL
        )
        _, status, used = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - start
        assert status == 0
        rows = list(csv.DictReader(Path(out, "summary.csv").read_text("utf-8").splitlines()))
    assert len(rows) == 136
    assert sum(float(row["residual"] or 1) < 1e-9 for row in rows) == balanced
    return seconds, used.ru_utime + used.ru_stime, used.ru_maxrss / 1024


def main(release=None):
    ours = str(Path(__file__).resolve().parents[1])
    with tempfile.TemporaryDirectory() as own, tempfile.TemporaryDirectory() as other:
        for title in ("first run", "second run", "third run"):
            wall, cpu, peak = run(ours, own, 90)
            line = f"{title}: {wall:.1f} s, {peak:.0f} MB (target under 500)"
            if release:
                before, before_cpu, _ = run(str(Path(release).resolve()), other, 90)
                line += f"; against {before:.1f} s: {before / wall:.1f}× (target 2×)"
                line += f", or {before_cpu / cpu:.1f}× by CPU time"
            print(line)
        wall, _, peak = run(ours, own, 136, "--auxiliary")
        print(f"a later run with --auxiliary: {wall:.1f} s, {peak:.0f} MB")


if __name__ == "__main__":
    with checkout(sys.argv[1]) if sys.argv[1:] else contextlib.nullcontext() as earlier:
        main(earlier)
