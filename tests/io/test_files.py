"""Loading and saving TOML and JSON."""

import pickle

import pytest

import kinegraph as kg
from tests.builders import MECHANISMS


@pytest.mark.parametrize("mechanism", MECHANISMS.values(), ids=list(MECHANISMS))
def test_nothing_is_lost(mechanism, tmp_path):
    copies = [kg.from_networkx(mechanism.graph), pickle.loads(pickle.dumps(mechanism))]
    for name in ("m.toml", "m.JSON"):
        kg.save(mechanism, tmp_path / name)
        copies.append(kg.load(tmp_path / name))
    for other in copies:
        assert (other, hash(other), other.pairs) == (mechanism, hash(mechanism), mechanism.pairs)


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
