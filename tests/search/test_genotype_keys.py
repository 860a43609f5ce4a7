"""The sample scheme for genotypes: its keys, and the chance that a round meets a pair."""

from collections import Counter

import brute
import numpy as np
import pytest
from scipy.stats import binom

from closepair.calls import pack
from closepair.engine import native
from closepair.engine.control import Control
from closepair.schemes.sets.patterns import drawn
from closepair.schemes.sets.rule import Rule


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


@pytest.mark.kernels
def test_two_rows_share_a_key_if_they_can_be_read_alike(simd):
    rng = np.random.default_rng(2)
    x = brute.genotypes(rng, 40, 77, 0.03, rarest=0.01)
    symbols, rule = native.Symbols(pack(x, np.isnan(x)), 77), Rule.of(9, 130, 0.01)
    draws, rows = drawn(rule, 3, 77, rng), np.arange(40, dtype=np.uint32)
    i, j = (side.astype(np.uint32) for side in np.triu_indices(40, 1))
    first = native.first_meetings(symbols, symbols, i, j, draws)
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
    assert 0 < (first < 3).sum() < len(i) / 2


@pytest.mark.parametrize(
    "shares", [(0.1, 0.25, 0.45, 0.2), (0.004, 0.98, 0.016, 0), (0.04, 0.8, 0.15, 0.01)]
)
def test_the_chance_of_a_round_is_a_close_lower_bound(shares):
    differing, *symbols = shares
    rule, trials = Rule.of(16, 1000, 0), 20_000
    draws = np.random.default_rng(0).choice(4, (trials, rule.draws), p=shares).astype(np.int8)
    counts = [
        (draws == value).cumsum(axis=1, dtype=np.int16)[:, rule.lengths - 1] for value in range(4)
    ]
    has_stopped = rule.lengths - np.max(counts[1:], axis=0) >= rule.needed
    met = (has_stopped & (counts[0] == 0)).any(axis=1).sum()
    outside = 1 - np.array(symbols)[:, None] / (1 - differing)
    (chance,) = rule.chance(np.array([differing]), outside)
    assert binom.ppf(1e-4, trials, chance) <= met < 1.2 * chance * trials
