"""Orders any number of pairs by (i, j) in a fixed amount of memory.

A pair becomes one sortable key. Keys are sorted a run at a time into a temporary file, and of each
run only every 512th key, a fence, stays in memory. Sorted together, the fences cut the keys into
ranges that each hold about one run's worth, and tell which part of each run a range needs:

    run 0   1 4 | 5 9        range below 5: sort(1 4, 2 3)
    run 1   2 3 | 6 7        the rest:      sort(5 9, 6 7)

So each key is written once and read about once, however the pairs are spread over the rows.
"""

from __future__ import annotations

import errno
import tempfile
from collections.abc import Iterable, Iterator
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from closepair.errors import LimitError
from closepair.io.output.writer import BATCH_ROWS, Columns
from closepair.results import Pairs

Keys = NDArray[Any]

RUN_KEYS = 1 << 19
FENCE_STEP = 512
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def in_row_order(batches: Iterable[Pairs], records: int, radius: int) -> Iterator[Columns]:
    """The same pairs as columns, in one batch or more. Both `i` and `j` are below `records`."""
    packing = _Packing(records.bit_length(), radius.bit_length())
    for keys in _sorted(_runs(batches, packing)):
        for start in range(0, max(1, len(keys)), BATCH_ROWS):
            yield packing.unpack(keys[start : start + BATCH_ROWS])


class _Packing(NamedTuple):
    """A key is i, j and the distance side by side in an int64.

    Past a few hundred million rows they do not fit. Then i is the real part of a complex number,
    which NumPy orders by first, and the rest is the imaginary part, still exact below 2^53.
    """

    row_bits: int
    distance_bits: int

    @property
    def dtype(self) -> type:
        return np.int64 if 2 * self.row_bits + self.distance_bits < 64 else np.complex128

    def pack(self, pairs: Pairs, part: slice) -> Keys:
        i, rest = pairs.i[part], pairs.j[part] << self.distance_bits | pairs.distance[part]
        if self.dtype is np.complex128:
            return i + 1j * rest
        return i << (self.row_bits + self.distance_bits) | rest

    def unpack(self, keys: Keys) -> Columns:
        if self.dtype is np.complex128:
            i, rest = keys.real.astype(np.int64), keys.imag.astype(np.int64)
        else:
            rest_bits = self.row_bits + self.distance_bits
            i, rest = keys >> rest_bits, keys & (2**rest_bits - 1)
        distance = (rest & (2**self.distance_bits - 1)).astype(np.int32)
        return {"i": i, "j": rest >> self.distance_bits, "distance": distance}


def _runs(batches: Iterable[Pairs], packing: _Packing) -> Iterator[Keys]:
    """Full runs, then one that is not. They share a buffer."""
    run: Keys = np.empty(RUN_KEYS, packing.dtype)
    filled = 0
    for pairs in batches:
        start = 0
        while start < len(pairs):
            keys = packing.pack(pairs, slice(start, start + min(BATCH_ROWS, RUN_KEYS - filled)))
            run[filled : filled + len(keys)] = keys
            start, filled = start + len(keys), filled + len(keys)
            if filled == RUN_KEYS:
                yield run
                filled = 0
    yield run[:filled]


def _sorted(runs: Iterator[Keys]) -> Iterator[Keys]:
    keys = next(runs)
    if len(keys) < RUN_KEYS:
        keys.sort()
        yield keys
        return
    try:
        with tempfile.TemporaryFile(prefix="closepair-") as file:
            stored = [_StoredRun(file, keys), *(_StoredRun(file, run) for run in runs)]
            fences = np.sort(np.concatenate([run.fences for run in stored]))
            step = RUN_KEYS // FENCE_STEP
            for bound in (*fences[step::step], None):
                keys = np.concatenate([run.take_below(bound) for run in stored])
                keys.sort()
                yield keys
    except OSError as error:
        if error.errno not in _NO_ROOM:
            raise
        raise LimitError(
            f"no room in {tempfile.gettempdir()} to order the pairs ({error.strerror}); point "
            "TMPDIR at a larger disk, lower the radius, or use --count, clusters or dedupe"
        ) from error


class _StoredRun:
    """Keys sorted into the end of a file, to be taken back from the smallest up."""

    def __init__(self, file: IO[bytes], keys: Keys) -> None:
        keys.sort()
        self.fences = keys[::FENCE_STEP].copy()
        self._file, self._offset, self._left = file, file.tell(), len(keys)
        self._taken = 0
        file.write(keys.data)

    def take_below(self, bound: Any) -> Keys:
        """The next keys that are below the bound, or with None all that are left."""
        count, size = self._left, self.fences.itemsize
        if bound is not None:
            count = min(count, int(self.fences.searchsorted(bound)) * FENCE_STEP - self._taken)
        self._file.seek(self._offset + self._taken * size)
        keys = np.frombuffer(self._file.read(count * size), self.fences.dtype)
        if bound is not None:
            keys = keys[: keys.searchsorted(bound)]
        self._taken += len(keys)
        self._left -= len(keys)
        return keys
