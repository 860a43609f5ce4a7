"""The Hamming distance of two pictures, when either may be flipped or turned by quarters.

A row is a picture's eight hashes, the upright one first. Two rows have 16 comparisons: each hash of
one with the upright hash of the other. The least is their distance, and only the first comparison
that reaches it reports the pair.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from closepair.engine.join import Batch, Join
from closepair.measures.base import Measure, Sweep
from closepair.measures.hamming import strategy_for
from closepair.options import Options
from closepair.rows import Rows, Words
from closepair.vectors import POSES

_STEPS = 32  # From no distance to the whole width.


class Mirrors(Measure):
    def __init__(self, join: Join, options: Options) -> None:
        self.farthest = bits = join.x.length // POSES
        x, y = (side.words.reshape(len(side), POSES, bits // 64) for side in (join.x, join.other))

        def posed(hashes: Words) -> Rows:
            return Rows(hashes.reshape(-1, bits // 64), bits)

        def upright(hashes: Words) -> Rows:
            return Rows(np.ascontiguousarray(hashes[:, 0]), bits)

        within = join.y is None
        joins = [Join(posed(x), upright(y), scorer=_Scorer(x, y, within, turned=False))]
        if not within:
            joins.append(Join(posed(y), upright(x), scorer=_Scorer(x, y, within, turned=True)))
        self._parts = [(part, strategy_for(part, options)) for part in joins if join.pairs]

    def sweep(self, radius: float) -> Sweep:
        reach = int(min(radius, self.farthest))
        return Sweep(radius, [(join, strategy.scheme(reach)) for join, strategy in self._parts])

    def next_sweep(self, proved: float, cap: float) -> Sweep:
        """In short steps, since every candidate has to be scored."""
        return self.sweep(min(cap, proved + self.farthest // _STEPS))


@dataclass(frozen=True, eq=False)
class _Scorer:
    x: Words  # Shape (rows, poses, words).
    y: Words
    within: bool
    turned: bool  # Whether it is the rows of y that come in every pose.

    def __call__(self, batch: Batch, radius: float) -> Iterator[Batch]:
        (posed, pose), upright = np.divmod(batch.i, np.uint32(POSES)), batch.j
        is_second = posed > upright if self.within else np.full(batch.size, self.turned)
        i, j = np.where(is_second, upright, posed), np.where(is_second, posed, upright)
        a, b = self.x[i], self.y[j]
        differences = np.concatenate([a ^ b[:, :1], b ^ a[:, :1]], axis=1)
        distances = np.bitwise_count(differences).sum(axis=2, dtype=np.uint32)
        least, is_owner = (
            distances.min(axis=1),
            distances.argmin(axis=1) == POSES * is_second + pose,
        )
        is_pair = (i != j) | (not self.within)
        yield Batch(i, j, least).take(is_owner & is_pair & (least <= radius))
