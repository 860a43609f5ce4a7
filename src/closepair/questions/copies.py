"""Merges identical rows, so that they are searched only once.

Rows a, b, a, c, b become the groups a, b, c with members {0, 2}, {1, 4} and {3}. Groups keep the
order of their first members. A pair of groups stands for every pair of a member of one with a
member of the other, and a group paired with itself for the pairs among its members. These *real*
pairs are made without ever listing those that are too near on a chromosome, or that come far behind
the first k.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closepair.engine import native
from closepair.engine.join import BATCH_PAIRS, Batch, Numbers
from closepair.engine.run import Run
from closepair.locks import cached_property
from closepair.questions.problem import Problem
from closepair.rows import Indices
from closepair.runs import Counts, spelled_out, weighing
from closepair.spaces.base import Metric, Space

_ROWS_AT_ONCE = 1 << 17


class Groups:
    """The groups of identical rows in one input."""

    def __init__(self, first: Numbers, places: Counts | None = None) -> None:
        """For each row, `first` is its lowest copy, and `places` its position on a line."""
        is_first = first == np.arange(len(first), dtype=np.uint32)
        self.firsts = np.flatnonzero(is_first).astype(np.uint32)
        self.group_of = (np.cumsum(is_first, dtype=np.uint32) - 1)[first]
        self.sizes: Counts = np.bincount(self.group_of)
        self._places = places

    def __len__(self) -> int:
        return len(self.firsts)

    @cached_property
    def members(self) -> Numbers:
        """The rows, ordered by group, then by place, then by number."""
        rows = np.arange(len(self.group_of), dtype=np.uint32)
        if self._places is not None:
            return rows[np.lexsort((self._places[rows], self.group_of))]
        keys = self.group_of.astype(np.uint64) << 32
        keys |= rows
        keys.sort()
        return keys.astype(np.uint32)

    @cached_property
    def starts(self) -> Counts:
        """Where each group starts in `members`."""
        return np.cumsum(self.sizes) - self.sizes

    @cached_property
    def places(self) -> Counts:
        """The place of each row in `members`."""
        assert self._places is not None
        return self._places[self.members]

    def first_members(self, groups: Indices, most: int) -> tuple[Counts, Numbers]:
        """Return the first `most` members of each group, as (index into `groups`, row)."""
        which, at = spelled_out(self.starts[groups], np.minimum(self.sizes[groups], most))
        return which, self.members[at]

    def span(self, groups: Indices) -> tuple[Counts, Counts]:
        """Return the lowest and the highest place of each group."""
        starts = self.starts[groups]
        return self.places[starts], self.places[starts + self.sizes[groups] - 1]

    def seek(self, groups: Indices, places: Counts) -> Counts:
        """Return the index in `members` of each group's first row at or after the given place."""
        return self._keys.searchsorted(self._key(groups, places))

    @cached_property
    def _keys(self) -> NDArray[np.uint64]:
        return self._key(np.repeat(np.arange(len(self)), self.sizes), self.places)

    @cached_property
    def _sorted_places(self) -> Counts:
        return np.sort(self.places)

    def _key(self, groups: Indices, places: Counts) -> NDArray[np.uint64]:
        """Pack a group and the rank of a place into one word that sorts like `members`."""
        rank = self._sorted_places.searchsorted(places).astype(np.uint64)
        return groups.astype(np.uint64) << np.uint64(32) | rank


class Copies:
    """Turns pairs of groups back into real pairs, whose places are at least `gap` apart."""

    def __init__(self, x: Groups, y: Groups | None, gap: int = 0) -> None:
        self.x, self.y, self.within, self.gap = x, x if y is None else y, y is None, gap

    def allowed(self, i: Indices, j: Indices) -> NDArray[np.bool_]:
        """Return which pairs of groups have two members at least `gap` apart."""
        (x_low, x_high), (y_low, y_high) = self.x.span(i), self.y.span(j)
        widest: Counts = np.maximum(x_high - y_low, y_high - x_low)
        return widest >= self.gap

    def inner(self, metric: Metric, radius: float) -> Batch:
        """Pair each group of two or more rows with itself, if copies are within the radius.

        A search among the groups never reports these pairs. Between two inputs there are none.
        """
        score = metric.own_score
        are_wanted = self.within and metric.distances(np.array(score)) <= radius
        groups = np.flatnonzero((self.x.sizes > 1) & are_wanted).astype(np.uint32)
        groups = groups[self.allowed(groups, groups)] if self.gap else groups
        return Batch(groups, groups, np.full(len(groups), score))

    def weights(self, batch: Batch) -> Counts:
        """Return how many real pairs each pair of groups stands for, ignoring the gap."""
        x, y = self.x.sizes[batch.i].astype(np.uint64), self.y.sizes[batch.j].astype(np.uint64)
        inner = (batch.i == batch.j) & self.within
        return np.where(inner, (x * y - x) // 2, x * y).astype(np.int64)

    def portions(self, batch: Batch) -> list[slice]:
        """Cut the batch into slices whose groups have few enough members to list at once."""
        return weighing(self.x.sizes[batch.i] + self.y.sizes[batch.j], _ROWS_AT_ONCE)

    def expand(self, batch: Batch) -> Iterator[Batch]:
        """Yield the real pairs that these pairs of groups stand for."""
        batch = batch.take(self.allowed(batch.i, batch.j)) if self.gap else batch
        alone = (self.x.sizes[batch.i] == 1) & (self.y.sizes[batch.j] == 1)
        i, j, score = batch.take(alone)
        yield Batch(self.x.firsts[i], self.y.firsts[j], score)
        batch = batch.take(~alone)
        for portion in self.portions(batch):
            yield from self._real_pairs(batch.take(portion), None, 0)

    def expand_first(self, batch: Batch, distances: NDArray[Any], count: int) -> Iterator[Batch]:
        """Yield some real pairs, which include the first `count` in (distance, i, j) order."""
        return self._real_pairs(batch, distances, count)

    def _real_pairs(
        self, batch: Batch, distances: NDArray[Any] | None, count: int
    ) -> Iterator[Batch]:
        x, y, origin = self.x, self.y, np.arange(batch.size)
        i, j = batch.i, batch.j
        if self.within:  # The lower row of a pair can be in either group.
            apart = np.flatnonzero(i != j)
            i, j, origin = np.append(i, j[apart]), np.append(j, i[apart]), np.append(origin, apart)
        pair, at = spelled_out(x.starts[i], x.sizes[i])
        rows, origin = x.members[at], origin[pair]
        starts, sizes = self._partners(at, j[pair], (i == j)[pair] & self.within)
        if distances is not None:
            # Within one input, a pair may be counted from both its rows.
            enough = 2 * count if self.within else count
            sizes[_is_late(rows, distances[origin], sizes.sum(axis=1), enough)] = 0

        runs_a_row, starts, sizes = sizes.shape[1], starts.ravel(), sizes.ravel()
        for some in weighing(sizes, BATCH_PAIRS):
            run, partner = spelled_out(starts[some], sizes[some])
            entry = (some.start + run) // runs_a_row
            real = Batch(rows[entry], y.members[partner], batch.score[origin[entry]])
            yield real.take(real.i < real.j) if self.within else real

    def _partners(
        self, at: Counts, groups: Indices, own: NDArray[np.bool_]
    ) -> tuple[Counts, Counts]:
        """Return the starts and sizes of the runs of `y.members` that some rows of x pair with.

        Row `x.members[at[k]]` is paired with `groups[k]`, and `own[k]` says whether that is its own
        group. With a gap, each row has two runs: one before its place and one after.
        """
        y = self.y
        begin = y.starts[groups]
        end = begin + y.sizes[groups]
        if not self.gap:
            begin = np.where(own, at + 1, begin)
            return begin[:, None], (end - begin)[:, None]
        above = y.seek(groups, self.x.places[at] + self.gap)
        below = np.minimum(above, y.seek(groups, self.x.places[at] - self.gap + 1))
        return np.stack([begin, above], axis=1), np.stack([below - begin, end - above], axis=1)


def merged(
    problem: Problem, radius: float, run: Run, *, across_gaps: bool = False
) -> tuple[Problem, Copies | None]:
    """Return the problem among distinct rows, and the `Copies` that lead back to real pairs.

    If merging does not pay, return the problem itself and None. Copies merge only within a label.
    Copies at different places have different partners, so with a least gap they merge only if
    `across_gaps` is set, by a question that turns every pair of groups into its real pairs. With a
    largest gap they never merge.
    """
    labels, gaps = problem.labels, problem.gaps
    if not problem.pairs or (gaps and (gaps.most is not None or not across_gaps)):
        return problem, None
    if _has_only_small_cells(problem) or not problem.x.is_worth_merging(
        problem.y, radius, run.options
    ):
        return problem, None
    x = identical(problem.x, labels.x if labels else None, gaps.x if gaps else None)
    y = (
        None
        if problem.y is None
        else identical(problem.y, labels.y if labels else None, gaps.y if gaps else None)
    )
    copies = Copies(x, y, gaps.least if gaps else 0)
    if copies.inner(problem.metric, math.inf).size:
        run.method = "copies"  # The report says so unless a scheme runs later.
    return replace(problem, gaps=None).between(x.firsts, None if y is None else y.firsts), copies


def _has_only_small_cells(problem: Problem) -> bool:
    if problem.labels is None:
        return False
    x = int(np.bincount(problem.labels.x).max())
    y = x if problem.within else int(np.bincount(problem.labels.y).max())
    return x * y <= problem.x.few_pairs


def identical(space: Space, labels: Numbers | None, places: Counts | None = None) -> Groups:
    """Group the rows that are copies of each other and have the same label."""
    first = space.first_copies()
    return Groups(first if labels is None else native.first_equal_in_both(first, labels), places)


def _is_late(
    rows: Numbers, distances: NDArray[Any], partners: Counts, enough: int
) -> NDArray[np.bool_]:
    """Flag the entries that come, in (distance, row) order, after `enough` partners in all."""
    order = np.lexsort((rows, distances))
    reached = np.cumsum(partners[order]).searchsorted(enough)
    if reached == len(order):
        return np.zeros(len(rows), bool)
    distance, row = distances[order[reached]], rows[order[reached]]
    late: NDArray[np.bool_] = (distances > distance) | ((distances == distance) & (rows > row))
    return late
