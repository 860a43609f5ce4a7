"""What the kernels cost, in seconds on one core. Only the ratios steer the planner."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from closepair.engine import native

Amount = TypeVar("Amount", float, NDArray[np.float64])
Shape = TypeVar("Shape")

NANO = 1e-9
TASK = 60e-6  # The Python around one task.
MOVE_ROW = 6 * NANO  # Counting and scattering, to partitions.
SORT_ROW = 5 * NANO  # Within a partition.
PROJECT_TERM = 1.5 * NANO
READ_WORD = 0.8 * NANO
CLOSE_WINDOWS = 12 * NANO  # A vector leaves the fast loop.
FETCH_PAIR = 40 * NANO
REPORT_PAIR = 6 * NANO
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
    "avx512popcnt": Speeds(0.12 * NANO, 0.07 * NANO, 512),
    "avx512bw": Speeds(0.3 * NANO, 0.08 * NANO, 512),
    "avx2": Speeds(0.45 * NANO, 0.18 * NANO, 256),
    "portable": Speeds(2.0 * NANO, 0.45 * NANO, 128),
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
