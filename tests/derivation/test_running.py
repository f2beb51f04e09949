"""`derive` on an executor, with progress, and resumed."""

import itertools
import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import pytest

import kinegraph as kg
from kinegraph.derivation import derive as deriving

TRUSS = kg.example("truss5")


def assert_same(found, expected):
    """Workers may run compiled what is interpreted here, so the last digits may differ."""
    for one, other in zip(found, expected, strict=True):
        assert one.row() == {
            key: pytest.approx(value, abs=1e-6) if isinstance(value, float) else value
            for key, value in other.row().items()
        }


@pytest.fixture(scope="module")
def expected():
    return list(kg.derive(TRUSS, auxiliary=True))


def test_a_process_pool_keeps_the_order_and_reports_a_total(expected):
    heard = []
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        found = kg.derive(
            TRUSS, auxiliary=True, executor=pool, progress=lambda *at: heard.append(at)
        )
        assert_same(found, expected)
    assert heard == [(done, 22) for done in range(23)]


def test_a_dask_cluster(expected, tmp_path):
    distributed = pytest.importorskip("distributed", reason="needs the dask extra")
    cluster = distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        local_directory=tmp_path,
    )
    with cluster, distributed.Client(cluster) as client:
        assert_same(kg.derive(TRUSS, auxiliary=True, executor=client.get_executor()), expected)


@pytest.mark.parametrize("options", [{}, {"auxiliary": True, "density": 0.3}])
def test_a_resumed_run_designs_only_what_is_missing(options, tmp_path, monkeypatch):
    whole = list(kg.derive(TRUSS, **options))
    list(itertools.islice(kg.derive(TRUSS, directory=tmp_path, **options), 3))
    calls, design = [], deriving.designed
    monkeypatch.setattr(deriving, "designed", lambda *given: calls.append(1) or design(*given))
    resumed = list(kg.derive(TRUSS, directory=tmp_path, **options))
    assert (resumed, len(calls)) == (whole, 22 - 16)
    assert [d.traits for d in resumed] == [d.traits for d in whole]
    assert resumed[9].balancer is None or resumed[9].balancer.machine == whole[9].balancer.machine


def test_a_damaged_part_or_another_request_is_derived_anew(tmp_path):
    whole = list(kg.derive(TRUSS, 1, directory=tmp_path))
    (part,) = tmp_path.iterdir()
    part.write_bytes(part.read_bytes().replace(b'"stiffness": ', b'"stiffness": 1'))
    with pytest.warns(kg.KinegraphWarning, match="damaged"):
        assert list(kg.derive(TRUSS, 1, directory=tmp_path)) == whole
    assert next(kg.derive(TRUSS, 1, arm=1, directory=tmp_path)) != whole[0]
    with pytest.raises(kg.InputError, match="not a folder"):
        kg.derive(TRUSS, directory=part)
