"""The distribution of the distance between two rows whose bits differ independently.

SciPy has all this, but takes longer to import than many a search takes to run.
"""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

Chances = NDArray[np.float64]

_NEVER = 1e-300  # Stands for a chance of 0, which has no logarithm.


def log_choose(count: int) -> Chances:
    """Return log C(count, k) for k from 0 to `count`."""
    k = np.arange(1.0, count + 1)
    return np.concatenate([[0.0], np.log((count + 1 - k) / k).cumsum()])


def _log_spread(bits: int, differ: float) -> Chances:
    distance = np.arange(bits + 1)
    apart, alike = math.log(max(differ, _NEVER)), math.log(max(1 - differ, _NEVER))
    logs: Chances = log_choose(bits) + distance * apart + (bits - distance) * alike
    return logs


@lru_cache(maxsize=4)
def _log_within(bits: int, differ: float) -> Chances:
    chances: Chances = np.logaddexp.accumulate(_log_spread(bits, differ))
    return chances


def spread(bits: int, differ: float) -> Chances:
    """Return the chance of each distance up to `bits`, if each bit differs with chance `differ`."""
    return np.exp(_log_spread(bits, differ))


def beyond(bits: int, differ: float, radius: int) -> float:
    """Return the chance of a distance above `radius`."""
    return min(1.0, float(spread(bits, differ)[radius + 1 :].sum()))


def radius_holding(bits: int, differ: float, failure: float) -> int:
    """Return the least radius that the distance exceeds with a chance of `failure` or less."""
    return max(0, bits - 1 - radius_unreached(bits, 1 - differ, failure, 1))


def radius_unreached(bits: int, differ: float, failure: float, pairs: int) -> int:
    """Return the largest radius that any of `pairs` pairs falls within with a chance <= `failure`.

    That chance is taken from the union bound. Return -1 if even a distance of 0 is too likely.
    """
    allowed = math.log(failure) - math.log(pairs)
    return int(_log_within(bits, differ).searchsorted(allowed, "right")) - 1
