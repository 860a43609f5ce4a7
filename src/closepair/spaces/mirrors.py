"""The Hamming distance of two pictures, when either may be flipped or turned by quarters.

A row is a picture's eight hashes, the upright one first. Two rows have 16 comparisons: each hash of
one with the upright hash of the other. The least is their distance, and only the first comparison
that reaches it reports the pair.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from closepair.contents import POSES
from closepair.engine.join import Batch, Join, Scorer
from closepair.options import Options
from closepair.rows import Rows, Words
from closepair.spaces.base import Measure, Metric, Sweep
from closepair.spaces.hamming import strategy_for
from closepair.spaces.packed import PackedSpace

_STEPS = 32  # A search for the closest pairs crosses the width of a hash in this many steps.


class MirrorsSpace(PackedSpace):
    @property
    def metric(self) -> Metric:
        return Metric("hamming", self.rows.length // POSES)

    def against(self, other: MirrorsSpace | None, options: Options) -> Mirrors:
        return Mirrors(self.join(other), options)


class Mirrors(Measure):
    def __init__(self, join: Join, options: Options) -> None:
        self._bits = bits = join.x.length // POSES
        x, y = (side.words.reshape(len(side), POSES, bits // 64) for side in (join.x, join.other))

        def posed(hashes: Words) -> Rows:
            return Rows(hashes.reshape(-1, bits // 64), bits)

        def upright(hashes: Words) -> Rows:
            return Rows(np.ascontiguousarray(hashes[:, 0]), bits)

        within, self._scorer = join.y is None, _PairScorer(x, y)
        joins = [Join(posed(x), upright(y), scorer=_PoseScorer(x, y, within, turned=False))]
        if not within:
            joins.append(Join(posed(y), upright(x), scorer=_PoseScorer(x, y, within, turned=True)))
        self._parts = [(part, strategy_for(part, options)) for part in joins if join.pairs]

    @property
    def scorer(self) -> Scorer:
        return self._scorer

    def sweep(self, radius: float) -> Sweep:
        reach = int(min(radius, self._bits))
        return Sweep(radius, [(join, strategy.scheme(reach)) for join, strategy in self._parts])

    def next_sweep(self, proved: float, cap: float) -> Sweep:
        """Widen the radius in short steps, since every candidate has to be scored."""
        return self.sweep(min(cap, proved + self._bits // _STEPS))


def _compared(a: Words, b: Words) -> NDArray[np.uint32]:
    """Return the 16 distances of each pair: the poses of a first, then those of b."""
    differences = np.concatenate([a ^ b[:, :1], b ^ a[:, :1]], axis=1)
    distances: NDArray[np.uint32] = np.bitwise_count(differences).sum(axis=2, dtype=np.uint32)
    return distances


@dataclass(frozen=True, eq=False)
class _PairScorer:
    x: Words
    y: Words

    def __call__(self, batch: Batch, radius: float) -> Iterator[Batch]:
        least = _compared(self.x[batch.i], self.y[batch.j]).min(axis=1)
        yield batch._replace(score=least).take(least <= radius)


@dataclass(frozen=True, eq=False)
class _PoseScorer:
    """Turns pairs of a posed hash and an upright one into pairs of pictures, each only once."""

    x: Words  # Shape (rows, poses, words).
    y: Words
    within: bool
    turned: bool  # Whether it is the rows of y that come in every pose.

    def __call__(self, batch: Batch, radius: float) -> Iterator[Batch]:
        (posed, pose), upright = np.divmod(batch.i, np.uint32(POSES)), batch.j
        is_second = posed > upright if self.within else np.full(batch.size, self.turned)
        i, j = np.where(is_second, upright, posed), np.where(is_second, posed, upright)
        distances = _compared(self.x[i], self.y[j])
        least, is_owner = (
            distances.min(axis=1),
            distances.argmin(axis=1) == POSES * is_second + pose,
        )
        is_pair = (i != j) | (not self.within)
        yield Batch(i, j, least).take(is_owner & is_pair & (least <= radius))
