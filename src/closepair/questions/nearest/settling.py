"""Finds every row's k nearest.

A row's reach is the distance of its k-th best partner so far, and the row is settled once all its
pairs within that reach have been seen. A sample of the rows is settled first, which shows how far
the others must reach. Searches within a radius then settle rows for as long as that is cheaper than
scanning them.

The rest are scanned against strips of the other side, each larger than all those before it. So a
row's reach is always near its final value, and few pairs pass. Within one input, the last strip
holds most of the rows, and each pair of those is scanned once for both of them.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from closepair.engine.join import Numbering, Numbers
from closepair.engine.run import Run
from closepair.questions.nearest.neighbours import Neighbours
from closepair.questions.problem import Problem
from closepair.schemes import costs
from closepair.spaces.base import Measure, Sweep

# Rows that are scanned together, each with the radius that they are scanned at. The radii rise.
Classes = list[tuple[float, Numbers]]

_FEW_PAIRS = 1 << 16  # Scoring so many pairs takes less time than setting up a search.
_SAMPLED_ROWS = 256
_LONG_SECONDS = 0.2  # A shorter scan would not repay a sample, or the work of going both ways.
_STRIP_GROWTH = 5
_SHARE_SCANNED_BOTH_WAYS = 0.65  # Of all pairs, when the last strip serves both of its rows.
_RADII = 12  # Rows are scanned in classes, each at the reach of its farthest.
_ROWS_A_CLASS = 4000  # A smaller class would not repay laying out the strip once more.
_OUTLIER_SHARES = 8.0 ** -np.arange(1, 6)
_OFFER_PAIR = 150 * costs.NANO
_OFFERS_A_NEIGHBOUR = 40  # Pairs offered over all the strips, for each that stays.


class Settling:
    """The search in a problem without labels. Its radius may differ from row to row."""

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
        """Return lists in which these rows have their k nearest."""
        is_long = len(rows) * self._row_seconds > _LONG_SECONDS
        if self._problem.x.can_estimate_seconds and is_long and len(rows) > 4 * _SAMPLED_ROWS:
            rows = self._widen(rows)
        self._scan(rows, 0.0)
        return self._neighbours

    def _widen(self, rows: Numbers) -> Numbers:
        """Settle rows by searches within a radius, and return those that are still unsettled."""
        rng = np.random.default_rng(self._run.options.seed)
        drawn = rng.choice(len(rows), _SAMPLED_ROWS, replace=False)
        sample, rows = rows[drawn], np.delete(rows, drawn)
        self._scan(sample, len(rows) * self._row_seconds)
        reaches, whole = self._reach(sample), self._problem
        while len(rows) and len(reaches):
            is_most = self._are_most(rows)
            problem = whole if is_most else whole.between(rows, slice(None))
            measure = problem.measure(self._run.options)
            if (radius := self._best_radius(measure, len(rows), reaches, is_most)) is None:
                break
            reaches, share = reaches[reaches > radius], (reaches > radius).mean()
            self._run.progress.later_sweeps = share * len(rows) * self._row_seconds
            self._neighbours.forget(rows)
            if is_most:
                self._offer_both_ways(measure.sweep(radius), None, self._flags_of(rows))
            else:
                self._offer(measure.sweep(radius), rows, None)
            rows = rows[self._reach(rows) > radius]
        return rows

    def _are_most(self, rows: Numbers) -> bool:
        """Whether so many rows of one input are unsettled that most pairs serve two of them."""
        return self._problem.within and 2 * len(rows) > len(self._problem.x)

    def _best_radius(
        self, measure: Measure, rows: int, reaches: NDArray[np.float64], is_most: bool
    ) -> float | None:
        """Return the radius with the lowest estimated total time, or None if a scan is cheaper."""
        scanning = rows * self._row_seconds
        prices = {
            radius: measure.estimate_seconds(radius, _OFFER_PAIR)
            + float((reaches > radius).mean()) * scanning
            for radius in map(float, _classes(reaches, _RADII))
        }
        radius = min(prices, key=prices.__getitem__)
        to_beat = scanning * (_SHARE_SCANNED_BOTH_WAYS if is_most else 0.9)
        return radius if prices[radius] < to_beat else None

    def _scan(self, rows: Numbers, later: float) -> None:
        """Settle these rows. `later` is the predicted seconds of the work that follows."""
        whole, neighbours = self._problem, self._neighbours
        if not len(rows):
            return
        neighbours.forget(rows)
        farthest, left = whole.metric.farthest, len(whole.other)
        few_pairs = min(_FEW_PAIRS, whole.x.few_pairs)
        limits: float | NDArray[np.float64] = farthest
        for strip in _strips(left, max(neighbours.k + 1, few_pairs // len(rows))):
            is_first, left = left == len(whole.other), left - len(strip)
            reaches = np.minimum(self._reach(rows), limits)
            count = min(_RADII, 2 + len(rows) // _ROWS_A_CLASS)
            radii = _classes(reaches, count if len(rows) * len(strip) > few_pairs else 1)
            class_of = np.searchsorted(radii, reaches)
            classes = [(float(radius), rows[class_of == n]) for n, radius in enumerate(radii)]
            after_strip = later + self._seconds(len(rows) * left)
            is_long = self._seconds(len(rows) * len(strip)) > _LONG_SECONDS
            if not left and is_long and self._are_most(rows):
                self._scan_both_ways(classes, strip, after_strip)
            else:
                self._scan_one_way(classes, strip, after_strip)
            if is_first:
                # The first strip is the lowest rows. A list that they fill wins all ties at the
                # farthest distance, so it needs no more of those.
                is_full = neighbours.reach(rows) < np.inf
                limits = np.where(is_full, np.nextafter(farthest, 0), farthest)

    def _scan_one_way(self, classes: Classes, strip: Numbers, later: float) -> None:
        against = self._problem.between(slice(None), strip)
        waiting = sum(len(rows) for _, rows in classes)
        for radius, rows in classes:
            waiting -= len(rows)
            self._reserve(later, waiting * len(strip))
            self._offer(self._sweep(against.between(rows, slice(None)), radius), rows, strip)

    def _scan_both_ways(self, classes: Classes, strip: Numbers, later: float) -> None:
        """A pair of rows of the strip is met in the turn of the one that reaches farther."""
        whole, in_strip = self._problem, self._flags_of(strip)
        is_wanted = self._flags_of(np.concatenate([rows for _, rows in classes]))
        earlier = strip[~is_wanted[strip]]
        outside = [(radius, rows[~in_strip[rows]]) for radius, rows in classes]
        self._scan_one_way(outside, strip, later + self._seconds(len(strip) ** 2 // 2))
        for radius, rows in classes:
            rows = np.sort(rows[in_strip[rows]])
            self._reserve(later, (len(strip) ** 2 - (len(earlier) + len(rows)) ** 2) // 2)
            for others in earlier, None:
                sweep = self._sweep(whole.between(rows, others), radius)
                numbering = Numbering(rows, rows if others is None else others)
                self._offer_both_ways(sweep, numbering, is_wanted)
            earlier = np.append(earlier, rows)

    def _sweep(self, problem: Problem, radius: float) -> Sweep:
        if not problem.pairs:
            return Sweep(radius, [])
        return problem.measure(self._scanning).sweep(radius)

    def _seconds(self, pairs: int) -> float:
        return pairs * self._row_seconds / len(self._problem.other)

    def _reserve(self, seconds: float, pairs: int) -> None:
        """Tell the progress bar that so many seconds and scanned pairs are still to come."""
        self._run.progress.later_sweeps = seconds + self._seconds(pairs)

    def _offer(self, sweep: Sweep, rows: Numbers, others: Numbers | None) -> None:
        """Run a sweep of these rows against the others, or against all, for the sake of these."""
        with closing(sweep.batches(self._run)) as found:
            for i, j, scores in found:
                i, j = rows.take(i), j if others is None else others.take(j)
                kept = (i != j) | (not self._problem.within)
                self._neighbours.offer(i[kept], j[kept], scores[kept])

    def _offer_both_ways(
        self, sweep: Sweep, numbering: Numbering | None, is_wanted: NDArray[np.bool_]
    ) -> None:
        """Run a sweep within the one input, and offer each pair to its wanted rows."""
        with closing(sweep.batches(self._run)) as found:
            for batch in found:
                i, j, scores = numbering(batch) if numbering else batch
                i, j, scores = np.append(i, j), np.append(j, i), np.tile(scores, 2)
                kept = is_wanted.take(i)
                self._neighbours.offer(i[kept], j[kept], scores[kept])

    def _flags_of(self, rows: Numbers) -> NDArray[np.bool_]:
        flags = np.zeros(len(self._problem.x), bool)
        flags[rows] = True
        return flags

    def _reach(self, rows: Numbers) -> NDArray[np.float64]:
        return self._neighbours.reach(rows).clip(max=self._radii[rows])


def _classes(reaches: NDArray[np.float64], count: int) -> NDArray[np.float64]:
    """Return so many quantiles, and a few more near the maximum, which set outliers apart."""
    above = len(reaches) * np.append(np.arange(count) / count, _OUTLIER_SHARES * (count > 1))
    return np.unique(np.sort(reaches)[-1 - above.astype(np.intp)])


def _strips(count: int, fewest: int) -> Iterator[Numbers]:
    """Yield the lowest rows, then the rest at ever smaller strides, in case they are sorted."""
    yield np.arange(min(count, fewest), dtype=np.uint32)
    strides = [1]
    while strides[0] * _STRIP_GROWTH * fewest < count:
        strides.insert(0, strides[0] * _STRIP_GROWTH)
    for stride in strides if fewest < count else ():
        strip = np.arange(fewest, count, stride, dtype=np.uint32)
        yield strip if stride == strides[0] else np.delete(strip, slice(None, None, _STRIP_GROWTH))
