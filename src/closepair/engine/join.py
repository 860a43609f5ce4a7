"""What the engine is given, a join, and what it hands back: batches of scored pairs."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence, Sized
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from closepair.locks import cached_property
from closepair.rows import Indices, Rows

if TYPE_CHECKING:
    from typing_extensions import TypeVar

    JoinedRows = TypeVar("JoinedRows", bound=Sized, default=Rows)
else:
    from typing import TypeVar

    JoinedRows = TypeVar("JoinedRows")

ANY_ROW = 2**32 - 1
BATCH_PAIRS = 1 << 15

Numbers = NDArray[np.uint32]
Bound = tuple[float, int]  # A (distance, i) past which no pair is wanted.
# Scores candidates, and gives back those within a radius, a piece at a time.
Scorer = Callable[["Batch", float], Iterable["Batch"]]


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
        """Return smaller regions that hold each of these pairs once."""
        if self.y is not None and len(self.y) > len(self.x):
            return [Region(self.x, half) for half in _halves(self.y)]
        low, high = _halves(self.x)
        if self.y is None:
            return [Region(low), Region(low, high), Region(high)]
        return [Region(low, self.y), Region(high, self.y)]


def _halves(rows: range) -> tuple[range, range]:
    return rows[: len(rows) // 2], rows[len(rows) // 2 :]


@dataclass(frozen=True, eq=False)
class Numbering:
    """The numbers that the rows of a join have in the answer, if they were chosen or sorted."""

    x: Numbers
    y: Numbers
    within: bool = False  # Both sides come from one input, so the lower number goes first.
    turned: bool = False  # The join's x comes from the second input.

    def __call__(self, batch: Batch) -> Batch:
        i, j = self.x.take(batch.i), self.y.take(batch.j)
        if self.within:
            return Batch(np.minimum(i, j), np.maximum(i, j), batch.score)
        return Batch(j, i, batch.score) if self.turned else Batch(i, j, batch.score)


@dataclass(frozen=True, eq=False)
class Join(Generic[JoinedRows]):
    """The rows to pair: x with y, or x with itself. They are bits, unless a task knows better."""

    x: JoinedRows
    y: JoinedRows | None = None
    # Row j of y stands for row j of x, as its complement does, so only i < j is wanted.
    mirrored: bool = False
    numbering: Numbering | None = None
    # With a scorer these rows are only a filter. Without, their distance is the score.
    scorer: Scorer | None = None
    # What becomes of the scored pairs, if this join is only a part of a larger problem.
    then: Callable[[Batch], Batch] | None = None

    @property
    def other(self) -> JoinedRows:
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
        """Return how many of a region's pairs are wanted."""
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

    i: Numbers
    j: Numbers
    score: NDArray[Any]  # As the measure gives it: a distance in uint32, or an r in float64.

    @property
    def size(self) -> int:
        return len(self.i)

    def take(self, which: Indices | NDArray[np.bool_] | slice) -> Batch:
        return Batch(self.i[which], self.j[which], self.score[which])

    @staticmethod
    def concatenate(batches: Sequence[Batch]) -> Batch:
        if len(batches) == 1:
            return batches[0]
        if not batches:
            return Batch(*np.empty((3, 0), np.uint32))
        return Batch(*(np.concatenate(columns) for columns in zip(*batches, strict=True)))


class Reducer(Protocol):
    """Reduces batches. On a cluster each worker fills a blank, and only its summary travels."""

    def add(self, batch: Batch) -> None: ...

    def blank(self) -> Reducer: ...

    def summary(self) -> Any: ...

    def merge(self, summary: Any, /) -> None: ...

    @property
    def bound(self) -> Bound | None:
        """The point past which no pair is wanted any more, or None if all still are."""


class Done(NamedTuple):
    """Work that has finished, all of whose pairs have been handed over."""

    seconds: float  # The time that was predicted for it.
    candidates: int
