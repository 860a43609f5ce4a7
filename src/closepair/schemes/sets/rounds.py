"""Runs the rounds: key every row, sort the keys, and score the pairs that share one.

Sparse rows meet their partners sooner, so each row has its own number of rounds. A pair is reported
by the task that holds the first round in which it meets.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closepair.engine import native
from closepair.engine.control import Control
from closepair.engine.join import BATCH_PAIRS, Batch, Join, Numbers, Region
from closepair.engine.native import Draws, Symbols
from closepair.engine.parallel import pieces
from closepair.engine.scheme import split_by_rows
from closepair.engine.worker import NoRoom, Worker
from closepair.rows import Words
from closepair.schemes.sets.rule import Rule

MOST_ENTRIES = 90_000_000  # Of keys or of pairs. Sorting more would be slow to hear Ctrl-C.
BYTES_AN_ENTRY = 32  # A key and a pair, with room for more of either than was predicted.
_SPARE_KEYS = 1.25

Allocate = Callable[[str, int], Words]  # By name and size.


@dataclass(frozen=True, eq=False)
class KeyedRows:
    """One side of the join."""

    symbols: Symbols
    rows: Numbers  # The row of the symbols that each number stands for.
    rounds: NDArray[np.uint16]  # How many each takes part in.
    draws: Draws  # Of all the rounds.

    def __len__(self) -> int:
        return len(self.rows)


def drawn(rule: Rule, rounds: int, length: int, rng: np.random.Generator) -> Draws:
    salts = rng.integers(2**48, size=rule.draws + 1, dtype=np.uint64) << np.uint64(16) | np.uint64(
        1
    )
    salts[0] = 0
    positions = rng.integers(length, size=(rounds, rule.draws), dtype=np.uint32)
    return Draws(positions, salts.cumsum(), *rule.stops)


@dataclass(frozen=True)
class SetRounds:
    rounds: range
    region: Region
    keys: float  # As predicted, for each row.
    seconds: float

    def run(self, worker: Worker) -> None:
        x: KeyedRows = worker.join.x
        y: KeyedRows = worker.join.other
        pairs = self._meetings_within_allowance(worker)
        draws = x.draws.of(range(self.rounds.stop))
        settled = worker.kept(self.region, _Settled)
        pairs = settled.others(pairs, self.rounds)
        worker.candidates += len(pairs)

        def owned(found: Batch) -> NDArray[np.bool_]:
            i, j = found.i, found.j
            first = native.first_meetings(x.symbols, y.symbols, x.rows[i], y.rows[j], draws)
            settled.add(found.take(first < self.rounds.stop))
            last = np.minimum(x.rounds[i], y.rounds[j]).clip(max=self.rounds.stop)
            return (first >= self.rounds.start) & (first < last)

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
        self, join: Join[KeyedRows], control: Control, most: int, allocate: Allocate
    ) -> Words:
        """As i << 32 | j, in order, once for each key that the two share.

        Raises NoRoom if the keys or the pairs are more than `most`.
        """
        region = self.region
        first_y = 0 if region.y is None else len(join.x)
        number_bits = (first_y + len(join.other)).bit_length()
        sides = [(join.x, region.x, 0)]
        sides += [] if region.y is None else [(join.other, region.y, first_y)]

        def write_keys(entries: Words) -> int:
            size = 0
            for side, rows, offset in sides:
                is_active = side.rounds[rows.start : rows.stop] > self.rounds.start
                numbers = (np.flatnonzero(is_active) + rows.start).astype(np.uint32)
                size += native.make_keys(
                    side.symbols,
                    side.rows.take(numbers),
                    numbers + np.uint32(offset),
                    side.draws.of(self.rounds),
                    entries[size:],
                    most,
                    number_bits,
                    control,
                )
            return size

        keys = int(_SPARE_KEYS * self.keys * region.rows)
        entries = _written(write_keys, keys, most, partial(allocate, "keys"))
        entries.sort()
        pairs = _written(
            lambda to: native.pairs_by_key(entries, number_bits, first_y, to),
            2 * len(entries),
            most,
            partial(allocate, "pairs"),
        )
        pairs.sort()
        return pairs

    def split(self) -> Sequence[SetRounds]:
        if len(self.rounds) == 1:
            return split_by_rows(self)
        middle = len(self.rounds) // 2
        half = replace(self, keys=self.keys / 2, seconds=self.seconds / 2)
        return [replace(half, rounds=some) for some in (self.rounds[middle:], self.rounds[:middle])]


def _written(
    write: Callable[[Words], int], guess: int, most: int, allocate: Callable[[int], Words]
) -> Words:
    """`write` fills as much of an array as it can, and returns the size that it needs."""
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
    """Of sorted pairs."""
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
        """Those of the sorted pairs that may first meet in these rounds. This spoils the list."""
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
    region: Region, keys: NDArray[Any], seconds: NDArray[Any], most_rounds: int, most_keys: float
) -> Iterator[SetRounds]:
    """Given each round's keys and seconds. The rounds of a task share one pass over the rows."""
    start = 0
    while start < len(keys):
        count = int(np.clip(most_keys // keys[start], 1, min(most_rounds, len(keys) - start)))
        rounds = range(start, start + count)
        yield SetRounds(
            rounds, region, count * keys[start] / region.rows, seconds[start : rounds.stop].sum()
        )
        start += count
