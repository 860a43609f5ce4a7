"""Parses columns of text as numbers, many columns at a time however wide the table is."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from closepair.advice import option
from closepair.errors import InputError
from closepair.reading import strings
from closepair.reading.cells import bare, shown, spread
from closepair.reading.guess import numerals
from closepair.reading.table import Column, Table, trimmed_cells

Flags = NDArray[np.bool_]

_CELLS_AT_ONCE = 1 << 18
_COLUMNS_SAMPLED = 64
_ADVICE = (
    ", for a header " + option("header") + ", and for a column of names " + option("id_column")
)


def numbers_in(
    table: Table, columns: Sequence[Column], words: Sequence[str] = (), advice: str = _ADVICE
) -> tuple[list[Column], NDArray[np.float64]]:
    """Return the columns in which most cells are numbers, and a row of values for each.

    Any other cell in such a column is refused, unless it is empty or one of the `words` for a
    missing value.
    """
    columns = [column for column in columns if not pa.types.is_nested(column.values.type)]
    sample = [cell for n in spread(len(columns), _COLUMNS_SAMPLED) for cell in columns[n].sample]
    mark = numerals.decimal_mark(map(bare, sample), table.delimiter)
    values, data = np.empty((len(columns), len(table))), list[Column]()
    step = 1 + _CELLS_AT_ONCE // len(table)
    for group in (columns[start : start + step] for start in range(0, len(columns), step)):
        chunks = [
            c for column in group for c in strings.chunks(column.values.cast(pa.large_string()))
        ]
        cells = trimmed_cells(pc.fill_null(pa.concat_arrays(chunks), strings.text_array([""])[0]))
        numbers, present, text = (
            part.reshape(len(group), -1) for part in _parsed(cells, mark, words)
        )
        is_data = 2 * text.sum(axis=1) <= present.sum(axis=1)
        if (bad := present & ~np.isfinite(numbers) & is_data[:, None]).any():
            record, number = divmod(int(bad.T.argmax()), len(group))
            raise InputError(
                f"{table.place(record)}, field {table.columns.index(group[number]) + 1:,}: "
                f"{shown(cells[number * len(table) + record].as_py())} is not a finite number. "
                "Correct it or leave it empty; for a missing value give "
                + option("missing_values")
                + advice
            )
        values[len(data) : len(data) + is_data.sum()] = numbers[is_data]
        data += [column for column, flag in zip(group, is_data, strict=True) if flag]
    return data, values[: len(data)]


def _parsed(
    cells: pa.Array, mark: str, words: Sequence[str]
) -> tuple[NDArray[np.float64], Flags, Flags]:
    """Return each cell's number or NaN, which cells are not missing, and which hold plain text."""
    numbers, text = np.full(len(cells), np.nan), np.zeros(len(cells), bool)
    present = ~strings.flags(pc.is_in(cells, strings.text_array([*numerals.MISSING, *words])))
    filled = np.flatnonzero(present)
    if len(filled) < len(cells):
        cells = strings.take(cells, filled)
    if mark == ".":
        with suppress(pa.ArrowInvalid):
            numbers[filled] = strings.numbers(cells.cast(pa.float64()))
            return numbers, present, text
    good = strings.matching(cells, numerals.spelling(mark))
    others = strings.take(cells, np.flatnonzero(~good))
    is_date = strings.matching(others, numerals.DOTTED_DATE)
    text[filled[~good]] = is_date | ~strings.matching(others, numerals.NUMERAL)
    cells = strings.take(cells, np.flatnonzero(good))
    if not strings.only(cells, f"-+0123456789eE{mark}".encode()):
        cells = pc.replace_substring_regex(cells, f"[^-+0-9eE{mark}{numerals.MINUS}]", "")
        cells = pc.replace_substring(cells, numerals.MINUS, "-")
    numbers[filled[good]] = strings.numbers(
        pc.replace_substring(cells, ",", ".").cast(pa.float64())
    )
    return numbers, present, text
