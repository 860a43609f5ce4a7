"""Rows of categories, scored by the positions at which both have a code and the codes differ.

A row's sketch writes each of its codes as one of four letters. Equal codes give equal letters, so
the sketches of two rows without gaps never overstate their distance, and the Hamming schemes can
search them.

A row with gaps can be close to rows that are far from each other, so no key brings its pairs
together. Such pairs are scanned. A query *claims* the letters of only its rarest codes, which in a
family tree are its newest mutations. A row *admits* a claim if it has the same letter there, or a
gap. A row within the radius fails to admit at most `radius` claims, and few other rows do so well.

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
from closepair.engine.scheme import Scheme
from closepair.locks import cached_property
from closepair.options import Options
from closepair.rows import Indices
from closepair.schemes.costs import NANO
from closepair.schemes.listed import every_pair
from closepair.schemes.overlap import (
    PLANE_GROUP,
    AdmittedClaims,
    overlap_join,
    overlap_scheme,
    overlap_seconds,
)
from closepair.spaces.base import Measure, Metric, Space, Sweep
from closepair.spaces.category_sketches import Codes, Sketcher
from closepair.spaces.hamming import strategy_for
from closepair.spaces.parts import Part, set_apart

_SHARE = Metric("hamming", 1.0, np.float64(1), partial(np.subtract, 1))
_CELLS_AT_ONCE = 1 << 17
# The time to score a pair that soon proves far, and the further time for each position read.
_FAR_PAIR, _CELL = 15 * NANO, 0.05 * NANO
_SKETCH_CELL = 10 * NANO
_SLACK = 1e-6  # For the rounding in a bound.
_STEP_GROWTH = 4


@dataclass(frozen=True, eq=False)
class CategorySpace(Space):
    setting_up_seconds = 2e-3

    codes: Codes  # 0 marks a gap. No row is all gaps.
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
        return _CategoryMeasure(self, other, options)

    @property
    def pair_seconds(self) -> float:
        return _FAR_PAIR


class _CategoryMeasure(Measure):
    def __init__(self, x: CategorySpace, y: CategorySpace | None, options: Options) -> None:
        self._x, self._y, self._options = x, x if y is None else y, options
        self._all = Part.of_all(len(x), None if y is None else len(y))
        self._length: int = x.codes.shape[1]
        self._scorer = _Scorer(x.codes, self._y.codes, x.is_similarity)

    @property
    def scorer(self) -> Scorer:
        return self._scorer

    def sweep(self, radius: float) -> Sweep:
        x, y = self._x, self._y
        most = _most_differing(radius, self._length, x.is_similarity)
        whole, gappy = set_apart(x.gaps > 0, None if self._all.within else y.gaps > 0)
        if keyed := self._keyed_if_better(whole, most):
            return Sweep(radius, [*(self._scan(part, most) for part in gappy), keyed])
        return Sweep(radius, [self._scan(self._all, most)] if self._all.region.pairs else [])

    def next_sweep(self, proved: float, cap: float) -> Sweep:
        """Try a small radius first: it is searched far faster, and its pairs lower the cap."""
        one = 1 / self._length if self._x.is_similarity else 1
        radius = _STEP_GROWTH * (max(proved, 0) + one)
        is_small = self._all.region.pairs <= self._x.few_pairs
        return self.sweep(cap if is_small or cap <= _STEP_GROWTH * radius else radius)

    @cached_property
    def _sketcher(self) -> Sketcher:
        return Sketcher(self._y.codes, self._options)

    def _keyed_if_better(self, part: Part, most: int) -> tuple[Join, Scheme] | None:
        """Return the search of the sketches, if the method demands it or it beats a scan."""
        method = self._options.method
        if method == "scan" or not part.region.pairs:
            return None
        if method != "auto":
            return self._keyed(part, most)
        scan_seconds = self._scan_seconds(part, most)
        if scan_seconds <= 2 * self._sketching_seconds(part):
            return None
        join, scheme = self._keyed(part, most)
        return (join, scheme) if scheme.name != "scan" and scheme.seconds < scan_seconds else None

    def _keyed(self, part: Part, most: int) -> tuple[Join, Scheme]:
        x = self._sketcher.letters(self._x.codes, part.x)
        y = None if part.y is None else self._sketcher.letters(self._y.codes, part.y)
        join = Join(x, y, numbering=part.numbering, scorer=self._scorer)
        return join, strategy_for(join, self._options).scheme(min(most, x.length))

    def _scan(self, part: Part, most: int) -> tuple[Join[Any], Scheme]:
        if self._listing_seconds(part, most) <= self._scan_seconds(part, most):
            pair_seconds = self._listing_seconds(part, most) / part.region.pairs
            return every_pair(part.numbering, part.y is None, self._scorer, pair_seconds)
        queries, claims = self._sketcher.claims(self._x.codes, part.x, self._claims(most))
        join = overlap_join(
            queries=queries,
            sliced=self._sketcher.admits(self._y.codes, part.other),
            starts=None if part.y is None else np.zeros(len(part.x), np.uint32),
            bounds=AdmittedClaims(
                claims,
                partial(_most_differing, length=self._length, is_similarity=self._x.is_similarity),
            ),
            numbering=part.numbering,
            scorer=self._scorer,
        )
        return join, overlap_scheme(join, self._scan_seconds(part, most), few_ones=True)

    def _claims(self, most: int) -> int:
        """Return how many claims a query makes. With fewer, too many rows pass by chance."""
        return min(self._length, (3 * most + 24) // PLANE_GROUP * PLANE_GROUP)

    def _sketching_seconds(self, part: Part) -> float:
        return CategorySpace.setting_up_seconds + part.region.rows * self._length * _SKETCH_CELL

    def _listing_seconds(self, part: Part, most: int) -> float:
        """Estimate the time to score every pair. Each is read only until it passes the radius."""
        return part.region.pairs * (_FAR_PAIR + _CELL * min(self._length, 2 * most))

    def _scan_seconds(self, part: Part, most: int) -> float:
        """Estimate a scan by claims, or listing if that is cheaper or claims rule out little."""
        listing = self._listing_seconds(part, most)
        if 4 * most >= 3 * self._length:
            return listing
        counting = overlap_seconds(part.region.pairs, self._claims(most), self._length // 16)
        return min(listing, self._sketching_seconds(part) + counting)


def _most_differing(radius: float, length: int, is_similarity: bool) -> int:
    """Return the most positions at which a pair within the radius can differ."""
    return int(min(length, radius * length + _SLACK if is_similarity else radius))


@dataclass(frozen=True, eq=False)
class _Scorer:
    x: Codes
    y: Codes
    is_similarity: bool

    def __call__(self, batch: Batch, radius: float) -> Iterator[Batch]:
        most = _most_differing(radius, self.x.shape[1], self.is_similarity)
        unlike, shared = native.unlike_codes(self.x, self.y, batch.i, batch.j, most)
        near = np.flatnonzero(unlike <= most)
        pairs, shared = Batch(batch.i, batch.j, unlike).take(near), shared[near]
        if self.is_similarity:
            shares = (shared - pairs.score) / np.maximum(1, shared)
            pairs = pairs._replace(score=shares).take((1 - shares <= radius) & (shared > 0))
        yield pairs
