"""xlsx workbooks. Text cells are exact; a number has only 15 digits, so a longer one is refused."""

from __future__ import annotations

import csv
import io
import re
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import Any

from closepair.errors import InputError, import_extra
from closepair.reading import strings
from closepair.reading.containers.delimited import parse_delimited
from closepair.reading.containers.lines import commented_note
from closepair.reading.containers.sections import has_sections
from closepair.reading.fields import HEAD_ROWS
from closepair.reading.guess.layout import layout_for
from closepair.reading.hints import Hints
from closepair.reading.limits import check_expansion
from closepair.reading.source.files import HEAD_BYTES, Source
from closepair.reading.source.text import Text
from closepair.reading.table import Column, Table

_CELL = rb"""<(?:\w+:)?c\s[^<>]*?\br\s*=\s*["']([A-Za-z]{1,9})([0-9]{1,20})[^<>]*(?<!/)>(?!\s*</)"""
_ROW = (
    rb"""<(?:\w+:)?row\s[^<>]*?\br\s*=\s*["']([0-9]{1,20})[^<>]*>\s*<(?:\w+:)?c(?![^<>]*\br\s*=)"""
)


def parse_xlsx(content: bytes, archive: zipfile.ZipFile, hints: Hints) -> list[Table]:
    _check_areas(archive, len(content))
    try:
        return _tables(content, hints)
    except OverflowError:  # Such as a date past 9999. Without formats, dates stay numbers.
        note = "a date or time is out of range, so all of them were read as plain numbers"
    try:
        tables = _tables(_without_formats(archive), hints)
    except OverflowError as error:
        raise _damaged(error) from None
    return [replace(table, notes=(*table.notes, note)) for table in tables]


def _tables(content: bytes, hints: Hints) -> list[Table]:
    calamine = import_extra("python_calamine", "excel")
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = {name: book.get_sheet_by_name(name) for name in book.sheet_names}
        grids = {name: (s.to_python(skip_empty_area=True), s.start) for name, s in sheets.items()}
    except calamine.CalamineError as error:
        raise _damaged(error) from None
    except BaseException as error:
        # An overflow in Rust arrives as a PanicException, a class that cannot be imported.
        if isinstance(error, ValueError) or type(error).__name__ == "PanicException":
            raise OverflowError(str(error)) from None
        raise
    return [_table(name, grid, start[0], hints) for name, (grid, start) in grids.items() if start]


def _damaged(error: Exception) -> InputError:
    return InputError(f"the workbook is damaged ({error}); save it again, or as CSV")


def _without_formats(archive: zipfile.ZipFile) -> bytes:
    with zipfile.ZipFile(out := io.BytesIO(), "w") as copy:
        for name in archive.namelist():
            if not name.endswith("styles.xml"):
                copy.writestr(name, archive.read(name))
    return out.getvalue()


def _check_areas(archive: zipfile.ZipFile, size: int) -> None:
    """Refuse a sheet with a far-off cell, since calamine loads the full grid up to that cell."""
    for name in archive.namelist():
        if name.endswith(".xml"):
            xml = archive.read(name)
            cells = re.findall(_CELL, xml)
            width = max(map(_column_number, {letters.upper() for letters, _ in cells}), default=1)
            rows = [*(row for _, row in cells), *re.findall(_ROW, xml)]
            area = width * max(map(int, rows), default=0)
            check_expansion(size, 32 * area, "clear the cells far from the table, or save as CSV")


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))


def _table(name: str, cells: list[list[Any]], top: int, hints: Hints) -> Table:
    """Return a sheet as a table. `top` is the number of empty rows above `cells`."""
    grid = [[_text(cell) for cell in row] for row in cells]
    if any(has_sections(row[0]) for row in grid):
        return _sample_sheet(name, [[]] * top + grid, hints)
    filled = [number for number, row in enumerate(grid) if "".join(row).strip()]
    numbers = [number for number in filled if grid[number][0][:2] != "# "]
    if not numbers:
        return Table("xlsx", [], str, key=name)
    layout, rows = layout_for(hints), [grid[number] for number in numbers]
    head = layout.find_head(rows[:HEAD_ROWS], hints, [top + number for number in numbers], "\t")
    labels = head.names or [str(field + 1) for field in range(head.width)]
    columns = [
        Column(label, strings.text_array(row[field] for row in rows[head.start :]))
        for field, label in enumerate(labels)
    ]
    comments = sorted(set(filled) - set(numbers))
    like_records = [n for n in comments if layout.is_record([grid[n][0][2:], *grid[n][1:]], head)]
    return Table(
        "xlsx",
        columns,
        lambda record: f"row {numbers[head.start + record] + top + 1:,}",
        key=name,
        notes=head.notes + commented_note([f"row {number + top + 1:,}" for number in like_records]),
        headed=bool(head.names),
        padded=True,
    )


def _sample_sheet(name: str, grid: list[list[str]], hints: Hints) -> Table:
    """Parse a sample sheet by way of CSV, since the CSV reader can find its sections."""
    csv.writer(out := io.StringIO()).writerows(grid)
    content = out.getvalue().encode()
    table = parse_delimited(Text(Source(name, Path(), piped=content), content[:HEAD_BYTES]), hints)
    return replace(
        table,
        kind="xlsx",
        key=name,
        place=lambda record: table.place(record).replace("line", "row"),
        rewrite=None,
    )


def _text(cell: object) -> str:
    if isinstance(cell, bool) or not isinstance(cell, (int, float)):
        return str(cell)
    return str(int(cell)) if abs(cell) < 1e15 and cell == int(cell) else repr(float(cell))
