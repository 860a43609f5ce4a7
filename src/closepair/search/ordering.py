"""Sorts pairs, and holds them until they can be sorted."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closepair.engine.join import Batch

BYTES_A_PAIR = 40  # At the peak, while pairs are sorted and become a result. Twice that for an r.
_FEW = 200


def by_rows(batches: list[Batch]) -> Batch:
    """All the pairs, ordered by (i, j). Empties the list."""
    pairs = Batch.concatenate(batches)
    batches.clear()
    if pairs.score.dtype == np.uint32:
        return Batch(*_sorted(pairs))
    return pairs.take(np.argsort(pairs.i.astype(np.uint64) << 32 | pairs.j))


def by_distance(
    batch: Batch, distances: Callable[[NDArray[Any]], NDArray[Any]] = np.asarray
) -> Batch:
    """The pairs, ordered by (distance, i, j). A whole score is its own distance."""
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
