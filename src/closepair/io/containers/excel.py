"""xlsx workbooks. Text cells are exact; a number has only 15 digits, so a longer one is refused."""

from __future__ import annotations

import io
import re
import zipfile
from typing import Any

import numpy as np

from closepair.errors import InputError, import_extra
from closepair.io import strings
from closepair.io.containers.header import HEAD_ROWS, find_head
from closepair.io.limits import check_expansion
from closepair.io.options import Options
from closepair.io.table import Column, Table


def parse_xlsx(content: bytes, archive: zipfile.ZipFile, options: Options) -> list[Table]:
    calamine = import_extra("python_calamine", "excel")
    _check_areas(archive, len(content))
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = {name: book.get_sheet_by_name(name) for name in book.sheet_names}
    except calamine.CalamineError as error:
        raise InputError(f"the workbook is damaged ({error}); save it again, or as CSV") from None
    return [_table(name, sheet, options) for name, sheet in sheets.items() if sheet.start]


def _check_areas(archive: zipfile.ZipFile, size: int) -> None:
    """A sheet is loaded as a full grid, so one far cell would cost memory for all those between."""
    for name in archive.namelist():
        if name.endswith(".xml"):
            xml = archive.read(name).upper()
            letters = set(re.findall(rb"""\sR\s*=\s*["']([A-Z]{1,9})[0-9]""", xml))
            rows = re.findall(rb"""\sR\s*=\s*["'][A-Z]*([0-9]{1,20})""", xml)
            width = max(map(_column_number, letters), default=0)
            area = width * max(map(int, rows), default=0)
            check_expansion(size, 32 * area, "clear the cells far from the table, or save as CSV")


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))


def _table(name: str, sheet: Any, options: Options) -> Table:
    grid = [[_text(cell) for cell in row] for row in sheet.to_python(skip_empty_area=True)]
    numbers = [n for n, row in enumerate(grid) if "".join(row).strip() and row[0][:2] != "# "]
    if not numbers:
        return Table("xlsx", [], str, key=name)
    rows = [grid[number] for number in numbers]
    head = find_head(rows[:HEAD_ROWS], options, numbers)
    labels = head.names or [str(field + 1) for field in range(len(rows[0]))]
    columns = [
        Column(label, strings.text_array(row[field] for row in rows[head.start :]))
        for field, label in enumerate(labels)
    ]
    places = np.array(numbers[head.start :]) + sheet.start[0] + 1
    return Table(
        "xlsx",
        columns,
        lambda record: f"row {places[record]:,}",
        key=name,
        headed=bool(head.names),
        padded=True,
    )


def _text(cell: object) -> str:
    if isinstance(cell, bool) or not isinstance(cell, (int, float)):
        return str(cell)
    return str(int(cell)) if abs(cell) < 1e15 and cell == int(cell) else repr(float(cell))
