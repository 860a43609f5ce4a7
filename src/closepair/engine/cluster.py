"""Runs a scheme's tasks on a Dask cluster.

A bundle of tasks is a pure function of the rows, and its result is taken exactly once. So Dask
may run it again when a worker dies, and no pair is lost or doubled. Only a few bundles are in
flight and each result has a size limit, so a slow reader holds the workers back.
"""

from __future__ import annotations

import contextlib
import queue
import time
import uuid
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from itertools import chain
from typing import Any, NamedTuple

from closepair import machine
from closepair.engine.bundles import bundles
from closepair.engine.control import Control, control_settings
from closepair.engine.join import Batch, Bound, Done, Join, Reducer
from closepair.engine.scheme import Scheme
from closepair.engine.shipping import MappedFiles, Shipment
from closepair.engine.worker import Task, Worker
from closepair.errors import import_extra
from closepair.options import LEAST_MEMORY, Options

MOST_PAIRS_A_RESULT = 1 << 21
_LEAST_BUNDLE_SECONDS = 0.03  # Several times what Dask spends on a task.
_TICK_SECONDS = 0.1
_CENSUS_SECONDS = 0.2
_WORKING_SHARE = 0.5  # Dask starts to spill not far above this share of a worker's memory.

_running: dict[Control, str] = {}  # On a worker: the bundles under way, with their scheme's token.


class _Result(NamedTuple):
    found: Any  # A batch, or the summary of a reducer. None if the worker lacks the rows' file.
    done: Done
    left_over: Sequence[Task]  # The tasks that must be submitted again.


class _ResultFull(Exception):
    pass


class _Workers:
    """The cluster's workers as they come and go."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._threads: dict[str, int] = {}
        self._stale_at = 0.0

    def lanes(self) -> int:
        """Return the number of worker threads, as the scheduler last reported it."""
        if time.monotonic() >= self._stale_at:
            self._threads = self._client.nthreads()
            self._stale_at = time.monotonic() + _CENSUS_SECONDS
        return max(1, sum(self._threads.values()))

    def idlest(self, busy: Iterable[str | None]) -> str | None:
        """Return the least loaded worker, where `busy` names the worker of each bundle in flight.

        Left to itself, Dask gives every task to the one worker that has the rows already.
        """
        threads, loads = self._threads, Counter(busy)
        return min(threads, key=lambda name: loads[name] / threads[name], default=None)


class Cluster:
    def __init__(self, options: Options) -> None:
        self._client = options.client
        self._budget = None if options.memory is None else options.budget
        self._sent: tuple[Join[Any], Reducer | None, Any] | None = None
        # None once some worker turns out to lack a file. Arrays are then sent by value.
        self._files: MappedFiles | None = MappedFiles()

    def release(self) -> None:
        self._sent = None

    def run(
        self,
        join: Join[Any],
        scheme: Scheme,
        bound: Callable[[], Bound],
        reducer: Reducer | None,
    ) -> Generator[Batch | Done, None, None]:
        """Yield pairs and finished work. With a reducer, pairs are merged into it instead."""
        token, settings = uuid.uuid4().hex, control_settings(join, scheme.radius)
        workers = _Workers(self._client)
        waiting: Iterator[Sequence[Task]] = bundles(scheme, workers.lanes, _LEAST_BUNDLE_SECONDS)
        in_flight: dict[Any, str | None] = {}  # Each future, with the worker that it was meant for.
        completed: queue.SimpleQueue[Any] = queue.SimpleQueue()
        try:
            while True:
                while len(in_flight) < 2 * workers.lanes() and (bundle := next(waiting, None)):
                    call = _BundleCall(
                        bundle, bound(), settings, self._budget, token, MOST_PAIRS_A_RESULT
                    )
                    name = workers.idlest(in_flight.values())
                    future = self._submit(call, self._rows(join, reducer), name)
                    in_flight[future] = name
                    future.add_done_callback(completed.put)
                if not in_flight:
                    return
                try:
                    future = completed.get(timeout=_TICK_SECONDS)
                except queue.Empty:
                    yield Done(0.0, 0)
                    continue
                found, done, left_over = future.result()
                del in_flight[future]
                if left_over:
                    waiting = chain([[task] for task in left_over], waiting)
                if found is None:
                    if self._files is not None:  # Send the rows again, this time by value.
                        self._files = self._sent = None
                elif reducer is None:
                    yield found
                else:
                    reducer.merge(found)
                yield done
        finally:
            if in_flight:
                # Dask cannot interrupt a running task, but the kernels can be told to stop.
                with contextlib.suppress(OSError, RuntimeError):  # The cluster may be gone.
                    self._client.cancel(list(in_flight))
                    self._client.run(_stop, token, on_error="ignore")

    def _rows(self, join: Join[Any], reducer: Reducer | None) -> Any:
        """Return a future for the join's shipment, and send it only if the last one differs."""
        if self._sent is None or self._sent[0] is not join or self._sent[1] is not reducer:
            shipment = Shipment(join, reducer and reducer.blank(), self._files)
            self._sent = join, reducer, shipment.send(self._client)
        return self._sent[2]

    def _submit(self, call: _BundleCall, rows: Any, worker: str | None) -> Any:
        placement = {"workers": [worker], "allow_other_workers": True} if worker else {}
        return self._client.submit(call, rows, key=f"closepair-{uuid.uuid4().hex}", **placement)


class _BundleCall:
    """The callable that runs a bundle on a worker.

    It holds the arguments too, since Dask would search through any list or tuple that it is given.
    """

    def __init__(
        self,
        tasks: Sequence[Task],
        bound: Bound,
        settings: tuple[int | None, bool],
        budget: int | None,
        token: str,
        most_pairs: int,
    ) -> None:
        self.tasks, self.bound, self.budget = tasks, bound, budget
        self.settings, self.token, self.most_pairs = settings, token, most_pairs

    def __call__(self, shipment: Shipment) -> _Result:
        if (join := shipment.open()) is None:
            return _Result(None, Done(0.0, 0), self.tasks)
        control = Control(*self.settings)
        control.want(*self.bound)
        _running[control] = self.token
        try:
            if shipment.blank is None:
                return self._collect(join, control)
            return self._fold(join, control, shipment.blank.blank())
        finally:
            del _running[control]

    def _fold(self, join: Join[Any], control: Control, reducer: Reducer) -> _Result:
        def add(batch: Batch) -> None:
            reducer.add(batch)
            control.want(*min(self.bound, reducer.bound or self.bound))

        worker = Worker(join, control, self._allowance(), add)
        done = _total([worker.run(task) for task in self.tasks])
        return _Result(reducer.summary(), done, ())

    def _collect(self, join: Join[Any], control: Control) -> _Result:
        """Run tasks until the result is full, and hand back those that did not finish.

        An unfinished task's pairs are discarded. If it overflowed the result alone, it is split.
        """
        batches: list[Batch] = []
        room = self.most_pairs

        def add(batch: Batch) -> None:
            nonlocal room
            batches.append(batch)
            if (room := room - batch.size) < 0:
                raise _ResultFull

        worker = Worker(join, control, self._allowance(), add)
        finished: list[Done] = []
        left_over: Sequence[Task] = ()
        for number, task in enumerate(self.tasks):
            whole = len(batches)
            try:
                finished.append(worker.run(task))
            except _ResultFull:
                del batches[whole:]
                left_over = [*([task] if number else task.split()), *self.tasks[number + 1 :]]
                break
        return _Result(Batch.concatenate(batches), _total(finished), left_over)

    def _allowance(self) -> int:
        """Return the bytes that one of this worker's threads may use."""
        host = import_extra("distributed", "dask").get_worker()
        memory = self.budget or host.memory_manager.memory_limit or machine.available_memory()
        return max(LEAST_MEMORY // 2, int(_WORKING_SHARE * memory / host.state.nthreads))


def _total(finished: list[Done]) -> Done:
    return Done(sum(done.seconds for done in finished), sum(done.candidates for done in finished))


def _stop(token: str) -> None:
    for control, its_token in list(_running.items()):
        if its_token == token:
            control.stop()
