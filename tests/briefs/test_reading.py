"""A brief's faults are told with their places, before any search."""

import json

import pytest

import kinegraph as kg
from kinegraph.briefs.reading import read_brief

TASK = {"poses": [[0, 0, 0], [1, 1, "90deg"]]}


def places(brief, **options):
    with pytest.raises(kg.InputError) as caught:
        kg.design(brief, **options)
    return [problem.place for problem in caught.value.problems]


@pytest.mark.parametrize(
    ("tables", "place"),
    [
        ({"task": {}}, "task"),
        ({"task": TASK | {"path": [[0, 0]]}}, "task"),
        ({"task": {"poses": [[0, 0, 0]]}}, "task.poses"),
        ({"task": {"poses": [[0, 0, 0], [0, 0, 0]]}}, "task.poses[1]"),
        ({"task": {"path": 3}}, "task.path"),
        ({"task": TASK | {"max_miss": "3 kg"}}, "task.max_miss"),
        ({"task": TASK | {"slide": True}}, "task.slide"),
        ({"task": TASK | {"timing": [0, 1, 2]}}, "task.timing"),
        ({"task": TASK | {"level": True}}, "task.level"),
        ({"task": "stewart"}, "task.mechanism"),
        ({"load": {"mass": -1}}, "load.mass"),
        ({"load": {"weight": 1}}, "load"),
        ({"load": {"outline": [[0, 0], [1, 1], [2, 2]]}}, "load.outline"),
        ({"load": {"handle": "grip"}}, "load.handle"),
        ({"load": {"force": [0, 1]}}, "load.force"),
        ({"room": {"mounts": [[1, 0], [0, 1]]}}, "room.mounts"),
        ({"room": {"obstacles": [[[0, 0], [1, 1], [2, 2]]]}}, "room.obstacles[0]"),
        ({"room": 4}, "room"),
        ({"effort": {"stays": True}}, "effort.stays"),
        ({"effort": {"speed": 1, "max_hand_force": 5}}, "effort.max_hand_force"),
        ({"parts": {"material": "cheese"}}, "parts.material"),
        ({"parts": {"thickness": 3}}, "parts.thickness"),
        ({"parts": {"struts": [{"name": "a", "force": 100}]}}, "parts.struts[0]"),
        ({"length_unit": "cubit"}, "length_unit"),
    ],
)
def test_a_fault_has_its_place(tables, place):
    assert places({"task": TASK} | tables) == [place]


def test_all_faults_of_a_file_are_told_together(tmp_path):
    (path := tmp_path / "job.toml").write_text("[task]\nposes = 1\n[load]\nmass = 'x'\n")
    assert sorted(places(path)) == [f"{path}: load.mass", f"{path}: task.poses"]


def test_files_are_found_beside_the_brief_and_converted(tmp_path):
    (tmp_path / "foot.csv").write_text("x (in),y (in)\n0,0\n1,0\n2,1\n")
    tree = {"length_unit": "mm", "task": {"path": "foot.csv", "max_miss": "0.1 cm"}}
    (path := tmp_path / "job.json").write_text(json.dumps(tree))
    brief = read_brief(path, True)
    assert [*brief.task.path[2], brief.max_miss] == pytest.approx([50.8, 25.4, 1])


@pytest.mark.parametrize(
    ("tables", "place"),
    [
        ({"task": {"path": "own.csv"}}, "task.path"),
        ({"task": "own.toml"}, "task.mechanism"),
        ({"parts": {"struts": "own.csv"}}, "parts.struts"),
        ({"parts": {"springs": "own.csv"}}, "parts.springs"),
    ],
)
def test_naming_files_can_be_forbidden(tables, place):
    with pytest.raises(kg.InputError, match=f"^{place}: may not name a file"):
        kg.design({"task": TASK} | tables, files=False)
    assert places("own.toml", files=False) == ["brief"]
