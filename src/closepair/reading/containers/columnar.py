"""Parquet, and Arrow's file and stream formats."""

from __future__ import annotations

import io
import mmap
import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa

from closepair import spill
from closepair.engine.parallel import pieces
from closepair.errors import InputError
from closepair.reading import strings
from closepair.reading.cells import row_number
from closepair.reading.containers.shelving import shelved_batch
from closepair.reading.hints import Hints
from closepair.reading.limits import check_columns, check_expansion
from closepair.reading.table import Column, Keep, Table

ARROW_FILE = b"ARROW1\0\0"

Content = bytes | mmap.mmap

_BATCH_BYTES, _GROUP_BYTES = 1 << 21, 1 << 23
_END_OF_STREAM = b"\0\0\0\0"
_REMEDY = "if it is genuine, keep only the columns that are needed"
_KEEP_FILES_APART = "as after `cat`; keep each file apart, and pass their folder"


def columns_in(table: pa.Table) -> list[Column]:
    """Return the table's columns. Each field of a struct becomes a column `outer.inner`."""
    check_columns(table.num_columns)
    while any(pa.types.is_struct(field.type) for field in table.schema):
        table = table.flatten()
    return [Column(*named) for named in zip(table.column_names, table.columns, strict=True)]


def parse_parquet(content: Content, hints: Hints) -> Table:
    import pyarrow.parquet as pq

    file = pq.ParquetFile(pa.BufferReader(content), pre_buffer=False)
    check_columns(file.metadata.num_columns)
    groups = list(map(file.metadata.row_group, range(file.metadata.num_row_groups)))
    declared = sum(max(group.total_byte_size, group.num_rows) for group in groups)
    check_expansion(len(content), declared, _REMEDY)
    rows = min(16_384, 1 + _BATCH_BYTES * max(0, file.metadata.num_rows) // max(1, declared))
    try:
        table = _gathered(file.iter_batches(rows), file.schema_arrow, len(content), hints)
    except (pa.ArrowException, OSError):
        _refuse_earlier_files(content, len(content))
        raise
    # This must follow the reading, since asking about a damaged column aborts the process.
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
        return _rewritten(table, keep, partial(pq.ParquetWriter, compression=codec))

    return Table("Parquet", columns_in(table), row_number, rewrite, typed=True)


def _refuse_earlier_files(content: Content, spare: int) -> None:
    """Raise if the content is several Parquet files end to end.

    Arrow reads only the last footer, but counts its offsets from the start of the first file. A
    later file shows as a second magic number within the first `spare` bytes, where `spare` is the
    size that the footer does not account for.
    """
    if content.find(b"PAR1\x15", 4, spare + 4) >= 0:
        raise InputError(f"it holds several Parquet files end to end, {_KEEP_FILES_APART}")


def parse_arrow(content: Content, hints: Hints) -> Table:
    is_file = content[: len(ARROW_FILE)] == ARROW_FILE
    tables = [
        _gathered(batches, schema, len(content), hints)
        for schema, batches in (_files if is_file else _streams)(content)
    ]
    if not all(table.schema.equals(tables[0].schema) for table in tables):
        raise InputError(
            f"it holds Arrow tables with different columns end to end, {_KEEP_FILES_APART}"
        )
    table = pa.concat_tables(tables)

    def rewrite(keep: Keep) -> Iterator[Any]:
        return _rewritten(table, keep, pa.ipc.new_file if is_file else pa.ipc.new_stream)

    is_closed = is_file or content[-8:] == b"\xff\xff\xff\xff" + _END_OF_STREAM
    notes = () if is_closed else ("the stream has no end mark, so it may have been cut short",)
    return Table("Arrow", columns_in(table), row_number, rewrite, notes=notes, typed=True)


def _files(content: Content) -> Iterator[tuple[pa.Schema, Iterable[pa.RecordBatch]]]:
    """Yield the schema and batches of each Arrow file, since several may lie end to end."""
    starts = []
    for block in range(0, len(content), _BATCH_BYTES):
        stop = block + _BATCH_BYTES + len(ARROW_FILE) - 1
        starts += [found.start() for found in re.compile(ARROW_FILE).finditer(content, block, stop)]
        spill.release()
    for start, end in pairwise([*starts, len(content)]):
        # A later file is copied, since a view of it may not be aligned.
        reader = pa.ipc.open_file(content[start:end] if start else pa.py_buffer(content)[:end])
        yield reader.schema, map(reader.get_batch, range(reader.num_record_batches))


def _streams(content: Content) -> Iterator[tuple[pa.Schema, Iterable[pa.RecordBatch]]]:
    stream = pa.BufferReader(content)
    while re.compile(rb"[^\0]").search(content, stream.tell()):
        reader = pa.ipc.open_stream(stream)
        yield reader.schema, reader


def _gathered(
    batches: Iterable[pa.RecordBatch], schema: pa.Schema, packed: int, hints: Hints
) -> pa.Table:
    """Validate the batches and join them into a table. `packed` is the size of their file."""
    gathered, size = [], 0
    for batch in batches:
        batch.validate(full=True)
        gathered.append(shelved_batch(batch, hints))
        spill.release()
        size += max(batch.get_total_buffer_size(), batch.num_rows)
        check_expansion(packed, size, _REMEDY)
    return pa.Table.from_batches(gathered, schema)


def _rewritten(table: pa.Table, keep: Keep, writer: Callable[..., Any]) -> Iterator[bytes]:
    """Yield a file of the kept rows, a few at a time, since the table may exceed memory."""
    rows = max(1, _GROUP_BYTES * len(table) // max(1, table.get_total_buffer_size()))
    if "dictionary" in str(table.schema):  # An Arrow file allows only one dictionary per column.
        rows = len(table)
    sink = _Sink()
    with writer(sink, table.schema) as written:
        for part in pieces(len(table), rows):
            written.write_table(_kept(table[part], keep[part]))
            spill.release()
            yield from sink.drained()
    yield from sink.drained()


class _Sink(io.RawIOBase):
    def __init__(self) -> None:
        self._pieces: list[bytes] = []

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        self._pieces.append(bytes(data))
        return len(data)

    def drained(self) -> list[bytes]:
        pieces, self._pieces = self._pieces, []
        return pieces


def _kept(table: pa.Table, keep: Keep) -> pa.Table:
    rows = np.flatnonzero(keep)
    return pa.table([strings.take(column, rows) for column in table.columns], schema=table.schema)
