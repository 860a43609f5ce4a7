"""Other libraries' columns and data frames as tables, without importing those libraries."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from closepair.errors import InputError
from closepair.reading.cells import row_number, spread
from closepair.reading.containers.columnar import columns_in
from closepair.reading.containers.documents import tables_in
from closepair.reading.containers.numpy_files import array_columns
from closepair.reading.containers.objects import column_of
from closepair.reading.foreign import is_sparse, why_no_vector
from closepair.reading.guess import forms, headings
from closepair.reading.hints import Hints
from closepair.reading.table import Column, Table


def tables_of(values: Any, hints: Hints) -> list[Table]:
    if isinstance(values, (list, dict)):
        kind = f"a {type(values).__name__}"
        return [found.table for found in tables_in(values, kind, hints)]
    if is_sparse(values):
        return [_table_of_positions(values)]
    if isinstance(values, (pa.Table, pa.RecordBatch)):
        return [Table("a table", _repacked_if_bytes(columns_in(pa.table(values))), row_number)]
    if hasattr(values, "iloc") and values.ndim == 2:
        parts = [_column(str(name), series) for name, series in values.items()]
        return [Table("a data frame", _repacked_if_bytes(parts), row_number)]
    if hasattr(values, "get_columns"):
        parts = [_column(series.name, series) for series in values.get_columns()]
        return [Table("a data frame", _repacked_if_bytes(parts), row_number)]
    if isinstance(values, np.ndarray):
        array = values.astype(object).filled(np.nan) if np.ma.is_masked(values) else values  # type: ignore[attr-defined]
        return [Table("an array", array_columns("", array), row_number)]
    if hasattr(values, "iloc") and _counts_its_index(values):
        raise InputError(
            "the series seems to count the vectors in its index. Pass `series.index`, and to keep "
            "the commonest, `prefer=series`; if the numbers are the vectors, `series.to_numpy()`"
        )
    name = getattr(values, "name", None)
    column = _column(name if isinstance(name, str) and headings.names_texts(name) else "", values)
    if pa.types.is_struct(column.values.type):
        return tables_of(pa.Table.from_struct_array(column.values), hints)
    return [Table("a column", [column], row_number)]


def _table_of_positions(matrix: Any) -> Table:
    """Return a table that holds the set of non-zero positions of each row of a sparse matrix."""
    from closepair.reading.sets.members import lists_from

    if matrix.ndim != 2:
        raise InputError("a sparse matrix has one set a row, in 2 dimensions")
    rows = matrix.tocsr(copy=True)
    rows.sum_duplicates()
    rows.eliminate_zeros()
    lists = lists_from(pa.array(rows.indices), rows.indptr)
    column = Column("", lists, "sets", fault=f"holds {why_no_vector(set)}")
    return Table("a sparse matrix", [column], row_number, notes=_weights_note(rows.data))


def _weights_note(weights: NDArray[Any]) -> tuple[str, ...]:
    """Return a note that the matrix's weights are ignored, unless they are all 1."""
    if (weights == 1).all():
        return ()
    return (
        "a sparse matrix is read as the sets of positions that are not 0, so its weights do not "
        "count; pass `x != 0` to say so, or for their cosine, `x.toarray()`",
    )


def _counts_its_index(series: Any) -> bool:
    """Whether a series has vectors in its index and counts as values, as from `value_counts`."""
    if series.dtype.kind not in "iu" or not len(series) or series.index.inferred_type != "string":
        return False
    form = forms.guess_form(list(series.index[spread(len(series))]))
    is_plain = form == "dna" and min(map(len, series.index[:100])) >= 4 and series.max() < 2**31
    return bool(is_plain or (form and series.name == "count"))


def _column(name: str, values: Any) -> Column:
    # Arrow would round a pandas column of large ints and None, and has no ints of 128 bits.
    if str(getattr(values, "dtype", "")).lower() in ("object", "int128", "uint128"):
        return column_of(name, list(values))
    if isinstance(values, (pa.Array, pa.ChunkedArray)):
        return Column(name, values)
    try:
        if hasattr(values, "to_arrow"):
            return Column(name, values.to_arrow())
        if hasattr(values, "__arrow_c_stream__") and not hasattr(values, "iloc"):
            return Column(name, pa.chunked_array(values))
        return Column(name, pa.array(values))
    except (pa.ArrowException, TypeError, OverflowError):
        return column_of(name, list(values))


def _repacked_if_bytes(columns: list[Column]) -> list[Column]:
    """Join numbered columns of bytes back into the packed array that the frame was made from."""
    kinds = {column.values.type for column in columns}
    if len(columns) < 2 or kinds not in ({pa.uint8()}, {pa.int8()}):
        return columns
    if not all(column.name[-1:].isdigit() and not column.values.null_count for column in columns):
        return columns
    (packed,) = array_columns("", np.column_stack([column.values.to_numpy() for column in columns]))
    return [replace(packed, parts=tuple(column.name for column in columns))]
