"""The one layout that every kernel reads.

A row is a big integer in 64-bit words, most significant word first, with zeros on the left.
The 68-bit row 0xA_0000000000000003 is the words [0xA, 0x3].

A position is a bit or a letter. A letter fills a cell with its simplex codeword, so any two
different letters differ in the same number of bits, and the kernels count letters with a plain
popcount and a shift.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closepair.errors import LimitError

Words = NDArray[np.uint64]
Indices = NDArray[np.integer[Any]]

MAX_ROWS = 4_000_000_000  # The kernels number rows in 32 bits.
MAX_BITS = 1 << 20


@dataclass(frozen=True)
class Alphabet:
    """How the symbol at one position is stored."""

    unit: str
    codewords: tuple[int, ...]
    cell_bits: int
    symbol_bits: int  # This many low bits of a cell tell its symbol.

    @property
    def shift(self) -> int:
        """The right shift that turns a count of differing bits into one of differing positions."""
        return self.symbol_bits - 1

    @property
    def packed_bits(self) -> int:
        """The bits of a symbol in a key. With two, N looks like A, which only adds candidates."""
        return min(2, self.symbol_bits)


BINARY = Alphabet("bits", (0, 1), cell_bits=1, symbol_bits=1)
ACGT = Alphabet("letters", (0b000, 0b101, 0b110, 0b011), cell_bits=4, symbol_bits=2)
ACGTN = Alphabet("letters", (0x00, 0x59, 0x6A, 0x33, 0x74), cell_bits=8, symbol_bits=3)
_LETTER_NUMBERS = bytes.maketrans(b"ACGTN", bytes(range(5)))


def letter_numbers(capitals: bytes) -> NDArray[np.uint8]:
    """Number the letters ACGTN from 0 to 4, as `Rows.from_letters` takes them."""
    return np.frombuffer(capitals.translate(_LETTER_NUMBERS), np.uint8)


def check_size(count: int, bits: int) -> None:
    """Refuse a table past the stated limits, before any memory is spent on it."""
    if count > MAX_ROWS:
        raise LimitError(f"{count:,} rows is past the limit of {MAX_ROWS:,}; split the input")
    if bits > MAX_BITS:
        raise LimitError(
            f"rows of {bits:,} bits are past the limit of {MAX_BITS:,}; "
            "check that each row holds one vector"
        )


@dataclass(frozen=True, eq=False)
class Rows:
    """Vectors of `length` positions, as C-contiguous words of shape (rows, words a row)."""

    words: Words
    length: int
    alphabet: Alphabet = BINARY
    # Whole words of packed bytes are used where they lie. That reverses the bytes of each word,
    # which changes no distance as long as both inputs agree.
    swapped: bool = False

    def __post_init__(self) -> None:
        check_size(len(self), self.bits)

    def __len__(self) -> int:
        return len(self.words)

    @property
    def word_count(self) -> int:
        return int(self.words.shape[1])

    @property
    def bits(self) -> int:
        """Stored bits a row, without the padding."""
        return self.length * self.alphabet.cell_bits

    @classmethod
    def from_bytes(cls, packed: NDArray[np.uint8], bits: int | None = None) -> Rows:
        """Make rows from big-endian integers, one a row. Only their low `bits` bits may be set."""
        count, size = packed.shape
        bits = 8 * size if bits is None else bits
        check_size(count, bits)
        if bits == 8 * size and size % 8 == 0:
            words = np.require(np.ascontiguousarray(packed).view(np.uint64), requirements="A")
            return cls(words, bits, swapped=True)
        padded = np.zeros((count, -(-bits // 64) * 8), np.uint8)
        used = min(size, padded.shape[1])
        padded[:, -used:] = packed[:, -used:]
        return cls(padded.view(np.uint64).byteswap(inplace=True), bits)

    @classmethod
    def from_cells(cls, cells: NDArray[Any]) -> Rows:
        """Make rows with one bit for each cell, set where the cell is above zero."""
        count, bits = cells.shape
        check_size(count, bits)
        packed = np.empty((count, -(-bits // 8)), np.uint8)
        step = max(1, (1 << 22) // bits)
        for start in range(0, count, step):
            chunk = cells[start : start + step] > 0
            if bits % 8:
                chunk = np.pad(chunk, ((0, 0), (-bits % 8, 0)))
            packed[start : start + step] = np.packbits(chunk, axis=1)
        return cls.from_bytes(packed, bits)

    @classmethod
    def from_letters(cls, letters: NDArray[np.uint8], alphabet: Alphabet | None = None) -> Rows:
        """Make rows from one letter a cell, numbered 0 to 4 for A, C, G, T and N."""
        count, length = letters.shape
        alphabet = alphabet or (ACGTN if letters.max(initial=0) > 3 else ACGT)
        check_size(count, length * alphabet.cell_bits)
        cells = np.array(alphabet.codewords, np.uint8)[letters]
        if alphabet == ACGT:
            if length % 2:
                cells = np.pad(cells, ((0, 0), (1, 0)))
            cells = cells[:, 0::2] << np.uint8(4) | cells[:, 1::2]
        rows = cls.from_bytes(cells, length * alphabet.cell_bits).unswapped()
        return cls(rows.words, length, alphabet)

    def unswapped(self) -> Rows:
        """Return the same rows with their words in the byte order that this module documents."""
        return replace(self, words=self.words.byteswap(), swapped=False) if self.swapped else self

    def to_bytes(self) -> NDArray[np.uint8]:
        """The inverse of `from_bytes`."""
        words = self.words if self.swapped else self.words.byteswap()
        return words.view(np.uint8)[:, -self.bits // 8 :]

    def symbols(self) -> NDArray[np.uint8]:
        """Return the bit, or the letter's number, at each position, in the shape (rows, length)."""
        bits = np.unpackbits(self.to_bytes(), axis=1)[:, -self.bits :]
        if self.alphabet == BINARY:
            return bits
        cells = bits.reshape(len(self), self.length, self.alphabet.cell_bits)
        return np.packbits(cells[:, :, : -self.alphabet.symbol_bits - 1 : -1], 2, "little")[:, :, 0]

    def spelled(self) -> list[str]:
        """Return each row of DNA as a string of letters."""
        return ["".join("ACGTN"[letter] for letter in row) for row in self.symbols()]

    def take(self, which: Indices | slice) -> Rows:
        """The chosen rows."""
        return replace(self, words=np.ascontiguousarray(self.words[which]))

    def complement(self) -> Rows:
        """Return these binary rows with every bit flipped."""
        words = ~self.words
        words[:, 0] &= np.uint64(2**64 - 1 >> -self.bits % 64)
        return replace(self, words=words)
