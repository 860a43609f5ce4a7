"""MinHash for Tanimoto similarity: its keys, its signatures, its pairs and its chance of a miss."""

import brute
import numpy as np
import pytest
from scipy.stats import binom

import closepair as cp
from closepair.engine.control import Control
from closepair.schemes.sets import rounds
from closepair.schemes.sets.minhash import RankedRows
from closepair.schemes.sets.rounds import SortedKeys
from closepair.spaces import tanimoto

SURELY = {"method": "sample", "failure": 1e-9}


def assert_finds_all(sides, least, **options):
    similarities = brute.similarities(*sides)
    pairs = cp.similar_pairs(*sides, min_similarity=least, **SURELY, **options)
    wanted = similarities >= least
    expected = np.nonzero(wanted if sides[1:] else np.triu(wanted, 1))
    np.testing.assert_array_equal([pairs.i, pairs.j], expected)
    np.testing.assert_array_equal(pairs.similarity, similarities[expected])
    assert (pairs.report.method, pairs.report.failure) == ("sample", 1e-9)


@pytest.mark.parametrize("hashes", [1, 3, 4, 7, 32])
@pytest.mark.kernels
def test_two_rows_share_a_key_if_their_least_ranks_agree(simd, hashes):
    rng = np.random.default_rng(hashes)
    x = rng.random((60, 192)) < rng.choice([0.02, 0.1, 0.9], (60, 1))
    x[30:] = x[:30] ^ (rng.random((30, 192)) < 0.004)
    x[[0, 30]] = False
    words = np.packbits(x, axis=1, bitorder="little").view("<u8")
    ranks = rng.integers(-(2**15), 2**15, (1, 193, 16, hashes), np.int16)
    keys = RankedRows(words, ranks, None).keys(np.arange(60, dtype=np.uint32), 0).T
    least = np.array([ranks[0, :-1][row].min(axis=0, initial=2**15 - 1) for row in x])
    i, j = np.triu_indices(60, 1)
    agree = (least[i] == least[j]).all(axis=2) & x[i].any(axis=1)[:, None]
    np.testing.assert_array_equal(keys[i] == keys[j], agree)
    assert 0 < agree.mean() < 0.5
    assert (keys[:, :-1].max(axis=0) < keys[:, 1:].min(axis=0)).all()


@pytest.mark.parametrize("first_y", [0, 250])
@pytest.mark.kernels
def test_signatures_rule_out_only_the_pairs_past_their_allowance(simd, first_y):
    rng, rows = np.random.default_rng(first_y), 900
    keys = np.where(rng.random(rows) < 0.7, 0, rng.integers(100, size=rows)).astype(np.uint64)
    signatures = rng.integers(2**64, size=(rows, 4), dtype=np.uint64)
    signatures[:, 3] = rng.integers(42 * 256, 46 * 256, rows) // 64 * 64
    entries = np.sort(keys << np.uint64(10) | np.arange(rows, dtype=np.uint64))
    sides = signatures[: first_y or None], signatures[first_y:]
    pairs = np.empty(rows**2, np.uint64)
    size = SortedKeys(entries, 10, first_y, sides).list_pairs(pairs, len(pairs), Control())

    i, j = np.triu_indices(rows, 1)
    apart = np.bitwise_count(signatures[i, :3] ^ signatures[j, :3]).sum(axis=1)
    wanted = (keys[i] == keys[j]) & (256 * apart <= signatures[i, 3] + signatures[j, 3])
    if first_y:
        wanted &= (i < first_y) & (j >= first_y)
    assert sorted(pairs[:size].tolist()) == (i << 32 | j - first_y)[wanted].tolist()
    assert size > 1000


@pytest.mark.parametrize(("bits", "ones"), [(40, 6), (100, 60), (2048, 45)])
@pytest.mark.parametrize("across", [False, True])
def test_the_pairs_are_those_of_brute_force(bits, ones, across):
    x = brute.fingerprints(np.random.default_rng(bits), 400, bits, ones)
    x[[0, 5, 200]], x[1:3] = False, True
    for least in 1, 0.8, 0.6:
        assert_finds_all((x[:150], x[150:]) if across else (x,), least)


@pytest.mark.parametrize("across", [False, True])
def test_tasks_that_do_not_fit_are_split_by_rounds_and_by_rows(monkeypatch, across):
    monkeypatch.setattr(rounds, "MOST_ENTRIES", 40)
    x = brute.fingerprints(np.random.default_rng(0), 200, 256, 20)
    assert_finds_all((x[:80], x[80:]) if across else (x,), 0.7, threads=2)


@pytest.mark.parametrize(("only_a", "shared", "only_b"), [(9, 42, 9), (15, 35, 0), (1, 7, 2)])
def test_misses_at_the_threshold_stay_within_their_bound(only_a, shared, only_b):
    count, seeds, failure, found = 150, 8, 0.3, 0
    pair = np.repeat([[1, 1, 0, 0], [0, 1, 1, 0]], [only_a, shared, only_b, 900], axis=1) > 0
    for seed in range(seeds):
        rng = np.random.default_rng(seed)
        x = np.concatenate([rng.permutation(pair, axis=1) for _ in range(count)])
        options = {"method": "sample", "failure": failure, "seed": seed}
        found += len(cp.similar_pairs(x, min_similarity=0.7, **options))
    assert 0 < count * seeds - found <= binom.isf(1e-4, count * seeds, failure)


def test_the_planner_takes_keys_only_if_a_failure_is_allowed(monkeypatch):
    monkeypatch.setattr(tanimoto, "_WORTH_MINHASH_SECONDS", 0)
    x = brute.fingerprints(np.random.default_rng(0), 100_000, 512, 20)
    plans = [cp.plan(x, min_similarity=0.8, failure=failure) for failure in (0, 1e-6)]
    assert [plan.scheme for plan in plans] == ["scan", "sample"]
