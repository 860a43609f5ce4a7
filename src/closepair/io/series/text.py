"""A table of numbers in text: CSV and its kin.

    Closing prices          a title, since it is narrower than the table
    date,ACME,BOLT          the header, since it has text above numbers
    2024-01-02,10.5,NA      a label, a number and a missing value

A sample of the lines tells the layout. Arrow then cuts and parses all the cells, many lines at a
time, however wide they are. A cell that does not fit the layout is reported, never skipped.
"""

from __future__ import annotations

import csv
import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from closepair.errors import InputError
from closepair.io import forms, strings
from closepair.io.containers.lines import Lines, Numbers
from closepair.io.series import numerals
from closepair.io.series.grid import Grid, column_number, heads_labels, left_out
from closepair.io.series.numerals import MISSING, PADDING, is_text

Row = list[str]

_KINDS = {"\t": "TSV", ";": "CSV", ",": "CSV", "|": "text", " ": "text"}  # " " is any white space.
_SAMPLED_BYTES = 1 << 17
_MOST_TITLE_LINES = 30
_BYTES_AT_ONCE = 1 << 22


@dataclass
class _Text:
    lines: Lines
    delimiter: str

    def row(self, number: int) -> Row:
        return _split(self.lines[number], self.delimiter, number)

    def cells(self, numbers: Numbers, width: int) -> pa.Array:
        """Of these lines, row after row."""
        if self.delimiter == " ":
            fields = pc.ascii_split_whitespace(strings.take(self.lines.trimmed, numbers))
        else:
            fields = pc.split_pattern(strings.take(self.lines.raw, numbers), self.delimiter)
        cells = fields.flatten()
        regular = (strings.numbers(pc.list_value_length(fields)) == width).all()
        if regular and (strings.joined(cells) == ord('"')).any():
            regular = strings.matching(cells, r'[^"]*|\s*"[^"]*"\s*').all()
        if regular:
            return pc.utf8_trim(cells, PADDING)
        rows = (self._fitted(number, width) for number in numbers.tolist())
        return strings.text_array(cell for row in rows for cell in row)

    def _fitted(self, number: int, width: int) -> Row:
        row = self.row(number)
        if len(row) < width or any(row[width:]):
            raise InputError(
                f"line {number + 1:,}: {forms.shown(self.lines[number])} has {len(row):,} "
                f"field{'s' * (len(row) != 1)} where the table has {width:,}. "
                "Correct the line, or put '# ' before it"
            )
        return row[:width]


def grid_of_text(content: bytes, header: bool | None, id_column: str | None) -> Grid:
    lines = Lines(content)
    filled = lines.filled() & ~strings.matching(lines.trimmed, r'[\s,;|"]*')
    comments = filled & lines.starting("#")
    body = np.flatnonzero(filled & ~comments)
    if not len(body):
        raise InputError("there are no numbers in it")
    text = _Text(lines, _find_delimiter([lines[number] for number in _sample(lines, body)]))
    width = _width([text.row(number) for number in _sample(lines, body)])
    body = _without_titles(text, body, width)

    sample = [row[:width] for n in _sample(lines, body[1:]) if len(row := text.row(n)) >= width]
    top = text.row(body[0])
    headings = None
    if _is_header(top, sample) if header is None else header:
        # R writes no heading above the row names.
        headings, body = ["", *top] if len(top) == width - 1 else top[:width], body[1:]
    else:
        sample += [top[:width]] * (len(top) >= width)
        if header is None and body[0] and comments[body[0] - 1]:  # As NumPy writes a header.
            names = _split(lines[body[0] - 1].lstrip("# "), text.delimiter, body[0] - 1)
            headings = names if len(names) == width and text.delimiter != " " else None
    if not len(body) or (headings and len(headings) != width):
        raise InputError("there are no numbers under its header, or it is too short for them")
    if headings and len(body) > 1 and set(text.row(body[0])) <= {"", "-"}:  # No units to give.
        body = body[1:]
    body = np.union1d(body, _hidden_records(text, np.flatnonzero(comments), body[0], width))

    others = _label_fields(sample, headings, width, id_column)
    fields = np.setdiff1d(np.arange(width), others)
    mark = numerals.decimal_mark((row[f] for row in sample for f in fields), text.delimiter)
    values, labels = _parse(text, body, width, fields, others[:1], mark)
    names = headings or [str(field + 1) for field in range(width)]
    # A delimiter at the end of each line makes a last column with nothing in it.
    while len(fields) and not (headings and headings[fields[-1]]) and np.isnan(values[:, -1]).all():
        values, fields = values[:, :-1], fields[:-1]
    return Grid(
        f"{_KINDS[text.delimiter]} {'with' if headings else 'without'} a header",
        values,
        headings and [headings[field] for field in fields],
        labels,
        names[others[0]] if others else "",
        left_out([names[field] for field in others[1:]]),
    )


def _split(line: str, delimiter: str, number: int) -> Row:
    if '"' not in line:
        cells = line.split(None if delimiter == " " else delimiter)
        return [cell.strip(PADDING) for cell in cells]
    line = line.strip(" \ufeff")
    try:
        cells = next(csv.reader([line + "\n"], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"line {number + 1:,}: {error}; correct the line") from None
    if cells[-1].endswith("\n"):
        raise InputError(
            f"line {number + 1:,}: a quote is not closed; close it, and keep each name on one line"
        )
    return [re.sub(r'^="(.*)"$', r"\1", cell).strip(PADDING.replace('"', "")) for cell in cells]


def _sample(lines: Lines, numbers: Numbers) -> list[int]:
    """Some lines from the first to the last: fewer if they are long."""
    sample = numbers[forms.spread(len(numbers))]
    size = int(strings.lengths(lines.raw)[sample].sum())
    return list(sample[:: -min(1 + size // _SAMPLED_BYTES, 1 + len(sample) // 8)][::-1])


def _find_delimiter(texts: list[str]) -> str:
    """The one that cuts the most lines alike, into the largest share of numbers."""

    def merit(delimiter: str) -> float:
        rows = [_split(text.replace('"', ""), delimiter, 0) for text in unquoted]
        width = _width(rows)
        rows = [row[:200] for row in rows if len(row) >= width and not any(row[width:])]
        numbers = sum(not is_text(cell) for row in rows for cell in row[1:])
        return numbers / max(1, min(width, 200) - 1)

    unquoted = [re.sub(r'"[^"]*"', lambda cell: re.sub(r"[\s,;|]", "", cell[0]), t) for t in texts]
    merits = {delimiter: merit(delimiter) for delimiter in _KINDS}
    # Decimal commas, and spaces beside a delimiter, cut well too, so the order breaks near ties.
    return next(mark for mark in _KINDS if merits[mark] >= max(merits.values()) / 3)


def _width(rows: list[Row]) -> int:
    """The commonest length of a row; among equals, that of the latest."""
    return Counter(map(len, reversed(rows))).most_common(1)[0][0]


def _without_titles(text: _Text, body: Numbers, width: int) -> Numbers:
    """A title has no numbers after its first field, and fewer fields in use than a header has."""
    rows = [text.row(number) for number in body[:_MOST_TITLE_LINES]]
    for start, (row, below) in enumerate(pairwise(rows)):
        if len(row) == width:  # Spreadsheets pad a title. Among records it is an empty one.
            named_record = is_text(below[0]) and any(below[1:]) and not _is_header(below, rows[-1:])
            is_title = not any(row[1:]) and not named_record
        elif len(row) == width - 1 > 1:
            is_title = any(map(is_text, below[-2:]))
        else:
            is_title = len(row) == 1 or is_text(row[1]) or not any(row[1:])
        if width == 1 or not is_title or not is_text(row[0]):
            return body[start:]
    return body[len(rows) - 1 :]


def _is_header(top: Row, sample: list[Row]) -> bool:
    texts = _text_fields(sample) if sample else [0]
    if sample and len(top) == len(sample[0]) - 1:
        return all(map(is_text, top))
    cells = [cell for field, cell in enumerate(top) if field not in texts and cell]
    if cells and 2 * sum(map(is_text, cells)) >= len(cells):
        return True
    # The headings may be numbers: beside a corner such as 'gene', or 0, 1, 2 from pandas, or years.
    if heads_labels(top[0]) and (top[0] or 0 in texts):
        return True
    first = int(cells[0]) if cells and re.fullmatch(r"0|19\d\d|20\d\d", cells[0]) else -1
    return len(cells) > 2 and first >= 0 and cells == [str(first + n) for n in range(len(cells))]


def _text_fields(sample: list[Row]) -> list[int]:
    """Where most of the cells that hold anything are not numbers."""
    return [
        field
        for field, cells in enumerate(zip(*sample, strict=True))
        if any(map(is_text, cells))
        and sum(map(is_text, cells)) > sum(cell not in MISSING for cell in cells) / 2
    ]


def _hidden_records(text: _Text, comments: Numbers, first: int, width: int) -> Numbers:
    """Lines such as `#2,0.5,0.7`, which only look like comments."""
    found = [
        number
        for number in comments[comments >= first - 1].tolist()
        if re.match(r"#[^\s#]", text.lines[number])
        and len(row := text.row(number)) == width > 1
        and not is_text(row[-1])
    ]
    return np.array(found, np.int64)


def _label_fields(
    sample: list[Row], headings: Row | None, width: int, id_column: str | None
) -> list[int]:
    """The fields that hold no data. The first of them names the rows."""
    fields = _text_fields(sample)
    if id_column is not None:
        chosen = column_number(id_column, headings, width)
        return [chosen, *(field for field in fields if field != chosen)]
    if headings and width > 1 and heads_labels(headings[0]) and 0 not in fields:
        fields.insert(0, 0)
    return fields


def _parse(
    text: _Text, body: Numbers, width: int, fields: Numbers, label: list[int], mark: str
) -> tuple[np.ndarray, pa.Array | None]:
    values, labels = np.empty((len(body), len(fields))), []
    step = max(1, _BYTES_AT_ONCE * len(body) // len(text.lines.text))
    for start in range(0, len(body), step):
        numbers = body[start : start + step]
        cells, firsts = text.cells(numbers, width), width * np.arange(len(numbers))
        labels += [strings.take(cells, firsts + field) for field in label]
        cells = strings.take(cells, (firsts[:, None] + fields).ravel())
        parsed, bad = numerals.parsed(cells, mark)
        if bad is not None:
            row, field = divmod(bad, len(fields))
            raise InputError(
                f"line {numbers[row] + 1:,}, field {fields[field] + 1:,}: "
                f"{forms.shown(cells[bad].as_py())} is not a finite number. Correct it or leave "
                "it empty; for a header give --header, and for a column of names --id-column"
            )
        values[start : start + step] = parsed.reshape(len(numbers), len(fields))
    return values, pa.concat_arrays(labels) if labels else None
