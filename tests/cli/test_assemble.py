"""`kinegraph assemble`."""

import cmath
import csv
import math

import pytest


def test_assemblies_at_an_input(cli, tmp_path):
    result = cli("assemble", "four-bar", "--at", "A=30deg", "--json", "--csv", tmp_path / "a.csv")
    turned = complex(0.06, 0.08) * cmath.rect(1, math.pi / 6)
    for assembly in result.json["assemblies"]:
        assert assembly["points"]["B"] == pytest.approx([turned.real, turned.imag])
    assert len(list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))) == 2 * 5
    assert cli("assemble", "slider-crank", "--at", "D=5").status == 3
    assert cli("assemble", "four-bar", "--at", "A").status == 2
