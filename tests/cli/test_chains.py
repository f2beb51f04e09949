"""`kinegraph chains`."""

import json

import pytest

from tests.builders import graph_of


@pytest.mark.parametrize(
    ("arguments", "count"),
    [
        ("--links 10", 230),
        ("--links 10 --non-planar", 11),
        ("--links 9 --dof 2 --non-fractionated", 35),
        ("--links 9 --trusses", 28),
        ("--links 9 --trusses --inversions", 173),
        ("--links 8 --assortment 5,2,1", 5),
    ],
)
def test_counts_and_lines_agree(cli, arguments, count):
    arguments = ["chains", *arguments.split()]
    assert cli(*arguments, "--json").json["count"] == count
    assert cli(*arguments, "--count") == (0, f"{count}\n", "")
    assert len([graph_of(line) for line in cli(*arguments).out.splitlines()]) == count


def test_command_writes_on_several_processes_and_resumes(cli, tmp_path):
    arguments = "chains", "--links", 12, "--out", tmp_path, "--json"
    first, second = cli(*arguments, "--jobs", 2).json, cli(*arguments).json
    assert (first["count"], first["reused"]) == (6856, 0)
    assert (second["count"], second["reused"]) == (6856, first["shards"])
    assert json.loads((tmp_path / "manifest.json").read_text())["links"] == 12


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--links 40", "limit of 18"),
        ("--links 7 --trusses --dof 2", "a truss has no freedom"),
        ("--links 6 --assortment four", "--assortment: expected"),
    ],
)
def test_command_refuses(cli, arguments, message):
    run = cli("chains", *arguments.split())
    assert (run.status, run.out) == (2, "")
    assert message in run.err


def test_assortments(cli):
    counted = cli("chains", "--links", 8, "--assortments", "--json").json
    assert counted["assortments"] == {"4,4": 9, "5,2,1": 5, "6,0,2": 2}
    lines = cli("chains", "--links", 6, "--assortments").out.splitlines()
    assert [line.split("\t")[1] for line in lines] == ["4,2", "4,2"]
