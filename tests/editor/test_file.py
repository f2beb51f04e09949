"""Saving into a user's file, and following it."""

import json
import os
import tomllib
from importlib import resources

import pytest

import kinegraph as kg
from kinegraph.editor.session import Session
from tests.editor.test_session import ask, edit, finished

TEXT = """\
# My linkage.
length_unit = "mm"   # as in the workshop
Inputs = ["A"]

[joints]
# The frame.
A = { type = "R", links = ["ground", "crank"], at = [0, 0] }  # motor
D = { type = "R", links = ["ground", "rocker"], at = ["40 cm", 0], limits = ["-60deg", "60deg"] }
B = { type = "R", links = ["crank", "rod"], AT = [60, 80] }  # knee

[joints.C]  # spelled out
type = "R"
links = ["rod", "rocker"]
at = [
    340,  # across
    290,
]

[links]
crank = { mass = "200 g" }  # weighed
rod.mass = 0.7
"""


@pytest.fixture
def path(tmp_path):
    (path := tmp_path / "mine.toml").write_text(TEXT)
    return path


def saved(session):
    assert ask(session, "save").get("error") is None
    assert kg.load(session.file.path) == session.mechanism
    assert kg.load(session.file.path).over == session.mechanism.over
    return session.file.path.read_text()


def test_only_what_was_edited_changes(path):
    session = Session(path)
    assert saved(session) == TEXT
    for name, to in (("D", [400, 10]), ("B", [70, 80]), ("C", [340, 300])):
        edit(session, "move_node", name=name, to=to)
    edit(session, "set_keys", section="joints", name="A", keys={"diameter": "8 mm"})
    changes = [('cm", 0', 'cm", 10'), ("[60,", "[70,"), ("290", "300")]
    wanted = TEXT.replace("[0, 0] }", '[0, 0], diameter = "8 mm" }')
    for old, new in changes:
        wanted = wanted.replace(old, new)
    assert saved(session) == wanted


def test_comments_outlive_larger_changes(path):
    session = Session(path)
    edit(session, "rename_part", section="node", name="B", to="the knee")
    edit(session, "rename_part", section="node", name="C", to="#3")
    edit(session, "set_setting", key="over", value={"A": [0, "90deg"]})
    edit(session, "set_keys", section="links", name="rocker", keys={"mass": 1})
    saved(session)
    finished(session, "balance", method="fewest")
    ask(session, "choose", index=0)
    comments = [line[line.index("#") :] for line in TEXT.splitlines() if "#" in line]
    assert [comment for comment in comments if comment not in saved(session)] == []
    ask(session, "undo")
    assert "springs" not in kg.to_dict(kg.from_dict(tomllib.loads(saved(session))))


def test_a_file_by_dimensions_stays_so_until_a_joint_moves(path):
    path.write_text(text := (resources.files("kinegraph.bundled") / "jansen.toml").read_text())
    edit(session := Session(path), "set_keys", section="links", name="m", keys={"mass": 1})
    ask(session, "save")
    assert path.read_text() == text.replace("length = 15 ", "length = 15, mass = 1 ")
    edit(session, "move_node", name="F", to=[-40, -90])
    assert saved(session).splitlines()[0] == text.splitlines()[0]


def test_line_ends_and_json_are_kept(path):
    path.write_bytes(data := b"\xef\xbb\xbf" + TEXT.replace("\n", "\r\n").encode())
    edit(session := Session(path), "move_node", name="B", to=[70, 80])
    saved(session)
    assert path.read_bytes() == data.replace(b"[60,", b"[70,")
    (other := path.with_suffix(".json")).write_text(json.dumps(tomllib.loads(TEXT)))
    edit(session := Session(other), "move_node", name="D", to=[400, 10])
    assert json.loads(saved(session))["joints"]["D"]["at"] == ["40 cm", 10]


def test_a_change_elsewhere_is_followed_and_never_overwritten(path):
    session = Session(path)
    path.write_text(TEXT.replace("0.7", "0.9"))
    assert ask(session, "poll")["view"]["tree"]["links"]["rod"]["mass"] == 0.9
    edit(session, "move_node", name="B", to=[70, 80])
    times = path.stat()
    path.write_text(theirs := TEXT.replace("0.7", "0.8"))
    os.utime(path, ns=(times.st_atime_ns, times.st_mtime_ns))  # the same size and time
    assert "changed elsewhere" in ask(session, "save")["error"]
    assert ask(session, "poll")["status"]["conflict"]
    assert "[70, 80]" in ask(session, "save", copy=True)["text"]
    assert (path.read_text(), os.listdir(path.parent)) == (theirs, [path.name])
    assert not ask(session, "reload")["status"]["conflict"]
    assert session.mechanism == kg.load(path)


def test_a_half_written_file_leaves_the_drawing(path):
    before = (session := Session(path)).mechanism
    path.write_text("[joints")
    assert "not valid TOML" in ask(session, "poll")["status"]["conflict"]
    assert ask(session, "save")["error"]
    assert (session.mechanism, path.read_text()) == (before, "[joints")


def test_an_unfinished_drawing_is_not_saved(path):
    edit(session := Session(path), "add_link", start={"at": [0, 500]}, end={"at": [100, 500]})
    assert "cannot be saved" in ask(session, "save")["error"]
    assert path.read_text() == TEXT


def test_formats_that_can_name_other_files_are_refused(cli, tmp_path):
    (robot := tmp_path / "robot.xml").write_text('<mujoco><include file="other.xml"/></mujoco>')
    run = cli("edit", str(robot), "--no-browser")
    assert (run.status, run.out, "kinegraph convert" in run.err) == (2, "", True)
