"""The two greedy constructions that meet the Gilbert-Varshamov bound.

Both always take the smallest choice. Gilbert's code is then linear, and it is Varshamov's code.
At length 5 and distance 3 it is 00000, 00111, 11001, 11110.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from closepair.codes.base import (
    MAX_TABLE_BITS,
    LinearCode,
    check_table,
    checked_shape,
    from_columns,
    null_space,
)
from closepair.engine import decoders
from closepair.locks import cached_property
from closepair.theory.counts import ball_volume


class GilbertCode(LinearCode):
    """Decodes by looking up the whole word."""

    def __init__(self, length: int, distance: int) -> None:
        self._basis = gilbert_basis(length, distance)
        generator = from_columns(self._basis, length).T[:, ::-1]
        super().__init__("Gilbert", null_space(generator), distance)

    @cached_property
    def _decoder(self) -> decoders.Decoder:
        return decoders.table_decoder(self.length, self.radius, span(self._basis))


def gilbert(length: int, distance: int) -> LinearCode:
    """Return Gilbert's code, decoded by a table of all words.

    It is built by repeatedly taking the first word left, and removing all within `distance` - 1 of
    it. The table has 2^length entries, so the length is at most 24.
    """
    length, distance = checked_shape(length, distance)
    check_table(f"Gilbert's code of {length} bits", length, length)
    return GilbertCode(length, distance)


def varshamov(length: int, distance: int) -> LinearCode:
    """Return Varshamov's linear code, decoded by syndrome.

    Each parity-check column is the first that is not a sum of `distance` - 2 or fewer earlier ones.
    """
    length, distance = checked_shape(length, distance)
    what = f"Varshamov's code of {length:,} bits and distance {distance}"
    check_table(what, length, varshamov_bound(length, distance))
    columns = _varshamov_columns(length, distance)
    return LinearCode("Varshamov", from_columns(columns[::-1], MAX_TABLE_BITS), distance)


def varshamov_bound(length: int, distance: int) -> int:
    """Return a number of parity checks with which the construction never runs out of columns."""
    return min(length, ball_volume(length - 1, distance - 2).bit_length())


@lru_cache(maxsize=64)
def _varshamov_columns(length: int, distance: int) -> tuple[int, ...]:
    weights = np.zeros(1, np.uint8)  # The fewest columns with each sum, capped at `distance`.
    columns, column = [], 0
    for _ in range(length):
        free = weights[column:] > distance - 2
        if free.any():
            column += int(free.argmax())
        else:
            column = len(weights)
            weights = np.pad(weights, (0, column), constant_values=min(distance, 255))
        decoders.relax(weights, column, 1)
        columns.append(column)
    return tuple(columns)


@lru_cache(maxsize=256)
def gilbert_basis(length: int, distance: int) -> tuple[int, ...]:
    """Return codewords number 1, 2, 4, ... of Gilbert's code, as integers.

    The codewords that follow each of these are its sums with all those before it, so the balls
    around them are removed in one pass.
    """
    nearest = np.bitwise_count(np.arange(1 << length, dtype=np.uint32))
    basis = []
    while word := int((nearest >= distance).argmax()):
        decoders.relax(nearest, word, 0)
        basis.append(word)
    return tuple(basis)


def span(basis: tuple[int, ...]) -> decoders.Numbers:
    """Return all sums of the basis words. Entry k is the sum of those that the bits of k choose."""
    words = np.zeros(1, np.uint32)
    for word in basis:
        words = np.concatenate([words, words ^ word])
    return words
