"""Tells which rows of a batch are new to an index, and keeps its closest pair up to date.

A few rows probe the segments. Many go to the join engine, which has to read all that is stored.
"""

from __future__ import annotations

import time
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.typing import NDArray

from closepair.engine.join import ANY_ROW
from closepair.engine.run import Run
from closepair.errors import no_pair
from closepair.index.records import NumberedRows, RowNumbers
from closepair.index.snapshot import Snapshot
from closepair.index.tables import scan_seconds
from closepair.options import Options
from closepair.questions import dedupe
from closepair.questions.count import planned_schemes
from closepair.questions.earliest import earliest_within
from closepair.questions.problem import Problem
from closepair.questions.top import Top
from closepair.results import Report
from closepair.rows import Words
from closepair.spaces.hamming import HammingSpace
from closepair.vectors import Vectors

LEAST_JOIN_SECONDS = 0.02
_JOIN_SECONDS_A_ROW = 50e-9
# The length of one call of the probe. Between calls, Ctrl-C is heard and the join is considered.
_SECONDS_A_CALL = 0.002


def numbered(
    snapshot: Snapshot, vectors: Vectors, radius: int | None
) -> tuple[RowNumbers, NDArray[np.bool_]]:
    """Return a row number for each record, and a mask of the records that are new.

    The number is that of the earliest row within the radius, or else the record's own new number.
    """
    everything = np.arange(len(vectors))
    if radius is None:
        return snapshot.next_row + everything, np.ones(len(vectors), bool)
    radius, words = min(radius, snapshot.model.length), vectors._rows.words
    records = vectors._record_of_each_row
    stored, keepers = np.full(len(vectors), -1), everything.copy()
    stored[records] = _earliest_within(snapshot, words, radius)
    if (is_free := stored[records] < 0).sum() > 1:
        free, among = records[is_free], _problem(snapshot, words[is_free])
        keepers[free] = free[dedupe.keepers(among, radius, None, Run(Options()))]
    is_new = (stored < 0) & (keepers == everything)
    return np.where(stored < 0, snapshot.next_row + is_new.cumsum()[keepers] - 1, stored), is_new


def _earliest_within(snapshot: Snapshot, words: Words, radius: int) -> RowNumbers:
    """Return for each row the number of the earliest stored row within the radius, or -1."""
    found = _Probing(snapshot, radius).first(words, None)
    if found is not None:
        return found[:, 0]
    stored = snapshot.rows_from(0)
    earliest = earliest_within(_problem(snapshot, stored.words, words), radius, Run(Options()))
    return np.where(earliest == ANY_ROW, -1, stored.numbers.take(earliest, mode="clip"))


@dataclass(frozen=True, order=True)
class Closest:
    """The closest pair among the stored rows whose numbers are below `seen`."""

    distance: int
    i: int
    j: int
    seen: int = 0


def closest_now(snapshot: Snapshot, known: Closest | None) -> tuple[Closest, Report]:
    """Return the closest pair. If an earlier one is `known`, try to probe only the newer rows."""
    if snapshot.count < 2:
        raise no_pair("vector", within=True)
    started = time.perf_counter()
    if known:
        probing = _Probing(snapshot, known.distance)
        is_stored = snapshot.holds(np.array([known.i, known.j])).all()
        best = known if is_stored else _next_tie(probing, known)
        newer = snapshot.rows_from(known.seen)
        # A new pair nearer than the old one wins, whatever became of that.
        if (rival := probing.best_pair(newer)) is not None:
            found = [pair for pair in (best, *rival) if pair and (best or pair < known)]
            if found:
                seconds = time.perf_counter() - started
                report = Report("probe", True, 0.0, 1, probing.compared, seconds, metric="hamming")
                return replace(min(found), seen=snapshot.next_row), report
    stored = snapshot.rows_from(0)
    run = Run(Options())
    (first,), (second,), (distance,) = Top(_problem(snapshot, stored.words), 1, run).search()
    i, j = stored.numbers[[first, second]].tolist()
    return Closest(int(distance), i, j, snapshot.next_row), run.report()


def _next_tie(probing: _Probing, gone: Closest) -> Closest | None:
    """Return the next pair as close as the removed one, or None if none is found quickly.

    A sliding window removes its oldest rows, which win ties. The next tie often starts soon after.
    """
    start, size = gone.i, 1
    while probing.seconds < probing.join_seconds / 2:
        rows = probing.snapshot.rows_from(start, size)
        if not len(rows) or (pairs := probing.best_pair(rows)) is None:
            return None
        if pairs:
            return pairs[0]
        start, size = int(rows.numbers[-1]) + 1, 2 * size
    return None


class _Probing:
    """Probes at one radius, and keeps count of the work."""

    def __init__(self, snapshot: Snapshot, radius: int) -> None:
        self.snapshot, self.radius = snapshot, radius
        self.compared, self.seconds = 0, 0.0
        # The least that the join engine would take.
        self.join_seconds = LEAST_JOIN_SECONDS + snapshot.count * _JOIN_SECONDS_A_ROW

    def best_pair(self, rows: NumberedRows) -> list[Closest] | None:
        """Return a list of the closest pair within the radius that has one of these rows.

        The list is empty if there is no such pair. Return None if the join engine would be quicker.
        """
        if (found := self.first(rows.words, rows.numbers)) is None:
            return None
        has_pair = found[:, 0] >= 0
        own, (other, distance) = rows.numbers[has_pair], found[has_pair].T
        i, j = np.minimum(own, other), np.maximum(own, other)
        firsts = np.lexsort((j, i, distance))[:1]
        return [Closest(int(distance[k]), int(i[k]), int(j[k])) for k in firsts]

    def first(self, words: Words, own: RowNumbers | None) -> RowNumbers | None:
        """Return a (row number, distance) for each query, or None if a join would be quicker.

        The row is the earliest within the radius, or -1. If the queries are stored rows, and `own`
        has their numbers, it is the nearest other row instead.
        """
        found = np.empty((len(words), 2), np.int64)
        skipped = np.full(len(words), -1, np.int64) if own is None else own
        row_seconds = scan_seconds(self.snapshot.model)
        join_price = cache(lambda: self._planned(words, own))
        start, spent = 0, 0.0
        while start < len(words):
            rest, budget = slice(start, None), _SECONDS_A_CALL / row_seconds
            done, compared, cost = self.snapshot.prober.first(
                words[rest], skipped[rest], self.radius, own is None, budget, found[rest]
            )
            start, seconds = start + done, cost * row_seconds
            self.compared, self.seconds = self.compared + compared, self.seconds + seconds
            # Queries can differ a thousandfold in cost, so the choice is made again after each
            # call. It also counts what was spent, which bounds the loss if the forecast is wrong.
            spent += seconds
            price = max(spent / 2, seconds / done * (len(words) - start))
            if start < len(words) and price > self.join_seconds and price > join_price():
                return None
        return found

    def _planned(self, words: Words, own: RowNumbers | None) -> float:
        """Return the planner's estimate of the seconds that the join engine would take."""
        stored = self.snapshot.rows_from(0).words
        problem = _problem(self.snapshot, stored, words if own is None else None)
        run = Run(Options())
        schemes = planned_schemes(problem, self.radius, run)
        return sum(scheme.seconds for scheme in schemes) / run.options.lanes


def _problem(snapshot: Snapshot, x: Words, y: Words | None = None) -> Problem:
    def space(words: Words) -> HammingSpace:
        return HammingSpace(replace(snapshot.model, words=words))

    return Problem(space(x), None if y is None else space(y))
