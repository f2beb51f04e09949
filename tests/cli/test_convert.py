"""`kinegraph convert`."""

import kinegraph as kg
from tests.builders import PMKS


def test_convert_reports_both_ends(tmp_path, cli):
    (tmp_path / "in.txt").write_text(PMKS)
    run = cli("convert", tmp_path / "in.txt", tmp_path / "out.pyslvs", "--json")
    assert (run.json["from"], run.json["to"]) == ("pmks", "pyslvs")
    assert [entry.split(" (")[0] for entry in run.json["lost"]][:2] == ["display flags", "inputs"]
    assert all(entry in run.err for entry in run.json["lost"])


def test_convert_takes_examples_and_stated_formats(tmp_path, cli):
    run = cli("convert", "watt", tmp_path / "a", "--to", "GraphML", "--json")
    assert (run.json["lost"], run.err) == ([], "")
    assert "wrote" in cli("convert", tmp_path / "a", tmp_path / "b.toml", "--from", "graphml").out
    assert kg.load(tmp_path / "b.toml") == kg.example("watt")
    run = cli("convert", "watt", tmp_path / "c", "--to", "mjfc")
    assert (run.status, "did you mean 'mjcf'" in run.err) == (2, True)
