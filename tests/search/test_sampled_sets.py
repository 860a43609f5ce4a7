"""The sample scheme for sets: its keys, its chance, and Tanimoto's pairs through it."""

from collections import Counter

import brute
import numpy as np
import pytest
from scipy.stats import binom

import closepair as cp
from closepair.calls import pack
from closepair.engine import native
from closepair.engine.control import Control
from closepair.schemes.sets.rounds import drawn
from closepair.schemes.sets.rule import Rule
from closepair.spaces import tanimoto


def readings(symbols, rule):
    """Every way to read these draws until the rule stops, as the pattern of equal ones."""
    needed, found, waiting = (
        dict(zip(rule.lengths, rule.needed, strict=True)),
        set(),
        [((), np.inf)],
    )
    while waiting:
        read, enough = waiting.pop()
        enough = needed.get(len(read), enough)
        if read and len(read) - max(Counter(read).values()) >= enough:
            found.add(tuple(map(read.index, read)))
        else:
            symbol = symbols[len(read)]
            waiting += [
                ((*read, one), enough) for one in (range(3) if np.isnan(symbol) else [symbol])
            ]
    return found


@pytest.mark.parametrize("bits", [1, 2])
@pytest.mark.kernels
def test_two_rows_share_a_key_if_they_can_be_read_alike(simd, bits):
    rng = np.random.default_rng(bits)
    x = brute.genotypes(rng, 40, 77, 0.03 * (bits - 1), rarest=0.01)
    x = x if bits == 2 else 1.0 * (x > 0)
    packed = pack(x, np.isnan(x)) if bits == 2 else np.packbits(x > 0, axis=1, bitorder="little")
    symbols, rule = native.Symbols(packed, 77, bits), Rule.of(9, 130, 0.01, 1 + bits)
    draws, rows = drawn(rule, 3, 77, rng), np.arange(40, dtype=np.uint32)
    i, j = (side.astype(np.uint32) for side in np.triu_indices(40, 1))
    first, ever = native.first_meetings(symbols, symbols, i, j, draws), np.zeros(len(i), bool)
    for number in range(3):
        entries = np.empty(10**5, np.uint64)
        size = native.make_keys(
            symbols, rows, rows, draws.of(range(number, number + 1)), entries, 10**5, 8, Control()
        )
        keys = [set(entries[:size][entries[:size] % 256 == row] >> 8) for row in rows]
        ways = [readings(row[draws.positions[number]], rule) for row in x]
        assert list(map(len, keys)) == list(map(len, ways))
        meet = np.array([bool(keys[a] & keys[b]) for a, b in zip(i, j, strict=True)])
        assert meet.tolist() == [bool(ways[a] & ways[b]) for a, b in zip(i, j, strict=True)]
        assert meet[first == number].all()
        assert bits == 2 or (first == number).tolist() == (meet & ~ever).tolist()
        ever |= meet
    assert 0 < (first < 3).sum() < len(i) / 2


@pytest.mark.parametrize(
    "shares", [(0.1, 0.25, 0.45, 0.2), (0.004, 0.98, 0.016, 0), (0.04, 0.8, 0.15, 0.01)]
)
def test_the_chance_of_a_round_is_a_close_lower_bound(shares):
    differing, *symbols = shares
    rule, trials = Rule.of(16, 1000, 0, 3), 20_000
    draws = np.random.default_rng(0).choice(4, (trials, rule.draws), p=shares).astype(np.int8)
    counts = [
        (draws == value).cumsum(axis=1, dtype=np.int16)[:, rule.lengths - 1] for value in range(4)
    ]
    has_stopped = rule.lengths - np.max(counts[1:], axis=0) >= rule.needed
    met = (has_stopped & (counts[0] == 0)).any(axis=1).sum()
    outside = 1 - np.array(symbols)[:, None] / (1 - differing)
    (chance,) = rule.chance(np.array([differing]), outside)
    assert binom.ppf(1e-4, trials, chance) <= met < 1.2 * chance * trials


@pytest.mark.parametrize(("bits", "ones"), [(100, 6), (100, 60), (2048, 45)])
@pytest.mark.parametrize("across", [False, True])
def test_tanimoto_by_keys(bits, ones, across):
    x = brute.fingerprints(np.random.default_rng(bits), 400, bits, ones)
    x[0], x[1:3] = False, True
    sides = (x[:150], x[150:]) if across else (x,)
    similarities = brute.similarities(*sides)
    for least in 1, 0.8, 0.6:
        pairs = cp.similar_pairs(*sides, min_similarity=least, method="sample", failure=1e-9)
        expected = np.nonzero(np.triu(similarities >= least, -400 if across else 1))
        np.testing.assert_array_equal([pairs.i, pairs.j], expected)
        np.testing.assert_array_equal(pairs.similarity, similarities[expected])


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
    monkeypatch.setattr(tanimoto, "_WORTH_SAMPLING_SECONDS", 0)
    monkeypatch.setattr(tanimoto, "_SAMPLING_MARGIN", 1)  # So few rows do not clear it.
    x = brute.fingerprints(np.random.default_rng(0), 60_000, 512, 20)
    plans = [cp.plan(x, min_similarity=0.8, failure=failure) for failure in (0, 1e-6)]
    assert [plan.scheme for plan in plans] == ["scan", "sample"]
