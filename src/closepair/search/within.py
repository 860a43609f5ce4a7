"""All the pairs within a radius: listed, streamed, counted or planned."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from closepair.engine.join import Batch
from closepair.engine.run import Run
from closepair.errors import LimitError
from closepair.measures.hamming import Hamming
from closepair.options import Keywords, Options
from closepair.results import Pairs, Plan, Report
from closepair.rows import MAX_BITS
from closepair.schemes.profile import Profile
from closepair.search.collect import Histogram
from closepair.search.inputs import records_of
from closepair.search.vector_problem import VectorProblem

if TYPE_CHECKING:
    from typing_extensions import Unpack


def pairs_within(x: Any, y: Any = None, *, radius: int, **options: Unpack[Keywords]) -> Pairs:
    """Every pair at distance `radius` or less, ordered by (i, j).

    With one input i < j; with two, i indexes `x` and j indexes `y`. See `help(closepair)` for the
    inputs and the options. Raises LimitError if the pairs would not fit in the memory budget.

    >>> list(pairs_within(np.array([0b0000, 0b0111, 0b0001]), radius=2))
    [(0, 2, 1), (1, 2, 2)]
    """
    problem = VectorProblem(x, y, radius, options)
    with problem.run:
        pairs = problem.within(problem.radius, partial(_too_many_pairs, problem))
    return problem.inputs.pairs(pairs, problem.run.report())


def iter_pairs_within(
    x: Any, y: Any = None, *, radius: int, **options: Unpack[Keywords]
) -> Iterator[Pairs]:
    """The pairs of `pairs_within`, in batches and in no order, using bounded memory.

    The search waits while a batch is unread, and stops if the iterator is dropped. The last batch
    is empty, and carries the report of the whole search.
    """
    return _stream(VectorProblem(x, y, radius, options))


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
    problem = VectorProblem(x, y, radius, options)
    if radius > MAX_BITS:
        raise LimitError(f"radius {radius:,} is past the widest row, {MAX_BITS:,} bits; lower it")
    histogram = Histogram(int(radius), problem.copies.weights if problem.copies else None)
    with problem.run as run:
        problem.fold(problem.radius, histogram)
    return histogram.counts, run.report()


def plan(x: Any, y: Any = None, *, radius: int, **options: Unpack[Keywords]) -> Plan:
    """What `pairs_within` would do with these arguments, and its predicted time and memory."""
    problem = VectorProblem(x, y, radius, options)
    schemes, lanes = problem.measure.sweep(problem.radius).schemes, problem.options.lanes
    memory = max((scheme.memory for scheme in schemes), default=0)
    return Plan(
        scheme=schemes[-1].name if schemes else "scan",
        rounds=sum(scheme.rounds for scheme in schemes),
        seconds=sum(scheme.seconds for scheme in schemes) / lanes,
        memory=min(memory * lanes, problem.options.budget),
        candidates=round(sum(scheme.candidates for scheme in schemes)),
        pairs=round(_expected_pairs(problem)),
    )


def _expected_pairs(problem: VectorProblem) -> float:
    join, options = problem.inputs.join, problem.options
    profile = Profile(join, options.seed)
    if isinstance(problem.measure, Hamming):
        return profile.pairs_within(int(problem.radius))
    here = Options(threads=options.threads, missing=options.missing)
    histogram = Histogram(int(problem.radius), None)
    problem.measure_of(profile.sample, here).sweep(problem.radius).fold(Run(here), histogram)
    return float(histogram.counts.sum() * profile.scale)


def _stream(problem: VectorProblem) -> Iterator[Pairs]:
    with problem.run as run, closing(problem.stream(problem.radius)) as found:
        for batch in found:
            if batch.size:
                yield problem.inputs.pairs(batch, run.report())
    yield problem.inputs.pairs(Batch.concatenate([]), run.report())


def _too_many_pairs(problem: VectorProblem, count: int) -> str:
    cause = ""
    if copies := problem.copies:
        side, table = max(
            (copies.x, problem.inputs.x),
            (copies.y, problem.inputs.y),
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
