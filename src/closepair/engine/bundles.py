"""Deals tasks out in runs of neighbours, which can share a projection of the rows."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from closepair.engine.scheme import Scheme
from closepair.engine.worker import Task

_LONGEST_SECONDS = 1.0


def bundles(
    scheme: Scheme, lanes: Callable[[], int], least_seconds: float = 0.0
) -> Iterator[list[Task]]:
    """Bundles shrink as the work runs out, so that all the lanes there are finish together."""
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
