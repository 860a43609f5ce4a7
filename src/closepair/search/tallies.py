"""Reductions of a stream of pairs whose size does not grow with it. See `engine.join.Tally`."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from closepair.engine import native
from closepair.engine.join import Batch
from closepair.search import ordering


class Histogram:
    bound = None

    def __init__(self, radius: int, weights: Callable[[Batch], NDArray[np.int64]] | None) -> None:
        self.counts = np.zeros(radius + 1, np.int64)
        self._weights = weights

    def add(self, batch: Batch) -> None:
        if self._weights:
            np.add.at(self.counts, batch.distance, self._weights(batch))
        else:
            counts = np.bincount(batch.distance)
            self.counts[: len(counts)] += counts

    def blank(self) -> Histogram:
        return Histogram(len(self.counts) - 1, self._weights)

    def summary(self) -> NDArray[np.int64]:
        return self.counts

    def merge(self, summary: NDArray[np.int64]) -> None:
        self.counts += summary


class Nearest:
    """The first k pairs in (distance, i, j) order. A pair may come again in a later batch."""

    def __init__(self, k: int) -> None:
        self.k = k
        self.bound: tuple[int, int] | None = None
        self._best = Batch.concatenate([])
        self._pending: list[Batch] = []
        self._pending_size = 0

    def add(self, batch: Batch) -> None:
        self._pending.append(batch)
        self._pending_size += batch.size
        if 2 * self._pending_size >= self.k:
            self.best()

    def best(self) -> Batch:
        if self._pending_size:
            parts = [self._first_k(part) for part in (self._best, *self._pending) if part.size]
            batch = ordering.by_distance(Batch.concatenate(parts))
            if len(parts) > 1:
                is_new = np.ones(batch.size, bool)
                is_new[1:] = (batch.i[1:] != batch.i[:-1]) | (batch.j[1:] != batch.j[:-1])
                batch = batch.take(is_new)
            self._best = batch.take(slice(self.k))
            if self._best.size == self.k:
                self.bound = int(self._best.distance[-1]), int(self._best.i[-1])
        self._pending, self._pending_size = [], 0
        return self._best

    def _first_k(self, batch: Batch) -> Batch:
        """Saves sorting most of a large batch. Within one batch no pair repeats."""
        if batch.size <= self.k:
            return batch
        farthest = np.partition(batch.distance, self.k - 1)[self.k - 1]
        return batch.take((batch.distance <= farthest).nonzero()[0])

    def blank(self) -> Nearest:
        return Nearest(self.k)

    summary = best
    merge = add


class Forest:
    """Connected components, as a union-find forest."""

    bound = None

    def __init__(self, rows: int) -> None:
        self._rows = rows

    @cached_property
    def _parents(self) -> NDArray[np.uint32]:  # Made late, so that a blank travels light.
        return np.arange(self._rows, dtype=np.uint32)

    def add(self, batch: Batch) -> None:
        native.unite(self._parents, batch.i, batch.j)

    def roots(self) -> NDArray[np.uint32]:
        """The lowest row of each row's component."""
        native.flatten(self._parents)
        return self._parents

    def blank(self) -> Forest:
        return Forest(self._rows)

    def summary(self) -> Batch:
        """At most one edge a row, with the same components."""
        rows = np.arange(self._rows, dtype=np.uint32)
        rows = rows[self._parents != rows]
        return Batch(self._parents[rows], rows, np.zeros_like(rows))

    merge = add
