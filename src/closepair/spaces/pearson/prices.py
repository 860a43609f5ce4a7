"""What the arithmetic on series costs, in seconds on one core. Only the ratios steer the plan."""

from __future__ import annotations

from closepair.engine import native
from closepair.engine.join import Region
from closepair.schemes.costs import NANO

_MULTIPLY_ADD = 0.022 * NANO  # In a large single-precision product.
_SIFT_CELL = 0.8 * NANO  # Writing one cell of a product, and comparing it.
_STANDARDISE_CELL = 2.0 * NANO
_DRAW_NORMAL = 12 * NANO
_CHECK_PAIR = 150 * NANO
_CHECK_CELL = 2.5 * NANO
_DOT_PAIR = 50 * NANO
_DOT_CELL = 0.2 * NANO
_POINT_PAIR = 0.03 * NANO
_POINT_BYTE = 0.007 * NANO
_PORTABLE_POINT_BYTE = 0.06 * NANO
_COUNT_PAIR = 40 * NANO
_COUNT_CELL = 0.03 * NANO
_SCREEN_PAIR = 10 * NANO
_SCREEN_CELL = 0.004 * NANO
_LAY_OUT_ROW = 600 * NANO
_LAY_OUT_CELL = 2.5 * NANO
_TILE_SIDE = 2048
_PLAN_SKETCH = 0.01


def product(region: Region, length: int) -> float:
    standardised = region.rows + 2 * region.pairs / _TILE_SIDE
    each_pair = _SIFT_CELL + length * _MULTIPLY_ADD
    return region.pairs * each_pair + standardised * length * _STANDARDISE_CELL


def sketch(rows: int, length: int, bits: int) -> float:
    each_row = length * (_STANDARDISE_CELL + bits * _MULTIPLY_ADD) + bits * _SIFT_CELL
    return _PLAN_SKETCH + length * bits * _DRAW_NORMAL + rows * each_row


def dot(length: int) -> float:
    """Return the time to check one pair of embeddings that the kernel can read directly."""
    return _DOT_PAIR + length * _DOT_CELL


def make_point(length: int, width: int) -> float:
    projecting = width * 3 * _MULTIPLY_ADD if width < length else 0
    return length * (2 * _STANDARDISE_CELL + projecting)


def compare_points(width: int) -> float:
    is_portable = native.kernels().name == "portable"
    return _POINT_PAIR + width * (_PORTABLE_POINT_BYTE if is_portable else _POINT_BYTE)


def count(length: int) -> float:
    """Return the time to check one pair of genotypes."""
    return _COUNT_PAIR + length * _COUNT_CELL


def screen(length: int) -> float:
    """Return the time for one pair of genotypes in a list, of which few are strong."""
    return _SCREEN_PAIR + length * _SCREEN_CELL


def lay_out(length: int) -> float:
    """Return the time to prepare one row of genotypes for the scan."""
    return _LAY_OUT_ROW + length * _LAY_OUT_CELL


def check(length: int) -> float:
    return _CHECK_PAIR + length * _CHECK_CELL
