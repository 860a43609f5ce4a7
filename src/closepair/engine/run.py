"""One call of a search: runs its schemes, shows progress, and keeps the figures for its report."""

from __future__ import annotations

import time
from collections.abc import Callable, Generator
from contextlib import closing
from typing import Any

from closepair.engine.control import Control, control_settings
from closepair.engine.join import ANY_ROW, Batch, Bound, Done, Join, Reducer
from closepair.engine.progress import Progress
from closepair.engine.scheme import Scheme
from closepair.engine.threads import run_on_threads
from closepair.options import Options
from closepair.results import Report


class Run:
    """Use as a context manager, which takes down the bar and frees the cluster's memory."""

    def __init__(self, options: Options, metric: str = "hamming") -> None:
        self.options, self._metric = options, metric
        self.progress = Progress(options.progress)
        self.method = "scan"
        self.failure = 0.0
        self.rounds = 0.0
        self.candidates = 0
        self._started = time.perf_counter()
        self._cluster = None
        if options.client is not None:
            from closepair.engine.cluster import Cluster

            self._cluster = Cluster(options)

    def __enter__(self) -> Run:
        return self

    def __exit__(self, *_: object) -> None:
        self.progress.close()
        if self._cluster:
            self._cluster.release()

    def batches(
        self, join: Join[Any], scheme: Scheme, radius: float | None = None
    ) -> Generator[Batch, None, None]:
        """Yield the pairs within a radius, by default the scheme's.

        Close the generator to stop early.
        """
        radius = scheme.radius if radius is None else radius
        with closing(self._events(join, scheme, radius, None)) as events:
            yield from (event for event in events if isinstance(event, Batch) and event.size)

    def fold(
        self,
        join: Join[Any],
        scheme: Scheme,
        reducer: Reducer,
        *,
        reach: float | None = None,
        until: Callable[[float], bool] = lambda _: False,
    ) -> bool:
        """Add the pairs to a reducer, and return whether the scheme ran to its end.

        Pairs as far apart as `reach` are added too if they happen to meet. `until` is given the
        predicted seconds that are left, and stops the scheme by returning True.
        """
        left = scheme.seconds
        reach = scheme.radius if reach is None else reach
        with closing(self._events(join, scheme, reach, reducer)) as events:
            for event in events:
                if isinstance(event, Done):
                    left -= event.seconds
                if until(left):
                    return False
        return True

    def report(self) -> Report:
        seconds = time.perf_counter() - self._started
        exact = self.failure == 0
        return Report(
            self.method,
            exact,
            self.failure,
            round(self.rounds),
            self.candidates,
            seconds,
            metric=self._metric,
        )

    def _events(
        self, join: Join[Any], scheme: Scheme, radius: float, reducer: Reducer | None
    ) -> Generator[Batch | Done, None, None]:
        def bound() -> Bound:
            return min((radius, ANY_ROW), (reducer and reducer.bound) or (radius, ANY_ROW))

        self.method = scheme.name
        self.failure = max(self.failure, scheme.failure)
        self.progress.expect(scheme.seconds)
        control = Control(*control_settings(join, scheme.radius))
        control.want(*bound())
        if self._cluster:
            source = self._cluster.run(join, scheme, bound, reducer)
        else:
            source = run_on_threads(join, scheme, control, self.options)
        with closing(source):
            for event in source:
                if isinstance(event, Done):
                    self.rounds += scheme.rounds * event.seconds / (scheme.seconds or 1)
                    self.candidates += event.candidates
                    self.progress.advance(event.seconds)
                elif reducer is not None:
                    reducer.add(event)
                    control.want(*bound())
                yield event
        self.progress.expect(0)
        self.progress.advance(0)
