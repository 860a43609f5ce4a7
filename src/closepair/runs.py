"""Runs of consecutive numbers, each given by its start and its size."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

Counts = NDArray[np.int64]


def spelled_out(starts: Counts, sizes: Counts) -> tuple[Counts, Counts]:
    """Return the run that each number belongs to, and the numbers themselves.

    The starts [5, 9] with the sizes [2, 1] give the runs [0, 0, 1] and the numbers [5, 6, 9].
    """
    run = np.repeat(np.arange(len(sizes)), sizes)
    return run, np.arange(len(run)) + (starts - np.cumsum(sizes) + sizes)[run]


def weighing(weights: Counts, most: int) -> list[slice]:
    """Cut the items into consecutive slices that each weigh about `most`.

    Without its first item, each slice weighs less than `most`.
    """
    starts = np.flatnonzero(np.diff(np.cumsum(weights) // most, prepend=-1)).tolist()
    return list(map(slice, starts, [*starts[1:], len(weights)]))
