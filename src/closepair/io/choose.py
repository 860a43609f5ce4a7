"""Finds a table's column of vectors and its column of names, or says why it cannot."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from statistics import median_high

import pyarrow as pa

from closepair.errors import InputError
from closepair.io import forms, strings
from closepair.io.bit_columns import bit_columns
from closepair.io.options import Options
from closepair.io.table import Column, Table

_UUID = r"(?i:[0-9a-f]{12}[1-8][0-9a-f]{3}[89ab][0-9a-f]{15})"
# Seconds, or their thousandths, millionths or billionths, from 2001 to 2033.
_TIMESTAMP = r"1[0-9]{9}(?:[0-9]{3}){0,3}(?:\.[0-9]*)?"
_NAME_HEADINGS = (
    r"(file ?name|file ?path|path|file|image|img)s?$",
    r"\b(id|key|uuid)s?$",
    r"(name|url|sample|label|title)s?$",
)


def pick_table(tables: Sequence[Table], options: Options) -> tuple[Table, Options]:
    """The one sheet or key that holds vectors. `--column` names it as `key` or `key.column`."""
    tables, wanted = [table for table in tables if len(table)], options.column
    if not tables:
        raise InputError("there are no vectors in it; check that it is the right input")
    for table in tables:
        if table.key and wanted is not None and not with_heading(table, wanted):
            if wanted == table.key:
                return table, replace(options, column=None)
            if str(wanted).startswith(f"{table.key}."):
                return table, replace(options, column=str(wanted)[len(table.key) + 1 :])
    if len(tables) == 1:
        return tables[0], options
    found = [table for table in tables if wanted is not None and with_heading(table, wanted)]
    found = found or [t for t in tables if any(map(holds_vectors, t.columns)) or bit_columns(t)]
    found = found or [table for table in tables if forms.names_vectors(table.key)]
    if len(found) == 1:
        return found[0], options
    keys = [forms.shown(table.key or table.columns[0].name) for table in (found or tables)[:20]]
    raise InputError(
        f"{len(found) or 'none'} of its parts hold vectors: {', '.join(keys)}. "
        "Choose one with --column, as PART or PART.COLUMN"
    )


def named(table: Table, wanted: str | int, flag: str) -> Column:
    """The column with this heading, or else with this number, counting from 1."""
    found = with_heading(table, wanted)
    if len(found) > 1:
        raise InputError(f"{len(found)} columns are named {wanted!r}; give {flag} a number, from 1")
    if found:
        return found[0]
    if re.fullmatch("[0-9]{1,9}", str(wanted)) and 1 <= int(wanted) <= len(table.columns):
        return table.columns[int(wanted) - 1]
    raise InputError(
        f"there is no column {wanted!r}; {flag} takes one of {listed(table, table.columns)}"
    )


def joined_pair(table: Table, wanted: str | int | None) -> list[Column]:
    """The two columns that `index+index2` stands for, unless one column has that heading."""
    parts = str(wanted).split("+")
    if len(parts) != 2 or not all(parts) or with_heading(table, str(wanted)):
        return []
    pair = [named(table, part, "--column") for part in parts]
    for column in pair:
        if not _holds_dna(column):
            raise InputError(
                f"only columns of DNA can be joined with +, and {table.label(column)} holds none; "
                "give --column one name"
            )
    return pair


def _holds_dna(column: Column) -> bool:
    return bool(column.sample) and forms.guess_form(column.sample) == "dna"


def with_heading(table: Table, wanted: str | int) -> list[Column]:
    exact = [column for column in table.columns if column.name == str(wanted)]
    loose = str(wanted).strip().lower()
    return exact or [column for column in table.columns if column.name.strip().lower() == loose]


def listed(table: Table, columns: Sequence[Column]) -> str:
    return ", ".join(map(table.label, columns[:20])) + ", ..." * (len(columns) > 20)


def holds_vectors(column: Column) -> bool:
    """Whether a column among others could be the vectors. Ids, counters and times are not."""
    announced = forms.names_vectors(column.name)
    other = forms.names_other_data(column.name) and not announced
    if column.array is not None and column.array.ndim > 1:
        return not other and (announced or column.array.dtype.kind != "f")
    if column.values.type == pa.large_binary():
        return not other and _holds_packed_bytes(column.cells, announced)
    if column.holds_lists:
        return not other and (announced or _holds_bit_lists(column.cells))
    sample = column.sample
    form = forms.guess_form(sample)
    if form is None:
        return False
    length = median_high(map(len, set(sample)))
    if form == "dna":  # Sample sheets call their barcodes "index".
        return length >= 4 or announced
    if announced or other:
        return announced
    if form == "float":
        return any(map(forms.looks_like_a_vector, sample))
    if form in ("digits", "decimal"):
        if forms.share(f"[01]{{{max(4, length)}}}|[01]{{8,}}", sample) == 1:
            return True
        return length >= 15 and forms.share(_TIMESTAMP, sample) < 1 and not _is_counter(sample)
    if form == "hex" and forms.share(_UUID, sample) == 1:
        return False
    return length >= 8 or form == "bits" or forms.share("0[xX].+", sample) == 1


def _holds_packed_bytes(cells: pa.Array, announced: bool) -> bool:
    if not len(cells) or announced:
        return bool(len(cells))
    some = strings.take(cells, forms.spread(len(cells))).to_pylist()
    uuids = forms.share(_UUID, [cell[:17].hex() for cell in some]) == 1
    return len(set(map(len, some))) == 1 and len(some[0]) >= 4 and not uuids


def _holds_bit_lists(cells: pa.Array) -> bool:
    """Not a shape or a bounding box."""
    return len(cells) > 0 and len(cells[0]) >= 8


def _is_counter(sample: list[str]) -> bool:
    if len(sample) < 3 or forms.share("[0-9]{1,30}", sample) < 1:
        return False
    values = [int(cell) for cell in sample]
    return values == sorted(set(values)) and values[-1] - values[0] < values[0] // 10**6


def vector_column(table: Table, candidates: Sequence[Column]) -> Column:
    """The one candidate, or the only column that there is."""
    if len(candidates) > 1:
        remedy = "Choose one with --column"
        if len(candidates) == 2 and all(map(_holds_dna, candidates)):
            both = forms.shown("+".join(column.name for column in candidates))
            remedy += f", or for a dual index join them with --column {both}"
        raise InputError(
            f"{len(candidates)} columns hold vectors: {listed(table, candidates)}. {remedy}"
        )
    filled = candidates or [
        column for column in table.columns if len(column.cells) or column.array is not None
    ]
    if len(filled) > 1:
        filled = [column for column in filled if forms.names_vectors(column.name)] or filled
    if len(filled) == 1 and (candidates or len(table.columns) == 1 or _may_stand_alone(filled[0])):
        return filled[0]
    raise InputError(
        f"none of the columns {listed(table, table.columns)} looks like hashes, bits or "
        "barcodes; name the one that holds them with --column"
    )


def _may_stand_alone(column: Column) -> bool:
    return not forms.names_other_data(column.name)


def name_column(table: Table, used: Sequence[Column]) -> Column | None:
    """The column that best tells the records apart: a path, an id, a name, or else any text."""
    taken = set(map(id, used))
    first = next(number for number, column in enumerate(table.columns) if id(column) in taken)
    ranked = []
    for number, column in enumerate(table.columns):
        if id(column) in taken or not (sample := column.sample):
            continue
        heading = forms.words_of(column.name)
        rank = next((r for r, p in enumerate(_NAME_HEADINGS) if re.search(p, heading)), None)
        repeats = len(set(sample)) < 0.9 * len(sample)
        if rank is None:
            if holds_vectors(column):
                continue
            plain = forms.share(rf"[-+0-9.,:/ TZe]+|{forms.BIT_CELL}", sample) < 1
            counts_rows = sample == [str(row) for row in forms.spread(len(table))]
            leads = number == 0 < first and not repeats and not counts_rows
            if not plain and not leads:
                continue
            rank = len(_NAME_HEADINGS) + (not plain)
        ranked.append((repeats, rank, number))
    return table.columns[min(ranked)[2]] if ranked else None
