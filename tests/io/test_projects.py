"""Files as PMKS, Pyslvs and nauty save them, and what the plainer formats cannot hold."""

import json
import math
import pickle

import networkx as nx
import pytest
import yaml

import kinegraph as kg
from tests.builders import loaded, quietly

PINS = [(0, 0, "ground", "a"), (1, 3, "a", "b"), (7, 6, "b", "c"), (9, 0, "c", "ground")]
EXPRESSION = "M[{}]".format(
    ", ".join(f"J[R, color[Green], P[{x}.0, {y}.0], L[{a}, {b}]]" for x, y, a, b in PINS)
)


def pmks(**more):
    joints = [
        {"X": x, "Y": y, "Angle": "NaN", "TypeOfJoint": "R", "Links": links}
        for x, y, *links in PINS
    ]
    return {"Joints": joints, **more}


@pytest.mark.parametrize("name", ["m.pmks", "m.json"])
def test_pmks_json_is_the_same_four_bar_as_its_rows(name, tmp_path):
    rows = "\n".join(f"{a},{b},R,{x},{y}" for x, y, a, b in PINS)
    assert loaded(tmp_path, name, json.dumps(pmks())) == loaded(tmp_path, "rows.pmks", rows)


def test_pmks_json_has_angles_in_radians_and_numbers_its_input(tmp_path):
    tree = pmks(DrivingIndex=3, Name="ram", InputSpeed=10.0)
    tree["Joints"][3] |= {"TypeOfJoint": "P", "Angle": math.pi / 6, "Links": ["gnd", "c"]}
    ram = loaded(tmp_path, "m.pmks", json.dumps(tree))
    assert (ram.name, ram.inputs, ram.joints["J4"].links) == ("ram", ("J4",), ("ground", "c"))
    assert ram.joints["J4"].axis == pytest.approx((math.sqrt(3) / 2, 0.5))


@pytest.mark.parametrize("flow", [False, True])
@pytest.mark.parametrize(("pair", "driven"), [((0, 1), "P0"), ((3, 2), "P3:c")])
def test_a_pyslvs_project_has_its_input(flow, pair, driven, tmp_path):
    tree = {"pyslvs_ver": "22.07.0", "mechanism": EXPRESSION, "input": [pair], "path": {"p": [1]}}
    (tmp_path / "m.pyslvs").write_text(yaml.safe_dump(tree, default_flow_style=flow))
    with pytest.warns(kg.KinegraphWarning, match=r"rest of the project \(path\)"):
        linkage = kg.load(tmp_path / "m.pyslvs")
    assert linkage == loaded(tmp_path, "bare.pyslvs", EXPRESSION).replace(inputs=[driven])


def test_a_pickled_project_is_refused_unopened(tmp_path):
    (tmp_path / "m.pyslvs").write_bytes(pickle.dumps({"mechanism": EXPRESSION}))
    with pytest.raises(kg.InputError, match=r"pickle.*choose YAML"):
        kg.load(tmp_path / "m.pyslvs")


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("m.pmks", json.dumps(pmks(DrivingIndex=4)), "only 4 joints"),
        ("m.pmks", json.dumps(pmks()).replace('"X": 7', '"X": "7"'), r"Joints\[2\]\.X"),
        ("m.pmks", "{}", "Joints: expected a list"),
        ("m.pyslvs", f"mechanism: {EXPRESSION}\ninput: [[0, 9]]", "unknown point 'P9'"),
        ("m.pyslvs", f"mechanism: {EXPRESSION}\ninput: [[0, 2]]", "P0 is no joint that moves P2"),
        ("m.pyslvs", f"mechanism: {EXPRESSION[:-1]}", "mechanism: line 1: expected"),
        ("m.pyslvs", "mechanism: [", "not valid YAML"),
        ("m.pyslvs", "mechanism: " + "[" * 101 + "]" * 101, "limit of 100 levels"),
        ("m.pyslvs", "pyslvs_ver: 22.07.0", "needs its expression"),
    ],
    ids=range(9),
)
def test_bad_projects_name_their_fault(name, text, cause, tmp_path):
    with pytest.raises(kg.InputError, match=cause):
        loaded(tmp_path, name, text)


def test_sparse6_is_read_with_its_double_edges(tmp_path):
    graph = nx.MultiGraph([(0, 1), (1, 2), (2, 3), (3, 0), (3, 0)])
    chain = loaded(tmp_path, "m.s6", nx.to_sparse6_bytes(graph).decode())
    assert nx.is_isomorphic(chain.graph, graph)
    with pytest.raises(kg.InputError, match="reads sparse6, but writes graph6"):
        kg.save(chain, tmp_path / "out.s6")


def fitted():
    """A four-bar with a limit, a force and an inertia."""
    linkage = kg.example("four-bar")
    return linkage.replace(
        joints={**linkage.joints, "D": linkage.joints["D"].replace(limits=[-1, 1])},
        links={**linkage.links, "crank": linkage.links["crank"].replace(inertia=0.1)},
        forces=[kg.Force("F", "damper", joint="A", coefficient=1)],
    )


@pytest.mark.parametrize("name", ["m.pyslvs", "m.pylinkage.json", "m.g6"])
@pytest.mark.filterwarnings("error::kinegraph.KinegraphWarning")
def test_a_plain_format_says_what_it_cannot_hold(name, tmp_path):
    said = r"limits \(D\).*inertias \(crank\).*forces \(F\)"
    with pytest.warns(kg.KinegraphWarning, match=said):
        kg.save(fitted(), tmp_path / name)
    with pytest.raises((kg.InputError, kg.KinegraphWarning), match="weld"):
        kg.save(kg.lock(fitted(), ["B"]), tmp_path / name)


@pytest.mark.parametrize("name", ["m.toml", "m.json", "m.graphml"])
def test_a_full_format_holds_it_all(name, tmp_path):
    machine = kg.lock(fitted(), ["B"])
    kg.save(machine, tmp_path / name)
    assert quietly(kg.load, tmp_path / name) == machine
