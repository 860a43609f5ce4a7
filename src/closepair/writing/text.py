"""TSV, CSV and JSON Lines, formatted a column at a time.

Few names need escaping, so a column is rewritten only for the characters that occur in it.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

# Backslashes stay as they are in TSV, so that Windows paths come out as they went in.
_TSV_ESCAPES = {"\t": r"\t", "\n": r"\n", "\r": r"\r"}
_JSON_ESCAPES = {char: json.dumps(char)[1:-1] for char in ("\\", '"', *map(chr, range(32)))}
_CSV_SPECIAL = '",;\t\n\r'  # Spreadsheets in many countries split at semicolons too.
_FORMULA = r"^(\s*[=+\-@]|[\t\r])"
_MAY_START_FORMULA = np.isin(np.arange(256), list(b"=+-@ \t\n\f\r"))
_NUMBER = r"^[+-]?\d+(\.\d+)?$"


def tsv_lines(piece: pa.RecordBatch) -> memoryview:
    """Return tab-separated lines."""
    return _delimited(piece, "\t", lambda names: _replaced(names, _TSV_ESCAPES))


def csv_lines(piece: pa.RecordBatch, *, raw_ids: bool) -> memoryview:
    """Return lines of RFC 4180 cells, quoted only where needed."""
    return _delimited(piece, ",", lambda names: _quoted(names if raw_ids else _guarded(names)))


def json_lines(piece: pa.RecordBatch) -> memoryview:
    """Return a JSON object on each line."""
    parts: list[pa.Array | str] = []
    for name, column in zip(piece.schema.names, piece.columns, strict=True):
        parts += [("," if parts else "{") + json.dumps(name) + ":", _json_values(column)]
    lines = _joined(*parts, "}\n", null_handling="replace", null_replacement="null")
    return _contents(lines)[0].data


def _delimited(
    piece: pa.RecordBatch, delimiter: str, escaped: Callable[[pa.Array], pa.Array]
) -> memoryview:
    columns = []
    for column in piece.columns:
        cells = column.cast(pa.large_string())
        columns.append(cells if pa.types.is_primitive(column.type) else escaped(cells))
    text, bounds = _contents(_joined(*columns, "", between=delimiter, null_handling="replace"))
    # Overwriting each line's last delimiter is cheaper than a second join.
    text[bounds[1:] - 1] = ord("\n")
    return text.data


def _guarded(names: pa.Array) -> pa.Array:
    """Put an apostrophe before each name that a spreadsheet would run as a formula."""
    text, bounds = _contents(names)
    if not len(text) or not _MAY_START_FORMULA[text.take(bounds[:-1], mode="clip")].any():
        return names
    risky = pc.and_not(
        pc.match_substring_regex(names, _FORMULA), pc.match_substring_regex(names, _NUMBER)
    )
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
    text = _contents(cells)[0].tobytes()
    return [char for char in chars if char.encode() in text]


def _joined(*parts: pa.Array | str, between: str = "", **on_nulls: str) -> pa.Array:
    """Concatenate row by row. By default a null part makes its row null."""
    columns = [_scalar(part) if isinstance(part, str) else part for part in (*parts, between)]
    return pc.binary_join_element_wise(*columns, **on_nulls)


def _scalar(text: str) -> pa.Scalar:
    """Like `pyarrow.scalar`, without its import of pandas."""
    data = text.encode()
    offsets = pa.py_buffer(np.array([0, len(data)], np.int64))
    return pa.LargeStringArray.from_buffers(1, offsets, pa.py_buffer(data))[0]


def _contents(cells: pa.Array) -> tuple[NDArray[np.uint8], NDArray[np.int64]]:
    """Return all the strings end to end, as Arrow keeps them, and the offsets between them."""
    if not len(cells):
        return np.zeros(0, np.uint8), np.zeros(1, np.int64)
    _, offsets, data = cells.buffers()
    bounds = np.frombuffer(offsets, np.int64, len(cells) + 1, 8 * cells.offset)
    return np.frombuffer(data or bytearray(), np.uint8)[bounds[0] : bounds[-1]], bounds - bounds[0]
