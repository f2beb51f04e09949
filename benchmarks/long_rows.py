"""Time commands as processes, on rows of four-bars with 100 and 1,000 joints."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

import kinegraph as kg
from tests.builders import row_of_four_bars


def seconds(command, right, *arguments):
    start = time.perf_counter()
    line = [sys.executable, "-m", "kinegraph", command, *map(str, arguments), "--json"]
    assert right(json.loads(subprocess.run(line, capture_output=True, check=True).stdout))
    return time.perf_counter() - start


with tempfile.TemporaryDirectory() as folder:
    files, picture = [Path(folder, f"{count}.toml") for count in (33, 333)], Path(folder, "row.png")
    for file in files:
        kg.save(row_of_four_bars(int(file.stem)), file)
    for command, right, *options in (
        ("mobility", lambda said: said["finite"] == 1),
        ("balance", lambda said: said["residual"] < 1e-9),
        ("draw", lambda _: picture.read_bytes().startswith(b"\x89PNG"), "-o", picture),
    ):
        short, long = (
            min(seconds(command, right, file, *options) for _ in range(3)) for file in files
        )
        print(f"{command}: {short:.2f} s and {long:.2f} s: {long / short:.1f}× (target ≤ 10×)")
