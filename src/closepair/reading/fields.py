"""How one record of text divides into fields. Arrow cuts all but the first and the irregular ones.

The delimiter "\\n" stands for none, and " " for any run of blanks.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from closepair.reading.guess.forms import LIST

Row = Sequence[str]

HEAD_ROWS = 100  # So many tell the layout.
IN_QUOTES = r'[^"]*(?:""[^"]*)*'


@dataclass(frozen=True)
class Head:
    """What the first rows of a table show."""

    start: int  # The first record. Rows before it are titles and the header.
    names: list[str] | None  # The headings.
    width: int  # Fields in a record.
    vector_fields: Sequence[int] = ()
    notes: tuple[str, ...] = ()


def split(text: str, delimiter: str) -> list[str]:
    """Quotes hold a field together, and so do the brackets of a list."""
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
