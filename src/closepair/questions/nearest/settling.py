"""Finds every row's k nearest. A row is settled once all pairs as near as its k-th have been seen.

A sample of the rows is settled first, which shows how far the others must reach. Searches within a
radius then settle rows for as long as that is cheaper than scanning them. The rest are scanned
against strips of the other side, each larger than all before it. So a row's k-th best so far is
near its last, and few pairs pass.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from closepair.engine.join import Numbers
from closepair.engine.run import Run
from closepair.questions.nearest.neighbours import Neighbours
from closepair.questions.problem import Problem
from closepair.schemes import costs
from closepair.spaces.base import Measure, Sweep

_FEW_PAIRS = 1 << 16  # These are listed sooner than a search for some of them is set up.
_SAMPLED_ROWS = 256
_WORTH_SAMPLING_SECONDS = 0.2
_STRIP_GROWTH = 5
_RADII = 12  # Rows are scanned in classes, each at the reach of its farthest.
_ROWS_A_CLASS = 4000  # Each class lays out the strip afresh.
_OUTLIER_SHARES = 8.0 ** -np.arange(1, 6)
_OFFER_PAIR = 150 * costs.NANO
_OFFERS_A_NEIGHBOUR = 40  # Over all the strips.


class Settling:
    """In a problem without labels, and within a radius, which may differ from row to row."""

    def __init__(
        self, problem: Problem, k: int, radius: float | NDArray[np.float64], run: Run
    ) -> None:
        self._problem, self._run = problem, run
        self._radii = np.broadcast_to(np.asarray(radius, np.float64), len(problem.x))
        self._neighbours = Neighbours(len(problem.x), k, problem.metric)
        options = run.options
        # Most of a scan's radii are far too wide for keys.
        self._scanning = options if options.method == "auto" else replace(options, method="scan")
        each_row = problem.x.scan_seconds(problem.other) / len(problem.x)
        self._row_seconds = each_row + k * _OFFERS_A_NEIGHBOUR * _OFFER_PAIR

    def settled(self, rows: Numbers) -> Neighbours:
        """Lists in which these rows have their k nearest."""
        is_long = len(rows) * self._row_seconds > _WORTH_SAMPLING_SECONDS
        if self._problem.x.can_estimate_seconds and is_long and len(rows) > 4 * _SAMPLED_ROWS:
            rows = self._widen(rows)
        self._scan(rows, 0.0)
        return self._neighbours

    def _widen(self, rows: Numbers) -> Numbers:
        """Returns the rows that are still unsettled."""
        rng = np.random.default_rng(self._run.options.seed)
        drawn = rng.choice(len(rows), _SAMPLED_ROWS, replace=False)
        sample, rows = rows[drawn], np.delete(rows, drawn)
        self._scan(sample, len(rows) * self._row_seconds)
        reaches, whole = self._reach(sample), self._problem
        while len(rows) and len(reaches):
            is_most = whole.within and 2 * len(rows) > len(whole.x)  # A pair then serves both rows.
            problem = whole if is_most else whole.between(rows, slice(None))
            measure = problem.measure(self._run.options)
            if (radius := self._best_radius(measure, len(rows), reaches)) is None:
                break
            reaches, share = reaches[reaches > radius], (reaches > radius).mean()
            self._run.progress.reserved = share * len(rows) * self._row_seconds
            self._neighbours.forget(rows)
            if is_most:
                self._take_in_both_ways(measure.sweep(radius), rows)
            else:
                self._take_in(measure.sweep(radius), rows, None)
            rows = rows[self._reach(rows) > radius]
        return rows

    def _best_radius(
        self, measure: Measure, rows: int, reaches: NDArray[np.float64]
    ) -> float | None:
        """Return the radius with the lowest estimated total time, or None if a scan is cheaper."""
        scanning = rows * self._row_seconds
        prices = {
            radius: measure.estimate_seconds(radius, _OFFER_PAIR)
            + float((reaches > radius).mean()) * scanning
            for radius in map(float, _classes(reaches, _RADII))
        }
        radius = min(prices, key=prices.__getitem__)
        return radius if prices[radius] < 0.9 * scanning else None

    def _scan(self, rows: Numbers, later: float) -> None:
        """`later` is the predicted seconds of the work that follows."""
        whole, neighbours = self._problem, self._neighbours
        if not len(rows):
            return
        neighbours.forget(rows)
        farthest, left = whole.metric.farthest, len(whole.other)
        few_pairs = min(_FEW_PAIRS, whole.x.few_pairs)
        limits: float | NDArray[np.float64] = farthest
        for strip in _strips(left, max(neighbours.k + 1, few_pairs // len(rows))):
            against, reaches = whole.between(rows, strip), np.minimum(self._reach(rows), limits)
            count = min(_RADII, 2 + len(rows) // _ROWS_A_CLASS)
            radii = _classes(reaches, count if len(rows) * len(strip) > few_pairs else 1)
            class_of, waiting = np.searchsorted(radii, reaches), len(rows)
            for number, radius in enumerate(radii):
                some = np.flatnonzero(class_of == number)
                waiting -= len(some)
                pairs_left = len(rows) * (left - len(strip)) + waiting * len(strip)
                self._run.progress.reserved = (
                    later + pairs_left / len(whole.other) * self._row_seconds
                )
                measure = against.between(some, slice(None)).measure(self._scanning)
                self._take_in(measure.sweep(float(radius)), rows[some], strip)
            if left == len(whole.other):
                # The first strip is the lowest rows. A list that they fill wins all ties at the
                # farthest distance, so it needs no more of those.
                is_full = neighbours.reach(rows) < np.inf
                limits = np.where(is_full, np.nextafter(farthest, 0), farthest)
            left -= len(strip)

    def _take_in(self, sweep: Sweep, rows: Numbers, others: Numbers | None) -> None:
        """From a sweep of these rows against the others, or against all."""
        with closing(sweep.batches(self._run)) as found:
            for i, j, scores in found:
                i, j = rows.take(i), j if others is None else others.take(j)
                kept = (i != j) | (not self._problem.within)
                self._neighbours.offer(i[kept], j[kept], scores[kept])

    def _take_in_both_ways(self, sweep: Sweep, rows: Numbers) -> None:
        """From a sweep of the whole problem, for these rows."""
        is_wanted = np.zeros(len(self._problem.x), bool)
        is_wanted[rows] = True
        with closing(sweep.batches(self._run)) as found:
            for i, j, scores in found:
                i, j, scores = np.append(i, j), np.append(j, i), np.tile(scores, 2)
                kept = is_wanted.take(i)
                self._neighbours.offer(i[kept], j[kept], scores[kept])

    def _reach(self, rows: Numbers) -> NDArray[np.float64]:
        return self._neighbours.reach(rows).clip(max=self._radii[rows])


def _classes(reaches: NDArray[np.float64], count: int) -> NDArray[np.float64]:
    """So many of the values by rank, and some ever nearer the greatest, to set outliers apart."""
    above = len(reaches) * np.append(np.arange(count) / count, _OUTLIER_SHARES * (count > 1))
    return np.unique(np.sort(reaches)[-1 - above.astype(np.intp)])


def _strips(count: int, fewest: int) -> Iterator[Numbers]:
    """The lowest rows, and then the rest ever more densely, so that sorted input is no worse."""
    yield np.arange(min(count, fewest), dtype=np.uint32)
    strides = [1]
    while strides[0] * _STRIP_GROWTH * fewest < count:
        strides.insert(0, strides[0] * _STRIP_GROWTH)
    for stride in strides if fewest < count else ():
        strip = np.arange(fewest, count, stride, dtype=np.uint32)
        yield strip if stride == strides[0] else np.delete(strip, slice(None, None, _STRIP_GROWTH))
