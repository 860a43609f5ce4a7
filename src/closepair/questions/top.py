"""The closest pairs, at a distance that is not known beforehand.

The radius rises in steps. The k-th best pair seen so far caps it, and the search ends when a
finished step has reached that cap, which proves that nothing closer was left.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

from closepair.engine.join import Batch
from closepair.engine.run import Run
from closepair.errors import LimitError
from closepair.questions import ordering
from closepair.questions.copies import merged
from closepair.questions.problem import Problem
from closepair.questions.reducers import TopK
from closepair.spaces.base import Measure

# A step is abandoned if a sweep at the new cap would take less than this share of its time left.
_RESTART_GAIN = 0.7


class Top:
    """Finds the first k pairs in (distance, i, j) order. `best` and `proved` show its progress."""

    def __init__(self, problem: Problem, k: int, run: Run, remedy: str = "") -> None:
        k, options = min(k, problem.pairs), run.options
        if not options.affords(2 * k * ordering.bytes_a_pair(problem.metric)):
            raise LimitError(
                f"{k:,} pairs do not fit in the memory budget of "
                f"{options.budget / 1e6:,.0f} MB; lower k" + remedy
            )
        self._problem, self._copies = merged(problem, 0, run, across_gaps=True)
        self._run, self._metric = run, problem.metric
        self._reducer = TopK(k, problem.metric.distances, self._copies)
        self._widening: Widening | None = None

    def search(self) -> Batch:
        copies, metric, reducer = self._copies, self._metric, self._reducer
        if not reducer.k:
            return self.best()
        if copies:
            reducer.add(copies.inner(metric, metric.farthest))
        for measure in self._problem.measures(self._run):
            self._widening = widening = Widening(measure, reducer, lambda: metric.farthest)
            widening.earlier_failure = self._run.failure
            if copies and copies.within and metric.only_copies_at_zero:
                widening.proved = 0
            reducer.add(measure.seed_pairs(reducer.k))
            reducer.best()
            while not widening.finished:
                widening.step(self._run)
        return self.best()

    def best(self) -> Batch:
        """Return the best pairs seen so far."""
        return self._reducer.best()

    @property
    def proved(self) -> float:
        """The distance within which every pair has been seen, or -1.

        With labels it stays -1, since some cell may not have been started.
        """
        return -1 if self._widening is None or self._problem.labels else self._widening.proved


class Widening:
    """Fills `top` by ever wider sweeps. No pair beyond `limit` is wanted, even if it has room."""

    def __init__(self, measure: Measure, top: TopK, limit: Callable[[], float]) -> None:
        self.top = top
        self.proved: float = -1  # Every pair this close has been seen.
        self.earlier_failure = 0.0  # The run's chance of a miss in the rows searched before these.
        self._measure, self._limit = measure, limit
        self._estimate_seconds = lru_cache(1)(measure.estimate_seconds)

    @property
    def cap(self) -> float:
        return min(self._limit(), self.top.bound[0]) if self.top.bound else self._limit()

    @property
    def finished(self) -> bool:
        return not self.top.k or self.cap <= self.proved

    def step(self, run: Run) -> None:
        sweep = self._measure.next_sweep(self.proved, self.cap)

        def overtaken(seconds_left: float) -> bool:
            if self.finished:
                return True
            # A random step is never abandoned for its cost, since that would favour the draws that
            # find little.
            may_restart = self.cap < sweep.radius and not sweep.failure
            return may_restart and self._estimate_seconds(self.cap) < _RESTART_GAIN * seconds_left

        if sweep.fold(run, self.top, self.cap, overtaken):
            self.proved = sweep.radius
            if not sweep.failure:
                # An exact step finds whatever the earlier steps missed.
                run.failure = self.earlier_failure
        self.top.best()
