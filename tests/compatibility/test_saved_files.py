"""A file saved by a release opens, whole."""

import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest

import kinegraph as kg
from tests.compatibility import survey


def assert_holds(new, old, tolerance, place=""):
    """All of ``old`` is in ``new``, whose tables may have gained keys."""
    if isinstance(old, dict):
        assert old.keys() <= new.keys(), place
        for key in old:
            assert_holds(new[key], old[key], tolerance, f"{place}.{key}")
    elif isinstance(old, list):
        assert len(new) == len(old), place
        for new_item, old_item in zip(new, old, strict=True):
            assert_holds(new_item, old_item, tolerance, place)
    elif isinstance(old, float):
        assert new == pytest.approx(old, rel=tolerance, abs=tolerance), place
    else:
        assert new == old, place


@pytest.mark.parametrize(("release", "name", "old"), survey.cases("saved"))
def test_a_mechanism_opens_whole_and_moves_as_it_did(release, name, old):
    new = survey.opened(release / "files" / "saved" / name)
    assert_holds(new["content"], old["content"], 1e-14)
    assert new["order"] == old["order"]
    assert new["warnings"] <= old["warnings"]
    assert_holds(new["results"], old["results"], 1e-8)


@pytest.mark.parametrize(("release", "name", "old"), survey.cases("chains"))
def test_an_interrupted_enumeration_resumes(release, name, old, tmp_path):
    folder = shutil.copytree(release / "chains" / name, tmp_path / name)
    shards = sorted(folder.glob("*.g6"))
    lines = [line for shard in shards for line in shard.read_text().splitlines()]
    max(shards, key=lambda shard: shard.stat().st_size).unlink()
    done = kg.write_chains(folder, **old["request"])
    assert (done.count, done.reused) == (old["count"], old["shards"] - 1)
    assert list(done.graph6()) == lines


class CountingExecutor(ThreadPoolExecutor):
    tasks = 0

    def submit(self, *arguments, **keywords):
        self.tasks += 1
        return super().submit(*arguments, **keywords)


@pytest.mark.filterwarnings("error::kinegraph.KinegraphWarning")
@pytest.mark.parametrize(("release", "name", "old"), survey.cases("derivations"))
def test_an_interrupted_derivation_resumes(release, name, old, tmp_path):
    folder = shutil.copytree(release / "derivations" / name, tmp_path / name)
    parts = len([*folder.iterdir()])
    with CountingExecutor(1) as executor:
        source = kg.example(old["example"])
        found = [*kg.derive(source, directory=folder, executor=executor, **old["request"])]
    assert executor.tasks == old["missing"]
    assert len([*folder.iterdir()]) == parts + old["missing"]
    assert_holds([derived.row() for derived in found], old["rows"], 1e-6)
    revived = next(derived.balancer for derived in found if derived.balancer)
    assert kg.verify(revived.machine) < 1e-8
