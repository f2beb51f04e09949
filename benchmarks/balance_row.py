"""Time `kinegraph balance` as a process on rows of four-bars with 100 and 1,000 joints."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

import kinegraph as kg
from tests.builders import row_of_four_bars


def seconds(file):
    start = time.perf_counter()
    command = [sys.executable, "-m", "kinegraph", "balance", str(file), "--json"]
    run = subprocess.run(command, capture_output=True, check=True)
    assert json.loads(run.stdout)["residual"] < 1e-9
    return time.perf_counter() - start


with tempfile.TemporaryDirectory() as folder:
    times = []
    for count in (33, 333):
        kg.save(row_of_four_bars(count), file := Path(folder, f"{count}.toml"))
        times.append(min(seconds(file) for _ in range(3)))
short, long = times
print(f"100 joints: {short:.2f} s; 1,000 joints: {long:.2f} s: {long / short:.1f}× (target ≤ 10×)")
