"""Reads the columns that describe a table's records: their names, scores and labels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from closepair.advice import option
from closepair.errors import InputError
from closepair.reading import strings
from closepair.reading.guess.columns import choose_names
from closepair.reading.hints import Hints
from closepair.reading.scores import scores_in
from closepair.reading.table import Column, Table
from closepair.vectors import Records, Vectors

_LONGEST_NAME = 500  # In characters. A column with longer cells holds texts, not names.


@dataclass(frozen=True)
class NamedColumns:
    """The columns that the user chose with `id_column`, `prefer` and `by`."""

    table: Table
    names: Column | None
    scores: Column | None
    labels: list[Column]

    @classmethod
    def of(cls, table: Table, hints: Hints) -> NamedColumns:
        def column(keyword: str, wanted: str | int | None) -> Column | None:
            return None if wanted is None else table.check(table.named(wanted, keyword))

        labels = [] if hints.by is None else table.all_named(hints.by, "by")
        names, scores = column("id_column", hints.id_column), column("prefer", hints.prefer)
        return cls(table, names, scores, list(map(table.check, labels)))

    @property
    def columns(self) -> list[Column]:
        return [column for column in (self.names, self.scores, *self.labels) if column is not None]

    def attached_to(self, vectors: Vectors) -> Vectors:
        """Return the vectors with scores and labels. Labels become text, so two files agree."""
        if self.scores is not None:
            vectors = vectors._with_records(scores=scores_in(self.table, self.scores))
        if self.labels:
            texts = [_without_point_zero(as_names(self.table, c, "by")) for c in self.labels]
            vectors = vectors._with_records(labels=pa.table(texts, [c.name for c in self.labels]))
        return vectors

    def described(self, vectors: Vectors, read: Sequence[Column]) -> tuple[Vectors, str]:
        """Return the vectors with names, scores and labels, and a phrase for their source.

        `read` holds the columns that the vectors were read from.
        """
        table, records = self.table, vectors._records
        where = table.kind
        if not table.vector and read[0].name and (table.headed or table.columns[1:]):
            noun = "columns" if len(read) > 1 else "column"
            where = f"{noun} {table.labels(read)} of {where}"
        vectors = self.attached_to(vectors)
        # Texts that the page shows are too long to be names.
        texts = [column for column in table.columns if column.values is records.texts]
        names = self.names or choose_names(table, [*read, *texts, *self.labels])
        if names is not None and (self.names or max(map(len, names.sample)) <= _LONGEST_NAME):
            vectors = vectors._with_records(names=as_names(table, names))
            where += "" if table.vector else f", named by column {table.label(names)}"
        return vectors, where + empties_of(table, records)


def empties_of(table: Table, records: Records) -> str:
    """Return the clause of a description that counts the empty records, or "" if there is none."""
    if records.of_rows is None:
        return ""
    gaps = np.append(records.of_rows != np.arange(len(records.of_rows)), True)
    return f"; {records.empty:,} empty skipped, first on {table.place(int(gaps.argmax()))}"


def _without_point_zero(labels: pa.Array | pa.ChunkedArray) -> pa.Array | pa.ChunkedArray:
    """Turn the label 1.0 into 1, since pandas writes 1.0 in any column that has a gap."""
    if not pc.any(pc.ends_with(labels, ".0")).as_py():
        return labels
    return pc.replace_substring_regex(labels, r"^(-?[0-9]+)\.0$", r"\1")


def as_names(
    table: Table, column: Column, keyword: str = "id_column"
) -> pa.Array | pa.ChunkedArray:
    """Return a column as text without nulls. `keyword` is the option that an error advises."""
    try:
        names = column.values.cast(pa.large_string())
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        raise InputError(
            f"column {table.label(column)} holds {column.values.type}, which cannot name the "
            "rows; choose another with " + option(keyword)
        ) from None
    if names.null_count:
        names = pc.fill_null(names, strings.text_array([""])[0])
    chunks = strings.chunks(names)
    has_spaces = table.padded and any(
        strings.joined(chunk).min(initial=255) <= ord(" ") for chunk in chunks
    )
    return pc.utf8_trim(names, " ") if has_spaces else names
