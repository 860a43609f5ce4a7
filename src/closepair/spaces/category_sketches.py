"""Rows of categories at four bits a position, for the filters of `categories.py`."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closepair.engine.join import Numbers
from closepair.engine.parallel import for_each, pieces
from closepair.options import Options
from closepair.rows import ACGT, MAX_BITS, Rows, Words

Codes = NDArray[np.unsignedinteger[Any]]
Cells = NDArray[np.uint8]

_MOST_POSITIONS = MAX_BITS // 4  # Later ones are ignored. Any subset is a valid filter.
_SLOTS = 256  # Codes with equal low bits share a slot, which can only make a code seem commoner.
_SAMPLED_CELLS = 1 << 22
_CELLS_AT_ONCE = 1 << 17
_ANY_LETTER = 0b1111


class Sketcher:
    """Maps codes to four letters. The commonest code at a position has a letter to itself.

    A sample of the rows tells which code that is.
    """

    def __init__(self, codes: Codes, options: Options) -> None:
        self._options, self._length = options, min(codes.shape[1], _MOST_POSITIONS)
        sample = codes[:: 1 + codes.size // _SAMPLED_CELLS, : self._length]
        slots = min(_SLOTS, 1 << int(sample.max()).bit_length())
        self._low_bits, self._starts = slots - 1, slots * np.arange(self._length)
        counts = np.bincount(self._slots(sample)[sample > 0], minlength=slots * self._length)
        self._counts = counts.astype(np.int32)
        # The other codes cycle through the other three letters. The cycles start at random, or two
        # codes that share a letter at one position would share one at all.
        rng = np.random.default_rng(0)
        cycles = rng.integers(3, size=(self._length, -(-slots // 4), 1)) + np.arange(4)
        letters = 1 + cycles.reshape(self._length, -1)[:, :slots] % 3
        letters[np.arange(self._length), counts.reshape(-1, slots).argmax(axis=1)] = 0
        self._letters = letters.astype(np.uint8).ravel()

    def letters(self, codes: Codes, rows: Numbers) -> Rows:
        def sketched(block: Codes) -> Words:
            return Rows.from_letters(self._letters.take(self._slots(block)), ACGT).words

        return Rows(self._in_blocks(sketched, codes, rows), self._length, ACGT)

    def admits(self, codes: Codes, rows: Numbers) -> Words:
        """Return four bits a position: one is set for the row's letter, or all four at a gap."""

        def admitted(block: Codes) -> Words:
            bits = np.uint8(1) << self._letters.take(self._slots(block))
            return _packed(bits | (block == 0) * np.uint8(_ANY_LETTER))

        return self._in_blocks(admitted, codes, rows)

    def claims(self, codes: Codes, rows: Numbers, most: int) -> tuple[Words, NDArray[np.int64]]:
        """Return a bit for the letters of each row's `most` rarest codes, and the popcounts."""

        def claimed(block: Codes) -> Words:
            slots = self._slots(block)
            bits = (np.uint8(1) << self._letters.take(slots)) * (block > 0)
            if most < self._length:
                counts = np.where(block > 0, self._counts.take(slots), np.iinfo(np.int32).max)
                np.put_along_axis(bits, counts.argpartition(most, axis=1)[:, most:], 0, axis=1)
            return _packed(bits)

        words = self._in_blocks(claimed, codes, rows)
        return words, np.bitwise_count(words).sum(axis=1, dtype=np.int64)

    def _slots(self, codes: Codes) -> NDArray[np.int64]:
        slots: NDArray[np.int64] = self._starts + (codes & self._low_bits)
        return slots

    def _in_blocks(self, make: Callable[[Codes], Words], codes: Codes, rows: Numbers) -> Words:
        words = np.empty((len(rows), -(-self._length // 16)), np.uint64)

        def fill(part: slice) -> None:
            words[part] = make(codes[rows[part], : self._length])

        blocks = pieces(len(rows), _CELLS_AT_ONCE // self._length)
        for_each(fill, blocks, self._options, 32 * _CELLS_AT_ONCE)
        return words


def _packed(cells: Cells) -> Words:
    padded = np.pad(cells, ((0, 0), (0, -cells.shape[1] % 16)))
    return np.ascontiguousarray(padded[:, ::2] << 4 | padded[:, 1::2]).view(np.uint64)
