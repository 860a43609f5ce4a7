"""The exact method for genotypes: bounds on the sum of products, which the scan counts.

A value is the sum of two bits, "1 or more" and "2", so c = sum(a * b) is the number of ones shared
by the rows (some, some, two, two) and (some, two, some, two). A gap counts as 0. Over n people,

    r = (c - Sa Sb / n) / sqrt(Va Vb),

where S is a row's sum and V its sum of squared deviations. So |r| >= t needs c to lie t sqrt(Va Vb)
or more from Sa Sb / n. With gaps, S and V depend on the pair, and each is lowered to the least that
it can be once the row has lost as many people as the other lacks.

Every row counts its rarer allele, which changes only the sign of r, and keeps the queries sparse.
Rows are sorted so that those of a block are alike, as a block's bounds are its weakest row's. So of
two rows, the one with more gaps is the query, whose own figures are used.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closepair.engine import native
from closepair.engine.join import Batch, Join, Numbering, Numbers
from closepair.engine.scheme import Scheme
from closepair.measures.parts import Part
from closepair.measures.pearson.genotypes import Genotypes, aligned
from closepair.measures.pearson.scorer import Scorer
from closepair.measures.pearson.standard import Floats
from closepair.rows import Words
from closepair.schemes.overlap import overlap_join, overlap_scheme, overlap_seconds
from closepair.schemes.scan import SLICE_ROWS

_SLACK = 1e-6  # For the rounding in a bound.
_SAMPLED_QUERIES = 64
_GAP_STEP = 1.3  # Numbers of gaps are rounded up to steps this far apart.
_BANDS = 20  # Of the share of people that a row lacks.


class Counting:
    """The scan of one part's pairs."""

    def __init__(self, part: Part, scorer: Scorer) -> None:
        x = _Sorted(scorer.x, scorer.x_rows, part.x)
        y = x if part.y is None else _Sorted(scorer.y, scorer.y_rows, part.y)
        self._bounds = _Bounds(x, y)
        self._ones = 2 * x.sums
        self._join = overlap_join(
            queries=np.hstack([x.some, x.some, x.two, x.two]),
            sliced=np.hstack([y.some, y.two, y.some, y.two]),
            starts=None if part.y is None else np.zeros(len(part.x), np.uint32),
            bounds=self._bounds,
            scorer=_Sieve(x.planes, y.planes, Numbering(x.numbers, y.numbers, part.within), scorer),
        )

    def seconds(self, radius: float) -> float:
        """Without the time to check the candidates."""
        queries = slice(None, None, 1 + len(self._ones) // _SAMPLED_QUERIES)
        low, high = self._bounds(queries, slice(None), radius)
        share = float(((low >= 0) | (high < np.inf)).mean())
        return overlap_seconds(share * self._join.pairs, self._ones.mean(), self._join.x.word_count)

    def scheme(self, radius: float) -> tuple[Join, Scheme]:
        return self._join, overlap_scheme(self._join, self.seconds(radius))


@dataclass(frozen=True, eq=False)
class _Sieve:
    """With gaps, most candidates are false. They are dropped while their rows are in cache."""

    x: Words
    y: Words
    numbering: Numbering
    scorer: Scorer

    def __call__(self, batch: Batch, radius: float) -> Iterator[Batch]:
        r = native.genotype_correlations(self.x, self.y, batch.i, batch.j)
        strong = np.flatnonzero(np.abs(r, out=r) >= 1 - radius - _SLACK)
        return self.scorer(self.numbering(batch.take(strong)), radius) if len(strong) else iter(())


class _Sorted:
    """Some rows, as counts of their rarer allele, in bands from the most gaps down, then by sum."""

    def __init__(self, genotypes: Genotypes, rows_of: Numbers, numbers: Numbers) -> None:
        self.people = genotypes.length
        counts, gaps = genotypes.counts[:, rows_of[numbers]], genotypes.gaps[rows_of[numbers]]
        flipped = counts[2] > counts[0]
        counts = np.where(flipped, counts[::-1], counts)
        sums = counts[1] + 2 * counts[2]
        order = np.lexsort((sums, -(gaps * _BANDS // self.people)))
        self.numbers, self.counts = numbers[order], counts[:, order].astype(np.float64)
        self.sums, self.gaps = sums[order].astype(np.float64), gaps[order]

        self.planes = aligned((len(numbers), *genotypes.planes.shape[1:]))
        genotypes.planes.take(rows_of[self.numbers], axis=0, out=self.planes, mode="clip")
        called, some, two = self.planes[:, :, : -(-self.people // 64)].transpose(1, 0, 2)
        flipped = flipped[order, None]
        self.some: Words = np.where(flipped, called & ~two, some)
        self.two: Words = np.where(flipped, called & ~some, two)

    def least(self, lost: NDArray[Any]) -> tuple[Floats, Floats]:
        """The least S and sqrt(V) of each row, for each number of people that it may lose.

        V is least if those who stay are a run of the sorted values. As that run moves, V is
        concave until either end meets another value, so only those places need trying.
        """
        zeros, ones, twos = self.counts[:, :, None]
        staying = np.maximum(zeros + ones + twos - lost, 1)
        spare = zeros + ones + twos - staying
        sums = (staying - zeros).clip(min=0) + (staying - zeros - ones).clip(min=0)
        spreads = np.inf
        for first in 0, spare, np.minimum(zeros, spare), (spare - twos).clip(min=0):
            low = np.clip(zeros - first, 0, staying)
            high = np.clip(twos - (spare - first), 0, staying)
            spreads = np.minimum(spreads, low + high - (high - low) ** 2 / staying)
        return sums, np.sqrt(np.maximum(spreads, 0))


class _Bounds:
    """See `schemes.overlap.Bounds`."""

    def __init__(self, x: _Sorted, y: _Sorted) -> None:
        self._people = x.people
        starts = np.arange(0, len(y.sums), SLICE_ROWS)

        def most(values: NDArray[Any]) -> NDArray[Any]:
            return np.maximum.reduceat(values, starts)

        self._x = np.array([x.sums, x.gaps, x.counts[1] + x.counts[2], x.counts[2]])
        self._y = np.array([*map(most, (y.sums, y.gaps, y.counts[1] + y.counts[2], y.counts[2]))])
        block_gaps, self._block_level = np.unique(_rounded_up(most(y.gaps)), return_inverse=True)
        query_gaps, self._query_level = np.unique(_rounded_up(x.gaps), return_inverse=True)
        self._x_least = np.array(x.least(block_gaps))
        self._y_least = np.minimum.reduceat(y.least(query_gaps), starts, axis=1).transpose(0, 2, 1)

    def __call__(self, queries: slice, blocks: slice, radius: float) -> tuple[Floats, Floats]:
        strength = max(0.0, 1 - radius - _SLACK)
        a_sum, a_gaps, a_some, a_two = self._x[:, queries, None]
        b_sum, b_gaps, b_some, b_two = self._y[:, blocks]
        a_least, a_spread = self._x_least[:, queries][:, :, self._block_level[blocks]]
        b_least, b_spread = self._y_least[:, :, blocks][:, self._query_level[queries]]
        # Neither row can rise by more than 2 for a step of the other, which ties their spreads.
        a_spread = np.maximum(a_spread, strength / 2 * b_spread)
        b_spread = np.maximum(b_spread, strength / 2 * a_spread)
        apart = strength * a_spread * b_spread - _SLACK

        # Rows that share no allele have a negative r, or none.
        high = np.ceil(a_least * b_least / (self._people - a_gaps) + apart).clip(min=1)
        most = sum(np.minimum(a, b) for a in (a_some, a_two) for b in (b_some, b_two))
        high[high > most] = np.inf

        people = np.maximum(self._people - a_gaps - b_gaps, 1)
        low = np.floor(a_sum * b_sum / people - apart)
        # As c >= 0 and V >= S - S^2 / n, a negative r has r^2 <= Sa Sb / ((n - Sa) (n - Sb)).
        rest = (people - a_sum).clip(min=0) * (people - b_sum).clip(min=0)
        low[a_sum * b_sum < strength**2 * rest] = -np.inf
        return low, high


def _rounded_up(gaps: NDArray[Any]) -> NDArray[Any]:
    steps = np.append(0, np.ceil(_GAP_STEP ** np.arange(64)))
    return steps[steps.searchsorted(gaps)]
