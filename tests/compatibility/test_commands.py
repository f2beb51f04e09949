"""A shell script written against a release keeps working."""

import shutil

import pytest

from tests.compatibility import survey

# The lists stay, but whether they hold a sentence depends on the design that a search finds.
REMARKS = ("advice[]: text", "notes[]: text")


def test_every_flag_is_still_there_and_no_new_one_is_required():
    today = survey.flags()
    for _, command, old in survey.recorded("flags"):
        new = today[command]
        for flag, was in old.items():
            assert flag in new, f"{command} {flag}"
            now = new[flag]
            assert now["required"] <= was["required"], f"{command} {flag}"
            assert now["repeats"] >= was["repeats"], f"{command} {flag}"
            assert now.get("takes a value") == was.get("takes a value"), f"{command} {flag}"
            assert was["required"] or now["default"] == was["default"], f"{command} {flag}"
        assert [flag for flag in new if flag not in old and new[flag]["required"]] == []


@pytest.mark.parametrize(("release", "line", "old"), survey.cases("runs"))
def test_exit_status_json_keys_and_files(release, line, old, tmp_path, monkeypatch):
    shutil.copytree(release / "files", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    new = survey.run(line)
    assert new["status"] == old["status"]
    assert {key for key in old["keys"] if not key.endswith(REMARKS)} <= set(new["keys"])
    for name, columns in old["files"].items():
        assert set(columns) <= set(new["files"][name]), name
