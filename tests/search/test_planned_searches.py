"""With default options, on enough clustered rows that the planner prefers a cover to the scan."""

from functools import cache

import brute
import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import closepair as cp

ROWS = 40_000
every_shape = pytest.mark.parametrize(
    ("width", "radius"), [(64, 4), (166, 10), (256, 16), (521, 30)]
)


@cache
def case(width, radius):
    x = brute.clustered(np.random.default_rng(width), ROWS, width, radius)
    return x, brute.within_among_many(x, radius)


def planned(pairs):
    assert (pairs.report.method, pairs.report.exact) == ("cover", True)
    return list(pairs)


@every_shape
def test_one_input(simd, width, radius):
    x, close = case(width, radius)
    assert planned(cp.pairs_within(x, radius=radius)) == close
    counts = np.bincount([distance for _, _, distance in close], minlength=radius + 1)
    assert cp.count_within(x, radius=radius).tolist() == counts.tolist()


@every_shape
def test_two_inputs(simd, width, radius):
    x, close = case(width, radius)
    cut = 2 * ROWS // 5
    across = [(i, j - cut, distance) for i, j, distance in close if i < cut <= j]
    assert planned(cp.pairs_within(x[:cut], x[cut:], radius=radius)) == across


@every_shape
def test_closest_pairs(simd, width, radius):
    x, close = case(width, radius)
    nearest = sorted(close, key=lambda pair: pair[2])
    k = sum(distance < radius // 2 for _, _, distance in close) + 100  # It ends among ties.
    assert planned(cp.closest_pairs(x, k=k)) == nearest[:k]


@every_shape
def test_groups(simd, width, radius):
    x, close = case(width, radius)
    assert cp.plan(x, radius=radius).scheme == "cover"
    i, j, _ = np.array(close).T
    labels = connected_components(coo_array((np.ones(len(i)), (i, j)), (ROWS, ROWS)))[1]
    firsts = np.unique(labels, return_index=True)[1]
    assert np.array_equal(cp.clusters(x, radius=radius), firsts[labels])
    keepers = list(range(ROWS))
    for i, j, _ in close:
        if keepers[i] == i and keepers[j] == j:
            keepers[j] = i
    assert cp.deduplicate(x, radius=radius).tolist() == keepers
