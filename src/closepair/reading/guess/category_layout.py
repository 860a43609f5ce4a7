"""The layout of a table of categories. A cell may be any word, so a header is hard to spot."""

from __future__ import annotations

import re
from collections.abc import Sequence

from closepair.advice import option
from closepair.errors import InputError
from closepair.reading.cells import bare
from closepair.reading.fields import Head, Row, split
from closepair.reading.guess import headings, series_layout
from closepair.reading.guess.numerals import is_numeral, is_text
from closepair.reading.hints import Hints
from closepair.reading.series.values import is_numbering

BLANK_ROW = series_layout.BLANK_ROW
HOLDS_FREE_TEXT = False
fitted_row = series_layout.fitted_row
_FEWEST_TO_TELL = 20  # Among fewer rows, the first may well share no cell with the others.
_ROWS = r"file|sample|isolate|strain|key|uuid"


def find_delimiter(texts: list[str]) -> str:
    """Return the first delimiter that gives at least half the lines the width of the last."""

    def cuts_alike(delimiter: str) -> bool:
        widths = [len(split(text, delimiter)) for text in texts]
        return widths[-1] > 1 and 2 * widths.count(widths[-1]) >= len(widths)

    return next(filter(cuts_alike, "\t,;| "), "\n")


def find_head(rows: Sequence[Row], hints: Hints, places: Sequence[int], delimiter: str) -> Head:
    rows = [[bare(cell) for cell in row] for row in rows]
    # A title fills only its first cell. So may a record, but that is not followed by a header.
    start = next((number for number, row in enumerate(rows) if any(row[1:])), 0)
    top, *below = rows[start:]
    if below and len(top) == len(below[0]) - 1 and hints.header is not False:
        return Head(start + 1, ["", *top], len(top) + 1)  # R writes no heading above the row names.
    is_headed = hints.header
    if is_headed is None:
        is_headed = tuple(top) == hints.headings or _is_header(top, below)
    return Head(start + 1, list(top), len(top)) if is_headed else Head(0, None, len(top))


def is_record(row: Row, head: Head) -> bool:
    """Whether a line that starts with # is a record. A header, as in `#Name`, is not."""
    return len(row) == head.width and head.names is not None and list(row[1:]) != head.names[1:]


def is_commented_header(names: Row, delimiter: str) -> bool:
    return delimiter not in " \n"


def _is_header(top: Row, below: Sequence[Row]) -> bool:
    """Whether the top row is a header. Raise if it could as well be a record.

    Headings are words that do not recur in their columns, while the cells of a record do.
    """
    if len(top) == 1:
        return bool(below) and len(top[0]) != len(below[0][0])
    if len(top) > 2 and (is_numbering(list(top)) or (not top[0] and is_numbering(list(top[1:])))):
        return True
    below = [row for row in below if row != top]  # Files that were joined repeat their header.
    if heads_names(top[0]) and all(row[0] != top[0] for row in below):
        return True
    if not _stands_out(top, below):
        return False
    columns = zip(top, *below, strict=False)
    is_over_numbers = any(is_text(cell) and all(map(is_numeral, rest)) for cell, *rest in columns)
    is_alone = len(below) >= _FEWEST_TO_TELL and not _stands_out(below[0], below[1:])
    if not (is_over_numbers or is_alone or _is_numbered(top[1:])):
        raise InputError(
            "its first line may be the header or a row; say which with "
            + option("header")
            + " or "
            + option("no_header")
        )
    return True


def heads_names(heading: str) -> bool:
    """Whether a heading announces names, as 'id', 'FILE' or the blank above pandas's index do."""
    is_label = headings.names_labels(heading) and not headings.names_time(heading)
    return is_label or bool(re.fullmatch(_ROWS, headings.words_of(heading)))


def _is_numbered(cells: Row) -> bool:
    """Whether the cells count up from 0 or 1 after a common stem, as h0, h1 and h2 do."""
    stem = cells[0].rstrip("01")
    wanted = ([f"{stem}{first + n}" for n in range(len(cells))] for first in (0, 1))
    return len(cells) > 2 and list(cells) in wanted


def _stands_out(row: Row, others: Sequence[Row]) -> bool:
    """Whether a row's cells nearly all differ, and most are words that are new to their column."""
    cells = row[1:]
    columns = zip(cells, *(other[1:] for other in others), strict=False)
    is_new = [is_text(cell) and cell not in column for cell, *column in columns]
    return len(set(cells)) > 0.9 * len(cells) and 2 * sum(is_new) > len(cells)
