"""Tables with a column for each bit: 0/1, -1/+1 or true/false."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from closepair.advice import option
from closepair.contents import Bits
from closepair.errors import InputError
from closepair.reading import strings
from closepair.reading.guess import forms
from closepair.reading.table import Column, Table
from closepair.rows import Rows
from closepair.vectors import Records, Vectors

_EMPTY, _OTHER = 2, 3
_NOT_A_BIT = "the cell is not a bit. Correct it; make counts 0 or 1; for numbers, use `correlated`"


def decode_bit_columns(table: Table, columns: Sequence[Column], bits: int | None) -> Vectors:
    if bits not in (None, len(columns)):
        raise InputError(
            f"there are {len(columns)} columns of bits, not {bits}; correct " + option("bits")
        )
    cells = np.full((len(columns), len(table)), _EMPTY, np.int8)
    for signs, column in zip(cells, columns, strict=True):
        signs[column.filled] = _signs(column)

    def refuse(bad: np.typing.NDArray[np.bool_], cause: str) -> None:
        if bad.any():
            record, number = map(int, np.unravel_index(bad.T.argmax(), bad.T.shape))
            where = f"{table.place(record)}, column {table.label(columns[number])}"
            raise InputError(f"{where}: {cause}")

    filled = (cells != _EMPTY).any(axis=0)
    refuse((cells == _EMPTY) & filled, "a bit is missing; fill it in, or empty the whole row")
    refuse(cells == _OTHER, _NOT_A_BIT)
    if (cells == 0).any():
        refuse(cells == -1, "the table mixes -1 and 0; write the bits as 0/1 or as -1/+1")
    records = None if filled.all() else np.flatnonzero(filled)
    rows = Rows.from_cells((cells if records is None else cells[:, records]).T)
    numbered = [bool(re.search(r"[0-9]$", column.name)) for column in columns]
    notes = tuple(
        f"column {table.label(column)} was read as a bit; remove it if it is not one"
        for column, fits in zip(columns, numbered, strict=True)
        if not fits and sum(numbered) > 0.8 * len(columns)
    )
    headings = tuple(column.name for column in columns if table.headed)
    content = Bits(rows, headings=headings, bit_order="cells")
    return Vectors(content, "one bit a column", notes, Records(records, len(table) - len(rows)))


def _signs(column: Column) -> np.typing.NDArray[np.int8]:
    """Return -1, 0, 1 or _OTHER for each cell. Each distinct spelling is parsed once."""
    if not column.sample:
        return np.full(len(column.cells), _OTHER, np.int8)
    coded = pc.dictionary_encode(column.cells.cast(pa.large_string()))
    signs = [_sign(cell.lower()) for cell in coded.dictionary.to_pylist()]
    return np.array(signs, np.int8)[strings.numbers(coded.indices).astype(np.intp)]


def _sign(cell: str) -> int:
    if not re.fullmatch(forms.BIT_CELL, cell):
        return _OTHER
    return int(cell == "true") if cell.isalpha() else int(float(cell.replace(",", ".")))
