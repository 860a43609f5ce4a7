"""Turns whatever the user passed into a join, and row numbers back into the user's records."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from closepair.engine.join import Batch, Join
from closepair.io.read import as_vectors
from closepair.io.vectors.pairing import alike
from closepair.results import Pairs, Report, SimilarPairs
from closepair.rows import Indices, Rows
from closepair.vectors import Vectors


class Inputs(NamedTuple):
    """The user's tables, and the join of those of their records that hold a vector."""

    x: Vectors
    y: Vectors  # The same as x in a self-join.
    join: Join

    @classmethod
    def of(cls, x: Any, y: Any = None) -> Inputs:
        x = as_vectors(x)
        if y is None:
            return cls(x, x, Join(_searched(x)))
        x, y = alike(x, as_vectors(y))
        return cls(x, y, Join(_searched(x), _searched(y)))

    def pairs(self, batch: Batch, report: Report, by_nearness: bool = False) -> Pairs:
        distances = batch.score.astype(np.uint32, copy=False).view(np.int32)
        return Pairs(*self._shared(batch, report), distances, _by_nearness=by_nearness)

    def similar_pairs(
        self, batch: Batch, report: Report, by_nearness: bool = False
    ) -> SimilarPairs:
        similarities = batch.score.astype(np.float64, copy=False)
        return SimilarPairs(*self._shared(batch, report), similarities, _by_nearness=by_nearness)

    def _shared(
        self, batch: Batch, report: Report
    ) -> tuple[NDArray[np.int64], NDArray[np.int64], Report, tuple[int, int]]:
        i, j = records_of(self.x, batch.i), records_of(self.y, batch.j)
        return i, j, report, (len(self.x), len(self.y))

    def labels(self, labels: Indices) -> NDArray[np.int64]:
        """A row for each row of x, as a record for each record. An empty one stands alone."""
        if self.x._records is None:
            return labels.astype(np.int64)
        for_records = np.arange(len(self.x), dtype=np.int64)
        for_records[self.x._records] = self.x._records[labels]
        return for_records


def _searched(table: Vectors) -> Rows:
    return table._rows if table._poses is None else table._poses


def records_of(table: Vectors, rows: Indices) -> NDArray[np.int64]:
    return rows.astype(np.int64, copy=False) if table._records is None else table._records[rows]
