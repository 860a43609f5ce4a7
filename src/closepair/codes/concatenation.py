"""A Reed-Solomon code whose symbols are each encoded by a short greedy code.

The distances multiply. The [8, 4, 5] code over GF(8), with Gilbert's [6, 3, 3] code inside, is a
binary [48, 12, 15] code. Positions left over after the last symbol are zero in every codeword.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from closepair.codes.base import LinearCode, checked_shape, from_columns, null_space
from closepair.codes.greedy import GilbertCode, gilbert_basis, span
from closepair.codes.polynomial import MAX_SYMBOLS, ReedSolomonCode
from closepair.engine import decoders
from closepair.errors import InputError
from closepair.locks import cached_property

_MAX_INNER_LENGTH = 16


class ConcatenatedCode(LinearCode):
    """Decodes up to half the product of the distances, by generalised minimum distance."""

    def __init__(self, outer: ReedSolomonCode, inner: GilbertCode, length: int) -> None:
        self.outer = outer
        self.inner = inner
        symbol_bits = outer.q.bit_length() - 1
        self._spellings = span(inner._basis[:symbol_bits])
        units = np.kron(np.eye(outer.dimension, dtype=int), 1 << np.arange(symbol_bits)[:, None])
        blocks = from_columns(self._spellings, inner.length).T[:, ::-1][outer.encode(units)]
        generator = np.zeros((len(units), length), bool)
        generator[:, : outer.length * inner.length] = blocks.reshape(len(units), -1)
        super().__init__("concatenated", null_space(generator), outer.distance * inner.distance)

    @cached_property
    def _decoder(self) -> decoders.Decoder:
        return decoders.concatenated_decoder(
            self.length,
            self.radius,
            self.outer._native,
            self.inner.length,
            self.inner.radius,
            self._spellings,
        )


class _Design(NamedTuple):
    dimension: int
    distance: int
    outer: tuple[int, int, int]
    inner: tuple[int, int]


def concatenated(length: int, distance: int) -> ConcatenatedCode:
    """Return the largest concatenated code that has at least this distance.

    Its two parts are its attributes `outer` and `inner`. The inner code has at most 16 bits. It is
    both Gilbert's code and Varshamov's, and so linear, which makes the whole code linear.
    """
    length, distance = checked_shape(length, distance, longest=MAX_SYMBOLS)
    best = max(_designs(length, distance), default=None)
    if best is None:
        raise InputError(
            f"no concatenation of {length} bits reaches distance {distance}; "
            "lower the distance, or use bch"
        )
    return ConcatenatedCode(ReedSolomonCode(*best.outer), GilbertCode(*best.inner), length)


def _designs(length: int, distance: int) -> Iterator[_Design]:
    """Yield, for each inner code, the design with the best outer code."""
    for block_bits in range(1, min(length, _MAX_INNER_LENGTH) + 1):
        for inner_distance in range(1, block_bits + 1):
            symbol_bits = len(gilbert_basis(block_bits, inner_distance))
            blocks = min(length // block_bits, 1 << symbol_bits)
            outer_distance = -(-distance // inner_distance)
            if (symbols := blocks - outer_distance + 1) > 0:
                yield _Design(
                    symbols * symbol_bits,
                    outer_distance * inner_distance,
                    (1 << symbol_bits, blocks, symbols),
                    (block_bits, inner_distance),
                )
