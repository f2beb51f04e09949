"""``kinegraph place-spring`` and ``kinegraph payloads``."""

from pathlib import Path

import pytest

import kinegraph as kg

ROOM = "--region ground=-50:150,-300:-50 --region lid=100:400,-40:-10"


@pytest.fixture
def place(shell):
    lid = kg.Builder().joint("A", "R", "ground", "lid", at=(0, 0), limits=(0, "80deg"))
    kg.save(lid.link("lid", mass=12, com=(400, 0)).build().replace(length_unit="mm"), "lid.toml")
    return lambda line: shell(f"place-spring lid.toml {line}")


def test_the_saved_machine_holds_as_the_command_says(place):
    found = place(f"gas-strut {ROOM} --progression 1.3 --machine m.toml --csv p.csv --json").json
    assert found["holding"]["after"]["A"] == pytest.approx(2453, rel=2e-3)
    efforts = kg.statics(kg.load("m.toml"), 720).efforts["A"]
    assert abs(efforts).max() == pytest.approx(found["left"] * found["holding"]["before"]["A"])
    assert Path("p.csv").read_text("utf-8-sig").splitlines()[0].split(",") == [*found["springs"][0]]


def test_a_catalogue_and_a_bias_with_units(place):
    Path("struts.csv").write_text("name,force,length,stroke,F2\nG-350,350,585,250,455")
    bias = "--stays-shut --opens-past 30deg --margin 1Nm"
    run = place(f"gas_strut {ROOM} --catalogue struts.csv --side-by-side 2 {bias} --machine m.toml")
    assert "% of the peak effort is left" in run.out.splitlines()[0]
    assert "2 × gas strut G-350" in run.out
    assert kg.statics(kg.load("m.toml"), values=[0]).efforts["A"][0] >= 1000


@pytest.mark.parametrize(
    ("line", "status", "said"),
    [
        ("torsion_spring --joint A --tolerance 1%", 3, "It leaves 9"),
        ("gas_strut --region lid=1-2", 2, "--region lid: expected a box"),
        (f"gas_strut {ROOM} --length-ratio 0.5", 2, "--length-ratio: "),
        (f"damper {ROOM}", 2, "TYPE: a damper"),
    ],
)
def test_exit_statuses(place, line, status, said):
    run = place(line)
    assert (run.status, run.out) == (status, "")
    assert said in run.err


def test_payloads_lists_a_setting_for_each_load(shell):
    found = shell("payloads two-link-arm tip 0 500g 2 --anchor 0.1 --move anchor --json").json
    assert [row["mass"] for row in found["settings"]] == [0, 0, 0.5, 0.5, 2, 2]
    assert found["settings"][1]["y"] == pytest.approx(0.1 * 0.15 / 0.75)  # as the first moments
    assert max(found["residuals"]) < 1e-9
    assert "the anchor of k2 on forearm" in shell("payloads two-link-arm tip 0 2").out
    near = shell("payloads two-link-arm tip 1 2 --method direct --reach 0.25 --json").json
    assert max(x * x + y * y for (x, y), _ in (s["ends"] for s in near["springs"])) <= 0.25**2


def test_a_parts_list_leads_with_what_is_left(shell):
    room = "--catalogue springs.csv --arm-range 10:12 --anchor-range 5:6"
    run = shell(f"balance lamp.toml --over shoulder=-0.5:0 {room}")
    assert run.out.index("real parts leave") < run.out.index("parts, in mm")
    assert "With arms up to 18" in run.out
    assert "warning: the best parts leave" in run.err
