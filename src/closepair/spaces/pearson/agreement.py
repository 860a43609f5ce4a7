"""Bounds the number of people at whom two variants with a strong r can disagree.

Look only at the n people who are called in both. If r is negative, count the other allele of one
variant. Let V be a row's sum of squared deviations. Call the row with the larger V the *leader*, a,
and the other b. For r >= t and s = sqrt(Vb / Va), the difference e = a - b has

    V(e) <= Va (1 + s^2 - 2 t s).

Allele counts are whole numbers, which keeps s near 1. The sum of products of deviations, which is
at least t s Va, equals 1 / n of a sum over pairs of people: a's step between them times b's step.
That product exceeds the square of b's step only if a steps by 2 and b by 1, and then it exceeds it
by 1. So t s Va <= s^2 Va + H, with H = (a's zeros) (a's twos) / n. The product is also at most
twice that square, so s >= t / 2. Together these give a lower bound on s, and so an upper bound W on
V(e).

The values of e are whole too. Let m be the whole number nearest to their mean, and let d be its
distance from that mean. Then

    n d <= sum |e - m| <= sum (e - m)^2 = V(e) + n d^2,

so d (1 - d) <= W / n, and the sum of |a - b - m| is at most W + n d^2. That also bounds the number
of people at whom a is not b + m. Losing people to b's gaps can only lower Va, so the leader's own
counts give the bound, whoever those people are.
"""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closepair.engine.parallel import for_each, pieces
from closepair.options import Options
from closepair.rows import Indices
from closepair.schemes.sets.choice import Offer, Promise
from closepair.spaces.pearson.standard import Floats

_SLACK = 1e-6  # For the rounding in a bound.
_ROWS_AT_ONCE = 1 << 14
_SHARES_GIVEN_UP = 1e-5, 1e-4, 1e-3, 0.01, 0.04, 0.1, 0.2, 0.5  # Of the rows, gappiest first.
_MORE_GAPS = 0.02  # Extra gaps at up to this share of the people hardly weaken the bound.


def most_apart(counts: Floats, lost: int, strength: float) -> Floats:
    """Return each leader's bound on sum |a - b - m|, if a partner lacks at most `lost` people.

    `counts` holds each row's zeros, ones and twos, in the shape (3, rows).
    """
    zeros, ones, twos = counts
    t, called = max(strength - _SLACK, _SLACK), zeros + ones + twos
    people = np.maximum(called - lost, 1)
    steps = zeros * twos / np.maximum(zeros + twos, people)

    def spread_of_difference(spread: Floats) -> Any:
        s = (t + np.sqrt(np.maximum(t * t - 4 * steps / np.maximum(spread, _SLACK), 0))) / 2
        return spread * np.maximum(2 * (1 - t), 1 + s * s - 2 * t * s)

    # As Va falls, the bound has one peak, where the root above reaches 0.
    whole = zeros + twos - (twos - zeros) ** 2 / np.maximum(called, 1)
    peak = np.clip(4 * steps / t**2, least_spread(counts, np.array(lost)), whole)
    most = np.maximum(spread_of_difference(whole), spread_of_difference(peak))
    apart: Floats = np.floor(
        2 * most / (1 + np.sqrt(np.maximum(1 - 4 * most / people, 0))) + _SLACK
    )
    return apart


def least_spread(counts: Floats, lost: NDArray[Any]) -> Floats:
    """Return the least V that each row can have once it has lost `lost` people.

    V is least if those who stay are a run of the sorted values. As that run moves, V is concave
    until either end meets another value, so only those places need trying.
    """
    zeros, ones, twos = counts
    staying = np.maximum(zeros + ones + twos - lost, 1)
    spare = zeros + ones + twos - staying
    squares: Any = np.inf
    for first in 0, spare, np.minimum(zeros, spare), (spare - twos).clip(min=0):
        low = np.clip(zeros - first, 0, staying)
        high = np.clip(twos - (spare - first), 0, staying)
        squares = np.minimum(squares, low + high - (high - low) ** 2 / staying)
    spreads: Floats = np.maximum(squares, 0)
    return spreads


def offers(counts: NDArray[Any], people: int, strength: float, options: Options) -> list[Offer]:
    """Return the planner's offers for rows with these counts, in the shape (rows, 3).

    The partner with the most gaps weakens every row's bound, so each further offer leaves more of
    the rows with many gaps to a scan.
    """
    gaps = np.sort(people - np.einsum("rv->r", counts).astype(np.int32))
    limits = [int(gaps[-1])]
    for share in _SHARES_GIVEN_UP:
        if (limit := int(gaps[int((1 - share) * len(gaps))])) < limits[-1] - _MORE_GAPS * people:
            limits.append(limit)
    return [partial(_promise, counts, people, strength, lost, options) for lost in limits]


def _promise(
    counts: NDArray[Any],
    people: int,
    strength: float,
    lost: int,
    options: Options,
    wanted: Indices | slice,
) -> Promise:
    counts = counts[wanted]
    shares = np.empty((7, len(counts)), np.float32)
    promise = Promise(shares[0], shares[1:4], *shares[4:])

    def work_out(rows: slice) -> None:
        zeros, ones, twos = own = counts[rows].T.astype(np.float64, order="C")
        gaps = people - zeros - ones - twos
        # Keys do not tell a row of 0 and 2 from its half, whose bound is far tighter.
        halved = np.where(ones == 0, [zeros, twos, ones], own)
        apart = np.where(gaps <= lost, most_apart(halved, lost, strength), people)
        outside = zeros + ones + twos - np.sort(own, axis=0)[::-1]
        promise.differing[rows] = apart / people
        promise.outside[:, rows] = (outside - apart) / np.maximum(people - apart, 1)
        promise.least_partner[rows] = (outside[0] - apart - 0.5) / people
        promise.members[rows], promise.gaps[rows] = outside[0] / people, gaps / people

    for_each(work_out, pieces(len(counts), _ROWS_AT_ONCE), options, 256 * _ROWS_AT_ONCE)
    return promise
