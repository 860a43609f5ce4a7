"""Runs of consecutive numbers, each given by its start and its size."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

Counts = NDArray[np.int64]


def spelled_out(starts: Counts, sizes: Counts) -> tuple[Counts, Counts]:
    """For the runs 5 6 and 9, each entry's run 0 0 1, and the entries 5 6 9."""
    run = np.repeat(np.arange(len(sizes)), sizes)
    return run, np.arange(len(run)) + (starts - np.cumsum(sizes) + sizes)[run]


def weighing(weights: Counts, most: int) -> list[slice]:
    """Cuts some items into runs that weigh about so much. Only a run's first item may add more."""
    starts = np.flatnonzero(np.diff(np.cumsum(weights) // most, prepend=-1)).tolist()
    return list(map(slice, starts, [*starts[1:], len(weights)]))
