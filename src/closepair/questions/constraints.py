"""Which pairs count: those with equal labels, and those whose places are a given gap apart.

With both sides sorted by label and then by place, the rows that can pair with a row are a run of
the other side, its window:

    label    a a a b b c
    window   1-2 2 - 4 - -      in a search within one input

The rows with one label make a cell. Given a largest gap, the line is also cut into stretches of
that length, and the rows of a cell lie in one stretch.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from closepair.engine.join import Numbering, Numbers
from closepair.rows import Indices
from closepair.runs import Counts
from closepair.schemes.listed import Runs

Choice = Indices | slice


class Labels(NamedTuple):
    """The label of each row of x and of y. Labels index arrays, so they must be small numbers."""

    x: Numbers
    y: Numbers


@dataclass(frozen=True, eq=False)
class Gaps:
    """The place of each row of x and of y on one line, and how far apart a pair may lie."""

    x: Counts
    y: Counts
    least: int
    most: int | None

    def allow(self, i: Indices, j: Indices) -> NDArray[np.bool_]:
        apart = np.abs(self.x[i] - self.y[j])
        allowed: NDArray[np.bool_] = apart >= self.least
        return allowed if self.most is None else allowed & (apart <= self.most)

    def between(self, i: Choice, j: Choice | None) -> Gaps:
        return replace(self, x=self.x[i], y=self.x[i] if j is None else self.y[j])


class Windows:
    """Splits the pairs that labels and gaps allow into large cells and one list of the rest."""

    def __init__(self, labels: Labels, gaps: Gaps | None, within: bool, few_pairs: int) -> None:
        if gaps is None or gaps.most is None:
            i, j, starts, stops, is_first = _by_label(labels, within)
        else:
            i, j, starts, stops, is_first = _by_place(labels, gaps, gaps.most, within)
        self.numbering = Numbering(i, j, within)
        self._starts = np.arange(1, len(i) + 1) if within else starts
        self._stops = stops
        sizes = stops - self._starts
        edges = np.append(np.flatnonzero(is_first), len(i))
        numbers = _running_total(sizes)
        cell_pairs = np.diff(numbers[edges])
        large = np.flatnonzero(cell_pairs > few_pairs)
        self._cells = list(map(range, edges[large], edges[large + 1]))
        self.large_pairs = int(cell_pairs[large].sum())
        for cell in self._cells:
            sizes[cell.start : cell.stop] = 0
        self.listed = Runs(self._starts, _running_total(sizes) if self._cells else numbers)

    def large_cells(self) -> Iterator[tuple[Numbers, Numbers | None]]:
        """Yield each large cell as (rows of x, rows of y), with None for y to pair within x.

        The rows keep their order, so that ties go the same way in a cell as in the whole.
        """
        i, j, within = self.numbering.x, self.numbering.y, self.numbering.within
        for cell in self._cells:
            rows = np.sort(i[cell.start : cell.stop])
            if within:
                yield rows, None
            start = cell.stop if within else self._starts[cell.start]
            if start < (stop := self._stops[cell.stop - 1]):
                yield rows, np.sort(j[start:stop])


_Sorted = tuple[Numbers, Numbers, Counts, Counts, NDArray[np.bool_]]


def _by_label(labels: Labels, within: bool) -> _Sorted:
    """Return each side's order, the ends of each row's window, and which rows start a cell."""
    i, keys = _sorted(labels.x)
    j = i if within else _sorted(labels.y)[0]
    bounds = _running_total(np.bincount(keys if within else labels.y, minlength=int(keys[-1]) + 1))
    starts = bounds[:0] if within else bounds.take(keys)
    return i, j, starts, bounds[1:].take(keys), _changes(keys)


def _by_place(labels: Labels, gaps: Gaps, reach: int, within: bool) -> _Sorted:
    """Like `_by_label`, but a window holds only the rows within `reach` of the row's place."""
    i = np.lexsort((gaps.x, labels.x)).astype(np.uint32)
    j = i if within else np.lexsort((gaps.y, labels.y)).astype(np.uint32)
    line = np.sort(gaps.y)

    def keys(labels: Numbers, places: Counts) -> NDArray[np.uint64]:
        """Pack each label with the rank of its place. The place itself might not fit."""
        ranks = line.searchsorted(places).astype(np.uint64)
        return np.asarray(labels.astype(np.uint64) << np.uint64(32) | ranks)

    others, own, places = keys(labels.y[j], gaps.y[j]), labels.x[i], gaps.x[i]
    starts = others.searchsorted(keys(own, places - reach))
    stops = others.searchsorted(keys(own, places + reach + 1))
    return i, j, starts, stops, _changes(own) | _changes(places // (reach + 1))


def _sorted(labels: Numbers) -> tuple[Numbers, Numbers]:
    """Return the rows in the order of their labels, and the sorted labels."""
    rows = np.arange(len(labels), dtype=np.uint32)
    if (labels[:-1] <= labels[1:]).all():
        return rows, labels
    # Sorting the pairs as single words is several times faster than sorting an index.
    pairs = np.empty((len(labels), 2), "<u4")
    pairs[:, 0], pairs[:, 1] = rows, labels
    pairs.view("<u8").sort(axis=0)
    return pairs[:, 0].astype(np.uint32), pairs[:, 1]


def _changes(values: NDArray[np.integer]) -> NDArray[np.bool_]:
    return np.concatenate([[True], values[1:] != values[:-1]])


def _running_total(sizes: Counts) -> Counts:
    totals = np.zeros(len(sizes) + 1, np.int64)
    np.cumsum(sizes, out=totals[1:])
    return totals
