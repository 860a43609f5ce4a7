"""The exact method: a matrix product in tiles, in single precision, and a check in double.

A dot product of two unit vectors that takes n roundings in a row is off by at most about n / 2^24.
Every pair that comes within this margin of the floor is checked, so none is lost.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closepair.engine.join import Batch, Join, Region
from closepair.engine.parallel import pieces
from closepair.engine.scheme import Scheme, split_by_rows
from closepair.engine.worker import NoRoom, Worker
from closepair.options import Options
from closepair.spaces.pearson import prices
from closepair.spaces.pearson.scorer import Scorer
from closepair.spaces.pearson.standard import UnitRows

COLUMNS_AT_ONCE = 512
_BAND_CELLS = 1 << 17
_LEAST_SIDE = 64
_CHECKED_AT_ONCE = 1 << 11


@dataclass(frozen=True)
class ProductTile:
    region: Region
    seconds: float

    PRODUCTS = 1
    BYTES_A_CELL = 12
    WIDEST = 2048

    def run(self, worker: Worker) -> None:
        check_room(self.region, self.BYTES_A_CELL, worker)
        join, x, y = worker.join, self.region.x, self.region.y or self.region.x
        scorer, error = join.scorer, margin(join.x.length)
        assert isinstance(scorer, Scorer)
        product = multiplied(join.x.take(x), join.other.take(y), lambda: worker.control.stopped)
        if (sign := scorer.strength.sign) <= 0:
            (np.negative if sign else np.abs)(product, out=product)

        hot = np.flatnonzero(product.max(axis=1) >= 1 - worker.control.radius - error)
        for band in pieces(len(hot), _BAND_CELLS // len(y)):
            cutoff = 1 - worker.control.radius - error
            strengths = product[hot[band]].ravel()
            cells = np.flatnonzero(strengths >= cutoff)
            i, j = x.start + hot[band][cells // len(y)], y.start + cells % len(y)
            found = Batch(i.astype(np.uint32), j.astype(np.uint32), strengths[cells])
            found = found.take(found.i < found.j) if join.upper else found
            report_strongest_first(found, error, worker)
        worker.candidates += self.region.pairs

    def split(self) -> list[ProductTile]:
        return split_by_rows(self)


def report_strongest_first(found: Batch, error: float, worker: Worker) -> None:
    """Report candidates whose scores are their strengths, to within `error`.

    The radius may fall as the strongest are checked, and the weaker ones are then skipped.
    """
    if found.size > _CHECKED_AT_ONCE:
        found = found.take(np.argsort(-found.score))
    for part in pieces(found.size, _CHECKED_AT_ONCE):
        if part.start and found.score[part.start] < 1 - worker.control.radius - error:
            return
        worker.report(found.take(part))


def multiplied(x: UnitRows, y: UnitRows, stopped: Callable[[], bool] = bool) -> NDArray[np.float32]:
    """Return the r of each row of x with each row of y, to within the margin."""
    blocks = (x.unit32(part) @ y.unit32(part).T for part in pieces(x.length, COLUMNS_AT_ONCE))
    product: NDArray[np.float32] = next(blocks)
    for block in blocks:
        if stopped():
            break
        product += block
    return product


def margin(length: int) -> float:
    """Return the most that single precision can move the r of two rows of this length.

    It counts the roundings within a block of columns, those between blocks, and a few for the rows
    and the cutoff.
    """
    return 1.1 * (min(length, COLUMNS_AT_ONCE) + length // COLUMNS_AT_ONCE + 6) / 2**24


def product_scheme(
    join: Join[UnitRows], tile: Any, options: Options
) -> tuple[Join[UnitRows], Scheme]:
    """Cut the product into tasks of the class `tile`: `ProductTile` or `PairwiseTile`."""
    x, y = range(len(join.x)), range(len(join.other))
    # Short rows make little arithmetic, so their tiles should stay in the cache.
    widest = 512 if join.x.length < 64 else tile.WIDEST
    side = min(widest, max(256, math.isqrt(join.pairs // (2 * options.lanes))))
    seconds = tile.PRODUCTS * prices.product(join.region, join.x.length)

    def tiles() -> Iterator[Any]:
        for rows in (x[part] for part in pieces(len(x), side)):
            later = y[rows.start :] if join.upper else y
            for columns in (later[part] for part in pieces(len(later), side)):
                region = Region(rows, None if join.upper and rows == columns else columns)
                if region.pairs:
                    yield tile(region, seconds * region.pairs / join.pairs)

    memory = _bytes_needed(side, side, tile.BYTES_A_CELL)
    return join, Scheme(
        name="scan", seconds=seconds, candidates=join.pairs, memory=memory, tasks=tiles()
    )


def check_room(region: Region, bytes_a_cell: int, worker: Worker) -> None:
    sides = len(region.x), len(region.y or region.x)
    if _bytes_needed(*sides, bytes_a_cell) > worker.allowance and max(sides) > _LEAST_SIDE:
        raise NoRoom


def _bytes_needed(rows: int, columns: int, bytes_a_cell: int) -> int:
    return bytes_a_cell * (rows * columns + (rows + columns) * COLUMNS_AT_ONCE // 3)
