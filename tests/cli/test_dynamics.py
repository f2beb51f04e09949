import csv
import math
from pathlib import Path

import numpy as np
import pytest

import kinegraph as kg
from tests.kinetics.machines import lid

ENGINE = "dynamics slider-crank --speed 3000rpm"


def test_dynamics_prints_what_the_library_finds(shell):
    found = kg.dynamics(kg.example("slider-crank"), speed=100 * math.pi)
    result = shell(f"{ENGINE} --reactions --flywheel 0.02 --json").json
    assert result["efforts"]["A"] == pytest.approx(found.efforts["A"])
    assert np.array(result["reactions"]["B"]["rod"]) == pytest.approx(found.reactions["B"]["rod"])
    assert result["flywheel"] == pytest.approx(found.flywheel(0.02), rel=1e-5)
    lines = shell(f"{ENGINE} --reactions --flywheel 0.02").out.splitlines()
    effort = next(line for line in lines if line.startswith("effort at A")).split()[3:7]
    torque = found.efforts["A"][1:]
    assert [*map(float, effort)] == pytest.approx(
        [torque.min(), torque.max(), 0, torque.std()], rel=1e-5
    )
    assert any(line.startswith("force in D") for line in lines)


def test_counterweights_and_files(shell):
    run = shell(
        f"{ENGINE} --counterweights --distance 100mm --machine m.toml --csv out.csv --chart c.svg"
    )
    assert "counterweights: 4.38 kg" in run.out
    assert "shaking force (N)" in Path("c.svg").read_text()
    rows = list(csv.DictReader(Path("out.csv").read_text().splitlines()))
    assert max(abs(float(row["shaking.fx"])) for row in rows) < 1e-8
    assert "rod weight" in kg.load("m.toml").links["rod"].points


def test_simulate_says_where_it_stops(shell):
    kg.save(lid().build(), "lid.toml")
    line = "simulate lid.toml --time 900ms --steps 3 --start A=60deg --speed A=-1 --effort A=2Nm"
    stop = shell(f"{line} --json").json["stop"]
    work = 12 * 9.80665 * 0.4 * math.sin(math.pi / 3) - 2 * math.pi / 3
    assert stop["speed"] == pytest.approx(-math.sqrt(1 + 2 * work / 2.56))
    printed = shell(f"{line} --show handle --chart c.png -o lid.png").out
    assert "A is at its lower limit" in printed
    assert "handle.vx" in printed
    assert Path("c.png").read_bytes()[1:4] == Path("lid.png").read_bytes()[1:4] == b"PNG"
    assert shell(f"{line} --csv run.csv").status == 0
    assert Path("run.csv").read_text().startswith("time,A,")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("dynamics slider-crank", "--speed: is missing"),
        (f"{ENGINE} --flywheel 3", "--flywheel: must lie"),
        (f"{ENGINE} --machine m.toml", "needs --counterweights"),
        (f"{ENGINE} --chart c.gif", "--chart"),
        (f"{ENGINE} --acceleration fast", "--acceleration"),
        ("simulate four-bar --time 0", "--time"),
        ("simulate four-bar --time 1 --speed Q=1", "--speed: "),
        ("simulate four-bar --time 1 --effort A=3kg", "--effort A"),
        ("simulate four-bar --time 1 --tolerance 1", "--tolerance"),
    ],
)
def test_bad_options_are_named(shell, line, message):
    run = shell(line)
    assert (run.status, run.out) == (2, "")
    assert message in run.err
