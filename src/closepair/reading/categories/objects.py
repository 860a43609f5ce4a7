"""Makes a table of categories from Python's values. Nothing in them is taken for packed bits."""

from __future__ import annotations

from collections.abc import Mapping, Set
from typing import Any

import numpy as np
import pyarrow as pa

from closepair.errors import InputError
from closepair.reading import strings
from closepair.reading.cells import row_number
from closepair.reading.table import Column, Table


def table_of(values: Any) -> Table:
    if hasattr(values, "iloc") and values.ndim == 2:
        names = [("index", values.index)] if values.index.inferred_type == "string" else []
        return _table("a data frame", [*names, *values.items()])
    if hasattr(values, "get_columns"):
        return _table("a data frame", ((series.name, series) for series in values.get_columns()))
    if isinstance(values, (pa.Table, pa.RecordBatch)):
        return _table("a table", zip(values.column_names, values.columns, strict=True))
    if isinstance(values, Mapping):
        return _table("a dict", values.items())
    if isinstance(values, np.ndarray) and values.ndim != 1:
        if values.dtype.kind in "biuf" and not np.ma.is_masked(values):
            return Table("an array", [Column("", pa.nulls(len(values)), array=values)], row_number)
        values = values.tolist()
    is_arrow = isinstance(values, (pa.Array, pa.ChunkedArray)) or hasattr(values, "to_arrow")
    rows = values if is_arrow else list(values)
    if not is_arrow and rows and all(isinstance(row, Mapping) for row in rows):
        keys = dict.fromkeys(key for row in rows for key in row)
        return _table("a list", ((key, [row.get(key) for row in rows]) for key in keys))
    return _table("a list", [("", rows)])


def _table(kind: str, columns: Any) -> Table:
    held = [Column(str(name), _cells(cells)) for name, cells in columns]
    if len({len(column.values) for column in held}) > 1:
        raise InputError("the columns have different lengths; give each a cell for every row")
    return Table(kind, held, row_number, typed=True)


def _lists(rows: list[Any]) -> pa.Array:
    rows = [row.tolist() if isinstance(row, np.ndarray) else row for row in rows]
    rows = [row if isinstance(row, (list, tuple)) else () for row in rows]
    offsets = np.cumsum([0, *map(len, rows)])
    return pa.LargeListArray.from_arrays(offsets, _cells([cell for row in rows for cell in row]))


def _cells(cells: Any) -> pa.Array | pa.ChunkedArray:
    """Return the cells as an Arrow array. Objects become text, as Arrow may round long integers."""
    if isinstance(cells, (pa.Array, pa.ChunkedArray)):
        return cells
    if hasattr(cells, "to_arrow"):
        return cells.to_arrow()
    if str(getattr(cells, "dtype", "object")) != "object":
        return pa.array(cells)
    if any(isinstance(cell, (list, tuple, np.ndarray)) for cell in cells):
        return _lists(list(cells))
    if odd := next((cell for cell in cells if isinstance(cell, (Mapping, Set))), None):
        raise InputError(f"a {type(odd).__name__} has no positions; give each row a list")
    return strings.text_array("" if cell is None else str(cell) for cell in cells)
