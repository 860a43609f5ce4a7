"""Hamming distance on any alphabet, with missing values left out pair by pair."""

import brute
import numpy as np
import pytest

import closepair as cp
from closepair.engine import native
from closepair.spaces import categories


def unlike(x, y):
    """0 is missing."""
    both = np.array([(row > 0) & (y > 0) for row in x])
    return (both & (x[:, None] != y)).sum(axis=2), both.sum(axis=2)


def profiles(count, width, lacking, seed=0):
    rng = np.random.default_rng(seed)
    x = 1 + brute.rows(rng, count, width, reach=9, symbols=200).astype(np.int64)
    shares = lacking * rng.choice([0, 1, 8], (count, 1), p=[0.3, 0.68, 0.02])
    return np.where(rng.random(x.shape) < shares, 0, x)


@pytest.mark.parametrize("kind", [np.uint16, np.uint32])
@pytest.mark.parametrize("width", [1, 63, 64, 200])
@pytest.mark.kernels
def test_the_kernel_on_every_instruction_set(simd, kind, width):
    x = (
        np.random.default_rng(width)
        .choice([0, 1, 257, np.iinfo(kind).max], (12, width))
        .astype(kind)
    )
    i, j = (rows.astype(np.uint32).ravel() for rows in np.indices((12, 12)))
    expected = np.reshape(unlike(x, x), (2, -1))
    np.testing.assert_array_equal(native.unlike_codes(x, x, i, j, width), expected)
    assert ((native.unlike_codes(x, x, i, j, 20)[0] <= 20) == (expected[0] <= 20)).all()


@pytest.mark.parametrize("lacking", [0, 0.01, 0.04])
@pytest.mark.parametrize("method", ["auto", "cover", "scan"])
def test_pairs_within_a_radius_and_by_their_share(lacking, method, monkeypatch):
    if method != "auto":  # So few pairs would otherwise just be listed.
        monkeypatch.setattr(categories, "_FAR_PAIR", 1e-6)
    x = profiles(700, 130, lacking)
    for sides in (x,), (x[:300], x[300:]):
        differing, shared = unlike(sides[0], sides[-1])
        counts = np.triu(np.ones_like(shared, bool), 1 if len(sides) == 1 else -700)
        inputs = [cp.read(side, form="alleles") for side in sides]
        pairs = cp.pairs_within(*inputs, radius=6, method=method)
        i, j = np.nonzero(counts & (differing <= 6))
        assert list(pairs) == list(zip(i, j, differing[i, j], strict=True))
        assert pairs.report.exact
        assert method == "auto" or pairs.report.method == method

        order = np.lexsort((*np.nonzero(counts)[::-1], differing[counts]))[:300]
        closest = cp.closest_pairs(*inputs, k=300, method=method)
        np.testing.assert_array_equal(
            [closest.i, closest.j], np.array(np.nonzero(counts))[:, order]
        )

        shares = (shared - differing) / shared
        least = np.sort(shares[counts])[-60]  # A pair lies exactly on it.
        similar = cp.similar_pairs(*inputs, min_similarity=least, method=method)
        i, j = np.nonzero(counts & (shares >= least))
        assert list(similar) == list(zip(i, j, shares[i, j], strict=True))


@pytest.mark.parametrize(
    ("count", "lacking", "method"), [(9000, 0.02, "scan"), (60_000, 0, "cover")]
)
def test_many_rows_are_scanned_by_their_claims_or_keyed(count, lacking, method, monkeypatch):
    monkeypatch.setattr(categories, "every_pair", None)
    x = profiles(count, 80, lacking)
    pairs = cp.pairs_within(cp.read(x, form="alleles"), radius=5)
    assert pairs.report.method == method
    differing = unlike(x[:60], x)[0]
    assert [pair for pair in pairs if pair[0] < 60] == [
        (i, j, differing[i, j])
        for i, j in zip(*np.nonzero(np.triu(differing <= 5, 1)), strict=True)
    ]


def test_more_distinct_values_than_sixteen_bits_hold():
    x = np.random.default_rng(0).integers(2**64, size=(66_000, 24), dtype=np.uint64)
    x[65_999, 1:], x[5, 0] = x[7, 1:], x[6, 0] + np.uint64(1)
    whole, few = (cp.read(rows, form="categories") for rows in (x, x[5:8]))
    assert list(cp.pairs_within(whole, radius=1)) == [(7, 65_999, 1)]
    assert list(cp.pairs_within(few, whole, radius=1)) == [
        (0, 5, 0),
        (1, 6, 0),
        (2, 7, 0),
        (2, 65_999, 1),
    ]


def test_rows_that_share_no_position_have_no_share():
    x = cp.read([[1, 2, None, None], [None, None, 3, 4], [1, 5, 3, 4]], form="categories")
    assert list(cp.similar_pairs(x, k=9)) == [(1, 2, 1.0), (0, 2, 0.5)]
    assert list(cp.pairs_within(x, radius=0)) == [(0, 1, 0), (1, 2, 0)]


def test_a_row_that_is_mostly_missing_is_named():
    profile = {"isolate": ["a", "b", "poor"], **{f"l{n}": [1, 2, 0 if n else 1] for n in range(5)}}
    with pytest.warns(UserWarning, match=r"positions are missing in 1 row: row 2 \(poor, 80% miss"):
        cp.clusters(cp.read(profile, form="alleles"), radius=1)
    with pytest.warns(UserWarning, match=r"letters are missing in 1 row: row 1 \(62% missing"):
        cp.clusters(["ACGTACGT", "NNN-NCGT", "NNNNTTTT"], radius=1, missing="skip")
