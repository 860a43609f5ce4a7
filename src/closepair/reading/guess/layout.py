"""What the reader of text and of workbooks asks, since the answers depend on what is wanted."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

from closepair.reading.fields import Head, Row
from closepair.reading.guess import text_layout, vector_layout
from closepair.reading.hints import Hints


class Layout(Protocol):
    BLANK_ROW: str  # The pattern of a row that counts as blank, and so is skipped.
    # Whether a cell may hold any text. Then a line cannot be told from a record by its look, as
    # comments and the titles of a sample sheet otherwise are.
    HOLDS_FREE_TEXT: bool

    def find_delimiter(self, texts: list[str]) -> str: ...

    def find_head(
        self, rows: Sequence[Row], hints: Hints, places: Sequence[int], delimiter: str
    ) -> Head: ...

    def is_record(self, row: Row, head: Head) -> bool: ...

    def is_commented_header(self, names: Row, delimiter: str) -> bool: ...

    def fitted_row(
        self, row: list[str], text: str, delimiter: str, head: Head
    ) -> list[str] | None: ...


def layout_for(hints: Hints) -> Layout:
    if hints.wanted == "sets":
        return text_layout
    if hints.wanted not in ("series", "categories"):
        return vector_layout
    # Most commands need not wait for these.
    from closepair.reading.guess import category_layout, series_layout

    return series_layout if hints.wanted == "series" else category_layout
