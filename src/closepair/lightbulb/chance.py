"""Says how close a pair must be to stand out from chance.

Two random rows of m bits lie at a distance that is Binomial(m, 1/2). The limit is the largest
distance d for which the chance that any unrelated pair lies within d is at most `level`. Each sign
that is sought counts the pairs again. For a million rows of 256 bits and a level of 1e-6 the limit
is 59, which is r = 0.54.

Biased bits bring all pairs closer. Where a sample shows that, the measured share of differing bits
replaces 1/2. By Hoeffding (1956) the binomial tail still holds if each position has its own bias.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from closepair.engine import native
from closepair.engine.join import Join
from closepair.rows import MAX_BITS, Rows, Words
from closepair.schemes import binomial

_MOST_SAMPLED_ROWS = 1 << 13
_MOST_SAMPLED_WORDS = 1 << 20
_LEAST_SAMPLED_PAIRS = 16
_STANDARD_ERRORS = 4  # A smaller departure from fair bits is taken for sampling noise.


@dataclass(frozen=True)
class Chance:
    """A model of the distances between unrelated rows."""

    bits: int
    pairs: int  # Counted once for each sign that is sought.
    level: float
    differ: float = 0.5  # The share of bits in which unrelated rows differ.
    uneven: bool = False  # Distances scatter more than independent bits would make them.

    @classmethod
    def measured(cls, join: Join, signs: int, level: float) -> Chance:
        """Return the model for a join, corrected for any bias that a sample of its pairs shows."""
        bits = join.x.length
        fair = cls(bits, signs * join.pairs, level)
        # The sample may hold the pair that is sought, so the two extremes are left out.
        distances = np.sort(_independent_distances(join))[1:-1]
        if (count := len(distances)) < _LEAST_SAMPLED_PAIRS:
            return fair
        mean = float(distances.mean()) / bits
        variance = mean * (1 - mean) / bits
        slack = 2 * _STANDARD_ERRORS * math.sqrt(2 / count)
        uneven = distances.var() / bits**2 > variance * (1 + slack)
        error = math.sqrt(variance / count)
        if abs(mean - 0.5) <= _STANDARD_ERRORS * error:
            return replace(fair, uneven=bool(uneven))
        differ = mean + math.copysign(_STANDARD_ERRORS * error, mean - 0.5)
        return replace(fair, differ=min(max(differ, 0.0), 1.0), uneven=bool(uneven))

    def limit(self, sign: int) -> int:
        """Return the largest distance that stands out, or -1 if none does.

        For sign -1 the distance is from one row to the complement of the other.
        """
        return binomial.radius_unreached(self.bits, self._differ(sign), self.level, self.pairs)

    def hides(self, rho: float) -> float:
        """Return the chance that a pair with this correlation does not stand out."""
        return binomial.beyond(self.bits, (1 - abs(rho)) / 2, self.limit(1 if rho > 0 else -1))

    def bits_needed(self, rho: float, hidden: float) -> str:
        """Return, for a message, the length of row at which `hides(rho)` falls to `hidden`."""
        lengths = range(8, MAX_BITS + 1, 8)

        def enough(bits: int) -> bool:
            return replace(self, bits=bits).hides(rho) <= hidden

        ample = 1  # Short lengths are the quickest to try.
        while not enough(lengths[ample - 1]):
            if ample == len(lengths):
                return f"over {MAX_BITS:,} bits"
            ample *= 2
        return f"{lengths[bisect_left(lengths, True, ample // 2, ample, key=enough)]:,} bits"

    def _differ(self, sign: int) -> float:
        return min(0.5, self.differ if sign > 0 else 1 - self.differ)


def _independent_distances(join: Join) -> NDArray[np.int64]:
    """Return the distances of some random pairs, whatever the search's seed.

    Each pair holds a row that no earlier pair has, so that the distances are independent.
    """
    rng = np.random.default_rng(0)
    count = min(_MOST_SAMPLED_ROWS, _MOST_SAMPLED_WORDS // join.x.word_count)

    def distinct(rows: Rows) -> Words:  # Copies are correlated pairs, not a sign of bias.
        words = rows.words[rng.choice(len(rows), min(count, len(rows)), replace=False)]
        return words[np.unique(native.first_identical(words))]

    x = distinct(join.x)
    if join.y is None:
        x, y = x[1:], x[:-1]
    else:
        x, y = sorted([x, distinct(join.y)], key=len)
        x = np.resize(x, y.shape)
    distances: NDArray[np.int64] = np.bitwise_count(x ^ y).sum(axis=1, dtype=np.int64)
    return distances
