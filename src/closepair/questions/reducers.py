"""Reducers, which summarise a stream of pairs in bounded memory. See `engine.join.Reducer`."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closepair.engine import native
from closepair.engine.join import Batch, Bound
from closepair.locks import cached_property
from closepair.questions import ordering
from closepair.questions.copies import Copies


class Histogram:
    """Counts the pairs at each whole distance. `weights` says how many each pair stands for."""

    bound = None

    def __init__(self, radius: int, weights: Callable[[Batch], NDArray[np.int64]] | None) -> None:
        self.counts = np.zeros(radius + 1, np.int64)
        self._weights = weights

    def add(self, batch: Batch) -> None:
        if self._weights:
            np.add.at(self.counts, batch.score, self._weights(batch))
        else:
            counts = np.bincount(batch.score)
            self.counts[: len(counts)] += counts

    def blank(self) -> Histogram:
        return Histogram(len(self.counts) - 1, self._weights)

    def summary(self) -> NDArray[np.int64]:
        return self.counts

    def merge(self, summary: NDArray[np.int64]) -> None:
        self.counts += summary


class TopK:
    """Keeps the first k real pairs in (distance, i, j) order. A later batch may repeat a pair.

    With `copies`, `add` takes pairs of groups, and the i in `bound` is a group's number too.
    """

    def __init__(
        self,
        k: int,
        distances: Callable[[NDArray[Any]], NDArray[Any]] = np.asarray,
        copies: Copies | None = None,
    ) -> None:
        self.k = k
        self.bound: Bound | None = None
        self._distances, self._copies = distances, copies
        self._best = Batch.concatenate([])
        self._pending: list[Batch] = []
        self._pending_size = 0

    def add(self, batch: Batch) -> None:
        if self._copies is None:
            self.merge(batch)
            return
        batch = ordering.by_distance(batch, self._distances)
        for portion in map(batch.take, self._copies.portions(batch)):
            distances = self._distances(portion.score)
            if self.bound and (distances[0], portion.i[0]) > self.bound:
                return
            for real in self._copies.expand_first(portion, distances, self.k):
                self.merge(real)

    def merge(self, real: Batch) -> None:
        self._pending.append(real)
        self._pending_size += real.size
        if 2 * self._pending_size >= self.k:
            self.best()

    def best(self) -> Batch:
        if self._pending_size:
            parts = [self._first_k(part) for part in (self._best, *self._pending) if part.size]
            batch = ordering.by_distance(Batch.concatenate(parts), self._distances)
            if len(parts) > 1:
                is_new = np.ones(batch.size, bool)
                is_new[1:] = (batch.i[1:] != batch.i[:-1]) | (batch.j[1:] != batch.j[:-1])
                batch = batch.take(is_new)
            self._best = batch.take(slice(self.k))
            if self._best.size == self.k:
                self.bound = self._distances(self._best.score[-1]).item(), self._last_i()
        self._pending, self._pending_size = [], 0
        return self._best

    def _last_i(self) -> int:
        """Return the k-th pair's i, or with copies the last group that starts at or before it."""
        row = self._best.i[-1]
        return int(self._copies.x.firsts.searchsorted(row, "right") - 1 if self._copies else row)

    def _first_k(self, batch: Batch) -> Batch:
        """Drop the pairs beyond the k-th smallest distance, which saves sorting them.

        This is safe because no pair repeats within one batch.
        """
        if batch.size <= self.k:
            return batch
        distances = self._distances(batch.score)
        farthest = np.partition(distances, self.k - 1)[self.k - 1]
        return batch.take((distances <= farthest).nonzero()[0])

    def blank(self) -> TopK:
        return TopK(self.k, self._distances, self._copies)

    summary = best


class Forest:
    """Connected components, as a union-find forest."""

    bound = None

    def __init__(self, rows: int) -> None:
        self._rows = rows

    @cached_property
    # Made on first use, so that a blank forest is cheap to send to a worker.
    def _parents(self) -> NDArray[np.uint32]:
        return np.arange(self._rows, dtype=np.uint32)

    def add(self, batch: Batch) -> None:
        native.unite(self._parents, batch.i, batch.j)

    def roots(self) -> NDArray[np.uint32]:
        """Return the lowest row of each row's component."""
        native.flatten(self._parents)
        return self._parents

    def blank(self) -> Forest:
        return Forest(self._rows)

    def summary(self) -> Batch:
        """Return edges that give the same components, at most one for each row."""
        rows = np.arange(self._rows, dtype=np.uint32)
        rows = rows[self._parents != rows]
        return Batch(self._parents[rows], rows, np.zeros_like(rows))

    merge = add
