"""Enumerations that run lazily, in parallel, and again after an interruption."""

import itertools
import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest

import kinegraph as kg


def test_listing_is_lazy_and_reports_progress():
    seen = []
    chains = kg.chains(14, progress=lambda *pair: seen.append(pair))
    assert seen == []
    first = next(chains)
    assert pickle.loads(pickle.dumps(first)) == first
    assert seen[-1][0] <= 1 < seen[-1][1]
    seen.clear()
    kg.count_chains(14, progress=lambda *pair: seen.append(pair))
    assert seen == [(done, len(seen) - 1) for done in range(len(seen))]


def check_executor(executor, directory):
    expected = list(kg.chains_graph6(11, 2, inversions=True))
    options = {"inversions": True, "executor": executor, "window": 3}
    assert list(kg.chains_graph6(11, 2, **options)) == expected
    assert kg.count_chains(12, **options) == 75397
    assert list(kg.write_chains(directory, 11, 2, **options).graph6()) == expected
    assert list(kg.trusses(7, executor=executor)) == list(kg.trusses(7))


def test_threads(tmp_path):
    with ThreadPoolExecutor(3) as pool:
        check_executor(pool, tmp_path)


def test_process_pool(tmp_path):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        check_executor(pool, tmp_path)


def test_dask_cluster(tmp_path):
    distributed = pytest.importorskip("distributed", reason="needs the dask extra")
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        local_directory=tmp_path / "scratch",
    )
    with cluster, distributed.Client(cluster) as client:
        check_executor(client.get_executor(), tmp_path / "chains")


class Counting(ThreadPoolExecutor):
    """Records the shards it is given, and fails on the one numbered ``failing``."""

    def __init__(self, failing=None):
        super().__init__(1)
        self.failing, self.given = failing, []

    def submit(self, work, shard):
        def lose():
            raise ConnectionError("worker lost")

        self.given.append(shard.index)
        return super().submit(lose) if shard.index == self.failing else super().submit(work, shard)


def test_no_more_than_a_window_of_shards_runs_ahead():
    with Counting() as pool:
        assert len(list(itertools.islice(kg.chains(14, executor=pool, window=4), 2))) == 2
    assert pool.given == [0, 1, 2, 3]


def test_a_failed_run_resumes_without_repeating_finished_shards(tmp_path):
    with Counting(failing=5) as pool, pytest.raises(ConnectionError):
        kg.write_chains(tmp_path, 12, inversions=True, executor=pool, window=2)
    kept = {int(file.stem.removeprefix("shard-")) for file in tmp_path.glob("*.g6")}
    assert kept >= set(range(5))
    with Counting() as pool:
        result = kg.write_chains(tmp_path, 12, inversions=True, executor=pool)
    assert set(pool.given) == set(range(len(result.files))) - kept
    assert (result.count, result.reused) == (75397, len(kept))
    assert list(result.graph6()) == list(kg.chains_graph6(12, inversions=True))


def test_an_interrupted_run_resumes(tmp_path):
    def interrupt(done, total):
        if done == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        kg.write_chains(tmp_path, 12, inversions=True, progress=interrupt)
    result = kg.write_chains(tmp_path, 12, inversions=True)
    assert (result.count, result.reused) == (75397, 3)


def test_a_directory_is_never_mixed_up(tmp_path):
    (file,) = kg.write_chains(tmp_path, 8).files
    with pytest.raises(kg.InputError, match="another request"):
        kg.write_chains(tmp_path, 8, planar=True)
    file.write_bytes(file.read_bytes()[:-2])
    with pytest.raises(kg.InputError, match="damaged"):
        kg.write_chains(tmp_path, 8)
    with pytest.raises(kg.InputError, match="cannot write"):
        kg.write_chains(file, 8)
    (tmp_path / "manifest.json").unlink()
    with pytest.raises(kg.InputError, match="no manifest"):
        kg.write_chains(tmp_path, 8)
