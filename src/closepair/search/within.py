"""All the pairs within a radius: listed, streamed, counted or planned."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from contextlib import closing
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from closepair.engine.join import Batch
from closepair.errors import LimitError
from closepair.options import Keywords
from closepair.results import Pairs, Plan, Report
from closepair.rows import MAX_BITS
from closepair.schemes.profile import Profile
from closepair.search import ordering
from closepair.search.inputs import records_of
from closepair.search.problem import Problem
from closepair.search.tallies import Histogram

if TYPE_CHECKING:
    from typing_extensions import Unpack


def pairs_within(x: Any, y: Any = None, *, radius: int, **options: Unpack[Keywords]) -> Pairs:
    """Every pair at distance `radius` or less, ordered by (i, j).

    With one input i < j; with two, i indexes `x` and j indexes `y`. See `help(closepair)` for the
    inputs and the options. Raises LimitError if the pairs would not fit in the memory budget.

    >>> list(pairs_within(np.array([0b0000, 0b0111, 0b0001]), radius=2))
    [(0, 2, 1), (1, 2, 2)]
    """
    problem = Problem(x, y, radius, options)
    twins, batches, count = problem.twins, [], 0
    with problem.run, closing(_distinct_batches(problem)) as found:
        for batch in found:
            count += int(twins.weights(batch).sum()) if twins else batch.size
            if not problem.options.affords(count * ordering.BYTES_A_PAIR):
                raise LimitError(_too_many_pairs(problem, count))
            batches.append(batch)
    if twins:
        batches = [real for batch in batches for real in twins.expand(batch)]
    return problem.inputs.pairs(ordering.by_rows(batches), problem.run.report())


def iter_pairs_within(
    x: Any, y: Any = None, *, radius: int, **options: Unpack[Keywords]
) -> Iterator[Pairs]:
    """The pairs of `pairs_within`, in batches and in no order, using bounded memory.

    The search waits while a batch is unread, and stops if the iterator is dropped. The last batch
    is empty, and carries the report of the whole search.
    """
    return _stream(Problem(x, y, radius, options))


def count_within(
    x: Any, y: Any = None, *, radius: int, **options: Unpack[Keywords]
) -> NDArray[np.int64]:
    """The number of pairs at each distance from 0 to `radius`: int64, shape (radius + 1,).

    >>> count_within(np.array([0b0000, 0b0111, 0b0001]), radius=3).tolist()
    [0, 1, 1, 1]
    """
    return count_with_report(x, y, radius=radius, **options)[0]


def count_with_report(
    x: Any, y: Any = None, *, radius: int, **options: Unpack[Keywords]
) -> tuple[NDArray[np.int64], Report]:
    problem = Problem(x, y, radius, options)
    if radius > MAX_BITS:
        raise LimitError(f"radius {radius:,} is past the widest row, {MAX_BITS:,} bits; lower it")
    twins = problem.twins
    histogram = Histogram(int(radius), twins.weights if twins else None)
    if twins:
        histogram.add(twins.inner())
    with problem.run as run:
        run.fold(problem.join, problem.strategy.scheme(problem.radius), histogram)
    return histogram.counts, run.report()


def plan(x: Any, y: Any = None, *, radius: int, **options: Unpack[Keywords]) -> Plan:
    """What `pairs_within` would do with these arguments, and its predicted time and memory."""
    problem = Problem(x, y, radius, options)
    scheme, lanes = problem.strategy.scheme(problem.radius), problem.options.lanes
    pairs = Profile(problem.inputs.join, problem.options.seed).pairs_within(problem.radius)
    memory = min(scheme.memory * lanes, problem.options.budget)
    candidates = round(scheme.candidates)
    return Plan(
        scheme.name, scheme.rounds, scheme.seconds / lanes, memory, candidates, round(pairs)
    )


def _distinct_batches(problem: Problem) -> Generator[Batch, None, None]:
    if problem.twins:
        yield problem.twins.inner()
    yield from problem.run.batches(problem.join, problem.strategy.scheme(problem.radius))


def _stream(problem: Problem) -> Iterator[Pairs]:
    twins = problem.twins
    with problem.run as run, closing(_distinct_batches(problem)) as found:
        for batch in chain.from_iterable(map(twins.expand, found)) if twins else found:
            if batch.size:
                yield problem.inputs.pairs(batch, run.report())
    yield problem.inputs.pairs(Batch.concatenate([]), run.report())


def _too_many_pairs(problem: Problem, count: int) -> str:
    cause = ""
    if twins := problem.twins:
        side, table = max(
            (twins.x, problem.inputs.x),
            (twins.y, problem.inputs.y),
            key=lambda it: it[0].sizes.max(),
        )
        largest = side.sizes.argmax()
        first = records_of(table, side.firsts[[largest]])[0]
        cause = (
            f" There are {side.sizes[largest]:,} identical rows, of which row {first} is the first."
        )
    return (
        f"at least {count:,} pairs lie within radius {problem.radius}, too many for the memory "
        f"budget of {problem.options.budget / 1e6:,.0f} MB.{cause} Use clusters, deduplicate or "
        "count_within, which do not list pairs, or iter_pairs_within, which streams them"
    )
