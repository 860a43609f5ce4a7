"""Warns of numbers that would decide every correlation, and that look as if they were no data."""

from __future__ import annotations

import numpy as np

from closepair.contents import Series, absent_in
from closepair.errors import InputError, warn
from closepair.reading.cells import shown, spread

_SAMPLED_CELLS = 1 << 18
_FEWEST_ROWS, _FEWEST_VALUES = 8, 16
_FAR = 30  # A value dwarfs the others if it is this many times as far from the row's median.


def check_for_correlation(series: Series, missing: str | None) -> None:
    """Refuse or warn of series that are unfit to correlate. `missing` is the search's option."""
    if missing is not None and series.suspect_code:
        raise InputError(series.suspect_code)
    if series.width < 2:
        raise InputError(
            f"a correlation takes at least 2 values in each series, but there is {series.width}; "
            "if the series are the columns, transpose the matrix"
        )
    _warn_of_misfits(series)


def _warn_of_misfits(series: Series) -> None:
    count, length = series.values.shape
    if count < _FEWEST_ROWS or length < _FEWEST_VALUES or series.missing is not None:
        return
    rows = spread(count, min(256, max(_FEWEST_ROWS, _SAMPLED_CELLS // length)))
    cells = series.values[rows, :_SAMPLED_CELLS]
    present = ~absent_in(cells, None)
    if np.isinf(cells).any() or not present.any():
        return
    others = cells[present & (cells != 0) & (cells != 1) & (cells != 2)]
    has_all = all((cells == value).any() for value in (0, 1, 2))
    if has_all and len(others) and (others == others[0]).all() and not 0 <= others[0] <= 3:
        if not (series.codes_checked and float(others[0]).is_integer()):
            warn(
                f"the values are 0, 1, 2 and {others[0]:g}, which was read as a number. If it "
                f"marks a missing call, make it NaN, or pass `np.ma.masked_equal(x, {others[0]:g})`"
            )
        return
    numbers = np.where(present, cells, 0).astype(np.float64) / 4  # No difference can overflow.
    away = np.abs(numbers - np.median(numbers, axis=1, keepdims=True)) * present
    column = int(np.bincount(away.argmax(axis=1)).argmax())
    # Compare with the fourth farthest value, since a start and an end may both be far out.
    usual = np.sort(away, axis=1)[:, -_FEWEST_VALUES // 4]
    if ((away[:, column] / _FAR > usual) & (usual > 0)).mean() > 0.5:
        names = series.observations
        warn(
            f"{shown(names[column]) if names else f'value {column} (counting from 0)'} dwarfs the "
            "others in most series, and so decides every r; remove it if it is a position, an id "
            "or a total"
        )
