"""Whole commands with an empty compilation cache, and then again with the cache that they filled.

``first_run.py RELEASE`` also runs them in a release, given as a folder or a git revision.
"""

import contextlib
import json
import sys
import tempfile

import numpy as np
from releases import HERE, checkout, process

SYNTHESIS = f"synthesize {HERE / 'examples' / 'foot_path.csv'}"
COMMANDS = "sweep four-bar", "balance four-bar", "chains --links 8", "assemble stewart", SYNTHESIS


def runs(folder, command, count):
    """The answer, and the wall and processor seconds of each run."""
    arguments = [
        "-m",
        "kinegraph",
        *command.split(" ", 1 if command == SYNTHESIS else -1),
        "--json",
    ]
    with tempfile.TemporaryDirectory() as cache:
        done = [process(arguments, folder, NUMBA_CACHE_DIR=cache) for _ in range(count)]
    return json.loads(done[0][0]), [run[1:] for run in done]


def agrees(ours, theirs):
    """Whether our output says all that theirs does, to rounding."""
    if isinstance(theirs, dict):
        return all(agrees(ours[key], value) for key, value in theirs.items())
    if isinstance(theirs, list):
        return all(agrees(*pair) for pair in zip(ours, theirs, strict=True))
    return np.isclose(ours, theirs, 1e-9, 1e-9) if isinstance(theirs, float) else ours == theirs


def main(release=None):
    with checkout(release) if release else contextlib.nullcontext() as earlier:
        for command in COMMANDS:
            ours, ((wall, cpu), (later, _)) = runs(HERE, command, 2)
            line = f"{command.split()[0]}: first run {wall:.2f} s, later {later:.2f} s"
            if earlier:
                theirs, ((before, before_cpu),) = runs(earlier, command, 1)
                if command == SYNTHESIS:  # a search may give another design
                    errors = (each["designs"][0]["error"] for each in (ours, theirs))
                    line += "; error {:.3g} against {:.3g}".format(*errors)
                else:
                    assert agrees(ours, theirs)
                line += f"; {release} first run {before:.1f} s: {before / wall:.1f}×,"
                line += f" or {before_cpu / cpu:.1f}× by processor time"
            print(line, flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
