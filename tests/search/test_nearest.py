"""`nearest` gives each row the neighbours that the brute force does."""

import warnings
from functools import cache

import brute
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import closepair as cp
from closepair.questions.nearest import settling
from closepair.spaces import packed


@pytest.fixture
def as_if_large(monkeypatch):
    """Few rows are then merged, sampled, searched within radii, and scanned in many strips."""
    monkeypatch.setattr(packed, "FEW_PAIRS", 0)
    monkeypatch.setattr(settling, "_FEW_PAIRS", 64)
    monkeypatch.setattr(settling, "_SAMPLED_ROWS", 4)
    monkeypatch.setattr(settling, "_LONG_SECONDS", 0)


@given(st.data())
@pytest.mark.kernels
def test_on_every_instruction_set(simd, as_if_large, data):
    rng = np.random.default_rng(data.draw(st.integers(0, 10**6)))
    count, width = data.draw(st.sampled_from([0, 1, 2, 9, 60, 150])), data.draw(st.integers(1, 200))
    k, cut = (
        data.draw(st.sampled_from([0, 1, 3, 12, 999])),
        data.draw(st.none() | st.integers(0, count)),
    )
    options = {"threads": data.draw(st.integers(1, 3))}
    if data.draw(st.booleans()):
        x = brute.fingerprints(rng, count, width, data.draw(st.sampled_from([1, 8, 40])))
        options["metric"], scores, limits = "tanimoto", brute.similarities, {"sign": -1}
    else:
        x = brute.rows(rng, count, width, kind=data.draw(st.sampled_from(["planted", "twins"])))
        options["method"] = data.draw(st.sampled_from(["auto", "cover"]))
        scores, limits = brute.distances, data.draw(st.sampled_from([{}, {"radius": 2}]))
        options |= limits
    x, y = x[:cut], None if cut is None else x[cut:]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*the shape of one vector")
        found = cp.nearest(x, y, k=k, **options)
    assert list(found) == brute.nearest(scores(x, y), k, y is None, **limits)


@pytest.mark.parametrize("masked", [0, 0.05, 0.9])
@pytest.mark.parametrize("k", [1, 7])
def test_dna(as_if_large, masked, k):
    kinds = brute.alignment(np.random.default_rng(k), 80, 60, masked)
    x = cp.read(kinds + kinds[:5] * 9, form="dna")
    table = brute.letter_distances(kinds + kinds[:5] * 9)
    assert list(cp.nearest(x, k=k, missing="skip")) == brute.nearest(table, k, True)
    found = cp.nearest(cp.read(kinds[:20], form="dna"), x, k=k, radius=3, missing="skip")
    assert list(found) == brute.nearest(table[:20], k, False, radius=3)


def test_most_pairs_of_one_input_are_scanned_once_for_both_rows(as_if_large):
    x = brute.rows(np.random.default_rng(0), 1500, 512, kind="planted")
    found = cp.nearest(x, k=3, method="scan")
    assert list(found) == brute.nearest(brute.distances(x), 3, True)
    assert found.report.candidates < 0.75 * len(x) ** 2


@cache
def clustered():
    return brute.clustered(np.random.default_rng(0), 70_000, 64, 6)


@pytest.mark.parametrize("k", [1, 4])
@pytest.mark.parametrize("cut", [None, 30_000])
@pytest.mark.slow
def test_enough_rows_that_some_are_settled_within_a_radius(k, cut, monkeypatch):
    steps, plain = [], settling.Settling._best_radius
    monkeypatch.setattr(
        settling.Settling, "_best_radius", lambda *a: steps.append(plain(*a)) or steps[-1]
    )
    x, y = clustered()[:cut], cut and clustered()[cut:]
    found = cp.nearest(x, y, k=k)
    assert any(step is not None for step in steps)
    assert found.i.tolist() == np.arange(len(x)).repeat(k).tolist()
    words, others = (
        np.packbits(side, axis=1).view(np.uint64)[:, 0] for side in (x, clustered()[cut:])
    )
    for i in range(0, len(x), 150):
        order = np.argsort(distances := np.bitwise_count(others ^ words[i]), kind="stable")
        order = (order if cut else order[order != i])[:k]
        assert found.j[k * i : k * i + k].tolist() == order.tolist()
        assert found.distance[k * i : k * i + k].tolist() == distances[order].tolist()


@pytest.mark.parametrize("metric", ["hamming", "tanimoto"])
def test_masses_of_identical_rows_are_compared_once(metric):
    x = np.array([0b1110, 0b0111], np.uint64)[np.arange(200_000) % 2]
    found = cp.nearest(x, k=2, metric=metric)
    assert found.j[:12].tolist() == [2, 4, 3, 5, 0, 4, 1, 5, 0, 2, 1, 3]
    assert (len(found), found.j[-2:].tolist(), found.report.candidates < 10) == (
        400_000,
        [1, 3],
        True,
    )


def test_empty_records_keep_their_numbers_and_have_no_neighbours():
    found = cp.nearest(["ff00ff00ff00ff00", None, "ff00ff00ff00ff01", "0f00ff00ff00ff01"], k=9)
    assert list(found) == [(0, 2, 1), (0, 3, 5), (2, 0, 1), (2, 3, 4), (3, 2, 4), (3, 0, 5)]
    assert found.to_sparse().indptr.tolist() == [0, 2, 2, 4, 6]


@pytest.mark.peers
def test_the_graph_suits_scikit_learn():
    from sklearn.cluster import DBSCAN
    from sklearn.neighbors import NearestNeighbors

    x = brute.rows(np.random.default_rng(0), 200, 64)
    found, table = cp.nearest(x, k=12), brute.distances(x)
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # It warns of a graph that it has to sort.
        model = NearestNeighbors(n_neighbors=12, metric="precomputed").fit(found.to_sparse())
        distances, rows = model.kneighbors(found.to_sparse())
    assert 0 in found.distance
    np.testing.assert_array_equal([distances.ravel(), rows.ravel()], [found.distance, found.j])
    labels = (
        DBSCAN(4, min_samples=3, metric="precomputed").fit_predict(g)
        for g in (found.to_sparse(), table)
    )
    np.testing.assert_array_equal(*labels)


def test_progress_ends_full_and_ctrl_c_is_heard():
    notes = []
    cp.nearest(clustered()[:20_000], progress=lambda done, total: notes.append(done / (total or 1)))
    assert notes[-1] == 1
    assert min(notes[: len(notes) // 2]) < 0.5

    def stop(done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        cp.nearest(clustered(), progress=stop)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"k": 1000, "memory": "100MB"}, cp.LimitError, "lower k"),
        ({"k": -1}, cp.InputError, "k must"),
        ({"metric": "euclid"}, cp.InputError, "one of hamming, tanimoto"),
        ({"metric": "tanimoto", "radius": 3}, cp.InputError, "a similarity, not a distance"),
    ],
)
def test_refusals(options, error, message):
    with pytest.raises(error, match=message):
        cp.nearest(np.arange(5000), **options)
