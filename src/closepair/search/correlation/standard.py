"""Rows with mean 0 and length 1, whose dot products are Pearson's r.

Only each row's mean and scale are kept. Blocks are standardised as they are needed, from the
caller's own numbers, so genotypes stay at one byte each and a memory map stays on disk.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from closepair.errors import InputError
from closepair.io.series.matrix import Series
from closepair.options import Options
from closepair.rows import Indices
from closepair.search.correlation.parallel import for_each, pieces

Floats = NDArray[np.float64]

BLOCK_CELLS = 1 << 16  # In double precision this stays in the cache.
_TAME = 1e100  # Squares of numbers up to this size, or down to its inverse, are safe.
_LEAST_SPREAD = 1e-6  # As a share of a row's size. With less, rounding its mean would show in r.


class Standard:
    """Rows are numbered as in the input. `usable` lists those that have a correlation.

    `prints` holds their projections on the unit vector `probe`, by which copies are found.
    """

    def __init__(self, series: Series, probe: Floats, options: Options) -> None:
        values = series.values
        if not values.flags.c_contiguous and options.affords(2 * values.nbytes):
            values = np.empty(series.values.shape, series.values.dtype)
            for block in pieces(len(values), 64 * BLOCK_CELLS // max(1, values.shape[1])):
                values[block] = series.values[block]
        self.values, self._marker = values, series.missing
        self.length: int = values.shape[1]
        self._means, self._scales, self.prints = np.zeros((3, len(values)))
        self._gaps = np.zeros(len(values), np.int64)
        self._wild = np.zeros(len(values), bool)
        self._origins, self._exponents = np.zeros(len(values)), np.zeros(len(values), np.int16)

        blocks = pieces(len(values), 2 * BLOCK_CELLS // self.length)
        scratch = 24 * max(2 * BLOCK_CELLS, self.length)
        for_each(lambda rows: self._measure(rows, probe), blocks, options, scratch)
        wanted = np.ones(len(values), bool) if series.wanted is None else series.wanted
        self.usable = np.flatnonzero(wanted & (self._scales > 0))
        self.constant = int(wanted.sum()) - len(self.usable)
        self.missing = int(self._gaps[self.usable].sum())

    def unit(self, rows: Indices, columns: slice = slice(None)) -> Floats:
        """These rows, standardised."""
        block = self._centred(rows, columns)
        block *= self._scales[rows, None]
        return block

    def unit32(self, rows: Indices, columns: slice) -> NDArray[np.float32]:
        """The same, rounded once to single precision."""
        block = np.empty((len(rows), columns.stop - columns.start), np.float32)
        for part in pieces(len(rows), BLOCK_CELLS // block.shape[1]):
            block[part] = self.unit(rows[part], columns)
        return block

    def correlations(self, i: Indices, other: Standard, j: Indices) -> Floats:
        """Pearson's r of each row i with the other's row j, in double precision."""
        r = np.empty(len(i))
        for part in pieces(len(i), BLOCK_CELLS // 2 // self.length):
            r[part] = _dots(self._centred(i[part]), other._centred(j[part]))
        r *= self._scales[i] * other._scales[j]
        return r

    def _centred(self, rows: Indices, columns: slice = slice(None)) -> Floats:
        cells = self.values[rows, columns]
        block: Floats = cells.astype(np.float64, copy=False)
        if self._wild[rows].any():
            self._tame(block, rows)
        block -= self._means[rows, None]
        if self._gaps[rows].any():
            np.putmask(block, self._absent(cells), 0)
        return block

    def _absent(self, cells: NDArray[Any]) -> NDArray[np.bool_]:
        absent: NDArray[np.bool_] = (
            np.isnan(cells) if self._marker is None else cells == self._marker
        )
        return absent

    def _tame(self, block: Floats, rows: Indices | slice) -> None:
        """Scale wild rows by a power of two, and move them to zero. Neither changes r."""
        np.ldexp(block, self._exponents[rows, None], out=block)
        block -= self._origins[rows, None]

    def _measure(self, rows: slice, probe: Floats) -> None:
        cells = self.values[rows]
        block = cells.astype(np.float64, order="C")
        absent = self._absent(cells)
        if gappy := absent.any():
            self._gaps[rows] = absent.sum(axis=1)
            np.putmask(block, absent, np.nan)
            low, high = np.fmin.reduce(block, axis=1), np.fmax.reduce(block, axis=1)
        else:
            low, high = block.min(axis=1), block.max(axis=1)
        size = np.maximum(-low, high)
        if np.isinf(size).any():
            raise InputError(
                f"row {rows.start + np.isinf(size).argmax():,} holds an infinite value; "
                "make it NaN to count it as missing"
            )
        tame = (size < _TAME) & (size > 1 / _TAME) & (high / 2 - low / 2 > _LEAST_SPREAD * size)
        wild = ~tame & (size > 0)
        if wild.any():
            self._wild[rows] = wild
            self._exponents[rows] = np.where(wild, -np.frexp(size)[1], 0)
            self._origins[rows] = np.where(wild, np.ldexp(low, self._exponents[rows]), 0)
            self._tame(block, rows)
        if gappy:
            np.putmask(block, absent, 0)
        self._means[rows] = block.sum(axis=1) / np.maximum(1, self.length - self._gaps[rows])
        block -= self._means[rows, None]
        if gappy:
            np.putmask(block, absent, 0)
        prints = block @ probe
        np.divide(1, np.sqrt(_dots(block, block)), out=self._scales[rows], where=low < high)
        self.prints[rows] = prints * self._scales[rows]


def _dots(a: Floats, b: Floats) -> Floats:
    """Row by row, spoiling `a`. Unlike BLAS, NumPy sums pairwise, which keeps long rows precise."""
    a *= b
    dots: Floats = a.sum(axis=1)
    return dots
