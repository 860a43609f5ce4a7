"""Parquet, and Arrow's file and stream formats."""

from __future__ import annotations

from functools import partial

import numpy as np
import pyarrow as pa

from closepair.io import strings
from closepair.io.limits import check_columns, check_expansion
from closepair.io.numbers import row_number
from closepair.io.table import Column, Keep, Table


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
    chunks = [group.column(number) for group in groups for number in range(group.num_columns)]
    size = sum(max(chunk.total_uncompressed_size, chunk.num_values) for chunk in chunks)
    check_expansion(len(content), size, "if it is genuine, keep only the columns that are needed")
    table = file.read()
    table.validate(full=True)
    codec = chunks[0].compression.replace("UNCOMPRESSED", "NONE") if chunks else "NONE"

    def rewrite(keep: Keep) -> bytes:
        sink = pa.BufferOutputStream()
        pq.write_table(_kept(table, keep), sink, compression=codec.replace("LZ4_RAW", "LZ4"))
        return bytes(sink.getvalue())

    return Table("Parquet", columns_in(table), row_number, rewrite)


def parse_arrow(content: bytes) -> Table:
    is_file = content.startswith(b"ARROW1")
    reader = (pa.ipc.open_file if is_file else pa.ipc.open_stream)(content)
    batches, size = [], 0
    for batch in map(reader.get_batch, range(reader.num_record_batches)) if is_file else reader:
        batches.append(batch)
        size += max(batch.get_total_buffer_size(), batch.num_rows)
        check_expansion(len(content), size, "if it is genuine, write it without compression")
    table = pa.Table.from_batches(batches, reader.schema)
    table.validate(full=True)
    return Table("Arrow", columns_in(table), row_number, partial(_write_arrow, table, is_file))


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
