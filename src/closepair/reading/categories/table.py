"""Reads a Table as categories: a column for each position, or one column of lists or of words."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from closepair.advice import option
from closepair.contents import Categories
from closepair.engine.parallel import pieces
from closepair.errors import InputError
from closepair.reading import strings
from closepair.reading.categories.codes import Cells, categories_of, coded
from closepair.reading.cells import SAMPLE_SIZE, listed, share, shown, spread
from closepair.reading.guess import headings
from closepair.reading.guess.category_layout import heads_names
from closepair.reading.guess.columns import Choice, choose_names
from closepair.reading.hints import Hints
from closepair.reading.named import NamedColumns, as_names
from closepair.reading.table import Column, Table, is_list
from closepair.reading.vectors.numbers import mixed_widths
from closepair.results import counted
from closepair.vectors import Records, Vectors

_COLUMNS_AT_ONCE = 64
_INDEX = r"index level \d+"  # pandas stores its index so.
# What typing databases export beside the loci: types, complexes, clusters and times.
# A locus tag with the same letters, as in ST_0001 or HC0001, must not match.
_NO_LOCUS = (
    rf"{_INDEX}|(cg|wg|r)? ?st( (?!(rs)?\d+$).*)?|(sequence|complex|cluster) type"
    r"|clonal complex.*|cc( mlst)?|hc(0|[1-9]\d*)( .*)?|(.* )?(year|month|day|date)"
)
# What chewBBACA and other allele callers write for a failed call, or for a new allele.
_MARK = re.compile(r"LNF|PLOT[35]|PLNF|NIPH(EM)?|A[LS]M|LOTSC|PAMA|INF-.+|[-?]")
_FEWEST_MARKED_COLUMNS = 3
_SAMPLED_COLUMNS = _SAMPLED_VALUES = 256
_FEWEST_TO_TELL = 8  # Among fewer rows, real columns often differ in every row.


def categories_in(table: Table, hints: Hints) -> Vectors:
    hints.refuse(["bits", "mirrors"], f"the cells are read as {hints.form}")
    if not len(table):
        raise InputError("there are no rows in it; check that it is the right input")
    named = NamedColumns.of(table, hints)
    choice, names = _chosen(table, hints, named)
    columns = choice.columns
    if len(columns) == 1 and _is_row_by_itself(columns[0], hints):
        width, cells = _inside(table, table.check(columns[0]))
        titles = columns[0].parts
        where = f"column {table.label(columns[0])} of " if table.columns[1:] else ""
    else:
        width, cells = len(columns), (_flat(table, column) for column in columns)
        titles = tuple(column.name for column in columns if table.headed)
        where = f"columns {table.label(columns[0])} to {table.label(columns[-1])} of "
    code = partial(coded, are_alleles=hints.form == "alleles", missing=hints.missing_values)
    content = replace(categories_of(cells, (len(table), width), code), headings=titles)

    where += table.kind + (" without a header" if table.delimiter and not table.headed else "")
    records = Records(names=None if names is None else as_names(table, names))
    if names is not None and not table.vector:
        where += f", named by column {table.label(names)}"
    notes = table.notes + choice.notes + _doubts(table, columns, content)
    vectors = Vectors(content, str(hints.form), notes, records)
    if hints.form != "alleles":
        vectors = vectors._with_notes(*_marks_note(content))
    vectors = _without_empty_rows(vectors, table, hints)
    if gaps := int(content.gaps[content.gaps < width].sum()):  # The empty rows are gone.
        where += f"; {gaps:,} missing, left out pair by pair"
    return named.attached_to(vectors)._read_from(where)


def _chosen(table: Table, hints: Hints, named: NamedColumns) -> tuple[Choice, Column | None]:
    """Return the columns of data, and the one that names the rows."""
    rest = [column for column in table.columns if column not in named.columns]
    lists = [c for c in rest if c.is_matrix or is_list(c.values.type)]
    if hints.column is not None or table.vector or len(lists) == 1:
        wanted = table.vector if hints.column is None else hints.column
        columns = lists if wanted == "" else table.all_named(wanted, "column")
        return Choice(columns), named.names or choose_names(table, [*columns, *named.labels])
    names = named.names or _names_among(table, rest, hints)
    rest = [column for column in rest if column is not names]
    no_data = _NO_LOCUS if hints.form == "alleles" else _INDEX
    others = [c for c in rest if table.headed and re.fullmatch(no_data, headings.words_of(c.name))]
    if not (rest := [column for column in rest if column not in others]):
        raise InputError("no column is left to compare; check the columns that are named")
    note = f"left out {table.labels(others)}, which seem to describe the rows and not to be data"
    return Choice(rest, notes=(note,) if others else ()), names


def _names_among(table: Table, columns: list[Column], hints: Hints) -> Column | None:
    """Return the first column if it may be names, or else one headed as names with no repeats."""
    if not columns[1:]:
        return None
    first, others = columns[0], columns[1 : 1 + _COLUMNS_AT_ONCE]

    def is_distinct(column: Column) -> bool:
        return len(set(column.sample)) == len(column.sample) == min(len(table), SAMPLE_SIZE)

    def is_distinct_text(column: Column) -> bool:
        return is_distinct(column) and share(r"(INF-)?[-0-9.]+", column.sample) < 0.5

    if first is table.columns[0]:
        # An allele table in a text file starts with its names, even if they are numbers.
        is_usual = hints.form == "alleles" and table.delimiter and table.headed
        others_are_too = len(others) > 1 and 2 * sum(map(is_distinct_text, others)) > len(others)
        if (table.headed and heads_names(first.name)) or (is_usual and is_distinct(first)):
            return first
        if is_distinct_text(first) and not others_are_too:
            return first
    headed = (column for column in columns if table.headed and heads_names(column.name))
    return next(filter(is_distinct, headed), None)


def _is_row_by_itself(column: Column, hints: Hints) -> bool:
    """Whether each cell is a whole row: a list, a row of a matrix, or a word's letters."""
    is_words = hints.form == "categories" and column.holds_text
    return column.is_matrix or is_list(column.values.type) or is_words


def _flat(table: Table, column: Column) -> Cells:
    if table.check(column).is_matrix or pa.types.is_nested(column.values.type):
        raise InputError(
            f"column {table.label(column)} holds several values in a cell; to compare those, name "
            "it with " + option("column")
        )
    return column.values


def _inside(table: Table, column: Column) -> tuple[int, Iterator[Cells]]:
    """Return the width of a column of lists, words or matrix rows, and each position's cells."""
    if column.array is not None:
        if column.array.ndim != 2 or not column.array.shape[1]:
            raise InputError(
                f"expected a row of values each, but the shape is {column.array.shape}"
            )
        return column.array.shape[1], _columns_of(column.array)
    cells = strings.whole(column.values)
    if column.holds_text:
        cells = pc.utf8_trim(cells.cast(pa.large_string()), " \t")
    sizes = pc.list_value_length(cells) if is_list(cells.type) else pc.utf8_length(cells)
    lengths = np.where(strings.flags(sizes.is_null()), 0, strings.numbers(sizes))
    filled, width = np.flatnonzero(lengths), int(lengths.max())
    if not width:
        raise InputError("every cell is empty; check " + option("column"))
    if (lengths[filled] != width).any():
        raise mixed_widths(lengths[filled], "positions", lambda row: table.place(int(filled[row])))
    if not is_list(cells.type):
        return width, (pc.utf8_slice_codeunits(cells, at, at + 1) for at in range(width))
    if pa.types.is_nested((items := cells.flatten()).type):
        raise InputError("the lists hold lists; give each row one flat list")
    padded = pa.concat_arrays([items, pa.nulls(width, items.type)])
    starts = np.where(lengths > 0, lengths.cumsum() - width, len(items))
    return width, (strings.take(padded, starts + at) for at in range(width))


def _columns_of(matrix: NDArray[Any]) -> Iterator[pa.Array]:
    kind = np.float32 if matrix.dtype == np.float16 else matrix.dtype.newbyteorder("=")
    for part in pieces(matrix.shape[1], _COLUMNS_AT_ONCE):
        yield from map(pa.array, np.ascontiguousarray(matrix[:, part].T, kind))


def _doubts(table: Table, columns: Sequence[Column], content: Categories) -> tuple[str, ...]:
    """Return a note on columns in which no two rows agree, since each adds 1 to every distance."""
    counts = np.array(list(map(len, content.values)))
    if len(columns) < 2 or len(table) < _FEWEST_TO_TELL or np.median(counts) > len(table) / 2:
        return ()
    unique = [table.label(columns[at]) for at in np.flatnonzero(counts == len(table)).tolist()]
    if not unique:
        return ()
    return (
        f"no two rows agree in column {listed(unique, 3)}, which adds to every distance; if it "
        "names the rows, pass it as " + option("id_column") + ", or else remove it",
    )


def _marks_note(content: Categories) -> tuple[str, ...]:
    """Return a note if several columns hold marks such as LNF or '-', which count as values."""
    found = []
    for place in spread(content.width, _SAMPLED_COLUMNS):
        if content.values[place].type == pa.large_string():
            values = content.values[place][:_SAMPLED_VALUES].to_pylist()
            # Beside a plus, a minus is the result of a test.
            if "+" not in values and (its_marks := list(filter(_MARK.fullmatch, values))):
                found.append(its_marks)
    if len(found) < _FEWEST_MARKED_COLUMNS:
        return ()
    marks = [mark for mark, _ in Counter(chain.from_iterable(found)).most_common()]
    note = f"marks such as {listed(list(map(shown, marks[:3])))} were compared as values"
    if any(mark not in ("-", "?") for mark in marks):
        note += ". For allele numbers, pass " + option("form", "alleles")
    if absent := [mark for mark in marks if not mark.startswith("INF-")]:
        note += ". To skip marks of missing values, pass " + option("missing_values", absent)
    return (note,)


def _without_empty_rows(vectors: Vectors, table: Table, hints: Hints) -> Vectors:
    content = vectors._content
    assert isinstance(content, Categories)
    filled = np.flatnonzero(content.gaps < content.width)
    if not len(filled):
        advice = (
            "; for cells that are not positive numbers, such as hashes, pass "
            + option("form", "categories")
            + ", and name what marks a missing one with "
            + option("missing_values")
        )
        raise InputError("every value is missing" + (advice if hints.form == "alleles" else ""))
    if len(filled) == len(content):
        return vectors
    first = int((content.gaps == content.width).argmax())
    empty = len(content) - len(filled)
    note = f"{counted(empty, 'row')} with no value will be in no pair, first on "
    note += table.place(first)
    vectors = vectors._with_content(codes=content.codes[filled])._with_notes(note)
    return vectors._with_records(of_rows=filled, empty=empty)
