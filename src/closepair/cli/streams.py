"""Writes the pairs of a search in order, however many they are."""

from __future__ import annotations

import sys
from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from itertools import chain
from typing import Annotated, TypeVar

from closepair.cli.columns import with_names
from closepair.cli.exits import FOUND
from closepair.cli.flags import Option
from closepair.cli.messages import writing_bar
from closepair.results import PairTable, Report
from closepair.vectors import Vectors
from closepair.writing.ordering import in_row_order
from closepair.writing.writer import TableTarget

Table = TypeVar("Table", bound=PairTable)

FailIfFound = Annotated[
    bool,
    Option("--fail-if-found", section="Output", help="Exit with status 1 if any pair is found."),
]


def write_in_order(
    target: TableTarget,
    batches: Iterable[Table],
    x: Vectors,
    y: Vectors | None,
    threads: int | None,
    *,
    radius: int | None = None,
    watch: Callable[[Table], None] = lambda _: None,
) -> tuple[int, Report]:
    """Write the pairs in (i, j) order, and return their number and the search's report.

    `watch` is called with each batch as it arrives.
    """
    second, count = x if y is None else y, 0
    reports: list[Report] = []

    def counting() -> Generator[Table, None, None]:
        nonlocal count
        for batch in batches:
            count, reports[:] = count + len(batch), [batch.report]
            watch(batch)
            yield batch

    with closing(batches), closing(counting()) as found:  # type: ignore[type-var]
        ordered = in_row_order(found, max(len(x), len(second)), radius)
        ordered = chain([next(ordered)], ordered)  # This runs the whole search, setting `count`.
    with writing_bar(count, wanted=target.is_file) as watching:
        target.write(with_names(watching(ordered), i=x, j=second), threads)
    return count, reports[0]


def write_whole(
    target: TableTarget, pairs: PairTable, x: Vectors, y: Vectors | None, threads: int | None
) -> tuple[int, Report]:
    """Write pairs that are already in order, and return their number and the search's report."""
    target.write(with_names([pairs._columns()], i=x, j=x if y is None else y), threads)
    return len(pairs), pairs.report


def exit_if_found(count: int, fail_if_found: bool) -> None:
    if fail_if_found and count:
        sys.exit(FOUND)
