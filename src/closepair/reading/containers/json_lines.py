"""A shortcut for JSON Lines of objects that all have one shape, which Arrow parses far faster.

Arrow is told the types that Python's parser finds in the first lines, and refuses anything else: a
new key, a repeated key, another type, or an integer past 64 bits. The caller then parses that
batch in Python.
"""

from __future__ import annotations

import json
from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.json

from closepair.contents import EXACT_IN_DOUBLE
from closepair.reading import strings
from closepair.reading.containers.lines import Lines
from closepair.reading.containers.objects import columns_of
from closepair.reading.table import Column, is_list, is_number

LEAST_BYTES = 1 << 16  # Python parses a smaller batch faster than Arrow can be set up.
_SAMPLE_LINES, _SAMPLE_BYTES = 32, 1 << 17
_BLOCK_BYTES = 1 << 19
_DEEPEST = 8
_SCALARS = {str: pa.large_string(), int: pa.int64(), float: pa.float64(), bool: pa.bool_()}


def regular_columns(lines: Lines, threads: int | None) -> list[Column] | None:
    """Return the columns that Python's parser would give, or None if the shortcut fails."""
    if len(lines.text) < LEAST_BYTES or len(lines) < 2 or not _are_objects(lines):
        return None
    try:
        count = np.clip(
            lines.offsets.searchsorted(_SAMPLE_BYTES), 2, min(len(lines), _SAMPLE_LINES)
        )
        sample = [json.loads(lines[number]) for number in range(count)]
        table = pa.json.read_json(
            pa.BufferReader(lines.text),
            pa.json.ReadOptions(
                use_threads=threads != 1,
                block_size=max(_BLOCK_BYTES, 2 * int(np.diff(lines.offsets).max())),
            ),
            pa.json.ParseOptions(pa.schema(_type_of(sample, 0)), unexpected_field_behavior="error"),
            pa.system_memory_pool(),  # The default pool keeps about 50 MB for each Arrow thread.
        )
        table.validate(full=True)
    except (ValueError, TypeError, OverflowError, RecursionError, pa.ArrowException):
        return None
    if len(table) != len(lines):
        return None
    return list(chain.from_iterable(map(_columns, table.column_names, table.columns)))


def _are_objects(lines: Lines) -> bool:
    """Whether each line is in braces. In valid JSON, no object then spans two lines."""
    data, ends = np.frombuffer(lines.text, np.uint8), lines.offsets[1:] - 1
    for line_end in b"\n\r":
        ends = ends - (data[ends] == line_end)
    return bool((data[lines.offsets[:-1]] == ord("{")).all() and (data[ends] == ord("}")).all())


def _type_of(values: Sequence[Any], depth: int) -> pa.DataType:
    """Return the Arrow type of some parsed values. Raise TypeError if they have no one type."""
    values = [value for value in values if value is not None]
    kinds = set(map(type, values))
    # Some writers leave the point out of 0.0.
    if kinds == {int, float} and depth > 1 and max(map(abs, values)) < EXACT_IN_DOUBLE:
        return pa.float64()
    if len(kinds) > 1 or depth > _DEEPEST:
        raise TypeError
    if kinds == {list}:
        return pa.list_(_type_of(list(chain.from_iterable(values)), depth + 1))
    if kinds == {dict}:
        keys = dict.fromkeys(chain.from_iterable(values))
        return pa.struct({k: _type_of([v.get(k) for v in values], depth + 1) for k in keys})
    return _SCALARS[kinds.pop()] if kinds else pa.null()


def _columns(name: str, values: pa.ChunkedArray) -> list[Column]:
    """Convert one field. Text and lists of numbers are bulky, so they stay in Arrow."""
    kind = values.type
    if kind == pa.large_string():
        return [Column(name, pa.chunked_array(map(strings.emptied_nulls, values.chunks), kind))]
    if is_list(kind) and is_number(kind.value_type):
        return [Column(name, values)]
    return columns_of([{name: value} for value in values.to_pylist()])
