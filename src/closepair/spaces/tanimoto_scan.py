"""The exact scan for Tanimoto similarity, which counts only the rarest ones of each query.

Rows with a and b ones reach a threshold t only if they share c >= t (a + b) / (1 + t), so the rows
are sorted by their ones and scanned against that bound. At t = 0.7, a row of 45 ones must share 38
with any row as heavy. It can miss 7, so it shares at least 9 of its 16 rarest, as few rows do. Only
those 16 are counted, and whatever passes is then scored on the whole rows.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closepair.engine import native
from closepair.engine.join import Join, Numbering, Numbers
from closepair.engine.parallel import for_each, pieces
from closepair.engine.scheme import Scheme
from closepair.options import Options
from closepair.rows import Words
from closepair.schemes.overlap import PLANE_GROUP, overlap_join, overlap_scheme, overlap_seconds
from closepair.schemes.scan import SLICE_ROWS

Counts = NDArray[np.int64]

SLACK = 1e-6  # Rounding must never tighten a bound.
_COUNTED_A_MISS = 2  # With fewer, too many rows pass by chance.
_SAMPLED_WORDS = 1 << 16
_WORDS_AT_ONCE = 1 << 18


class RarestOnesScan:
    """Its price is known at once. The rows are laid out only if `parts` is called."""

    def __init__(
        self, join: Join, x_ones: Counts, y_ones: Counts, radius: float, options: Options
    ) -> None:
        """The join carries the scorer. `x_ones` and `y_ones` count the ones of its rows."""
        self._join, self._radius, self._options = join, radius, options
        within = join.y is None
        fewest = 1 if radius < 1 else 0  # An empty row is similar to nothing.
        self._i = i = _lightest_first(x_ones, fewest)
        self._j = j = i if within else _lightest_first(y_ones, fewest)
        self._ones, self._others = ones, _ = x_ones[i], y_ones[j]
        # Within one input, a query meets only rows that are at least as heavy.
        misses = ones - _least_shared(ones, ones if within else 0, radius)
        counted = -(-(_COUNTED_A_MISS * misses + 1) // PLANE_GROUP) * PLANE_GROUP
        self._counted = np.minimum(ones, counted).astype(np.uint32)
        self.pairs = len(i) * (len(i) - 1) // 2 if within else len(i) * len(j)
        mean_counted = float(self._counted.mean()) if self.pairs else 0
        self.seconds = overlap_seconds(self.pairs, mean_counted, join.x.word_count)

    def parts(self) -> list[tuple[Join, Scheme]]:
        """Return the one part of the sweep, or no part if no two rows could be close."""
        if not self.pairs:
            return []
        join, i, j, counted = self._join, self._i, self._j, self._counted
        assert join.scorer is not None
        queries, frequencies = join.x.words.take(i, axis=0), _frequencies(join.other.words)
        for_each(
            lambda part: native.keep_rarest(queries[part], frequencies, counted[part]),
            pieces(len(i), _WORDS_AT_ONCE // join.x.word_count),
            self._options,
            bytes_each=8 * join.x.bits,
        )
        within, blocks = join.y is None, np.arange(0, len(j), SLICE_ROWS)
        lightest, heaviest = self._others[blocks], np.maximum.reduceat(self._others, blocks)
        overlaps = overlap_join(
            queries=queries,
            sliced=join.other.words.take(j, axis=0),
            starts=None if within else np.zeros(len(i), np.uint32),
            bounds=_Bounds(self._ones, counted, lightest, heaviest, within, self._radius),
            scorer=join.scorer,
            numbering=Numbering(i, j, within),
        )
        return [(overlaps, overlap_scheme(overlaps, self.seconds, few_ones=True))]


def _frequencies(words: Words) -> Numbers:
    """Count the sampled rows that have a one at each place, 64 * word + bit."""
    sample = words[:: 1 + words.size // _SAMPLED_WORDS].astype("<u8", order="C")
    bits = np.unpackbits(sample.view(np.uint8), axis=1, bitorder="little")
    frequencies: Numbers = bits.sum(axis=0, dtype=np.uint32)
    return frequencies


def _lightest_first(ones: Counts, fewest: int) -> Numbers:
    """Return the rows that have at least so many ones, by rising number of ones."""
    narrow = ones.astype(np.min_scalar_type(ones.max(initial=0)))  # NumPy sorts these by radix.
    return np.argsort(narrow, kind="stable")[np.count_nonzero(ones < fewest) :].astype(np.uint32)


def _least_shared(a: Counts, b: Counts | int, radius: float) -> Counts:
    """Return the fewest ones that a row of a ones shares with a close row of b or more."""
    t = max(0.0, 1 - radius)
    shared: Counts = np.ceil(np.maximum(t * a, t * (a + b) / (1 + t)) - SLACK).astype(np.int64)
    return shared.clip(min=radius < 1)


@dataclass(frozen=True, eq=False)
class _Bounds:
    """See `schemes.overlap.Bounds`. They are worked out once for each number of ones."""

    ones: Counts  # The ones in each query's whole row, in rising order.
    counted: Numbers  # How many of those the query keeps.
    lightest: Counts  # The fewest ones in a row of each block.
    heaviest: Counts
    within: bool
    farthest: float  # The radius that the queries were cut down for.

    def __call__(
        self, queries: slice, blocks: slice, radius: float
    ) -> tuple[NDArray[Any], NDArray[Any]]:
        ones, firsts, sizes = np.unique(self.ones[queries], return_index=True, return_counts=True)
        a = ones[:, None]
        b = np.maximum(self.lightest[blocks], a * self.within)
        shared = _least_shared(a, b, min(radius, self.farthest))
        high = shared - (a - self.counted[queries][firsts, None])
        high[shared > np.minimum(a, self.heaviest[blocks])] = np.iinfo(np.int32).max
        return np.array(-1), high.astype(np.int32).repeat(sizes, axis=0)
