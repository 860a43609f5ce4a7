"""Parquet, and Arrow's file and stream formats."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa

from closepair.errors import InputError
from closepair.reading import strings
from closepair.reading.cells import row_number
from closepair.reading.limits import check_columns, check_expansion
from closepair.reading.table import Column, Keep, Table

ARROW_FILE = b"ARROW1\0\0"

_END_OF_STREAM = b"\0\0\0\0"
_REMEDY = "if it is genuine, keep only the columns that are needed"
_APART = "as after `cat`; keep each file apart, and pass their folder"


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
    groups = list(map(file.metadata.row_group, range(file.metadata.num_row_groups)))
    declared = sum(max(group.total_byte_size, group.num_rows) for group in groups)
    check_expansion(len(content), declared, _REMEDY)
    try:
        table = _gathered(file.iter_batches(16_384), file.schema_arrow, len(content))
    except (pa.ArrowException, OSError):
        _refuse_earlier_files(content, len(content))
        raise
    # Only now, after the data has been read: asking about a damaged column aborts the process.
    chunks = [
        group.column(n) for group in groups if group.num_rows for n in range(group.num_columns)
    ]
    described = sum(chunk.total_compressed_size for chunk in chunks) + file.metadata.serialized_size
    _refuse_earlier_files(content, len(content) - described)
    if len(table) != file.metadata.num_rows:
        raise ValueError(f"it should have {file.metadata.num_rows:,} rows, and has {len(table):,}")

    def rewrite(keep: Keep) -> Iterator[Any]:
        codec = chunks[0].compression
        codec = {"UNCOMPRESSED": "NONE", "LZ4_RAW": "LZ4", "UNKNOWN": "LZ4"}.get(codec, codec)
        pq.write_table(_kept(table, keep), sink := pa.BufferOutputStream(), compression=codec)
        yield sink.getvalue()

    return Table("Parquet", columns_in(table), row_number, rewrite, typed=True)


def _refuse_earlier_files(content: bytes, spare: int) -> None:
    """A footer describes its own file, but counts from the first byte, whoever's that is.

    So a later file shows as a second start, no further in than the bytes that are not described.
    """
    if content.find(b"PAR1\x15", 4, spare + 4) >= 0:
        raise InputError(f"it holds several Parquet files end to end, {_APART}")


def parse_arrow(content: bytes) -> Table:
    is_file = content.startswith(ARROW_FILE)
    tables = [
        _gathered(batches, schema, len(content))
        for schema, batches in (_files if is_file else _streams)(content)
    ]
    if not all(table.schema.equals(tables[0].schema) for table in tables):
        raise InputError(f"it holds Arrow tables with different columns end to end, {_APART}")
    table = pa.concat_tables(tables)

    def rewrite(keep: Keep) -> Iterator[Any]:
        sink = pa.BufferOutputStream()
        with (pa.ipc.new_file if is_file else pa.ipc.new_stream)(sink, table.schema) as writer:
            writer.write_table(_kept(table, keep))
        yield sink.getvalue()

    is_closed = is_file or content.endswith(b"\xff\xff\xff\xff" + _END_OF_STREAM)
    notes = () if is_closed else ("the stream has no end mark, so it may have been cut short",)
    return Table("Arrow", columns_in(table), row_number, rewrite, notes=notes, typed=True)


def _files(content: bytes) -> Iterator[tuple[pa.Schema, Iterable[pa.RecordBatch]]]:
    starts = [start.start() for start in re.finditer(ARROW_FILE, content)]
    for start, end in pairwise([*starts, len(content)]):
        reader = pa.ipc.open_file(content[start:end])  # A copy is aligned, where a view is not.
        yield reader.schema, map(reader.get_batch, range(reader.num_record_batches))


def _streams(content: bytes) -> Iterator[tuple[pa.Schema, Iterable[pa.RecordBatch]]]:
    stream, end = pa.BufferReader(content), len(content.rstrip(b"\0"))
    while stream.tell() < end:
        reader = pa.ipc.open_stream(stream)
        yield reader.schema, reader


def _gathered(batches: Iterable[pa.RecordBatch], schema: pa.Schema, packed: int) -> pa.Table:
    gathered, size = [], 0
    for batch in batches:
        batch.validate(full=True)
        gathered.append(batch)
        size += max(batch.get_total_buffer_size(), batch.num_rows)
        check_expansion(packed, size, _REMEDY)
    return pa.Table.from_batches(gathered, schema)


def _kept(table: pa.Table, keep: Keep) -> pa.Table:
    rows = np.flatnonzero(keep)
    return pa.table([strings.take(column, rows) for column in table.columns], schema=table.schema)
