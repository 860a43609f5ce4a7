"""The positions at which two rows of categories differ, among those that both have.

A row's sketch writes each of its codes as one of four letters. Equal codes give equal letters, so
a sketch understates a distance, but for the gaps: each of those may add 1. The Hamming schemes
search the sketches with that much more radius, and the codes decide. Rows with so many gaps that
they would widen the radius for all are instead compared with every other row.

As a similarity, the score is the share that agree among the positions that both rows have.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closepair.engine import native
from closepair.engine.join import Batch, Join, Numbers, Scorer
from closepair.engine.parallel import pieces
from closepair.locks import cached_property
from closepair.options import Options
from closepair.rows import ACGT, MAX_BITS, Indices, Rows
from closepair.schemes.costs import NANO
from closepair.schemes.listed import every_pair
from closepair.spaces.base import Measure, Metric, Space, Sweep
from closepair.spaces.hamming import Hamming, strategy_for
from closepair.spaces.parts import Part, set_apart

Codes = NDArray[np.unsignedinteger[Any]]

_SHARE = Metric("hamming", 1.0, np.float64(1), partial(np.subtract, 1))
_CELLS_AT_ONCE = 1 << 20
_FAR_PAIR, _CELL = 15 * NANO, 0.05 * NANO  # Scoring a pair that is soon seen to be far; and more.
_SKETCH_CELL = 3 * NANO
_SETTING_UP_SECONDS = 2e-3
_SLACK = 1e-6  # For the rounding in a bound.
_GIVEN_UP = 0, 1e-4, 1e-3, 0.01, 0.03, 0.1, 0.3  # Shares of the rows, the gappiest first.


@dataclass(frozen=True, eq=False)
class CategorySpace(Space):
    codes: Codes  # 0 is missing, and no row has only that.
    gaps: NDArray[np.int64]
    is_similarity: bool

    @property
    def metric(self) -> Metric:
        return _SHARE if self.is_similarity else Metric("hamming", self.codes.shape[1])

    def __len__(self) -> int:
        return len(self.codes)

    def take(self, rows: Indices | slice) -> CategorySpace:
        return replace(self, codes=np.ascontiguousarray(self.codes[rows]), gaps=self.gaps[rows])

    def first_copies(self) -> Numbers:
        sums = np.empty(len(self), np.uint64)
        salts = np.random.default_rng(0).integers(2**63, size=self.codes.shape[1], dtype=np.uint64)
        for rows in pieces(len(self), _CELLS_AT_ONCE // self.codes.shape[1]):
            sums[rows] = self.codes[rows] @ salts
        return native.first_identical_by_hash(sums, self.codes.__getitem__, self.codes.shape[1])

    def against(self, other: CategorySpace | None, options: Options) -> Measure:
        return _Unlike(self, other, options)

    def scan_seconds(self, other: CategorySpace) -> float:
        return len(self) * len(other) * self.pair_seconds

    @property
    def few_pairs(self) -> int:
        return int(_SETTING_UP_SECONDS / self.pair_seconds)

    @property
    def pair_seconds(self) -> float:
        return _FAR_PAIR

    @cached_property
    def sketch(self) -> Rows:
        codes = self.codes[:, : MAX_BITS // ACGT.cell_bits]  # Any of the positions make a filter.
        blocks = pieces(len(codes), _CELLS_AT_ONCE // codes.shape[1])
        sketches = [Rows.from_letters((codes[rows] & 3).astype(np.uint8), ACGT) for rows in blocks]
        return replace(sketches[0], words=np.concatenate([some.words for some in sketches]))


class _Unlike(Measure):
    def __init__(self, x: CategorySpace, y: CategorySpace | None, options: Options) -> None:
        self._x, self._y, self._options = x, y, options
        self._all = Part.of_all(len(x), None if y is None else len(y))
        self._length = x.codes.shape[1]
        self._scorer = _Scorer(x.codes, (x if y is None else y).codes, x.is_similarity)

    @property
    def scorer(self) -> Scorer:
        return self._scorer

    def sweep(self, radius: float) -> Sweep:
        most_gaps, _ = self._cheapest(radius)
        x, y = self._x, self._y
        usual, gappy = set_apart(x.gaps > most_gaps, None if y is None else y.gaps > most_gaps)
        parts = [every_pair(p.numbering, p.y is None, self._scorer, _FAR_PAIR) for p in gappy]
        if usual.region.pairs:
            join = Join(
                x.sketch.take(usual.x),
                None if y is None else y.sketch.take(usual.other),
                numbering=usual.numbering,
                scorer=self._scorer,
            )
            reach = self._reach(radius, most_gaps)
            parts.append((join, strategy_for(join, self._options).scheme(reach)))
        return Sweep(radius, parts)

    def next_sweep(self, proved: float, cap: float) -> Sweep:
        """Doubles the radius, and jumps to the cap once that costs only a few times more."""
        one = 1 / self._length if self._x.is_similarity else 1
        radius = min(cap, max(0, 2 * proved + 2 * one))
        is_near = self._cheapest(cap)[1] < 4 * self._cheapest(radius)[1]
        return self.sweep(cap if is_near else radius)

    def _reach(self, radius: float, most_gaps: int) -> int:
        positions = _positions(radius, self._length, self._x.is_similarity)
        return min(positions + 2 * most_gaps, self._x.sketch.length)

    def _cheapest(self, radius: float) -> tuple[int, float]:
        """The most gaps of a sketched row, or -1 to sketch none; and the seconds of that search."""
        region = self._all.region
        # A pair is read until it is past the radius, which unrelated rows reach about half as fast.
        read = min(self._length, 2 * _positions(radius, self._length, self._x.is_similarity))
        pair_seconds = _FAR_PAIR + _CELL * read
        listing = region.pairs * pair_seconds
        sketching = _SETTING_UP_SECONDS + region.rows * self._length * _SKETCH_CELL
        is_forced = self._options.method != "auto"
        if not region.pairs or (listing < sketching and not is_forced):
            return -1, listing
        gaps = np.sort(np.append(self._x.gaps, () if self._y is None else self._y.gaps))
        prices = {} if is_forced else {-1: listing}
        for limit in {int(gaps[int((1 - share) * (len(gaps) - 1))]) for share in _GIVEN_UP}:
            checking = _FAR_PAIR + _CELL * self._length
            searching = self._quotes.quote(self._reach(radius, limit), checking)
            prices[limit] = sketching + searching + listing * (1 - (gaps <= limit).mean() ** 2)
        return min(prices.items(), key=lambda entry: entry[1])

    @cached_property
    def _quotes(self) -> Hamming:
        join = Join(self._x.sketch, None if self._y is None else self._y.sketch)
        return Hamming(join, replace(self._options, method="auto"))


def _positions(radius: float, length: int, is_similarity: bool) -> int:
    """The most at which a pair within the radius can differ."""
    return int(min(length, radius * length + _SLACK if is_similarity else radius))


@dataclass(frozen=True, eq=False)
class _Scorer:
    x: Codes
    y: Codes
    is_similarity: bool

    def __call__(self, batch: Batch, radius: float) -> Iterator[Batch]:
        most = _positions(radius, self.x.shape[1], self.is_similarity)
        unlike, shared = native.unlike_codes(self.x, self.y, batch.i, batch.j, most)
        near = np.flatnonzero(unlike <= most)
        pairs, shared = Batch(batch.i, batch.j, unlike).take(near), shared[near]
        if self.is_similarity:
            shares = (shared - pairs.score) / np.maximum(1, shared)
            pairs = pairs._replace(score=shares).take((1 - shares <= radius) & (shared > 0))
        yield pairs
