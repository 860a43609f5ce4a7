"""Runs a scheme's tasks on threads. The kernels release the GIL.

Threads live for one scheme only, so there is nothing to break across a fork or to share between
callers. They hand pairs over through a short queue, and wait when it is full.
"""

from __future__ import annotations

import contextlib
import queue
import threading
import weakref
from collections.abc import Generator
from typing import Any

from closepair.engine.bundles import bundles
from closepair.engine.control import Control
from closepair.engine.join import BATCH_PAIRS, Batch, Done, Join
from closepair.engine.scheme import Scheme
from closepair.engine.worker import Worker
from closepair.options import LEAST_MEMORY, Options

_TICK_SECONDS = 0.1
_BRIEF_SECONDS = 0.005
_THREAD_BYTES = 4_000_000  # Batches in flight and the kernels' scratch space.
_WORKING_SHARE = 0.75  # Of the budget. The rest is for the pairs.


def run_on_threads(
    join: Join[Any], scheme: Scheme, control: Control, options: Options
) -> Generator[Batch | Done, None, None]:
    """Yield pairs and finished work as they come. Closing the generator stops the threads."""
    if join.pairs <= BATCH_PAIRS and scheme.rounds <= 1 and scheme.seconds <= _BRIEF_SECONDS:
        yield from _run_here(join, scheme, control)
        return
    lanes = options.lanes
    budget = int(_WORKING_SHARE * options.budget)
    lanes = max(1, min(lanes, budget // (2 * _THREAD_BYTES)))
    pool = _Pool(join, scheme, control, lanes, budget // lanes - _THREAD_BYTES)
    # A generator that is dropped half-read must not leave threads running into interpreter exit.
    stop = weakref.finalize(pool, _stop_threads, control, pool.threads, pool.events)
    try:
        for thread in pool.threads:
            thread.start()
        while lanes:
            try:
                event = pool.events.get(timeout=_TICK_SECONDS)
            except queue.Empty:
                event = Done(0.0, 0)
            if isinstance(event, BaseException):
                raise event
            if event is None:
                lanes -= 1
            else:
                yield event
    finally:
        stop()


def _run_here(join: Join[Any], scheme: Scheme, control: Control) -> list[Batch | Done]:
    """Run a scheme on the calling thread, for when starting a thread would take longer."""
    events: list[Batch | Done] = []
    worker = Worker(join, control, LEAST_MEMORY - _THREAD_BYTES, events.append)
    for task in scheme.tasks:
        events.append(worker.run(task))
    return events


_Events = queue.Queue[Batch | Done | BaseException | None]


class _Pool:
    """The threads of one scheme. Each puts None on the queue when it has run out of tasks."""

    def __init__(
        self, join: Join[Any], scheme: Scheme, control: Control, lanes: int, allowance: int
    ) -> None:
        self.events = _Events(maxsize=2 * lanes)
        self.threads = [
            threading.Thread(target=self._work, args=(join, control, allowance), daemon=True)
            for _ in range(lanes)
        ]
        self._bundles = bundles(scheme, lambda: lanes)
        self._dealing = threading.Lock()

    def _work(self, join: Join[Any], control: Control, allowance: int) -> None:
        def put(event: Batch | Done | BaseException | None) -> None:
            if not control.stopped:
                self.events.put(event)

        try:
            worker = Worker(join, control, allowance, put)
            while not control.stopped:
                with self._dealing:
                    bundle = next(self._bundles, None)
                if bundle is None:
                    break
                for task in bundle:
                    put(worker.run(task))
            put(None)
        except BaseException as error:
            put(error)


def _stop_threads(control: Control, threads: list[threading.Thread], events: _Events) -> None:
    control.stop()
    # After the stop each thread puts at most once more, so an emptied queue has room for all.
    with contextlib.suppress(queue.Empty):
        while True:
            events.get_nowait()
    for thread in threads:
        if thread.is_alive() and thread is not threading.current_thread():
            thread.join()
