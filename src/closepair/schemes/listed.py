"""Pairs that are few enough to be listed, and handed to a scorer one by one.

Each row of x is paired with a run of the rows of y. The pairs are numbered through all the runs,
and a task is a range of those numbers:

    row of x   0     1   2
    run of y   1 2   2   4 5 6
    number     0 1   2   3 4 5
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from closepair.engine.join import BATCH_PAIRS, Batch, Join, Numbering, Scorer
from closepair.engine.parallel import pieces
from closepair.engine.scheme import Scheme
from closepair.engine.worker import Worker
from closepair.runs import Counts

if TYPE_CHECKING:
    from typing_extensions import Self

_PAIRS_AT_ONCE = 4 * BATCH_PAIRS
_PAIRS_A_TASK = 1 << 20


@dataclass(frozen=True, eq=False)
class Runs:
    starts: Counts  # For each row of x, its first row of y.
    numbers: Counts  # For each row of x, the number of its first pair. The last entry is the total.

    def __len__(self) -> int:
        return int(self.numbers[-1])

    def spans(self, wanted: range) -> tuple[int, Counts, Counts]:
        """Return the wanted pairs' first row of x, and the starts and stops of their runs of y."""
        first = int(self.numbers.searchsorted(wanted.start, "right")) - 1
        last = int(self.numbers.searchsorted(wanted.stop))
        numbers = self.numbers[first : last + 1]
        bounds, shifts = (
            numbers.clip(wanted.start, wanted.stop),
            self.starts[first:last] - numbers[:-1],
        )
        return first, bounds[:-1] + shifts, bounds[1:] + shifts

    def candidates(self, wanted: range, radius: float) -> Iterator[Batch]:
        """Yield the wanted pairs. A subclass may leave out any that lie beyond the radius."""
        for some in (wanted[part] for part in pieces(len(wanted), _PAIRS_AT_ONCE)):
            first, starts, stops = self.spans(some)
            sizes = stops - starts
            i = np.arange(first, first + len(sizes), dtype=np.uint32).repeat(sizes)
            # Row numbers fit in 32 bits, so the sum is right even where its terms wrap round.
            j = (stops - sizes.cumsum()).astype(np.uint32).repeat(sizes)
            j += np.arange(len(some), dtype=np.uint32)
            yield Batch(i, j, i)


@dataclass(frozen=True)
class ListedPairs:
    numbers: range
    seconds: float

    def run(self, worker: Worker) -> None:
        for batch in worker.join.x.candidates(self.numbers, worker.control.radius):
            worker.report(batch)
        worker.candidates += len(self.numbers)

    def split(self) -> list[Self]:
        middle = len(self.numbers) // 2
        halves = self.numbers[:middle], self.numbers[middle:]
        return [replace(self, numbers=half, seconds=self.seconds / 2) for half in halves if half]


def every_pair(
    numbering: Numbering, is_one_side: bool, scorer: Scorer, pair_seconds: float
) -> tuple[Join[Any], Scheme]:
    """Return a scheme that scores each row of x with each of y, or if `is_one_side`, among x."""
    if len(numbering.y) > len(numbering.x):  # Each row of the long side is then read only once.
        numbering = replace(numbering, x=numbering.y, y=numbering.x, turned=True)
    rows = np.arange(len(numbering.x))
    starts = rows + 1 if is_one_side else np.zeros_like(rows)
    runs = Runs(starts, np.append(0, np.cumsum(len(numbering.y) - starts)))
    join, scheme = listed_scheme(runs, scorer, pair_seconds)
    return replace(join, numbering=numbering), scheme


def listed_scheme(runs: Runs, scorer: Scorer, pair_seconds: float) -> tuple[Join[Any], Scheme]:
    numbers = range(len(runs))
    size = min(_PAIRS_A_TASK, 1 + int(0.02 / pair_seconds))
    tasks = (numbers[part] for part in pieces(len(numbers), size))
    return Join(runs, range(1), scorer=scorer), Scheme(
        name="scan",
        seconds=len(numbers) * pair_seconds,
        candidates=len(numbers),
        memory=24 * _PAIRS_AT_ONCE,
        tasks=(ListedPairs(some, len(some) * pair_seconds) for some in tasks),
    )
