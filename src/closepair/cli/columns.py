"""Puts the rows' names beside the row numbers of an answer."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from closepair.vectors import Vectors
from closepair.writing.writer import BATCH_ROWS, Columns

_LABELS = {"id": "names", "chrom": "chromosomes", "pos": "positions"}
_LABELS |= {"allele": "alleles", "other_allele": "other_alleles", "frequency": "frequencies"}


def with_names(batches: Iterable[Columns], **sources: Vectors) -> Iterator[Columns]:
    """Add a column `id_i` for each keyword `i=vectors` whose records have names.

    Variants also get `chrom_i` and `pos_i`, and any details that were read.

    For pairs, call `with_names([pairs._columns()], i=x, j=x if y is None else y)`.
    """
    from closepair.reading import strings

    for batch in batches:
        # In pieces, since a name can be far longer than its number.
        for start in range(0, max(1, len(batch["i"])), BATCH_ROWS):
            piece = {name: column[start : start + BATCH_ROWS] for name, column in batch.items()}
            for prefix, field in _LABELS.items():
                for name, vectors in sources.items():
                    if (labels := getattr(vectors._records, field)) is not None:
                        piece[f"{prefix}_{name}"] = strings.take(labels, piece[name])
            if "match" in piece:  # Released columns keep their places, so a new one goes last.
                piece["match"] = piece.pop("match")
            yield piece
