"""A rectangle of numbers with the names along its edges, and which way its series run."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from closepair.errors import InputError
from closepair.io import forms, strings
from closepair.io.decode import is_number
from closepair.io.series.matrix import Series
from closepair.io.table import Column, Table

_TIME_UNIT = r"[mnuµμ]?s|m?secs?|(milli)?seconds?|mins?|minutes?|h|hrs?|hours?|days?|utc"
_TIME_HEADING = re.compile(
    r"(date ?time|date|time ?(stamp|step|point)?|elapsed( time)?|t|ts|day|week|month|quarter|year)"
    rf"( (in )?({_TIME_UNIT}))?"
)
_NAME_HEADING = re.compile(r"|(.* )?(ids?|index|names?)|unnamed 0|index level \d+|row|gene|series")
_TOTAL = re.compile(r"(grand )?totals?|sum|mean|average")
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}"
_DATE = re.compile(
    r"\d{4}[-/]\d\d?\b.*|\d\d?[-/. ]\w{1,9}[-/. ]\d{2,4}\b.*|\d\d?:\d\d.*"
    rf"|(1[89]|20)\d\d[-/:. ]?(q[1-4]|h[12]|[mw]\d\d?|{_MONTH})"  # 2010Q1, 2010-W07, 2010 Jan
    rf"|(q[1-4]|{_MONTH})[-/ ](\d\d?, )?(\d\d){{1,2}}",  # Q1 2010, Jan-10, Jan 5, 2010
    re.IGNORECASE,
)


def heads_labels(heading: str) -> bool:
    """Whether a heading such as 'gene_id' or 'year' says that even its numbers are no data."""
    words = forms.words_of(heading)
    unnamed = not words and heading.strip(" #")
    return not unnamed and bool(_TIME_HEADING.fullmatch(words) or _NAME_HEADING.fullmatch(words))


def are_dates(cells: list[str]) -> bool:
    return bool(cells) and all(_DATE.fullmatch(cell) for cell in cells)


def column_number(wanted: str, headings: list[str] | None, count: int) -> int:
    """The column that --id-column names, by its heading or by its number from 1."""
    if headings and wanted in headings:
        return headings.index(wanted)
    if wanted.isdecimal() and 1 <= int(wanted) <= count:
        return int(wanted) - 1
    known = f"{', '.join(map(forms.shown, headings[:8]))}, or " if headings else ""
    raise InputError(f"there is no column {wanted!r}; give {known}a number from 1 to {count}")


@dataclass
class Grid:
    kind: str
    values: NDArray[Any]
    headings: list[str] | None = None  # Of the columns of `values`.
    labels: pa.Array | None = None  # Of its rows.
    label_heading: str = ""
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.headings == [str(number) for number in range(self.values.shape[1])]:
            self.headings = None  # What pandas writes when there are no names.

    def series(self, way: str | None) -> Series:
        if not self.values.size:
            raise InputError("there are no numbers in it")
        told, way = way, way or self._likely_way()
        values, names = self.values, self.labels
        observations = self.headings
        if way == "columns":
            values, names = values.T, self.headings and strings.text_array(self.headings)
            observations = self.labels and self.labels.to_pylist()
        notes = self.notes
        if observations and _TOTAL.fullmatch(forms.words_of(observations[-1])):
            notes += (f"left out {forms.shown(observations[-1])}, which would skew every series",)
            values, observations = values[:, :-1], observations[:-1]
        description = (
            f"{len(values):,} series of {values.shape[1]:,} values, "
            f"read from the {way} of {self.kind}"
        )
        if self.label_heading:
            description += f", beside the labels in column {forms.shown(self.label_heading)}"
        if not told:
            description += (
                f" (for the other way, --series {'columns' if way == 'rows' else 'rows'})"
            )
        labels = {} if names is None else {"id": names}
        return Series(values, None, description, notes, labels, observations)

    def _likely_way(self) -> str:
        """Series run along time. Otherwise they are rows, unless only the columns have names."""
        labels = [] if self.labels is None else self.labels[:20].to_pylist()
        labels = [label for label in labels if label]
        if self.values.shape[1] == 1 or are_dates(labels):
            return "columns"
        if _TIME_HEADING.fullmatch(forms.words_of(self.label_heading)):
            return "columns"
        counted = labels in ([str(n + first) for n in range(len(labels))] for first in (0, 1))
        if self.headings and counted and not are_dates(self.headings[:20]):
            raise InputError(
                "the columns have names and the rows have none, so the series may be either; "
                "say which with --series columns or --series rows"
            )
        return "rows"


def grid_of_table(table: Table, id_column: str | None) -> Grid:
    """From Parquet or Arrow: the columns of numbers, or one column with a list in each row."""
    columns = list(table.columns)
    if id_column is None:
        others = [
            column
            for number, column in enumerate(columns)
            if not _holds_numbers(column)
            or (number in (0, len(columns) - 1) and _is_index(column, first=number == 0))
        ]
    else:
        chosen = columns[column_number(id_column, [c.name for c in columns], len(columns))]
        others = [chosen, *(c for c in columns if c is not chosen and not _holds_numbers(c))]
    data = [column for column in columns if not any(column is other for other in others)]
    lists = [column for column in data if column.holds_lists]
    if not data or not len(table):
        raise InputError("there are no numbers in it")
    if len(lists) > 1:
        raise InputError(
            f"{forms.shown(lists[0].name)} and {forms.shown(lists[1].name)} both hold lists; "
            "keep only the one that holds the series"
        )
    if lists:
        others += [column for column in data if column is not lists[0]]
        grid = Grid(f"{forms.shown(lists[0].name)} in {table.kind}", _stacked(lists[0].values))
    else:
        values = np.stack([_floats(column.values) for column in data]).T
        grid = Grid(table.kind, values, [column.name for column in data])
    if others and not pa.types.is_nested(others[0].values.type):
        label, *others = others
        grid.label_heading = label.name
        grid.labels = strings.text_array(_texts(label.values))
    grid.notes = left_out([column.name for column in others])
    return grid


def left_out(headings: list[str]) -> tuple[str, ...]:
    shown = ", ".join(map(forms.shown, headings[:5])) + ", ..." * (len(headings) > 5)
    return (f"left out the column{'s' * (len(headings) > 1)} {shown}",) if headings else ()


def _holds_numbers(column: Column) -> bool:
    if not column.is_text:
        return column.holds_lists or is_number(column.values.type)
    try:  # Decimals arrive as text.
        return len(column.values.cast(pa.float64()).drop_null()) > 0
    except pa.ArrowInvalid:
        return False


def _is_index(column: Column, first: bool) -> bool:
    """pandas stores its index last."""
    if column.holds_lists:
        return False
    return column.is_text if not heads_labels(column.name) else first or len(column.name) > 1


def _texts(values: pa.Array) -> list[str]:
    try:
        return [cell or "" for cell in values.cast(pa.large_string()).to_pylist()]
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return ["" if cell is None else str(cell) for cell in values.to_pylist()]


def _floats(values: pa.Array) -> NDArray[Any]:
    if values.type != pa.float32():
        values = values.cast(pa.float64(), safe=False)
    numbers = strings.numbers(values)
    return (
        np.where(strings.flags(values.is_null()), np.nan, numbers) if values.null_count else numbers
    )


def _stacked(lists: pa.Array) -> NDArray[Any]:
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
    values = np.full((len(lists), lengths.max()), np.nan, numbers.dtype)
    values[filled] = numbers.reshape(filled.sum(), lengths.max())
    return values
