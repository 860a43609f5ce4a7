"""Reads a column of lists of floats as embeddings."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from closepair import spill
from closepair.contents import Series
from closepair.errors import InputError
from closepair.reading import strings
from closepair.reading.cells import Place
from closepair.reading.guess import headings
from closepair.reading.hints import Hints
from closepair.reading.named import NamedColumns
from closepair.reading.table import Column, Table, is_list, is_number
from closepair.reading.vectors.lists import printed_matrix
from closepair.results import counted
from closepair.vectors import Records, Vectors


def embeddings_in(table: Table, column: Column, hints: Hints) -> Vectors:
    hints.refuse(["bits", "mirrors", "series", "missing_values"], "the input is read as embeddings")
    named = NamedColumns.of(table, hints)
    values, records = _matrix(table, table.check(column))
    empty = len(table) - len(values)
    texts = _texts_beside(table, column)
    vectors = Vectors(Series(values), "", table.notes, Records(records, empty, texts=texts))
    vectors, where = named.described(vectors, [column])
    shape = f"{counted(len(values), 'embedding')} of {values.shape[1]:,} values"
    return vectors._described(f"{shape}, read from {where}")


def _texts_beside(table: Table, embeddings: Column) -> pa.ChunkedArray | None:
    """Return the texts that the page of duplicates shows for the embeddings, if there are any.

    A column whose heading announces texts is preferred. Otherwise the longest column with spaces in
    its cells is taken, unless it is headed as paths.
    """
    worded = [
        column
        for column in table.columns
        if column.is_text and column is not embeddings and not column.fault
        if headings.names_texts(column.name)
        or (" " in "".join(column.sample) and headings.rank_as_names(column.name) != 0)
    ]
    best = max(
        worded,
        key=lambda column: (headings.names_texts(column.name), sum(map(len, column.sample))),
        default=None,
    )
    return None if best is None else best.values


def _matrix(table: Table, column: Column) -> tuple[NDArray[Any], NDArray[np.int64] | None]:
    """Return the embeddings as a matrix, and each row's record (None if no record is empty)."""
    if column.array is not None and column.array.ndim == 2:
        return column.array, None
    if column.is_text and len(column.cells):
        records = np.arange(len(table))[column.filled]
        return printed_matrix(column.cells, lambda row: table.place(records[row])), column.records
    kind = column.values.type
    if not is_list(kind) or not is_number(kind.value_type):
        raise InputError(
            f"column {table.label(column)} does not hold one flat list of numbers in each row"
        )
    chunks = strings.chunks(column.values)
    lengths = np.concatenate(list(map(strings.list_lengths, chunks)))
    _check_lengths(lengths, table.place)
    dtype = strings.numbers(chunks[0][:0].flatten()).dtype
    values = np.empty((np.count_nonzero(lengths), lengths.max()), dtype)
    cells, start = values.reshape(-1), 0
    for items in (chunk.flatten() for chunk in chunks):
        if items.null_count:
            row = (start + int(strings.flags(items.is_null()).argmax())) // values.shape[1]
            raise InputError(
                f"{table.place(int(np.flatnonzero(lengths)[row]))}: the list has an empty item; "
                "fill it, or empty the cell"
            )
        cells[start : start + len(items)] = strings.numbers(items)
        start += len(items)
        spill.release()
    return values, None if lengths.all() else np.flatnonzero(lengths)


def _check_lengths(lengths: NDArray[np.int64], place: Place) -> None:
    if not lengths.any():
        raise InputError("all its lists are empty; check that it is the right input")
    if (short := (lengths > 0) & (lengths < lengths.max())).any():
        raise InputError(
            f"{place(int(short.argmax()))} has {lengths[short.argmax()]:,} values but "
            f"{place(int(lengths.argmax()))} has {lengths.max():,}; embeddings of one model have "
            "one length"
        )
