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


def test_conditions_and_demands_with_a_chart_and_a_trade_off(place):
    lid = kg.load("lid.toml")
    kg.save(lid.replace(links=[lid.links["lid"].replace(points={"grip": (800, 0)})]), "lid.toml")
    asked = "--handle grip --max-hand-force 10lbf --stays-shut --stays-open --friction 9%"
    ranges = "--temperatures 32F:35 --payloads grip=0:200g --tilts=-2deg:2deg --force-tolerance 3%"
    line = f"gas_strut {ROOM} {asked} {ranges}"
    found = place(f"{line} --chart c.svg --trade-off --json").json
    assert found["verdict"]["met"]
    assert found["verdict"]["hand_force"] <= 44.5
    assert {"temperature", "payloads", "tilt", "forces"} < found["verdict"]["worst"].keys()
    assert found["trade_off"][0]["peak_force"] < found["trade_off"][-1]["peak_force"]
    assert "closing, 35 °C" in Path("c.svg").read_text("utf-8")
    short = place(f"gas_strut {ROOM} --handle grip --max-hand-force 0.1 --diameter 15mm")
    assert (short.status, "0.1 N is allowed" in short.err) == (3, True)
    assert "--max-hand-force: needs a handle" in place(f"gas_strut {ROOM} --max-hand-force 9").err


def test_parts_that_stay_anywhere_are_saved_and_set_for_another_load(shell):
    arm = kg.Builder(length_unit="mm").joint(
        "A", "R", "ground", "arm", at=(0, 0), limits=(-0.5, 0.5)
    )
    kg.save(arm.link("arm", mass=0.5, points={"tip": (400, 0)}).build(), "arm.toml")
    parts = "--catalogue springs.csv --arm-range 60:120 --anchor-range 30:70 --pulley 5mm"
    asked = "--payload tip=0.5 --payloads tip=0.4:0.6 --stays-anywhere"
    assert "added friction of 4" in shell(f"balance arm.toml {parts} {asked} --machine m.toml").out
    assert kg.statics(kg.load("m.toml")).stays.all()
    found = shell("payloads m.toml tip 0.4 0.7 --included 500g --json").json
    assert max(row["left"] for row in found["settings"]) < 0.05
    assert "give --catalogue" in shell("balance arm.toml --stays-anywhere").err
