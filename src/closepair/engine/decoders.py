"""The native decoders, with their types. Results are written into arrays that the caller owns."""

from __future__ import annotations

import importlib
from collections.abc import Callable
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from closepair.rows import Words

Flags = NDArray[np.bool_]
Numbers = NDArray[np.uint32]


class Field(Protocol):
    def power(self, exponent: int, /) -> int:
        """Return the field's generator raised to this power."""


class SymbolCode(Protocol):
    def encode(self, messages: Numbers, words: Numbers) -> None:
        """Write the codeword of each message."""

    def correct(self, words: Numbers, erasures: Flags, decoded: Flags) -> None:
        """Correct the words in place, and mark those that decode."""


class Decoder(Protocol):
    def correct(self, words: Words, decoded: Flags) -> None:
        """Correct the words in place, and mark those that decode."""


class CodewordIndex(Protocol):
    """Rows, ready to be decoded under many shifts."""

    def decode(self, shifts: Words, windows: NDArray[np.uint64], rows: Numbers) -> int:
        """Write a window and a row number for each row and shift that decode; return how many.

        A window's upper half hashes the shift and codeword. Its lower half is the XOR-folded row.
        """

    def first_meetings(self, a: Words, b: Words, shifts: Words, first: Numbers) -> None:
        """Write the first shift under which a[k] and b[k] decode alike, or else len(shifts)."""


_codes = importlib.import_module("closepair.engine._native").codes

# (weights, step, cost): lowers each weights[s] to weights[s ^ step] + cost, if that is less.
relax: Callable[[NDArray[np.uint8], int, int], None] = _codes.relax

# The comment above each constructor lists its arguments.
# (prime, degree)
field: Callable[[int, int], Field] = _codes.Field
# (field, length, dimension)
reed_solomon: Callable[[Field, int, int], SymbolCode] = _codes.ReedSolomon.evaluations

# (length, radius, codewords)
table_decoder: Callable[[int, int, Numbers], Decoder] = _codes.TableDecoder
# (parity-check columns, redundancy, radius)
syndrome_decoder: Callable[[Numbers, int, int], Decoder] = _codes.SyndromeDecoder
# (field, length, radius)
bch_decoder: Callable[[Field, int, int], Decoder] = _codes.BchDecoder
# (length, radius, outer code, inner length, inner radius, the inner codeword of each symbol)
concatenated_decoder: Callable[[int, int, SymbolCode, int, int, Numbers], Decoder] = (
    _codes.ConcatenatedDecoder
)

# (decoder, rows): works with any decoder, and takes its shifts as whole words.
plain_index: Callable[[Decoder, Words], CodewordIndex] = _codes.PlainIndex
# (syndrome decoder, rows, windows, numbers): sorts the rows into the last two arrays. It takes each
# shift as its syndrome, in an array of one column.
syndrome_index: Callable[[Decoder, Words, Words, Numbers], CodewordIndex] = _codes.SyndromeIndex
# (syndrome decoder, a, b, shifts): writes the syndrome of a word halfway from a[k] to b[k].
middle_shifts: Callable[[Decoder, Words, Words, Numbers], None] = _codes.middle_shifts
