"""The words in which schemes and searches talk to the engine."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from closepair.rows import Indices, Rows

if TYPE_CHECKING:
    from closepair.engine.worker import Worker

ANY_ROW = 2**32 - 1


@dataclass(frozen=True)
class Region:
    """The pairs between a range of x and a range of y, or within `x` if `y` is None."""

    x: range
    y: range | None = None

    @property
    def rows(self) -> int:
        return len(self.x) + len(self.y or ())

    @property
    def pairs(self) -> int:
        if self.y is None:
            return len(self.x) * (len(self.x) - 1) // 2
        return len(self.x) * len(self.y)

    def split(self) -> list[Region]:
        """Smaller regions that hold each of these pairs once."""
        if self.y is not None and len(self.y) > len(self.x):
            return [Region(self.x, half) for half in _halves(self.y)]
        low, high = _halves(self.x)
        if self.y is None:
            return [Region(low), Region(low, high), Region(high)]
        return [Region(low, self.y), Region(high, self.y)]


def _halves(rows: range) -> tuple[range, range]:
    return rows[: len(rows) // 2], rows[len(rows) // 2 :]


@dataclass(frozen=True, eq=False)
class Join:
    """The rows to pair: x with y, or x with itself."""

    x: Rows
    y: Rows | None = None
    # Row j of y stands for row j of x, as its complement does, so only i < j is wanted.
    mirrored: bool = False

    @property
    def other(self) -> Rows:
        """The rows that j indexes."""
        return self.x if self.y is None else self.y

    @property
    def upper(self) -> bool:
        return self.y is None or self.mirrored

    @cached_property
    def region(self) -> Region:
        return Region(range(len(self.x)), None if self.y is None else range(len(self.y)))

    @cached_property
    def pairs(self) -> int:
        return self.pairs_in(self.region)

    def pairs_in(self, region: Region) -> int:
        """How many of a region's pairs are wanted."""
        if region.y is None or not self.upper:
            return region.pairs

        def below(i_stop: int, j_start: int) -> int:  # Pairs with j_start <= j <= i < i_stop.
            side = max(0, i_stop - j_start)
            return side * (side + 1) // 2

        x, y = region.x, region.y
        unwanted = below(x.stop, y.start) - below(x.start, y.start)
        return region.pairs - unwanted + below(x.stop, y.stop) - below(x.start, y.stop)


class Batch(NamedTuple):
    """Some pairs, in no order, as three arrays of one length."""

    i: NDArray[np.uint32]
    j: NDArray[np.uint32]
    distance: NDArray[np.uint32]

    @property
    def size(self) -> int:
        return len(self.i)

    def take(self, which: Indices | NDArray[np.bool_] | slice) -> Batch:
        return Batch(self.i[which], self.j[which], self.distance[which])

    @staticmethod
    def concatenate(batches: Sequence[Batch]) -> Batch:
        if len(batches) == 1:
            return batches[0]
        if not batches:
            return Batch(*np.empty((3, 0), np.uint32))
        return Batch(*(np.concatenate(columns) for columns in zip(*batches, strict=True)))


class Task(Protocol):
    """A piece of a search. Tasks pickle and share no state, and no two report the same pair."""

    @property
    def seconds(self) -> float:
        """Predicted, on one core."""

    def run(self, worker: Worker) -> None:
        """Report the pairs. May raise NoRoom, but only before it has reported any."""

    def split(self) -> Sequence[Task]:
        """Tasks on fewer rows that together report the same pairs."""


def split_by_rows(task: Any) -> list[Any]:
    """`Task.split` for a dataclass with a `region` and its `seconds`."""
    share = task.seconds / task.region.pairs
    parts = [part for part in task.region.split() if part.pairs]
    return [replace(task, region=part, seconds=share * part.pairs) for part in parts]


@dataclass(frozen=True, eq=False)
class Scheme:
    """A way to find the pairs within `radius`, with its predicted cost."""

    name: str
    radius: int
    failure: float  # Of missing any one such pair; 0 if there is a proof.
    rounds: int
    seconds: float  # Of all the tasks, on one core.
    candidates: float
    memory: int  # Bytes that a thread would like. It can do with fewer.
    tasks: Iterable[Task]  # Iterated once.


class Tally(Protocol):
    """Reduces batches. On a cluster each worker fills a blank, and only its summary travels."""

    def add(self, batch: Batch) -> None: ...

    def blank(self) -> Tally: ...

    def summary(self) -> Any: ...

    def merge(self, summary: Any, /) -> None: ...

    @property
    def bound(self) -> tuple[int, int] | None:
        """The (distance, i) past which no pair is wanted any more, if there is one."""


class Done(NamedTuple):
    """Work that has finished, all of whose pairs have been handed over."""

    seconds: float  # As predicted.
    candidates: int
