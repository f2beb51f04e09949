"""Time small commands with an empty compilation cache, beside a checkout of release f411d34."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

COMMANDS = ("sweep four-bar", "balance four-bar", "chains --links 8")


def first_run(folder, command):
    with tempfile.TemporaryDirectory() as cache:
        settings = {"NUMBA_CACHE_DIR": cache, "KINEGRAPH_COMPILE": "auto", "PYTHONPATH": folder}
        start = time.perf_counter()
        run = subprocess.run(
            [sys.executable, "-m", "kinegraph", *command.split(), "--json"],
            cwd=folder,
            env=os.environ | settings,
            capture_output=True,
            check=True,
        )
        return time.perf_counter() - start, json.loads(run.stdout)


def agrees(ours, theirs):
    """Whether our output says all that theirs does, to rounding."""
    if isinstance(theirs, dict):
        return all(agrees(ours[key], value) for key, value in theirs.items())
    if isinstance(theirs, list):
        return all(agrees(*pair) for pair in zip(ours, theirs, strict=True))
    return np.isclose(ours, theirs, 1e-9, 1e-9) if isinstance(theirs, float) else ours == theirs


def main(release):
    folders = [str(folder.resolve()) for folder in (Path(__file__).parents[1], Path(release))]
    for command in COMMANDS:
        (own, ours), (other, theirs) = (first_run(folder, command) for folder in folders)
        assert agrees(ours, theirs)
        print(f"{command}: {own:.2f} s against {other:.1f} s: {other / own:.1f}× (target 4×)")


if __name__ == "__main__":
    main(*sys.argv[1:])
