"""Writes a table that arrives in batches, in the format that its destination asks for.

A batch maps column names to NumPy arrays, Arrow arrays or lists of one length:

    TableTarget("out.csv").write([{"i": i, "j": j, "r": r, "id_i": names.take(i)}])
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from itertools import chain
from typing import IO, TYPE_CHECKING, Any

import numpy as np

from closepair.errors import InputError
from closepair.reading.ahead import map_ahead
from closepair.writing.targets import Target
from closepair.writing.terminal import write_aligned

if TYPE_CHECKING:
    import pyarrow as pa

Columns = Mapping[str, Any]
Formatter = Callable[["pa.RecordBatch"], memoryview]

BATCH_ROWS = 1 << 16  # Formatting this many takes a few milliseconds and stays in cache.
_FORMATS = {
    "": "tsv",
    ".tsv": "tsv",
    ".txt": "tsv",
    ".csv": "csv",
    ".jsonl": "jsonl",
    ".ndjson": "jsonl",
    ".parquet": "parquet",
}
_ROW_GROUP_BYTES = 8 << 20


class TableTarget(Target):
    """A target for a table."""

    def __init__(
        self, path: str, inputs: Iterable[str | None] = (), *, raw_ids: bool = False
    ) -> None:
        super().__init__(path, inputs)
        if self.suffix not in _FORMATS and not self.is_stream:
            raise InputError(
                f"cannot tell which format {path} should have; "
                "end its name in .tsv, .csv, .jsonl or .parquet"
            )
        self._format = _FORMATS.get(self.suffix, "tsv")
        self._raw_ids = raw_ids

    def write(self, batches: Iterable[Columns], threads: int | None = 1) -> None:
        """Write the whole table. There must be a batch, if only an empty one, for the header."""
        pieces = _in_pieces(batches)
        first = next(pieces)  # A search that fails at once should not leave a header behind.
        pieces = chain([first], pieces)
        with self.open() as stream:
            if stream.isatty():
                write_aligned(stream, pieces)
            elif self._format == "parquet":
                _write_parquet(stream, first.schema, pieces)
            else:
                header, lines_of = self._text_format(first.schema.names)
                stream.write(header.encode())
                for lines in map_ahead(lines_of, pieces, threads):
                    while lines:  # Under `python -u` the stream is raw, and may take only a part.
                        lines = lines[stream.write(lines) :]

    def _text_format(self, names: list[str]) -> tuple[str, Formatter]:
        from closepair.writing import text

        if self._format == "jsonl":
            return "", text.json_lines
        if self._format == "csv":
            return ",".join(names) + "\n", partial(text.csv_lines, raw_ids=self._raw_ids)
        return "\t".join(names) + "\n", text.tsv_lines


def to_arrow(column: Any) -> pa.Array:
    """Like `pyarrow.array`, but usually without its import of pandas, which takes 0.3 seconds."""
    import pyarrow as pa

    if isinstance(column, pa.ChunkedArray):
        return column.combine_chunks()
    if isinstance(column, pa.Array):
        return column
    if isinstance(column, np.ndarray) and column.dtype.kind in "iuf" and column.dtype.isnative:
        data = pa.py_buffer(np.ascontiguousarray(column))
        return pa.Array.from_buffers(pa.from_numpy_dtype(column.dtype), len(column), [None, data])
    if isinstance(column, np.ndarray) and column.dtype.kind == "U":
        from closepair.reading.strings import text_array

        return text_array(column.tolist())
    return pa.array(column)


def _in_pieces(batches: Iterable[Columns]) -> Iterator[pa.RecordBatch]:
    import pyarrow as pa

    for batch in batches:
        whole = pa.RecordBatch.from_arrays([*map(to_arrow, batch.values())], names=list(batch))
        for start in range(0, max(1, len(whole)), BATCH_ROWS):
            yield whole.slice(start, BATCH_ROWS)


def _write_parquet(stream: IO[bytes], schema: pa.Schema, pieces: Iterable[pa.RecordBatch]) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    # Row numbers seldom repeat, and trying a dictionary on them triples the time.
    with pq.ParquetWriter(stream, schema, use_dictionary=False) as writer:
        group: list[pa.RecordBatch] = []
        size = 0
        for piece in pieces:
            group.append(piece)
            size += piece.nbytes
            if size >= _ROW_GROUP_BYTES:
                writer.write_table(pa.Table.from_batches(group))
                group, size = [], 0
        if group:
            writer.write_table(pa.Table.from_batches(group))
