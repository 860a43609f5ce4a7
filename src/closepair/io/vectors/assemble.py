"""Reads a Table as Vectors: has the columns chosen and decoded, and attaches the names."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pyarrow as pa

from closepair.errors import InputError
from closepair.io.cells import listed, shown
from closepair.io.guess import headings
from closepair.io.guess.columns import Choice, choose_names, choose_vectors
from closepair.io.guess.molecules import NOT_FINGERPRINTS, holds_only_molecules
from closepair.io.guess.roles import holds_dna
from closepair.io.hints import Hints
from closepair.io.names import as_names
from closepair.io.pictures import listing
from closepair.io.table import Table
from closepair.io.vectors.bit_columns import decode_bit_columns
from closepair.io.vectors.column import decode_column
from closepair.io.vectors.joined import decode_joined
from closepair.io.vectors.scores import scores_in
from closepair.rows import BINARY
from closepair.vectors import Vectors


def vectors_of(table: Table, hints: Hints) -> Vectors:
    if not len(table):
        raise InputError("there are no vectors in it; check that it is the right input")
    if hash_name := listing.hash_in(table):
        hints = listing.settled(table, hints)
        table = listing.with_whole_names(table)
    if hints.mirrors and table.poses is None:
        raise InputError("--mirrors has to see the pictures themselves; pass their folder")
    names = None
    if hints.id_column is not None:
        names = table.check(table.named(hints.id_column, "--id-column"))
    scores = None if hints.prefer is None else table.named(hints.prefer, "--prefer")
    try:
        choice = choose_vectors(table, hints, [names, scores])
        vectors, where = _decoded(table, choice, hints)
    except InputError:
        if holds_only_molecules(table):
            raise InputError(NOT_FINGERPRINTS) from None
        raise
    if table.vector:
        vectors = replace(vectors, _made_by=table.settings.get("type", ""))
    if scores is not None:
        vectors = replace(vectors, _scores=scores_in(table, scores))
    names = names or choose_names(table, choice.columns)
    if names is not None:
        vectors = replace(vectors, _names=as_names(table, names))
        where += f", named by column {table.label(names)}" * (not table.vector)
    if vectors._records is not None:
        gaps = np.append(vectors._records != np.arange(len(vectors._records)), True)
        where += f"; {vectors._skipped:,} empty skipped, first on {table.place(int(gaps.argmax()))}"
    if vectors._rows.alphabet != BINARY and _has_lanes_or_indexes(table):
        vectors = replace(vectors, _has_indexes=True)
    if hash_name and choice.columns == [table.columns[1]] and vectors.width in (64, 256):
        vectors = listing.with_pictures(vectors, table, hash_name)
    notes = table.notes + choice.notes + vectors._notes
    notes += _total_note(table, vectors._names) + _kinds_note(table)
    if table.paths is not None:
        return replace(vectors, _notes=notes, _description=hash_name or "")._read_from(table.kind)
    return replace(vectors, _notes=notes)._read_from(where)


def _decoded(table: Table, choice: Choice, hints: Hints) -> tuple[Vectors, str]:
    """The vectors, and where they were found."""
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
    where = f"column {table.label(column)}"
    try:
        return decode_column(table, column, hints.form, hints.bits), f"{where} of {kind}"
    except InputError as error:
        if any(f": {shown(other.name)} is not " in str(error) for other in table.columns):
            raise InputError(
                f"{str(error).partition(': ')[0]} is a second header, with other columns than the "
                "first; keep each file apart, and pass their folder"
            ) from None
        raise (error if where in str(error) else InputError(f"{where}, {error}")) from None


def _has_lanes_or_indexes(table: Table) -> bool:
    """Whether the distance between two barcodes is not all that decides a collision."""
    return bool(table.with_heading("lane")) or sum(map(holds_dna, table.columns)) > 1


def _total_note(table: Table, names: pa.Array | None) -> tuple[str, ...]:
    if names is None or names[-1].as_py().lower().rstrip("s:") not in ("total", "grand total"):
        return ()
    return (f"{table.place(len(table) - 1)} was read as a record; remove it if it is a total",)


def _kinds_note(table: Table) -> tuple[str, ...]:
    """A long table has a row for each kind of hash, and a column that says which."""
    for column in table.columns:
        kinds = sorted(set(column.sample))
        if 1 < len(kinds) <= 8 and all(map(headings.names_kind_of_hash, kinds)):
            return (
                f"column {table.label(column)} tells several kinds of hash apart, "
                f"{listed(list(map(shown, kinds)))}, but all were searched together; keep only one",
            )
    return ()
