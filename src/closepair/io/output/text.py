"""TSV, CSV and JSON Lines, formatted a column at a time.

Few names need escaping, so a column is rewritten only for the characters that occur in it.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Mapping
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

# Backslashes stay as they are in TSV, so that Windows paths come out as they went in.
_TSV_ESCAPES = {"\t": r"\t", "\n": r"\n", "\r": r"\r"}
_JSON_ESCAPES = {char: json.dumps(char)[1:-1] for char in ("\\", '"', *map(chr, range(32)))}
_CSV_SPECIAL = '",;\t\n\r'  # Spreadsheets in many countries split at semicolons too.
_FORMULA = r"^(\s*[=+\-@]|[\t\r])"
_NUMBER = r"^[+-]?\d+(\.\d+)?$"


def write_tsv(stream: IO[bytes], pieces: Iterable[pa.RecordBatch]) -> None:
    """Tab-separated lines under a header."""
    _write_delimited(stream, pieces, "\t", lambda names: _replaced(names, _TSV_ESCAPES))


def write_csv(stream: IO[bytes], pieces: Iterable[pa.RecordBatch], guard_formulas: bool) -> None:
    """RFC 4180 cells under a header, quoted only where needed."""
    _write_delimited(
        stream, pieces, ",", lambda names: _quoted(_guarded(names) if guard_formulas else names)
    )


def write_json_lines(stream: IO[bytes], pieces: Iterable[pa.RecordBatch]) -> None:
    """One object a line."""
    for piece in pieces:
        parts: list[pa.Array | str] = []
        for name, column in zip(piece.schema.names, piece.columns, strict=True):
            parts += [("," if parts else "{") + json.dumps(name) + ":", _json_values(column)]
        _write_lines(stream, _joined(*parts, "}\n", null="null"))


def _write_delimited(
    stream: IO[bytes],
    pieces: Iterable[pa.RecordBatch],
    delimiter: str,
    escaped: Callable[[pa.Array], pa.Array],
) -> None:
    for number, piece in enumerate(pieces):
        if number == 0:
            stream.write(f"{delimiter.join(piece.schema.names)}\n".encode())
        parts: list[pa.Array | str] = []
        for column in piece.columns:
            cells = column.cast(pa.large_string())
            parts += [cells if pa.types.is_primitive(column.type) else escaped(cells), delimiter]
        _write_lines(stream, _joined(*parts[:-1], "\n", null=""))


def _guarded(names: pa.Array) -> pa.Array:
    """An apostrophe before each name that a spreadsheet would run as a formula."""
    risky = pc.match_substring_regex(names, _FORMULA)
    if not risky.true_count:
        return names
    risky = pc.and_not(risky, pc.match_substring_regex(names, _NUMBER))
    return pc.if_else(risky, _joined("'", names), names)


def _quoted(names: pa.Array) -> pa.Array:
    if not _occurring(_CSV_SPECIAL, names):
        return names
    quoted = _joined('"', _replaced(names, {'"': '""'}), '"')
    return pc.if_else(pc.match_substring_regex(names, f"[{_CSV_SPECIAL}]"), quoted, names)


def _json_values(column: pa.Array) -> pa.Array:
    cells = column.cast(pa.large_string())
    if pa.types.is_floating(column.type):
        return pc.if_else(pc.is_finite(column), cells, pa.nulls(len(cells), cells.type))
    if pa.types.is_primitive(column.type):
        return cells
    return _joined('"', _replaced(cells, _JSON_ESCAPES), '"')


def _replaced(cells: pa.Array, escapes: Mapping[str, str]) -> pa.Array:
    for char in _occurring(escapes, cells):
        cells = pc.replace_substring(cells, char, escapes[char])
    return cells


def _occurring(chars: Iterable[str], cells: pa.Array) -> list[str]:
    text = bytes(_contents(cells))
    return [char for char in chars if char.encode() in text]


def _joined(*parts: pa.Array | str, null: str | None = None) -> pa.Array:
    """Concatenate row by row. A null part reads as `null`, or without one makes the row null."""
    columns = [_scalar(part) if isinstance(part, str) else part for part in (*parts, "")]
    if null is None:
        return pc.binary_join_element_wise(*columns)
    return pc.binary_join_element_wise(*columns, null_handling="replace", null_replacement=null)


def _scalar(text: str) -> pa.Scalar:
    """Like `pyarrow.scalar`, without its import of pandas."""
    data = text.encode()
    offsets = pa.py_buffer(np.array([0, len(data)], np.int64))
    return pa.LargeStringArray.from_buffers(1, offsets, pa.py_buffer(data))[0]


def _contents(cells: pa.Array) -> memoryview:
    """All the strings end to end, as Arrow keeps them."""
    if not len(cells):
        return memoryview(b"")
    _, offsets, data = cells.buffers()
    bounds = np.frombuffer(offsets, np.int64, len(cells) + 1, 8 * cells.offset)
    return memoryview(data or b"")[bounds[0] : bounds[-1]]


def _write_lines(stream: IO[bytes], lines: pa.Array) -> None:
    rest = _contents(lines)
    while rest:  # Under `python -u` the stream is raw, and may take only a part.
        rest = rest[stream.write(rest) :]
