"""What every task of a search for correlated pairs knows, and the check that a pair must pass."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import cast

import numpy as np

from closepair.engine.join import Batch, Join
from closepair.engine.worker import Worker
from closepair.rows import Indices
from closepair.search.correlation.copies import Pairing, Scored
from closepair.search.correlation.parallel import pieces
from closepair.search.correlation.standard import Floats

DECIMALS = 14  # The rest is rounding, which would hide ties and make copies 0.9999999999999998.
TOLERANCE = 1e-13  # A pair this near a threshold is on it.
_CELLS_BETWEEN_POLLS = 1 << 23


@dataclass
class Floor:
    """The least strength that is still wanted. In a search for the top k it only rises.

    Threads see it rise. A task sent to a cluster takes a copy, which can only let more through.
    """

    value: float


@dataclass(frozen=True, eq=False)
class Question:
    """Rows here are groups of copies. A pair's strength is its r times the best of `signs`."""

    pairing: Pairing
    signs: tuple[int, ...]
    k: int | None

    @property
    def length(self) -> int:
        return self.pairing.x.rows.length

    def strengths(self, r: Floats) -> Floats:
        return np.abs(r) if len(self.signs) == 2 else self.signs[0] * r

    def checked(self, i: Indices, j: Indices, floor: float) -> Scored:
        """Those of the pairs whose true strength reaches the floor."""
        x, y = self.pairing.x, self.pairing.y
        r = x.rows.correlations(x.firsts[i], y.rows, y.firsts[j])
        r = np.clip(r.round(DECIMALS), -1, 1) + 0.0  # Adding turns -0.0 into 0.0.
        return Scored(i, j, r).take(self.strengths(r) >= floor - TOLERANCE)


@dataclass(frozen=True, eq=False)
class SeriesJoin(Join):
    """Takes the question to the workers, which may be on other machines."""

    question: Question = field(kw_only=True)


def question_of(worker: Worker) -> Question:
    return cast(SeriesJoin, worker.join).question


def checked_batches(worker: Worker, i: Indices, j: Indices, floor: Floor) -> Iterator[Batch]:
    """Check some candidates. In the batches that result, r takes the place of the distance."""
    question = question_of(worker)
    for part in pieces(len(i), _CELLS_BETWEEN_POLLS // question.length):
        if not worker.control.stopped:
            yield Batch._make(question.checked(i[part], j[part], floor.value))
