"""What the kernels cost, in seconds on one core of a 2 GHz Xeon. Only the ratios matter."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from closepair.engine import native
from closepair.engine.join import Region

Amount = TypeVar("Amount", float, NDArray[np.float64])
Shape = TypeVar("Shape")

NANO = 1e-9
TASK = 150e-6  # The Python around one task.
MOVE_ROW = 10 * NANO  # Moving a row to its partition, and from there into cache.
_ROWS_MOVED_FAST = 1e7
_SLOWEST_MOVE = 3  # Times MOVE_ROW, from about 100 million rows on.
SORT_ROW = 8 * NANO  # Sorting a row within its partition.
SIFT_ROW = 8 * NANO
LONERS_KEPT = 0.06  # The share of rows with a unique key that the Bloom filter lets through.
_CACHED_KEYS = 1.2e6
PROJECT_TERM = 1.5 * NANO
READ_WORD = 1.2 * NANO
CLOSE_WINDOWS = 25 * NANO  # Two close windows take their vector out of the fast loop.
EARLIER_MASK = 0.2 * NANO  # Testing whether close windows met under one earlier mask.
MOST_EARLIER_MASKS = 64  # Elimination replaces those tests, at the cost of at most so many.
FIND_ROWS = 150 * NANO  # Finding which rows two windows came from.
FETCH_PAIR = 25 * NANO  # Fetching two rows, before their words are read.
REPORT_PAIR = 25 * NANO
SCAN_PAIR = 30 * NANO  # Reporting a true pair in the scan.
LEAST_COMPARISONS_A_ROW = 4  # Lanes that a row is compared in even when its key is unique.


@dataclass(frozen=True)
class Estimate(Generic[Shape]):
    """What a scheme of some shape would cost if the positions were independent."""

    seconds: float
    met: float  # Pairs with equal keys, over all rounds.
    shape: Shape


class Speeds(NamedTuple):
    compare: float  # Seconds to compare two windows.
    scan_word: float  # Seconds to scan one word of one pair.
    slice_rows: int


_SPEEDS = {
    "avx512popcnt": Speeds(0.2 * NANO, 0.11 * NANO, 512),  # Estimated from its instruction count.
    "avx512bw": Speeds(0.45 * NANO, 0.11 * NANO, 512),
    "avx2": Speeds(0.7 * NANO, 0.24 * NANO, 256),
    "portable": Speeds(2.8 * NANO, 0.95 * NANO, 128),
}


def speeds() -> Speeds:
    return _SPEEDS[native.kernels().name]


def round_seconds(rows: int, met: Amount) -> Amount:
    """Estimate the time to sort and compare in one round in which `met` pairs have equal keys."""
    return rows * SORT_ROW + (met + LEAST_COMPARISONS_A_ROW * rows) * speeds().compare


def move_seconds(rows: int) -> float:
    """Estimate one partition pass. Very many rows make its segments short, and force ranges."""
    return TASK + rows * MOVE_ROW * min(max(1.0, rows / _ROWS_MOVED_FAST) ** 0.5, _SLOWEST_MOVE)


def sift_seconds(region: Region) -> float:
    """Estimate the time to drop the rows with unique keys. A large filter outgrows the cache."""
    keys = len(region.x) if region.y is None else min(len(region.x), len(region.y))
    return region.rows * SIFT_ROW * (1 + keys / _CACHED_KEYS)


def sifted_round_seconds(region: Region, met: NDArray[np.float64]) -> NDArray[np.float64]:
    """Estimate a round that first drops the rows with unique keys, its pass included."""
    kept = np.minimum(1, LONERS_KEPT + 2 * met / region.rows)
    grouping = region.rows * (SIFT_ROW + MOVE_ROW) + round_seconds(region.rows, 0.0)
    return 2 * TASK + sift_seconds(region) + kept * grouping + met * speeds().compare


def project_seconds(rows: int, terms: float, words: int) -> float:
    """Estimate the time to project rows onto a window. Memory is read a cache line at a time."""
    return rows * (terms * PROJECT_TERM + min(words, 8 * terms) * READ_WORD)
