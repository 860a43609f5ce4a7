"""Rows with mean 0 and length 1, whose dot products are Pearson's r.

Only each row's mean and scale are kept. Blocks are standardised as they are needed, from the
caller's own numbers, so genotypes stay packed and a memory map stays on disk.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closepair.contents import Series, absent_in, exact_offsets, without_offsets
from closepair.engine.join import Numbers
from closepair.engine.parallel import for_each, pieces
from closepair.errors import InputError
from closepair.locks import cached_property
from closepair.options import Options
from closepair.rows import Indices
from closepair.spaces.pearson import prices

Floats = NDArray[np.float64]

BLOCK_CELLS = 1 << 16  # In double precision this stays in the cache.
_CELLS_BETWEEN_POLLS = 1 << 23
_SAME = 1e-14  # Standardised rows this close give the same r, but for rounding.
_MOST_PASSES = 4
TAME = 1e100  # Squares of numbers up to this size, or down to its inverse, are safe.
# The least spread of a row, as a share of its largest value. With less, rounding its mean would
# show in r.
_LEAST_SPREAD = 1e-6


class Standard:
    """Standardises an input's rows on demand. `usable` lists those that have a correlation.

    Rows are numbered as in the input. A row is *wild* if its values are huge, tiny or nearly equal.
    Such a row is scaled and shifted before any arithmetic.
    """

    fills_gaps = True  # In `correlations`, a missing value holds its row's mean.

    def __init__(self, series: Series, options: Options) -> None:
        values = series.values
        is_strided = isinstance(values, np.ndarray) and not values.flags.c_contiguous
        if is_strided and options.affords(2 * values.nbytes):
            values = np.empty(series.values.shape, series.values.dtype)
            for block in pieces(len(values), 64 * BLOCK_CELLS // max(1, values.shape[1])):
                values[block] = series.values[block]
        self.values, self._marker = values, series.missing
        self._offsets = exact_offsets(values)
        self.length: int = values.shape[1]
        self.pairs_between_polls = _CELLS_BETWEEN_POLLS // self.length
        self.check_seconds = prices.check(self.length)  # For one pair.
        self._means, self._scales, self._projections = np.zeros((3, len(values)))
        self.gaps = np.zeros(len(values), np.int64)
        self._wild = np.zeros(len(values), bool)
        self._origins, self._exponents = np.zeros(len(values)), np.zeros(len(values), np.int16)

        probe = np.random.default_rng(0).standard_normal(self.length)
        probe /= np.linalg.norm(probe)
        blocks = pieces(len(values), 2 * BLOCK_CELLS // self.length)
        scratch = 24 * max(2 * BLOCK_CELLS, self.length)
        for_each(lambda rows: self._measure(rows, probe), blocks, options, scratch)
        self.usable = series.searched(self._scales > 0)

    @cached_property
    def _present(self) -> NDArray[np.uint8]:
        """A bit for each value that is not missing."""
        blocks = pieces(len(self.values), BLOCK_CELLS // self.length)
        flags = (~absent_in(self.values[rows], self._marker) for rows in blocks)
        return np.concatenate([np.packbits(block, axis=1) for block in flags])

    def both_present(self, i: Indices, other: Standard, j: Indices) -> NDArray[Any]:
        """Return how many values each row i and the other's row j both have."""
        counts: NDArray[Any] = np.bitwise_count(self._present[i] & other._present[j]).sum(axis=1)
        return counts

    def first_copies(self, exactly: bool) -> Numbers:
        """Return each usable row's first copy, as an index into `usable`.

        Rows such as 0 1 2 and 5 7 9 are copies, since they standardise alike. That holds only up to
        rounding, which can grow when r is taken over a part of a row. So where pairs skip gaps, the
        caller asks for rows that are `exactly` equal.

        Copies have nearly equal projections, so they sort into runs. Any other row in a run waits
        for the next pass, or stays unmerged, which costs only time.
        """
        first = np.arange(len(self.values))
        left = self.usable[np.argsort(self._projections[self.usable])]
        for _ in range(_MOST_PASSES):
            starts = np.flatnonzero(np.diff(self._projections[left], prepend=-np.inf) > _SAME)
            if len(starts) == len(left):
                break
            sizes = np.diff(starts, append=len(left))
            leaders = np.repeat(np.minimum.reduceat(left, starts), sizes)
            left, leaders = left[left != leaders], leaders[left != leaders]
            same = np.empty(len(left), bool)
            for part in pieces(len(left), BLOCK_CELLS // self.length):
                same[part] = self._are_copies(left[part], leaders[part], exactly)
            first[left[same]] = leaders[same]
            left = left[~same]
        return self.usable.searchsorted(first[self.usable]).astype(np.uint32)

    def _are_copies(self, i: Indices, j: Indices, exactly: bool) -> Any:
        if exactly:
            a, b = self.values[i], self.values[j]
            return ((a == b) | (np.isnan(a) & np.isnan(b))).all(axis=1)
        difference = self.unit(i) - self.unit(j)
        return np.vecdot(difference, difference) <= _SAME**2

    def unit(self, rows: Indices, columns: slice = slice(None)) -> Floats:
        """Return these rows, standardised."""
        block = self._centred(rows, columns)
        block *= self._scales[rows, None]
        return block

    def absent(self, rows: Indices, columns: slice = slice(None)) -> NDArray[np.bool_]:
        return absent_in(self.values[rows, columns], self._marker)

    def correlations(self, i: Indices, other: Standard, j: Indices) -> Floats:
        """Return Pearson's r of each row i with the other's row j, in double precision."""
        r = np.empty(len(i))
        for part in pieces(len(i), BLOCK_CELLS // 2 // self.length):
            r[part] = _dots(self._centred(i[part]), other._centred(j[part]))
        r *= self._scales[i] * other._scales[j]
        return r

    def pairwise_correlations(self, i: Indices, other: Standard, j: Indices) -> Floats:
        """Return r over the values that both rows have, or NaN if either is constant on those."""
        r = np.empty(len(i))
        for part in pieces(len(i), BLOCK_CELLS // 2 // self.length):
            left_out = self.absent(i[part]) | other.absent(j[part])
            a = _centred_on(self._floats(self.values[i[part]], i[part]), left_out)
            b = _centred_on(other._floats(other.values[j[part]], j[part]), left_out)
            with np.errstate(invalid="ignore"):
                r[part] = _dots(a.copy(), b) / np.sqrt(_dots(a, a) * _dots(b, b))
        return r

    def _floats(self, cells: NDArray[Any], rows: Indices | slice) -> Floats:
        if self._offsets is None:
            return cells.astype(np.float64, copy=False)
        return without_offsets(cells, self._offsets[rows])

    def _centred(self, rows: Indices, columns: slice = slice(None)) -> Floats:
        cells = self.values[rows, columns]
        block: Floats = self._floats(cells, rows)
        if self._wild[rows].any():
            self._tame(block, rows)
        block -= self._means[rows, None]
        if self.gaps[rows].any():
            np.putmask(block, absent_in(cells, self._marker), 0)
        return block

    def _tame(self, block: Floats, rows: Indices | slice) -> None:
        """Scale wild rows by a power of two, and move them to zero. Neither changes r."""
        np.ldexp(block, self._exponents[rows, None], out=block)
        block -= self._origins[rows, None]

    def _measure(self, rows: slice, probe: Floats) -> None:
        """Record the gaps, mean, scale and projection on `probe` of each of these rows."""
        cells = self.values[rows]
        block = np.array(self._floats(cells, rows), order="C")
        absent = absent_in(cells, self._marker)
        if gappy := absent.any():
            self.gaps[rows] = absent.sum(axis=1)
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
        tame = (size < TAME) & (size > 1 / TAME) & (high / 2 - low / 2 > _LEAST_SPREAD * size)
        wild = ~tame & (size > 0)
        if wild.any():
            self._wild[rows] = wild
            self._exponents[rows] = np.where(wild, -np.frexp(size)[1], 0)
            self._origins[rows] = np.where(wild, np.ldexp(low, self._exponents[rows]), 0)
            self._tame(block, rows)
        if gappy:
            np.putmask(block, absent, 0)
        self._means[rows] = block.sum(axis=1) / np.maximum(1, self.length - self.gaps[rows])
        block -= self._means[rows, None]
        if gappy:
            np.putmask(block, absent, 0)
        projections = block @ probe
        np.divide(1, np.sqrt(_dots(block, block)), out=self._scales[rows], where=low < high)
        self._projections[rows] = projections * self._scales[rows]


@dataclass(frozen=True, eq=False)
class UnitRows:
    """Some standardised rows, as one side of a join."""

    standard: Standard
    rows: Indices

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def length(self) -> int:
        return self.standard.length

    def take(self, which: Indices | range | slice) -> UnitRows:
        which = slice(which.start, which.stop) if isinstance(which, range) else which
        return UnitRows(self.standard, self.rows[which])

    def unit32(self, columns: slice) -> NDArray[np.float32]:
        """Return these columns, rounded once to single precision. A missing value is 0."""
        block = np.empty((len(self), columns.stop - columns.start), np.float32)
        for part in pieces(len(self), BLOCK_CELLS // block.shape[1]):
            block[part] = self.standard.unit(self.rows[part], columns)
        return block

    def present32(self, columns: slice) -> NDArray[np.float32]:
        return (~self.standard.absent(self.rows, columns)).astype(np.float32)


def _centred_on(block: Floats, left_out: NDArray[np.bool_]) -> Floats:
    """Scale and centre each row in place, over the cells that are not left out.

    The other cells become 0, and so does the whole of a constant row, exactly.
    """
    np.putmask(block, left_out, 0)
    np.ldexp(block, -np.frexp(np.abs(block).max(axis=1, keepdims=True))[1], out=block)
    block -= np.take_along_axis(block, left_out.argmin(axis=1, keepdims=True), axis=1)
    np.putmask(block, left_out, 0)
    staying = np.maximum(1, block.shape[1] - left_out.sum(axis=1, keepdims=True))
    block -= block.sum(axis=1, keepdims=True) / staying
    np.putmask(block, left_out, 0)
    return block


def _dots(a: Floats, b: Floats) -> Floats:
    """Return the dot product of each pair of rows, overwriting `a`.

    Unlike BLAS, NumPy sums pairwise, which keeps long rows precise.
    """
    a *= b
    dots: Floats = a.sum(axis=1)
    return dots
