"""Sorts pairs, and holds them until they can be sorted."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closepair.engine import native
from closepair.engine.join import Batch
from closepair.engine.parallel import for_each
from closepair.options import Options
from closepair.spaces.base import Metric

BYTES_A_PAIR = 40  # At the peak, while pairs are sorted and become a result.
_FEW = 200
_MANY = 1 << 17
_PARTS = 8  # Each is a task, and may have to look through all the pairs.


def bytes_a_pair(metric: Metric) -> int:
    return BYTES_A_PAIR * metric.own_score.itemsize // 4


def by_rows(batches: list[Batch]) -> Batch:
    """Return all the pairs in (i, j) order, and empty the list."""
    pairs = Batch.concatenate(batches)
    batches.clear()
    if pairs.score.dtype == np.uint32:
        return Batch(*_sorted(pairs))
    return pairs.take(np.argsort(pairs.i.astype(np.uint64) << 32 | pairs.j))


def for_result(batches: list[Batch], options: Options) -> Batch:
    """Like `by_rows`, but i and j are int64, as in a result, if rows have many pairs each.

    The pairs are then written straight into those arrays, since fresh memory is most of what
    sorting costs.
    """
    count = sum(batch.size for batch in batches)
    if count < _MANY or batches[-1].score.dtype != np.uint32:
        return by_rows(batches)
    spans = [(batch, int(batch.i.min()), int(batch.i.max())) for batch in batches if batch.size]
    if (rows := 1 + max(last for _, _, last in spans)) > count:
        return by_rows(batches)
    counts = np.zeros(rows + 1, np.uint64)
    for batch in batches:
        native.count_pairs(batch.i, counts[1:])
    starts = counts.cumsum()
    places = starts.copy()
    i, j = np.empty(count, np.uint64), np.empty(count, np.uint64)
    scores = np.empty(count, np.uint32)

    def fill(part: slice) -> None:
        for batch, first, last in spans:
            if first < part.stop and last >= part.start:
                native.deal_pairs(*batch, part.start, part.stop, places, j)
        native.unpack_pairs(starts, part.start, part.stop, i, j, scores)

    cuts = np.unique(
        [0, *starts.searchsorted(np.arange(1, _PARTS) * count // _PARTS), rows]
    ).tolist()
    for_each(fill, list(map(slice, cuts, cuts[1:])), options, 0)
    batches.clear()
    return Batch(i.view(np.int64), j.view(np.int64), scores)


def by_distance(
    batch: Batch, distances: Callable[[NDArray[Any]], NDArray[Any]] = np.asarray
) -> Batch:
    """Return the pairs in (distance, i, j) order. An integer score is its own distance."""
    if batch.score.dtype != np.uint32:
        return batch.take(np.lexsort((batch.j, batch.i, distances(batch.score))))
    distance, i, j = _sorted((batch.score, batch.i, batch.j))
    return Batch(i, j, distance)


def _sorted(columns: Sequence[NDArray[np.uint32]]) -> list[NDArray[Any]]:
    if len(columns[0]) <= _FEW:
        return _sorted_by_index(columns)
    widths = [int(column.max(initial=0)).bit_length() for column in columns]
    if sum(widths) > 64:
        return _sorted_by_index(columns)
    # Sorting the pairs as single words is about ten times faster than sorting an index.
    packed = columns[0].astype(np.uint64)
    for column, width in zip(columns[1:], widths[1:], strict=True):
        packed <<= width
        packed |= column
    packed.sort()
    unpacked = []
    for width in reversed(widths):
        column = packed.astype(np.uint32)
        column &= 2**width - 1
        unpacked.append(column)
        packed >>= width
    return unpacked[::-1]


def _sorted_by_index(columns: Sequence[NDArray[np.uint32]]) -> list[NDArray[Any]]:
    order = np.lexsort(columns[::-1])
    return [column[order] for column in columns]
