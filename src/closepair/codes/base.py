"""What a code must offer, and what all the built-in binary codes share.

Each built-in binary code is linear: its codewords are the words that a parity-check matrix sends to
zero. The matrix is kept reduced, so that row k has the only 1 in column `_check_positions[k]`. The
other positions carry the message.
"""

from __future__ import annotations

from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from closepair.engine import decoders
from closepair.errors import InputError, LimitError
from closepair.locks import cached_property
from closepair.rows import Rows, Words

Bits = NDArray[np.bool_]

MAX_LENGTH = 1 << 16
MAX_TABLE_BITS = 24  # A table has at most 2^24 entries,
_MAX_PASS_BITS = 33  # and its entries times the length of the code are at most 2^33.


@runtime_checkable
class Code(Protocol):
    """A binary code that `Decode` can use as a black box.

    It has `size` codewords of `length` bits, any two at least `distance` apart. An optional
    attribute `covering_radius` makes `shifts="ball"` affordable.
    """

    @property
    def length(self) -> int: ...

    @property
    def size(self) -> int: ...

    @property
    def distance(self) -> int: ...

    def decode(self, words: Bits, /) -> tuple[Bits, Bits]:
        """Decode a bool array of shape (words, length), perhaps from several threads at once.

        Return the codewords, in the same shape, and for each word whether it decoded. Every word
        within (distance - 1) // 2 of a codeword must decode to it.
        """


class LinearCode:
    """A binary linear code with a native decoder, by default a table of syndromes.

    `distance` is the designed distance, and `radius` the number of errors that `decode` corrects.
    """

    def __init__(self, name: str, parity_check: Bits, distance: int) -> None:
        self.name = name
        self.parity_check, self._check_positions = row_reduce(parity_check)
        self.parity_check.flags.writeable = False  # Codes are cached and shared.
        self.length: int = parity_check.shape[1]
        self.redundancy: int = len(self.parity_check)
        self.dimension: int = self.length - self.redundancy
        self.size: int = 1 << self.dimension
        self.distance = distance
        self.radius = (distance - 1) // 2

    def __repr__(self) -> str:
        return f"<{self.name} [{self.length}, {self.dimension}, {self.distance}] code>"

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if "decoder" not in name}

    def encode(self, messages: ArrayLike) -> Bits:
        """Encode messages of shape (words, dimension) as bool codewords of shape (words, length).

        Each codeword holds its message's bits in order, at the positions that are not checks.
        """
        messages = checked_symbols(messages, self.dimension).astype(bool)
        words = np.zeros((len(messages), self.length), bool)
        words[:, np.delete(np.arange(self.length), self._check_positions)] = messages
        # Sums of bytes wrap around, which keeps their parity.
        words[:, self._check_positions] = words.view(np.uint8) @ self.parity_check.T & 1
        return words

    def decode(self, words: ArrayLike) -> tuple[Bits, Bits]:
        """Return the codeword within `radius` of each word, and whether there is one.

        `words` has the shape (words, length). A word that does not decode comes back as it was.
        """
        packed = pack(checked_symbols(words, self.length))
        decoded = np.empty(len(packed), bool)
        self._decoder.correct(packed, decoded)
        return unpack(packed, self.length), decoded

    @cached_property
    def covering_radius(self) -> int:
        """The greatest distance from any word to its nearest codeword."""
        check_table(f"the covering radius of {self}", self.length, self.redundancy)
        return distance_and_covering_radius(self._columns, self.redundancy)[1]

    @cached_property
    def _columns(self) -> decoders.Numbers:
        """The syndrome of each position, as an integer."""
        return (self.parity_check.T @ (1 << np.arange(self.redundancy))).astype(np.uint32)

    @cached_property
    def _syndrome_decoder(self) -> decoders.Decoder:
        """A table of 2^redundancy syndromes. It gives the same answers as any other decoder."""
        return decoders.syndrome_decoder(self._columns, self.redundancy, self.radius)

    @cached_property
    def _decoder(self) -> decoders.Decoder:
        return self._syndrome_decoder


def pack(cells: NDArray[Any]) -> Words:
    """Pack an array with one bit a cell into 64-bit words, laid out as rows are."""
    return Rows.from_cells(cells).unswapped().words


def unpack(words: Words, length: int) -> Bits:
    """The inverse of `pack`."""
    return np.ascontiguousarray(Rows(words, length).symbols()).view(bool)


def from_columns(columns: ArrayLike, height: int) -> Bits:
    """Return the matrix whose row k holds bit k of each integer."""
    return (np.asarray(columns, np.int64) >> np.arange(height)[:, None] & 1).astype(bool)


def row_reduce(matrix: Bits) -> tuple[Bits, list[int]]:
    """Return independent rows with the same span, and their pivots, chosen from the right."""
    rows = np.packbits(matrix, axis=1)
    pivots: list[int] = []
    for column in reversed(range(matrix.shape[1])):
        rank = len(pivots)
        if rank == len(rows):
            break
        hits = np.flatnonzero(rows[:, column // 8] & 0x80 >> column % 8)
        if len(hits) and hits[-1] >= rank:
            rows[hits[:-1]] ^= rows[hits[-1]]
            rows[[rank, hits[-1]]] = rows[[hits[-1], rank]]
            pivots.append(column)
    return np.unpackbits(rows[: len(pivots)], axis=1, count=matrix.shape[1]).view(bool), pivots


def null_space(matrix: Bits) -> Bits:
    """Return a parity-check matrix for the code that the rows generate."""
    reduced, pivots = row_reduce(matrix)
    free = np.delete(np.arange(matrix.shape[1]), pivots)
    checks = np.zeros((len(free), matrix.shape[1]), bool)
    checks[np.arange(len(free)), free] = True
    checks[:, pivots] = reduced[:, free].T
    return checks


def distance_and_covering_radius(columns: decoders.Numbers, redundancy: int) -> tuple[int, int]:
    """Return the minimum distance and covering radius. The columns must have full rank."""
    unreached = 255
    weights = np.full(1 << redundancy, unreached, np.uint8)  # The fewest columns with each sum.
    weights[0] = 0
    distance = len(columns) + 1
    for column in columns.tolist():
        if weights[column] != unreached:
            distance = min(distance, int(weights[column]) + 1)
        decoders.relax(weights, column, 1)
    return distance, int(weights.max())


def check_table(what: str, length: int, bits: int) -> None:
    """Refuse a table of 2^bits entries, passed over once for each position, if it is too large."""
    most = min(MAX_TABLE_BITS, _MAX_PASS_BITS - (length - 1).bit_length())
    if bits > most:
        raise LimitError(
            f"{what} needs a table of up to 2^{bits} entries, and the limit at this length is "
            f"2^{most}; the bch and concatenated codes decode without one"
        )


def checked_integer(name: str, value: object, low: int, high: int | None = None) -> int:
    whole = isinstance(value, int | np.integer) and not isinstance(value, bool)
    number = int(value) if whole else low - 1  # type: ignore[call-overload]
    if number < low or (high is not None and number > high):
        bounds = f"of at least {low}" if high is None else f"from {low} to {high:,}"
        raise InputError(f"{name} must be an integer {bounds}, not {value!r}")
    return int(number)


def checked_shape(length: int, distance: int, longest: int = MAX_LENGTH) -> tuple[int, int]:
    length = checked_integer("length", length, 1)
    if length > longest:
        raise LimitError(f"a length of {length:,} is past this code's limit of {longest:,}")
    return length, checked_integer("distance", distance, 1, length)


def checked_symbols(words: ArrayLike, length: int, order: int = 2) -> NDArray[Any]:
    array = np.asarray(words)
    if array.ndim != 2 or array.shape[1] != length:
        raise InputError(f"expected one word a row, in shape (words, {length}), not {array.shape}")
    if array.size and not (array.dtype.kind in "biu" and 0 <= array.min() <= array.max() < order):
        raise InputError(f"each cell must hold one symbol, an integer from 0 to {order - 1}")
    return array
