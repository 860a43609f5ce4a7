"""Identical rows are searched once, and the answers do not show it."""

import brute
import numpy as np
import pytest

import closepair as cp
from closepair.api.search import Search
from closepair.questions import dedupe
from closepair.questions.copies import merged


@pytest.fixture(params=["within", "across"])
def sides(request):
    x = brute.rows(np.random.default_rng(5), 1500, 20, kind="twins", reach=2)
    sides = (x, None) if request.param == "within" else (x[:700], x[700:])
    search = Search(*sides, None, None, {})
    with search.running() as run:
        assert merged(search.problem, 0, run)[1]
    return sides


def test_pairs_and_counts(sides):
    expected = brute.within(*sides, 3)
    assert list(cp.pairs_within(*sides, radius=3)) == expected
    assert sorted(p for batch in cp.iter_pairs_within(*sides, radius=3) for p in batch) == expected
    assert cp.count_within(*sides, radius=3).tolist() == brute.counts(*sides, 3)


def test_top_k_cuts_through_every_distance(sides):
    edges = np.cumsum(brute.counts(*sides, 3)).tolist()
    expected = brute.closest(*sides, edges[-1] + 1)
    for k in [0, 1, 7, 500, *(edge + step for edge in edges for step in (-40, 0, 1))]:
        assert list(cp.closest_pairs(*sides, k=k)) == expected[:k]


@pytest.mark.parametrize("edges_held", [1 << 22, 1])
def test_groups(monkeypatch, edges_held):
    monkeypatch.setattr(dedupe, "LEAST_EDGES_HELD", edges_held)
    x = brute.rows(np.random.default_rng(5), 1500, 20, kind="twins", reach=2)
    for radius in 0, 2, 6:
        assert cp.clusters(x, radius=radius).tolist() == brute.clusters(x, radius)
        assert cp.deduplicate(x, radius=radius).tolist() == brute.keepers(x, radius)


@pytest.fixture(scope="module")
def half_blank():
    x = np.random.default_rng(0).integers(1 << 60, 1 << 64, 200_000, dtype=np.uint64)
    x[1::2] = 0
    return x


@pytest.mark.kernels
def test_a_huge_group_is_never_listed(half_blank):
    labels = np.where(half_blank == 0, 1, np.arange(len(half_blank)))
    assert np.array_equal(cp.clusters(half_blank, radius=1), labels)
    assert np.array_equal(cp.deduplicate(half_blank, radius=1), labels)
    assert cp.count_within(half_blank, radius=1).tolist() == [100_000 * 99_999 // 2, 0]
    assert list(cp.closest_pairs(half_blank, k=10)) == [(1, j, 0) for j in range(3, 23, 2)]
    assert cp.count_within(half_blank, half_blank, radius=0).tolist() == [10**10 + 10**5]
    assert cp.closest_pair(half_blank[1:], half_blank[2:])[:3] == (0, 1, 0)


@pytest.mark.kernels
def test_listing_a_huge_group_is_refused_by_name(half_blank):
    with pytest.raises(cp.LimitError, match="100,000 identical rows, of which row 1 is the first"):
        cp.pairs_within(half_blank, radius=1, memory="10GB")


@pytest.mark.kernels
def test_a_huge_group_streams(half_blank):
    first = next(cp.iter_pairs_within(half_blank, radius=1))
    assert 0 < len(first) < 100_000
    assert not half_blank[first.i].any()
    assert not half_blank[first.j].any()


def test_all_rows_alike():
    x = np.full(1000, 7)
    assert cp.closest_pair(x)[:3] == (0, 1, 0)
    assert len(cp.pairs_within(x, radius=5, method="cover")) == 499_500
    assert not cp.clusters(x, radius=0).any()


def test_the_report_says_when_copies_alone_gave_the_answer():
    x = np.random.default_rng(0).integers(2**64, size=50, dtype=np.uint64).repeat(100)
    pair = cp.closest_pair(x, method="cover")
    assert (*pair[:3], pair.report.method) == (0, 1, 0, "copies")
    assert cp.pairs_within(x, radius=3, method="cover").report.method == "cover"
