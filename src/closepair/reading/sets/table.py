"""Reads a Table as sets: chooses the column, and hashes it a block at a time on all cores."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from closepair import spill
from closepair.advice import option
from closepair.contents import Sets
from closepair.engine.progress import Progress
from closepair.engine.sets import as_sets
from closepair.errors import InputError
from closepair.reading import strings
from closepair.reading.ahead import map_ahead
from closepair.reading.cells import share
from closepair.reading.guess import headings
from closepair.reading.guess.other_forms import FOR_RECORDS
from closepair.reading.hints import Hints
from closepair.reading.named import NamedColumns
from closepair.reading.sets.members import hashed_members, lists_from
from closepair.reading.sets.printed import Spelling
from closepair.reading.sets.shingles import hashed_shingles, script_note
from closepair.reading.table import Column, Table, is_list
from closepair.results import counted
from closepair.rows import Words, check_size
from closepair.runs import Counts, weighing
from closepair.vectors import Records, Vectors

# From some cells and the number of their first record, to hashes and each cell's end offset.
Hasher = Callable[[pa.Array, int], tuple[Words, Counts]]

_BYTES_AT_ONCE = 1 << 20
_BYTES_A_CELL = 32
_NUMBER = r"[-+]?[0-9]*\.?[0-9]+([eE][-+]?[0-9]+)?"


def sets_in(table: Table, hints: Hints) -> Vectors:
    are_texts = hints.form == "text"
    cause = f"the input is read as {'texts' if are_texts else 'sets'}"
    unfit = ["bits", "mirrors", "series", "haplotypes", "dosages", "min_maf", "details"]
    hints.refuse([*unfit, "missing_values", *([] if are_texts else ["shingles"])], cause)
    if not len(table):
        raise InputError("there are no rows in it; check that it is the right input")
    check_size(len(table), 0)
    named = NamedColumns.of(table, hints)
    columns = _chosen(table, hints, named)
    if nested := [column for column in columns if column.holds_records]:
        raise InputError(f"column {table.label(nested[0])} holds lists of records. {FOR_RECORDS}")
    cells = _texts(table, columns) if are_texts else _lists(table, columns)
    hasher = _hasher(cells, table, columns[0], hints)
    made_of = f"shingles of {hints.shingling}" if are_texts else Sets.unit
    for pool in pa.default_memory_pool(), pa.system_memory_pool():
        pool.release_unused()  # They hold on to what the parser has freed.
    content, is_filled = _sets_of(cells, hasher, made_of, hints)

    empty = len(table) - len(content)
    records = Records(np.flatnonzero(is_filled) if empty else None, empty)
    notes = table.notes + (script_note(columns[0].sample, hints.shingling) if are_texts else ())
    vectors = Vectors(content, "", notes, records)
    vectors = vectors._with_records(texts=cells) if are_texts else vectors
    vectors, where = named.described(vectors, columns)
    count = counted(len(content), "text" if are_texts else "set")
    mean = len(content.members) / max(1, len(content))
    return vectors._described(
        f"{count} as {made_of}, {mean:,.0f} each on average, read from {where}"
    )


def _chosen(table: Table, hints: Hints, named: NamedColumns) -> list[Column]:
    if hints.column is not None or table.vector:
        return table.all_named(table.vector if hints.column is None else hints.column, "column")
    columns = [column for column in table.columns if column not in named.columns]
    texts = [column for column in columns if column.is_text and column.form != "decimal"]
    if hints.form == "text":
        texts = [column for column in texts if share(_NUMBER, column.sample) < 1]
    nested = [column for column in columns if column.holds_records]
    lists = [column for column in columns if is_list(column.values.type)]
    headed = [column for column in columns if column.is_text and headings.names_texts(column.name)]
    likeliest = headed if hints.form == "text" else lists
    no_names = [column for column in texts if headings.rank_as_names(column.name) is None]
    found = likeliest or no_names or nested or texts or columns
    if len(found) != 1:
        raise InputError(
            f"the {'texts' if hints.form == 'text' else 'sets'} may be in "
            f"{table.labels(found or table.columns)}; choose one with " + option("column")
        )
    return found


def _texts(table: Table, columns: Sequence[Column]) -> pa.ChunkedArray:
    """Return the text of each record. Several columns are joined with a line break between them."""
    parts = []
    for column in map(table.check, columns):
        if not column.is_text and column.values.type != pa.large_binary():
            raise _unfit(table, column, "text")
        try:
            parts.append(_without_nulls(column.values.cast(pa.large_string())))
        except pa.ArrowInvalid:
            raise InputError(
                f"column {table.label(column)} holds bytes that are not UTF-8"
            ) from None
    if len(parts) == 1:
        return parts[0]
    return pc.binary_join_element_wise(*parts, strings.text_array(["\n"])[0])


def _lists(table: Table, columns: Sequence[Column]) -> pa.ChunkedArray:
    column, *others = columns
    if others:
        raise InputError("sets are read from one column; name it with " + option("column"))
    if column.form != "sets" or not is_list(column.values.type):
        table.check(column)
    if column.array is not None and column.array.ndim == 2:
        count, width = column.array.shape
        members = pa.array(np.ascontiguousarray(column.array).ravel())
        column = Column(column.name, lists_from(members, np.arange(count + 1) * width))
    if _are_bits(column):
        raise InputError(
            "the rows hold only 0 and 1, where a set lists its members; for bits, leave out "
            + option("form")
        )
    if column.is_text:
        return _without_nulls(column.values)
    if not is_list(column.values.type):
        raise _unfit(table, column, "lists")
    return pa.chunked_array(strings.chunks(column.values), column.values.type)


def _are_bits(column: Column) -> bool:
    cells = [str(cell) for cell in column.some[:8].to_pylist()]
    return share(r"\W*(?:[01]\W+){3,}[01]\W*", cells) == 1


def _unfit(table: Table, column: Column, wanted: str) -> InputError:
    held = column.values.type if column.array is None else f"an array of {column.array.dtype}"
    name = f"column {table.label(column)}" if column.name else "it"
    return InputError(f"{name} holds {held}, and not {wanted}; check " + option("form"))


def _without_nulls(texts: pa.Array | pa.ChunkedArray) -> pa.ChunkedArray:
    chunks = map(strings.emptied_nulls, strings.chunks(texts))
    return pa.chunked_array(list(chunks), pa.large_string())


def _hasher(cells: pa.ChunkedArray, table: Table, column: Column, hints: Hints) -> Hasher:
    if hints.form == "text":
        return lambda texts, _: hashed_shingles(texts, hints.shingling)
    if is_list(cells.type):
        return lambda lists, _: hashed_members(lists)
    spelling = Spelling.of(cells.chunks, column.sample)
    return lambda texts, first: hashed_members(
        spelling.lists(texts, lambda row: table.place(first + row))
    )


def _sets_of(
    cells: pa.ChunkedArray, hasher: Hasher, made_of: str, hints: Hints
) -> tuple[Sets, NDArray[np.bool_]]:
    """Return the sets that are not empty, and which cells gave one."""

    def made(block: tuple[pa.Array, int]) -> tuple[Words, Counts, Words]:
        members, sizes = as_sets(*hasher(*block))
        spill.release()
        return members, sizes, np.add.reduceat(members, (sizes.cumsum() - sizes)[sizes > 0])

    spool, sizes, sums = spill.Spool(hints.fits), [], []
    threads = 1 if cells.nbytes < _BYTES_AT_ONCE else hints.threads
    with (
        closing(Progress(hints.progress, "hashing")) as bar,
        closing(map_ahead(made, _blocks(cells), threads)) as blocks,
    ):
        bar.expect(len(cells))
        for its_members, its_sizes, its_sums in blocks:
            spool.write(its_members)
            sizes.append(its_sizes)
            sums.append(its_sums)
            bar.advance(len(its_sizes))
    is_filled = np.concatenate(sizes) > 0
    starts = np.append(0, np.concatenate(sizes)[is_filled].cumsum())
    members = np.frombuffer(spool.finished(), np.uint64)
    return Sets(members, starts, np.concatenate(sums), made_of, spool.is_spilled), is_filled


def _blocks(cells: pa.ChunkedArray) -> Iterator[tuple[pa.Array, int]]:
    """Yield blocks of about a megabyte of cells, each with the number of its first record."""
    first = 0
    for chunk in filter(len, cells.chunks):
        weights = 8 * strings.list_lengths(chunk) if is_list(chunk.type) else strings.lengths(chunk)
        for part in weighing(weights + _BYTES_A_CELL, _BYTES_AT_ONCE):
            yield chunk[part], first + part.start
        first += len(chunk)
