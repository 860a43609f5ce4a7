"""Cuts records of text into columns. Arrow does it, unless a batch has irregular rows."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from closepair.errors import InputError
from closepair.reading import strings
from closepair.reading.cells import shown
from closepair.reading.containers.lines import trimmed
from closepair.reading.containers.records import TextRecords
from closepair.reading.fields import IN_QUOTES, Head, split
from closepair.reading.guess.layout import Layout
from closepair.reading.limits import check_expansion
from closepair.results import counted

_WIDE = 2000  # Past this many columns, avoid Arrow's CSV reader, which has a high cost for each.


class Dialect(NamedTuple):
    delimiter: str
    head: Head
    layout: Layout


def columns_of_records(records: TextRecords, dialect: Dialect) -> pa.Table:
    delimiter, width = dialect.delimiter, dialect.head.width
    has_quotes = records.lines.has_quotes
    if delimiter == "\n":
        cells = trimmed(records.raw)
        columns: Sequence[pa.Array] | None = [_unquoted(cells) if has_quotes else cells]
    elif delimiter == " " or (width > _WIDE and not has_quotes):
        columns = None if has_quotes else _split_plainly(records, delimiter, width)
    else:
        columns = _parsed_as_csv(records, delimiter, width)
    return pa.table(columns or _fitted(records, dialect), list(map(str, range(width))))


def _unquoted(cells: pa.Array) -> pa.Array:
    inner = pc.replace_substring(pc.utf8_slice_codeunits(cells, 1, -1), '""', '"')
    return pc.if_else(pc.match_substring_regex(cells, f'^"{IN_QUOTES}"$'), inner, cells)


def _split_plainly(records: TextRecords, delimiter: str, width: int) -> Sequence[pa.Array] | None:
    """Split records that have no quotes. Return None if any has the wrong number of fields."""
    if delimiter == " ":
        fields = pc.ascii_split_whitespace(trimmed(records.raw))
    else:
        fields = pc.split_pattern(pc.ascii_rtrim(records.raw, "\r\n"), delimiter)
    if (strings.numbers(pc.list_value_length(fields)) != width).any():
        return None
    count = len(records)
    cells = strings.take(fields.flatten(), np.arange(count * width).reshape(count, width).T.ravel())
    return [cells.slice(field * count, count) for field in range(width)]


def _parsed_as_csv(records: TextRecords, delimiter: str, width: int) -> Sequence[pa.Array] | None:
    """Split the records with Arrow's CSV reader. Return None if it fails or would misread them."""
    has_quotes = records.lines.has_quotes
    if has_quotes and b' "' in records.lines.text:  # Arrow sees no quote after a space.
        closed = f'(?:"{IN_QUOTES}"|[^"{delimiter}]*)[{delimiter}]'
        if strings.matching(records.raw, f'(?s)(?:{closed})* +".*').any():
            return None
    names, data = list(map(str, range(width))), strings.joined(records.raw)
    is_multiline = has_quotes and bool((records.last > records.first).any())
    with suppress(pa.ArrowInvalid):
        table = pa.csv.read_csv(
            pa.py_buffer(data),
            pa.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
            pa.csv.ParseOptions(
                delimiter=delimiter,
                quote_char='"' if has_quotes else False,
                newlines_in_values=is_multiline,
            ),
            pa.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.large_string()), check_utf8=False
            ),
        )
        if len(table) == len(records):
            return list(table.columns)
    return None


def _fitted(records: TextRecords, dialect: Dialect) -> list[pa.Array]:
    """Split the records in Python, and let the layout fit the rows of the wrong width."""
    delimiter, head, layout = dialect
    cells = 8 * head.width * len(records)
    check_expansion(len(records.lines.text), cells, "give every row all its fields")
    rows = []
    for number, line in enumerate(records.raw.to_pylist()):
        text = line.rstrip("\r\n")
        row = split(text, delimiter)
        fitted = row if len(row) == head.width else layout.fitted_row(row, text, delimiter, head)
        if fitted is None:
            raise InputError(
                f"{records.lines.place(records.first[number])}: {shown(text)} has "
                f"{counted(len(row), 'field')} where the table has {head.width:,}. "
                "Correct the line, or put '# ' before it"
            )
        rows.append(fitted)
    return [strings.text_array(row[field] for row in rows) for field in range(head.width)]
