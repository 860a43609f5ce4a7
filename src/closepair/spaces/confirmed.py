"""Rows whose close pairs were settled beforehand, by a check too slow to be a scorer.

The rows fall into groups of copies, and a sparse matrix holds the close pairs of groups. No other
pair has a score.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.sparse

from closepair.engine import native
from closepair.engine.join import Batch, Numbering, Numbers, Scorer
from closepair.options import Options
from closepair.rows import Indices
from closepair.schemes import costs
from closepair.schemes.listed import Runs, listed_scheme
from closepair.spaces.base import Measure, Metric, Space, Sweep

if TYPE_CHECKING:
    from typing_extensions import Self

_PAIR_SECONDS = 100 * costs.NANO
_FEW_PAIRS = 4096


@dataclass(frozen=True, eq=False)
class ConfirmedSpace(Space):
    groups: Numbers  # The group of each row.
    scores: Any  # For two groups, their distance plus 1, so that 0 can stand for no pair.
    farthest: int

    @classmethod
    def of(cls, groups: Numbers, pairs: Batch, farthest: int) -> Self:
        """Build the space from the close `pairs` of groups, each of which must be listed once.

        Every group's number must be below the number of rows.
        """
        i, j, distances = pairs
        size = len(groups)
        upper = scipy.sparse.csr_array((distances.astype(np.int64) + 1, (i, j)), (size, size))
        return cls(groups, upper + upper.T + scipy.sparse.eye_array(size, dtype=np.int64), farthest)

    @property
    def metric(self) -> Metric:
        return Metric("hamming", self.farthest)

    def __len__(self) -> int:
        return len(self.groups)

    def take(self, rows: Indices | slice) -> Self:
        return replace(self, groups=self.groups[rows])

    def first_copies(self) -> Numbers:
        return native.first_identical(self.groups.astype(np.uint64)[:, None])

    def against(self, other: ConfirmedSpace | None, options: Options) -> Measure:
        return _Confirmed(self, other)

    def scan_seconds(self, other: ConfirmedSpace) -> float:
        return (len(self) + len(other)) * _PAIR_SECONDS

    @property
    def few_pairs(self) -> int:
        return _FEW_PAIRS

    @property
    def pair_seconds(self) -> float:
        return _PAIR_SECONDS


class _Confirmed(Measure):
    def __init__(self, x: ConfirmedSpace, y: ConfirmedSpace | None) -> None:
        self._x, self._y, self._within = x, x if y is None else y, y is None

    @property
    def scorer(self) -> Scorer:
        return _Scorer(self._x, self._y)

    def sweep(self, radius: float) -> Sweep:
        pairs = self._x.scores[self._x.groups][:, self._y.groups].tocoo()
        i, j = (rows.astype(np.uint32) for rows in pairs.coords)
        i, j = (i[i < j], j[i < j]) if self._within else (i, j)
        if not len(i):
            return Sweep(radius, [])
        # The join pairs row n only with row n, and the numbering turns that into (i[n], j[n]).
        runs = Runs(np.arange(len(i)), np.arange(len(i) + 1))
        join, scheme = listed_scheme(runs, self.scorer, _PAIR_SECONDS)
        return Sweep(radius, [(replace(join, numbering=Numbering(i, j)), scheme)])

    def next_sweep(self, proved: float, cap: float) -> Sweep:
        return self.sweep(cap)


@dataclass(frozen=True, eq=False)
class _Scorer:
    x: ConfirmedSpace
    y: ConfirmedSpace

    def __call__(self, batch: Batch, radius: float) -> Iterator[Batch]:
        if batch.size:
            found = np.ravel(self.x.scores[self.x.groups[batch.i], self.y.groups[batch.j]]) - 1
            is_close = (found >= 0) & (found <= radius)
            yield batch._replace(score=found.astype(np.uint32)).take(is_close)
