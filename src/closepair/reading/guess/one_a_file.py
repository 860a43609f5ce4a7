"""Tells files that each hold one vector from files that each hold many.

Read alone, `np.packbits(bits)` saved as .npy is eight rows of one byte. A folder of such files is
one vector for each, since nobody splits a table of 8-bit hashes.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from closepair.reading import strings
from closepair.reading.cells import share
from closepair.reading.hints import Hints
from closepair.reading.table import Column, Table

_FEWEST_BYTES = 8  # Fewer small integers may be a toy example, with one vector each.
_MOST_ITEMS = 1 << 16
_WIDEST_SQUARE = 32  # imagehash's bits are a square. A larger one is as likely a batch of rows.


def as_one_vector_each(tables: Sequence[Table], hints: Hints) -> list[Table] | None:
    """Return each table as one record, or None unless several hold a vector and none has more."""
    read = list(tables)
    for number, table in enumerate(tables):
        if len(table):
            items = _bits_or_bytes(table) if hints.wanted == "vectors" else None
            if items is None and "floats" in hints.other_forms:
                items = _floats(table)
            if items is None:
                return None
            column = Column("", pa.nulls(1), array=items.reshape(1, -1))
            read[number] = replace(
                table, columns=[column], place=lambda _: "all", rewrite=None, open_ends=()
            )
    return read if sum(map(len, read)) > 1 else None


def _floats(table: Table) -> NDArray[Any] | None:
    """Return the table's values if it is a flat .npy array of floats, and else None."""
    column, *others = table.columns
    is_flat = table.kind == ".npy" and not others and pa.types.is_floating(column.values.type)
    return strings.numbers(column.values) if is_flat and len(table) > 1 else None


def _bits_or_bytes(table: Table) -> NDArray[Any] | None:
    """Return the table's values if they look like the bits or bytes of one vector, or None."""
    column, *others = table.columns
    if others or not 1 < len(table) <= _MOST_ITEMS:
        return None
    items = column.array
    if items is not None and items.ndim > 1:
        is_square = items.shape == (len(items), len(items)) and len(items) <= _WIDEST_SQUARE
        return items if is_square and items.dtype == bool else None
    if items is not None and items.itemsize == 1:
        return items
    if items is None and column.form == "decimal" and share(r"-?\d{1,3}", column.sample) == 1:
        cells = column.cells.to_pylist()
        is_whole = len(cells) == len(table) and share(r"-?\d{1,3}", cells) == 1
        items = np.array(cells).astype(np.int64) if is_whole else None
    if items is None or items.dtype.kind != "i" or len(items) < _FEWEST_BYTES:
        return None
    return items if items.min() >= -128 and items.max() <= 255 else None
