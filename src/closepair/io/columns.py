"""Reads vectors that are already in memory: lists, and pandas, Polars and Arrow columns."""

from __future__ import annotations

from typing import Any

from closepair.io.numbers import from_ints
from closepair.io.options import Options, described
from closepair.vectors import Vectors


def read_column(values: Any) -> Vectors:
    """Read a list or a column as `read` reads a file."""
    values = list(values)
    if set(map(type, values)) == {int}:
        return described(from_ints(values, None, str), "a list")
    import pyarrow as pa

    from closepair.io.table import Column, Table, row_number
    from closepair.io.tables import read_table

    return read_table(Table("a list", [Column("", pa.array(values))], row_number), Options())
