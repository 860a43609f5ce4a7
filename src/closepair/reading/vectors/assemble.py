"""Reads a Table as Vectors: chooses and decodes the columns, and attaches the names."""

from __future__ import annotations

from dataclasses import replace

import pyarrow as pa

from closepair.contents import Bits, Letters
from closepair.errors import InputError
from closepair.reading.cells import listed, shown
from closepair.reading.guess import headings
from closepair.reading.guess.columns import Choice, choose_names, choose_vectors
from closepair.reading.guess.roles import holds_dna
from closepair.reading.hints import Hints
from closepair.reading.molecules import choice as molecules
from closepair.reading.named import NamedColumns, as_names, empties_of
from closepair.reading.table import Table
from closepair.reading.vectors.bit_columns import decode_bit_columns
from closepair.reading.vectors.checks import UnfitCellError
from closepair.reading.vectors.column import decode_column
from closepair.reading.vectors.joined import decode_joined
from closepair.vectors import Vectors


def vectors_of(table: Table, hints: Hints) -> Vectors:
    if not len(table):
        raise InputError("there are no vectors in it; check that it is the right input")
    named = NamedColumns.of(table, hints)
    choice, vectors, where = _chosen_and_decoded(table, hints, named)
    if isinstance(vectors._content, Bits) and choice.columns[0].form == "fps":
        vectors = vectors._with_content(
            made_by=table.settings.get("type", ""), are_fingerprints=True
        )
    if isinstance(vectors._content, Letters) and _has_lanes_or_indexes(table):
        vectors = vectors._with_content(has_indexes=True)
    vectors = named.attached_to(vectors)
    if (names := named.names or choose_names(table, [*choice.columns, *named.labels])) is not None:
        vectors = vectors._with_records(names=as_names(table, names))
        if not table.vector:
            where += f", named by column {table.label(names)}"
    where += empties_of(table, records := vectors._records)
    notes = table.notes + choice.notes + vectors._notes
    notes += _total_note(table, records.names) + _kinds_note(table)
    return replace(vectors, _notes=notes)._read_from(where)


def _chosen_and_decoded(
    table: Table, hints: Hints, named: NamedColumns
) -> tuple[Choice, Vectors, str]:
    if choice := molecules.molecules_meant(table, hints):
        from closepair.reading.molecules.column import decode_molecules

        (column,) = choice.columns
        is_alone = table.vector or not table.columns[1:]
        where = table.kind if is_alone else f"column {table.label(column)} of {table.kind}"
        return choice, decode_molecules(table, column, hints), where
    try:
        choice = choose_vectors(table, hints, named.columns)
        vectors, where = _decoded(table, choice, hints)
    except InputError:
        if molecules.holds_only_molecules(table):
            raise InputError(molecules.NOT_FINGERPRINTS) from None
        raise
    return choice, vectors._with_notes(*molecules.beside_fingerprints(table, hints)), where


def _decoded(table: Table, choice: Choice, hints: Hints) -> tuple[Vectors, str]:
    """Return the vectors, and a phrase that says where they were found."""
    columns = choice.columns
    kind = f"{shown(table.key)} in {table.kind}" if table.key else table.kind
    if choice.is_bitwise:
        vectors = decode_bit_columns(table, list(map(table.check, columns)), hints.bits)
        return vectors, f"columns {table.label(columns[0])} to {table.label(columns[-1])} of {kind}"
    if len(columns) > 1:
        return decode_joined(table, columns, hints), f"columns {table.labels(columns)} of {kind}"
    (column,) = columns
    is_worth_naming = not table.vector and column.name and (table.headed or len(table.columns) > 1)
    if not is_worth_naming:
        return decode_column(table, column, hints.form, hints.bits), kind
    where = f"column {table.label(table.check(column))}"
    try:
        return decode_column(table, column, hints.form, hints.bits), f"{where} of {kind}"
    except InputError as error:
        if isinstance(error, UnfitCellError) and table.with_heading(error.cell):
            raise InputError(
                f"{error.where} is a second header, with other columns than the first; keep each "
                "file apart, and pass their folder"
            ) from None
        raise InputError(f"{where}, " + error.message) from None


def _has_lanes_or_indexes(table: Table) -> bool:
    """Whether the table has lanes or two columns of DNA, which also bear on barcode collisions."""
    return bool(table.with_heading("lane")) or sum(map(holds_dna, table.columns)) > 1


def _total_note(table: Table, names: pa.Array | None) -> tuple[str, ...]:
    if names is None or names[-1].as_py().lower().rstrip("s:") not in ("total", "grand total"):
        return ()
    return (f"{table.place(len(table) - 1)} was read as a record; remove it if it is a total",)


def _kinds_note(table: Table) -> tuple[str, ...]:
    """Return a note if the table mixes several kinds of hash, with a column that says which."""
    for column in table.columns:
        kinds = sorted(set(column.sample))
        if 1 < len(kinds) <= 8 and all(map(headings.names_kind_of_hash, kinds)):
            return (
                f"column {table.label(column)} tells several kinds of hash apart, "
                f"{listed(list(map(shown, kinds)))}, but all were searched together; keep only one",
            )
    return ()
