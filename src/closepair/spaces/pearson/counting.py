"""The exact method for genotypes: bounds on a sum of products, which the scan counts.

Subtract from a query a its median, so that most of it is 0, and let its gaps be 0 too. A value of a
row b is the sum of two bits, "1 or more" and "2", and 2 - b is the sum of their complements. Let
c = sum(a * b). The two rows of bits below then share c ones, plus 2 for each a of -1:

    query   a >= 1    a >= 1    a == 2    a == 2    a == -1    a == -1
    sliced  b >= 1    b == 2    b >= 1    b == 2    b < 1      b < 2

A gap in b is filled with m, which is 0 or 1. Over the people that both rows have, let a sum to A,
let b have the mean B, and let V be a row's sum of squared deviations. Then

    r = (c - centre) / sqrt(Va Vb),    centre = m sum(a) + A (B - m).

So |r| >= t needs c to lie t sqrt(Va Vb) or more from the centre. With gaps, A, B and V depend on
the pair. The bounds use the most extreme value that each can take once its row has lost as many
people as the other lacks. The centre moves little, since A and B - m are both measured from a
median.

A block of sliced rows has the bounds of its weakest row, so rows are sorted to make a block alike.
A query has bounds of its own, so the rows with the most gaps come first, and serve as the queries.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closepair.engine import native
from closepair.engine.join import Batch, Join, Numbering, Numbers
from closepair.engine.native import Symbols
from closepair.engine.parallel import pieces
from closepair.engine.scheme import Scheme
from closepair.rows import Words
from closepair.schemes.overlap import overlap_join, overlap_scheme, overlap_seconds
from closepair.schemes.scan import SLICE_ROWS
from closepair.spaces.parts import Part
from closepair.spaces.pearson.agreement import least_spread
from closepair.spaces.pearson.genotypes import Genotypes
from closepair.spaces.pearson.scorer import Scorer
from closepair.spaces.pearson.standard import Floats

_SLACK = 1e-6  # For the rounding in a bound.
_SAMPLED_QUERIES = 64
_GAP_STEP = 1.3  # Numbers of gaps are rounded up to steps this far apart.


class Counting:
    """The scan of one part's pairs."""

    def __init__(self, part: Part, scorer: Scorer) -> None:
        x = _Sorted(scorer.x, scorer.x_rows, part.x)
        y = x if part.y is None else _Sorted(scorer.y, scorer.y_rows, part.y)
        self._bounds = _Bounds(x, y)
        self._ones = 2 * (x.above.sum(axis=0) + x.below)
        self._join = overlap_join(
            queries=x.as_queries(),
            sliced=y.as_sliced(),
            starts=None if part.y is None else np.zeros(len(part.x), np.uint32),
            bounds=self._bounds,
            scorer=_Sieve(x.calls, y.calls, Numbering(x.numbers, y.numbers, part.within), scorer),
        )

    def seconds(self, radius: float) -> float:
        """Estimate the time of the scan, without the time to check its candidates."""
        queries = slice(None, None, 1 + len(self._ones) // _SAMPLED_QUERIES)
        low, high = self._bounds(queries, slice(None), radius)
        share = float(((low >= 0) | (high < np.inf)).mean())
        return overlap_seconds(share * self._join.pairs, self._ones.mean(), self._join.x.word_count)

    def scheme(self, radius: float) -> tuple[Join, Scheme]:
        return self._join, overlap_scheme(self._join, self.seconds(radius))


@dataclass(frozen=True, eq=False)
class _Sieve:
    """Drops false candidates while their rows are in cache. With gaps, most are false."""

    x: Symbols
    y: Symbols
    numbering: Numbering
    scorer: Scorer

    def __call__(self, batch: Batch, radius: float) -> Iterator[Batch]:
        r, _ = native.genotype_correlations(self.x, self.y, batch.i, batch.j)
        strong = np.flatnonzero(np.abs(r, out=r) >= 1 - radius - _SLACK)
        return self.scorer(self.numbering(batch.take(strong)), radius) if len(strong) else iter(())


class _Sorted:
    """Some rows, as counts of their rarer allele, sorted by band of gaps and then by sum.

    The band with the most gaps comes first. Which allele is counted changes only the sign of r.
    """

    def __init__(self, genotypes: Genotypes, rows_of: Numbers, numbers: Numbers) -> None:
        self.people = genotypes.length
        counts, gaps = genotypes.counts[rows_of[numbers]].T, genotypes.gaps[rows_of[numbers]]
        flipped = counts[2] > counts[0]
        counts = np.where(flipped, counts[::-1], counts).astype(np.int64)
        bands = _bands(gaps)
        # Sums rise in one band and fall in the next, so a block across both has similar sums.
        way = 1 - 2 * (bands % 2)
        order = np.lexsort((way * counts[2], way * (counts[1] + 2 * counts[2]), -bands))
        self.numbers, self.gaps, self._flipped = numbers[order], gaps[order], flipped[order]
        # Each row's numbers of zeros, ones and twos.
        self.counts: Floats = counts.take(order, axis=1).astype(np.float64)
        self.calls = genotypes.calls._replace(bytes=genotypes.calls.bytes[rows_of[self.numbers]])

        zeros, ones, twos = self.counts
        self._medians = zeros < ones + twos
        # How many values lie at least 1, and 2, above the median; and how many below it.
        self.above = np.where(self._medians, [twos, 0 * twos], [ones + twos, twos])
        self.below = zeros * self._medians
        self.blocks = np.arange(0, len(numbers), SLICE_ROWS)
        middles = (self.blocks + np.append(self.blocks[1:], len(numbers))) // 2
        # A gap is filled with the median of the middle row of its block.
        self.fills = self._medians[middles].repeat(SLICE_ROWS)[: len(numbers)]

    def as_queries(self) -> Words:
        called, some, two = self._bits()
        from_1 = np.where(self._medians[:, None], ~np.uint64(0), np.uint64(0))
        above, far_above, below = two | some & ~from_1, two & ~from_1, called & ~some & from_1
        return np.hstack([above, above, far_above, far_above, below, below])

    def as_sliced(self) -> Words:
        called, some, two = self._bits()
        some = np.where(self.fills[:, None], some | ~called, some)
        return np.hstack([some, two, some, two, ~some, ~two])

    def _bits(self) -> tuple[Words, Words, Words]:
        return rarer_allele_bits(self.calls.bytes, self.people, self._flipped)


def rarer_allele_bits(
    packed: NDArray[np.uint8], people: int, is_flipped: NDArray[np.bool_]
) -> tuple[Words, Words, Words]:
    """Return three bits a person: is called, has the allele, and has it twice.

    The allele is A2 in the flipped rows. The people are reordered, in the same way for every row.
    """
    words = -(-people // 64)
    padded = np.full((len(packed), 16 * words), 0x55, np.uint8)  # Missing calls.
    padded[:, : packed.shape[1]] = packed
    if people % 4:
        real = (1 << 2 * (people % 4)) - 1
        padded[:, people // 4] = packed[:, -1] & real | 0x55 & ~real
    first, second = padded.view(np.uint64).reshape(len(packed), 2, words).transpose(1, 0, 2)
    swapped = (first >> np.uint64(1) ^ second) & np.uint64(0x5555555555555555)
    low, high = first ^ swapped << np.uint64(1), second ^ swapped
    flip = np.where(is_flipped, np.uint64(0), ~np.uint64(0))[:, None]
    two = (low ^ flip) & (high ^ flip)
    return high | ~low, high & ~low | two, two


def _bands(gaps: NDArray[Any]) -> NDArray[Any]:
    """Return each row's band, numbered from the fewest gaps up.

    A band should span several blocks, so that sorting by sum makes each block alike.
    """
    count = max(1, round(math.sqrt(len(gaps) / SLICE_ROWS / 2)))
    # The rows with the most gaps are few, but weaken the bounds most, so their bands are smaller.
    edges = np.sort(gaps)[(len(gaps) * np.linspace(0, 1, count + 1)[1:-1] ** 0.5).astype(int)]
    return np.unique(edges).searchsorted(gaps)


def _least_mean(counts: Floats, lost: NDArray[Any]) -> Floats:
    """Return the least mean that each row can have, for each number of people `lost`."""
    zeros, ones, twos = counts
    staying = np.maximum(zeros + ones + twos - lost[:, None], 1)
    means: Floats = ((staying - zeros).clip(min=0) + (staying - zeros - ones).clip(min=0)) / staying
    return means


def _least_deviation(counts: Floats, lost: NDArray[Any]) -> Floats:
    """Return the least sqrt(V) that each row can have, for each number of people `lost`."""
    return np.sqrt(least_spread(counts, lost[:, None]))


class _Bounds:
    """The scan's `schemes.overlap.Bounds`.

    Neighbouring queries with equal counts are of one *kind*, whose bounds are worked out once.
    """

    def __init__(self, x: _Sorted, y: _Sorted) -> None:
        def most(values: NDArray[Any]) -> NDArray[Any]:
            return np.maximum.reduceat(values, y.blocks)

        def least(values: NDArray[Any]) -> NDArray[Any]:
            return np.minimum.reduceat(values, y.blocks)

        self._people = x.people
        is_new = np.diff(x.counts, prepend=-1).any(axis=0)
        self._kind_of = np.cumsum(is_new) - 1
        counts, above, below = (a.compress(is_new, axis=-1) for a in (x.counts, x.above, x.below))
        self._x = np.array([counts[1] + 2 * counts[2], x.gaps[is_new], *above, below])
        _, ones, twos = y.counts
        some = ones + twos + y.gaps * y.fills
        self._y = np.array(
            [*map(most, (ones + 2 * twos, y.gaps, y.fills, some, twos)), least(some), least(twos)]
        )

        lost, self._block_level = np.unique(_rounded_up(most(y.gaps)), return_inverse=True)
        total = above.sum(axis=0) - below
        lowest = total - sum(np.minimum(count, lost[:, None]) for count in above)
        highest = total + np.minimum(below, lost[:, None])
        self._x_losing = np.array([lowest, highest, _least_deviation(counts, lost)])

        lost, self._query_level = np.unique(_rounded_up(x.gaps[is_new]), return_inverse=True)
        self._y_losing = np.empty((3, len(y.blocks), len(lost)))
        for number, block in enumerate(pieces(len(y.gaps), SLICE_ROWS)):
            counts, fill = y.counts[:, block], y.fills[block.start]
            self._y_losing[:, number] = [
                _least_mean(counts, lost).min(axis=1) - fill,
                2 - _least_mean(counts[::-1], lost).min(axis=1) - fill,
                _least_deviation(counts, lost).min(axis=1),
            ]

    def __call__(self, queries: slice, blocks: slice, radius: float) -> tuple[Floats, Floats]:
        kinds, each = np.unique(self._kind_of[queries], return_inverse=True)
        low, high = self._of_kinds(kinds, blocks, max(0.0, 1 - radius - _SLACK))
        return low.take(each, axis=1).T, high.take(each, axis=1).T

    def _of_kinds(
        self, kinds: NDArray[Any], blocks: slice, strength: float
    ) -> tuple[Floats, Floats]:
        """Return (low, high) in the shape (blocks, kinds), as NumPy likes the long axis last."""
        a_sum, a_gaps, above, far_above, below = self._x.take(kinds, axis=1)
        b_sum, b_gaps, fill, b_some, b_two, fewest_some, fewest_two = self._y[:, blocks, None]
        *sums, a_spread = self._x_losing.take(kinds, axis=2).take(self._block_level[blocks], axis=1)
        *means, b_spread = self._y_losing[:, blocks].take(self._query_level[kinds], axis=2)
        # Neither row can rise by more than 2 for a step of the other, which ties their spreads.
        a_spread = np.maximum(a_spread, strength / 2 * b_spread)
        b_spread = np.maximum(b_spread, strength / 2 * a_spread)
        apart = strength * a_spread * b_spread - _SLACK
        centres = np.array([total * mean for total in sums for mean in means])
        centres += fill * (above + far_above - below) + 2 * below

        high = np.ceil(centres.min(axis=0) + apart).clip(min=1)  # A count of 0 gives no r above 0.
        most = sum(np.minimum(a, b) for a in (above, far_above) for b in (b_some, b_two))
        most += sum(np.minimum(below, self._people - b) for b in (fewest_some, fewest_two))
        high[high > most] = np.inf

        low = np.floor(centres.max(axis=0) - apart)
        # Among n people, allele counts with sums S have r >= -sqrt(Sa Sb / ((n - Sa) (n - Sb))).
        people = self._people - a_gaps - b_gaps
        rest = (people - a_sum).clip(min=0) * (people - b_sum).clip(min=0)
        low[a_sum * b_sum < strength**2 * rest] = -np.inf
        return low, high


def _rounded_up(gaps: NDArray[Any]) -> NDArray[Any]:
    steps = np.append(0, np.ceil(_GAP_STEP ** np.arange(64)))
    return steps[steps.searchsorted(gaps)]
