"""The closest pairs, at a distance that is not known beforehand.

The radius rises in steps. The k-th best pair seen so far caps it, and the search ends when a
finished step has reached that cap, which proves that nothing closer was left.
"""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from closepair.engine.join import Batch, Join, Scheme
from closepair.engine.run import Run
from closepair.errors import InputError, Interrupted, LimitError
from closepair.options import Keywords, whole_number
from closepair.results import Pair, Pairs
from closepair.schemes.strategy import Strategy
from closepair.search import ordering
from closepair.search.problem import Problem
from closepair.search.tallies import Nearest
from closepair.search.twins import Collapsed

if TYPE_CHECKING:
    from typing_extensions import Unpack

_RESTART_GAIN = 0.7  # A step is dropped if one at the new cap costs this share of its remainder.


def closest_pair(x: Any, y: Any = None, **options: Unpack[Keywords]) -> Pair:
    """The pair at the least distance; among ties, the first in (i, j) order.

    With one input i < j; with two, i indexes `x` and j indexes `y`. See `help(closepair)` for the
    inputs and the options. Raises InputError if there is no pair at all.

    >>> closest_pair(np.array([0b0000, 0b0111, 0b0001]))[:3]
    (0, 2, 1)
    """
    pairs = closest_pairs(x, y, k=1, **options)
    if not pairs:
        needed = "two vectors" if y is None else "a vector in each input"
        raise InputError(f"there is no pair: that takes at least {needed}")
    return Pair(int(pairs.i[0]), int(pairs.j[0]), int(pairs.distance[0]), pairs.report)


def closest_pairs(x: Any, y: Any = None, *, k: int, **options: Unpack[Keywords]) -> Pairs:
    """The first `k` pairs in (distance, i, j) order, or all the pairs if there are fewer.

    >>> list(closest_pairs(np.array([0b0000, 0b0111, 0b0001]), k=2))
    [(0, 2, 1), (1, 2, 2)]
    """
    problem = Problem(x, y, 0, options)
    k = min(whole_number("k", k), problem.inputs.join.pairs)
    if not problem.options.affords(2 * k * ordering.BYTES_A_PAIR):
        raise LimitError(
            f"{k:,} pairs do not fit in the memory budget of {problem.options.budget / 1e6:,.0f} "
            "MB; lower k, or stream the pairs within a radius with iter_pairs_within"
        )
    # No real pair comes before that of its groups' first rows, so k distinct pairs are enough.
    ladder = Ladder(problem.join, problem.strategy, Nearest(min(k, problem.join.pairs)))

    def result() -> Pairs:
        best = ladder.nearest.best()
        best = _first_real_pairs(problem.twins, best, k) if problem.twins and k else best
        return problem.inputs.pairs(best, problem.run.report())

    if problem.twins and problem.twins.weights(problem.twins.inner()).sum() >= k:
        return result()  # Distinct rows are never at distance 0.
    try:
        with problem.run as run:
            ladder.climb(run)
    except KeyboardInterrupt:
        raise Interrupted(result(), ladder.proved + 1) from None
    return result()


class Ladder:
    def __init__(self, join: Join, strategy: Strategy, nearest: Nearest) -> None:
        self.nearest = nearest
        self.proved = -1
        self._join = join
        self._strategy = strategy
        self._quoted: tuple[int, float] = (-1, 0.0)

    @property
    def cap(self) -> int:
        return self.nearest.bound[0] if self.nearest.bound else self._join.x.length

    def climb(self, run: Run) -> None:
        while self.nearest.k and self.proved < self.cap:
            step = self._strategy.next_step(self.proved, self.cap)

            overtaken = partial(self._overtaken, step)
            if run.fold(self._join, step, self.nearest, reach=self.cap, until=overtaken):
                self.proved = step.radius
            self.nearest.best()

    def _overtaken(self, step: Scheme, seconds_left: float) -> bool:
        if self.cap <= self.proved:
            return True
        # To drop a random step for its price would favour the draws that find little.
        may_restart = self.cap < step.radius and not step.failure
        return may_restart and self._quote() < _RESTART_GAIN * seconds_left

    def _quote(self) -> float:
        if self._quoted[0] != self.cap:
            self._quoted = self.cap, self._strategy.quote(self.cap)
        return self._quoted[1]


def _first_real_pairs(twins: Collapsed, distinct: Batch, k: int) -> Batch:
    pairs = Batch.concatenate([twins.inner(), distinct])
    nearest, wanted = Nearest(k), k
    for distance in np.unique(pairs.distance):
        level = pairs.take(pairs.distance == distance)
        count = int(twins.weights(level).sum())
        for batch in twins.expand(level) if count <= wanted else twins.expand_first(level, wanted):
            nearest.add(batch)
        if (wanted := wanted - count) <= 0:
            break
    return nearest.best()
