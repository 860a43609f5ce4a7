"""Sets of any members, scored by Jaccard's similarity: the intersection over the union.

It is Tanimoto's similarity, for rows that list their members instead of holding bits. A division of
whole numbers is rounded once, like the threshold itself, so 4 / 5 reaches 0.8.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from closepair import spill
from closepair.engine import native
from closepair.engine.join import Batch, Numbers, Scorer
from closepair.engine.sets import SetRows, common_members
from closepair.options import Options
from closepair.rows import Indices
from closepair.runs import weighing
from closepair.schemes.costs import NANO
from closepair.schemes.listed import every_pair
from closepair.schemes.rarest import Block, SortedSets
from closepair.spaces.base import Later, Measure, Metric, Space, Sweep
from closepair.spaces.parts import Part
from closepair.spaces.sharing import SHARING_ANYTHING, first_pairs, next_radius

_METRIC = Metric("jaccard", 1.0, np.float64(1), partial(np.subtract, 1), only_copies_at_zero=True)
_SLACK = 1e-9  # For the rounding in a bound.
_MEMBERS_AT_ONCE = 1 << 21
_LISTED_PAIR, _LISTED_MEMBER = 60 * NANO, 1 * NANO


@dataclass(frozen=True, eq=False)
class JaccardSpace(Space):
    """Rows that are sets, none of which may be empty."""

    sets: SetRows

    @property
    def metric(self) -> Metric:
        return _METRIC

    def __len__(self) -> int:
        return len(self.sets)

    def take(self, rows: Indices | slice) -> JaccardSpace:
        return JaccardSpace(self.sets.take(rows))

    def first_copies(self) -> Numbers:
        """Find copies by the sums of their members, and confirm each, since sums can collide."""
        rows = np.arange(len(self), dtype=np.uint32)
        first = native.first_identical(self.sets.sets.sums.take(self.sets.rows)[:, None])
        copies = rows[first != rows]
        for i, j, _ in _Scorer(self.sets, self.sets)(Batch(first[copies], copies, copies), 0):
            rows[j] = i
        return rows

    def against(self, other: JaccardSpace | None, options: Options) -> Jaccard:
        return Jaccard(self, other, options)

    @property
    def pair_seconds(self) -> float:
        whole = self.sets.sets
        return _LISTED_PAIR + _LISTED_MEMBER * len(whole.members) / max(1, len(whole))


class Jaccard(Measure):
    def __init__(self, x: JaccardSpace, y: JaccardSpace | None, options: Options) -> None:
        self._x, self._y, self._options = x, y, options
        self._all = Part.of_all(len(x), None if y is None else len(y))
        self._scorer = _Scorer(x.sets, (x if y is None else y).sets)

    @property
    def scorer(self) -> Scorer:
        return self._scorer

    def sweep(self, radius: float) -> Sweep:
        if not self._all.region.pairs:
            return Sweep(radius, [])
        if radius >= _METRIC.farthest or self._options.method == "scan":
            numbering, seconds = self._all.numbering, self._x.pair_seconds
            return Sweep(radius, [every_pair(numbering, self._y is None, self._scorer, seconds)])
        y = None if self._y is None else SortedSets.of(self._y.sets)
        whole = Block(SortedSets.of(self._x.sets), y, max(_SLACK, 1 - radius - _SLACK), y is None)
        return Sweep(radius, map(self._later, whole.split(self._options)))

    def next_sweep(self, proved: float, cap: float) -> Sweep:
        radius = next_radius(self._all.region, proved, cap)
        sweep = self.sweep(min(radius, SHARING_ANYTHING))
        sweep.radius = radius
        return sweep

    def seed_pairs(self, count: int) -> Batch:
        return first_pairs(self._all.region, count, self._scorer)

    def _later(self, block: Block) -> Later:
        return Later(block.estimate, lambda: [block.scheme(self._scorer, self._options)])


@dataclass(frozen=True, eq=False)
class _Scorer:
    x: SetRows
    y: SetRows

    def __call__(self, batch: Batch, radius: float) -> Iterator[Batch]:
        x, y = self.x.take(batch.i), self.y.take(batch.j)
        sizes = x.sizes + y.sizes
        for part in weighing(x.weights + y.weights, _MEMBERS_AT_ONCE):
            common = common_members(x.take(part), y.take(part), max(0, 1 - radius - _SLACK))
            spill.release()
            similarity = common / (sizes[part] - common)
            found = Batch(batch.i[part], batch.j[part], similarity)
            yield found.take(np.flatnonzero(1 - similarity <= radius))
