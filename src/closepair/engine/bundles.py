"""Groups consecutive tasks into bundles, whose tasks can share a projection of the rows."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from closepair.engine.scheme import Scheme
from closepair.engine.worker import Task

_LONGEST_SECONDS = 1.0


def bundles(
    scheme: Scheme, lanes: Callable[[], int], least_seconds: float = 0.0
) -> Iterator[list[Task]]:
    """Yield bundles that shrink as the work runs out, so that all the threads finish together.

    `lanes` returns the number of threads, which on a cluster can change during the search.
    """
    left = scheme.seconds
    bundle: list[Task] = []
    seconds = 0.0
    for task in scheme.tasks:
        wanted = max(least_seconds, min(left / (2 * lanes()), _LONGEST_SECONDS))
        if bundle and seconds + task.seconds > wanted:
            yield bundle
            left -= seconds
            bundle, seconds = [], 0.0
        bundle.append(task)
        seconds += task.seconds
    if bundle:
        yield bundle
