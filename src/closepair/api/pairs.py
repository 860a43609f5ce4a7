"""The pairs within a distance, and the closest: listed, streamed, counted or planned."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

from closepair.advice import call, option
from closepair.api.arguments import checks_arguments
from closepair.api.search import Asked, Search, asked_by
from closepair.engine.join import Batch
from closepair.errors import InputError, Interrupted, LimitError, no_pair
from closepair.options import Keywords, whole_number
from closepair.questions.copies import Copies
from closepair.questions.count import counts, planned
from closepair.questions.pairs import listed, streamed
from closepair.questions.top import Top
from closepair.results import Pair, Pairs, Plan, Report
from closepair.rows import MAX_BITS

if TYPE_CHECKING:
    from typing_extensions import Unpack

Table = TypeVar("Table")

_SIMILAR = "use " + call("similar_pairs", "similar") + " with "
WITHIN = Asked(False, _SIMILAR + option("min_similarity"), "min_similarity")
CLOSEST = Asked(False, _SIMILAR + option("k"), "k")
NEEDS_RADIUS = option("radius") + "; `closepair inspect` helps to choose one"


@checks_arguments
def closest_pair(
    x: Any, y: Any = None, *, metric: str | None = None, **options: Unpack[Keywords]
) -> Pair:
    """Return the pair at the smallest distance. Among ties, it is the first in (i, j) order.

    With one input i < j; with two, i indexes `x` and j indexes `y`. See `help(closepair)` for the
    inputs and the options. Raises InputError if there is no pair at all.

    >>> closest_pair(np.array([0b0000, 0b0111, 0b0001]))[:3]
    (0, 2, 1)
    """
    pairs = closest_pairs(x, y, k=1, metric=metric, **options)
    if not pairs and pairs.match is not None:
        raise InputError("there is no pair: no two pictures match")
    if not pairs:
        raise no_pair("vector", within=y is None, is_grouped=options.get("by") is not None)
    return Pair(int(pairs.i[0]), int(pairs.j[0]), int(pairs.distance[0]), pairs.report)


@checks_arguments
def closest_pairs(
    x: Any, y: Any = None, *, k: int, metric: str | None = None, **options: Unpack[Keywords]
) -> Pairs:
    """Return the `k` closest pairs in (distance, i, j) order, or all pairs if there are fewer.

    >>> list(closest_pairs(np.array([0b0000, 0b0111, 0b0001]), k=2))
    [(0, 2, 1), (1, 2, 2)]
    """
    search = Search(x, y, metric, CLOSEST, options)
    remedy = ", or stream the pairs within a radius with " + call("iter_pairs_within", "pairs")
    with search.running() as run:
        top = Top(search.problem, whole_number("k", k), run, remedy)
        try:
            best = top.search()
        except KeyboardInterrupt:
            raise Interrupted(search.pairs(top.best()), int(top.proved) + 1) from None
    return search.pairs(best)


@checks_arguments
def pairs_within(
    x: Any,
    y: Any = None,
    *,
    radius: int | None = None,
    metric: str | None = None,
    **options: Unpack[Keywords],
) -> Pairs:
    """Return every pair at distance `radius` or less, ordered by (i, j).

    Only pictures have a default radius. With one input i < j; with two, i indexes `x` and j indexes
    `y`. See `help(closepair)` for the inputs and the options. Raises LimitError if the pairs would
    not fit in the memory budget.

    >>> list(pairs_within(np.array([0b0000, 0b0111, 0b0001]), radius=2))
    [(0, 2, 1), (1, 2, 2)]
    """
    search = Search(x, y, metric, WITHIN, options, radius)
    reach = search.radius(radius, needed=NEEDS_RADIUS)
    instead = "count_within, which do not list pairs, or iter_pairs_within"
    return search.pairs(all_pairs(search, reach, f"lie within radius {reach}", instead))


@checks_arguments
def iter_pairs_within(
    x: Any,
    y: Any = None,
    *,
    radius: int | None = None,
    metric: str | None = None,
    **options: Unpack[Keywords],
) -> Iterator[Pairs]:
    """Yield the pairs of `pairs_within` in batches and in no order, using bounded memory.

    The search waits while a batch is unread, and stops if the iterator is dropped. The last batch
    is empty, and carries the report of the whole search.
    """
    search = Search(x, y, metric, WITHIN, options, radius)
    return in_batches(search, search.radius(radius, needed=NEEDS_RADIUS), search.pairs)


@overload
def count_within(
    x: Any,
    y: Any = None,
    *,
    radius: int | None = None,
    metric: str | None = None,
    return_report: Literal[False] = False,
    **options: Unpack[Keywords],
) -> NDArray[np.int64]: ...


@overload
def count_within(
    x: Any,
    y: Any = None,
    *,
    radius: int | None = None,
    metric: str | None = None,
    return_report: Literal[True],
    **options: Unpack[Keywords],
) -> tuple[NDArray[np.int64], Report]: ...


@checks_arguments
def count_within(
    x: Any,
    y: Any = None,
    *,
    radius: int | None = None,
    metric: str | None = None,
    return_report: bool = False,
    **options: Unpack[Keywords],
) -> NDArray[np.int64] | tuple[NDArray[np.int64], Report]:
    """Return the number of pairs at each distance from 0 to `radius`.

    The result is an int64 array of length radius + 1, or with `return_report` a tuple of that array
    and the report.

    >>> count_within(np.array([0b0000, 0b0111, 0b0001]), radius=3).tolist()
    [0, 1, 1, 1]
    """
    search = Search(x, y, metric, WITHIN, options, radius)
    last = int(max(search.radius(radius, needed=NEEDS_RADIUS), radius or 0))
    if last > MAX_BITS:
        raise LimitError(f"radius {last:,} is past the widest row, {MAX_BITS:,} bits; lower it")
    with search.running() as run:
        found = counts(search.problem, last, run)
    return (found, search.report()) if return_report else found


@checks_arguments
def plan(
    x: Any,
    y: Any = None,
    *,
    radius: int | None = None,
    min_similarity: float | None = None,
    metric: str | None = None,
    **options: Unpack[Keywords],
) -> Plan:
    """Predict the method, time and memory of `pairs_within` or `similar_pairs` from a sample."""
    search = Search(x, y, metric, asked_by(radius, min_similarity), options, radius)
    if search.matching:
        raise InputError(
            "a plan covers only the search of the hashes; leave out " + option("match")
        )
    with search.running() as run:
        return planned(
            search.problem, search.radius(radius, min_similarity, needed=NEEDS_RADIUS), run
        )


def all_pairs(search: Search, radius: float, are_close: str, instead: str) -> Batch:
    """Return every pair within the radius, or raise LimitError if they do not fit in memory.

    `are_close` and `instead` are phrases for that error's message; see `_too_many`.
    """
    with search.running() as run:
        return listed(search.problem, radius, run, partial(_too_many, search, are_close, instead))


def in_batches(search: Search, radius: float, table: Callable[[Batch], Table]) -> Iterator[Table]:
    with search.running() as run, closing(streamed(search.problem, radius, run)) as found:
        yield from (table(batch) for batch in found if batch.size)
    yield table(Batch.concatenate([]))


def _too_many(
    search: Search, are_close: str, instead: str, count: int, copies: Copies | None
) -> str:
    cause = ""
    if copies:
        side = 0 if copies.x.sizes.max() >= copies.y.sizes.max() else -1
        groups = (copies.x, copies.y)[side]
        largest = groups.sizes.argmax()
        if groups.sizes[largest] > 100:
            (first,) = search.records(groups.firsts[[largest]], side)
            size = groups.sizes[largest]
            cause = f" There are {size:,} identical rows, of which row {first} is the first."
    return (
        f"at least {count:,} pairs {are_close}, too many for the memory budget of "
        f"{search.options.budget / 1e6:,.0f} MB.{cause} Use clusters, deduplicate or {instead}, "
        "which streams them"
    )
