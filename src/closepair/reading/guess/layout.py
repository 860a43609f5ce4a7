"""The guesses about a text table or a workbook that depend on the kind of rows wanted."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

from closepair.reading.fields import Head, Row
from closepair.reading.guess import text_layout, vector_layout
from closepair.reading.hints import Hints


class Layout(Protocol):
    """The interface of the four `*_layout` modules."""

    BLANK_ROW: str  # The pattern of a row that counts as blank, and so is skipped.
    # Whether a cell may hold any text. Then a line cannot be told from a record by its look, as
    # comments and the titles of a sample sheet otherwise are.
    HOLDS_FREE_TEXT: bool

    def find_delimiter(self, texts: list[str]) -> str:
        """Return the delimiter, given the first records."""

    def find_head(
        self, rows: Sequence[Row], hints: Hints, places: Sequence[int], delimiter: str
    ) -> Head:
        """Return the table's shape, given its first rows and the line number of each, from 0."""

    def is_record(self, row: Row, head: Head) -> bool:
        """Whether a row that may be a comment is shaped like the records."""

    def is_commented_header(self, names: Row, delimiter: str) -> bool:
        """Whether a comment just above the table, with a name for each field, is its header."""

    def fitted_row(self, row: list[str], text: str, delimiter: str, head: Head) -> list[str] | None:
        """Return a row of the wrong width fitted to the table, or None if it must be refused."""


def layout_for(hints: Hints) -> Layout:
    if hints.wanted == "sets":
        return text_layout
    if hints.wanted not in ("series", "categories"):
        return vector_layout
    # These are imported late, since most commands do not need them.
    from closepair.reading.guess import category_layout, series_layout

    return series_layout if hints.wanted == "series" else category_layout
