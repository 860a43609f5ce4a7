"""The one pipeline: any measure, searched among distinct rows, and answered in real pairs."""

from __future__ import annotations

from collections.abc import Callable, Generator
from contextlib import closing

from closepair.engine.join import Batch, Tally
from closepair.engine.run import Run
from closepair.errors import LimitError
from closepair.measures.base import Measure
from closepair.search import ordering
from closepair.search.collect import TopK
from closepair.search.copies import Copies
from closepair.search.widen import Widening


class Problem:
    """One call of a search. Ask it one question, inside `with problem.run`."""

    def __init__(self, measure: Measure, copies: Copies | None, run: Run) -> None:
        self.measure = measure  # Over the groups of copies, or over the rows if there are none.
        self.copies = copies
        self.run = run
        self.options = run.options
        if copies and copies.inner(measure.own_score).size:
            run.method = "copies"  # Until a scheme runs.

    def stream(self, radius: float) -> Generator[Batch, None, None]:
        """The pairs within the radius, in no order."""
        with closing(self._distinct(radius)) as found:
            for batch in found:
                yield from self.copies.expand(batch) if self.copies else [batch]

    def within(self, radius: float, too_many: Callable[[int], str]) -> Batch:
        """The same, ordered by (i, j). `too_many` words the refusal if they do not fit."""
        copies, batches, count = self.copies, [], 0

        def expect(more: int) -> None:
            if not self.options.affords((count + more) * self._bytes_a_pair):
                raise LimitError(too_many(count + more))

        with closing(self._distinct(radius)) as found:
            for batch in found:
                if copies and not copies.gap:  # Refuse a huge group before any of it is listed.
                    expect(int(copies.weights(batch).sum()))
                for real in copies.expand(batch) if copies else [batch]:
                    expect(real.size)
                    batches.append(real)
                    count += real.size
        return ordering.for_result(batches, self.options)

    def fold(self, radius: float, tally: Tally) -> None:
        """Add the pairs of groups within the radius to a tally."""
        tally.add(self._inner(radius))
        self.measure.sweep(radius).fold(self.run, tally)

    def widening(self, k: int, remedy: str = "") -> Widening:
        """A search for the first k pairs, not yet run. There must be as many pairs."""
        if not self.options.affords(2 * k * self._bytes_a_pair):
            raise LimitError(
                f"{k:,} pairs do not fit in the memory budget of "
                f"{self.options.budget / 1e6:,.0f} MB; lower k{remedy}"
            )
        measure, copies = self.measure, self.copies
        widening = Widening(measure, TopK(k, measure.distances, copies))
        if k:
            widening.top.add(self._inner(measure.farthest))
            widening.top.add(measure.glimpse(k))
            widening.top.best()
        if copies and copies.within and measure.only_copies_at_zero:
            widening.proved = 0
        return widening

    def closest(self, widening: Widening) -> Batch:
        while not widening.finished:
            widening.step(self.run)
        return widening.top.best()

    @property
    def _bytes_a_pair(self) -> int:
        return ordering.BYTES_A_PAIR * self.measure.own_score.itemsize // 4

    def _inner(self, radius: float) -> Batch:
        if not self.copies:
            return Batch.concatenate([])
        inner = self.copies.inner(self.measure.own_score)
        return inner.take(self.measure.distances(inner.score) <= radius)

    def _distinct(self, radius: float) -> Generator[Batch, None, None]:
        yield self._inner(radius)
        yield from self.measure.sweep(radius).batches(self.run)
