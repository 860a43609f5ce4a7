"""Runs the rounds: key every row, sort the keys, and score the pairs that share one.

A pair is reported by the task that holds the first round in which it meets. A subclass makes the
keys: `minhash.py` for rows of bits, and `patterns.py` for genotypes.
"""

from __future__ import annotations

import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from closepair.engine import native
from closepair.engine.control import Control
from closepair.engine.join import BATCH_PAIRS, Batch, Join, Numbers, Region
from closepair.engine.parallel import pieces
from closepair.engine.scheme import split_by_rows
from closepair.engine.worker import NoRoom, Worker
from closepair.rows import Words

MOST_ENTRIES = 90_000_000  # Of keys or of pairs. Sorting more would be slow to hear Ctrl-C.
BYTES_AN_ENTRY = 32  # A key and a pair, with room for more of either than was predicted.

Allocate = Callable[[int], Words]


class SortedKeys(NamedTuple):
    """See `SortedKeys` in cpp/kernels.h."""

    entries: Words
    number_bits: int
    first_y: int
    signatures: tuple[Words, Words] | None = None

    def list_pairs(self, pairs: Words, most: int, control: Control) -> int:
        """Fill as much of `pairs` as fits, and return their number, or one above `most`."""
        return native.kernels().pairs_by_key(*self, pairs, most, control)


@dataclass(frozen=True)
class SetRounds(ABC):
    """The task of some rounds, which share one pass over the rows."""

    rounds: range
    region: Region
    keys: float  # How many each row is predicted to have, over all these rounds.
    seconds: float

    @abstractmethod
    def sorted_keys(
        self, join: Join[Any], control: Control, most: int, allocate: Allocate
    ) -> SortedKeys:
        """Key the rows of the region. Raises NoRoom if there are more than `most` keys."""

    @abstractmethod
    def first_meetings(self, join: Join[Any], i: Numbers, j: Numbers) -> NDArray[np.int64]:
        """Return the first round in which each pair has equal keys.

        That is `rounds.stop` if none has come by then, and -1 if no task is to report the pair.
        """

    def run(self, worker: Worker) -> None:
        pairs = self._meetings_within_allowance(worker)
        settled = worker.kept(self.region, _Settled)
        pairs = settled.others(pairs, self.rounds)
        worker.candidates += len(pairs)

        def owned(found: Batch) -> NDArray[np.bool_]:
            first = self.first_meetings(worker.join, found.i, found.j)
            settled.add(found.take(first < self.rounds.stop))
            return (first >= self.rounds.start) & (first < self.rounds.stop)

        for part in pieces(len(pairs), BATCH_PAIRS):
            if worker.control.stopped:
                return
            worker.report(as_batch(pairs[part]), owned)
        settled.close(worker.allowance // 4)

    def _meetings_within_allowance(self, worker: Worker) -> Words:
        if len(self.rounds) == self.region.pairs == 1:  # This task cannot be split.
            return self.meetings(worker.join, worker.control, sys.maxsize, fresh)
        most = min(2 * MOST_ENTRIES, worker.allowance // BYTES_AN_ENTRY)
        buffer = partial(worker.buffer, dtype=np.uint64)
        return self.meetings(worker.join, worker.control, most, buffer)

    def meetings(
        self, join: Join[Any], control: Control, most: int, buffer: Callable[[str, int], Words]
    ) -> Words:
        """Return the pairs as i << 32 | j, in order, once for each key that the two share.

        Raises NoRoom if there are more than `most` keys or pairs.
        """
        keys = self.sorted_keys(join, control, most, partial(buffer, "keys"))
        write = partial(keys.list_pairs, most=most, control=control)
        pairs = written(write, 2 * len(keys.entries), most, partial(buffer, "pairs"))
        pairs.sort()
        return pairs

    def split(self) -> Sequence[SetRounds]:
        if len(self.rounds) == 1:
            return split_by_rows(self)
        middle = len(self.rounds) // 2
        half = replace(self, keys=self.keys / 2, seconds=self.seconds / 2)
        return [replace(half, rounds=some) for some in (self.rounds[middle:], self.rounds[:middle])]


def written(write: Callable[[Words], int], guess: int, most: int, allocate: Allocate) -> Words:
    """Return all that `write` has. It fills as much of an array as fits, and returns its need."""
    cells = allocate(min(guess, most // 2))
    if (size := write(cells)) > most:
        raise NoRoom
    if size > len(cells):
        del cells
        size = write(cells := allocate(size))  # It writes less if the search is stopped.
    return cells[:size]


def fresh(_: str, size: int) -> Words:
    return np.empty(size, np.uint64)


def distinct(pairs: Words) -> Words:
    """Drop the repeats from sorted pairs."""
    return pairs.compress(np.append(True, pairs[1:] != pairs[:-1])[: len(pairs)])


def as_batch(pairs: Words) -> Batch:
    i, j = (pairs >> np.uint64(32)).astype(np.uint32), pairs.astype(np.uint32)
    return Batch(i, j, i)


class _Settled:
    """The true pairs that a thread has seen to meet in its earlier rounds.

    Most close pairs meet again and again. Remembering them changes no answer, and saves scoring.
    """

    def __init__(self) -> None:
        self._pairs = np.empty(0, np.uint64)
        self._new: list[Words] = []
        self._until = 0

    def others(self, pairs: Words, rounds: range) -> Words:
        """Return the sorted pairs that may first meet in these rounds. `pairs` is overwritten."""
        if rounds.start < self._until:
            self._pairs = np.empty(0, np.uint64)
        self._until, self._new = rounds.stop, []
        return pairs[: native.keep_new(pairs, self._pairs)]

    def add(self, pairs: Batch) -> None:
        self._new.append(pairs.i.astype(np.uint64) << np.uint64(32) | pairs.j)

    def close(self, most_bytes: int) -> None:
        if 2 * sum(some.nbytes for some in [self._pairs, *self._new]) <= most_bytes:
            self._pairs = np.concatenate([self._pairs, *self._new])
            self._pairs.sort(kind="stable")  # That merges the two runs.
        self._new = []


def tasks(
    kind: type[SetRounds],
    region: Region,
    keys: NDArray[Any],
    seconds: NDArray[Any],
    most_rounds: int,
    most_keys: float,
) -> Iterator[SetRounds]:
    """Cut the rounds into tasks, given the number of keys and the seconds of each round."""
    start = 0
    while start < len(keys):
        count = int(np.clip(most_keys / keys[start], 1, min(most_rounds, len(keys) - start)))
        rounds, keys_a_row = range(start, start + count), count * keys[start] / region.rows
        yield kind(rounds, region, keys_a_row, seconds[start : rounds.stop].sum())
        start += count
