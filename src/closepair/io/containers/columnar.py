"""Parquet, and Arrow's file and stream formats."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial

import numpy as np
import pyarrow as pa

from closepair.io import strings
from closepair.io.limits import check_columns, check_expansion
from closepair.io.numbers import row_number
from closepair.io.table import Column, Keep, Table

_REMEDY = "if it is genuine, keep only the columns that are needed"


def columns_in(table: pa.Table) -> list[Column]:
    """The columns, with each field of a struct as a column `outer.inner`."""
    check_columns(table.num_columns)
    while any(pa.types.is_struct(field.type) for field in table.schema):
        table = table.flatten()
    return [Column(*named) for named in zip(table.column_names, table.columns, strict=True)]


def parse_parquet(content: bytes) -> Table:
    import pyarrow.parquet as pq

    file = pq.ParquetFile(pa.BufferReader(content))
    check_columns(file.metadata.num_columns)
    groups = map(file.metadata.row_group, range(file.metadata.num_row_groups))
    declared = sum(max(group.total_byte_size, group.num_rows) for group in groups)
    check_expansion(len(content), declared, _REMEDY)
    table = _gathered(file.iter_batches(16_384), file.schema_arrow, len(content))

    def rewrite(keep: Keep) -> bytes:
        # Only now, after the data has been read: asking about a damaged column aborts the process.
        codec = file.metadata.row_group(0).column(0).compression
        codec = {"UNCOMPRESSED": "NONE", "LZ4_RAW": "LZ4", "UNKNOWN": "LZ4"}.get(codec, codec)
        pq.write_table(_kept(table, keep), sink := pa.BufferOutputStream(), compression=codec)
        return bytes(sink.getvalue())

    return Table("Parquet", columns_in(table), row_number, rewrite)


def parse_arrow(content: bytes) -> Table:
    is_file = content.startswith(b"ARROW1")
    reader = (pa.ipc.open_file if is_file else pa.ipc.open_stream)(content)
    batches = map(reader.get_batch, range(reader.num_record_batches)) if is_file else reader
    table = _gathered(batches, reader.schema, len(content))
    return Table("Arrow", columns_in(table), row_number, partial(_write_arrow, table, is_file))


def _gathered(batches: Iterable[pa.RecordBatch], schema: pa.Schema, packed: int) -> pa.Table:
    gathered, size = [], 0
    for batch in batches:
        batch.validate(full=True)
        gathered.append(batch)
        size += max(batch.get_total_buffer_size(), batch.num_rows)
        check_expansion(packed, size, _REMEDY)
    return pa.Table.from_batches(gathered, schema)


def _write_arrow(table: pa.Table, is_file: bool, keep: Keep) -> bytes:
    sink = pa.BufferOutputStream()
    with (pa.ipc.new_file if is_file else pa.ipc.new_stream)(sink, table.schema) as writer:
        writer.write_table(_kept(table, keep))
    return bytes(sink.getvalue())


def _kept(table: pa.Table, keep: Keep) -> pa.Table:
    try:
        return strings.take(table, np.flatnonzero(keep))
    except pa.ArrowNotImplementedError:  # The view types that Polars writes can only be sliced.
        runs = np.flatnonzero(np.diff(keep, prepend=False, append=False)).reshape(-1, 2)
        pieces = [table[:0], *(table[start:stop] for start, stop in runs.tolist())]
        return pa.concat_tables(pieces).combine_chunks()
