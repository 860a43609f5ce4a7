"""Tells when a table without bits holds embeddings, texts or sets."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from closepair.advice import option
from closepair.contents import Bits
from closepair.errors import InputError
from closepair.reading import strings
from closepair.reading.arrays import are_embeddings
from closepair.reading.cells import share
from closepair.reading.guess import forms, headings
from closepair.reading.guess.columns import bit_columns
from closepair.reading.guess.headings import words_of
from closepair.reading.guess.roles import Role, role_of
from closepair.reading.hints import Hints
from closepair.reading.source.files import Source
from closepair.reading.table import Column, Table, is_list
from closepair.vectors import Vectors

_MOST_COLUMNS = 50  # Only these are looked at. A wider table is one of plain numbers.
_SHORTEST_EMBEDDING = 16
# Compiling this takes milliseconds, so it waits until a refusal needs it.
_PROSE = r"(?:[^\W\d]{2,}[,.]? ){2}[^\W\d]{2}|[\u0e00-\u109f\u3040-\u9fff]{6}"
_MARKUP = (".md", ".markdown", ".rst")
FOR_TEXTS = "To compare texts by their similarity, pass " + option("form", "text")
FOR_RECORDS = (
    "Nested records, such as the messages of a chat, must first be joined into one text for each "
    "row, in a column named text"
)
_FOR_SETS = "For lists of tokens or positions, pass " + option("form", "sets")


class OtherForm(NamedTuple):
    form: str
    column: Column
    has_texts: bool


def other_form_in(table: Table, hints: Hints) -> OtherForm | None:
    """Return what the table would be read as if it had no bits. Embeddings win over texts."""
    if hints.form is not None or hints.bits is not None or not len(table):
        return None
    columns = _candidates(table, hints)
    found = {
        "floats": list(filter(holds_embeddings, columns)),
        "text": list(filter(_holds_texts, columns)),
        "sets": [column for column in columns if column.form == "sets"],
    }
    if found["text"]:
        found["floats"] = list(filter(_could_embed_texts, found["floats"]))
    form = next((form for form in hints.other_forms if found[form]), None)
    if form is None or (hints.column is not None and columns[1:] and form != "text"):
        return None
    if found[form][1:] and hints.column is None and not has_bits(table, hints):
        raise InputError(
            f"it may be compared by {table.labels(found[form])}; choose one with "
            + option("column")
        )
    return OtherForm(form, found[form][0], has_texts=bool(found["text"]))


def with_advice_on(other: OtherForm, vectors: Vectors, table: Table) -> Vectors:
    """Add a note that names the other column, since the user may have meant it and not the bits."""
    if role_of(other.column) is Role.VECTORS and other.form == "text":
        return vectors  # The column is headed as text, but holds the vectors.
    its_digest = words_of(other.column.name) + " hash"  # Such as text_hash, beside text.
    roles = {
        role_of(column)
        for column in table.columns
        if column is not other.column and words_of(column.name) != its_digest
    }
    are_digests = Role.VECTORS not in roles and not bit_columns(table)
    held = {"floats": "embeddings", "text": "texts", "sets": "sets"}[other.form]
    advice = f"to compare the {held} instead, pass " + option("column", other.column.name)
    if are_digests and isinstance(vectors._content, Bits) and vectors._records.molecules is None:
        vectors = vectors._with_content(better_column=other.column.name)
    return vectors._with_notes(advice)


def _candidates(table: Table, hints: Hints) -> Sequence[Column]:
    if hints.column is not None:
        return table.all_named(hints.column, "column")
    return table.with_heading(table.vector) if table.vector else table.columns


def has_bits(table: Table, hints: Hints) -> bool:
    """Whether anything in the table can be read as bits, or seems meant to be."""
    columns = _candidates(table, hints)
    if hints.column is None and (bit_columns(table) or any(map(_names_molecules, columns))):
        return True
    named = {hints.id_column, hints.prefer, *(hints.by or "").split("+")}
    rest = (c for c in columns if c.name not in named and not holds_embeddings(c))
    return any(role_of(column) not in (Role.OTHER, Role.POSSIBLE) for column in rest)


def holds_embeddings(column: Column) -> bool:
    """Whether each cell is a row of floats. Floats that are all 0 and 1, or -1 and 1, are bits."""
    if column.array is not None:
        return are_embeddings(column.array)
    if column.is_text:
        is_printed = bool(column.sample) and column.sample[0].startswith(("[", "{", "array("))
        fraction = r"(?s).*[0-9]\.[0-9]*[1-9].*"
        starts = [cell[:200] for cell in column.sample]
        return (
            is_printed and share(fraction, starts) > 0.5 and share(forms.LIST, column.sample) > 0.5
        )
    kind = column.values.type
    if not is_list(kind) or not pa.types.is_floating(kind.value_type):
        return False
    items = column.some.flatten()
    return are_embeddings(strings.numbers(items)[~strings.flags(items.is_null())][None])


def embeddings_named(table: Table, hints: Hints) -> Column | None:
    """Return the column of embeddings, if any, in a table that is read as numbers."""
    if hints.column is not None:
        return table.named(hints.column, "column")
    if "floats" not in hints.other_forms or hints.series is not None or hints.missing_values:
        return None
    columns = table.columns[:_MOST_COLUMNS]
    found = list(filter(holds_embeddings, columns))
    has_numbers = len(columns) >= _SHORTEST_EMBEDDING or any(c.holds_lists for c in columns)
    if not found and not has_numbers and any(map(_holds_texts, columns)):
        raise InputError("it holds texts, and no embeddings of them; leave out " + option("metric"))
    return found[0] if len(found) == 1 else None


def may_be_meant_as_bits(table: Table, hints: Hints) -> bool:
    """Whether a table that was parsed as texts should be parsed again as one of hashes.

    Texts have no comment lines, so a comment among the hashes may keep them from looking like bits.
    """
    headed = (c for c in table.columns if headings.names_vectors(c.name) and len(c.some))
    return has_bits(table, hints) or not all(map(holds_embeddings, headed))


def advice_on_forms(columns: Sequence[Column]) -> str:
    """Return the advice to add to the refusal of a table that has no bits, or ""."""
    columns = columns[:_MOST_COLUMNS]
    if any(re.search(_PROSE, " | ".join(c.sample[:8])[:2000]) for c in columns):
        return FOR_TEXTS
    if any(column.holds_records for column in columns):
        return FOR_RECORDS
    are_lists = (is_list(c.values.type) or share(r"(?s)\[.*\]", c.sample) > 0.5 for c in columns)
    return _FOR_SETS if any(are_lists) else ""


def advice_on_text(source: Source) -> str:
    """Return the advice to add to the refusal of a file that looks like plain prose, or ""."""
    try:
        text = source.head[:4096].decode(errors="replace")
    except InputError:
        return ""
    starts_as_prose = text[:1] not in "[{#>@" or source.name.lower().endswith(_MARKUP)
    is_plain = "\0" not in text and starts_as_prose and ".csv" not in source.name.lower()
    return FOR_TEXTS if is_plain and re.search(_PROSE, text) else ""


def _could_embed_texts(column: Column) -> bool:
    """Beside texts, a short or ragged list is more likely a place or some scores."""
    if column.array is not None:
        lengths = {column.array.shape[1]}
    elif column.is_text:
        lengths = {len(cell.replace(",", " ").strip("[]{} ").split()) for cell in column.sample}
    else:
        lengths = set(pc.list_value_length(column.some).to_pylist()) - {0}
    is_long = len(lengths) == 1 and min(lengths) >= _SHORTEST_EMBEDDING
    return is_long or headings.mentions_vectors(column.name)


def _holds_texts(column: Column) -> bool:
    return column.is_text and headings.names_texts(column.name)


def _names_molecules(column: Column) -> bool:
    return headings.names_molecules(column.name)
