"""Loads an input's files as one table, with what is needed to write each file again."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate
from typing import NamedTuple

from closepair.advice import call, option
from closepair.errors import InputError
from closepair.reading import strings
from closepair.reading.containers.detect import parse
from closepair.reading.containers.stack import stacked
from closepair.reading.guess.columns import pick_table
from closepair.reading.guess.one_a_file import as_one_vector_each
from closepair.reading.hints import Hints
from closepair.reading.source.files import Files, Source
from closepair.reading.table import Column, Rewrite, Table
from closepair.results import counted
from closepair.spill import Shelf

_MOST_NOTES = 8
_ROOM_FOR_USUAL_CHUNKS, _SMALL_CHUNK_BYTES = 1 << 26, 1 << 21
_ONE_A_FILE = "each file was read as one vector"


class FileShare(NamedTuple):
    """The records that one file gave."""

    source: Source
    kind: str
    size: int
    rewrite: Rewrite | None


class Loaded(NamedTuple):
    table: Table
    hints: Hints  # With any leading sheet name or key removed from `column`.
    parts: Sequence[FileShare]


def load(files: Files, hints: Hints) -> Loaded:
    if files.index is not None:
        raise InputError(
            "this is an index, which holds bits or letters and no table; for correlation among "
            "them use `closepair lightbulb`, and in place of "
            + option("kept")
            + ", list the rows with -o"
        )
    if files.are_pictures:
        raise InputError(
            f"these are pictures, not {hints.wanted}; for copies, use "
            + call("deduplicate", "dedupe")
        )
    if hints.wants_sets or hints.other_forms:
        hints = replace(hints, shelf=Shelf(hints.fits))
    if hints.wants_sets:
        from closepair.reading.containers.texts import are_documents, table_of_documents

        if are_documents(files, hints):
            parts = [FileShare(source, "text", 1, None) for source in files.sources]
            return Loaded(table_of_documents(files, hints), hints, parts)
    tables: list[Table] = []
    chosen = hints
    for source in files.sources:
        with files.blaming(source):
            found = parse(_within_budget(source, hints), hints) or [Table("", [], str)]
            earlier = next((table for table in tables if len(table)), None)
            same = [table for table in found if earlier and table.key and table.key == earlier.key]
            table, its_hints = pick_table(same or found, hints)
        if earlier is None and len(table):
            names = tuple(column.name for column in table.columns if table.headed)
            chosen, hints = its_hints, replace(hints, headings=names)
        tables.append(table)
    whole = as_one_vector_each(tables, hints)
    tables = whole or tables
    parts = [
        FileShare(source, table.kind, len(table), table.rewrite)
        for source, table in zip(files.sources, tables, strict=True)
    ]
    if not any(map(len, tables)):
        wanted = {"series": "numbers", "sets": "rows"}.get(hints.wanted, hints.wanted)
        raise InputError(f"there are no {wanted} in it; check that it is the right input")
    table = tables[0] if files.folder is None else _as_one(files, tables)
    if whole:
        table = replace(table, notes=(*table.notes, _ONE_A_FILE))
    return Loaded(table, chosen, parts)


def _within_budget(source: Source, hints: Hints) -> Source:
    """Use small chunks if memory is tight, since a parser holds several in several forms."""
    is_tight = hints.shelf and hints.memory and not hints.shelf.fits(_ROOM_FOR_USUAL_CHUNKS)
    return replace(source, chunk_bytes=_SMALL_CHUNK_BYTES) if is_tight else source


def _as_one(files: Files, all_tables: list[Table]) -> Table:
    """Stack the tables of many files into one, whose places and notes name the file."""
    held = [pair for pair in zip(files.sources, all_tables, strict=True) if len(pair[1])]
    sources, tables = [source for source, _ in held], [table for _, table in held]
    model = next((table for table in tables if table.headed), tables[0])
    for table in tables:
        # After the shell's `split`, only the first piece has the header.
        if not table.headed and len(table.columns) == len(model.columns):
            for column, like in zip(table.columns, model.columns, strict=True):
                column.name = like.name
    columns = stacked([table.columns for table in tables])
    _fault_partial_columns(columns, files, held)
    if len(columns) == 1 < len(tables) and all(len(table) == 1 for table in tables):
        columns.append(Column("file", strings.text_array(source.name for source in sources)))
        model = replace(model, vector=columns[0].name)
    starts = [0, *accumulate(map(len, tables))]

    def place(record: int) -> str:
        number = bisect_right(starts, record) - 1
        return f"{tables[number].place(record - starts[number])} of {sources[number].name}"

    notes = [f"{source.name}: " + note for source, table in held for note in table.notes]
    if len(notes) > _MOST_NOTES:
        notes[_MOST_NOTES:] = [f"and {len(notes) - _MOST_NOTES:,} more notes on its files"]
    kinds = " and ".join(dict.fromkeys(table.kind.partition(" from ")[0] for table in tables))
    return replace(
        model,
        kind=f"{kinds} in {counted(len(all_tables), 'file')}",
        columns=columns,
        place=place,
        rewrite=None,
        notes=tuple(notes),
        open_ends=tuple(
            s + end for s, t in zip(starts, tables, strict=False) for end in t.open_ends
        ),
    )


def _fault_partial_columns(
    columns: list[Column], files: Files, held: list[tuple[Source, Table]]
) -> None:
    """Give each column that some file lacks a fault, which names the first such file."""
    for source, table in held:
        present = {column.name for column in table.columns}
        if lacking := [column for column in columns if column.name not in present]:
            remedy = f"give every file the same columns{files.narrowing(source)}"
            for column in lacking:
                column.fault = f"is not in {source.name}; {remedy}"
            columns = [column for column in columns if column.name in present]
