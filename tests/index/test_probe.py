"""Queries agree with brute force, on enough rows that the real costs choose the tables."""

import numpy as np
import pytest

import closepair as cp


def clustered(rng, count, bits, skewed=False):
    """Each row is a few flips from an earlier one, or new. Skewed positions are mostly 0."""
    ones = rng.uniform(0.02, 0.5, bits) if skewed else 0.5
    cells = rng.random((count, bits)) < ones
    copies = np.flatnonzero(rng.random(count) < 0.4)
    noise = rng.random((len(copies), bits)) < rng.uniform(0, 0.12, (len(copies), 1))
    cells[copies] = cells[rng.integers(0, copies + 1)] ^ noise
    return cells


def compared_by(index, queries, radius):
    words = cp.read(queries)._rows.unswapped().words
    found = np.empty((len(words), 2), np.int64)
    prober = index._store.snapshot.prober
    return prober.first(words, np.full(len(words), -1), radius, False, np.inf, found)[1]


@pytest.mark.parametrize("skewed", [False, True])
@pytest.mark.parametrize("bits", [33, 64, 100, 256, 1100])
@pytest.mark.kernels_if(bits=[64, 256], skewed=[True])
def test_every_instruction_set(simd, bits, skewed, tmp_path):
    rng = np.random.default_rng(bits)
    cells = clustered(rng, 6_030 if bits > 256 else 24_030, bits, skewed)
    stored, queries = cells[:-30], cells[-30:]
    index = cp.Index(tmp_path)
    for part in np.split(stored, [len(stored) * 5 // 6, len(stored) - 100]):
        index.add(part)
    gone = rng.choice(len(stored), 300, replace=False)
    index.remove(gone)
    index, packed = cp.Index(tmp_path), np.packbits(stored, axis=1)
    for query in queries:
        distances = np.bitwise_count(packed ^ np.packbits(query)).sum(axis=1, dtype=int)
        distances[gone] = 10**6
        order = np.argsort(distances, kind="stable")[:200]
        nearest = list(zip(order.tolist(), distances[order].tolist(), strict=True))
        assert index.query(query, k=3) == nearest[:3]
        for radius in {0, bits // 16, bits // 8, nearest[0][1], nearest[5][1]}:
            found = index.query(query, radius=radius)
            assert found[:200] == [hit for hit in nearest if hit[1] <= radius]
            assert len(found) == (distances <= radius).sum()
    assert compared_by(index, queries, min(20, bits // 20)) < len(queries) * len(stored) / 4


@pytest.mark.filterwarnings("ignore:in an index N")
@pytest.mark.kernels
def test_barcodes():
    rng = np.random.default_rng(0)
    letters = rng.choice(list("ACGTN"), (20_040, 14), p=[0.245] * 4 + [0.02])
    letters[-40:] = np.where(rng.random((40, 14)) < 0.15, letters[-40:], letters[:40])
    barcodes, index = list(map("".join, letters)), cp.Index()
    with pytest.warns(UserWarning, match="fifth letter"):
        index.add(barcodes[:-40])
    answers = [[index.query(code, radius=r) for r in range(6)] for code in barcodes[-40:]]
    for query, found in zip(letters[-40:], answers, strict=True):
        distances = (letters[:-40] != query).sum(axis=1)
        near = sorted((distances[row], row) for row in np.flatnonzero(distances < 6))
        assert found == [[(row, d) for d, row in near if d <= radius] for radius in range(6)]


@pytest.mark.parametrize("cuts", [[], [1, 2, 3, 30_000], list(range(0, 60_000, 1500))])
def test_add_new_keeps_what_deduplicate_keeps(cuts):
    cells = clustered(np.random.default_rng(1), 60_000, 64)
    cells[::7] = False  # Blank pictures.
    index = cp.Index()
    rows = np.concatenate([index.add_new(part, radius=9) for part in np.split(cells, cuts)])
    keepers = cp.deduplicate(cells, radius=9)
    is_kept = keepers == np.arange(len(cells))
    assert np.array_equal(rows, (is_kept.cumsum() - 1)[keepers])
    assert len(index) == is_kept.sum()


@pytest.mark.parametrize("copies", [0, 0.05])
def test_a_sliding_window_seldom_searches_everything(copies):
    rng, size = np.random.default_rng(2), 5000
    hashes = rng.integers(2**64, size=size + 600, dtype=np.uint64)
    later = np.flatnonzero(rng.random(len(hashes)) < copies)
    hashes[later] = hashes[later - rng.integers(1, 200, len(later))]
    index, methods = cp.Index(), []
    index.add(hashes[:size])
    for start in range(3, 600, 3):
        index.add(hashes[size + start - 3 : size + start])
        index.remove(range(start - 3, start))
        pair = index.closest_pair()
        methods.append(pair.report.method)
        if start % 15 == 0:
            i, j, distance, _ = cp.closest_pair(hashes[start : size + start], method="scan")
            assert pair[:3] == (start + i, start + j, distance)
    assert methods.count("probe") >= len(methods) - 3
