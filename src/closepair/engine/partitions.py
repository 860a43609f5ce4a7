"""The shape of one partition pass, and its ranges of keys when not all rows fit in memory at once.

cpp/kernels/partition.h describes the layout.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from closepair.engine.join import Numbers
from closepair.rows import Words

ENTRY_BYTES = 10  # A moved window, and its place in its chunk.
_PARTITION_ROWS = 2048  # A partition is sorted inside the L1 cache.
_BUCKET_BYTES = 20  # For each row of the partition being sorted, beside its gathered window.
_MOST_BITS = 11  # For one pass. More would make the segments too short.
_SEGMENT_ROWS = 16  # Of one partition in one chunk.
_CHUNK_ROWS = 4096, 32768  # A chunk is sorted inside the L2 cache.
_MANY_ROWS = 1 << 25  # From here on, gathering short segments costs more than a larger chunk does.
_LONGEST_CHUNK = 65000  # A place in it has 16 bits.
_MOST_CHUNKS_CACHED = 512  # With more, a chunk has left the cache by the next partition's turn.
_GATHERED_AT_ONCE = 4  # So then this many partitions are gathered together.
_PADDING = 16


class Keyed(NamedTuple):
    """A window for each of some rows: the 64 bits from which their keys are cut."""

    windows: Words
    rows: range | Numbers


class Partitioning:
    def __init__(self, sides: list[Keyed], room: int, share_bits: int) -> None:
        """`room` is in bytes. The task takes one of 2^share_bits shares of the keys."""
        self._sides = sides
        self._room = room
        self.sizes = [len(side.windows) for side in sides]
        rows = sum(self.sizes)
        range_bits = max(share_bits, (rows * ENTRY_BYTES // max(1, room)).bit_length())
        bits = min((rows // _PARTITION_ROWS).bit_length(), _MOST_BITS + range_bits)
        self.bits = min(max(1, bits, range_bits), 16)
        longest = _CHUNK_ROWS[1] if rows < _MANY_ROWS else _LONGEST_CHUNK
        # A power of two would put the segments of a partition in the same few cache sets.
        self._chunk_rows = min(max(_SEGMENT_ROWS << self.bits, _CHUNK_ROWS[0]), longest) + 72
        self._chunks = [-(-size // self._chunk_rows) for size in self.sizes]
        self._at_once = _GATHERED_AT_ONCE if max(self._chunks) > _MOST_CHUNKS_CACHED else 1
        self._bucket_bytes = _BUCKET_BYTES + 8 * self._at_once

    @property
    def surely_fits(self) -> bool:
        """Whether all rows fit at once, even if they all have one key."""
        sorting = sum(self.sizes) * self._bucket_bytes
        return self.bytes_for(1 << self.bits, self.sizes) + sorting <= self._room

    def ranges(self, counts: NDArray[np.uint32], wanted: range) -> list[tuple[range, list[int]]]:
        """Return runs of partitions that fit, with each side's rows. It may be that none fit."""
        totals = counts[:, wanted.start : wanted.stop].sum(axis=0, dtype=np.int64)
        needs = totals * ENTRY_BYTES + 4 * sum(self._chunks)
        room = self._room - int(totals.max()) * self._bucket_bytes - self.bytes_for(0, [0, 0])
        if room < needs.max():
            return []
        found, first, ends = [], 0, np.cumsum(needs)
        while first < len(wanted):
            last = int(ends.searchsorted(ends[first] - needs[first] + room, "right"))
            run, first = wanted[first:last], last
            found.append((run, counts[:, run.start : run.stop].sum(axis=1).tolist()))
        return found

    def bytes_for(self, partitions: int, sizes: list[int]) -> int:
        bounds = 4 * sum(self._chunks) * _stride(partitions)
        return bounds + sum(size + _PADDING + 8 for size in sizes) * ENTRY_BYTES

    def lay_out(self, memory: NDArray[np.uint8], partitions: int, sizes: list[int]) -> list[Any]:
        """Cut from `memory` the arrays that the kernels move each side to."""

        def cut(count: int, dtype: type[np.generic]) -> NDArray[Any]:
            nonlocal memory
            size = count * np.dtype(dtype).itemsize
            piece, memory = memory[:size], memory[size + -size % 8 :]
            return piece.view(dtype)

        laid_out = []
        for (_, rows), size, chunks in zip(self._sides, sizes, self._chunks, strict=True):
            windows, places = cut(size + _PADDING, np.uint64), cut(size + _PADDING, np.uint16)
            bounds = cut(chunks * _stride(partitions), np.uint32).reshape(
                chunks, _stride(partitions)
            )
            numbering = (None, rows.start) if isinstance(rows, range) else (rows, 0)
            shape = partitions, self._chunk_rows, self._at_once
            laid_out.append((windows, places, bounds, *shape, *numbering))
        return laid_out


def bits_to_share_a_pass(rows: int) -> float:
    """Return how many key bits some rounds need in common to have small partitions."""
    return min(math.log2(max(1, rows) / (4 * _PARTITION_ROWS)), _MOST_BITS + 3)


def _stride(partitions: int) -> int:
    return partitions + 16  # A power of two would crowd a few cache sets.
