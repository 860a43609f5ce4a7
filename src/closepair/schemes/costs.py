"""What the kernels cost, in seconds on one core of a 2 GHz Xeon. Only the ratios steer the planner."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from closepair.engine import native

Amount = TypeVar("Amount", float, NDArray[np.float64])
Shape = TypeVar("Shape")

NANO = 1e-9
TASK = 150e-6  # The Python around one task.
MOVE_ROW = 10 * NANO  # To partitions, and from there into cache.
SORT_ROW = 8 * NANO  # Within a partition.
PROJECT_TERM = 1.5 * NANO
READ_WORD = 1.2 * NANO
CLOSE_WINDOWS = 20 * NANO  # A vector leaves the fast loop.
FETCH_PAIR = 60 * NANO
REPORT_PAIR = 20 * NANO
SCAN_PAIR = 15 * NANO  # A true pair in the scan.
STRANGERS_A_ROW = 4  # Lanes that a row is compared in even when its key is unique.


@dataclass(frozen=True)
class Quote(Generic[Shape]):
    """What a scheme of some shape would cost if the positions were independent."""

    seconds: float
    met: float  # Pairs with equal keys, over all rounds.
    shape: Shape


@dataclass(frozen=True)
class Speeds:
    compare: float  # Two windows.
    scan_word: float  # One word of one pair.
    slice_rows: int


_SPEEDS = {
    "avx512popcnt": Speeds(0.2 * NANO, 0.11 * NANO, 512),  # Estimated from its instruction count.
    "avx512bw": Speeds(0.45 * NANO, 0.11 * NANO, 512),
    "avx2": Speeds(0.7 * NANO, 0.24 * NANO, 256),
    "portable": Speeds(3.5 * NANO, 0.7 * NANO, 128),
}


def speeds() -> Speeds:
    return _SPEEDS[native.kernels().name]


def round_seconds(rows: int, met: Amount) -> Amount:
    """Sorting and comparing, for one round in which `met` pairs have equal keys."""
    return rows * SORT_ROW + (met + STRANGERS_A_ROW * rows) * speeds().compare


def move_seconds(rows: int) -> float:
    """One partition pass."""
    return TASK + rows * MOVE_ROW


def project_seconds(rows: int, terms: float, words: int) -> float:
    """Projecting onto one window. Memory is read a cache line at a time."""
    return rows * (terms * PROJECT_TERM + min(words, 8 * terms) * READ_WORD)
