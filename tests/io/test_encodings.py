"""Every reader on Unicode forms and code pages."""

import codecs
import re

import pytest

import kinegraph as kg
from kinegraph.io.text import read_text
from tests.builders import loaded, quietly, sample_files

PENDULUM = 'name = "{}"  # {}\njoints.A = {{ type = "R", links = ["ground", "arm"] }}\n'


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32-le"])
@pytest.mark.parametrize("name", sample_files())
def test_any_unicode_form_and_line_end(name, encoding, tmp_path):
    text = sample_files()[name].replace("rod", "шатун").replace("boom", "臂")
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
    text = sample_files()["m.urdf"].replace('"1.0"?>', '"1.0" encoding="windows-1251"?>')
    for data in ("cp1251", "utf-8"):
        (tmp_path / "m.urdf").write_bytes(text.replace('"arm"', '"рука"').encode(data))
        assert quietly(kg.load, tmp_path / "m.urdf").name == "рука"
    (tmp_path / "m.toml").write_bytes(codecs.BOM_UTF8 + PENDULUM.format("é", "").encode())
    assert kg.load(tmp_path / "m.toml", encoding="cp1251").name == "é"


@pytest.mark.parametrize("words", [["--encoding"], ["--encoding", "cp0"], ["--encoding=hex"]])
def test_a_bad_encoding_option(words, cli):
    run = cli("mobility", "watt", *words)
    assert (run.status, "encoding" in run.err) == (2, True)
