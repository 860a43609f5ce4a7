"""Reductions of a stream of pairs whose size does not grow with it. See `engine.join.Tally`."""

from __future__ import annotations

from collections.abc import Callable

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

    def merge(self, filled: Histogram) -> None:
        self.counts += filled.counts

    def __getstate__(self) -> dict[str, object]:
        # A filled one travels back without the weights, which are as large as the rows.
        return {**vars(self), "_weights": None if self.counts.any() else self._weights}


class Nearest:
    """The first k pairs in (distance, i, j) order. A pair may be added more than once."""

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
            batch = Batch.concatenate([self._best, *map(self._first_k, self._pending)])
            batch = ordering.by_distance(batch)
            is_new = np.ones(batch.size, bool)
            is_new[1:] = (batch.i[1:] != batch.i[:-1]) | (batch.j[1:] != batch.j[:-1])
            self._best = batch.take(np.flatnonzero(is_new)[: self.k])
            if self._best.size == self.k:
                self.bound = int(self._best.distance[-1]), int(self._best.i[-1])
        self._pending, self._pending_size = [], 0
        return self._best

    def _first_k(self, batch: Batch) -> Batch:
        """Saves sorting most of a large batch. Within one batch no pair repeats."""
        if batch.size <= self.k:
            return batch
        return batch.take(batch.distance <= np.partition(batch.distance, self.k - 1)[self.k - 1])

    def blank(self) -> Nearest:
        return Nearest(self.k)

    def merge(self, filled: Nearest) -> None:
        self.add(filled.best())


class Forest:
    """Connected components, as a union-find forest."""

    bound = None

    def __init__(self, rows: int) -> None:
        self._parents = np.arange(rows, dtype=np.uint32)

    def add(self, batch: Batch) -> None:
        native.unite(self._parents, batch.i, batch.j)

    def roots(self) -> NDArray[np.uint32]:
        """The lowest row of each row's component."""
        native.flatten(self._parents)
        return self._parents

    def blank(self) -> Sapling:
        return Sapling()

    def merge(self, filled: Sapling) -> None:
        self.add(filled.spanning())


class Sapling:
    """A worker's part of a forest: edges, thinned to at most one for each row that they touch."""

    bound = None
    _LEAST_THINNED = 1 << 18

    def __init__(self) -> None:
        self._batches: list[Batch] = []
        self._room = self._LEAST_THINNED

    def add(self, batch: Batch) -> None:
        self._batches.append(batch)
        self._room -= batch.size
        if self._room < 0:
            self._batches = [self.spanning()]
            self._room = max(self._LEAST_THINNED, self._batches[0].size)

    def spanning(self) -> Batch:
        edges = Batch.concatenate(self._batches)
        rows, ends = np.unique(np.concatenate([edges.i, edges.j]), return_inverse=True)
        forest = Forest(len(rows))
        native.unite(forest.roots(), *ends.astype(np.uint32).reshape(2, -1))
        roots = rows[forest.roots()]
        return Batch(roots, rows, np.zeros_like(rows)).take(roots != rows)

    def blank(self) -> Sapling:
        return Sapling()

    def merge(self, filled: Sapling) -> None:
        self.add(filled.spanning())

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_batches": [self.spanning()]}
