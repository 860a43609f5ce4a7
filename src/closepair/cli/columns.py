"""Puts the rows' names beside the row numbers of an answer."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from closepair.io.output.writer import BATCH_ROWS, Columns
from closepair.vectors import Vectors


def with_names(batches: Iterable[Columns], **sources: Vectors) -> Iterator[Columns]:
    """Add a column `id_i` for each keyword `i=vectors` whose records have names.

    For pairs, call `with_names([pairs._columns()], i=x, j=x if y is None else y)`.
    """
    from closepair.io import strings

    for batch in batches:
        # In pieces, since a name can be far longer than its number.
        for start in range(0, max(1, len(batch["i"])), BATCH_ROWS):
            piece = {name: column[start : start + BATCH_ROWS] for name, column in batch.items()}
            for name, vectors in sources.items():
                if vectors._names is not None:
                    piece[f"id_{name}"] = strings.take(vectors._names, piece[name])
            yield piece
