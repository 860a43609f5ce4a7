"""Cyclic codes, and their shortenings. A word is a polynomial, highest coefficient first."""

from __future__ import annotations

import numpy as np

from closepair.codes.base import (
    LinearCode,
    checked_integer,
    checked_shape,
    from_columns,
)
from closepair.engine import decoders
from closepair.errors import LimitError
from closepair.locks import cached_property

_GOLAY_POLYNOMIAL = 0b1010_1110_0011
_MAX_CHECK_CELLS = 1 << 24


class BchCode(LinearCode):
    """Decodes by Berlekamp and Massey's algorithm."""

    @cached_property
    def _decoder(self) -> decoders.Decoder:
        return decoders.bch_decoder(_field(self.length), self.length, self.radius)


def bch(length: int, distance: int) -> LinearCode:
    """Return the narrow-sense BCH code with this designed distance.

    The code is shortened unless the length is 2^k - 1. An even distance is raised by 1.
    """
    length, distance = checked_shape(length, distance, longest=(1 << 16) - 1)
    degree, field = length.bit_length(), _field(length)
    if distance // 2 * degree * length > _MAX_CHECK_CELLS:
        raise LimitError(
            f"a BCH code of {length:,} bits and distance {distance:,} has about "
            f"{distance // 2 * degree * length:,} cells of parity checks, past the limit of "
            f"{_MAX_CHECK_CELLS:,}; use a shorter code"
        )
    powers = np.array([field.power(exponent) for exponent in range((1 << degree) - 1)])
    exponents = np.arange(length)[::-1]
    # A binary polynomial that vanishes at a point vanishes at its square: odd powers are enough.
    checks = [
        from_columns(powers[odd * exponents % len(powers)], degree) for odd in range(1, distance, 2)
    ]
    return BchCode("BCH", np.vstack([np.empty((0, length), bool), *checks]), distance | 1)


def golay(length: int = 23) -> LinearCode:
    """Return the perfect [23, 12, 7] Golay code. Length 24 extends it, and 12 to 22 shorten it."""
    length = checked_integer("the length of a Golay code", length, 12, 24)
    remainders = [1]
    while len(remainders) < min(length, 23):
        doubled = remainders[-1] << 1
        remainders.append(min(doubled, doubled ^ _GOLAY_POLYNOMIAL))
    checks = from_columns(remainders[::-1], 11)
    if length < 24:
        return LinearCode("Golay", checks, 7)
    return LinearCode("Golay", np.vstack([np.pad(checks, ((0, 0), (0, 1))), np.ones(24, bool)]), 8)


def _field(length: int) -> decoders.Field:
    return decoders.field(2, length.bit_length())
