"""The number of letters that differ, among the positions where both sequences have one.

A row with gaps can be close to rows that are far from each other, so no key brings its pairs
together. Such rows are scanned, on their differences from the consensus. Of two rows, the one with
more differences is the query: its unadmitted claims are then about half the distance or more.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from closepair.engine import native
from closepair.engine.join import Batch, Join, Numbering, Numbers, Scorer
from closepair.engine.parallel import pieces
from closepair.engine.scheme import Scheme
from closepair.options import Options
from closepair.rows import Rows, Words
from closepair.schemes import costs
from closepair.schemes.overlap import AdmittedClaims, overlap_join, overlap_scheme, overlap_seconds
from closepair.spaces.base import Measure, Metric, Sweep
from closepair.spaces.differences import Consensus, Differences
from closepair.spaces.hamming import Hamming, strategy_for
from closepair.spaces.packed import PackedSpace
from closepair.spaces.parts import Part, set_apart

_KEYED_WORD = 20 * costs.NANO  # About the least that a search by keys spends on a word.
_ONLY_IN_N = np.uint64(0x0404040404040404)  # Of the codewords of ACGTN, only the last has this bit.
_WORDS_AT_ONCE = 1 << 16


class AlignmentSpace(PackedSpace):
    """Aligned sequences, which must be stored in the alphabet ACGTN."""

    @property
    def metric(self) -> Metric:
        return Metric("hamming", self.rows.length)

    def against(self, other: AlignmentSpace | None, options: Options) -> Measure:
        join = self.join(other)
        return Alignment(join, options) if join.pairs else Hamming(join, options)


class Alignment(Measure):
    def __init__(self, join: Join, options: Options) -> None:
        consensus = Consensus(max(join.x, join.other, key=len))
        self._x = x = Differences(join.x, consensus, options)
        self._y = y = x if join.y is None else Differences(join.y, consensus, options)
        self._scorer = _Scorer(x.sparse, y.sparse, consensus.words)

        scanned = [x.has_gaps, None if join.y is None else y.has_gaps]
        keying = _KEYED_WORD * join.region.rows * join.x.word_count
        if options.method == "auto" and self._scan_seconds(join.pairs) < keying:
            scanned = [flags if flags is None else np.ones_like(flags) for flags in scanned]
        whole, self._gappy = set_apart(*scanned)  # type: ignore[arg-type]
        self._whole = Join(
            join.x.take(whole.x),
            None if whole.y is None else join.other.take(whole.y),
            numbering=whole.numbering,
        )
        self._strategy = strategy_for(self._whole, options)

    @property
    def scorer(self) -> Scorer:
        return self._scorer

    def sweep(self, radius: float) -> Sweep:
        return Sweep(radius, [*self._scans(), (self._whole, self._strategy.scheme(int(radius)))])

    def next_sweep(self, proved: float, cap: float) -> Sweep:
        """The scans reach as far as the cap, so the first step is the only one that needs them."""
        scans = list(self._scans()) if proved < 0 else []
        if not self._whole.pairs:
            return Sweep(cap, scans)
        scheme = self._strategy.next_step(int(proved), int(cap))
        return Sweep(scheme.radius, [*scans, (self._whole, scheme)])

    def _scan_seconds(self, pairs: float) -> float:
        claims = max(self._x.weights.mean(), self._y.weights.mean())
        return overlap_seconds(pairs, float(claims), self._x.claims.shape[1])

    def _scans(self) -> Iterator[tuple[Join, Scheme]]:
        for part in self._gappy:
            for join in self._joins(part):
                share = 1 if part.y is None else 0.5
                yield join, overlap_scheme(join, self._scan_seconds(share * join.pairs))

    def _joins(self, part: Part) -> Iterator[Join]:
        """Yield joins that hold each pair once, with the row that has more claims as the query."""
        x, y = self._x, self._y
        i, j = _heaviest_first(part.x, x), _heaviest_first(part.other, y)
        numbering = Numbering(i, j, part.within)
        if part.y is None:
            yield self._join(x, y, numbering, None)
            return
        x_rising, y_rising = -x.weights[i], -y.weights[j]
        yield self._join(x, y, numbering, y_rising.searchsorted(x_rising, "left"))
        turned = replace(numbering, x=j, y=i, turned=True)
        yield self._join(y, x, turned, x_rising.searchsorted(y_rising, "right"))

    def _join(
        self, x: Differences, y: Differences, numbering: Numbering, starts: NDArray[np.intp] | None
    ) -> Join:
        return overlap_join(
            queries=x.claims[numbering.x],
            sliced=y.admits[numbering.y],
            starts=None if starts is None else starts.astype(np.uint32),
            bounds=AdmittedClaims(x.weights[numbering.x]),
            numbering=numbering,
            scorer=self._scorer,
        )


def gaps_in(rows: Rows) -> NDArray[np.int64]:
    """Return how many letters of each row are N."""
    gaps = np.empty(len(rows), np.int64)
    for part in pieces(len(rows), _WORDS_AT_ONCE // rows.word_count):
        gaps[part] = np.bitwise_count(rows.words[part] & _ONLY_IN_N).sum(axis=1, dtype=np.int64)
    return gaps


def _heaviest_first(rows: Numbers, side: Differences) -> Numbers:
    return rows[np.argsort(-side.weights[rows], kind="stable")]


@dataclass(frozen=True, eq=False)
class _Scorer:
    x: native.Sparse
    y: native.Sparse
    consensus: Words

    def __call__(self, batch: Batch, radius: float) -> Iterator[Batch]:
        i, j, _ = batch
        distances = native.letter_distances(self.x, self.y, self.consensus, i, j, int(radius))
        yield Batch(i, j, distances).take(np.flatnonzero(distances <= radius))
