"""Every search on real worker processes gives what it gives on threads."""

import asyncio
import copy
import pickle
from concurrent.futures import ThreadPoolExecutor

import brute
import dask
import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster

import closepair as cp
from closepair.engine import cluster as cluster_module
from closepair.engine.join import Join
from closepair.engine.shipping import MappedFiles, Shipment
from closepair.inputs.values import as_vectors
from closepair.schemes import scan

X = np.packbits(brute.rows(np.random.default_rng(0), 6000, 128, reach=10), axis=1)
TWINS = brute.rows(np.random.default_rng(0), 1500, 20, kind="twins")


SEARCHES = {
    "closest": lambda x, **options: cp.closest_pair(x, **options)[:3],
    "top k": lambda x, **options: list(cp.closest_pairs(x, k=900, **options)),
    "within": lambda x, **options: list(cp.pairs_within(x, radius=4, **options)),
    "across": lambda x, **options: list(cp.pairs_within(x[:500], x[500:], radius=4, **options)),
    "stream": lambda x, **options: sorted(
        pair for batch in cp.iter_pairs_within(x, radius=4, **options) for pair in batch
    ),
    "nearest": lambda x, **options: list(cp.nearest(x, k=2, **options)),
    "count": lambda x, **options: cp.count_within(x, radius=4, **options).tolist(),
    "clusters": lambda x, **options: cp.clusters(x, radius=4, **options).tolist(),
    "deduplicate": lambda x, **options: cp.deduplicate(x, radius=4, **options).tolist(),
}


@pytest.mark.parametrize("search", SEARCHES.values(), ids=SEARCHES)
@pytest.mark.parametrize("method", ["cover", "scan"])
def test_the_same_as_on_threads(client, search, method):
    for x in X, TWINS:
        assert search(x, method=method, client=client) == search(x, method=method)


@pytest.mark.parametrize("search", SEARCHES.values(), ids=SEARCHES)
def test_alignments_with_gaps(client, search):
    x = brute.alignment(np.random.default_rng(0), 900, 300, 0.05)
    assert search(x, missing="skip", client=client) == search(x, missing="skip")


def test_similarity(client):
    x = brute.fingerprints(np.random.default_rng(0), 1500, 512, 30)
    for goal in {"min_similarity": 0.7}, {"k": 3000}:
        assert list(cp.similar_pairs(x, client=client, **goal)) == list(cp.similar_pairs(x, **goal))
    by_minhash = cp.similar_pairs(
        x, min_similarity=0.7, method="sample", failure=1e-9, client=client
    )
    assert list(by_minhash) == list(cp.similar_pairs(x, min_similarity=0.7))
    assert list(cp.nearest(x, metric="tanimoto", client=client)) == list(
        cp.nearest(x, metric="tanimoto")
    )


@pytest.mark.parametrize("goal", [{"min_r": 0.8}, {"k": 700}], ids=str)
@pytest.mark.parametrize("step", [1, 0.5], ids=["genotypes", "floats"])
def test_series_with_gaps(client, goal, step):
    x = step * brute.genotypes(np.random.default_rng(0), 1200, 80, 0.1)
    for inputs in [x], [x[:300], x[300:]]:
        here, there = (
            cp.correlated_pairs(*inputs, missing="skip", client=where, **goal).to_arrow()
            for where in (None, client)
        )
        assert len(here) > 100
        assert there == here


@pytest.mark.parametrize("method", ["cover", "scan"])
def test_a_result_past_its_cap_is_split(client, monkeypatch, method):
    monkeypatch.setattr(cluster_module, "MOST_PAIRS_A_RESULT", 300)
    batches = list(cp.iter_pairs_within(X, radius=10, method=method, client=client))
    assert max(map(len, batches)) <= 300
    assert sorted(pair for batch in batches for pair in batch) == list(
        cp.pairs_within(X, radius=10)
    )


@pytest.mark.parametrize("search", [cp.pairs_within, cp.count_within])
def test_a_worker_killed_midway_loses_and_doubles_nothing(client, search):
    client.wait_for_workers(2, timeout=120)
    x = np.random.default_rng(0).integers(0, 2**40, 300_000, dtype=np.uint64)
    victims = [psutil.Process(min(client.run(lambda: psutil.Process().pid).values()))]

    def kill_a_worker(done, total):
        if victims and 0 < done < total / 2:
            victims.pop().kill()

    found = search(x, radius=6, client=client, progress=kill_a_worker)
    assert not victims
    assert list(found) == list(search(x, radius=6))


def test_a_mapped_file_travels_by_name(client, tmp_path):
    np.save(tmp_path / "x.npy", X)
    mapped = np.load(tmp_path / "x.npy", mmap_mode="r")[1000:]
    assert len(pickle.dumps(Shipment(Join(as_vectors(mapped)._rows), None, MappedFiles()))) < 5000
    assert SEARCHES["within"](mapped, client=client) == SEARCHES["within"](X[1000:])


def test_a_file_replaced_since_it_was_mapped_travels_by_value(client, tmp_path):
    other = X.copy()
    other[1] ^= 1
    np.save(tmp_path / "x.npy", X)
    np.save(tmp_path / "other.npy", other)
    mapped = np.load(tmp_path / "x.npy", mmap_mode="r")
    (tmp_path / "other.npy").replace(tmp_path / "x.npy")
    assert Shipment(Join(as_vectors(mapped)._rows), None, MappedFiles()).open() is None
    for search in SEARCHES["within"], SEARCHES["clusters"]:
        assert search(mapped, client=client) == search(X)


@pytest.mark.parametrize("loses_the_file", [False, True])
def test_workers_that_join_midway_all_get_tasks(tmp_path, monkeypatch, loses_the_file):
    monkeypatch.setattr(cluster_module, "_CENSUS_SECONDS", 0)
    monkeypatch.setattr(cluster_module, "_LEAST_BUNDLE_SECONDS", 0)
    monkeypatch.setattr(scan, "_TILE_SECONDS", 0.002)
    x = np.random.default_rng(0).integers(0, 2**40, 70_000, dtype=np.uint64)
    np.save(path := tmp_path / "x.npy", x)
    settings = {"threads_per_worker": 1, "processes": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=1, protocol="tcp://", host="127.0.0.1", **settings) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):

        def grow(done, total):
            if len(cluster.workers) == 1:
                if loses_the_file:
                    path.unlink()
                cluster.scale(7)
                client.wait_for_workers(7, timeout=120)

        mapped = np.load(path, mmap_mode="r")
        found = cp.pairs_within(mapped, radius=5, method="scan", client=client, progress=grow)
        counts = [worker.state.executed_count for worker in cluster.workers.values()]
    assert (len(counts), min(counts) > 0) == (7, True)
    assert list(found) == list(cp.pairs_within(x, radius=5))


def test_searches_from_several_threads_leave_dask_as_it_was(client):
    before = copy.deepcopy(dask.config.config)
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda _: SEARCHES["count"](X, client=client), range(12)))
    assert answers == [SEARCHES["count"](X)] * 12
    assert dask.config.config == before


def test_an_asynchronous_client(client):
    async def search():
        address = client.scheduler.address
        async with Client(address, asynchronous=True, set_as_default=False) as other:
            with pytest.raises(cp.InputError, match="to_thread"):
                SEARCHES["count"](X, client=other)
            return await asyncio.to_thread(SEARCHES["count"], X, client=other)

    assert asyncio.run(search()) == SEARCHES["count"](X)
