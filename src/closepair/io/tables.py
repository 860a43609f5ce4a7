"""Reads a Table as Vectors: chooses the columns, decodes by type, and attaches the names."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from closepair.errors import InputError
from closepair.io import choose, forms, numbers, strings
from closepair.io.bit_columns import bit_columns, decode_bit_columns
from closepair.io.decode import decode_text, is_list, is_number, matrix_of
from closepair.io.options import Options, described
from closepair.io.table import Column, Table
from closepair.vectors import Vectors


def read_tables(tables: Sequence[Table], options: Options) -> Vectors:
    table, options = choose.pick_table(tables, options)
    kind = f"{forms.shown(table.key)} in {table.kind}" if table.key else table.kind
    names = None
    if options.id_column is not None:
        names = choose.named(table, options.id_column, "--id-column")
    pair = choose.joined_pair(table, options.column)
    used = pair or _vector_columns(table, options, names)
    if pair:
        vectors = _decode_column(table, _dual_index(table, *pair), options)
        where = f"columns {table.label(pair[0])} and {table.label(pair[1])} of {kind}"
    elif len(used) > 1:
        vectors = decode_bit_columns(table, used, options.bits)
        where = f"columns {table.label(used[0])} to {table.label(used[-1])} of {kind}"
    else:
        vectors = _decode_column(table, used[0], options)
        where = kind
        if table.vector is None and used[0].name and (table.headed or len(table.columns) > 1):
            where = f"column {table.label(used[0])} of {where}"
    names = names or choose.name_column(table, used)
    if names is not None:
        vectors = replace(vectors, _names=_as_names(table, names))
        where += f", named by column {table.label(names)}" * (table.vector is None)
    if vectors._records is not None:
        gaps = np.append(vectors._records != np.arange(len(vectors._records)), True)
        where += f"; {vectors._skipped:,} empty skipped, first on {table.place(int(gaps.argmax()))}"
    notes = table.notes + vectors._notes + _total_note(table, vectors._names)
    return described(replace(vectors, _notes=notes), where)


def _total_note(table: Table, names: pa.Array | None) -> tuple[str, ...]:
    if names is None or names[-1].as_py().lower().rstrip("s:") not in ("total", "grand total"):
        return ()
    return (f"{table.place(len(table) - 1)} was read as a record; remove it if it is a total",)


def _vector_columns(table: Table, options: Options, names: Column | None) -> Sequence[Column]:
    """One column of vectors, or several of one bit each."""
    if options.column is not None:
        return [choose.named(table, options.column, "--column")]
    if table.vector is not None or len(table.columns) == 1:
        return [table.vector or table.columns[0]]
    rest = [column for column in table.columns if column is not names]
    bits = bit_columns(replace(table, columns=rest))
    taken = set(map(id, bits))
    candidates = [
        column for column in rest if id(column) not in taken and choose.holds_vectors(column)
    ]
    if len(bits) >= 16 and candidates and options.form is None:
        raise InputError(
            f"there are {len(bits)} columns of bits, and also vectors in "
            f"{choose.listed(table, candidates)}; pass --form bits or --column"
        )
    if bits and options.form in (None, "bits") and (not candidates or len(bits) >= 16):
        return bits
    return [choose.vector_column(replace(table, columns=rest), candidates)]


def _dual_index(table: Table, first: Column, second: Column) -> Column:
    """Both in one cell, as ACGT+TTGA. A record has both or neither."""
    held = [np.arange(len(table)) if c.records is None else c.records for c in (first, second)]
    if len(lone := np.setxor1d(held[0], held[1], assume_unique=True)):
        raise InputError(
            f"{table.place(int(lone[0]))}: only one of the two indexes is given; fill in the "
            "other, or give --column one name"
        )
    both = pc.binary_join_element_wise(first.cells, second.cells, strings.text_array("+")[0])
    rows = np.full(len(table), len(both))
    rows[held[0]] = np.arange(len(both))
    return Column("", strings.take(pa.concat_arrays([both, strings.text_array([""])]), rows), "dna")


def _decode_column(table: Table, column: Column, options: Options) -> Vectors:
    if column.array is not None and (column.array.ndim > 1 or options.form in (None, "decimal")):
        return numbers.from_array(column.array, options.bits, table.place)
    cells, records, bits = column.cells, column.records, options.bits
    if not len(cells):
        raise InputError("every cell that should hold a vector is empty; check --column")

    def place(row: int) -> str:
        return table.place(int(row if records is None else records[row]))

    form = options.form or column.form
    if cells.type == pa.large_binary() and _is_text_in_bytes(cells, form):
        text = Column(column.name, column.values.cast(pa.large_string()))
        return _decode_column(table, text, options)
    if column.is_text:
        vectors = decode_text(cells, form, bits, place)
    elif is_list(cells.type):
        vectors = numbers.from_lists(matrix_of(cells, place), bits, place)
    elif cells.type == pa.large_binary():
        sizes = strings.lengths(cells)
        if (sizes != sizes[0]).any() or not sizes[0]:
            raise numbers.mixed_widths(8 * sizes, "bits", place)
        packed = strings.joined(cells).reshape(len(cells), -1)
        vectors = numbers.from_packed(packed, 8 * packed.shape[1], "bytes", bits, place)
    elif pa.types.is_floating(cells.type):
        raise InputError(
            f"{place(0)}: {cells[0].as_py()!r} {numbers.LOST_BITS}. "
            "pandas makes floats of integers with gaps, unless their dtype is 'Int64' (signed), "
            "'UInt64' (unsigned) or str"
        )
    elif not is_number(cells.type):
        raise InputError(f"a column of {cells.type} holds no vectors; name another with --column")
    elif form not in (None, "decimal"):  # Digits that a CSV parser took for a number.
        vectors = decode_text(cells.cast(pa.large_string()), form, bits, place)
    else:
        vectors = _from_integers(strings.numbers(cells), bits, place)
    return replace(vectors, _records=records, _skipped=len(table) - len(cells))


def _from_integers(values: np.ndarray, bits: int | None, place: numbers.Place) -> Vectors:
    if values.dtype.itemsize < 8:
        return numbers.from_array(values, bits, place)
    return numbers.from_words(values.view(np.uint64), values < 0, bits, place)


def _is_text_in_bytes(cells: pa.Array, form: str | None) -> bool:
    """Whether bytes spell hex or DNA, as from HDF5. Packed bits hardly ever do by chance."""
    if form is not None:
        return bool(strings.joined(cells).max(initial=0) < 128)
    longest = strings.lengths(cells).max()
    return bool(
        (longest >= 12 and strings.only(cells, b"0123456789abcdefABCDEFx-"))
        or (longest >= 6 and strings.only(cells, b"ACGTN+-1"))
    )


def _as_names(table: Table, column: Column) -> pa.Array:
    try:
        names = column.values.cast(pa.large_string())
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        raise InputError(
            f"column {table.label(column)} holds {column.values.type}, which cannot name the "
            "rows; choose another with --id-column"
        ) from None
    if names.null_count:
        names = pc.fill_null(names, strings.text_array([""])[0])
    return pc.utf8_trim(names, " ") if table.padded else names
