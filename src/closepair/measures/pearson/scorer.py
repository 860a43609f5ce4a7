"""The check that every candidate must pass: its r, in double precision, from the user's numbers."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closepair.engine.join import Batch, Numbers
from closepair.engine.parallel import pieces
from closepair.measures.pearson.standard import Floats

DECIMALS = 14  # The rest is rounding, which would hide ties and make copies 0.9999999999999998.
TOLERANCE = 1e-13  # A pair this near a threshold is on it.

Allowed = Callable[[Numbers, Numbers], NDArray[np.bool_]]


def strengths(sign: int, r: NDArray[Any]) -> Any:
    """How well each r suits the sign that is sought: 1, -1, or 0 for either."""
    return sign * r if sign else np.abs(r)


def distances(sign: int, r: Floats) -> Any:
    return 1 - strengths(sign, r)


@dataclass(frozen=True, eq=False)
class Scorer:
    x: Any  # Both `Standard`, or both `Genotypes`.
    y: Any
    x_rows: Numbers  # The row of x that each number in a batch stands for.
    y_rows: Numbers
    sign: int
    allowed: Allowed | None  # Which pairs count, if not all.
    k: int | None  # How many pairs are wanted, if only the strongest are.
    pairwise: bool = False  # Whether the pairs have gaps to leave out.
    # A search for one sign of two also meets pairs of the other, and must leave them to it.
    only_sign: int = 0

    def __call__(self, batch: Batch, radius: float) -> Iterator[Batch]:
        if self.allowed:
            batch = batch.take(self.allowed(batch.i, batch.j))
        correlations = self.x.pairwise_correlations if self.pairwise else self.x.correlations
        least = 1 - radius - TOLERANCE
        for part in pieces(batch.size, self.x.pairs_between_polls):
            i, j, _ = batch.take(part)
            r = correlations(self.x_rows.take(i), self.y, self.y_rows.take(j))
            near = np.flatnonzero(strengths(self.sign, r) >= least - TOLERANCE)
            r = np.clip(r[near].round(DECIMALS), -1, 1) + 0.0  # Adding turns -0.0 into 0.0.
            wanted = strengths(self.sign, r) >= least
            if self.only_sign:
                wanted &= (r < 0) == (self.only_sign < 0)
            yield Batch(i[near], j[near], r).take(wanted)
