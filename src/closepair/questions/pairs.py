"""All the pairs within a radius: streamed, or listed in order."""

from __future__ import annotations

from collections.abc import Callable, Generator
from contextlib import closing

from closepair.engine.join import Batch
from closepair.engine.run import Run
from closepair.errors import LimitError
from closepair.questions import ordering
from closepair.questions.copies import Copies, merged
from closepair.questions.problem import Problem


def streamed(problem: Problem, radius: float, run: Run) -> Generator[Batch, None, None]:
    """Yield the pairs in no order. Close the generator to stop early."""
    distinct, copies = merged(problem, radius, run, across_gaps=True)
    with closing(_among_distinct(distinct, copies, radius, run)) as found:
        for batch in found:
            yield from copies.expand(batch) if copies else [batch]


def listed(
    problem: Problem, radius: float, run: Run, too_many: Callable[[int, Copies | None], str]
) -> Batch:
    """Return the pairs in (i, j) order. `too_many` words the error if they exceed the budget."""
    distinct, copies = merged(problem, radius, run, across_gaps=True)
    batches, count, size = [], 0, ordering.bytes_a_pair(problem.metric)

    def expect(more: int) -> None:
        if not run.options.affords((count + more) * size):
            raise LimitError(too_many(count + more, copies))

    with closing(_among_distinct(distinct, copies, radius, run)) as found:
        for batch in found:
            if copies and not copies.gap:  # Refuse a huge group before any of it is listed.
                expect(int(copies.weights(batch).sum()))
            for real in copies.expand(batch) if copies else [batch]:
                expect(real.size)
                batches.append(real)
                count += real.size
    return ordering.for_result(batches, run.options)


def _among_distinct(
    problem: Problem, copies: Copies | None, radius: float, run: Run
) -> Generator[Batch, None, None]:
    if copies:
        yield copies.inner(problem.metric, radius)
    yield from problem.batches(radius, run)
