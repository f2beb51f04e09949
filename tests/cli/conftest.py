"""A shell to run commands in."""

import json
import shlex
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"
FIVE_BAR = {"l1": 1, "l2": 0.2, "l5": 0.15, "xi_deg": 60, "axis": [0.8, 0.36, 0.48], "ratio": 1}


@pytest.fixture
def shell(cli, tmp_path, monkeypatch):
    """Run a line in a directory that holds a few files."""
    monkeypatch.chdir(tmp_path)
    for name in ("chest.toml", "lamp.toml", "springs.csv"):
        Path(name).write_bytes((EXAMPLES / name).read_bytes())
    Path("chain.g6").write_text("ElEG\n")
    Path("five.json").write_text(json.dumps(FIVE_BAR | {"gamma_deg": [30, 150]}))
    Path("swapped.json").write_text(json.dumps(FIVE_BAR | {"gamma_deg": [150, 30]}))
    return lambda line: cli(*shlex.split(line))
