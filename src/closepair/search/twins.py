"""Identical rows, searched once.

Rows a, b, a, c, b become the distinct rows a, b, c with members {0, 2}, {1, 4} and {3}. Distinct
rows keep the order of their first members. A pair of them stands for a rectangle of real pairs,
and a distinct row paired with itself for the pairs among its members.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from closepair.engine import native
from closepair.engine.join import Batch, Join
from closepair.engine.worker import BATCH_PAIRS
from closepair.rows import Indices, Rows

Counts = NDArray[np.int64]


class Twins:
    """The groups of identical rows in one input."""

    def __init__(self, rows: Rows) -> None:
        first = native.first_identical(rows.words)
        is_first = first == np.arange(len(rows), dtype=np.uint32)
        self.firsts = np.flatnonzero(is_first).astype(np.uint32)
        self.group_of = (np.cumsum(is_first, dtype=np.uint32) - 1)[first]
        self.distinct = rows.take(self.firsts)
        self.sizes: Counts = np.bincount(self.group_of)

    @cached_property
    def members(self) -> NDArray[np.uint32]:
        """The rows, ordered by group and then by number."""
        keys = self.group_of.astype(np.uint64) << 32
        keys |= np.arange(len(keys), dtype=np.uint32)
        keys.sort()
        return keys.astype(np.uint32)

    @cached_property
    def starts(self) -> Counts:
        return np.cumsum(self.sizes) - self.sizes

    def sizes_before(self, row: int) -> Counts:
        """How many members of each group lie before a row."""
        return np.bincount(self.group_of[:row], minlength=len(self.sizes))


class _Members(NamedTuple):
    """For each pair, a run of the members of one side."""

    starts: Counts
    sizes: Counts


class Collapsed:
    """A join of the distinct rows, and the way back to the real pairs. Not for mirrored joins."""

    def __init__(self, join: Join) -> None:
        self._within = join.y is None
        self.x = Twins(join.x)
        self.y = self.x if join.y is None else Twins(join.y)
        self.join = Join(self.x.distinct, None if self._within else self.y.distinct)

    @staticmethod
    def bytes_needed(join: Join) -> int:
        return join.region.rows * (32 + 8 * join.x.word_count)

    def inner(self) -> Batch:
        """The pairs that the join of distinct rows cannot show: groups with themselves."""
        groups = np.flatnonzero((self.x.sizes > 1) & self._within).astype(np.uint32)
        return Batch(groups, groups, np.zeros_like(groups))

    def weights(self, batch: Batch) -> Counts:
        """How many real pairs each pair stands for."""
        return self._count(batch, self.x.sizes, self.y.sizes)

    def expand(self, batch: Batch) -> Iterator[Batch]:
        """The real pairs, in batches."""
        return self._rectangles(batch, _all(self.x, batch.i), _all(self.y, batch.j))

    def expand_first(self, batch: Batch, count: int) -> Iterator[Batch]:
        """The `count` real pairs with the lowest i, and any that share the last one's i."""
        total = int(self.weights(batch).sum())

        def pairs_before(row: int) -> int:
            later = self.x.sizes - self.x.sizes_before(row)
            return total - int(
                self._count(batch, later, later if self._within else self.y.sizes).sum()
            )

        early = self.x.sizes_before(
            bisect_left(range(len(self.x.group_of)), count, key=pairs_before)
        )
        x, y = _all(self.x, batch.i), _all(self.y, batch.j)
        yield from self._rectangles(batch, _Members(x.starts, early[batch.i]), y)
        if self._within:  # The lower row of a pair can be in either group.
            late_x = _Members(x.starts + early[batch.i], x.sizes - early[batch.i])
            early_y = _Members(y.starts, early[batch.j] * (batch.i != batch.j))
            yield from self._rectangles(batch, late_x, early_y)

    def _count(self, batch: Batch, x_sizes: Counts, y_sizes: Counts) -> Counts:
        x, y = x_sizes[batch.i].astype(np.uint64), y_sizes[batch.j].astype(np.uint64)
        inner = (batch.i == batch.j) & self._within
        return np.where(inner, (x * y - x) // 2, x * y).astype(np.int64)

    def _rectangles(self, batch: Batch, x: _Members, y: _Members) -> Iterator[Batch]:
        areas = x.sizes * y.sizes
        ends = np.cumsum(areas)
        starts = ends - areas
        for first in range(0, int(areas.sum()), BATCH_PAIRS):
            last = min(first + BATCH_PAIRS, int(ends[-1]))
            touched = slice(ends.searchsorted(first, "right"), starts.searchsorted(last))
            shares = np.minimum(ends[touched], last) - np.maximum(starts[touched], first)
            pair = np.repeat(np.arange(touched.start, touched.stop), shares)
            down, across = np.divmod(np.arange(first, last) - starts[pair], y.sizes[pair])
            i, j = self.x.members[x.starts[pair] + down], self.y.members[y.starts[pair] + across]
            if self._within:
                real = Batch(np.minimum(i, j), np.maximum(i, j), batch.distance[pair])
                yield real.take((batch.i != batch.j)[pair] | (i < j))
            else:
                yield Batch(i, j, batch.distance[pair])


def _all(twins: Twins, groups: Indices) -> _Members:
    return _Members(twins.starts[groups], twins.sizes[groups])
