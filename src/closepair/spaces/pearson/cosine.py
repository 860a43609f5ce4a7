"""Cosine similarity is Pearson's r without the centring, so it shares every method with it."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closepair.contents import Series, absent_in
from closepair.engine import native
from closepair.errors import InputError
from closepair.options import Options
from closepair.rows import Indices
from closepair.spaces.pearson import prices
from closepair.spaces.pearson.standard import TAME, Floats, Standard

_NATIVE_TYPES = np.float16, np.float32, np.float64


class NotFiniteError(InputError):
    """A row holds NaN, infinity or a missing value. The caller names that row for the user."""

    def __init__(self, row: int) -> None:
        super().__init__("NaN, infinity or a missing value")
        self.row = row


class Directions(Standard):
    """Rows of length 1. A row of zeros has no direction, and is not `usable`."""

    def __init__(self, series: Series, options: Options) -> None:
        if series.origins is not None:
            series = replace(series, values=series.values + series.origins[:, None])
        super().__init__(series, options)
        values = self.values
        self._is_native = (
            isinstance(values, np.ndarray)
            and values.dtype in _NATIVE_TYPES
            and values.flags.c_contiguous
            and values.flags.aligned
            and not self._wild.any()
        )
        if self._is_native:
            self.check_seconds = prices.dot(self.length)

    def correlations(self, i: Indices, other: Standard, j: Indices) -> Floats:
        assert isinstance(other, Directions)
        if not (self._is_native and other._is_native and self.values.dtype == other.values.dtype):
            return super().correlations(i, other, j)
        cosines = native.dots(self.values, other.values, i, j)
        cosines *= self._scales.take(i) * other._scales.take(j)
        return cosines

    def _floats(self, cells: NDArray[Any], rows: Indices | slice) -> Floats:
        """Convert without taking off the offsets, since a shift of a row changes its cosines."""
        return cells.astype(np.float64, copy=False)

    def _centred(self, rows: Indices, columns: slice = slice(None)) -> Floats:
        block = self._floats(self.values[rows, columns], rows)
        if self._wild[rows].any():
            self._tame(block, rows)
        return block

    def _measure(self, rows: slice, probe: Floats) -> None:
        cells = self.values[rows]
        block = np.array(cells, np.float64, order="C")
        size = np.maximum(-block.min(axis=1), block.max(axis=1))
        is_unfit = ~np.isfinite(size)
        if self._marker is not None:
            is_unfit |= absent_in(cells, self._marker).any(axis=1)
        if is_unfit.any():
            raise NotFiniteError(rows.start + int(is_unfit.argmax()))
        if (wild := (size > TAME) | ((size > 0) & (size < 1 / TAME))).any():
            self._wild[rows] = wild
            self._exponents[rows] = np.where(wild, -np.frexp(size)[1], 0)
            self._tame(block, rows)
        projections = block @ probe
        lengths = np.sqrt(np.square(block, out=block).sum(axis=1))
        np.divide(1, lengths, out=self._scales[rows], where=size > 0)
        self._projections[rows] = projections * self._scales[rows]
