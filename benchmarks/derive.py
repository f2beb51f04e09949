"""Time and peak memory of the whole truss7 job, first with an empty compilation cache."""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time


def main():
    with tempfile.TemporaryDirectory() as scratch:
        command = [
            sys.executable,
            "-m",
            "kinegraph",
            "derive",
            "truss7",
            "--json",
            "--out",
            scratch,
        ]
        environment = {**os.environ, "NUMBA_CACHE_DIR": f"{scratch}/cache"}
        for title in ("first run, compiling", "second run", "third run"):
            start = time.perf_counter()
            run = subprocess.run(command, env=environment, capture_output=True, check=True)
            seconds = time.perf_counter() - start
            found = json.loads(run.stdout)["mechanisms"]
            residuals = [entry["residual"] for entry in found if entry["springs"] is not None]
            assert len(found) == 136
            assert max(residuals) < 1e-9
            peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
            print(
                f"{title}: {seconds:.1f} s, peak so far {peak:.0f} MB;"
                f" {len(residuals)} balanced, worst residual {max(residuals):.0e}"
            )


if __name__ == "__main__":
    main()
