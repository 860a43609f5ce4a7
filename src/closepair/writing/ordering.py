"""Orders any number of pairs by (i, j) in a fixed amount of memory.

A pair becomes an entry with a key. Entries are sorted a run at a time into a temporary file, and of
each run only every 512th key, a fence, stays in memory. Sorted together, the fences cut the keys
into ranges that each hold about one run's worth, and tell which part of each run a range needs:

    run 0   1 4 | 5 9        range below 5: sort(1 4, 2 3)
    run 1   2 3 | 6 7        the rest:      sort(5 9, 6 7)

So each key is written once and read about once, however the pairs are spread over the rows.
"""

from __future__ import annotations

import errno
import tempfile
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from closepair.advice import option
from closepair.errors import LimitError
from closepair.results import PairTable
from closepair.writing.writer import BATCH_ROWS, Columns

Entries = NDArray[Any]

RUN_KEYS = 1 << 19
FENCE_STEP = 512
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def in_row_order(
    batches: Iterable[PairTable], records: int, radius: int | None
) -> Iterator[Columns]:
    """Yield the pairs in (i, j) order, as one or more batches of columns.

    There must be at least one batch, which may be empty. Both `i` and `j` are below `records`. If
    the scores are whole distances, `radius` is the largest that one can be.
    """
    batches = iter(batches)
    first = next(batches)
    packing: _Packing = _WithScores(first._columns())
    is_plain = len(first._columns()) == 3
    if radius is not None and is_plain and 2 * records.bit_length() + radius.bit_length() < 64:
        packing = _InOneWord(records.bit_length(), radius.bit_length())
    for entries in _sorted(_runs(chain([first], batches), packing)):
        for start in range(0, max(1, len(entries)), BATCH_ROWS):
            yield packing.unpack(entries[start : start + BATCH_ROWS])


class _InOneWord(NamedTuple):
    """An entry is its own key: i, j and the distance side by side. This sorts fastest by far."""

    row_bits: int
    distance_bits: int

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(np.int64)

    def pack(self, pairs: Columns, to: Entries) -> None:
        to[:] = (pairs["i"] << self.row_bits | pairs["j"]) << self.distance_bits | pairs["distance"]

    def unpack(self, entries: Entries) -> Columns:
        rows = entries >> self.distance_bits
        distance = (entries & (2**self.distance_bits - 1)).astype(np.int32)
        return {
            "i": rows >> self.row_bits,
            "j": rows & (2**self.row_bits - 1),
            "distance": distance,
        }


class _WithScores:
    """An entry is the key i << 32 | j, and the other columns."""

    def __init__(self, model: Columns) -> None:
        self._names = [name for name in model if name not in ("i", "j")]
        self.dtype = np.dtype(
            [("key", np.uint64), *((name, model[name].dtype) for name in self._names)]
        )

    def pack(self, pairs: Columns, to: Entries) -> None:
        to["key"] = pairs["i"].astype(np.uint64) << np.uint64(32) | pairs["j"].astype(np.uint64)
        for name in self._names:
            to[name] = pairs[name]

    def unpack(self, entries: Entries) -> Columns:
        i, j = (rows.astype(np.int64) for rows in np.divmod(entries["key"], 2**32))
        return {"i": i, "j": j} | {name: entries[name] for name in self._names}


_Packing = _InOneWord | _WithScores


def _keys(entries: Entries) -> NDArray[Any]:
    return entries["key"] if entries.dtype.names else entries


def _in_order(entries: Entries) -> Entries:
    if entries.dtype.names:
        return entries.take(np.argsort(np.ascontiguousarray(entries["key"])))
    entries.sort()
    return entries


def _runs(batches: Iterable[PairTable], packing: _Packing) -> Iterator[Entries]:
    """Yield full runs of entries, and last a shorter one. Each overwrites the one before."""
    run, filled = np.empty(RUN_KEYS, packing.dtype), 0
    for pairs in batches:
        columns, start = pairs._columns(), 0
        while start < len(pairs):
            count = min(BATCH_ROWS, RUN_KEYS - filled, len(pairs) - start)
            some = {name: column[start : start + count] for name, column in columns.items()}
            packing.pack(some, run[filled : filled + count])
            start, filled = start + count, filled + count
            if filled == RUN_KEYS:
                yield run
                filled = 0
    yield run[:filled]


def _sorted(runs: Iterator[Entries]) -> Iterator[Entries]:
    keys = next(runs)
    if len(keys) < RUN_KEYS:
        yield _in_order(keys)
        return
    try:
        with tempfile.TemporaryFile(prefix="closepair-") as file:
            stored = [_StoredRun(file, keys), *(_StoredRun(file, run) for run in runs)]
            fences = np.sort(np.concatenate([run.fences for run in stored]))
            step = RUN_KEYS // FENCE_STEP
            for bound in (*fences[step::step], None):
                yield _in_order(np.concatenate([run.take_below(bound) for run in stored]))
    except OSError as error:
        if error.errno not in _NO_ROOM:
            raise
        raise LimitError(
            f"no room in {tempfile.gettempdir()} to order the pairs ({error.strerror}); point "
            "TMPDIR at a larger disk, ask for fewer pairs, or use "
            + option("count")
            + ", clusters or dedupe"
        ) from error


class _StoredRun:
    """Entries sorted into the end of a file, to be taken back from the smallest key up."""

    def __init__(self, file: IO[bytes], entries: Entries) -> None:
        entries = _in_order(entries)
        self.fences = _keys(entries)[::FENCE_STEP].copy()
        self._file, self._offset, self._left = file, file.tell(), len(entries)
        self._dtype, self._taken = entries.dtype, 0
        file.write(entries.view(np.uint8).data)

    def take_below(self, bound: Any) -> Entries:
        """Return the next entries whose keys are below the bound, or for None, all the rest."""
        count, size = self._left, self._dtype.itemsize
        if bound is not None:
            count = min(count, int(self.fences.searchsorted(bound)) * FENCE_STEP - self._taken)
        self._file.seek(self._offset + self._taken * size)
        entries = np.frombuffer(self._file.read(count * size), self._dtype)
        if bound is not None:
            entries = entries[: _keys(entries).searchsorted(bound)]
        self._taken += len(entries)
        self._left -= len(entries)
        return entries
