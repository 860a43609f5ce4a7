"""The running times of the closest-pair theorems."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Literal, NamedTuple

import numpy as np

from closepair.errors import InputError
from closepair.theory.bounds import (
    argmin,
    ball_exponent,
    check_range,
    entropy,
    gv_bound,
    hamming_bound,
    zyablov_bound,
)

Shifts = Literal["random", "ball", "cosets"]
Bound = Literal["gv", "zyablov"]

SHIFTS: tuple[Shifts, ...] = ("random", "ball", "cosets")
BOUNDS: tuple[Bound, ...] = ("gv", "zyablov")
TABLE_DELTAS = (0.01, 0.025, 0.05, 0.075, 0.1, 0.125, 0.133)


def exponent(
    delta: float,
    *,
    shifts: Shifts = "random",
    bound: Bound = "gv",
    delta2: float | None = None,
    epsilon: float | None = None,
) -> float:
    """Return the c for which decoding takes about 2^(c m) rounds.

    The code's rate R meets `bound`. The formula depends on `shifts`, `delta2` and `epsilon`:

    random    1 - R(delta) - delta
    ball      H(1 - R(delta)), or 1 if the rate is below one half
    cosets    1 - R(delta)
    delta2    gapped: 1 - R(delta2) - delta - (1 - delta) H((delta2 - delta) / (2 - 2 delta))
    epsilon   unknown distance: 1 - R((1 + epsilon) delta) - delta H((1 - epsilon) / 2)
    """
    check_range("delta", delta, 0, 0.5)
    if bound not in BOUNDS:
        raise InputError(f"bound must be 'gv' or 'zyablov', not {bound!r}")
    check_shifts(shifts)
    if [shifts != "random", delta2 is not None, epsilon is not None].count(True) > 1:
        raise InputError("delta2 and epsilon are separate theorems, both for random shifts")
    rate = gv_bound if bound == "gv" else zyablov_bound
    if delta2 is not None:
        check_range("delta2", delta2, delta, 1)
        slack = (1 - delta) * entropy((delta2 - delta) / (2 - 2 * delta))
        return 1 - rate(delta2) - delta - slack
    if epsilon is not None:
        check_range("epsilon", epsilon, 0, 1)
        return 1 - rate((1 + epsilon) * delta) - delta * entropy((1 - epsilon) / 2)
    cosets = 1 - rate(delta)
    return {"random": cosets - delta, "ball": ball_exponent(cosets), "cosets": cosets}[shifts]


def best_delta2(delta: float, limit: float = 0.5, *, bound: Bound = "gv") -> float:
    """Return the code distance from `delta` to `limit` with the least gapped exponent.

    The best decoding radius is half of it. The exponent dips just above `delta`, rises, and may
    fall lower still towards one half, so the whole range is searched.
    """
    check_range("delta", delta, 0, 0.5)
    check_range("limit", limit, delta, 1)

    def gapped(delta2: float) -> float:
        return exponent(delta, delta2=delta2, bound=bound)

    grid = [delta, *(delta + (limit - delta) * np.geomspace(1e-9, 1, 200)[:-1]).tolist(), limit]
    at = int(np.argmin([gapped(delta2) for delta2 in grid]))
    around = grid[max(at - 1, 0) : at + 2]
    return min(grid[at], argmin(gapped, around[0], around[-1]), key=gapped)


class TableRow(NamedTuple):
    """Each length is m / log n at one bound. There the main algorithm takes time n^exponent."""

    delta: float
    hamming_length: float
    hamming_exponent: float
    gv_length: float
    gv_exponent: float


def table(deltas: Iterable[float] = TABLE_DELTAS) -> list[TableRow]:
    """Return the paper's Table 1: the time when n rows are as dense as each bound allows."""
    rows = []
    for delta in deltas:
        rounds = exponent(delta)
        lengths = [1 / r if r else float("inf") for r in (hamming_bound(delta), gv_bound(delta))]
        rows.append(TableRow(delta, *(cell for m in lengths for cell in (m, 1 + rounds * m))))
    return rows


def check_shifts(shifts: object) -> None:
    if shifts not in SHIFTS:
        raise InputError(f"shifts must be 'random', 'ball' or 'cosets', not {shifts!r}")
