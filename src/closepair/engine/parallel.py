"""Runs NumPy's work on our own threads, and keeps BLAS from starting more of them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

from closepair import machine
from closepair.locks import Lock
from closepair.options import Options

_lock = Lock()
_restore = ExitStack()
_callers = 0


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Limit BLAS to one thread. The limit is process-wide, so the last caller to leave lifts it."""
    global _callers
    with _lock:
        if not _callers:
            _restore.enter_context(_thread_pools().limit(limits=1, user_api="blas"))
        _callers += 1
    try:
        yield
    finally:
        with _lock:
            _callers -= 1
            if not _callers:
                _restore.close()


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def pieces(count: int, size: int) -> list[slice]:
    """Return consecutive slices of at most `size` items that cover `count` items."""
    size = max(1, size)
    return [slice(start, min(count, start + size)) for start in range(0, count, size)]


def for_each(
    work: Callable[[slice], object], parts: list[slice], options: Options, bytes_each: int
) -> None:
    """Run `work` in this process, on as many threads as the options and the budget allow."""
    threads = min(len(parts), int(options.threads or machine.usable_cpus()))
    if not options.affords(2 * threads * bytes_each):
        threads = options.budget // (2 * bytes_each)
    if threads <= 1:
        for part in parts:
            work(part)
        return
    pool = ThreadPoolExecutor(threads)
    try:
        for _ in pool.map(work, parts):
            pass
    finally:
        pool.shutdown(cancel_futures=True)
