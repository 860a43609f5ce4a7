"""Labels in GF(2)^t for the cells of a block. Any labels are correct; these make every key long.

The masks are the non-zero codewords of the linear code whose generator columns are the labels,
and a mask of weight w lets 2^-w of all pairs meet. So the labels minimise the sum of 2^-w.
"""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.typing import NDArray


@cache
def keeps(dimension: int, cells: int) -> NDArray[np.bool_]:
    """Return a table whose entry [a - 1, c] says whether mask a keeps cell c.

    The caller should give the first cells to the most informative positions.
    """
    # Labels with the top bit set make a Reed-Muller code, which plain greedy choice misses.
    tries = [_greedy(dimension, cells, affine) for affine in (0, 1 << dimension - 1)]
    return min(tries, key=lambda kept: float(np.exp2(-kept.sum(axis=1)).sum()))


def _greedy(dimension: int, cells: int, affine: int) -> NDArray[np.bool_]:
    """Choose each cell's label greedily. The first `affine` labels all have their top bit set."""
    masks = np.arange(1 << dimension)
    high, low = _hadamard(dimension // 2), _hadamard(dimension - dimension // 2)
    meets = (masks > 0).astype(np.float64)
    columns = np.empty((len(masks), cells), bool)
    for cell in range(cells):
        # A label halves the meetings of each mask that keeps its cell. The label that removes the
        # most is the one at which the Walsh transform of the meetings is least.
        spectrum = (high @ meets.reshape(len(high), -1) @ low).ravel()
        first = affine if cell < affine else 1
        columns[:, cell] = np.bitwise_count(masks & first + spectrum[first:].argmin()) & 1
        meets[columns[:, cell]] /= 2
    return columns[1:]


@cache
def _hadamard(bits: int) -> NDArray[np.float64]:
    numbers = np.arange(1 << bits)
    return np.where(np.bitwise_count(numbers[:, None] & numbers) & 1, -1.0, 1.0)
