"""The closest pairs, at a distance that is not known beforehand.

The radius rises in steps. The k-th best pair seen so far caps it, and the search ends when a
finished step has reached that cap, which proves that nothing closer was left.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache

from closepair.engine.run import Run
from closepair.measures.base import Measure
from closepair.search.collect import TopK

_RESTART_GAIN = 0.7  # A step is dropped if one at the new cap costs this share of its remainder.


class Widening:
    """Fills `top`. Pairs beyond the `limit` are not wanted, even if that leaves room."""

    def __init__(
        self, measure: Measure, top: TopK, limit: Callable[[], float] = lambda: math.inf
    ) -> None:
        self.top = top
        self.proved: float = -1  # Every pair this close has been seen.
        self._measure, self._limit = measure, limit
        self._quote = lru_cache(1)(measure.quote)

    @property
    def cap(self) -> float:
        farthest = min(self._limit(), self._measure.farthest)
        return min(farthest, self.top.bound[0]) if self.top.bound else farthest

    @property
    def finished(self) -> bool:
        return not self.top.k or self.cap <= self.proved

    def step(self, run: Run) -> None:
        sweep = self._measure.next_sweep(self.proved, self.cap)

        def overtaken(seconds_left: float) -> bool:
            if self.finished:
                return True
            # To drop a random step for its price would favour the draws that find little.
            may_restart = self.cap < sweep.radius and not sweep.failure
            return may_restart and self._quote(self.cap) < _RESTART_GAIN * seconds_left

        if sweep.fold(run, self.top, self.cap, overtaken):
            self.proved = sweep.radius
            if not sweep.failure:
                run.failure = 0.0  # Whatever earlier steps missed, this found.
        self.top.best()
