"""The layout of a table of numbers.

Closing prices          a title, since it is narrower than the table
Price,Close,Close       the header, since it has text above numbers
Ticker,ACME,BOLT        more header: the headings are 'Close ACME' and 'Close BOLT'
Date,,                  the heading of the labels, as pandas writes it under such a header
2024-01-02,10.5,NA      a label, a number and a missing value
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from itertools import accumulate, pairwise

from closepair.advice import option
from closepair.errors import InputError
from closepair.reading.cells import bare
from closepair.reading.fields import Head, Row, split
from closepair.reading.guess import headings
from closepair.reading.guess.numerals import MISSING, is_text
from closepair.reading.hints import Hints
from closepair.reading.series.values import is_numbering

BLANK_ROW = r'[\s,;|"]*'
HOLDS_FREE_TEXT = False
_DELIMITERS = "\t;,| "
_MOST_TITLE_LINES = 30
_MOST_HEADER_LINES = 5
_FIELDS_LOOKED_AT = 2000
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}"
_DATE = re.compile(
    r"\d{4}([-/]\d\d?\b.*|\.\d\d?\.\d\d?)|\d\d?[-/. ]\w{1,9}[-/. ]\d{2,4}\b.*|\d\d?:\d\d.*"
    rf"|(1[89]|20)\d\d[-/:. ]?(q[1-4]|h[12]|[mw]\d\d?|{_MONTH})"  # 2010Q1, 2010-W07, 2010 Jan
    rf"|(q[1-4]|{_MONTH})[-/ ](\d\d?, )?(\d\d){{1,2}}",  # Q1 2010, Jan-10, Jan 5, 2010
    re.IGNORECASE,
)


def find_delimiter(texts: list[str]) -> str:
    """Return the delimiter that cuts the most lines to one width, with the most numbers."""

    def merit(delimiter: str) -> float:
        rows = [split(text, delimiter) for text in unquoted]
        width = _usual_width(rows)
        rows = [row[:200] for row in rows if len(row) >= width and not any(map(bare, row[width:]))]
        numbers = sum(not is_text(bare(cell)) for row in rows for cell in row[1:])
        return numbers / max(1, min(width, 200) - 1)

    unquoted = [re.sub(r'"[^"]*"', lambda cell: re.sub(r'[\s,;|"]', "", cell[0]), t) for t in texts]
    merits = {delimiter: merit(delimiter) for delimiter in _DELIMITERS}
    # Decimal commas and spaces beside a delimiter score well too, so the order breaks near ties.
    return next(mark for mark in _DELIMITERS if merits[mark] >= max(merits.values()) / 3)


def find_head(rows: Sequence[Row], hints: Hints, places: Sequence[int], delimiter: str) -> Head:
    width = _usual_width(rows)
    written = [[_cleaned(cell) for cell in row] for row in rows]
    rows = [["NA" if cell in hints.missing_values else cell for cell in row] for row in written]
    start = _titles(rows, width)
    top, sample = rows[start], [row[:width] for row in rows[start + 1 :] if len(row) >= width]
    is_headed = tuple(written[start]) == hints.headings or _is_header(top, sample)
    if not (is_headed if hints.header is None else hints.header):
        return Head(start, None, width)
    if len(top) < width - 1:
        raise InputError(
            f"line {places[start] + 1:,}: the header has {len(top):,} fields where the table has "
            f"{width:,}; correct it, or pass " + option("no_header") + " and put '# ' before it"
        )
    top = written[start]
    levels = [["", *top] if len(top) < width else top[:width]]  # R omits the first heading.
    below = rows[start + 1 : -1][:_MOST_HEADER_LINES]
    data = sorted(set(range(width)) - set(_text_fields(sample[len(sample) // 2 :])))
    while below and len(below[0]) >= width and _holds_headings(below[0], data, len(levels)):
        levels.append(written[start + len(levels)][:width])
        below.pop(0)
    names = _as_one_line(levels, data)
    first_cells = [row[0] for row in rows[start + len(levels) :]]
    if len(levels) > 1 and len(first_cells) > 2 and is_numbering(first_cells):
        names[0] = ""  # This column is pandas's row counter. Its headings name the header's lines.
    return Head(start + len(levels), names, width)


def is_record(row: Row, head: Head) -> bool:
    """Whether a row that may be a comment, such as `#2,0.5,0.7`, is shaped like the records."""
    return len(row) == head.width > 1 and not is_text(bare(row[-1]))


def is_commented_header(names: Row, delimiter: str) -> bool:
    """Whether a comment is a header, as NumPy writes. With spaces, any remark could pass."""
    return delimiter != " "


def fitted_row(row: list[str], text: str, delimiter: str, head: Head) -> list[str] | None:
    """Return the row without its extra fields if they are all empty, or else None."""
    fits = len(row) > head.width and not any(map(bare, row[head.width :]))
    return row[: head.width] if fits else None


def find_direction(labels: list[str], label_heading: str, names: list[str] | None) -> str:
    """Return whether the series are the "rows" or the "columns".

    They are the columns if the rows are labelled with times, and otherwise the rows. If only the
    columns have names, and those are not dates, an error asks the user to choose.
    """
    if _are_dates(labels) or headings.names_time(label_heading):
        return "columns"
    counted = labels in ([str(n + first) for n in range(len(labels))] for first in (0, 1))
    if names and counted and not _are_dates(names[:20]):
        raise InputError(
            "the columns have names and the rows have none, so the series may be either; "
            "say which with " + option("series", "columns") + " or " + option("series", "rows")
        )
    return "rows"


def repeated_date(labels: list[str]) -> str | None:
    """Return a date that repeats, as in a table with a row for each date and ticker, or None."""
    filled = list(filter(None, labels))
    if len(set(filled)) == len(filled) or not _are_dates(filled[:20]):
        return None
    return Counter(filled).most_common(1)[0][0]


def is_total(label: str) -> bool:
    return bool(re.fullmatch(r"(grand )?totals?|sum|mean|average", headings.words_of(label)))


def _are_dates(cells: list[str]) -> bool:
    return bool(cells) and all(_DATE.fullmatch(cell) for cell in cells)


def _cleaned(cell: str) -> str:
    """Strip spaces. Strip quotes only if the cell starts with one, since a name may end in one."""
    return bare(cell) if cell[:1] in "='\"" else cell.strip(" \t\xa0\ufeff")


def _usual_width(rows: Sequence[Row]) -> int:
    """Return the commonest length of a row. The latest row breaks a tie."""
    return Counter(map(len, reversed(rows))).most_common(1)[0][0]


def _titles(rows: Sequence[Row], width: int) -> int:
    """Count the title rows above the table.

    A title has no numbers after its first field, and fills fewer fields than a header does.
    """
    rows = rows[:_MOST_TITLE_LINES]
    for start, (row, below) in enumerate(pairwise(rows)):
        if len(row) == width:  # A padded title, or an empty record if a record follows it.
            named_record = is_text(below[0]) and any(below[1:]) and not _is_header(below, rows[-1:])
            is_title = not any(row[1:]) and not named_record
        elif len(row) == width - 1 > 1:
            is_title = any(map(is_text, below[-2:]))
        else:
            is_title = len(row) == 1 or is_text(row[1]) or not any(row[1:])
        if width == 1 or not is_title or not is_text(row[0]):
            return start
    return len(rows) - 1


def _is_header(top: Row, sample: Sequence[Row]) -> bool:
    if sample and len(top) == len(sample[0]) - 1:
        return all(map(is_text, top))
    texts = _text_fields(sample[len(sample) // 2 :]) if sample else [0]
    cells = [cell for field, cell in enumerate(top) if cell and field not in texts]
    if cells and 2 * sum(map(is_text, cells)) >= len(cells):
        return True
    # The headings may be numbers: beside a corner such as 'gene', or 0, 1, 2 from pandas, or years.
    if headings.names_labels(top[0]) and (top[0] or 0 in texts):
        return True
    first = int(cells[0]) if cells and re.fullmatch(r"0|19\d\d|20\d\d", cells[0]) else -1
    return len(cells) > 2 and first >= 0 and cells == [str(first + n) for n in range(len(cells))]


def _holds_headings(row: Row, data: list[int], levels: int) -> bool:
    """Whether a row under the header continues it, and is not a record that lacks its numbers."""
    cells = [row[field] for field in data if row[field] not in ("", "-")]
    if not cells:  # It may be an empty line of units, or hold only the heading of the labels.
        return row[0] in ("", "-") or (levels > 1 and not re.search(r"\d", row[0]))
    if _DATE.fullmatch(row[0]):
        return False
    # A ticker may be a number.
    is_named = headings.words_of(row[0]) in ("ticker", "tickers", "symbol", "symbols")
    return is_named or (any(map(is_text, cells)) and all(is_text(c) or c in MISSING for c in cells))


def _as_one_line(levels: Sequence[Row], data: list[int]) -> list[str]:
    """Join the lines of a header into one heading for each column.

    A spreadsheet writes an upper heading only over the first of the columns that share it, so it is
    carried to the right.
    """
    lowest = max((n for n, row in enumerate(levels) if any(row[f] for f in data)), default=0)
    names = [""] * len(levels[0])
    for number, row in enumerate(levels):
        cells = [row[field] if not number or row[field] != "-" else "" for field in data]
        if number < lowest:
            cells = list(accumulate(cells, _or_left))
        for field, cell in zip(data, cells, strict=True):
            names[field] = f"{names[field]} {cell}".strip()
    for field in set(range(len(names))) - set(data):
        is_own = lowest < len(levels) - 1 and levels[-1][field] not in ("", "-")
        names[field] = levels[-1 if is_own else 0][field]
    return names


def _or_left(left: str, cell: str) -> str:
    return cell or left


def _text_fields(sample: Sequence[Row]) -> list[int]:
    """Return the fields in which most of the cells that are not missing are text."""
    return [
        field
        for field, cells in enumerate(
            zip(*(row[:_FIELDS_LOOKED_AT] for row in sample), strict=False)
        )
        if sum(map(is_text, cells)) > sum(cell not in MISSING for cell in cells) / 2
    ]
