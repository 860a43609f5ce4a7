"""A scheme: the tasks that find a join's close pairs, with their price and their guarantee."""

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
    failure: float = 0.0  # Of missing any one such pair; 0 if there is a proof.
    rounds: int = 1
    seconds: float  # Of all the tasks, on one core.
    candidates: float  # Pairs that the tasks compare.
    memory: int  # Bytes that a thread would like. It can do with fewer.
    tasks: Iterable[Task]  # Iterated once.


def split_by_rows(task: Any) -> list[Any]:
    """`Task.split` for a dataclass with a `region` and its `seconds`."""
    share = task.seconds / task.region.pairs
    parts = [part for part in task.region.split() if part.pairs]
    return [replace(task, region=part, seconds=share * part.pairs) for part in parts]
