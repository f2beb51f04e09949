"""The tables that commands print."""

import os
import re
import subprocess
import sys

import pytest

import kinegraph as kg
from kinegraph.cli.output import print_blocks
from tests.builders import BOUGHT


@pytest.mark.parametrize("width", [80, 120])
@pytest.mark.parametrize(
    "line",
    [
        "sweep jansen --steps 4 --speed 1 --efforts",
        "sweep stewart --to P1=0.1 --to P2=0.1 --steps 2",
        f"balance lamp.toml --over shoulder=-55deg:5deg --over elbow=-30deg:25deg {BOUGHT}",
    ],
)
def test_tables_fit_the_terminal(shell, monkeypatch, line, width):
    monkeypatch.setenv("COLUMNS", str(width))
    run = shell(line)
    assert run.status == 0
    assert max(map(len, run.out.splitlines())) <= width


def test_a_sweep_prints_what_moves_or_what_is_asked_for(shell):
    def headings(options):
        words = shell(f"sweep four-bar --steps 4 {options}").out.split()
        return {word for word in words if re.fullmatch(r"\w+\.[a-z]+", word)}

    every = {key for key in kg.sweep(kg.example("four-bar"), 4, speed=1).table() if "." in key}
    assert headings("--speed 1") == {k for k in every if not k.startswith(("A.", "D.", "ground."))}
    assert headings("--show D --show rocker") == {"D.x", "D.y", "rocker.angle"}
    assert "did you mean 'tip'" in shell("sweep four-bar --show tipp").err
    assert shell("sweep four-bar --show tip --json").status == 2


@pytest.mark.parametrize("line", ["sweep four-bar --steps 4 --speed 1", "assemble truss5"])
def test_rounding_noise_is_printed_as_zero(shell, line):
    run = shell(line)
    assert (run.status, "0" in run.out.split()) == (0, True)
    assert not re.search(r"e-\d\d", run.out)


def test_points_are_printed_even_if_the_samples_coincide(shell):
    assert "tip.x" in shell("sweep four-bar --steps 1").out
    assert "D.x" in shell("sweep slider-crank --to 0 --steps 1").out


def test_blocks_keep_their_columns_in_line(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "14")
    print_blocks({"底座": ["a", "b"]}, [{"x": [1.0, -0.25]}, {"long": [2.0, 3.0]}])
    assert capsys.readouterr().out.split("\n\n") == [
        "底座       x\n────────────\na          1\nb      -0.25",
        "底座   long\n───────────\na         2\nb         3\n",
    ]


def test_output_survives_a_narrow_encoding():
    command = [sys.executable, "-m", "kinegraph", "mobility", "watt"]
    run = subprocess.run(
        command, env={**os.environ, "PYTHONIOENCODING": "ascii"}, capture_output=True
    )
    assert (run.returncode, b"a mechanism" in run.stdout) == (0, True)
