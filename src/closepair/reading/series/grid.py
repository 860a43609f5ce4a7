"""Reads a table as a grid of numbers with headings and row labels, and the grid as series."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from closepair.advice import option
from closepair.contents import EXACT_IN_DOUBLE
from closepair.errors import InputError
from closepair.reading import strings
from closepair.reading.cells import SPACES, bare, listed, shown
from closepair.reading.guess import headings, series_layout
from closepair.reading.series.codes import Codes
from closepair.reading.series.spelled import numbers_in
from closepair.reading.series.text_columns import mostly_text, refuse_letters
from closepair.reading.series.values import is_numbering, series_of
from closepair.reading.table import Column, Table, is_number
from closepair.vectors import Records, Vectors

_SHORTEST_COUNTER = 4  # Among fewer rows, real values often count up.
_SHORTEST_NAMED_COUNTER = 12  # A toy example often has a series `a` of 1 to 10.


@dataclass
class Grid:
    kind: str
    values: NDArray[Any]
    headings: list[str] | None = None  # Of the columns of `values`.
    labels: pa.Array | None = None  # Of its rows.
    label_heading: str = ""
    notes: tuple[str, ...] = ()
    had_counter: bool = False

    def series(self, way: str | None, codes: Codes) -> Vectors:
        """Return the grid's "rows" or "columns" as series. If `way` is None, it is guessed."""
        if not self.values.size:
            raise InputError("there are no numbers in it")
        told, way = way, way or self._likely_way()
        values, names = self.values, self.labels
        observations = self.headings
        if way == "columns":
            values, names = values.T, self._names and strings.text_array(self._names)
            observations = self.labels and self.labels.to_pylist()
        notes = self.notes
        if observations and series_layout.is_total(observations[-1]):
            notes += (f"left out {shown(observations[-1])}, which would skew every series",)
            values, observations = values[:, :-1], observations[:-1]
        if date := series_layout.repeated_date(observations or []):
            notes += (
                f"the date {shown(date)} comes more than once, and each time counts; if the series "
                "lie under each other, give each a column of its own",
            )
        # Long integers are shifted when they become doubles, so their codes must be found first.
        series = series_of(codes.blanked(values) if values.dtype == object else values)
        # vcftools writes a counter, and -1 for a missing call.
        series, doubts = codes.checked(codes.blanked_in(series), expects_gaps=self.had_counter)
        description = (
            f"{len(values):,} series of {values.shape[1]:,} values, "
            f"read from the {way} of {self.kind}"
        )
        if self.label_heading:
            description += f", beside the labels in column {shown(self.label_heading)}"
        if not told:
            other = "columns" if way == "rows" else "rows"
            description += " (for the other way, " + option("series", other) + ")"
        series = replace(series, observations=observations)
        records = Records(names=names, are_rows_of_table=way == "rows")
        return Vectors(series, description, notes + doubts, records)

    def drop_counter(self, sizes: Sequence[int]) -> None:
        """Leave out the first column if it numbers the rows. `sizes` counts each file's rows."""
        is_short = self._names is not None and len(self.values) < _SHORTEST_NAMED_COUNTER
        if is_short or self.values.shape[1] < 2 or not _is_counter(self.values[:, 0], sizes):
            return
        name = f", {shown(self.headings[0])}," if self.headings else ","
        self.notes += (f"left out the first column{name} which only counts the rows",)
        self.values, self.had_counter = self.values[:, 1:], True
        if self.headings:  # Headings that are pandas's numbering must still count from 0.
            self.headings = self.headings[1:] if self._names else self.headings[:-1]

    @property
    def _names(self) -> list[str] | None:
        return None if is_numbering(self.headings) else self.headings

    def _likely_way(self) -> str:
        if self.values.shape[1] == 1:
            return "columns"
        labels = [] if self.labels is None else self.labels[:20].to_pylist()
        labels = [label for label in labels if label]
        return series_layout.find_direction(labels, self.label_heading, self._names)


def grid_of(
    table: Table,
    id_column: str | int | None,
    codes: Codes,
    sizes: Sequence[int],
    named: Sequence[Column],
) -> Grid:
    """Return the grid of the table's columns of numbers, or of its one column of lists.

    `sizes` counts the rows of each file. The `named` columns are wanted for another purpose.
    """
    unnamed = [column for column in table.columns if column not in named]
    label = _label_column(table, unnamed, id_column)
    rest = [table.check(column) for column in unnamed if column is not label]
    nested = [column for column in rest if column.holds_lists or column.is_matrix]
    if len(nested) > 1:
        raise InputError(
            f"{shown(nested[0].name)} and {shown(nested[1].name)} both hold lists; "
            "name the one that holds the series with " + option("column")
        )
    if nested:
        data = nested
        values = _stacked(nested[0].values) if nested[0].array is None else nested[0].array
        kind = f"{shown(nested[0].name)} in {table.kind}" if nested[0].name else table.kind
        # Long integers stay Python objects until it is known which way the series run.
        is_exact = values.dtype == object
        grid = Grid(kind, values if is_exact else series_of(values).values)
    else:
        refuse_letters(table, rest, codes.words)
        if table.typed:
            data, values = _typed_numbers(rest, codes)
        else:
            data, values = numbers_in(table, rest, codes.words)
        # A delimiter at the end of each line makes a last column with nothing in it.
        while data and not (table.headed and data[-1].name) and np.isnan(values[-1]).all():
            data, values = data[:-1], values[:-1]
        kind = table.kind
        if not table.typed:
            kind += " with a header" if table.headed else " without a header"
        if any(map(_may_be_rounded, values)):
            values = np.array([_exact(row, c.values) for row, c in zip(values, data, strict=True)])
        grid = Grid(kind, values.T, [_heading(column) for column in data] if table.headed else None)
    used = set(data)
    others = [column for column in rest if column not in used and (table.typed or len(column.some))]
    if label is None:
        label = next((c for c in others if not is_number(c.values.type)), None)
    if label is not None and not pa.types.is_nested(label.values.type):
        grid.label_heading, grid.labels = label.name, _texts(label.values, table.typed)
        others = [column for column in others if column is not label]
    grid.notes = table.notes
    if others:
        names = listed([shown(column.name) for column in others[:6]], 5)
        grid.notes += (f"left out the {'columns' if len(others) > 1 else 'column'} {names}",)
    if not nested:
        grid.notes += mostly_text(table, data, [column for column in others if column.is_text])
    if data and data[0] is unnamed[0] and not data[0].holds_lists:
        grid.drop_counter(sizes)
    return grid


def _is_counter(column: NDArray[Any], sizes: Sequence[int]) -> bool:
    """Whether the column counts from 0 or 1, across the files or in each. One cell may be NaN."""
    filled = column == column
    if filled.sum() < max(_SHORTEST_COUNTER, len(column) - 1):
        return False
    through = np.arange(len(column))
    in_each = through - np.repeat(np.cumsum(sizes) - sizes, sizes)
    ways = [through, in_each] if max(sizes) > 2 else [through]
    return any((column == rows + first)[filled].all() for rows in ways for first in (0, 1))


def _label_column(
    table: Table, columns: Sequence[Column], id_column: str | int | None
) -> Column | None:
    """Return the column of row labels that the user named, or one that its heading or type marks.

    Only the first column and a typed table's last ones qualify. Their cells may spell numbers.
    """
    if id_column is not None:
        return table.named(id_column, "id_column")
    if not table.headed or len(columns) < 2:
        return None
    first, *rest = columns

    def is_label(column: Column) -> bool:
        is_announced = headings.names_labels(column.name) and (column is first or column.name[1:])
        is_declared = table.typed and column.is_text and column.form != "decimal"
        return bool(is_announced or is_declared) and not column.holds_lists and not column.is_matrix

    if is_label(first):
        return first
    index = list(takewhile(is_label, reversed(rest)))  # pandas stores its levels last.
    return index[-1] if index and table.typed else None


def _heading(column: Column) -> str:
    """Return the heading. pandas stores one of several lines as "('Close', 'ACME')"."""
    if not re.fullmatch(r"\('[^']*'(, '[^']*')+\)", column.name):
        return column.name
    return " ".join(filter(None, re.findall("'([^']*)'", column.name)))


def _may_be_rounded(numbers: NDArray[Any]) -> bool:
    return bool(np.fmax.reduce(np.abs(numbers), initial=0) >= EXACT_IN_DOUBLE)


def _exact(numbers: NDArray[Any], cells: pa.Array | pa.ChunkedArray) -> NDArray[np.object_]:
    """Return the numbers as Python objects, with the long integers read again from the cells."""
    exact, long = numbers.astype(object), np.flatnonzero(np.abs(numbers) >= EXACT_IN_DOUBLE)
    for at, cell in zip(long, strings.take(cells, long).to_pylist(), strict=True):
        with suppress(ValueError):
            exact[at] = int(bare(str(cell)))
    return exact


def _typed_numbers(columns: Sequence[Column], codes: Codes) -> tuple[list[Column], NDArray[Any]]:
    data, rows = [], []
    for column in columns:
        if column.is_text or is_number(column.values.type):
            cells = strings.whole(column.values)
            if column.is_text and codes.words:
                is_code = pc.is_in(cells, strings.text_array(codes.words))
                cells = pc.if_else(is_code, pa.nulls(len(cells), cells.type), cells)
            try:
                numbers = _floats(cells)
            except pa.ArrowInvalid:
                continue
            if numbers.dtype == np.float32:  # As a double, -999.9 would no longer match.
                numbers = codes.blanked(numbers)
            if not column.is_text or not np.isnan(numbers).all():
                data.append(column)
                rows.append(numbers)
    return data, np.stack(rows) if rows else np.empty((0, 0))


def _texts(values: pa.Array, is_typed: bool) -> pa.Array:
    try:
        texts = pc.fill_null(values.cast(pa.large_string()), strings.text_array([""])[0])
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        texts = strings.text_array("" if cell is None else str(cell) for cell in values.to_pylist())
    if pa.types.is_timestamp(values.type):  # As pandas writes whole days in text.
        texts = pc.replace_substring_regex(texts, r" 00:00:00(\.0+)?$", "")
    if not is_typed:
        texts = pc.replace_substring_regex(pc.utf8_trim(texts, SPACES + "'"), '^="(.*)"$', r"\1")
    return strings.whole(texts)


def _floats(values: pa.Array) -> NDArray[Any]:
    if values.type != pa.float32():
        values = values.cast(pa.float64(), safe=False)
    numbers = strings.numbers(values)
    return (
        np.where(strings.flags(values.is_null()), np.nan, numbers) if values.null_count else numbers
    )


def _stacked(values: pa.Array | pa.ChunkedArray) -> NDArray[Any]:
    """Return lists of one length as a matrix, with a row of NaN for each empty list."""
    lists = strings.whole(values)
    lengths = np.nan_to_num(_floats(pc.list_value_length(lists))).astype(np.int64)
    cells, filled = lists.flatten(), lengths > 0
    if pa.types.is_nested(cells.type):
        raise InputError("the lists hold lists; give each row one flat list of numbers")
    if (short := filled & (lengths < lengths.max())).any():
        raise InputError(
            f"row {short.argmax():,} has {lengths[short.argmax()]:,} values but row "
            f"{lengths.argmax():,} has {lengths.max():,}; fill the gaps with nulls"
        )
    numbers = _floats(cells)
    if _may_be_rounded(numbers):
        numbers = _exact(numbers, cells)
    matrix = np.full((len(lists), lengths.max()), np.nan, numbers.dtype)
    matrix[filled] = numbers.reshape(filled.sum(), lengths.max())
    return matrix
