"""Finds the first cell that does not fit its column's form, and says why."""

from __future__ import annotations

import re

import pyarrow as pa

from closepair.advice import option
from closepair.errors import InputError
from closepair.reading import strings
from closepair.reading.cells import Place, shown
from closepair.reading.guess import forms
from closepair.reading.vectors.numbers import LOST_BITS


class UnfitCellError(InputError):
    """A cell is not in its column's form. The caller can look whether it is a stray heading."""

    cell: str
    where: str


def check_cells(cells: pa.Array, pattern: str, wanted: str, place: Place, advice: str = "") -> None:
    """Refuse the first cell that does not match. `advice` is added to an UnfitCellError."""
    good = strings.matching(cells, pattern)
    if good.all():
        return
    row = int(good.argmin())
    cell = cells[row].as_py()
    refuse_shortened(cell, place(row))
    if re.fullmatch(forms.FLOAT, cell):
        raise InputError(f"{place(row)}: {shown(cell)} {LOST_BITS}")
    refusal = UnfitCellError(
        f"{place(row)}: {shown(cell)} is not {wanted}. Correct it or empty it; "
        "if the whole column is misread, pass "
        + option("column")
        + " or "
        + option("form")
        + advice
    )
    refusal.cell, refusal.where = cell, place(row)
    raise refusal


def refuse_shortened(cell: str, where: str) -> None:
    if re.search(r"[\w.)][\s,\]]+\.\.\.[\s,]|[0-9a-fA-F]{8}\.\.\.$|\[.*\.\.\.|^\.\.\.$", cell):
        raise InputError(
            f"{where}: {shown(cell)} was shortened with '...' when it was printed, so most of it "
            "is lost. Save the vectors again as .npy or Parquet, or as hex"
        )
