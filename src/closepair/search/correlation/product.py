"""The exact method: a matrix product in tiles, in single precision, and a check in double.

A dot product of two unit vectors that takes n roundings in a row is off by at most about n / 2^24.
The product lets through all that is within this margin of the floor, so it loses no pair.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from closepair.engine.join import Region, Scheme, split_by_rows
from closepair.engine.worker import NoRoom, Worker
from closepair.rows import Indices, Rows
from closepair.search.correlation import prices
from closepair.search.correlation.copies import Groups
from closepair.search.correlation.parallel import pieces
from closepair.search.correlation.question import (
    Floor,
    Question,
    SeriesJoin,
    checked_batches,
    question_of,
)

_COLUMNS_AT_ONCE = 512
_BAND_CELLS = 1 << 17
_LEAST_SIDE = 64


@dataclass(frozen=True)
class Tile:
    region: Region
    floor: Floor
    seconds: float

    def run(self, worker: Worker) -> None:
        question = question_of(worker)
        pairing, x, y = question.pairing, self.region.x, self.region.y or self.region.x
        if _bytes_needed(len(x), len(y)) > worker.allowance and max(len(x), len(y)) > _LEAST_SIDE:
            raise NoRoom
        rows, columns = np.arange(x.start, x.stop), np.arange(y.start, y.stop)
        product = multiplied(pairing.x, rows, pairing.y, columns, lambda: worker.control.stopped)
        if len(question.signs) == 2:
            np.abs(product, out=product)
        elif question.signs[0] < 0:
            np.negative(product, out=product)

        error = margin(question.length)
        cutoff = self.floor.value - error
        hot = np.flatnonzero(product.max(axis=1) >= cutoff)
        for band in pieces(len(hot), _BAND_CELLS // len(y)):
            cutoff = max(cutoff, self.floor.value - error)
            strengths = product[hot[band]].ravel()
            cells = np.flatnonzero(strengths >= cutoff)
            i, j = rows[hot[band]][cells // len(y)], columns[cells % len(y)]
            wanted = np.flatnonzero(pairing.allowed(i, j) & ((i < j) | (not pairing.within)))
            if question.k is not None and len(wanted) > question.k:
                # Each of the k strongest may be over by the margin, and a rival under by it.
                strengths = strengths[cells[wanted]]
                cutoff = max(cutoff, np.partition(strengths, -question.k)[-question.k] - 2 * error)
                wanted = wanted[strengths >= cutoff]
            for batch in checked_batches(worker, i[wanted], j[wanted], self.floor):
                worker.emit(batch)
        worker.candidates += self.region.pairs

    def split(self) -> list[Tile]:
        return split_by_rows(self)


def multiplied(
    x: Groups, i: Indices, y: Groups, j: Indices, stopped: Callable[[], bool] = bool
) -> NDArray[np.float32]:
    """The r of each group i with each group j, to within the margin."""
    blocks = (
        x.rows.unit32(x.firsts[i], columns) @ y.rows.unit32(y.firsts[j], columns).T
        for columns in pieces(x.rows.length, _COLUMNS_AT_ONCE)
    )
    product: NDArray[np.float32] = next(blocks)
    for block in blocks:
        if stopped():
            break
        product += block
    return product


def margin(length: int) -> float:
    """Roundings: within a block, between blocks, and a few for the rows and the cutoff."""
    return 1.1 * (min(length, _COLUMNS_AT_ONCE) + length // _COLUMNS_AT_ONCE + 6) / 2**24


def product_scheme(question: Question, floor: Floor, lanes: int) -> tuple[SeriesJoin, Scheme]:
    pairing = question.pairing
    x, y = (Rows(np.zeros((len(side), 1), np.uint64), 1) for side in (pairing.x, pairing.y))
    join = SeriesJoin(x, None if pairing.within else y, question=question)
    # Short rows make little arithmetic, so their tiles should stay in the cache.
    widest = 512 if question.length < 64 else 2048
    side = min(widest, max(256, math.isqrt(join.pairs // (2 * lanes))))
    seconds = prices.product(join.region, question.length)

    def tiles() -> Iterator[Tile]:
        for rows in (range(len(x))[part] for part in pieces(len(x), side)):
            first = rows.start if pairing.within else 0
            for columns in (range(first, len(y))[part] for part in pieces(len(y) - first, side)):
                region = Region(rows, None if pairing.within and rows == columns else columns)
                if region.pairs:
                    yield Tile(region, floor, seconds * region.pairs / join.pairs)

    memory = _bytes_needed(side, side)
    return join, Scheme("scan", 0, 0.0, 1, seconds, join.pairs, memory, tiles())


def _bytes_needed(rows: int, columns: int) -> int:
    return 12 * rows * columns + 4 * (rows + columns) * _COLUMNS_AT_ONCE
