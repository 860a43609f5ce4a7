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

from closepair.engine.join import Join, Numbers
from closepair.measures.base import Measure
from closepair.measures.hamming import Hamming
from closepair.schemes import costs
from closepair.schemes.profile import Profile
from closepair.schemes.scan import scan_seconds
from closepair.search.nearest.neighbours import Neighbours
from closepair.search.vector_problem import VectorProblem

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
    """Among the distinct rows of a problem, and within its radius."""

    def __init__(self, problem: VectorProblem, k: int) -> None:
        self._problem, self._join = problem, problem.join
        self.neighbours = Neighbours(len(self._join.x), k, problem.measure)
        options = problem.options
        # Most of a scan's radii are far too wide for keys.
        self._scanning = options if options.method == "auto" else replace(options, method="scan")
        each_row = scan_seconds(Join(self._join.x, self._join.other)) / len(self._join.x)
        self._row_seconds = each_row + k * _OFFERS_A_NEIGHBOUR * _OFFER_PAIR

    def run(self) -> None:
        problem, rows = self._problem, np.arange(len(self._join.x), dtype=np.uint32)
        copies = problem.copies
        if copies and copies.within and problem.measure.only_copies_at_zero:
            rows = rows[copies.x.sizes <= self.neighbours.k]
        is_long = len(rows) * self._row_seconds > _WORTH_SAMPLING_SECONDS
        if isinstance(problem.measure, Hamming) and is_long and len(rows) > 4 * _SAMPLED_ROWS:
            rows = self._widen(rows)
        self._scan(rows, 0.0)
        problem.run.progress.finish()

    def _widen(self, rows: Numbers) -> Numbers:
        """Returns the rows that are still unsettled."""
        problem = self._problem
        rng = np.random.default_rng(problem.options.seed)
        drawn = rng.choice(len(rows), _SAMPLED_ROWS, replace=False)
        sample, rows = rows[drawn], np.delete(rows, drawn)
        self._scan(sample, len(rows) * self._row_seconds)
        reaches = self._reach(sample)
        while len(rows) and len(reaches) and (step := self._best_step(rows, reaches)):
            measure, radius = step
            reaches, share = reaches[reaches > radius], (reaches > radius).mean()
            problem.run.progress.reserved = share * len(rows) * self._row_seconds
            self.neighbours.forget(rows)
            self._take_in(measure, radius, rows, None)
            rows = rows[self._reach(rows) > radius]
        return rows

    def _best_step(self, rows: Numbers, reaches: NDArray[np.float64]) -> tuple[Hamming, int] | None:
        """The radius after which the least is left to pay, unless a scan of these rows is less."""
        whole, options = self._join, self._problem.options
        is_most = whole.y is None and 2 * len(rows) > len(whole.x)  # A pair then serves both rows.
        join = whole if is_most else Join(whole.x.take(rows), whole.other)
        profile = Profile(join, options.seed)
        measure = Hamming(join, options, profile)
        scanning = len(rows) * self._row_seconds

        def seconds(radius: int) -> float:
            searching = measure.quote(radius) + profile.pairs_within(radius) * _OFFER_PAIR
            return searching + float((reaches > radius).mean()) * scanning

        prices = {radius: seconds(radius) for radius in map(int, _classes(reaches, _RADII))}
        radius = min(prices, key=prices.__getitem__)
        return (measure, radius) if prices[radius] < 0.9 * scanning else None

    def _scan(self, rows: Numbers, later: float) -> None:
        """`later` is the predicted seconds of the work that follows."""
        problem, whole = self._problem, self._join
        if not len(rows):
            return
        self.neighbours.forget(rows)
        # The first strip fills every list with the lowest rows, which win all ties at the farthest.
        limit = problem.measure.farthest
        left, fewest = len(whole.other), max(self.neighbours.k + 1, _FEW_PAIRS // len(rows))
        for strip in _strips(left, fewest):
            others, reaches = whole.other.take(strip), self._reach(rows).clip(max=limit)
            count = min(_RADII, 2 + len(rows) // _ROWS_A_CLASS)
            radii = _classes(reaches, count if len(rows) * len(strip) > _FEW_PAIRS else 1)
            class_of, waiting = np.searchsorted(radii, reaches), len(rows)
            for number, radius in enumerate(radii):
                some = rows[class_of == number]
                waiting -= len(some)
                pairs_left = len(rows) * (left - len(strip)) + waiting * len(strip)
                problem.run.progress.reserved = (
                    later + pairs_left / len(whole.other) * self._row_seconds
                )
                measure = problem.measure_of(Join(whole.x.take(some), others), self._scanning)
                self._take_in(measure, float(radius), some, strip)
            left, limit = left - len(strip), float(np.nextafter(problem.measure.farthest, 0))

    def _take_in(
        self, measure: Measure, radius: float, rows: Numbers, others: Numbers | None
    ) -> None:
        """The pairs of these rows with the others, or with all. The measure may be a self-join."""
        wanted = None
        if isinstance(measure, Hamming) and measure.join.y is None:
            wanted = np.zeros(len(self._join.x), bool)
            wanted[rows] = True
        with closing(measure.sweep(radius).batches(self._problem.run)) as found:
            for i, j, scores in found:
                if wanted is None:
                    i, j = rows.take(i), j if others is None else others.take(j)
                    kept = (i != j) | (self._join.y is not None)
                else:
                    i, j, scores = np.append(i, j), np.append(j, i), np.tile(scores, 2)
                    kept = wanted.take(i)
                self.neighbours.offer(i[kept], j[kept], scores[kept])

    def _reach(self, rows: Numbers) -> NDArray[np.float64]:
        return self.neighbours.reach(rows).clip(max=self._problem.radius)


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
