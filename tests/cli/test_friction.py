import math
from pathlib import Path

import pytest

LIFT = """
length_unit = "mm"
[joints]
S = { type = "P", links = ["ground", "top"], at = [0, 300], axis = [0, 1], limits = [0, 100] }
[links]
ground = { points = { foot = [0, 0] } }
top = { mass = 30 }
[forces]
strut = { type = "gas_strut", ends = ["foot", "S"], force = 293.15, friction = 10 }
"""


def test_sweep_gives_the_band_and_charts_it(shell):
    Path("lift.toml").write_text(LIFT)
    left = 30 * 9.80665 - 273.15
    cold = shell("sweep lift.toml --steps 1 --hand S --temperature 32F --json").json
    assert cold["rising"]["S"] == cold["hand_force_rising"] == pytest.approx([left + 10] * 2)
    assert cold["falling"]["S"] == pytest.approx([left - 10] * 2)
    assert cold["stays"] == [False, False]
    run = shell("sweep lift.toml --temperature 20 --temperature=-5 --over 1cm:90 --chart lift.svg")
    assert "it stays put for S from 10 to 90" in run.out
    assert Path("lift.svg").read_text().count("rising") == 2
    assert "absolute zero" in shell("sweep lift.toml --temperature=-300").err


def test_dynamics_takes_a_process_load_and_gives_the_heat(shell):
    Path("lift.toml").write_text(LIFT)
    line = "dynamics lift.toml --speed 50mm/s --steps 2 --load S=0,-1kN@40:60mm"
    found, left = shell(f"{line} --json").json, 30 * 9.80665 - 293.15 + 10
    assert found["efforts"]["S"] == pytest.approx([left, left + 1000, left])
    assert found["heat_rate"] == pytest.approx([500] * 3)
    assert "heat in strut 0.5 0.5 0.5 0.5 W" in " ".join(shell(line).out.split())
    turned = "dynamics slider-crank --speed 1 --steps 3 --json"
    loaded = shell(f"{turned} --load crank=-2Nm").json["efforts"]["A"]
    assert loaded == pytest.approx([2 + each for each in shell(turned).json["efforts"]["A"]])


def test_commands_take_a_range(shell):
    for line in (
        "sweep four-bar",
        "dynamics four-bar --speed 1",
        "tolerance four-bar --of tip --errors 1mm",
    ):
        for over in ("10deg:1", "A=10deg:1"):
            found = shell(f"{line} --over {over} --steps 1 --json").json
            assert found["inputs"]["A"] == pytest.approx([math.radians(10), 1])
    shell("draw four-bar --over 10deg:70deg --steps 2 -o part.html")
    assert '"values":[10.0,40.0,70.0]' in Path("part.html").read_text().replace(" ", "")


def test_an_instant_centre_at_infinity_is_null(shell):
    found = shell("sweep slider-crank --steps 4 --center rod --center rod:crank --json").json
    assert found["centers"]["rod"][0] == [None, None]
    assert found["centers"]["rod:crank"][1] == pytest.approx(found["points"]["B"][1])
