"""Files are written whole or not at all."""

import pytest

import kinegraph as kg


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    kg.save(kg.example("watt"), tmp_path / "m.toml")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(kg.InputError, match="No space"):
        kg.save(kg.example("truss5"), tmp_path / "m.toml")
    assert [kg.load(path) for path in tmp_path.iterdir()] == [kg.example("watt")]
