"""The best k partners that each row has met so far."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from closepair.engine import native
from closepair.engine.join import Batch, Numbers
from closepair.engine.parallel import pieces
from closepair.questions.copies import Copies
from closepair.spaces.base import Metric

_PLACES_AT_ONCE = 1 << 18


class Neighbours:
    """Partners rank by (distance, j). A pair must not be offered twice."""

    def __init__(self, rows: int, k: int, metric: Metric) -> None:
        self.k, self._metric = k, metric
        # A heap for each row, of (key, j). Keys rise with the distance, and lose none of the score.
        self._heaps = np.full((rows, k, 2), np.inf)
        self._sign = -1 if metric.is_similarity else 1

    def offer(self, i: Numbers, j: Numbers, scores: NDArray[Any]) -> None:
        native.offer(self._heaps, i, j, scores * np.float64(self._sign))

    def forget(self, rows: Numbers) -> None:
        self._heaps[rows] = np.inf

    def reach(self, rows: Numbers) -> NDArray[np.float64]:
        """Return the distance of each row's k-th best, or infinity while it has fewer."""
        reaches: NDArray[np.float64] = self._heaps[rows, 0, 0]
        is_full = reaches < np.inf
        reaches[is_full] = self._metric.distances(self._sign * reaches[is_full])
        return reaches

    def pairs(self, copies: Copies | None) -> Batch:
        """Return the pairs of the real rows by (i, distance, j). No offer may follow this."""
        native.sort_heaps(self._heaps)
        if copies is None:
            return self._listed(self._heaps, 0)
        lists, groups = self._of_members(copies), copies.x.group_of
        batches = []
        for part in pieces(len(groups), _PLACES_AT_ONCE // self.k):
            own = lists[groups[part]]
            if copies.within:  # The list has one to spare, in case it names the row itself.
                spare = own[:, :, 1] == np.arange(part.start, part.stop)[:, None]
                spare[:, -1] |= ~spare.any(axis=1)
                own = own[~spare].reshape(len(own), self.k, 2)
            batches.append(self._listed(own, part.start))
        return Batch.concatenate(batches)

    def _of_members(self, copies: Copies) -> NDArray[np.float64]:
        """Return a sorted list of real rows for each group. They all lie in its k best groups."""
        real = Neighbours(len(self._heaps), self.k + copies.within, self._metric)
        for part in pieces(len(self._heaps), _PLACES_AT_ONCE // self.k**2):
            found = [self._listed(self._heaps[part], part.start)]
            if copies.within:
                groups = np.arange(part.start, part.stop, dtype=np.uint32)
                groups = groups[copies.x.sizes[part] > 1]
                found.append(Batch(groups, groups, np.full(len(groups), self._metric.own_score)))
            for i, j, scores in found:
                pair, members = copies.y.first_members(j, real.k)
                real.offer(i[pair], members, scores[pair])
        native.sort_heaps(real._heaps)
        return real._heaps

    def _listed(self, lists: NDArray[np.float64], first_row: int) -> Batch:
        filled = lists[:, :, 1] < np.inf
        rows = np.arange(first_row, first_row + len(lists), dtype=np.uint32)
        scores = (lists[:, :, 0][filled] * self._sign).astype(self._metric.own_score.dtype)
        j = lists[:, :, 1][filled].astype(np.uint32)
        return Batch(rows.repeat(filled.sum(axis=1)), j, scores)
