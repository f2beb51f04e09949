"""`kinegraph draw`."""

import pytest


def test_the_command_writes_each_kind_of_still(cli, tmp_path):
    files = [tmp_path / f"{number}.png" for number in range(4)]
    options = [[], ["--balance", "fewest"], ["--graph"], ["--no-labels"]]
    for file, more in zip(files, options, strict=True):
        run = cli("draw", "watt", "-o", file, *more, "--json")
        assert run.json == {"file": str(file), "format": "png"}
    assert len({file.read_bytes() for file in files}) == 4


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["watt", "-o", "a.pdf"], 2, "must end in"),
        (["watt", "-o", "a.png", "--balance", "best"], 2, "unknown method"),
        (["watt", "-o", "a.png", "--balance", "tree", "--graph"], 2, "shows no springs"),
        (["watt", "-o", "a.png", "--trace", "tip"], 2, "unknown point"),
        (["truss5", "-o", "a.png", "--balance", "tree"], 3, "cannot move"),
    ],
)
def test_the_command_refuses(cli, arguments, status, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run = cli("draw", *arguments)
    assert (run.status, message in run.err, list(tmp_path.iterdir())) == (status, True, [])


def test_a_structure_has_no_animation(cli, tmp_path):
    run = cli("draw", "truss5", "-o", tmp_path / "a.gif")
    assert (run.status, "can move" in run.err, list(tmp_path.iterdir())) == (2, True, [])


def test_several_mechanisms_share_a_sheet_and_html_has_a_scrubber(cli, tmp_path):
    assert cli("draw", "watt", "stephenson", "-o", tmp_path / "a.svg").status == 0
    assert (tmp_path / "a.svg").read_text("utf-8").count('id="pin"') == 2
    assert cli("draw", "watt", "-o", tmp_path / "a.html", "--steps", "4").status == 0
    assert 'id="scrubber"' in (tmp_path / "a.html").read_text("utf-8")
