"""`kinegraph derive`."""

import csv

import pytest

import kinegraph as kg
from kinegraph.derivation import derive as deriving
from tests.balancer_cases import CASES


def read_rows(path):
    return list(csv.DictReader(path.read_text("utf-8").splitlines()))


def test_the_written_files_are_enough_to_verify_every_balancer(cli, tmp_path):
    run = cli("derive", "truss5", "--out", tmp_path / "new" / "out")
    assert run.status == 0
    assert "22 mechanisms, 18 balanced exactly" in run.out
    out = tmp_path / "new" / "out"
    springs = {}
    for row in read_rows(out / "springs.csv"):
        vectors = {
            part: [float(row[f"{part} {axis} (m)"]) for axis in "xy"]
            for part in ("anchor", "arm", "pivot")
        }
        stiffness, ratio = float(row["stiffness (N/m)"]), float(row["ratio"])
        spring = kg.Spring(row["link"], stiffness, ratio=ratio, **vectors)
        springs.setdefault(row["mechanism"], []).append(spring)
    balanced = [row["mechanism"] for row in read_rows(out / "summary.csv") if not row["reason"]]
    assert len(balanced) == 18
    for name in balanced:
        assert kg.verify(kg.load(out / name), springs.get(name, [])) < 1e-9


@pytest.mark.parametrize(
    ("rank", "cost"),
    [("springs", len), ("stiffness", lambda springs: sum(s["stiffness"] for s in springs))],
)
def test_ranking_reorders_and_keeps_the_names(cli, rank, cost):
    plain = cli("derive", "truss5", "--json").json["mechanisms"]
    ranked = cli("derive", "truss5", "--rank", rank, "--json").json["mechanisms"]
    assert sorted(ranked, key=lambda entry: entry["name"]) == plain
    costs = [float("inf") if e["springs"] is None else cost(e["springs"]) for e in ranked]
    assert costs == sorted(costs)


@pytest.mark.filterwarnings("always::kinegraph.KinegraphWarning")
def test_files_from_an_earlier_run_are_named_and_kept(cli, tmp_path):
    assert cli("derive", "truss5", "--out", tmp_path).err == ""
    assert cli("derive", "truss5", "--out", tmp_path).err == ""
    run = cli("derive", "truss5", "--distinct", "--out", tmp_path)
    assert "15 files, 008.toml to 022.toml" in run.err
    assert len(read_rows(tmp_path / "summary.csv")) == 7
    assert (tmp_path / "022.toml").exists()


def test_the_input_is_never_overwritten(cli, tmp_path):
    source = tmp_path / "002.toml"
    kg.save(kg.example("four-bar"), source)
    run = cli("derive", source, "--out", tmp_path)
    assert (run.status, "could overwrite" in run.err) == (2, True)
    assert kg.load(source) == kg.example("four-bar")


def test_out_must_be_a_folder(cli, tmp_path):
    (tmp_path / "notes").write_text("keep")
    run = cli("derive", "truss5", "--out", tmp_path / "notes")
    assert (run.status, "--out: cannot use" in run.err) == (2, True)


@pytest.mark.parametrize(
    ("option", "value", "message"),
    [
        ("--rank", "stifness", "did you mean 'stiffness'"),
        ("--method", "best", "method: unknown method"),
        ("--max-sliders", "-1", "must be at least 0"),
        ("--arm", "nan", "arm: must be a finite number"),
    ],
)
def test_a_bad_option_writes_nothing(cli, tmp_path, option, value, message):
    run = cli("derive", "truss5", option, value, "--out", tmp_path / "out")
    assert (run.status, run.out) == (2, "")
    assert message in run.err
    assert not (tmp_path / "out").exists()


def test_derive_and_transform_agree_with_the_library(cli, tmp_path):
    listed = cli("derive", "truss5", "--out", tmp_path, "--json").json["mechanisms"]
    rows = list(csv.DictReader((tmp_path / "summary.csv").read_text("utf-8").splitlines()))
    assert len(rows) == len(listed) == 22
    for row, entry in zip(rows, listed, strict=True):
        assert kg.load(tmp_path / row["mechanism"]) == kg.from_dict(entry["mechanism"])
        assert (entry["springs"] is None) == ("reason" in entry) == bool(row["reason"])
    made = tmp_path / "cardanic.toml"
    slides = ["--slide", "J6:L4:0,1", "--slide", "J1:L1:1,0"]
    assert cli("transform", "truss5", *slides, "--delete", "L3", "-o", made).status == 0
    assert kg.load(made) == CASES["cardanic"].mechanism()
    assert cli("mobility", made, "--json").json["finite"] == 1
    refused = cli("transform", "truss5", "--delete", "L9", "-o", made)
    assert (refused.status, "unknown link 'L9'" in refused.err) == (2, True)


def test_it_prints_one_screen_and_a_flag_lists_them_all(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    lines = cli("derive", "truss5", "--auxiliary").out.splitlines()
    assert lines[:2] == ["22 mechanisms, 22 balanced exactly", "  18 with no dyad, 4 with 1 dyad"]
    assert len(lines) <= 24
    assert max(map(len, lines)) <= 80
    assert "transmission angle" in "".join(lines)
    listed = cli("derive", "truss5", "--all").out
    assert all(f"{number:03}" in listed for number in range(1, 23))
    assert "--auxiliary" in listed


def test_the_summary_and_json_have_the_figures_to_choose_by(cli, tmp_path):
    entry = cli("derive", "slider-crank", "--out", tmp_path, "--json").json["mechanisms"][0]
    row = read_rows(tmp_path / "summary.csv")[0]
    assert entry["textbook_name"] == row["textbook name"] == "slider-crank"
    assert (entry["crank"], row["crank"], entry["range"], row["input low"]) == (
        True,
        "yes",
        None,
        "",
    )
    assert entry["travels"]["D"] == float(row["travel (m)"]) == pytest.approx(0.2)
    assert entry["transmission_angle"] == float(row["transmission angle (rad)"])


def test_an_interrupted_run_goes_on_and_leaves_nothing_behind(cli, tmp_path, monkeypatch):
    whole = cli("derive", "truss5", "--auxiliary", "--json").json
    next(kg.derive(kg.example("truss5"), auxiliary=True, directory=tmp_path / ".unfinished"))
    calls, design = [], deriving.designed
    monkeypatch.setattr(deriving, "designed", lambda *given: calls.append(1) or design(*given))
    assert cli("derive", "truss5", "--auxiliary", "--json", "--out", tmp_path).json == whole
    assert len(calls) == 22 - 16
    assert not (tmp_path / ".unfinished").exists()


def test_the_summary_counts_what_each_row_does(cli, tmp_path):
    cli("derive", "truss5", "--auxiliary", "--out", tmp_path)
    derived = kg.derive(kg.example("truss5"), auxiliary=True)
    for row, each in zip(read_rows(tmp_path / "summary.csv"), derived, strict=True):
        for key in ("sliders", "springs", "parallelograms", "dyads"):
            assert int(row[key]) == each.row()[key]
