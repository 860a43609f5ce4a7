"""The keys for genotypes: the pattern of a row's calls at random people. See `rule.py`.

Sparse rows meet their partners sooner, so each row has its own number of rounds.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from closepair.engine import native
from closepair.engine.control import Control
from closepair.engine.join import Join, Numbers
from closepair.engine.native import Draws, Symbols
from closepair.rows import Words
from closepair.schemes.sets.rounds import Allocate, SetRounds, SortedKeys, written
from closepair.schemes.sets.rule import Rule

_SPARE_KEYS = 1.25


@dataclass(frozen=True, eq=False)
class KeyedRows:
    """One side of the join."""

    symbols: Symbols
    rows: Numbers  # The row of the symbols that each number stands for.
    rounds: NDArray[np.uint16]  # How many rounds each row takes part in.
    draws: Draws  # The positions of all the rounds.

    def __len__(self) -> int:
        return len(self.rows)


def drawn(rule: Rule, rounds: int, length: int, rng: np.random.Generator) -> Draws:
    """Draw the positions of so many rounds, and a salt for each draw of a round."""
    salts = rng.integers(2**48, size=rule.draws + 1, dtype=np.uint64)
    salts = salts << np.uint64(16) | np.uint64(1)  # The low bits of a sum then count its draws.
    salts[0] = 0
    positions = rng.integers(length, size=(rounds, rule.draws), dtype=np.uint32)
    return Draws(positions, salts.cumsum(), *rule.stops)


class PatternRounds(SetRounds):
    def sorted_keys(
        self, join: Join[KeyedRows], control: Control, most: int, allocate: Allocate
    ) -> SortedKeys:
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

        entries = written(write_keys, int(_SPARE_KEYS * self.keys * region.rows), most, allocate)
        entries.sort()
        return SortedKeys(entries, number_bits, first_y)

    def first_meetings(self, join: Join[KeyedRows], i: Numbers, j: Numbers) -> NDArray[np.int64]:
        x, y, stop = join.x, join.other, self.rounds.stop
        draws = x.draws.of(range(stop))
        first = native.first_meetings(x.symbols, y.symbols, x.rows[i], y.rows[j], draws)
        is_too_late = (first < stop) & (first >= np.minimum(x.rounds[i], y.rounds[j]))
        return np.where(is_too_late, -1, first.astype(np.int64))
