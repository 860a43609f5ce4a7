"""Tanimoto similarity: c / (a + b - c), for rows with a and b ones that share c of them.

A pair's distance is 1 minus that. It reaches a threshold t only if c >= t (a + b) / (1 + t), so the
rows are sorted by their ones and scanned against that bound. At t = 0.7, a row of 45 ones must
share 38 with any row as heavy. It can miss 7, so it shares at least 9 of its 16 rarest, as few rows
do. Only those 16 are counted, and whatever passes is then scored on the whole rows.

A division of whole numbers is rounded once, like the threshold itself. So 7 / 10 reaches 0.7.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closepair.engine import native
from closepair.engine.join import Batch, Join, Numbering, Numbers, Scorer
from closepair.engine.native import Symbols
from closepair.engine.parallel import for_each, pieces
from closepair.engine.scheme import Scheme
from closepair.locks import cached_property
from closepair.options import Options
from closepair.rows import Indices, Rows, Words
from closepair.schemes.costs import NANO
from closepair.schemes.overlap import PLANE_GROUP, overlap_join, overlap_scheme, overlap_seconds
from closepair.schemes.scan import SLICE_ROWS
from closepair.schemes.sets.choice import Prices, Promise, SetPlanner, SymbolRows
from closepair.spaces.base import Measure, Metric, Sweep, SweepPart, followed_by
from closepair.spaces.hamming import strategy_for
from closepair.spaces.packed import PackedSpace
from closepair.spaces.parts import set_apart
from closepair.spaces.sharing import SHARING_ANYTHING, first_pairs, next_radius

Counts = NDArray[np.int64]

_METRIC = Metric("tanimoto", 1.0, np.float64(1), partial(np.subtract, 1), only_copies_at_zero=True)
_SLACK = 1e-6  # For the rounding in a bound.
_COUNTED_A_MISS = 2  # With fewer, too many rows pass by chance.
_SAMPLED_WORDS = 1 << 16
_WORDS_AT_ONCE = 1 << 18
_WORTH_PLANNING_SECONDS = 0.1
_WORTH_SAMPLING_SECONDS = 1
_LEAST_SAMPLING_SECONDS_A_ROW = 4e-6
# On real molecules the scan takes under half its price, and the keys over twice theirs.
_SAMPLING_MARGIN = 5
_SCORE_PAIR, _SCORE_WORD = 20 * NANO, 1 * NANO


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
        self._join, self._options = join, options
        self._x_ones = ones_in(join.x)
        self._y_ones = self._x_ones if join.y is None else ones_in(join.y)
        self._scorer = _Scorer(join.x.words, join.other.words, self._x_ones, self._y_ones)

    @property
    def scorer(self) -> Scorer:
        return self._scorer

    def sweep(self, radius: float) -> Sweep:
        scan, method = self._scan(radius), self._options.method
        seconds = sum(scheme.seconds for _, scheme in scan)
        if not scan or method == "scan" or (method == "auto" and seconds < _WORTH_PLANNING_SECONDS):
            return Sweep(radius, scan)
        if method == "sample" and (sampled := self._sampled(radius, seconds)):
            return sampled
        keyed = self._keyed(radius, seconds if method == "auto" else None)
        if method == "auto" and (
            sampled := self._sampled(radius, keyed[1].seconds if keyed else seconds)
        ):
            return sampled
        return Sweep(radius, [keyed] if keyed else scan)

    def next_sweep(self, proved: float, cap: float) -> Sweep:
        radius = next_radius(self._join.region, proved, cap)
        return Sweep(radius, self._scan(min(radius, SHARING_ANYTHING)))

    def seed_pairs(self, count: int) -> Batch:
        return first_pairs(self._join.region, count, self._scorer)

    def _sampled(self, radius: float, to_beat: float) -> Sweep | None:
        """By the sample scheme for sets, if a failure is allowed. It leaves some rows to a scan."""
        join, options = self._join, self._options
        least = _WORTH_SAMPLING_SECONDS + _LEAST_SAMPLING_SECONDS_A_ROW * join.region.rows
        if not options.failure or radius >= 1 or (options.method == "auto" and to_beat < least):
            return None
        ones = self._x_ones if join.y is None else np.append(self._x_ones, self._y_ones)
        x, y = _as_sets(join.x), None if join.y is None else _as_sets(join.y)
        offer = partial(_promise, ones, x.symbols.length, 1 - radius - _SLACK)
        prices = Prices(
            to_beat / _SAMPLING_MARGIN / join.pairs, _SCORE_PAIR + join.x.word_count * _SCORE_WORD
        )
        keying = SetPlanner(x, y, [offer], prices, options).keying(self._scorer)
        if keying is None:
            return None
        parts: list[SweepPart] = [(keying.join, keying.scheme)]
        for part in set_apart(keying.x_is_left, keying.y_is_left)[1]:
            some = Join(join.x.take(part.x), None if part.y is None else join.other.take(part.y))
            scans = Tanimoto(some, options)._scan(radius)
            parts[:0] = [followed_by(scan, part.numbering) for scan in scans]
        return Sweep(radius, parts)

    def _keyed(self, radius: float, to_beat: float | None) -> tuple[Join, Scheme] | None:
        """Similar rows are also close in Hamming distance, which pays if they are dense."""
        most = self._x_ones.max() + self._y_ones.max()
        bits = min(int(most * radius / (2 - radius) + _SLACK), self._join.x.length)
        join = replace(self._join, scorer=self._scorer)
        strategy = strategy_for(join, self._options)
        if to_beat is None:
            return join, strategy.scheme(bits)
        if 2 * strategy.estimate_seconds(bits) > to_beat:
            return None
        scheme = strategy.scheme(bits)
        return (join, scheme) if scheme.name != "scan" and scheme.seconds < to_beat else None

    def _scan(self, radius: float) -> list[tuple[Join, Scheme]]:
        """One scan, or none if no two rows could be that close."""
        join, within = self._join, self._join.y is None
        fewest = 1 if radius < _METRIC.farthest else 0  # An empty row is similar to nothing.
        i = _lightest_first(self._x_ones, fewest)
        j = i if within else _lightest_first(self._y_ones, fewest)
        if len(i) <= within or not len(j):
            return []
        ones, others = self._x_ones[i], self._y_ones[j]
        # Within one input, a query meets only rows that are at least as heavy.
        misses = ones - _least_shared(ones, ones if within else 0, radius)
        counted = -(-(_COUNTED_A_MISS * misses + 1) // PLANE_GROUP) * PLANE_GROUP
        counted = np.minimum(ones, counted).astype(np.uint32)
        queries, frequencies = join.x.words.take(i, axis=0), self._frequencies
        for_each(
            lambda part: native.keep_rarest(queries[part], frequencies, counted[part]),
            pieces(len(i), _WORDS_AT_ONCE // join.x.word_count),
            self._options,
            bytes_each=8 * join.x.bits,
        )

        blocks = np.arange(0, len(j), SLICE_ROWS)
        heaviest = np.maximum.reduceat(others, blocks)
        bounds = _Bounds(ones, counted, others[blocks], heaviest, within, radius)
        overlaps = overlap_join(
            queries=queries,
            sliced=join.other.words.take(j, axis=0),
            starts=None if within else np.zeros(len(i), np.uint32),
            bounds=bounds,
            scorer=self._scorer,
            numbering=Numbering(i, j, within),
        )
        seconds = overlap_seconds(overlaps.pairs, float(counted.mean()), join.x.word_count)
        return [(overlaps, overlap_scheme(overlaps, seconds, few_ones=True))]

    @cached_property
    def _frequencies(self) -> Numbers:
        """How many sampled rows have a one at each place: 64 * word + bit."""
        words = self._join.other.words
        sample = words[:: 1 + words.size // _SAMPLED_WORDS].astype("<u8", order="C")
        bits = np.unpackbits(sample.view(np.uint8), axis=1, bitorder="little")
        frequencies: Numbers = bits.sum(axis=0, dtype=np.uint32)
        return frequencies


def ones_in(rows: Rows) -> Counts:
    ones = np.empty(len(rows), np.int64)
    for part in pieces(len(rows), _WORDS_AT_ONCE // rows.word_count):
        ones[part] = np.einsum("rw->r", np.bitwise_count(rows.words[part]), dtype=np.int64)
    return ones


def _as_sets(rows: Rows) -> SymbolRows:
    symbols = Symbols(rows.words.view(np.uint8), 64 * rows.word_count, 1)
    return SymbolRows(symbols, np.arange(len(rows), dtype=np.uint32))


def _promise(ones: Counts, length: int, t: float, rows: Indices | slice) -> Promise:
    """The heavier row leads.

    A pair meets least often if its union is as large as it can be, since further shared zeros would
    only bring the stop sooner.
    """
    members = (ones[rows] / length).astype(np.float32)
    union = np.minimum(members * (2 / (1 + t)), 1)
    differing = (1 - t) * union
    outside = np.array([t * union, 1 - union, 1 - differing]) / np.maximum(1 - differing, _SLACK)
    return Promise(differing, outside, t * members, members, np.zeros_like(members))


def _lightest_first(ones: Counts, fewest: int) -> Numbers:
    """The rows that have at least so many ones."""
    narrow = ones.astype(np.min_scalar_type(ones.max(initial=0)))  # Which NumPy sorts by radix.
    return np.argsort(narrow, kind="stable")[np.count_nonzero(ones < fewest) :].astype(np.uint32)


def _least_shared(a: Counts, b: Counts | int, radius: float) -> Counts:
    """By a row of a ones and any row of b ones or more that lies within the radius."""
    t = max(0.0, 1 - radius)
    shared: Counts = np.ceil(np.maximum(t * a, t * (a + b) / (1 + t)) - _SLACK).astype(np.int64)
    return shared.clip(min=radius < 1)


@dataclass(frozen=True, eq=False)
class _Bounds:
    """See `schemes.overlap.Bounds`. They are worked out once for each number of ones."""

    ones: Counts  # Of each query's whole row, rising.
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
