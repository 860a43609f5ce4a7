"""Splits one record of text into fields, in Python.

This serves for a table's first rows and for batches with irregular rows. Arrow splits the rest.
The delimiter "\\n" means that a line is one field, and " " stands for any run of blanks.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from closepair.reading.guess.forms import LIST

Row = Sequence[str]

HEAD_ROWS = 100  # The layout is guessed from this many rows.
IN_QUOTES = r'[^"]*(?:""[^"]*)*'


@dataclass(frozen=True)
class Head:
    """The shape of a table, as guessed from its first rows."""

    start: int  # The row of the first record. The rows before it are titles and the header.
    names: list[str] | None  # The headings, or None if there is no header.
    width: int  # The number of fields in a record.
    vector_fields: Sequence[int] = ()  # The fields that seem to hold vectors.
    notes: tuple[str, ...] = ()


def split(text: str, delimiter: str) -> list[str]:
    """Split a record into fields. A delimiter inside quotes or a bracketed list does not count."""
    if delimiter == "\n":
        return [text]
    if '"' in text:
        fields = list(_fields(text.strip() if delimiter == " " else text, delimiter))
    else:
        fields = text.split(None if delimiter == " " else delimiter) or [""]
    return list(_with_whole_lists(fields, delimiter)) if "[" in text else fields


def _fields(text: str, delimiter: str) -> Iterator[str]:
    end, gap = (r"\s", r"\s+") if delimiter == " " else [re.escape(delimiter)] * 2
    for field in re.finditer(rf'(?: *"({IN_QUOTES})"(?!"))?([^{end}]*)({gap}|\Z)', text):
        yield (field[1] or "").replace('""', '"') + field[2]
        if not field[3]:
            return


def _with_whole_lists(fields: list[str], delimiter: str) -> Iterator[str]:
    """Yield the fields, with the pieces of each bracketed list joined again."""
    pieces: list[str] = []
    depth = 0
    for field in fields:
        pieces.append(field)
        depth += sum(map(field.count, "[(")) - sum(map(field.count, "])"))
        if depth <= 0:
            whole = delimiter.join(pieces)
            yield from [whole] if "[" in whole and re.fullmatch(LIST, whole.strip()) else pieces
            pieces, depth = [], 0
    yield from pieces
