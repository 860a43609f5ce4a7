"""The check that every candidate must pass: its r, in double precision, from the user's numbers."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closepair.engine import native
from closepair.engine.join import Batch, Numbers
from closepair.engine.parallel import pieces
from closepair.spaces.pearson.standard import Floats

# Further digits are rounding error, which would hide ties and give copies 0.9999999999999998.
DECIMALS = 14
TOLERANCE = 1e-13  # A pair this near a threshold counts as reaching it.


@dataclass(frozen=True)
class Strength:
    """Which correlations are sought. A pair's distance is 1 minus its strength."""

    sign: int  # 1 for a high r, -1 for a low one, or 0 for either.
    is_squared: bool = False  # Whether the score is r^2, and not r.
    least: float = 0.0  # No weaker pair is wanted, even among the top k.

    def of(self, r: NDArray[Any]) -> Any:
        return self.sign * r if self.sign else np.abs(r)

    def distances(self, scores: NDArray[Any]) -> Any:
        return 1 - (np.sqrt(scores) if self.is_squared else self.of(scores))


@dataclass(frozen=True, eq=False)
class Scorer:
    x: Any  # Both `Standard`, or both `Genotypes`.
    y: Any
    x_rows: Numbers  # The row of x that each number in a batch stands for.
    y_rows: Numbers
    strength: Strength
    skips: bool  # Whether a pair's gaps are left out. Otherwise they hold the row's mean.
    # When each sign has its own search, this is the sign to keep. A search also meets pairs of the
    # other sign, which would otherwise be reported twice.
    only_sign: int = 0
    screens: bool = True  # False if its pairs have been through `screened` already.

    def __call__(self, batch: Batch, radius: float) -> Iterator[Batch]:
        least = 1 - radius - TOLERANCE
        for part in pieces(batch.size, self.x.pairs_between_polls):
            i, j, _ = self.screened(batch.take(part), least)
            r = self._correlations(self.x_rows.take(i), self.y_rows.take(j))
            near = np.flatnonzero(self.strength.of(r) >= least - TOLERANCE)
            r = np.clip(r[near].round(DECIMALS), -1, 1) + 0.0  # Adding turns -0.0 into 0.0.
            wanted = self.strength.of(r) >= least
            if self.only_sign:
                wanted &= (r < 0) == (self.only_sign < 0)
            yield Batch(i[near], j[near], r * r if self.strength.is_squared else r).take(wanted)

    def screened(self, pairs: Batch, least: float) -> Batch:
        """Drop the pairs of genotypes that a cheap screen shows to be weaker than `least`."""
        if self.x.fills_gaps or least <= 0 or not self.screens:
            return pairs
        return pairs.take(native.screen(*self.counted, pairs.i, pairs.j, least))

    @property
    def counted(self) -> tuple[native.Counted, native.Counted]:
        x, y = self.x, self.y
        return (x.calls, x.counts, self.x_rows), (y.calls, y.counts, self.y_rows)

    def _correlations(self, i: Numbers, j: Numbers) -> Floats:
        if not self.skips or not self.x.fills_gaps:
            return np.asarray(self.x.correlations(i, self.y, j))
        r, has_gaps = np.empty(len(i)), self.x.gaps[i] + self.y.gaps[j] > 0
        r[has_gaps] = self.x.pairwise_correlations(i[has_gaps], self.y, j[has_gaps])
        r[~has_gaps] = self.x.correlations(i[~has_gaps], self.y, j[~has_gaps])
        return r
