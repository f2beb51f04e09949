"""Every reader past the limits, and under fuzzing."""

import functools
import json
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import kinegraph as kg
from tests.builders import JUNK, URDF_ARM, loaded, quietly, round_trip, sample_files, saved_text

TOO_MUCH = {
    "key.toml": "a." * 10**6 + "a = 1",
    "deep.toml": "a = " + "[" * 101 + "]" * 101,
    "joints.json": json.dumps({"joints": {f"J{i}": {} for i in range(10_001)}}),
    "values.json": json.dumps([[0] * 2000] * 2000),
    "deep.urdf": "<a>" * 10**6,
    "links.urdf": "<robot>" + "<link/>" * 10_001 + "</robot>",
    "elements.graphml": "<a>" + "<b/>" * 10**6,
    "joints.pyslvs": "M[" + "J[R,P[0,0],L[a,b]]," * 10**5,
    "links.pyslvs": "M[J[R,P[0,0],L[" + "a," * 10**6,
    "rows.pmks": "a,b,R,0,0\n" * 10**6,
    "blank.pmks": "\n" * 10**7,
    "cells.pmks": "a," * 10**6 + "R,0,0",
    "links.g6": "~" * 10**6,
    "joints.g6": "~?BG" + "~" * 3317,
}


@pytest.mark.parametrize("name", TOO_MUCH)
def test_past_a_limit_the_refusal_names_it(name, tmp_path):
    with pytest.raises(kg.InputError, match="limit of"):
        loaded(tmp_path, name, TOO_MUCH[name])


WORDS = ["", "0", "-1", "1e999", "1e50", "1e-320", "nan", "null", "[]", "{}", "[[]]", "ground", "G"]
WORDS += ["\0", "\n", "٣", "#[", "&#0;", "fixed", "planar", "tracker", "prismatic", "driver", "~"]


@st.composite
def damaged(draw, text):
    """The text with a few of its words replaced, or some of its lines dropped or repeated."""
    tokens = re.findall(r"[\w.-]+|.|\n", text)
    words = [i for i, token in enumerate(tokens) if token[-1].isalnum()]
    own = st.sampled_from([tokens[i] for i in words])
    for index in draw(st.lists(st.sampled_from(words), max_size=3)):
        tokens[index] = draw(own | st.sampled_from(WORDS) | st.text(max_size=3))
    lines = "".join(tokens).split("\n")
    for index in draw(st.lists(st.integers(0, len(lines) - 1), max_size=1)):
        lines[index] = draw(st.sampled_from(["", *lines]))
    return "\n".join(lines)


def survives(path, content):
    """A file is refused, or gives a mechanism that every format takes or refuses."""
    path.write_bytes(content)
    try:
        mechanism = quietly(kg.load, path, limits=True)
    except kg.InputError as error:
        return all(problem.startswith(str(path)) for problem in error.problems)
    for name in ("mjcf", "pylinkage", "pyslvs", "graph6") if mechanism.form == "drawn" else ():
        try:
            quietly(kg.save, mechanism, path, format=name)
        except kg.InputError:
            continue
    return round_trip(mechanism, path.with_name("copy.json")) == mechanism


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz")


@pytest.mark.parametrize("name", sample_files())
@settings(max_examples=100)
@given(data=st.data())
def test_damaged_text(name, folder, data):
    assert survives(folder / name, data.draw(damaged(sample_files()[name])).encode())


@functools.cache
def projects():
    engine = kg.example("slider-crank")
    strut = kg.Force("F", "gas_strut", ["A", "D"], force=5, progression=1.2, length=9, stroke=8.99)
    pin = {"X": 0, "Y": 1.5, "Angle": 0.5, "TypeOfJoint": "P", "Links": ["ground", "a"]}
    loop = (
        '<link1 link="finger" xyz="0 0 0"/><link2 link="ram" xyz="0.2 0 0"/></loop_joint></robot>'
    )
    return {
        "m.xml": saved_text(engine.replace(forces=[strut]), "mjcf"),
        "m.urdf": URDF_ARM.replace("</robot>", f'<loop_joint name="L" type="spherical">{loop}'),
        "m.pmks": json.dumps({"Joints": [pin], "DrivingIndex": 0, "Name": "m"}, indent=1),
        "m.pyslvs": "input:\n- [0, 1]\nmechanism: M[J[R,P[0,0],L[ground,a]], J[R,P[1,0],L[a]]]",
        "m.s6": ":Cda\n",
    }


@pytest.mark.parametrize("name", ["m.xml", "m.urdf", "m.pmks", "m.pyslvs", "m.s6"])
@given(data=st.data())
def test_damaged_projects(name, folder, data):
    assert survives(folder / name, data.draw(damaged(projects()[name])).encode())


@settings(max_examples=100)
@given(st.sampled_from(list(sample_files())), st.integers(0, 400), st.binary(max_size=6))
def test_damaged_bytes(folder, name, index, junk):
    content = sample_files()[name].encode()
    assert survives(folder / name, content[:index] + junk + content[index:])


@settings(max_examples=100)
@given(st.sampled_from(["m.json", "m.pylinkage.json"]), st.data(), JUNK)
def test_any_value_anywhere_in_pylinkage_json(folder, name, data, junk):
    tree = json.loads(sample_files()[name])
    table = data.draw(st.sampled_from([tree, *tree["joints"], *tree["links"]]))
    table[data.draw(st.sampled_from(list(table)))] = junk
    assert survives(folder / name, json.dumps(tree).encode())


TARGETS = {
    "t.svg": '<svg width="9mm" viewBox="0 0 9 9"><g transform="rotate(3)">\n'
    '<path id="p" d="M 0 0 A 3 3 0 0 1 2 2 C 1 2 3 4 5 6 z"/></g>\n<use href="#p" x="3"/></svg>',
    "t.dxf": "0 SECTION 2 ENTITIES 0 ARC 10 0 20 0 40 2 50 0 51 90 0 ENDSEC 0 EOF".replace(
        " ", "\n"
    ),
    "t.txt": "# knee\nt (s) x (mm) y\n0 1.5 2\n1 3 4\n\n# foot\n0 5 6\nMean 3 4",
}


@pytest.mark.parametrize("name", TARGETS)
@given(data=st.data())
def test_damaged_targets_are_refused_or_finite(name, folder, data):
    (path := folder / name).write_bytes(data.draw(damaged(TARGETS[name])).encode())
    try:
        sound = np.isfinite(quietly(kg.load_targets, path, select=1).rows).all()
    except kg.InputError as error:
        sound = all(problem.startswith(str(path)) for problem in error.problems)
    assert sound
