"""Inputs on which the plain way takes quadratic time. The work is counted, never timed."""

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

import closepair as cp
from closepair.api.search import Search
from closepair.engine.join import ANY_ROW
from closepair.questions import clusters as components
from closepair.questions.earliest import earliest_within
from closepair.spaces.base import Sweep


def blobs(rng, count, centres, flips):
    cells = (rng.random((centres, 64)) < 0.5)[rng.integers(centres, size=count)]
    for _ in range(flips):
        cells[np.arange(count), rng.integers(64, size=count)] ^= True
    return cells


@pytest.mark.parametrize("seed", range(6))
def test_components_by_pivots_are_the_true_ones(monkeypatch, seed):
    monkeypatch.setattr(components, "FEW_PAIRS", 0)
    monkeypatch.setattr(components, "LEAST_LARGE_PART", 10)
    monkeypatch.setattr(components, "_FEW_PAIRS_A_ROW", 0)
    monkeypatch.setattr(components, "_PIVOTS", 12)
    rng = np.random.default_rng(seed)
    cells = rng.permutation(np.vstack([blobs(rng, 800, 4, 1 + seed % 3), blobs(rng, 200, 90, 2)]))
    shared = cells.astype(int) @ cells.T
    either = cells.sum(axis=1)[:, None] + cells.sum(axis=1) - shared
    for limit, is_close in [
        ({"radius": 2 + seed % 3}, either - shared <= 2 + seed % 3),
        ({"min_similarity": 0.9}, shared / either >= 0.9),
    ]:
        labels = connected_components(is_close)[1]
        lowest = np.unique(labels, return_index=True)[1]
        assert cp.clusters(cells, **limit).tolist() == lowest[labels].tolist()


def test_the_pairs_inside_a_dense_cluster_are_not_all_met():
    cells = blobs(np.random.default_rng(0), 30_000, 1, 5)
    labels, report = cp.clusters(cells, radius=8, return_report=True)
    assert not labels.any()
    assert report.candidates < 30_000**2 / 50


@pytest.mark.parametrize("across", [False, True])
def test_the_most_similar_among_rows_that_are_nearly_all_empty(across):
    x = np.zeros(20_000, np.uint64)
    x[[7, 900, 19_000, 19_999]] = [0b0011, 0b0110, 0b1000, 0b0011]
    pairs = cp.similar_pairs(x, x[900:] if across else None, k=10)
    if across:
        best = [(7, 19_099, 1), (900, 0, 1), (19_000, 18_100, 1), (19_999, 19_099, 1)]
        best += [(7, 0, 1 / 3), (900, 19_099, 1 / 3), (19_999, 0, 1 / 3)]
    else:
        best = [(7, 19_999, 1), (7, 900, 1 / 3), (900, 19_999, 1 / 3)]
    assert list(pairs) == best + [(0, j + (not across), 0) for j in range(10 - len(best))]
    assert pairs.report.candidates < 1000


@pytest.mark.parametrize("copies", [1, 3])
def test_the_earliest_close_row_where_nearly_all_are_close(monkeypatch, copies):
    rng, listed, batches = np.random.default_rng(0), [], Sweep.batches

    def counting(*given):
        for batch in batches(*given):
            listed.append(batch.size)
            yield batch

    monkeypatch.setattr(Sweep, "batches", counting)
    dense, sparse = blobs(rng, 14_000, 1, 5), blobs(rng, 3000, 1500, 3)
    x = np.vstack([sparse[:2000], dense[:10_000]]).repeat(copies, axis=0)
    y = np.vstack([sparse[2000:], dense[10_000:]])
    search = Search(x, y, None, None, {})
    with search.running() as run:
        found = earliest_within(search.problem, 9, run)
    words, queries = (np.packbits(side, axis=1).view(np.uint64).ravel() for side in (x, y))
    close = (np.bitwise_count(words ^ query) <= 9 for query in queries)
    assert found.tolist() == [flags.argmax() if flags.any() else ANY_ROW for flags in close]
    assert sum(listed) < 10_000 * 4000 / 8
