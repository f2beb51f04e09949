"""No writer drops a key in silence."""

import pytest

import kinegraph as kg
from kinegraph.io import common, files
from kinegraph.model.result import as_mechanism


@pytest.fixture(scope="module")
def balancer():
    return kg.balance(kg.example("four-bar"), over={"A": (0, "40deg")})


@pytest.mark.parametrize("extension", ["toml", "json", "graphml"])
def test_a_result_is_saved_with_its_range(balancer, extension, tmp_path):
    kg.save(balancer, path := tmp_path / f"m.{extension}")
    assert kg.load(path) == as_mechanism(balancer)
    assert kg.load(path).over["A"] == pytest.approx((0, 0.6981317))


@pytest.mark.parametrize("extension", ["xml", "pylinkage.json", "pyslvs", "g6", "dxf"])
def test_other_formats_report_the_range(extension, tmp_path):
    with pytest.warns(kg.KinegraphWarning, match=r"the working range \(A\)"):
        kg.save(kg.example("four-bar").replace(over={"A": (0, 1)}), tmp_path / f"m.{extension}")


@pytest.mark.parametrize("extension", ["pylinkage.json", "pyslvs", "g6", "dxf"])
def test_friction_cables_and_solids_are_reported(extension, tmp_path):
    bars = kg.example("four-bar")
    bars = bars.replace(
        joints={**bars.joints, "A": bars.joints["A"].replace(friction=0.1, diameter=0.01)},
        forces=[kg.Force("rope", "constant", ["A", "tip", "D"], force=1)],
        solids=[kg.Solid("wall", "ground", ends=[(-1, 0), (-1, 1)], radius=0.1)],
    )
    lost = "; ".join(files.write(bars, tmp_path / f"m.{extension}", None).lost)
    assert all(said in lost for said in ("friction of joints (A)", "(rope)", "solids (wall)"))


def test_a_key_that_no_writer_knows_is_reported(monkeypatch):
    tree = {"joints": {"A": {"type": "R", "backlash": 1}}, "magnets": {"M": {}}}
    monkeypatch.setattr(common, "tree_of", lambda _: tree)
    for entry in (entry for entry in files.FORMATS.values() if entry.holds is not None):
        common.note_unwritten(kg.example("four-bar"), entry.holds, lost := [])
        assert lost == ["the backlash of joints (A)", "magnets (M)"]


def test_holes_may_have_units(tmp_path):
    for holes in ("6 mm", {"*": "0.6cm"}):
        files.write(kg.example("four-bar"), path := tmp_path / "m.dxf", None, holes)
        assert "0.006" in path.read_text()
