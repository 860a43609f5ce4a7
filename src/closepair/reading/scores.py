"""Reads the column that `prefer` names, which has a number or a time for each record."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa

from closepair.advice import option
from closepair.errors import InputError
from closepair.reading import strings
from closepair.reading.cells import shown
from closepair.reading.series.spelled import numbers_in
from closepair.reading.table import Column, Table, is_number

_TIMES = (pa.timestamp("ns"), pa.timestamp("ns", "UTC"))


def scores_in(table: Table, column: Column) -> np.ma.MaskedArray[Any, Any]:
    """Return the score of each record, masked where the cell is empty."""
    cells = table.check(column).cells
    if not len(cells):
        raise InputError(
            f"every cell of column {table.label(column)} is empty; check " + option("prefer")
        )
    values = _typed(cells)
    if values is None and column.is_text and (spelled := numbers_in(table, [column], ""))[0]:
        return np.ma.masked_invalid(spelled[1][0])
    if values is None:
        raise InputError(
            f"column {table.label(column)} holds {shown(cells[0].as_py())}, which is no number or "
            "time such as 2024-03-01; name another with " + option("prefer")
        )
    scores = np.ma.masked_array(np.zeros(len(table), values.dtype), True)
    scores[column.filled] = values
    return scores


def _typed(cells: pa.Array) -> np.typing.NDArray[Any] | None:
    """Return the cells as numbers if they are numeric or cast to integers, bools or times.

    Whole numbers do not go through floats, since times in nanoseconds may differ only in their last
    digits.
    """
    if is_number(cells.type):
        return strings.numbers(cells)
    for kind in pa.int64(), pa.uint64(), pa.bool_(), *_TIMES:
        with suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError):
            cast = cells.cast(kind)
            return strings.numbers(cast.cast(pa.int64()) if kind in _TIMES else cast)
    return None
