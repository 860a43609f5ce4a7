"""Sorts pairs, and holds them until they can be sorted."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closepair.engine.join import Batch

BYTES_A_PAIR = 40  # At the peak, while pairs are sorted and become a result.
_FEW = 200


def by_rows(batches: list[Batch]) -> Batch:
    """All the pairs, ordered by (i, j). Empties the list."""
    columns = Batch.concatenate(batches)
    batches.clear()
    return Batch(*_sorted(columns))


def by_distance(batch: Batch) -> Batch:
    """The pairs, ordered by (distance, i, j)."""
    distance, i, j = _sorted((batch.distance, batch.i, batch.j))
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
