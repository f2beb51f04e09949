"""Running a job as a whole process, in this checkout or in an earlier release."""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

HERE = Path(__file__).resolve().parents[1]


@contextlib.contextmanager
def checkout(release):
    """The folder of a release, which is given as a folder or as a git revision."""
    if Path(release, "kinegraph").is_dir():
        yield Path(release).resolve()
        return
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", release], cwd=HERE)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield Path(folder)


def process(arguments, folder=HERE, **settings):
    """Python's output, with ``folder`` first on its path; and its wall and processor seconds."""
    path = os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))
    settings = os.environ | {"KINEGRAPH_COMPILE": "auto", "PYTHONPATH": path} | settings
    start, before = time.perf_counter(), sum(os.times()[2:4])
    run = subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=settings, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    return run.stdout, time.perf_counter() - start, sum(os.times()[2:4]) - before
