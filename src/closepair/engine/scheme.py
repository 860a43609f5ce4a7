"""A scheme: the tasks that find a join's close pairs, with their cost and guarantee."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from closepair.engine.worker import Task


@dataclass(frozen=True, eq=False, kw_only=True)
class Scheme:
    """A way to find the pairs within `radius`, with its predicted cost."""

    name: str  # For the report.
    radius: int = 0  # In positions of the join's rows. 0 if the tasks compare no such rows.
    failure: float = 0.0  # The chance of missing a given pair within the radius; 0 if exact.
    rounds: int = 1
    seconds: float  # The predicted time of all the tasks, on one core.
    candidates: float  # Pairs that the tasks compare.
    memory: int  # Bytes that a thread would like. It can do with fewer.
    tasks: Iterable[Task]  # May be iterated only once.


def split_by_rows(task: Any) -> list[Any]:
    """Implement `Task.split` for a dataclass with a `region` and its `seconds`."""
    share = task.seconds / task.region.pairs
    parts = [part for part in task.region.split() if part.pairs]
    return [replace(task, region=part, seconds=share * part.pairs) for part in parts]
