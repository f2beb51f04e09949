"""``kinegraph inverse``, and ``assemble`` in space."""

import math
from pathlib import Path

import pytest


def test_both_elbows(shell):
    solutions = shell("inverse two-link-arm --point tip=0.4,300mm --json").json["solutions"]
    assert [each["inputs"]["elbow"] for each in solutions] == pytest.approx(
        [math.pi / 2, -math.pi / 2]
    )
    assert "elbow (rad)" in shell("inverse two-link-arm --point tip=0.4,0.3 --csv a.csv").out
    assert Path("a.csv").read_text("utf-8").startswith("solution,reachable,shoulder,elbow")


def test_a_free_coordinate_and_an_angle(shell):
    found = shell("inverse slider-crank --point C=0.3,free --json").json["solutions"]
    assert [each["points"]["B"][0] for each in found] == pytest.approx([0.054] * 2)
    found = shell("inverse four-bar --angle crank=90deg --json").json["solutions"]
    assert [each["reachable"] for each in found] == [True, False]


@pytest.mark.parametrize(
    ("options", "status", "said"),
    [
        ("", 2, "--point: give a target"),
        ("--point tip=1", 2, "--point tip: expected 2 numbers"),
        ("--point top=1,1", 2, "--point: unknown point"),
        ("--point tip=1,1", 3, "out of reach"),
    ],
)
def test_faults(shell, options, status, said):
    run = shell(f"inverse two-link-arm {options}")
    assert (run.status, said in run.err) == (status, True)


def test_assemblies_in_space_have_three_coordinates(shell):
    assert "z (m)" in shell("assemble rssr").out
    assert [each["reachable"] for each in shell("assemble rssr --json").json["assemblies"]] == [
        True,
        False,
    ]
