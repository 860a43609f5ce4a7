"""Rows of only 0, 1 and 2, kept as planes of bits, whose r comes from counting.

cpp/kernels/genotypes.h has the layout.
"""

from __future__ import annotations

import math

import numpy as np

from closepair.contents import Series, absent_in
from closepair.engine import native
from closepair.engine.join import Numbers
from closepair.engine.parallel import pieces
from closepair.locks import cached_property
from closepair.options import Options
from closepair.rows import MAX_BITS, Words
from closepair.spaces.pearson.standard import Floats, Standard

_MOST_PEOPLE = MAX_BITS // 6 // 64 * 64  # The scan takes six bits a person.
_BYTES_A_WORD = 160  # For 64 people of one row: its planes, and the scan's copies of them.
_VECTOR_WORDS = 8
_CELLS_AT_ONCE = 1 << 18
_CELLS_BETWEEN_POLLS = 1 << 28


class Genotypes:
    """Has what the searches use of `Standard`, and makes one only if rows are to be sketched."""

    fills_gaps = False  # Its correlations rest on the people that both rows have.

    def __init__(self, series: Series, planes: Words, options: Options) -> None:
        self.length: int = series.values.shape[1]
        self.pairs_between_polls = _CELLS_BETWEEN_POLLS // self.length
        self.planes = planes  # Of the shape (rows, 3, words): called, 1 or more, and 2.
        self.present = planes[:, 0]
        self._source: tuple[Series, Options] | None = series, options
        used = planes[:, :, : -(-self.length // 64)]
        called, some, two = np.einsum("rpw->pr", np.bitwise_count(used), dtype=np.int64)
        self.gaps = self.length - called
        self.counts = np.array([called - some, some - two, two])  # Of each value in each row.
        self.usable = series.searched(self.counts.max(axis=0) < called)

    @classmethod
    def of(cls, series: Series, options: Options) -> Genotypes | None:
        """None unless every value is 0, 1, 2 or missing."""
        count, length = series.values.shape
        words = -(-length // (64 * _VECTOR_WORDS)) * _VECTOR_WORDS
        if length > _MOST_PEOPLE or not options.affords(_BYTES_A_WORD * count * words):
            return None
        planes = aligned((count, 3, words))
        for rows in pieces(count, _CELLS_AT_ONCE // length):
            cells = series.values[rows]
            called, two = ~absent_in(cells, series.missing), cells == 2
            some = (cells == 1) | two
            if (called != (some | (cells == 0))).any():
                return None
            for plane, flags in enumerate((called, some, two)):
                planes.view(np.uint8)[rows, plane, : -(-length // 8)] = np.packbits(flags, axis=1)
        return cls(series, planes, options)

    @cached_property
    def standard(self) -> Standard:
        assert self._source
        return Standard(*self._source)

    def __getstate__(self) -> dict[str, object]:
        """A cluster's workers need only the planes."""
        return {**vars(self), "_source": None, "standard": None}

    def first_copies(self, exactly: bool) -> Numbers:
        """Only equal rows are merged, whether or not that is asked for."""
        return native.first_identical(
            self.planes.take(self.usable, axis=0).reshape(-1, 3 * self.planes.shape[2])
        )

    def correlations(self, i: Numbers, other: Genotypes, j: Numbers) -> Floats:
        return native.genotype_correlations(self.planes, other.planes, i, j)


def aligned(shape: tuple[int, ...]) -> Words:
    """Zeros that start on a cache line, so that no vector lies across two."""
    size = math.prod(shape)
    words = np.zeros(size + _VECTOR_WORDS, np.uint64)
    return words[-words.ctypes.data // 8 % _VECTOR_WORDS :][:size].reshape(shape)
