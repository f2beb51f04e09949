"""Every reader on files as people save them, past the limits, and under fuzzing."""

import codecs
import json
import re
import time

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import kinegraph as kg
from kinegraph.io import files, graphml, pylinkage, toml
from kinegraph.io.text import read_text
from tests.test_files import ENGINE, JUNK, MECHANISMS
from tests.test_formats import PMKS, PYSLVS, loaded, quietly, through
from tests.test_formats_urdf import mimicking

SAMPLES = {
    "m.pyslvs": PYSLVS,
    "m.pmks": PMKS + "ground,pinion,R,30,0\npinion,block,G,30.5,-0.866\n",
    "m.urdf": mimicking('joint="lift" offset="0.5"'),
    "m.g6": "Gr`KAC\n",
    "m.graphml": graphml.write(MECHANISMS["geared"], []),
    "m.json": pylinkage.write(kg.example("four-bar"), []),
    "m.pylinkage.json": pylinkage.write(kg.example("slider-crank"), []),
    "m.toml": toml.write(MECHANISMS["geared"], []),
}
PENDULUM = 'name = "{}"  # {}\njoints.A = {{ type = "R", links = ["ground", "arm"] }}\n'


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32-le"])
@pytest.mark.parametrize("name", SAMPLES)
def test_any_unicode_form_and_line_end(name, encoding, tmp_path):
    text = SAMPLES[name].replace("rod", "шатун").replace("boom", "臂")
    expected = loaded(tmp_path, name, text)
    (tmp_path / name).write_bytes(("\n" + text).replace("\n", "\r\n").encode(encoding))
    assert quietly(kg.load, tmp_path / name) == expected


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("page", "comment"), [("cp1251", "маятник"), ("cp932", "表の振り子")])
def test_a_code_page_in_comments_does_not_matter(page, comment, tmp_path):
    (tmp_path / "m.toml").write_bytes(PENDULUM.format("plain", comment).encode(page))
    assert kg.load(tmp_path / "m.toml").name == "plain"


@pytest.mark.parametrize("name", ["Räder", "Größe – 30°", "Café", "Müller’s lamp"])
def test_a_clear_code_page_is_taken_and_named(name, tmp_path):
    (tmp_path / "m.toml").write_bytes(PENDULUM.format(name, "").encode("cp1252"))
    with pytest.warns(kg.KinegraphWarning, match="read as cp1252"):
        assert kg.load(tmp_path / "m.toml").name == name
    with pytest.warns(kg.KinegraphWarning, match="read as cp1252"):
        assert name in read_text(tmp_path / "m.toml")


@pytest.mark.parametrize(
    ("page", "name"),
    [
        ("cp1250", "Łącznik"),
        ("cp1250", "ojniční čep"),
        ("cp1251", "кривошип"),
        ("cp1252", "Pièce"),
        ("cp1253", "στρόφαλος"),
        ("cp1254", "dişli"),
        ("cp932", "振り子"),
        ("cp936", "连杆A"),
        ("cp949", "크랭크"),
    ],
)
def test_no_code_page_is_misread_and_each_can_be_named(page, name, tmp_path, cli):
    path = tmp_path / "m.toml"
    path.write_bytes(PENDULUM.format(name, "").encode(page))
    assert kg.load(path, encoding=page).name == name
    for words in (["--encoding", page, "mobility", path], ["mobility", path, f"--encoding={page}"]):
        assert cli(*words, "--json").json["count"] == 1
    run = cli("convert", path, tmp_path / "copy.toml")
    if run.status:
        assert re.search("line 1: .* the code page cannot be told.*--encoding", run.err)
    else:
        assert kg.load(tmp_path / "copy.toml").name == name


def test_marks_and_declarations_name_the_encoding(tmp_path):
    text = SAMPLES["m.urdf"].replace('"1.0"?>', '"1.0" encoding="windows-1251"?>')
    for data in ("cp1251", "utf-8"):
        (tmp_path / "m.urdf").write_bytes(text.replace('"arm"', '"рука"').encode(data))
        assert quietly(kg.load, tmp_path / "m.urdf").name == "рука"
    (tmp_path / "m.toml").write_bytes(codecs.BOM_UTF8 + PENDULUM.format("é", "").encode())
    assert kg.load(tmp_path / "m.toml", encoding="cp1251").name == "é"


@pytest.mark.parametrize("words", [["--encoding"], ["--encoding", "cp0"], ["--encoding=hex"]])
def test_a_bad_encoding_option(words, cli):
    run = cli("mobility", "watt", *words)
    assert (run.status, "encoding" in run.err) == (2, True)


def test_a_version_may_be_a_whole_float():
    assert kg.from_dict({**ENGINE, "format": 1.0}) == kg.example("slider-crank")
    with pytest.raises(kg.InputError, match="whole number"):
        kg.from_dict({**ENGINE, "format": 1.5})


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
def test_past_a_limit_the_refusal_is_quick(name, tmp_path):
    start = time.process_time()
    with pytest.raises(kg.InputError, match="limit of"):
        loaded(tmp_path, name, TOO_MUCH[name])
    assert time.process_time() - start < 10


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
        mechanism = quietly(kg.load, path)
    except kg.InputError as error:
        return all(problem.startswith(str(path)) for problem in error.problems)
    for name in ("mjcf", "pylinkage", "pyslvs", "graph6") if mechanism.form == "drawn" else ():
        try:
            files.write(mechanism, path, name)
        except kg.InputError:
            continue
    return through(mechanism, path.with_name("copy.json")) == mechanism


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz")


@pytest.mark.parametrize("name", SAMPLES)
@settings(max_examples=100)
@given(data=st.data())
def test_damaged_text(name, folder, data):
    assert survives(folder / name, data.draw(damaged(SAMPLES[name])).encode())


@settings(max_examples=100)
@given(st.sampled_from(list(SAMPLES)), st.integers(0, 400), st.binary(max_size=6))
def test_damaged_bytes(folder, name, index, junk):
    content = SAMPLES[name].encode()
    assert survives(folder / name, content[:index] + junk + content[index:])


@settings(max_examples=100)
@given(st.sampled_from(["m.json", "m.pylinkage.json"]), st.data(), JUNK)
def test_any_value_anywhere_in_pylinkage_json(folder, name, data, junk):
    tree = json.loads(SAMPLES[name])
    table = data.draw(st.sampled_from([tree, *tree["joints"], *tree["links"]]))
    table[data.draw(st.sampled_from(list(table)))] = junk
    assert survives(folder / name, json.dumps(tree).encode())
