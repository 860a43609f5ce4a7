"""Parses text tables: one bare vector on each line, or CSV with any delimiter.

The first rows tell the delimiter and the header. From then on, each batch of lines is sorted into
records and the rest, and Arrow cuts the records into columns while the next batch is read.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from closepair.reading import strings
from closepair.reading.ahead import map_ahead
from closepair.reading.cells import SPACES, bare
from closepair.reading.containers.cutting import Dialect, columns_of_records
from closepair.reading.containers.lines import Batches, Lines, commented_note
from closepair.reading.containers.records import (
    ANY_DELIMITER,
    Flags,
    TextRecords,
    classified,
    records_in,
)
from closepair.reading.containers.sections import Sections, has_sections
from closepair.reading.containers.shelving import shelved_batch
from closepair.reading.fields import HEAD_ROWS, Head, split
from closepair.reading.guess.layout import layout_for
from closepair.reading.hints import Hints
from closepair.reading.limits import check_columns
from closepair.reading.source.text import Text
from closepair.reading.table import Column, Table

_KINDS = {
    "\n": "text",
    "\t": "TSV",
    ",": "CSV",
    ";": "CSV with semicolons",
    "|": "text with bars",
    " ": "text with spaces",
    ":": "text with colons",
}
_HEAD_BYTES = 1 << 17
_BATCH_BYTES_PER_COLUMN = 1 << 12  # Smaller batches would give a wide table too many chunks.
_QUOTED_SPACE = r'"(?<![^,;|\t\n]") +[^\s,;|]|"(?<=[^\s,;|] ")(?![^,;|\t\r\n])'
_REMARK = r"# +[\w./-]+(?: +[\w./-]+)+\s*"
_SPREADSHEET_ERROR = r"#(N/A|DIV/0!|VALUE!|REF!|NAME\?|NUM!)"


def parse_delimited(text: Text, hints: Hints) -> Table:
    reader = _Reader(text, hints)
    pieces = [shelved_batch(piece, hints) for piece in map_ahead(reader.cut, reader.records())]
    if reader.dialect is None:
        return Table("text", [], str)
    delimiter, head = reader.dialect.delimiter, reader.dialect.head
    names = head.names or [str(number + 1) for number in range(head.width)]
    form = "coded" if hints.wanted == "categories" else None
    columns = list(map(partial(Column, form=form), names, pa.concat_tables(pieces).columns))
    return reader.batches.table(
        _KINDS[delimiter] + reader.where,
        columns,
        notes=reader.notes(),
        headed=bool(head.names),
        padded=not re.search(_QUOTED_SPACE, text.head),
        delimiter=delimiter,
        settings=reader.sections.settings if reader.sections else {},
    )


def _without_remarks(records: TextRecords, comments: Flags, delimiter: str) -> list[int]:
    """Return the comments that could be records. Those of only words and spaces cannot be."""
    numbers = np.flatnonzero(comments)
    if len(numbers) and delimiter != " ":
        remarks = strings.matching(strings.take(records.raw, numbers), _REMARK)
        numbers = numbers[~remarks]
    return list(numbers)


def _swallowing_rows(records: TextRecords, width: int) -> list[str]:
    """Return the places of multi-line records that have a whole row's tabs for each line."""
    long = np.flatnonzero(records.last > records.first)
    tabs = strings.numbers(pc.count_substring(strings.take(records.raw, long), "\t"))
    are_rows = tabs == (records.last - records.first + 1)[long] * (width - 1)
    return list(map(records.lines.place, records.first[long[are_rows]]))


class _Reader:
    def __init__(self, text: Text, hints: Hints) -> None:
        self.batches = Batches(text)
        self.dialect: Dialect | None = None
        self.sections: Sections | None = None
        self.where = ""  # Such as " from line 4", if titles stand above the table.
        self._hints, self._layout = hints, layout_for(hints)
        self._is_sheet = not self._layout.HOLDS_FREE_TEXT and has_sections(text.head)
        if self._is_sheet:
            self.batches.least_bytes = float("inf")
        self._table_lines = range(1 << 62)  # The file's lines that may hold records.
        self._repeats: list[str] = []  # Lines above the table, which `cat` would repeat.
        self._swallowing: list[str] = []  # The places of texts whose lines look like rows.
        self._hidden: list[str] = []  # The places of records that start with #.
        self._commented: list[str] = []  # The places of comments that look like records.

    def records(self) -> Iterator[TextRecords]:
        for lines in self.batches:
            if self.dialect is None and not self._find_dialect(lines):
                if not lines.is_last:
                    self.batches.put_back(lines, 0)
                continue
            assert self.dialect
            records = records_in(lines, self.dialect.delimiter)
            self.batches.put_back(lines, records.last[-1] + 1 if len(records) else 0)
            rows, comments = self._classified(records, self.dialect.delimiter)
            for number in _without_remarks(records, comments, self.dialect.delimiter):
                rows[number] = self._is_hidden_record(records, number, self.dialect)
            records = records.where(rows)
            if self._layout.HOLDS_FREE_TEXT and self.dialect.delimiter == "\t":
                self._swallowing += _swallowing_rows(records, self.dialect.head.width)
            self.batches.took(lines, records.first, records.last)
            yield records

    def cut(self, records: TextRecords) -> pa.Table:
        assert self.dialect
        piece = columns_of_records(records, self.dialect)
        if self._hints.wanted != "categories":
            return piece
        return pa.table([c.dictionary_encode() for c in piece.columns], piece.column_names)

    def notes(self) -> tuple[str, ...]:
        notes = list(self.sections.notes if self.sections else ())
        notes += self.dialect.head.notes if self.dialect else ()
        if self._hidden:
            notes.append(
                f"{self._hidden[0]} starts with # but is shaped like a record, so it was read as "
                f"one ({len(self._hidden):,} in all); a space after the # makes it a comment"
            )
        if self._swallowing:
            notes.append(
                f"a quote on {self._swallowing[0]} joins lines that look like rows into one text "
                f"({len(self._swallowing):,} in all); if quotes are plain characters in this file, "
                "save it as CSV or JSON Lines"
            )
        return (*notes, *commented_note(self._commented))

    def _classified(self, records: TextRecords, delimiter: str) -> tuple[Flags, Flags]:
        """Return masks of the rows and of the comments, among the table's own lines."""
        # Spreadsheets write a blank row as its delimiters.
        blank = self._layout.BLANK_ROW if delimiter in ANY_DELIMITER else ""
        rows, comments = classified(records, blank, self._repeats)
        if self._layout.HOLDS_FREE_TEXT:  # A text may start with #.
            rows, comments = rows | comments, np.zeros_like(comments)
        bounds = np.subtract([self._table_lines.start, self._table_lines.stop], records.lines.start)
        start, stop = records.first.searchsorted(bounds)
        for flags in rows, comments:
            flags[:start] = flags[stop:] = False
        return rows, comments

    def _find_dialect(self, lines: Lines) -> bool:
        """Set `dialect` from the first lines. Return False if there are too few to tell."""
        if self._is_sheet:
            self.sections = Sections(lines, self._hints)
            self._table_lines = self.sections.samples
        top = self._first_rows(records_in(lines, ANY_DELIMITER), "\n")
        if not top:
            return False
        delimiter = self._layout.find_delimiter([top[n] for n in range(len(top))])
        top = self._first_rows(records_in(lines, delimiter), delimiter)
        if len(top) < (1 if lines.is_last else 4):
            return False
        texts = [top[number] for number in range(len(top))]
        rows = [split(text, delimiter) for text in texts]
        if self._hints.wanted not in ("series", "categories"):
            check_columns(max(map(len, rows)))
        head = self._layout.find_head(rows, self._hints, top.first.tolist(), delimiter)
        start = int(top.last[head.start - 1]) + 1 if head.start else self._table_lines.start
        above = texts[: head.start]
        if not head.names and head.start < len(top) and self._hints.header is None:
            number = int(top.first[head.start]) - 1
            head = self._with_commented_header(
                head, lines[number] if number >= 0 else "", delimiter
            )
        titles = above[:-1] if head.names else above
        if self._table_lines.start or titles:
            self.where = f" from line {start + 1}"
        self._table_lines = range(start, self._table_lines.stop)
        # Skip only the repeats that cannot be records. A lone heading could be one of the texts,
        # and a header of nothing but numbers could be a row.
        if not (self._layout.HOLDS_FREE_TEXT and head.width == 1):
            self._repeats = [text for text in above if re.search(r"[^\W\d]|^,", text)]
        self.batches.least_bytes = max(
            self.batches.least_bytes, _BATCH_BYTES_PER_COLUMN * head.width
        )
        self.dialect = Dialect(delimiter, head, self._layout)
        return True

    def _first_rows(self, records: TextRecords, delimiter: str) -> TextRecords:
        """Return the rows from which the layout is guessed. Fewer are taken if they are long."""
        rows = self._classified(records, delimiter)[0]
        count, size = rows.cumsum(), np.cumsum(strings.lengths(records.raw) * rows)
        return records.where(rows & (count <= np.where(size < _HEAD_BYTES, HEAD_ROWS, 12)))

    def _with_commented_header(self, head: Head, line: str, delimiter: str) -> Head:
        """Return the head, with headings from `line` if that is a header written as a comment."""
        names = [bare(name) for name in split(line.lstrip("# "), delimiter)]
        if (
            not line.startswith("#")
            or len(names) != head.width
            or self._layout.is_record(names, head)
        ):
            return head
        is_header = self._layout.is_commented_header(names, delimiter)
        return replace(head, names=names) if is_header else head

    def _is_hidden_record(self, records: TextRecords, number: int, dialect: Dialect) -> bool:
        """Whether a line only looks like a comment, as `#N/A` and `#1.jpg,3fa0...` do.

        The place of a line that is shaped like a record is saved for `notes`.
        """
        text = records[number].strip(SPACES)
        if re.match(_SPREADSHEET_ERROR, text):
            return True

        def is_record(text: str) -> bool:
            return bool(self._layout.is_record(split(text, dialect.delimiter), dialect.head))

        is_hidden = bool(re.match(r"#[^\s]", text)) and is_record(text)
        if is_hidden or is_record(text) or is_record(text.lstrip("# \t")):
            place = records.lines.place(records.first[number])
            (self._hidden if is_hidden else self._commented).append(place)
        return is_hidden
