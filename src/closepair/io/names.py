"""Reads the column that names a table's records."""

from __future__ import annotations

import pyarrow as pa
import pyarrow.compute as pc

from closepair.errors import InputError
from closepair.io import strings
from closepair.io.table import Column, Table


def as_names(table: Table, column: Column) -> pa.Array | pa.ChunkedArray:
    try:
        names = column.values.cast(pa.large_string())
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        raise InputError(
            f"column {table.label(column)} holds {column.values.type}, which cannot name the "
            "rows; choose another with --id-column"
        ) from None
    if names.null_count:
        names = pc.fill_null(names, strings.text_array([""])[0])
    chunks = strings.chunks(names)
    has_spaces = table.padded and any(
        strings.joined(chunk).min(initial=255) <= ord(" ") for chunk in chunks
    )
    return pc.utf8_trim(names, " ") if has_spaces else names
