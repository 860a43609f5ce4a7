"""The layout of a table of texts or sets. A cell may hold anything, so the cells give no clue.

The first line is the header, and the delimiter is found in it. No line is a comment.
"""

from __future__ import annotations

from collections.abc import Sequence

from closepair.reading.cells import bare
from closepair.reading.fields import Head, Row, split
from closepair.reading.guess import headings
from closepair.reading.hints import Hints

BLANK_ROW = ""
HOLDS_FREE_TEXT = True


def heads_texts(head: bytes) -> bool:
    """Whether a file starts with a header in which some heading announces texts."""
    line = head[:4096].decode("utf-8-sig", "replace").replace("\r", "\n").partition("\n")[0]
    names = split(line, find_delimiter([line]))
    return line[:1] not in "[{" and any(headings.names_texts(bare(name)) for name in names)


def find_delimiter(texts: list[str]) -> str:
    return next((mark for mark in "\t,;|" if len(split(texts[0], mark)) > 1), "\n")


def find_head(rows: Sequence[Row], hints: Hints, places: Sequence[int], delimiter: str) -> Head:
    names = [bare(name) for name in rows[0]]
    return Head(0, None, len(names)) if hints.header is False else Head(1, names, len(names))


def is_record(row: Row, head: Head) -> bool:
    return True


def is_commented_header(names: Row, delimiter: str) -> bool:
    return False


def fitted_row(row: list[str], text: str, delimiter: str, head: Head) -> list[str] | None:
    return None
