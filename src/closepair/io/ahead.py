"""Keeps a few threads at work on a stream, whose results are wanted in order."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from closepair import machine

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_THREADS = 4  # More would wait for the one thread that feeds them.


def map_ahead(
    function: Callable[[Item], Result], items: Iterable[Item], threads: int | None = None
) -> Iterator[Result]:
    """Like `map`, with a few items under way on other threads."""
    if threads == 1:
        yield from map(function, items)
        return
    threads = min(threads or machine.usable_cpus(), _MOST_THREADS)
    with ThreadPoolExecutor(threads) as pool:
        under_way: deque[Future[Result]] = deque()
        for item in items:
            under_way.append(pool.submit(function, item))
            if len(under_way) > threads:
                yield under_way.popleft().result()
        yield from (future.result() for future in under_way)
