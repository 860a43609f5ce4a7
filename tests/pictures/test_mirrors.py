"""The distance over all poses, against brute force."""

import numpy as np
import pytest

import closepair as cp

pytestmark = pytest.mark.slow


def posed(seed, count, words):
    """Each row has some hash near one of a few centres, and many rows are identical."""
    rng, centres = np.random.default_rng(seed), np.random.default_rng(0)
    cells = rng.integers(2, size=(count, 8, 64 * words), dtype=np.uint8)
    near = centres.integers(2, size=(count // 9, 64 * words), dtype=np.uint8)
    for pose in rng.integers(8, size=count), rng.integers(2, size=count):
        noise = rng.random(cells[:, 0].shape) < 0.03 / words
        cells[np.arange(count), pose] = near[np.arange(count) % len(near)] ^ noise
    cells[rng.integers(count, size=count // 4)] = cells[:3].repeat(count // 12, axis=0)
    vectors = cp.read(cells[:, 0] > 0)._with_content(poses=cp.read(cells.reshape(count, -1))._rows)
    return np.packbits(cells, axis=2).view(np.uint64), vectors


def table_of(x, y):
    def one_way(a, b):
        return np.bitwise_count(a[:, None] ^ b[None, :, :1]).sum(axis=3, dtype=int).min(axis=2)

    return np.minimum(one_way(x, y), one_way(y, x).T)


@pytest.mark.parametrize(("method", "words"), [("auto", 1), ("cover", 4)])
@pytest.mark.parametrize("has_other", [False, True])
def test_every_search(method, words, has_other):
    x, first = posed(1, 600, words)
    y, second = posed(2, 444, words) if has_other else (x, None)
    table = table_of(x, y)
    wanted = np.ones(table.shape, bool) if has_other else np.triu(np.ones(table.shape, bool), 1)
    i, j = np.nonzero(wanted & (table <= 5))
    pairs = list(zip(i.tolist(), j.tolist(), table[i, j].tolist(), strict=True))
    assert list(cp.pairs_within(first, second, radius=5, method=method)) == pairs
    best = sorted(pairs, key=lambda pair: pair[2])[:-10]
    assert list(cp.closest_pairs(first, second, k=len(best), method=method)) == best
    if not has_other:
        np.fill_diagonal(table, 999)
    assert cp.nearest(first, second).j.tolist() == table.argmin(axis=1).tolist()
