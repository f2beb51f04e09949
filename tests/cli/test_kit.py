"""`kinegraph kit` and `kinegraph derive --kits`."""

import csv
import json
from pathlib import Path

import pytest

import kinegraph as kg


def test_a_kit_is_printed_and_written(shell):
    run = shell("kit jansen --material plywood --thickness 3mm --pin 3mm --kerf 0.15mm --out toy")
    assert run.status == 0
    assert "12 parts to cut from 3 mm plywood" in run.out
    assert "leave out fatigue" in run.out
    assert kg.load("toy/machine.toml").links["h"].mass > 0


def test_flags_reach_the_kit(shell):
    line = "kit four-bar --balance cam --over 0:60deg --payload tip=200g --json"
    found = json.loads(shell(line + " --material acetal,1.41g/cm3,65MPa,2.8GPa").out)
    assert found["material"]["density"] == pytest.approx(1410)
    assert "cam" in {part["kind"] for part in found["parts"]}
    efforts = kg.statics(kg.from_dict(found["machine"])).efforts["A"]
    assert abs(efforts).max() < 1e-6


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [("sarrus", 2, "spatial"), ("four-bar --sheet 200mm,100mm", 3, "does not fit a sheet")],
)
def test_a_refusal_writes_nothing(shell, line, status, words):
    run = shell(f"kit {line} --out parts")
    assert (run.status, words in run.err, Path("parts").exists()) == (status, True, False)


def test_the_atlas_links_to_the_kits(shell):
    run = shell("derive truss5 --max-sliders 0 --kits --out atlas")
    assert "2 can be built" in run.out
    for row in csv.DictReader(Path("atlas/summary.csv").read_text("utf-8").splitlines()):
        assert Path("atlas", row["kit"], "parts.dxf").exists()
        assert row["kit"] in Path("atlas/report.html").read_text("utf-8")


def test_the_best_five_have_few_sliders(shell):
    best = [line for line in shell("derive truss5").out.splitlines() if line[:3].isdigit()]
    assert len(best) == 5
    assert "four-bar" in best[0]
    assert max(line.count("slide J") for line in best) <= 1
