"""Rows that standardise alike, searched once.

The rows 0 1 2, 0 1 2 and 5 7 9 are one group. Its mirror image 2 1 0 is another, and one pair of
groups with r = -1 stands for all the pairs between the two. A pair of groups is turned back into
real pairs without ever listing those that are too near on a chromosome, or not among the first k.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from closepair.engine.worker import BATCH_PAIRS
from closepair.rows import Indices
from closepair.search.correlation.parallel import pieces
from closepair.search.correlation.standard import BLOCK_CELLS, Floats, Standard

Numbers = NDArray[np.int64]

_SAME = 1e-14  # Standardised rows this close give the same r, but for rounding.
_MOST_PASSES = 4
_ROWS_AT_ONCE = 1 << 17


class Scored(NamedTuple):
    """Some pairs, of rows or of groups, and their r."""

    i: Indices
    j: Indices
    r: Floats

    def take(self, which: Indices | NDArray[np.bool_] | slice) -> Scored:
        return Scored(self.i[which], self.j[which], self.r[which])

    @staticmethod
    def concatenate(parts: list[Scored]) -> Scored:
        none = Scored(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))
        return Scored(*(np.concatenate(columns) for columns in zip(none, *parts, strict=True)))


class Groups:
    """The usable rows of one input, in groups that keep the order of their first rows."""

    def __init__(self, rows: Standard, places: Numbers) -> None:
        self.rows, self.places = rows, places
        self.firsts, group_of = np.unique(_first_copies(rows), return_inverse=True)
        self.sizes = np.bincount(group_of)
        self.starts = np.cumsum(self.sizes) - self.sizes
        self._sorted_places = np.sort(places[rows.usable])
        keys = self._key(group_of, places[rows.usable])
        order = np.argsort(keys, kind="stable")
        self.members, self._keys = rows.usable[order], keys[order]  # By group, then by place.
        self.lowest = places[self.members[self.starts]]
        self.highest = places[self.members[self.starts + self.sizes - 1]]

    def __len__(self) -> int:
        return len(self.firsts)

    def seek(self, groups: Indices, places: Numbers) -> Numbers:
        """Where in `members` each group reaches each place."""
        return self._keys.searchsorted(self._key(groups, places))

    def _key(self, groups: Indices, places: Numbers) -> NDArray[np.uint64]:
        rank = self._sorted_places.searchsorted(places).astype(np.uint64)
        return groups.astype(np.uint64) << np.uint64(32) | rank


def _first_copies(rows: Standard) -> Numbers:
    """For each usable row, the lowest row that it copies.

    Copies have nearly equal projections, so they sort into runs. A stranger in a run waits for the
    next pass, or stays alone, which costs only time.
    """
    first = np.arange(len(rows.values))
    left = rows.usable[np.argsort(rows.prints[rows.usable])]
    for _ in range(_MOST_PASSES):
        starts = np.flatnonzero(np.diff(rows.prints[left], prepend=-np.inf) > _SAME)
        if len(starts) == len(left):
            break
        leaders = np.repeat(np.minimum.reduceat(left, starts), np.diff(starts, append=len(left)))
        left, leaders = left[left != leaders], leaders[left != leaders]
        same = np.empty(len(left), bool)
        for part in pieces(len(left), BLOCK_CELLS // rows.length):
            difference = rows.unit(left[part]) - rows.unit(leaders[part])
            same[part] = np.vecdot(difference, difference) <= _SAME**2
        first[left[same]] = leaders[same]
        left = left[~same]
    return first[rows.usable]


class Pairing:
    """Two rows make a pair if their places are at least `gap` apart."""

    def __init__(self, x: Groups, y: Groups | None, gap: int) -> None:
        self.x, self.y, self.within = x, x if y is None else y, y is None
        self._gap = gap

    def allowed(self, i: Indices, j: Indices) -> NDArray[np.bool_]:
        """Which pairs of groups hold a real pair."""
        x, y = self.x, self.y
        widest: Numbers = np.maximum(x.highest[i] - y.lowest[j], y.highest[j] - x.lowest[i])
        return widest >= self._gap

    def inner(self) -> Scored:
        """The pairs that a search among groups cannot show: groups with themselves."""
        groups = np.flatnonzero((self.x.sizes > 1) & self.within)
        return Scored(groups, groups, np.ones(len(groups)))

    def portions(self, pairs: Scored) -> Iterator[Scored]:
        """The pairs of groups, in runs that are small enough for `expand`."""
        rows = np.cumsum(self.x.sizes[pairs.i] + self.y.sizes[pairs.j]) // _ROWS_AT_ONCE
        starts = np.flatnonzero(np.diff(rows, prepend=-1)).tolist()
        return (pairs.take(run) for run in map(slice, starts, [*starts[1:], None]))

    def expand(self, pairs: Scored, first: int | None = None) -> Iterator[Scored]:
        """The real pairs; or some that include the `first` few in the order (-|r|, i, j)."""
        x, y = self.x, self.y
        alone = (x.sizes[pairs.i] == 1) & (y.sizes[pairs.j] == 1)
        simple = pairs.take(alone & self.allowed(pairs.i, pairs.j))
        yield Scored(x.firsts[simple.i], y.firsts[simple.j], simple.r)
        pairs = pairs.take(~alone)
        if self.within:  # The lower row of a pair can be in either group.
            turned = Scored(pairs.j, pairs.i, pairs.r).take(pairs.i != pairs.j)
            pairs = Scored.concatenate([pairs, turned])

        # A row's partners in a group are two runs of its members: those far below, and far above.
        pair, at = _runs(x.starts[pairs.i], x.sizes[pairs.i])
        row, group, r = x.members[at], pairs.j[pair], pairs.r[pair]
        above = y.seek(group, x.places[row] + self._gap)
        below = np.minimum(above, y.seek(group, x.places[row] - self._gap + 1))
        starts = np.stack([y.starts[group], above], axis=1)
        sizes = np.stack([below, y.starts[group] + y.sizes[group]], axis=1) - starts
        if first is not None:
            sizes[_late(row, np.abs(r), sizes.sum(axis=1), first * (1 + self.within))] = 0

        starts, sizes = starts.ravel(), sizes.ravel()
        cuts = np.flatnonzero(np.diff(np.cumsum(sizes) // BATCH_PAIRS, prepend=-1)).tolist()
        for some in map(slice, cuts, [*cuts[1:], None]):
            run, at = _runs(starts[some], sizes[some])
            source = (some.start + run) // 2
            real = Scored(row[source], y.members[at], r[source])
            yield real.take(real.i < real.j) if self.within else real


def _runs(starts: Numbers, sizes: Numbers) -> tuple[Numbers, Numbers]:
    """For the runs 5 6 and 9, each entry's run 0 0 1, and the entries 5 6 9."""
    run = np.repeat(np.arange(len(sizes)), sizes)
    return run, np.arange(len(run)) + (starts - np.cumsum(sizes) + sizes)[run]


def _late(row: Numbers, strength: Floats, partners: Numbers, enough: int) -> NDArray[np.bool_]:
    """Which entries come, by (-strength, row), after enough partners have been counted."""
    order = np.lexsort((row, -strength))
    reached = np.cumsum(partners[order]).searchsorted(enough)
    if reached == len(order):
        return np.zeros(len(row), bool)
    last = order[reached]
    late: NDArray[np.bool_] = (strength < strength[last]) | (
        (strength == strength[last]) & (row > row[last])
    )
    return late
