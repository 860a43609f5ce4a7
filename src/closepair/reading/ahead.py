"""Works ahead on a stream with a few threads, and yields the results in order."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from closepair import machine

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_THREADS = 4  # More would wait for the one thread that feeds them.
_QUEUED_PER_THREAD = 32  # So that one slow item does not leave the other threads idle.


def one_ahead(items: Iterator[Item]) -> Generator[Item, None, None]:
    """Yield the items, while another thread produces the next one. None ends the stream."""
    with ThreadPoolExecutor(1) as pool:
        following = pool.submit(next, items, None)
        while (item := following.result()) is not None:
            following = pool.submit(next, items, None)
            yield item


def map_ahead(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    threads: int | None = None,
    *,
    are_long: bool = False,
) -> Generator[Result, None, None]:
    """Like `map`, but with the next few items under way on other threads.

    Pass `are_long` if an item takes far longer to process than to produce. Such items get every
    thread and a longer queue.
    """
    if threads == 1:
        yield from map(function, items)
        return
    threads = threads or machine.usable_cpus()
    threads = threads if are_long else min(threads, _MOST_THREADS)
    pool = ThreadPoolExecutor(threads)
    try:
        under_way: deque[Future[Result]] = deque()
        for item in items:
            under_way.append(pool.submit(function, item))
            if len(under_way) > threads * (_QUEUED_PER_THREAD if are_long else 1):
                yield under_way.popleft().result()
        yield from (future.result() for future in under_way)
    finally:
        pool.shutdown(cancel_futures=True)
