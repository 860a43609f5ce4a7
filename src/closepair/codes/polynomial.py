"""Reed-Solomon codes: a message is a polynomial, and its codeword is its values."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from closepair.codes.base import Bits, checked_integer, checked_shape, checked_symbols
from closepair.engine import decoders
from closepair.errors import InputError
from closepair.locks import cached_property

MAX_SYMBOLS = 1 << 12


class ReedSolomonCode:
    """A [length, dimension, length - dimension + 1] code over the field of `q` elements."""

    def __init__(self, q: int, length: int, dimension: int) -> None:
        self.q = q
        self.length = length
        self.dimension = dimension
        self.distance = length - dimension + 1
        self.radius = (length - dimension) // 2

    def __repr__(self) -> str:
        return f"<Reed-Solomon [{self.length}, {self.dimension}, {self.distance}] code, q={self.q}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return ReedSolomonCode, (self.q, self.length, self.dimension)

    def encode(self, messages: ArrayLike) -> decoders.Numbers:
        """Encode messages of shape (words, dimension) as uint32 codewords of shape (words, length).

        Each message lists a polynomial's coefficients, with the constant first.
        """
        messages = checked_symbols(messages, self.dimension, self.q).astype(np.uint32, "C")
        words = np.empty((len(messages), self.length), np.uint32)
        self._native.encode(messages, words)
        return words

    def decode(
        self, words: ArrayLike, erasures: ArrayLike | None = None
    ) -> tuple[decoders.Numbers, Bits]:
        """Return the uint32 codeword of each word in (words, length), and whether it has one.

        `erasures` marks the symbols that are unknown. A word decodes when 2 * errors + erasures is
        below `distance`. One that does not comes back as it was.
        """
        words = checked_symbols(words, self.length, self.q).astype(np.uint32, "C")
        erased = np.zeros(words.shape, bool) if erasures is None else np.asarray(erasures)
        if erased.shape != words.shape or erased.dtype != bool:
            raise InputError(f"erasures must be a bool array of the words' shape, {words.shape}")
        decoded = np.empty(len(words), bool)
        self._native.correct(words, np.ascontiguousarray(erased), decoded)
        return words, decoded

    @cached_property
    def _native(self) -> decoders.SymbolCode:
        field = decoders.field(*_prime_power(self.q))
        return decoders.reed_solomon(field, self.length, self.dimension)


def reed_solomon(q: int, length: int, dimension: int) -> ReedSolomonCode:
    """Return the Reed-Solomon code over GF(q), for a prime power q up to 65,536.

    A symbol is the integer whose digits, in the base of the prime, are its coefficients as a
    polynomial in a generator g. Messages are evaluated at 1, g, g^2, ..., and at 0 if the length
    is q. For q = 2^k, g is a root of the first primitive polynomial of degree k.
    """
    q = checked_integer("q", q, 2, 1 << 16)
    _prime_power(q)
    length, _ = checked_shape(checked_integer("length", length, 1, q), 1, MAX_SYMBOLS)
    return ReedSolomonCode(q, length, checked_integer("dimension", dimension, 1, length))


def _prime_power(q: int) -> tuple[int, int]:
    prime = next(factor for factor in range(2, q + 1) if q % factor == 0)
    degree = round(math.log(q, prime))
    if prime**degree != q:
        raise InputError(f"no field has {q} elements; q must be a prime power, such as 16 or 256")
    return prime, degree
