import itertools
import json
import multiprocessing
import pickle
from collections import Counter
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import kinegraph as kg
from kinegraph.structure.enumeration.skeletons import skeletons

# Freedoms, links: all chains, those not fractionated, planar graphs, inversions.
COUNTS = {
    (1, 4): (1, 1, 1, 1),
    (1, 6): (2, 2, 2, 5),
    (1, 8): (16, 16, 16, 71),
    (1, 10): (230, 230, 219, 1834),
    (1, 12): (6856, 6856, 5918, 75397),
    (1, 14): (318162, 318162, 221924, 4274510),
    (2, 5): (1, 1, 1, 1),
    (2, 7): (4, 3, 4, 14),
    (2, 9): (40, 35, 40, 254),
    (2, 11): (839, 753, 813, 7898),
    (3, 6): (1, 1, 1, 1),
    (3, 8): (7, 5, 7, 26),
    (3, 10): (98, 74, 98, 684),
}


def graph_of(line):
    return nx.from_graph6_bytes(line.encode())


def has_rigid_part(graph):
    """By the definition: try every proper subset of three or more links."""
    size = len(graph)
    subsets = np.arange((1 << size) - 1)[:, None] >> np.arange(size) & 1
    links = subsets.sum(axis=1)
    joints = sum(subsets[:, a] & subsets[:, b] for a, b in graph.edges)
    return bool(np.any((links >= 3) & (3 * (links - 1) - 2 * joints <= 0)))


def is_chain(graph, dof):
    return (
        3 * (len(graph) - 1) - 2 * graph.number_of_edges() == dof
        and min(degree for _, degree in graph.degree) >= 2
        and nx.is_connected(graph)
        and not has_rigid_part(graph)
    )


@pytest.mark.parametrize(("dof", "links"), COUNTS)
def test_known_counts(dof, links):
    selections = {}, {"fractionated": False}, {"planar": True}, {"inversions": True}
    assert tuple(kg.count_chains(links, dof, **s) for s in selections) == COUNTS[dof, links]
    every, whole, planar, inversions = COUNTS[dof, links]
    if links <= 12:
        assert kg.count_chains(links, dof, fractionated=True) == every - whole
        assert kg.count_chains(links, dof, planar=False) == every - planar
        assert len(set(kg.chains_graph6(links, dof))) == every
        assert len(set(kg.chains_graph6(links, dof, inversions=True))) == inversions


@pytest.mark.parametrize(
    ("links", "trusses", "groups"),
    [(3, 1, 1), (5, 1, 2), (7, 3, 10), (9, 28, 173), (11, 562, 5438)],
)
def test_baranov_trusses_and_assur_groups(links, trusses, groups):
    assert len({kg.canonical_key(truss) for truss in kg.trusses(links)}) == trusses
    assert sum(1 for _ in kg.assur_groups(links - 1)) == groups


def test_the_seven_link_trusses_are_the_known_ones():
    found = [nx.Graph(truss.graph) for truss in kg.trusses(7)]
    for line in ("FEhf?", "FCpv?", "F?o~_"):
        assert sum(nx.is_isomorphic(graph_of(line), graph) for graph in found) == 1


def test_chains_match_the_atlas_of_all_small_graphs():
    atlas = [graph for graph in nx.graph_atlas_g() if len(graph) >= 3]
    for links in range(3, 8):
        for dof in range(links - 3, -1, -2):
            expected = [graph for graph in atlas if len(graph) == links and is_chain(graph, dof)]
            found = [graph_of(line) for line in kg.chains_graph6(links, dof)]
            assert len(found) == len(expected)
            assert all(any(nx.is_isomorphic(e, f) for f in found) for e in expected)


@pytest.mark.parametrize(("links", "dof"), [(9, 0), (10, 1), (9, 2), (10, 3), (11, 4), (12, 7)])
def test_chains_are_valid_and_distinct_and_so_are_their_inversions(links, dof):
    chains = list(kg.chains(links, dof))
    assert len({kg.canonical_key(chain) for chain in chains}) == len(chains)
    for chain in chains:
        graph = graph_of(chain.name)
        assert is_chain(graph, dof)
        assert {frozenset(j.links) for j in chain.joints.values()} == {
            frozenset((f"L{a}", f"L{b}")) for a, b in graph.edges
        }
        assert (chain.ground, chain.form, kg.mobility(chain).count) == (None, "topology", dof)
    grounded = {kg.canonical_key(c.replace(ground=link)) for c in chains for link in c.links}
    inversions = [kg.canonical_key(m) for m in kg.chains(links, dof, inversions=True)]
    assert Counter(inversions) == Counter(grounded)


@given(st.integers(3, 5), st.integers(0, 4), st.randoms(use_true_random=False))
def test_filters_agree_with_networkx(loops, dof, random):
    links = 2 * loops + 1 + dof
    planar, fractionated = random.choice([True, False]), random.choice([True, False])
    lines = list(kg.chains_graph6(links, dof))
    line = lines[random.randrange(len(lines))]
    graph = graph_of(line)
    assert is_chain(graph, dof)
    selected = kg.chains_graph6(
        links,
        dof,
        planar=planar,
        fractionated=fractionated,
        assortment=Counter(degree for _, degree in graph.degree),
    )
    wanted = nx.is_planar(graph) == planar and nx.is_biconnected(graph) != fractionated
    assert (line in selected) == wanted


def test_eight_link_assortments():
    assortments = {2: 4, 3: 4}, {2: 5, 3: 2, 4: 1}, {2: 6, 3: 0, 4: 2}, {2: 6, 3: 1, 5: 1}
    assert [kg.count_chains(8, assortment=a) for a in assortments] == [9, 5, 2, 0]


def test_skeleton_counts():
    assert [len(skeletons(loops, 1)) for loops in range(2, 7)] == [1, 4, 17, 118, 1198]
    assert [len(skeletons(loops, 99)) for loops in range(2, 6)] == [3, 15, 111, 1076]


def test_the_order_is_fixed():
    assert list(kg.chains_graph6(6)) == ["Er`G", "ERr?"]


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


def test_a_skeleton_with_more_lines_than_the_first_buffer_holds():
    assortment = {2: 10, 3: 6}
    lines = list(kg.chains_graph6(16, 7, inversions=True, assortment=assortment))
    assert len(set(lines)) == len(lines) > 1 << 14
    assert len(lines) == kg.count_chains(16, 7, inversions=True, assortment=assortment)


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


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"links": 20}, "limit of 18"),
        ({"links": 0}, "links: must be at least 1"),
        ({"links": 6.0}, "links: expected a whole number"),
        ({"dof": -1}, "dof: must be at least 0"),
        ({"dof": True}, "dof: expected a whole number"),
        ({"planar": "yes"}, "planar: expected True"),
        ({"planer": True}, "planer: unknown keyword"),
        ({"assortment": [4, 2]}, "assortment: expected a table"),
        ({"assortment": {2: 4, 3: 1}}, "holds 5 links, not 6"),
        ({"assortment": {2: 6}}, "12 joint ends"),
        ({"executor": 4}, "executor: expected"),
        ({"window": 0}, "window: must be at least 1"),
        ({"progress": True}, "progress: expected"),
    ],
)
def test_a_bad_request_is_refused_at_the_call(arguments, message):
    with pytest.raises(kg.InputError, match=message):
        kg.chains(**{"links": 6, **arguments})


@pytest.mark.parametrize("links", [3, 18])
def test_assur_groups_of_a_wrong_size(links):
    with pytest.raises(kg.InputError, match="even number"):
        kg.assur_groups(links)


@pytest.mark.parametrize(("links", "dof"), [(7, 1), (2, 1), (4, 9)])
def test_a_size_without_chains_is_empty_and_says_why(links, dof):
    with pytest.warns(kg.KinegraphWarning, match="no closed chain"):
        assert list(kg.chains(links, dof)) == []


@pytest.mark.parametrize(
    ("arguments", "count"),
    [
        ("--links 10", 230),
        ("--links 10 --non-planar", 11),
        ("--links 9 --dof 2 --non-fractionated", 35),
        ("--links 9 --trusses", 28),
        ("--links 9 --trusses --inversions", 173),
        ("--links 8 --assortment 5,2,1", 5),
    ],
)
def test_command(cli, arguments, count):
    arguments = ["chains", *arguments.split()]
    assert cli(*arguments, "--json").json["count"] == count
    assert cli(*arguments, "--count") == (0, f"{count}\n", "")
    assert len([graph_of(line) for line in cli(*arguments).out.splitlines()]) == count


def test_command_writes_on_several_processes_and_resumes(cli, tmp_path):
    arguments = "chains", "--links", 12, "--out", tmp_path, "--json"
    first, second = cli(*arguments, "--jobs", 2).json, cli(*arguments).json
    assert (first["count"], first["reused"]) == (6856, 0)
    assert (second["count"], second["reused"]) == (6856, first["shards"])
    assert json.loads((tmp_path / "manifest.json").read_text())["links"] == 12


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--links 40", "limit of 18"),
        ("--links 7 --trusses --dof 2", "a truss has no freedom"),
        ("--links 6 --assortment four", "--assortment: expected"),
    ],
)
def test_command_refuses(cli, arguments, message):
    run = cli("chains", *arguments.split())
    assert (run.status, run.out) == (2, "")
    assert message in run.err
