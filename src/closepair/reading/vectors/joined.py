"""Decodes `a+b+c`: one vector in several columns, most significant first."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from closepair.advice import Option, joined_by, option, options_in
from closepair.contents import Letters
from closepair.errors import InputError
from closepair.reading.cells import share
from closepair.reading.guess import forms
from closepair.reading.guess.roles import holds_dna
from closepair.reading.hints import Hints
from closepair.reading.table import Column, Table
from closepair.reading.vectors.column import decode_column
from closepair.rows import BINARY, Rows, check_size
from closepair.vectors import Vectors


def decode_joined(table: Table, columns: Sequence[Column], hints: Hints) -> Vectors:
    """Decode each column, and put the parts side by side.

    `hints.bits` is the width of the whole. It is shared out evenly unless the parts' own widths add
    up to it.
    """
    dna = [column for column in columns if holds_dna(column)]
    if hints.form is None and 0 < len(dna) < len(columns):
        other = next(column for column in columns if column not in dna)
        raise InputError(
            f"DNA can be joined only with DNA, and column {table.label(other)} holds none; "
            "correct " + option("column")
        )
    _check_same_records(table, columns)
    told = [hints.form or _form_among(column, columns) for column in columns]

    def decoded(bits: int | None) -> list[Vectors]:
        return [
            _part(table, column, form, bits) for column, form in zip(columns, told, strict=True)
        ]

    parts = []
    if hints.bits is None or not any(map(_holds_integers, columns, told)):
        parts = decoded(None)
    if hints.bits is None:
        _check_signs(table, columns, parts, told)
    elif sum(part.width for part in parts) != hints.bits or dna:
        if hints.bits % len(columns):
            raise InputError(
                f"{hints.bits} bits cannot be shared evenly among {len(columns)} columns; "
                "correct " + option("bits") + ", which is the width of the whole"
            )
        parts = decoded(hints.bits // len(columns))

    notes = tuple(dict.fromkeys(note for part in parts for note in part._notes))
    rows = _side_by_side([part._rows for part in parts])
    if rows.alphabet == BINARY:
        spelled = joined_by(" and ", dict.fromkeys(part._description for part in parts))
        joined = replace(parts[0], _description=spelled + ", joined", _notes=notes)
        return joined._with_content(rows=rows, array=None)
    gaps = (part._content.first_gap for part in parts if isinstance(part._content, Letters))
    content = Letters(rows, next(filter(None, gaps), ""), True, parts[0].width)
    return Vectors(content, "DNA, indexes joined", notes, parts[0]._records)


def _part(table: Table, column: Column, form: str | None, bits: int | None) -> Vectors:
    try:
        return decode_column(table, column, form, bits)
    except InputError as error:
        if {Option("bits", 32), Option("bits", 64)} <= set(options_in(error.message)):
            raise _unknown_width(table, column) from None
        raise InputError(f"column {table.label(column)}: " + error.message) from None


def _check_same_records(table: Table, columns: Sequence[Column]) -> None:
    filled = np.zeros((len(columns), len(table)), bool)
    for flags, column in zip(filled, map(table.check, columns), strict=True):
        flags[column.filled if column.array is None else slice(None)] = True
    if (uneven := filled.any(axis=0) & ~filled.all(axis=0)).any():
        record = int(uneven.argmax())
        empty = columns[int(filled[:, record].argmin())]
        has_dna = any(map(holds_dna, columns))
        remedy = "; to check a sample sheet, use `closepair collisions`" if has_dna else ""
        raise InputError(
            f"{table.place(record)}: column {table.label(empty)} is empty, but not the rest of the "
            f"vector. Fill it in, or empty them all{remedy}"
        )


def _form_among(column: Column, columns: Sequence[Column]) -> str | None:
    """Return the form that the other columns suggest for a column of digits alone, or None."""
    if not column.is_text or column.form or forms.guess_form(column.sample) != "digits":
        return None
    length = max(map(len, column.sample))
    for other in columns:
        form = forms.guess_form(other.sample)
        if form == "hex" and max(map(len, other.sample)) == length:
            return form
    cells = [cell for other in columns for cell in other.sample]
    is_numbers = share(r"0|-?[1-9][0-9]*", cells) == 1 and share("[01]+", cells) < 1
    return "decimal" if is_numbers and len(set(map(len, cells))) > 1 else None


def _holds_integers(column: Column, form: str | None) -> bool:
    """Whether the column holds integers, which may be decoded wider than their part of the hash."""
    is_decimal = (form or column.form or forms.guess_form(column.sample)) == "decimal"
    return is_decimal or column.values.type in (pa.int64(), pa.uint64())


def _check_signs(
    table: Table, columns: Sequence[Column], parts: Sequence[Vectors], told: Sequence[str | None]
) -> None:
    """Refuse a part whose numbers are signed and fit in 32 bits, since its width is unknown."""
    for column, part, form in zip(columns, parts, told, strict=True):
        if part.width == 64 and _holds_integers(column, form):
            words = part._rows.words.view(np.int64)
            if -(2**31) <= words.min() < 0 and words.max() < 2**31:
                raise _unknown_width(table, column)


def _unknown_width(table: Table, column: Column) -> InputError:
    return InputError(
        f"column {table.label(column)} holds small signed numbers, so its sign may be one bit or "
        "many; give the width of the whole hash with " + option("bits")
    )


def _side_by_side(parts: list[Rows]) -> Rows:
    check_size(0, sum(part.bits for part in parts))
    if parts[0].alphabet != BINARY:
        return Rows.from_letters(np.hstack([part.symbols() for part in parts]))
    if all(part.length % 8 == 0 for part in parts):
        return Rows.from_bytes(np.hstack([part.to_bytes() for part in parts]))
    return Rows.from_cells(np.hstack([part.symbols() for part in parts]))
