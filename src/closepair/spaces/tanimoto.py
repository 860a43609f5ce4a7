"""Tanimoto similarity: c / (a + b - c), for rows with a and b ones that share c of them.

A pair's distance is 1 minus that. Sparse rows are searched by an exact scan (`tanimoto_scan.py`)
or, if a failure is allowed, by MinHash. Dense rows can be searched by their Hamming distance.

A division of whole numbers is rounded once, like the threshold itself. So 7 / 10 reaches 0.7.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from closepair.engine import native
from closepair.engine.join import Batch, Join, Numbers, Scorer
from closepair.engine.parallel import pieces
from closepair.engine.scheme import Scheme
from closepair.locks import cached_property
from closepair.options import Options
from closepair.rows import Rows, Words
from closepair.schemes.sets.minhash import MinHash, cheapest_minhash
from closepair.schemes.strategy import Strategy
from closepair.spaces.base import Measure, Metric, Sweep
from closepair.spaces.hamming import strategy_for
from closepair.spaces.packed import PackedSpace
from closepair.spaces.sharing import SHARING_ANYTHING, first_pairs, next_radius
from closepair.spaces.tanimoto_scan import SLACK, Counts, RarestOnesScan

_METRIC = Metric("tanimoto", 1.0, np.float64(1), partial(np.subtract, 1), only_copies_at_zero=True)
_WORDS_AT_ONCE = 1 << 18
_WORTH_PLANNING_SECONDS = 0.1
_WORTH_MINHASH_SECONDS = 1
_SCAN_SHARE_OF_PRICE = 0.5  # The scan skips the blocks that are too light or too heavy.


class TanimotoSpace(PackedSpace):
    @property
    def metric(self) -> Metric:
        return _METRIC

    def first_copies(self) -> Numbers:
        """Two empty rows have similarity 0, so they are no copies."""
        first, empty = super().first_copies(), np.flatnonzero(~self.rows.words.any(axis=1))
        first[empty] = empty
        return first

    def is_worth_merging(
        self, other: TanimotoSpace | None, radius: float, options: Options
    ) -> bool:
        return super().is_worth_merging(other, 0, options)  # The radius is no number of bits.

    def against(self, other: TanimotoSpace | None, options: Options) -> Tanimoto:
        return Tanimoto(self.join(other), options)


class Tanimoto(Measure):
    def __init__(self, join: Join, options: Options) -> None:
        self._options = options
        self._x_ones = ones_in(join.x)
        self._y_ones = self._x_ones if join.y is None else ones_in(join.y)
        self._scorer = _Scorer(join.x.words, join.other.words, self._x_ones, self._y_ones)
        self._join = replace(join, scorer=self._scorer)

    @property
    def scorer(self) -> Scorer:
        return self._scorer

    def sweep(self, radius: float) -> Sweep:
        scan, method = self._scan(radius), self._options.method
        is_brief = method == "auto" and scan.seconds < _WORTH_PLANNING_SECONDS
        if not scan.pairs or method == "scan" or is_brief:
            return Sweep(radius, scan.parts())
        if method != "auto":
            minhash = self._minhash(radius) if method == "sample" else None
            return Sweep(radius, [minhash.part() if minhash else self._by_hamming(radius)])
        minhash = self._minhash(radius) if scan.seconds > _WORTH_MINHASH_SECONDS else None
        if minhash and minhash.seconds > _SCAN_SHARE_OF_PRICE * scan.seconds:
            minhash = None
        if keyed := self._by_hamming_if_cheaper(radius, (minhash or scan).seconds):
            return Sweep(radius, [keyed])
        return Sweep(radius, [minhash.part()] if minhash else scan.parts())

    def next_sweep(self, proved: float, cap: float) -> Sweep:
        radius = next_radius(self._join.region, proved, cap)
        return Sweep(radius, self._scan(min(radius, SHARING_ANYTHING)).parts())

    def seed_pairs(self, count: int) -> Batch:
        return first_pairs(self._join.region, count, self._scorer)

    def _minhash(self, radius: float) -> MinHash | None:
        similarity = 1 - radius - SLACK
        if not self._options.failure or similarity <= 0:
            return None
        return cheapest_minhash(self._join, similarity, self._options)

    def _by_hamming(self, radius: float) -> tuple[Join, Scheme]:
        """Similar rows are also close in Hamming distance, which pays if they are dense."""
        return self._join, self._strategy.scheme(self._most_bits_apart(radius))

    def _by_hamming_if_cheaper(self, radius: float, seconds: float) -> tuple[Join, Scheme] | None:
        if 2 * self._strategy.estimate_seconds(self._most_bits_apart(radius)) > seconds:
            return None
        join, scheme = self._by_hamming(radius)
        return (join, scheme) if scheme.name != "scan" and scheme.seconds < seconds else None

    def _most_bits_apart(self, radius: float) -> int:
        most = self._x_ones.max() + self._y_ones.max()
        return min(int(most * radius / (2 - radius) + SLACK), self._join.x.length)

    @cached_property
    def _strategy(self) -> Strategy:
        return strategy_for(self._join, self._options)

    def _scan(self, radius: float) -> RarestOnesScan:
        return RarestOnesScan(self._join, self._x_ones, self._y_ones, radius, self._options)


def ones_in(rows: Rows) -> Counts:
    ones = np.empty(len(rows), np.int64)
    for part in pieces(len(rows), _WORDS_AT_ONCE // rows.word_count):
        ones[part] = np.einsum("rw->r", np.bitwise_count(rows.words[part]), dtype=np.int64)
    return ones


@dataclass(frozen=True, eq=False)
class _Scorer:
    x: Words
    y: Words
    x_ones: Counts
    y_ones: Counts

    def __call__(self, batch: Batch, radius: float) -> Iterator[Batch]:
        i, j, _ = batch
        shared = native.shared_ones(self.x, self.y, i, j)
        similarity = shared / np.maximum(1, self.x_ones.take(i) + self.y_ones.take(j) - shared)
        yield Batch(i, j, similarity).take(np.flatnonzero(1 - similarity <= radius))
