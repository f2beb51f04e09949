import copy
import json
import math
import os
import pickle
import subprocess
import sys

import attrs
import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import kinegraph as kg
from tests.test_assemblies import four_bar
from tests.test_freedoms import CASES
from tests.test_structure import topology

GEARED = {
    "name": "Räder 歯車",
    "length_unit": "mm",
    "inputs": ["A:sun"],
    "joints": {
        "A": {"type": "revolute", "links": ["ground", "sun", "arm"], "at": [0, 0]},
        "B": {"type": "r", "links": ["arm", "planet"], "at": [3, 0]},
        "G": {"type": "Gear", "links": ["sun", "planet"], "radii": [2, 1]},
    },
    "links": {"planet": {"mass": 1, "points": {'tip "1".x': [4, 0]}}},
    "couplings": {"belt": {"driver": "A:sun", "driven": "A:arm", "ratio": 0.5}},
    "springs": {"S": {"ends": ["A", 'tip "1".x'], "stiffness": 3, "free_length": 1}},
}
MECHANISMS = {
    **{name: kg.example(name) for name in kg.example_names()},
    **{name: case[0].build() for name, case in CASES.items()},
    "geared": kg.from_dict(GEARED),
    "dimensions": four_bar(4, 1, 3, 3, near=(2, 2)),
    "free chain": topology("abc ad:P db:slot"),
    "spatial topology": topology("ab:S ba:H", space="spatial", ground="b"),
}


@pytest.mark.parametrize("mechanism", MECHANISMS.values(), ids=list(MECHANISMS))
def test_nothing_is_lost(mechanism, tmp_path):
    copies = [kg.from_networkx(mechanism.graph), pickle.loads(pickle.dumps(mechanism))]
    for name in ("m.toml", "m.JSON"):
        kg.save(mechanism, tmp_path / name)
        copies.append(kg.load(tmp_path / name))
    for other in copies:
        assert (other, hash(other), other.pairs) == (mechanism, hash(mechanism), mechanism.pairs)


def test_models_are_frozen():
    truss = kg.example("truss5")
    with pytest.raises(attrs.exceptions.FrozenInstanceError):
        truss.ground = "L1"
    with pytest.raises(TypeError):
        truss.joints["J1"] = None
    with pytest.raises(nx.NetworkXError):
        truss.graph.remove_node("L1")


@pytest.mark.parametrize(
    "encoding",
    ["utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "utf-32-le", "utf-32-be"],
)
@pytest.mark.parametrize("name", ["m.toml", "m.json"])
def test_encodings_and_line_ends(name, encoding, tmp_path):
    path = tmp_path / name
    kg.save(MECHANISMS["geared"], path)
    text = path.read_text("utf-8").replace("\n", "\r\n").replace("links", "Links")
    path.write_bytes(text.encode(encoding))
    assert kg.load(path) == MECHANISMS["geared"]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("m.toml", b'\nname = "Pi\xe8ce"', "line 2: byte 0xe8 is not utf-8"),
        ("m.toml", b"name = ", "not valid TOML"),
        ("m.toml", b"", "at least one joint"),
        ("m.toml", b"format = 2", "needs a later kinegraph"),
        ("m.toml", b"a = " + b"[" * 10**4, "nested"),
        ("m.json", b"[" * 10**6, "nested"),
        ("m.json", b"[]", "expected a table"),
        ("m.json", b'{"joints": {"A": {}, "A": {}}}', "'A' is given twice"),
        ("m.json", b" " * (2**24 + 1), "16 MiB"),
        ("m.dat", b"", "ends in .toml or .json"),
        ("m.toml", None, "cannot read"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_files(name, content, cause, tmp_path, cli):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    run = cli("mobility", tmp_path / name)
    assert run.status == 2
    assert name in run.err
    assert cause in run.err


def changed(tree, path, value):
    tree = table = copy.deepcopy(tree)
    *parents, last = path
    for key in parents:
        table = table[key]
    table[last] = value
    return tree


ENGINE = kg.to_dict(kg.example("slider-crank"))


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("joints.B.at", [math.nan, 0], "joints.B.at: must be a finite number, got NaN"),
        ("joints.B.at", [1, 0, 0], "joints.B.at: has 3 numbers"),
        ("joints.B.at", None, "joints.B: has no position on crank, rod"),
        ("joints.D.axis", [0, 0], "joints.D.axis: must not be the zero vector"),
        ("joints.D.axis", None, "joints.D: a planar P joint needs `axis`"),
        ("joints.D.axes", [1, 0], "joints.D.axes: unknown key 'axes'; did you mean 'axis'"),
        ("joints.B.type", "revolut", "did you mean 'revolute'"),
        ("joints.B.type", "S", "S is not a planar joint type"),
        ("joints.B.links", ["rod", "rod"], "cannot be joined to itself"),
        ("joints.X", {"type": "R", "links": ["p", "q"], "at": [0, 0]}, "nothing joins p, q"),
        ("links.rod.mass", -1, "links.rod.mass: must not be negative"),
        ("links.rod.length", 1, "links.rod.length: is 1, but B and C are 0.26 apart"),
        ("links.rodd", {"mass": 1}, "unknown link 'rodd'; did you mean 'rod'"),
        ("ground", "frame", "ground: unknown link 'frame'"),
        ("inputs", ["A:rod"], "inputs: unknown link at joint A 'rod'"),
    ],
)
def test_faults_name_their_place_and_cause(path, value, message):
    with pytest.raises(kg.InputError) as caught:
        kg.from_dict(changed(ENGINE, path.split("."), value))
    assert message in str(caught.value)


def test_all_faults_come_together():
    tree = changed(changed(ENGINE, ["links", "rod", "mass"], -1), ["joints", "D", "axis"], [0, 0])
    with pytest.raises(kg.InputError) as caught:
        kg.from_dict({**tree, "inputs": ["Z"]})
    problems = pickle.loads(pickle.dumps(caught.value)).problems
    assert [p.split(":")[0] for p in problems] == ["joints.D.axis", "links.rod.mass", "inputs"]


def paths(tree, start=()):
    for key, value in tree.items():
        yield (*start, key)
        if isinstance(value, dict):
            yield from paths(value, (*start, key))


JUNK = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.sampled_from(["", "A", "line", "sun"]),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=2), inner, max_size=2)
    ),
    max_leaves=4,
)


@settings(max_examples=300)
@given(st.sampled_from([(tree, path) for tree in (ENGINE, GEARED) for path in paths(tree)]), JUNK)
def test_any_value_anywhere_loads_whole_or_is_an_input_error(place, junk):
    try:
        mechanism = kg.from_dict(changed(*place, junk))
    except kg.InputError:
        return
    assert kg.from_dict(json.loads(json.dumps(kg.to_dict(mechanism), allow_nan=False))) == mechanism


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    kg.save(kg.example("watt"), tmp_path / "m.toml")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(kg.InputError, match="No space"):
        kg.save(kg.example("truss5"), tmp_path / "m.toml")
    assert [kg.load(path) for path in tmp_path.iterdir()] == [kg.example("watt")]


def test_output_survives_a_narrow_encoding():
    command = [sys.executable, "-m", "kinegraph", "mobility", "watt"]
    run = subprocess.run(
        command, env={**os.environ, "PYTHONIOENCODING": "ascii"}, capture_output=True
    )
    assert (run.returncode, b"a mechanism" in run.stdout) == (0, True)


def test_bad_path_and_encoding(tmp_path):
    kg.save(kg.example("watt"), tmp_path / "m.toml")
    with pytest.raises(kg.InputError, match="unknown encoding 5"):
        kg.load(tmp_path / "m.toml", encoding=5)
    with pytest.raises(kg.InputError, match="NUL"):
        kg.save(kg.example("watt"), "a\0.toml")


def test_a_bare_key_in_another_script_is_told_to_take_quotes(tmp_path):
    text = '[joints]\nОсь = { type = "R", links = ["ground", "arm"] }\n'
    (tmp_path / "m.toml").write_text(text, encoding="utf-8")
    with pytest.raises(kg.InputError, match="needs quotes"):
        kg.load(tmp_path / "m.toml")
