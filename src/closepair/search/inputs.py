"""Turns whatever the user passed into a join, and row numbers back into the user's records."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closepair.arrays import MIXED_BYTES, is_signed_bytes, rows_from_arrays, rows_from_patterns
from closepair.engine.join import Batch, Join
from closepair.errors import InputError
from closepair.io.numbers import quantised_note
from closepair.results import Pairs, Report
from closepair.rows import ACGTN, Indices, Rows
from closepair.vectors import Vectors


@dataclass(frozen=True)
class Inputs:
    x: Vectors
    y: Vectors  # The same as x in a self-join.
    join: Join

    @classmethod
    def of(cls, x: Any, y: Any = None) -> Inputs:
        tables = _read([x] if y is None else [x, y])
        return cls(tables[0], tables[-1], Join(tables[0]._rows) if y is None else _join(*tables))

    def pairs(self, batch: Batch, report: Report) -> Pairs:
        i, j = records_of(self.x, batch.i), records_of(self.y, batch.j)
        return Pairs(i, j, report, (len(self.x), len(self.y)), batch.distance.astype(np.int32))

    def labels(self, labels: Indices) -> NDArray[np.int64]:
        """A row for each row of x, as a record for each record. An empty one stands alone."""
        if self.x._records is None:
            return labels.astype(np.int64)
        for_records = np.arange(len(self.x), dtype=np.int64)
        for_records[self.x._records] = self.x._records[labels]
        return for_records


def records_of(table: Vectors, rows: Indices) -> NDArray[np.int64]:
    return rows.astype(np.int64) if table._records is None else table._records[rows]


def _read(sources: list[Any]) -> list[Vectors]:
    tables = [source if _is_number_array(source) else _as_vectors(source) for source in sources]
    arrays: list[Any] = [table._array if isinstance(table, Vectors) else table for table in tables]
    if len(tables) == 2 and not any(array is None for array in arrays):
        rows = rows_from_arrays(*arrays)
    else:
        rows = [t._rows if isinstance(t, Vectors) else rows_from_arrays(t)[0] for t in tables]
        if len(rows) == 2 and any(map(is_signed_bytes, arrays, rows)):
            raise InputError(MIXED_BYTES)  # Hex and bytes are unsigned.
    if len(rows) == 2 and rows[0].length != rows[1].length:
        rows = list(map(_packed_if_that_fits, arrays, rows, rows[::-1]))
    return [
        replace(table, _rows=side) if isinstance(table, Vectors) else _noted(table, side)
        for table, side in zip(tables, rows, strict=True)
    ]


def _packed_if_that_fits(array: NDArray[Any] | None, rows: Rows, other: Rows) -> Rows:
    """A few packed rows can happen to hold only 0 and 1. The other input's width tells."""
    if array is None or array.ndim != 2 or array.dtype.kind not in "iu" or array.dtype == np.int8:
        return rows
    return (
        rows_from_patterns(array) if 8 * array.itemsize * array.shape[1] == other.length else rows
    )


def _noted(array: NDArray[Any], rows: Rows) -> Vectors:
    if array.ndim == 1 and array.dtype == bool and len(array) > 2:
        _warn(f"read as {len(array):,} rows of one bit; for one vector pass `x[None]`")
    _warn(*quantised_note(array))
    return Vectors(rows)


def _warn(*notes: str) -> None:
    for note in notes:
        warnings.warn(note, stacklevel=3)


def _is_number_array(source: Any) -> bool:
    return isinstance(source, np.ndarray) and source.dtype.kind not in "OSTUV"


def _as_vectors(source: Any) -> Vectors:
    if isinstance(source, Vectors):
        return source
    from closepair.io.columns import read_column

    table = read_column(source)
    _warn(*table._notes)
    return table


def _join(x: Vectors, y: Vectors) -> Join:
    """The rows of both, in one layout."""
    rows = [x._rows, y._rows]
    if not all(rows):  # An empty table has no width of its own.
        model = max(rows, key=len)
        rows = [side or model.take(slice(0)) for side in rows]
    if len({(side.length, side.alphabet.unit) for side in rows}) > 1:
        widths = [
            f"{table._rows.length} {table._rows.alphabet.unit}"
            + (f" ({table._description})" if table._description else "")
            for table in (x, y)
        ]
        raise InputError(
            f"the first input has {widths[0]} but the second has {widths[1]}; "
            "only vectors of one kind and width can be compared"
        )
    if x._bit_headings != y._bit_headings and sorted(x._bit_headings) == sorted(y._bit_headings):
        raise InputError(
            "the inputs have the same columns of bits in different orders; put them in one order"
        )
    if rows[0].alphabet != rows[1].alphabet:
        rows = [Rows.from_letters(side.symbols(), ACGTN) for side in rows]
    if rows[0].swapped != rows[1].swapped:  # The larger may be a file that should stay mapped.
        small = int(len(rows[1]) < len(rows[0]))
        words, swapped = rows[small].words.byteswap(), not rows[small].swapped
        rows[small] = replace(rows[small], words=words, swapped=swapped)
    return Join(rows[0], rows[1])
