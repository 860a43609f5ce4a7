"""The exact method for rows with gaps: six matrix products give the sums over what pairs share.

With a and b the standardised rows, zero at their gaps, and n the number of values that both have,

    r = (Sab - Sa Sb / n) / sqrt((Saa - Sa^2 / n) (Sbb - Sb^2 / n)).

Each S is a sum over those values. In single precision, the three brackets are off by at most a few
times `product.margin` of sqrt(Saa Sbb), Saa and Sbb respectively. Moving each that far in the
pair's favour gives an upper bound on its strength. Pairs whose bound reaches the floor are checked.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from closepair.engine.join import Batch, Region
from closepair.engine.parallel import pieces
from closepair.engine.scheme import split_by_rows
from closepair.engine.worker import Worker
from closepair.spaces.pearson.product import (
    COLUMNS_AT_ONCE,
    check_room,
    margin,
    report_strongest_first,
)
from closepair.spaces.pearson.scorer import Scorer, Strength
from closepair.spaces.pearson.standard import UnitRows

_MARGINS = 5
_FLOOR = 1e-12  # Added to the squares, for what underflows and for the rounding in standardising.


@dataclass(frozen=True)
class PairwiseTile:
    region: Region
    seconds: float

    PRODUCTS = 6
    BYTES_A_CELL = 64
    WIDEST = 768

    def run(self, worker: Worker) -> None:
        check_room(self.region, self.BYTES_A_CELL, worker)
        join, x, y = worker.join, self.region.x, self.region.y or self.region.x
        assert isinstance(join.scorer, Scorer)
        most = _strength_bounds(join.x.take(x), join.other.take(y), join.scorer.strength, worker)
        if self.region.y is None:
            most[np.tril_indices(len(x))] = -np.inf
        most = most.ravel()
        cells = np.flatnonzero(most >= 1 - worker.control.radius - margin(join.x.length))
        i, j = np.divmod(cells.astype(np.uint32), len(y))
        found = Batch(i + x.start, j + y.start, most[cells])
        report_strongest_first(found, margin(join.x.length), worker)
        worker.candidates += self.region.pairs

    def split(self) -> list[PairwiseTile]:
        return split_by_rows(self)


def _strength_bounds(
    x: UnitRows, y: UnitRows, strength: Strength, worker: Worker
) -> NDArray[np.float32]:
    """Return an upper bound on the strength of each pair."""
    sums = np.zeros((6, len(x), len(y)), np.float32)
    for columns in pieces(x.length, COLUMNS_AT_ONCE):
        if worker.control.stopped:
            break
        a, b = x.unit32(columns), y.unit32(columns)
        in_a, in_b = x.present32(columns), y.present32(columns)
        factors = (in_a, in_b), (a, b), (a, in_b), (in_a, b), (a * a, in_b), (in_a, b * b)
        for total, (left, right) in zip(sums, factors, strict=True):
            total += left @ right.T
    count, products, a_sum, b_sum, a_squares, b_squares = sums
    too_few = count < 2
    count[too_few] = 1
    a_squares += _FLOOR
    b_squares += _FLOOR
    error = np.float32(_MARGINS * margin(x.length))
    covariance = strength.of(products - a_sum * b_sum / count)
    covariance += error * np.sqrt(a_squares * b_squares)
    a_spread = (a_squares * (1 - error) - a_sum * a_sum / count).clip(min=0)
    b_spread = (b_squares * (1 - error) - b_sum * b_sum / count).clip(min=0)
    if strength.least < 0:  # The least spreads would push a negative r below its true value.
        covariance = covariance.clip(min=0)
    most: NDArray[np.float32] = covariance / np.maximum(np.sqrt(a_spread * b_spread), 1e-30)
    most[too_few] = -np.inf
    return most
